"""What a release has offered and stored in GIMP keeps working. Add to the records; never change or remove any.

The records in `gimp/` were written by a release's own plug-in in GIMP 3.0.4, worked through its dialogs:

- `procedures.txt` has the procedures' arguments and return values.
- `settings.json` has, for each case, the result layer's two parasites, the file in which GIMP remembered the
  settings, and the rectangle that was selected. `CASE.png` has the result's pixels.
- `edits.xcf.gz` has the results made from `source.png`, and `stack.xcf.gz` the one made from `frame-*.png`.
- `origins.xcf.gz` has results with the parasites `labedit-origin` and `labedit-selection`, made by scripts from a photo
  of 96 x 64 pixels, and a filled stack that was then changed in place. The file of the recipe `my-look` is gone.
"""

import gzip
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from labedit import Recipe
from labedit.gimp.installer import worker_command
from labedit.gimp.plugin.client import Worker
from labedit.gimp.plugin.settings import recipe_spec
from tests.gimp.conftest import screen, windowed_gimp  # noqa: F401 (fixtures)
from tests.gimp.real_gimp import wait_for

RECORDS = Path(__file__).with_name("gimp")
CASES = json.loads((RECORDS / "settings.json").read_text(encoding="utf-8"))
FILTER_CASES = [case for case in CASES if case != "stack"]
TITLES = {"auto": "Lab Auto", "apply-recipe": "Apply Lab Recipe", "curves": "Lab Curves"}


def read_pixels(name):
    return np.asarray(Image.open(RECORDS / f"{name}.png"))


SOURCE = read_pixels("source")
FRAMES = [read_pixels(f"frame-{number}") for number in range(3)]


def read_settings(case):
    """Return the name of the case's procedure, and the settings that it stored in the layer."""
    record = json.loads(CASES[case]["labedit-settings"])
    return record["procedure"], record["settings"]


def selection_mask(case):
    x, y, width, height = CASES[case].get("selected", (0, 0, 32, 24))
    mask = np.zeros((24, 32, 1), np.uint8)
    mask[y : y + height, x : x + width] = 255
    return mask


def limit_to_selection(case, pixels):
    """Blend a result into the source as GIMP does, unless the selection is the subject."""
    if read_settings(case)[1].get("selection") == "limit":
        return np.where(selection_mask(case), pixels, SOURCE)
    return pixels


def expected_pixels(case):
    """Return the record. `auto` has been retuned since, so its settings must give what they ask of it today."""
    if case != "auto":
        return read_pixels(case)
    pairs = (each.split("=") for each in read_settings(case)[1]["parameters"].split("; "))
    return Recipe.load("auto", **{name: float(value) for name, value in pairs}).apply(SOURCE)


def assert_as_recorded(case, pixels, expected=None):
    # Consensus may choose among frames in a better way. Its record is itself 3 levels from the empty scene.
    tolerance = 3 if case == "stack" else 1
    expected = expected_pixels(case) if expected is None else expected
    assert np.abs(pixels[..., :3].astype(int) - expected).max() <= tolerance


@pytest.fixture(scope="module")
def worker():
    with Worker(worker_command()) as started:
        yield started


def send_layers(worker, *layers):
    worker.ask("clear")
    for pixels in layers:
        layout = {"name": "layer", "shape": pixels.shape, "depth": 8, "tone": "profile", "icc": None}
        worker.ask("load", size=pixels.size, chunks=[pixels.tobytes()], **layout)


@pytest.mark.parametrize("case", FILTER_CASES)
def test_stored_settings_open_whole_and_give_the_same_pixels(worker, case):
    procedure, settings = read_settings(case)
    spec = recipe_spec(procedure, settings)
    send_layers(worker, SOURCE)
    if settings.get("selection") == "subject":
        worker.ask("select", size=24 * 32, chunks=[selection_mask(case).tobytes()])
    if "recipe" in spec:  # a dialog drops, without a word, any value that this leaves out
        values = worker.ask("describe", recipe=spec["recipe"], parameters=spec["parameters"])[0]["values"]
        assert "; ".join(f"{name}={value}" for name, value in values.items()) == settings["parameters"]
    for channel, text in spec.get("curves", {}).items():
        assert worker.ask("curve", channel=channel, text=text)[0]["points"] == json.loads(text)
    pixels = np.frombuffer(worker.ask("apply", look=spec)[1], np.uint8).reshape(SOURCE.shape)
    assert_as_recorded(case, limit_to_selection(case, pixels))


def test_a_stacks_stored_settings_give_the_same_pixels(worker):
    send_layers(worker, *FRAMES)
    _, data = worker.ask("stack", **read_settings("stack")[1])
    assert_as_recorded("stack", np.frombuffer(data, np.uint8).reshape(24, 32, 4))


@pytest.mark.parametrize("case", CASES)
def test_a_stored_recipe_opens_whole_and_gives_the_same_pixels(case):
    text = CASES[case]["labedit-recipe"]
    recipe = Recipe.from_toml(text)
    assert tomllib.loads(recipe.to_toml()) == tomllib.loads(text)
    if case == "auto":  # its steps all measure, and may decide differently from one release to the next
        assert (recipe.apply(SOURCE) != SOURCE).any()
        return
    pixels = recipe.apply(FRAMES).pixels if recipe.stack else limit_to_selection(case, recipe.apply(SOURCE))
    assert_as_recorded(case, pixels)


@pytest.fixture
def gimp(windowed_gimp):  # noqa: F811
    yield windowed_gimp
    assert "labedit_plugin" not in windowed_gimp.log  # any traceback or warning of the plug-in's names it


def open_xcf(gimp, case):
    """Open the case's file as `image`, with its result as `layer`. Return the number of top-level layers."""
    path = gimp.home / "record.xcf"  # where GIMP can see it
    record = RECORDS / ("stack.xcf.gz" if case == "stack" else "edits.xcf.gz")
    path.write_bytes(gzip.decompress(record.read_bytes()))
    code = "image = load(path); layer = image.get_layer_by_name(name); result = len(image.get_layers())"
    return gimp.run(code, path=path, name=CASES[case]["layer"])


def assert_settings_kept(gimp, case, expected=None):
    """Check the layer `made` against the record. A later release may store more, but no less."""
    procedure, settings = read_settings(case)
    record = json.loads(gimp.run("result = parasite(made, 'labedit-settings')"))
    assert record["procedure"] == procedure
    assert record["settings"].items() >= settings.items()
    assert_as_recorded(case, gimp.pixels("made"), expected)


@pytest.mark.gimp
def test_the_procedures_are_as_on_record(gimp):
    recorded = set((RECORDS / "procedures.txt").read_text().splitlines())
    present = set(gimp.run("result = list(signatures())"))
    assert recorded - present == set(), "these have gone or changed"
    assert present - recorded == set(), "add these to the record"


@pytest.mark.gimp
@pytest.mark.parametrize("case", FILTER_CASES)
def test_a_saved_result_is_edited_again_with_its_settings(gimp, screen, case):  # noqa: F811
    count = open_xcf(gimp, case)
    name = read_settings(case)[0].removeprefix("labedit-")
    gimp.start("made = call(name, image, [layer], Gimp.RunMode.INTERACTIVE)", name=name)
    dialog = screen.window(TITLES[name])
    try:
        dialog.press("alt+g")  # Show original
        # The top row, which no marker covers; and to the right of the thumbnails.
        wait_for(lambda: SOURCE[0].tobytes() in dialog.screenshot()[:, 275:].tobytes(), "the source")
    finally:
        dialog.press("alt+o")
        gimp.finish()
    assert gimp.run("result = made == layer, len(image.get_layers())") == [True, count]
    stored = Recipe.from_toml(
        CASES[case]["labedit-recipe"]
    )  # which is used, rather than today's of that name
    assert_settings_kept(gimp, case, stored.apply(SOURCE) if case == "auto" else None)


@pytest.mark.gimp
@pytest.mark.parametrize("case", CASES)
def test_remembered_settings_are_repeated(gimp, case):
    """As Filters > Repeat does. In the stack's file, the earlier result must not count as a frame."""
    folder = gimp.home / "gimp/plug-in-settings"
    folder.mkdir(exist_ok=True)
    for file_name, text in CASES[case]["remembered"].items():
        (folder / file_name).write_text(text, encoding="utf-8")
    count = open_xcf(gimp, case)
    gimp.run(
        """
        for each in image.get_parasite_list():  # GIMP would prefer the settings last used on this image
            image.detach_parasite(each)
        if selected:
            image.select_rectangle(Gimp.ChannelOps.REPLACE, *selected)
        made = call(name, image, image.get_layers()[-1:], Gimp.RunMode.WITH_LAST_VALS)
        """,
        name=read_settings(case)[0].removeprefix("labedit-"),
        selected=CASES[case].get("selected"),
    )
    assert_settings_kept(gimp, case)
    if case == "stack":
        assert gimp.run("result = made.get_name()").startswith("Stack of 3")
    new_layers = 2 if case == "stack" else 1  # its aligned frames were asked for
    assert gimp.run("result = len(image.get_layers())") == count + new_layers


@pytest.mark.gimp
def test_stored_origins_are_followed_through_a_crop(gimp, screen):  # noqa: F811
    path = gimp.home / "record.xcf"
    path.write_bytes(gzip.decompress((RECORDS / "origins.xcf.gz").read_bytes()))
    gimp.run("image = load(path); image.crop(80, 50, 11, 7)", path=path)
    for name, title in (
        ("apply-recipe", "my-look"),
        ("apply-recipe", "remove-cast"),
        ("curves", "Lab curves"),
    ):
        gimp.run("layer = image.get_layer_by_name(f'Source ({title})')", title=title)
        before = gimp.pixels("layer").astype(int)
        gimp.start("result = call(name, image, [layer], Gimp.RunMode.INTERACTIVE) == layer", name=name)
        screen.window(TITLES[name]).press("alt+o")
        assert gimp.finish() and np.abs(gimp.pixels("layer") - before).max() <= 1
    gimp.run("for each in image.get_layers(): each.set_visible(not each.get_name().startswith('Source ('))")
    assert gimp.run("result = call('stack-layers', image, method='mean').get_name()") == "Stack of 2 #1"
