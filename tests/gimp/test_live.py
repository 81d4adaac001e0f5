"""Live filters in real GIMP, as scripts make them."""

import json
import re

import numpy as np
import pytest
from PIL import Image

import labedit
from labedit import Photo, Recipe
from labedit.color.profiles import max_value_of
from labedit.editing.subjects import with_subject
from labedit.gimp.live.compiling import compile_live
from tests.gimp.real_gimp import SAMPLES
from tests.live.host import needs_operation

pytestmark = [pytest.mark.gimp, needs_operation]

COFFEE = np.asarray(Image.open(SAMPLES / "coffee.jpg"))
CURVES = {"curve_l": "[[0, 0], [40, 52], [100, 100]]", "curve_a": "[[-60, -90], [0, 0], [60, 90]]"}
BLEND_IF = [10, 30, 80, 95]
CURVES_RECIPE = Recipe(
    [
        {
            "op": "group",
            "mask": {"channel": "L", "range": BLEND_IF},
            "step": [
                {"op": "curve", "channels": "L", "points": json.loads(CURVES["curve_l"])},
                {"op": "curve", "channels": "a", "points": json.loads(CURVES["curve_a"])},
            ],
        }
    ]
)
BLURS = Recipe(
    [
        {"op": "blur", "channels": "ab", "radius": 25},
        {"op": "sharpen", "radius": 6, "amount": 1.5, "mask": {"radial": [0.4, 0.5], "outer": 0.4}},
    ]
)


@pytest.fixture
def live(live_gimp, tmp_path):
    """GIMP with the photo as `image` and `layer`, and the path of a recipe of blurs as `blurs`."""
    Image.fromarray(COFFEE).save(tmp_path / "coffee.png")
    BLURS.save(tmp_path / "blurs.toml")
    paths = {
        "photo": tmp_path / "coffee.png",
        "blurs": tmp_path / "blurs.toml",
        "xcf": tmp_path / "saved.xcf",
    }
    live_gimp.run("image = load(photo); layer = image.get_layers()[0]", **paths)
    yield live_gimp
    assert not re.search("labedit_plugin|CRITICAL|Calling error", live_gimp.log)


def shown(gimp):
    return gimp.pixels("visible(image)")[..., :3].astype(int)


def assert_shows(gimp, expected, tolerance=1):
    assert np.abs(shown(gimp) - expected).max() <= tolerance


@pytest.mark.parametrize(("profile", "depth"), [("srgb", 8), ("srgb", 16), ("adobe", 8), ("prophoto", 16)])
def test_saved_reopened_and_exported_it_is_what_labedit_apply_gives(live, cli, tmp_path, profile, depth):
    """The photo is many of GEGL's tiles wide, and sharpened by a radius that reaches across them."""
    source, exported, applied = (tmp_path / f"{name}.tif" for name in ("source", "exported", "applied"))
    vivid = Recipe([{"op": "stretch", "channels": "ab", "gain": 1.5}])
    vivid.apply(
        Photo(np.asarray(Image.fromarray(COFFEE).resize((2100, 700)))), profile=profile, depth=depth
    ).save(source)
    CURVES_RECIPE.save(tmp_path / "curves.toml")
    for name, arguments, recipe in [
        ("curves", CURVES | {"blend_if": f"L={BLEND_IF}"}, tmp_path / "curves.toml"),
        ("apply-recipe", {"recipe": "canyon"}, "canyon"),
    ]:
        count = live.run(
            """
            image = load(source)
            call(name, image, live=True, **arguments)
            reopened = save_and_reopen(image, xcf)
            export(reopened, exported)
            result = [len(each.get_filters()) for each in reopened.get_layers()]
            image.delete(), reopened.delete()
            """,
            source=source,
            exported=exported,
            name=name,
            arguments=arguments,
        )
        assert count == [1]
        assert cli("apply", recipe, source, "-o", applied, "--force")[0] == 0
        before, got, wanted = (labedit.open(path).pixels for path in (source, exported, applied))
        level = max_value_of(wanted.dtype) / 255
        assert got.dtype == wanted.dtype and np.abs(wanted.astype(int) - before).mean() > 2 * level
        errors = np.abs(got.astype(int) - wanted) / level
        assert np.percentile(errors, 99) <= (1 if depth == 8 else 0.1)
        assert errors.max() <= 2  # so no seam either


def test_scripts_get_pixels_unless_they_ask_and_auto_can_be_live(live):
    dull = (COFFEE * [0.5, 0.55, 0.6]).astype(np.uint8)
    live.run(
        "layer.get_buffer().set(Gegl.Rectangle.new(0, 0, 600, 400), \"R'G'B' u8\", bytes(data))",
        data=dull.ravel().tolist(),
    )
    assert live.run("result = call('auto', image, live=True) == layer and len(image.get_layers())") == 1
    assert_shows(live, Recipe.load("auto").apply(dull))
    assert np.array_equal(live.pixels("layer")[..., :3], dull)
    text = live.run("result = layer.get_filters()[0].get_config().get_property('recipe')")
    assert Recipe.from_toml(text).steps == Recipe.load("auto").measured_on(dull).steps
    live.run("layer.get_filters()[0].delete(); call('apply-recipe', image, recipe='flip-a')")
    assert live.run("result = len(layer.get_filters())") == 0


def test_it_can_be_hidden_faded_and_merged(live):
    live.run("call('apply-recipe', image, recipe='flip-a', live=True); effect = layer.get_filters()[0]")
    live.run("effect.set_visible(False); layer.update(0, 0, 600, 400)")
    assert_shows(live, COFFEE, 0)
    live.run("effect.set_visible(True); effect.set_opacity(0.5); effect.update()")
    flipped = Recipe.load("flip-a").apply(COFFEE).astype(int)
    halfway = shown(live)
    assert np.abs(halfway - flipped).mean() > 5 and np.abs(halfway - COFFEE).mean() > 5
    live.run("effect.set_opacity(1); effect.update(); layer.merge_filters()")
    assert np.abs(live.pixels("layer")[..., :3] - flipped).max() <= 1


def test_a_selection_is_its_mask_and_moves_neither_places_nor_blurs(live):
    live.run(
        """
        image.select_rectangle(2, 130, 90, 301, 203)
        call('apply-recipe', image, recipe=blurs, live=True)
        result = Gimp.Selection.bounds(image)[2:]
        Gimp.Selection.none(image)
        """
    )
    expected = COFFEE.copy()
    expected[90:293, 130:431] = BLURS.apply(COFFEE)[90:293, 130:431]
    assert_shows(live, expected)
    live.run("image = save_and_reopen(image, xcf)")
    assert_shows(live, expected)


def test_a_subject_is_measured_and_masks_nothing(live):
    arguments = {"recipe": "modern-man-from-mars", "selection": "subject", "live": True}
    live.run(
        "image.select_rectangle(2, 220, 100, 140, 80); call('apply-recipe', image, **given)", given=arguments
    )
    selection = np.zeros((400, 600, 1), np.uint8)
    selection[100:180, 220:360] = 255
    assert_shows(live, with_subject(Recipe.load("modern-man-from-mars"), Photo(selection)).apply(COFFEE))
    assert live.run("result = Gimp.Selection.bounds(image)[2:]") == [220, 100, 360, 180]


@pytest.mark.parametrize("is_masked", [False, True])
def test_painting_under_it_updates_it(live, is_masked):
    """With a mask, the paint lies outside it, but within a blur's reach."""
    live.run(
        """
        if is_masked: image.select_rectangle(2, 200, 0, 400, 400)
        call('apply-recipe', image, recipe=blurs, live=True)
        """,
        is_masked=is_masked,
    )
    before = shown(live)
    live.run(
        """
        image.select_rectangle(2, 150, 150, 45, 60)
        Gimp.context_set_foreground(Gegl.Color.new("lime"))
        layer.edit_fill(Gimp.FillType.FOREGROUND)
        Gimp.Selection.none(image)
        layer.update(0, 0, 600, 400)
        """
    )
    expected = BLURS.apply(live.pixels("layer")[..., :3])[:, 200:]
    assert np.abs(shown(live)[:, 200:] - expected).max() <= 1 < 20 < np.abs(before[:, 200:] - expected).max()


def test_it_measures_and_blurs_what_the_filters_beneath_give(live):
    recipe = Recipe([{"op": "auto-endpoints"}, *BLURS.steps])
    recipe.save(live.home / "both.toml", force=True)
    live.run("add_filter(layer, 'gegl:exposure', exposure=-1.5)")
    dark = shown(live).astype(np.uint8)
    live.run("call('apply-recipe', image, recipe=path, live=True)", path=live.home / "both.toml")
    assert np.percentile(np.abs(shown(live) - recipe.apply(dark)), 99) <= 2  # `dark` has been rounded
    assert live.run("result = len(layer.get_filters()), len(image.get_layers())") == [2, 1]


def test_it_keeps_its_look_when_the_image_is_converted(live, tmp_path):
    Recipe().apply(Photo(COFFEE), profile="prophoto", depth=16).save(tmp_path / "wide.tif")
    live.run("call('apply-recipe', image, recipe='canyon', live=True)")
    before = shown(live)
    live.run("image.convert_precision(Gimp.Precision.FLOAT_LINEAR)")
    assert_shows(live, before)
    live.run(
        "image.convert_color_profile(load(wide).get_color_profile(), 1, False)", wide=tmp_path / "wide.tif"
    )
    assert_shows(live, before)


def test_grey_and_transparent_layers(live):
    live.run(
        "layer.add_alpha(); image.select_rectangle(2, 0, 0, 99, 400); layer.edit_clear(); Gimp.Selection.none(image)"
    )
    rgba = live.pixels("layer")
    live.run("call('apply-recipe', image, recipe=blurs, live=True); layer.merge_filters()")
    merged = live.pixels("layer")
    assert np.array_equal(merged[..., 3], rgba[..., 3])
    assert np.abs(merged.astype(int) - BLURS.apply(rgba))[:, 99:].max() <= 1

    live.run("image = load(photo); image.convert_grayscale(); layer = image.get_layers()[0]")
    grey = shown(live).astype(np.uint8)
    assert "adds colour" in live.run(
        "result = call('curves', image, curve_a='[[-9, 20], [9, 30]]', live=True)"
    )
    live.run("call('apply-recipe', image, recipe='canyon', live=True)")
    assert_shows(live, Recipe.load("canyon").apply(grey))


def test_a_resized_layer_keeps_a_filter_unless_that_uses_places(live):
    live.run(
        "call('apply-recipe', image, recipe='flip-a', live=True); call('apply-recipe', image, recipe=blurs, live=True)"
    )
    live.run("image.crop(300, 200, 100, 100)")
    assert_shows(live, Recipe.load("flip-a").apply(COFFEE)[100:300, 100:400])
    assert "because it acts on places in the layer, whose size has changed" in live.log


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:900] + text[904:], "is damaged"),
        (lambda text: text.replace("live 1", "live 2"), "was made by a newer version"),
        (lambda text: text.rstrip("=") + "A" * 12_000_000, "is too large"),
    ],
)
def test_a_bad_program_in_an_xcf_leaves_the_pixels_and_says_why(live, tmp_path, damage, message):
    (tmp_path / "program").write_text(damage(compile_live(BLURS, Photo(COFFEE)).text))
    live.run(
        "add_filter(layer, 'labedit:live', program=Path(path).read_text()); image = save_and_reopen(image, xcf)",
        path=tmp_path / "program",
    )
    assert_shows(live, COFFEE, 0)
    assert f"A live Lab filter changes nothing, because it {message}" in live.log


def test_what_cannot_be_live_goes_to_a_new_layer(live, tmp_path):
    heal = Recipe([{"op": "heal", "mask": {"rectangle": [0.1, 0.1, 0.15, 0.15]}}])
    heal.save(tmp_path / "heal.toml")
    live.run("new = call('apply-recipe', image, recipe=path, live=True)", path=tmp_path / "heal.toml")
    assert np.array_equal(live.pixels("new")[..., :3], heal.apply(COFFEE))
    assert live.run("result = [len(each.get_filters()) for each in image.get_layers()]") == [0, 0]
    assert "cannot be a live filter, because heal copies" in live.log
