"""The procedures, called from a script in real GIMP."""

import json
import shutil

import numpy as np
import pytest
import tifffile
from PIL import Image

import labedit
from labedit.color.icc import icc_bytes
from labedit.color.profiles import ADOBE, SRGB
from tests.gimp.real_gimp import SAMPLES
from tests.test_docs import DOCS, blocks

pytestmark = pytest.mark.gimp

COFFEE = np.asarray(Image.open(SAMPLES / "coffee.jpg"))


def lab(path):
    photo = labedit.open(path)
    return np.dstack(photo.profile.decode(photo.pixels))


def distance(first, second):
    return np.linalg.norm(first - second, axis=-1)


@pytest.fixture
def coffee(gimp, tmp_path):
    """Opens the photo in GIMP, as `image` and `layer`."""
    Image.fromarray(COFFEE).save(tmp_path / "coffee.png")
    gimp.run("image = load(path); layer = image.get_layers()[0]", path=tmp_path / "coffee.png")
    yield tmp_path / "coffee.png"
    assert "labedit_plugin" not in gimp.log  # as any traceback or warning of the plug-in's would have


def canyon(pixels, **values):
    return labedit.Recipe.load("canyon", **values).apply(pixels)


@pytest.mark.parametrize(
    ("profile", "precision"),
    [
        (None, "U8_NON_LINEAR"),
        (None, "U16_NON_LINEAR"),
        (None, "U16_LINEAR"),
        (None, "U32_NON_LINEAR"),
        (None, "HALF_LINEAR"),
        (None, "FLOAT_LINEAR"),
        (None, "FLOAT_NON_LINEAR"),
        (SRGB, "FLOAT_LINEAR"),
        (ADOBE, "U8_NON_LINEAR"),
        (ADOBE, "U16_NON_LINEAR"),
        (ADOBE, "U16_PERCEPTUAL"),
        (ADOBE, "FLOAT_LINEAR"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_result_equals_the_command_lines(gimp, cli, tmp_path, profile, precision):
    """GIMP exports the image before and after; the command line works on the first file."""
    source, before, after, wanted = (
        tmp_path / f"{name}.tif" for name in ("source", "before", "after", "wanted")
    )
    tifffile.imwrite(source, COFFEE, iccprofile=profile and icc_bytes(profile))
    gimp.run(
        """
        image = load(source)
        if image.get_precision() != getattr(Gimp.Precision, precision):
            assert image.convert_precision(getattr(Gimp.Precision, precision))
        export(image, before)
        assert call("apply-recipe", image, recipe="canyon") == image.get_layers()[0]
        export(image, after)
        """,
        source=source,
        before=before,
        after=after,
        precision=precision,
    )
    assert distance(lab(before), lab(source)).mean() < 0.1
    assert cli("apply", "canyon", before, "-o", wanted)[0] == 0
    assert distance(lab(wanted), lab(before)).mean() > 3
    error = distance(lab(after), lab(wanted))
    assert error.mean() < 0.05 and error.max() < 1.5


def test_lab_is_gimps_own_lab(gimp, tmp_path):
    """Checked by babl, so that a profile misread by the plug-in and the command line alike would show."""
    tifffile.imwrite(tmp_path / "in.tif", COFFEE // 2 + 64, iccprofile=icc_bytes(ADOBE))
    shape = gimp.run(
        """
        image = load(folder + "/in.tif")
        image.convert_precision(Gimp.Precision.FLOAT_LINEAR)
        dump(image.get_layers()[0], folder + "/before", "CIE Lab float")
        layer = call("curves", image, curve_l="[[0, 10], [100, 90]]", curve_a="[[-128, -64], [128, 64]]")
        result = dump(layer, folder + "/after", "CIE Lab float")
        """,
        folder=tmp_path,
    )
    before, after = (np.fromfile(tmp_path / name, np.float32).reshape(shape) for name in ("before", "after"))
    assert distance(after, before * [0.8, 0.5, 1] + [10, 0, 0]).max() < 0.1


def test_parameters_and_recipe_files(gimp, coffee, tmp_path):
    path = tmp_path / "mön look; v=2.toml"
    shutil.copy(SAMPLES.parent / "recipes/canyon.toml", path)
    gimp.run("call('apply-recipe', image, [layer], recipe=path, parameters='strength=2.5')", path=path)
    assert np.array_equal(gimp.pixels("layer")[..., :3], canyon(COFFEE, strength=2.5))


@pytest.mark.parametrize("new_layer", [False, True])
def test_feathered_selection_on_an_offset_layer_with_alpha(gimp, tmp_path, new_layer):
    alpha = np.broadcast_to(np.linspace(40, 255, 600).astype(np.uint8), (400, 600))
    before = np.dstack([COFFEE, alpha])
    Image.fromarray(before).save(tmp_path / "in.png")
    places = gimp.run(
        """
        image = load(path)
        layer = image.get_layers()[0]
        image.resize(700, 450, 0, 0)
        layer.set_offsets(70, 30)
        image.select_ellipse(Gimp.ChannelOps.REPLACE, 20, 100, 400, 250)
        Gimp.Selection.feather(image, 40)
        changed = call("apply-recipe", image, recipe="flip-a", new_layer=new_layer)
        result = [[each == changed, *each.get_offsets()[1:]] for each in image.get_layers()]
        """,
        path=tmp_path / "in.png",
        new_layer=new_layer,
    )
    assert places == [[True, 70, 30], [False, 70, 30]][: 1 + new_layer]
    if new_layer:
        assert np.array_equal(gimp.pixels("layer"), before)
    shape = gimp.run("result = dump(image.get_selection(), path, 'Y u8')", path=tmp_path / "selection")
    weight = np.fromfile(tmp_path / "selection", np.uint8).reshape(shape)[30:430, 70:670] / 255
    after, full = gimp.pixels("changed"), labedit.Recipe.load("flip-a").apply(COFFEE)
    outside, inside = weight[..., 0] == 0, weight[..., 0] == 1
    assert min(outside.sum(), inside.sum(), (~outside & ~inside).sum()) > 10_000
    assert np.array_equal(after[outside], before[outside])
    assert np.array_equal(after[inside, :3], full[inside])
    assert np.array_equal(after[..., 3], alpha)

    def light(levels):
        return np.where(levels <= 10, levels / 3294.6, ((levels / 255 + 0.055) / 1.055) ** 2.4)

    mixed = light(COFFEE) * (1 - weight) + light(full) * weight
    assert np.abs(light(after[..., :3]) - mixed).max() < 0.005


def test_float_highlights_survive(gimp, tmp_path):
    bright = (COFFEE / 80).astype(np.float32)
    tifffile.imwrite(tmp_path / "in.tif", bright, photometric="rgb")
    shape = gimp.run(
        """
        image = load(folder + "/in.tif")
        layer = call("curves", image, curve_a="[[-128, -127], [128, 127]]")
        result = dump(layer, folder + "/after", Babl.format_get_encoding(layer.get_format()))
        """,
        folder=tmp_path,
    )
    after = np.fromfile(tmp_path / "after", np.float32).reshape(shape)
    assert after.max() > 3 and np.abs(after - bright).mean() < 0.02


def test_greyscale_takes_tone_but_not_colour(gimp, coffee):
    gimp.run("image.convert_grayscale()")
    before = gimp.pixels("layer")
    assert "Image > Mode > RGB" in gimp.run(
        "result = call('curves', image, curve_b='[[-128, 0], [128, 40]]')"
    )
    assert np.array_equal(gimp.pixels("layer"), before)
    gimp.run("call('apply-recipe', image, recipe='canyon')")
    assert np.abs(gimp.pixels("layer")[..., 0].astype(int) - canyon(before[..., 0])).max() <= 1


@pytest.mark.parametrize(
    ("prepare", "arguments", "complaint"),
    [
        ("", "'apply-recipe', image", "give a recipe's name"),
        ("", "'apply-recipe', image, recipe='canyn', new_layer=True", "did you mean 'canyon'"),
        ("", "'apply-recipe', image, recipe='canyon', parameters='strength=9'", "from 1 to 3"),
        ("", "'curves', image, curve_l='0 0 100 100'", "write points like"),
        ("", "'stack-layers', image", "two or more visible layers"),
        ("layer.set_lock_content(True)", "'apply-recipe', image, recipe='canyon'", "locked"),
        ("layer.add_mask(layer.create_mask(0))", "'apply-recipe', image, recipe='canyon'", "select a layer"),
        (
            "image.select_rectangle(2, 0, 0, 9, 9); layer.set_offsets(50, 50)",
            "'apply-recipe', image, recipe='canyon'",
            "the selection misses",
        ),
        ("image.convert_indexed(0, 0, 16, False, False, '')", "'curves', image", "Image > Mode > RGB"),
    ],
)
def test_an_error_is_a_sentence_and_changes_nothing(gimp, coffee, prepare, arguments, complaint):
    gimp.run(f"{prepare}\nimage.clean_all()")
    before = gimp.pixels("layer")
    assert complaint in gimp.run(f"result = call({arguments})")
    assert gimp.run("result = image.is_dirty(), len(image.get_layers())") == [False, 1]
    assert np.array_equal(gimp.pixels("layer"), before)


def test_a_locked_group_gets_its_new_layer_outside(gimp, coffee):
    gimp.run(
        """
        group = Gimp.GroupLayer.new(image, "group")
        image.insert_layer(group, None, 0)
        image.reorder_item(layer, group, 0)
        group.set_lock_content(True)
        assert call("apply-recipe", image, [layer], recipe="canyon", new_layer=True) == image.get_layers()[0]
        """
    )
    assert np.array_equal(gimp.pixels("image.get_layers()[0]")[..., :3], canyon(COFFEE))


def test_a_labedit_that_has_gone_is_explained(gimp, coffee):
    settings = gimp.settings.read_text()
    gimp.settings.write_text(json.dumps(json.loads(settings) | {"command": ["/gone/python"]}))
    try:
        assert "run labedit gimp install again" in gimp.run("result = call('curves', image)")
    finally:
        gimp.settings.write_text(settings)


@pytest.mark.parametrize("shifted", [False, True])
def test_stacking_clears_the_visible_layers_of_what_moved(gimp, coffee, tmp_path, shifted):
    for number in range(5):
        frame = COFFEE.copy()
        frame[150:260, 60 + 100 * number : 110 + 100 * number] = (20, 60, 220)
        Image.fromarray(frame[:, 30:] if shifted and number == 0 else frame).save(tmp_path / f"{number}.png")
    names = gimp.run(
        """
        layer.invert(False)
        layer.set_visible(False)
        group = Gimp.GroupLayer.new(image, "group")
        image.insert_layer(group, None, 0)
        for number in range(5):
            frame = Gimp.file_load_layer(1, image, Gio.File.new_for_path(f"{folder}/{number}.png"))
            image.insert_layer(frame, group if number > 1 else None, 0)
            frame.set_offsets(600 - frame.get_width(), 0)
        image.select_rectangle(2, 0, 0, 300, 400)
        stacked = call("stack-layers", image)
        assert stacked == image.get_layers()[0], stacked
        result = stacked.get_name()
        """,
        folder=tmp_path,
    )
    assert names == "Stack of 5"
    stacked, mask = gimp.pixels("stacked"), gimp.pixels("stacked.get_mask()")
    error = np.abs(stacked[..., :3].astype(int) - COFFEE)
    assert error.mean() < 1 and error.max() < 40 and stacked[..., 3].min() == 255
    assert mask[:, :300, 0].min() == 255 and mask[:, 300:, 0].max() == 0


@pytest.mark.parametrize(("language", "strength"), [("python", 1.5), ("scheme", 2)])
def test_the_manuals_scripts_run_as_printed(gimp, coffee, language, strength):
    code = dict(blocks(DOCS / "gimp.md"))[language]
    if language == "scheme":
        code = f"""
            procedure = Gimp.get_pdb().lookup_procedure("plug-in-script-fu-eval")
            config = procedure.create_config()
            config.set_property("script", f"(define image {{image.get_id()}})" + {code!r})
            procedure.run(config)
        """
    gimp.run(code)
    assert np.array_equal(gimp.pixels("layer")[..., :3], canyon(COFFEE, strength=strength))
