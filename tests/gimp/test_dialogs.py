"""The dialogs in real GIMP, worked by pointer and keyboard, and judged by what is on the screen."""

import json
import sys
from threading import Event

import numpy as np
import pytest
from PIL import Image

from labedit import Photo, Recipe, convert
from labedit.editing.subjects import with_subject
from labedit.library import named_recipes
from labedit.models.catalog import SAM
from labedit.steps import Curve, Group
from tests.gimp.real_gimp import SAMPLES, wait_for
from tests.models.conftest import CONTENT, hub  # noqa: F401 (a fixture)

pytestmark = pytest.mark.gimp

COFFEE = np.asarray(Image.open(SAMPLES / "coffee.jpg"))  # small enough to be previewed pixel for pixel
NAMES = sorted(set(named_recipes()) - {"decrowd"})
IMAGE_WINDOW = "600x400 .* GIMP"
FIRST_CONTROL = (760, 45)  # from the preview's top left corner
READOUT = np.s_[412:440, :]  # likewise


@pytest.fixture
def gimp(windowed_gimp, screen, tmp_path):
    """GIMP showing the photo, as `image` and `layer`."""
    Image.fromarray(COFFEE).save(tmp_path / "coffee.png")
    windowed_gimp.run(
        "image = load(path); layer = image.get_layers()[0]; display = Gimp.Display.new(image)",
        path=tmp_path / "coffee.png",
    )
    yield windowed_gimp
    for title in ("^Stacked$", "Apply Lab Recipe", "Lab Auto", "Lab Curves", "Stack Layers", "Lab Select"):
        if screen.find(title):  # left open by a failure
            screen.window(title).press("Escape")
            windowed_gimp.finish()
    windowed_gimp.run("display.delete()")
    assert "labedit_plugin" not in windowed_gimp.log  # any traceback or warning of the plug-in's names it


def open_dialog(gimp, screen, name, title, on="layer"):
    gimp.start(f"result = last = call(name, image, [{on}], Gimp.RunMode.INTERACTIVE)", name=name)
    return screen.window(title)


def open_on_recipe(gimp, screen, name):
    """Open Apply Recipe on a recipe, chosen among the thumbnails by the keyboard."""
    dialog = open_dialog(gimp, screen, "apply-recipe", "Apply Lab Recipe")
    choose(dialog, name)
    return dialog


def choose(dialog, name):
    row, column = divmod(NAMES.index(name), 2)
    dialog.press("alt+e", "Home", *["Right"] * column, *["Down"] * row)


def top_layer(gimp):
    return gimp.pixels("image.get_layers()[0]")[..., :3]


def accept(gimp, screen, title):
    screen.window(title).press("alt+o")
    gimp.finish()


def locate_graph(dialog):
    """Return a function that gives the position in the window of a point on the graph, from 0 to 1 across and up."""
    rows, columns = dialog.find("#1f2124")
    left, top = np.bincount(columns).argmax() + 14, np.bincount(rows).argmax() + 14
    return lambda across, up: np.array([left + 280 * across, top + 280 * (1 - up)])


def canyon(**values):
    return Recipe.load("canyon", **values).apply(COFFEE)


def layer_count(gimp):
    return gimp.run("result = len(image.get_layers())")


def undo_once(gimp, screen, count):
    screen.window(IMAGE_WINDOW).press("ctrl+z")
    wait_for(lambda: layer_count(gimp) == count, "the undo")


def test_apply_recipe(gimp, screen):
    dialog = open_dialog(gimp, screen, "apply-recipe", "Apply Lab Recipe")
    slider = dialog.wait_to_show(canyon()) + FIRST_CONTROL
    dialog.drag(slider, slider + np.array([190, 0]))
    dialog.wait_to_show(canyon(strength=3))
    choose(dialog, "flip-a")
    dialog.wait_to_show(Recipe.load("flip-a").apply(COFFEE))
    choose(dialog, "canyon")
    dialog.wait_to_show(canyon(strength=3))  # as it was left
    dialog.press("alt+g")
    dialog.wait_to_show(COFFEE)
    dialog.press("alt+n", "alt+o")
    gimp.finish()
    assert np.array_equal(gimp.pixels("image.get_layers()[0]")[..., :3], canyon(strength=3))
    undo_once(gimp, screen, 1)
    assert np.array_equal(gimp.pixels("layer")[..., :3], COFFEE)

    dialog = open_dialog(gimp, screen, "apply-recipe", "Apply Lab Recipe")
    dialog.wait_to_show(canyon(strength=3))  # remembered
    dialog.press("Escape")
    assert gimp.finish() == "cancelled" and layer_count(gimp) == 1

    gimp.run("call('apply-recipe', image, [layer], Gimp.RunMode.WITH_LAST_VALS)")  # Filters > Repeat
    assert np.array_equal(gimp.pixels("image.get_layers()[0]")[..., :3], canyon(strength=3))


def test_choosing_a_file_and_a_broken_recipe_of_ones_own(gimp, screen, tmp_path):
    gimp.recipes.mkdir(exist_ok=True)
    (gimp.recipes / "zzz.toml").write_text('[[step]]\nop = "<b>&nothing"')
    Recipe([Curve("L", points=[[0, 20], [100, 80]])]).save(tmp_path / "flat.toml")
    dialog = open_dialog(gimp, screen, "apply-recipe", "Apply Lab Recipe")
    dialog.press("alt+g")
    dialog.wait_to_show(COFFEE)
    dialog.press("alt+g", "alt+e", "End")
    wait_for(lambda: dialog.screenshot()[100:300, 400:700, 0].max() < 160, "the preview to dim")
    (gimp.recipes / "zzz.toml").unlink()
    dialog.press("alt+o", "alt+f")  # OK does nothing now
    screen.choose_file("Open a Recipe", f"{tmp_path}/flat.toml")
    flat = Recipe.load(tmp_path / "flat.toml").apply(COFFEE)
    dialog.wait_to_show(flat)
    screen.window("Apply Lab Recipe").press("alt+o")
    gimp.finish()
    assert np.array_equal(gimp.pixels("image.get_layers()[0]")[..., :3], flat)


def test_a_colour_is_picked_on_the_picture(gimp, screen):
    dialog = open_on_recipe(gimp, screen, "change-color")
    corner = dialog.wait_to_show(Recipe.load("change-color").apply(COFFEE))
    rows, columns = dialog.find("#1f5fb4")  # its swatch
    rows = rows[columns > corner[0] + 600]
    dialog.click((dialog.screenshot().shape[1] - 40, rows.mean()))
    dialog.click(corner + np.array([300, 100]))
    lab = Photo(COFFEE).lab()[98:103, 298:303].mean(axis=(0, 1), dtype=float).round(1)
    dialog.wait_to_show(Recipe.load("change-color", to=lab).apply(COFFEE))
    dialog.click((dialog.screenshot().shape[1] - 120, rows.mean()), times=3)
    dialog.type("nonsense")
    wait_for(lambda: dialog.screenshot()[100:300, 400:700, 0].max() < 160, "the preview to dim")
    dialog.save_screenshot("error")
    dialog.press("ctrl+a")
    dialog.type("a06030")  # as GIMP copies a colour
    dialog.wait_to_show(wanted := Recipe.load("change-color", to="#a06030").apply(COFFEE))
    dialog.save_screenshot("color")
    accept(gimp, screen, "Apply Lab Recipe")
    assert np.array_equal(top_layer(gimp), wanted)


def test_greys_are_clicked_and_lab_shows_under_the_pointer(gimp, screen):
    dialog = open_on_recipe(gimp, screen, "remove-cast")
    corner = dialog.wait_to_show(Recipe.load("remove-cast").apply(COFFEE))

    def readout():
        return dialog.screenshot()[corner[1] :, corner[0] : corner[0] + 600][READOUT]

    assert np.ptp(readout()) < 10
    dialog.hover(corner + np.array([210, 60]))
    wait_for(lambda: np.ptp(readout()) > 100, "the Lab values")
    dialog.click(corner + np.array([210, 60]))
    dialog.click(corner + np.array([60, 360]))
    dialog.click(corner + np.array([60, 360]), button=3)
    wanted = Recipe.load("remove-cast", greys=[{"at": [0.35, 0.15]}]).apply(COFFEE)
    dialog.wait_to_show(wanted[100:])  # below the marker
    dialog.save_screenshot("greys")
    accept(gimp, screen, "Apply Lab Recipe")
    assert np.array_equal(top_layer(gimp), wanted)
    assert np.abs(convert(wanted[58:63, 208:213], "srgb", "lab").mean(axis=(0, 1))[1:]).max() < 0.6


def test_a_place_is_dragged(gimp, screen):
    dialog = open_on_recipe(gimp, screen, "man-from-mars")
    corner = dialog.wait_to_show(Recipe.load("man-from-mars").apply(COFFEE)[:150])
    dialog.drag(corner + np.array([300, 200]), corner + np.array([120, 320]))
    dialog.wait_to_show(Recipe.load("man-from-mars", x=0.2, y=0.8).apply(COFFEE)[:150])
    dialog.press("Escape")
    gimp.finish()


def test_a_recipe_with_a_subject_starts_on_the_selection_as_that(gimp, screen):
    gimp.run("image.select_rectangle(2, 220, 100, 140, 80)")
    selection, recipe = np.zeros((400, 600, 1), np.uint8), Recipe.load("modern-man-from-mars")
    selection[100:180, 220:360] = 255
    dialog = open_on_recipe(gimp, screen, "modern-man-from-mars")
    dialog.wait_to_show((wanted := with_subject(recipe, Photo(selection)).apply(COFFEE))[:150])
    dialog.save_screenshot("subject")
    dialog.wait_to_show(wanted)  # with no ring on it
    dialog.press("alt+t")
    dialog.wait_to_show(np.where(selection, recipe.apply(COFFEE), COFFEE)[:150])
    dialog.press("alt+j")
    accept(gimp, screen, "Apply Lab Recipe")
    assert np.array_equal(top_layer(gimp), wanted)


def test_auto_shows_its_reasons(gimp, screen, tmp_path):
    dull = (COFFEE * [0.5, 0.55, 0.6]).astype(np.uint8)
    Image.fromarray(dull).save(tmp_path / "dull.png")
    gimp.run(
        """
        image.insert_layer(layer := Gimp.file_load_layer(1, image, Gio.File.new_for_path(path)), None, 0)
        layer.append_filter(Gimp.DrawableFilter.new(layer, "gegl:invert-linear", "negative"))
        """,
        path=tmp_path / "dull.png",
    )
    dialog = open_dialog(gimp, screen, "auto", "Lab Auto")
    x, y = dialog.wait_to_show(wanted := Recipe.load("auto").apply(dull))
    wait_for(lambda: dialog.screenshot()[y + 60 : y + 150, : x - 20].max() > 200, "the reasons")
    track = dialog.screenshot()[:, x + 780]
    is_slider = (track == track[y + FIRST_CONTROL[1]]).all(axis=1).astype(int)
    assert (np.diff(is_slider) == 1).sum() >= 9 and len(track) <= 740  # all show, on a laptop's screen
    dialog.save_screenshot("auto")
    accept(gimp, screen, "Lab Auto")
    assert layer_count(gimp) == 3
    assert np.array_equal(top_layer(gimp), wanted)


def test_a_result_is_edited_again_from_its_source_after_saving(gimp, screen, tmp_path):
    gimp.run(
        """
        image.select_rectangle(2, 0, 0, 300, 400)
        call("apply-recipe", image, [layer], recipe="canyon", parameters="strength=2", new_layer=True)
        Gimp.Selection.none(image)
        Gimp.file_save(1, image, Gio.File.new_for_path(path), None)
        display.delete()
        display = Gimp.Display.new(image := load(path))
        """,
        path=tmp_path / "work.xcf",
    )

    def half(strength):
        return np.hstack([canyon(strength=strength)[:, :300], COFFEE[:, 300:]])

    dialog = open_dialog(gimp, screen, "apply-recipe", "Apply Lab Recipe", on="image.get_layers()[0]")
    slider = dialog.wait_to_show(half(2)) + FIRST_CONTROL
    dialog.save_screenshot("again")
    dialog.press("alt+u")
    dialog.wait_to_show(Recipe.load("canyon", strength=2).apply(half(2)))  # on top of it instead
    dialog.press("alt+u")
    dialog.wait_to_show(half(2))
    dialog.drag(slider, slider + np.array([190, 0]))
    dialog.wait_to_show(half(3))
    accept(gimp, screen, "Apply Lab Recipe")
    assert gimp.run("result = len(image.get_layers()), Gimp.Selection.is_empty(image)") == [2, True]
    assert np.array_equal(top_layer(gimp), half(3))
    screen.window(IMAGE_WINDOW).press("ctrl+z")
    wait_for(lambda: np.array_equal(top_layer(gimp), half(2)), "the undo")

    gimp.run("image.get_layers()[0].invert(False)")  # work that editing again would undo
    dialog = open_dialog(gimp, screen, "apply-recipe", "Apply Lab Recipe", on="image.get_layers()[0]")
    dialog.press("alt+g")
    dialog.wait_to_show(255 - half(2))
    dialog.press("Escape")
    gimp.finish()


def test_curves(gimp, screen):
    dialog = open_dialog(gimp, screen, "curves", "Lab Curves")
    dialog.wait_to_show(COFFEE)
    at = locate_graph(dialog)
    dialog.drag(at(0.5, 0.5), at(0.4, 0.6))
    lighter = Curve("L", points=[[0, 0], [40, 60], [100, 100]])
    dialog.wait_to_show(Recipe([lighter]).apply(COFFEE))
    dialog.click(at(0.8, 0.3))
    bent = Recipe([Curve("L", points=[[0, 0], [40, 60], [80, 30], [100, 100]])]).apply(COFFEE)
    dialog.wait_to_show(bent)
    dialog.press("ctrl+z")
    dialog.wait_to_show(Recipe([lighter]).apply(COFFEE))
    dialog.press("ctrl+y")
    dialog.wait_to_show(bent)
    dialog.click(at(1, 0) + np.array([27, 80]))  # straighten
    dialog.wait_to_show(COFFEE)
    dialog.press("ctrl+z")
    dialog.wait_to_show(bent)
    dialog.click(at(0.8, 0.3), button=3)

    dialog.click(at(0.5, 1.13))  # the tab of a, which is zoomed, and has its ends linked
    dialog.drag(at(1, 1), at(0.75, 1.03))
    dialog.wait_to_show(Recipe([lighter, Curve("a", points=[[-64, -128], [64, 128]])]).apply(COFFEE))
    dialog.press("alt+k", "alt+i")
    dialog.type("70\t")
    steps = [lighter, Curve("a", points=[[-64, -128], [70, 128]])]
    dialog.wait_to_show(Recipe(steps).apply(COFFEE))

    dialog.click(at(0.1, 1.13))
    dialog.drag(start := at(0, 0) + np.array([4, 38]), start + np.array([140, 0]))
    dialog.hover(start + np.array([140, 0]))
    recipe = Recipe([Group(steps, mask={"channel": "L", "range": [0, 50, 100, 100]})])
    dialog.wait_to_show(recipe.apply(COFFEE))
    dialog.save_screenshot("curves")
    dialog.press("alt+v")
    screen.choose_file("Save as Recipe", "mine")
    wait_for((gimp.recipes / "mine.toml").exists, "the saved recipe")
    assert Recipe.load(gimp.recipes / "mine.toml").steps == recipe.steps
    accept(gimp, screen, "Lab Curves")
    assert np.array_equal(top_layer(gimp), recipe.apply(COFFEE))

    screen.window(IMAGE_WINDOW).press("ctrl+z")
    wait_for(lambda: np.array_equal(top_layer(gimp), COFFEE), "the undo")
    dialog = open_dialog(gimp, screen, "curves", "Lab Curves")
    dialog.wait_to_show(COFFEE)  # it starts clean
    dialog.press("alt+t")
    dialog.wait_to_show(recipe.apply(COFFEE))
    dialog.press("ctrl+z")
    dialog.wait_to_show(COFFEE)
    screen.window("Lab Curves").press("alt+p")
    screen.choose_file("Open Curves", str(gimp.recipes / "mine.toml"))
    dialog.wait_to_show(recipe.apply(COFFEE))
    (gimp.recipes / "mine.toml").unlink()
    screen.window("Lab Curves").press("Escape")
    assert gimp.finish() == "cancelled"


def test_in_curves_a_click_marks_a_value_and_channels_and_the_mask_can_be_seen(gimp, screen):
    dialog, lab = open_dialog(gimp, screen, "curves", "Lab Curves"), Photo(COFFEE).lab()
    corner, at = dialog.wait_to_show(COFFEE), locate_graph(dialog)
    dialog.click(corner + np.array([300, 100]))
    lightness = round(float(lab[98:103, 298:303, 0].mean()), 1)

    def mark_columns():
        columns = dialog.find("#ffb020")[1]
        return columns[columns > at(0, 0)[0]].tolist()

    assert np.mean(wait_for(mark_columns, "the mark")) == pytest.approx(at(lightness / 100, 0)[0], abs=1.5)
    dialog.click(at(1, 0) + np.array([-20, 118]))  # Add Point
    dialog.press(*["Up"] * 5)
    curve = Curve("L", points=[[0, 0], [lightness, round(lightness + 5, 1)], [100, 100]])
    dialog.wait_to_show(Recipe([curve]).apply(COFFEE))
    dialog.drag(start := at(0, 0) + np.array([4, 38]), start + np.array([280, 0]))

    def shows(levels):
        seen = dialog.screenshot()[corner[1] : corner[1] + 400, corner[0] : corner[0] + 600].astype(int)
        return np.abs(seen - levels[..., None]).mean() < 1

    dialog.press("alt+w", "End")
    wait_for(lambda: shows(2.55 * lab[..., 0]), "the mask")
    dialog.press("Up")

    def shows_b():
        seen = dialog.screenshot()[corner[1] : corner[1] + 400, corner[0] : corner[0] + 600, 1]
        return (
            np.corrcoef(seen.ravel(), lab[..., 2].ravel())[0, 1] > 0.98 and seen.max() < 250
        )  # nothing clips

    wait_for(shows_b, "b alone")
    dialog.save_screenshot("channel")
    dialog.press("Escape")
    gimp.finish()


def test_a_colour_is_chosen_from_its_swatch(gimp, screen):
    dialog = open_on_recipe(gimp, screen, "change-color")
    corner = dialog.wait_to_show(wanted := Recipe.load("change-color").apply(COFFEE))
    rows, columns = dialog.find("#1f5fb4")
    is_swatch = columns > corner[0] + 600
    dialog.click((columns[is_swatch].mean(), rows[is_swatch].mean()))
    chooser = screen.window("Choose a Colour")
    wait_for(lambda: chooser.find("#1f5fb4")[0].size > 100, "the present colour")
    chooser.press("alt+s")
    wait_for(lambda: not screen.find("Choose a Colour"), "the chooser to close")
    accept(gimp, screen, "Apply Lab Recipe")
    assert np.array_equal(top_layer(gimp), wanted)


def test_stack_layers(gimp, screen):
    gimp.run("for _ in range(2): image.insert_layer(layer.copy(), None, 0)")
    gimp.run("image.select_rectangle(2, 0, 0, 300, 400)")
    dialog = open_dialog(gimp, screen, "stack-layers", "Stack Layers")
    dialog.press("alt+f")
    dialog.save_screenshot("stack")
    dialog.press("alt+o")
    report = screen.window("^Stacked$")  # and not GIMP's own message, which has a warning's icon
    report.save_screenshot("report")
    report.press("Escape")
    gimp.finish()
    assert layer_count(gimp) == 5
    undo_once(gimp, screen, 3)


def test_a_stack_is_not_masked_by_the_doubt_of_the_last(gimp, screen):
    gimp.run(
        """
        for number, color in enumerate(("red", "lime", "blue", "white", "black")):
            image.insert_layer(frame := layer.copy(), None, 0)
            image.select_rectangle(2, 280 + 4 * number, 150, 70, 150)
            Gimp.context_set_foreground(Gegl.Color.new(color))
            frame.edit_fill(Gimp.FillType.FOREGROUND)
        Gimp.Selection.none(image)
        layer.set_visible(False)
        call("stack-layers", image, select_doubt=True)
        assert not Gimp.Selection.is_empty(image)
        """
    )
    open_dialog(gimp, screen, "stack-layers", "Stack Layers").press("alt+o")
    screen.window("^Stacked$|Look the stack over").press("Escape")
    gimp.finish()
    assert gimp.run("result = last.get_name(), last.get_mask()") == ["Stack of 5 #1", None]


def test_a_layer_that_is_deleted_while_a_dialog_is_open_is_said_to_be_gone(gimp, screen):
    gimp.run("image.insert_layer(layer.copy(), None, 0); Gimp.displays_flush()")
    dialog = open_dialog(gimp, screen, "curves", "Lab Curves", on="image.get_layers()[0]")
    dialog.wait_to_show(COFFEE)
    screen.window(IMAGE_WINDOW).press("ctrl+z")  # takes the new layer away
    wait_for(lambda: screen.find("1 layer.*" + IMAGE_WINDOW), "the undo")
    screen.window("Lab Curves").press("alt+o")
    assert "the layer is gone" in gimp.finish()


@pytest.fixture
def stand_ins(gimp, hub, tmp_path):  # noqa: F811
    """Give the plug-in tiny models from a mock hub. The top half is sky, and an object is a disc round each place."""
    original = gimp.settings.read_text()
    settings = json.loads(original)
    *prefix, _, _, _, _, root, fingerprint = settings["command"]
    variables = [f"HF_ENDPOINT=http://127.0.0.1:{hub.server_port}", f"LABEDIT_MODELS={tmp_path}/models"]
    command = [*prefix, "env", *variables, f"PYTHONPATH={root}", sys.executable, "-m", "tests.gimp.stand_ins"]
    gimp.settings.write_text(json.dumps(settings | {"command": [*command, fingerprint]}))
    yield hub
    gimp.settings.write_text(original)


def test_a_missing_model_is_offered_and_things_are_selected(gimp, screen, stand_ins):
    class Stalled(list):
        def pop(self, index):
            released.wait(60)
            return super().pop(index)

    def is_tinted(x, y):
        column, row = corner + np.array([x, y])
        return dialog.screenshot()[row, column, 2] > int(COFFEE[y, x, 2]) + 20

    def offer_text():
        return dialog.screenshot()[-60:-20, 20:440]  # without the button, whose look changes with the Alt key

    released = Event()
    stand_ins.faults = Stalled([b""])
    dialog = open_dialog(gimp, screen, "select", "Lab Select")
    dialog.press("alt+k", "alt+g")
    dialog.wait_to_show(COFFEE)
    dialog.press("alt+g")
    wait_for(lambda: dialog.screenshot()[200:400, 200:500, 0].max() < 160, "the preview to dim")
    assert stand_ins.downloads == 0
    wait_for(lambda: offer_text().max() > 150, "the offer")
    dialog.save_screenshot("offer")
    offered = offer_text()
    dialog.press("alt+o", "alt+d")  # OK does nothing yet
    wait_for(lambda: stand_ins.downloads, "the download")
    dialog.save_screenshot("download")
    dialog.press("alt+d")  # Cancel
    wait_for(lambda: np.array_equal(offer_text(), offered), "the offer again")
    released.set()
    wait_for(lambda: not stand_ins.faults, "the hub")
    dialog.press("alt+d")
    corner = dialog.wait_to_show(COFFEE[260:]) - np.array([0, 260])
    wait_for(lambda: is_tinted(100, 150), "the sky")
    dialog.click(corner + np.array([100, 300]), times=2)  # only zooms
    accept(gimp, screen, "Lab Select")
    selection = gimp.pixels("image.get_selection()")[..., 0]
    assert selection[:150].min() == 255 and selection[250:].max() == 0

    dialog = open_dialog(gimp, screen, "select", "Lab Select")
    corner = dialog.wait_to_show(COFFEE[260:]) - np.array([0, 260])
    dialog.click(corner + np.array([480, 100]))
    wait_for(lambda: dialog.screenshot()[200:400, 200:500, 0].max() < 160, "the preview to dim")
    dialog.press("alt+d")
    corner = dialog.wait_to_show(COFFEE[200:]) - np.array([0, 200])
    dialog.click(corner + np.array([100, 100]))
    wait_for(lambda: is_tinted(120, 100), "the second place")
    screen.xdotool("keydown", "shift")
    dialog.click(corner + np.array([150, 100]))
    screen.xdotool("keyup", "shift")
    wait_for(lambda: not is_tinted(120, 100), "the place that is not on it")
    dialog.press("alt+b")
    dialog.save_screenshot("select")
    accept(gimp, screen, "Lab Select")
    assert gimp.pixels("image.get_selection()")[100, [45, 120, 300, 480], 0].tolist() == [0, 255, 255, 0]
    screen.window(IMAGE_WINDOW).press("ctrl+z")
    wait_for(lambda: np.array_equal(gimp.pixels("image.get_selection()")[..., 0], selection), "the undo")


def test_recolouring_and_man_from_mars_take_an_object_by_a_click(gimp, screen, stand_ins, tmp_path):
    (tmp_path / "models" / SAM.name).mkdir(parents=True)
    (tmp_path / "models" / SAM.name / SAM.path.name).write_bytes(CONTENT)
    dialog = open_on_recipe(gimp, screen, "change-color")
    corner = dialog.wait_to_show(Recipe.load("change-color").apply(COFFEE))
    dialog.click(corner + np.array([120, 240]))
    dialog.wait_to_show(COFFEE[:, 300:])  # the rest of the saucer is red again
    wait_for(lambda: np.argmax(dialog.screenshot()[corner[1] + 240, corner[0] + 140]) == 2, "blue")
    choose(dialog, "man-from-mars")
    dialog.wait_to_show(Recipe.load("man-from-mars").apply(COFFEE)[:150])
    dialog.click(corner + np.array([540, 320]))
    accept(gimp, screen, "Apply Lab Recipe")
    stored = json.loads(gimp.run("result = parasite(last, 'labedit-settings')"))["settings"]
    assert stored["parameters"] == "object=[[0.9, 0.8]]"
    table = Photo(top_layer(gimp)).lab()[300:340, 510:570] - Photo(COFFEE).lab()[300:340, 510:570]
    assert np.abs(table.mean(axis=(0, 1))).max() < 1 < np.abs(table).max()  # the curves pivot on its colour


def test_an_error_from_the_menu_is_a_dialog(gimp, screen):
    screen.window(IMAGE_WINDOW).press("slash")
    screen.window("Search Actions").type("Lab Stack")
    wait_for(lambda: screen.find("GIMP Message") or screen.xdotool("key", "Return", "sleep", 1), "the error")
    screen.window("GIMP Message").press("Escape")
    assert layer_count(gimp) == 1
