"""Editing a result again in real GIMP, after whatever may have been done to the image in between."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from labedit import Recipe, convert
from tests.gimp.real_gimp import SAMPLES
from tests.gimp.test_dialogs import (
    COFFEE,
    accept,
    gimp,  # noqa: F401 (a fixture)
    layer_count,
    open_dialog,
    open_on_recipe,
    top_layer,
)

# ruff: noqa: F811 (the fixture is named again as an argument)

pytestmark = pytest.mark.gimp

TITLE = "Apply Lab Recipe"
FLIPPED = Recipe.load("flip-a").apply(COFFEE)  # applied twice, it would give the photo back
FLIP_A_PATCH = """
    image.select_ellipse(2, 200, 80, 220, 200)
    Gimp.Selection.feather(image, 30)
    made = call("apply-recipe", image, [layer], recipe="flip-a", new_layer=True)
    assert isinstance(made, Gimp.Layer), made
    Gimp.Selection.none(image)
"""
LIGHTEN = '[[step]]\nop = "curve"\nchannels = "L"\npoints = [[0, {}], [100, 100]]\n'


def press_ok(gimp, screen, on="made", keys=()):
    """Open Apply Recipe on a layer, and accept it. Return whether that layer took the result."""
    open_dialog(gimp, screen, "apply-recipe", TITLE, on=on).press(*keys, "alt+o")
    answer = gimp.finish()
    assert answer.startswith("<Gimp.Layer"), answer
    return gimp.run(f"result = last == {on}")


def difference(first, second):
    return np.abs(first.astype(int) - second)


@pytest.mark.parametrize(
    ("change", "levels"),
    [
        ("layer.set_offsets(120, 80); made.set_offsets(120, 80)", 1),
        ("image.crop(401, 263, 157, 61)", 1),
        ("image.scale(450, 300)", 8),
        ("image.crop(401, 263, 157, 61); image.scale(802, 526)", 8),
        ("image.flip(0); image.rotate(0); image.convert_precision(Gimp.Precision.U16_LINEAR)", 1),
        ("image.resize(700, 500, 40, 70); made.resize_to_image_size()", 1),
    ],
)
def test_the_edit_stays_on_its_object(gimp, screen, change, levels):
    gimp.run(FLIP_A_PATCH)
    gimp.run(change)
    before = gimp.pixels("made")
    assert press_ok(gimp, screen) and layer_count(gimp) == 2
    assert np.percentile(difference(gimp.pixels("made"), before), 99.9) <= levels
    if "resize" in change:  # the new record holds too
        assert press_ok(gimp, screen) and difference(gimp.pixels("made"), before).max() <= levels


@pytest.mark.parametrize(
    "change",
    [
        "image.crop(401, 263, 157, 61); image.select_rectangle(2, 50, 50, 6, 6); made.invert(False)",
        "image.scale(450, 300); image.select_rectangle(2, 50, 50, 9, 9); made.invert(False)",
        "layer.resize(300, 200, -100, -100)",
        "layer.transform_flip_simple(0, True, 0)",
        "made.attach_parasite(Gimp.Parasite.new('labedit-origin', 1, list(parasite(made, 'labedit-origin')"
        ".replace('\"frame\": [', '\"frame\": [null, ').encode())))",
    ],
    ids=["cropped and painted", "scaled and painted", "source cropped", "source flipped", "damaged"],
)
def test_when_in_doubt_nothing_is_replaced(gimp, screen, change):
    gimp.run(FLIP_A_PATCH)
    gimp.run(f"{change}; Gimp.Selection.none(image)")
    before = gimp.pixels("made")
    assert not press_ok(gimp, screen) and layer_count(gimp) == 3
    assert np.array_equal(gimp.pixels("made"), before)


@pytest.mark.parametrize("release", ["this", "the first"])
def test_a_result_in_another_photo_has_no_source(gimp, screen, tmp_path, release):
    Image.open(SAMPLES / "rocket.jpg").resize((600, 400)).save(tmp_path / "other.png")
    gimp.run(
        """
        made = call("apply-recipe", image, [layer], recipe="flip-a", new_layer=True)
        other = load(path)
        assert other.get_layers()[0].get_tattoo() == layer.get_tattoo()
        other.insert_layer(made := Gimp.Layer.new_from_drawable(made, other), None, 0)
        if is_old:
            record = json.loads(parasite(made, "labedit-origin"))
            old = {key: record[key] for key in ("procedure", "settings", "pixels", "source")} | {"selection": None}
            made.detach_parasite("labedit-origin")
            made.attach_parasite(Gimp.Parasite.new("labedit-settings", 1, list(json.dumps(old).encode())))
        image = other
        """,
        path=tmp_path / "other.png",
        is_old=release != "this",
    )
    before = gimp.pixels("made")
    assert not press_ok(gimp, screen) and np.array_equal(gimp.pixels("made"), before)


def test_a_duplicate_of_the_image_keeps_its_links(gimp, screen):
    gimp.run(FLIP_A_PATCH)
    gimp.run("image = image.duplicate(); made = image.get_layers()[0]")
    before = gimp.pixels("made")
    assert press_ok(gimp, screen) and difference(gimp.pixels("made"), before).max() <= 1


def test_a_double_click_only_zooms_and_greys_are_not_carried_to_the_next_photo(gimp, screen):
    dialog = open_on_recipe(gimp, screen, "remove-cast")
    corner = dialog.wait_to_show(unclicked := Recipe.load("remove-cast").apply(COFFEE))
    dialog.click(corner + np.array([400, 300]), times=2)
    dialog.click(corner + np.array([210, 60]))
    accept(gimp, screen, TITLE)
    settings = json.loads(gimp.run("result = parasite(last, 'labedit-settings')"))["settings"]
    assert settings["parameters"] == "greys=[{ at = [0.35, 0.15] }]"
    gimp.run("image = load(path); layer = image.get_layers()[0]")
    press_ok(gimp, screen, on="layer")
    assert np.array_equal(top_layer(gimp), unclicked)


def test_a_grey_follows_a_crop_until_it_is_cropped_away(gimp, screen):
    gimp.run(
        """
        greys = "greys=[{ at = [0.35, 0.15] }]"
        made = call("apply-recipe", image, [layer], recipe="remove-cast", parameters=greys, new_layer=True)
        image.crop(400, 300, 150, 30)
        """
    )
    assert press_ok(gimp, screen)
    assert np.abs(convert(top_layer(gimp)[28:33, 58:63], "srgb", "lab").mean(axis=(0, 1))[1:]).max() < 0.6
    gimp.run("image.crop(300, 300, 100, 0)")
    assert not press_ok(gimp, screen)


@pytest.mark.parametrize(("recipe", "role"), [("modern-man-from-mars", "limit"), ("remove-cast", "subject")])
def test_ticking_edit_again_brings_back_what_the_selection_was_for(gimp, screen, recipe, role):
    gimp.run(
        """
        image.select_rectangle(2, 220, 100, 140, 80)
        made = call("apply-recipe", image, [layer], recipe=recipe, selection=role, new_layer=True)
        Gimp.Selection.none(image)
        """,
        recipe=recipe,
        role=role,
    )
    before = top_layer(gimp)
    gimp.run("made.invert(False)")
    assert press_ok(gimp, screen, keys=["alt+u"])
    assert np.array_equal(top_layer(gimp), before)


def test_the_stored_recipe_outlives_its_file_and_a_changed_one_is_offered(gimp, screen, tmp_path):
    look, used = tmp_path / "look.toml", tmp_path / "used.toml"
    look.write_text('[[step]]\nop = "use"\nrecipe = "used.toml"\n')
    used.write_text(LIGHTEN.format(20))
    gimp.run("made = call('apply-recipe', image, [layer], recipe=look, new_layer=True)", look=look)
    gimp.run("Gimp.file_save(1, image, Gio.File.new_for_path(path), None)", path=tmp_path / "work.xcf")
    gimp.run("image = load(path); made = image.get_layers()[0]")
    used.write_text(LIGHTEN.format(50))
    first, second = (Recipe.from_toml(LIGHTEN.format(each)).apply(COFFEE) for each in (20, 50))
    dialog = open_dialog(gimp, screen, "apply-recipe", TITLE, on="made")
    dialog.wait_to_show(first)
    dialog.save_screenshot("changed-recipe")
    dialog.press("alt+h")
    dialog.wait_to_show(second)
    accept(gimp, screen, TITLE)
    look.unlink()
    used.unlink()
    dialog = open_dialog(gimp, screen, "apply-recipe", TITLE, on="made")
    dialog.wait_to_show(second)
    accept(gimp, screen, TITLE)
    assert layer_count(gimp) == 2 and np.array_equal(top_layer(gimp), second)


def test_a_duplicate_has_a_selection_of_its_own_and_no_channel_is_left(gimp, screen):
    gimp.run(FLIP_A_PATCH)
    before = gimp.pixels("made")
    gimp.run("image.insert_layer(twin := made.copy(), None, 0); image.select_rectangle(2, 0, 0, 100, 400)")
    assert press_ok(gimp, screen, on="twin")
    assert np.array_equal(top_layer(gimp), np.hstack([FLIPPED[:, :100], COFFEE[:, 100:]]))
    assert gimp.run("Gimp.Selection.none(image); result = image.get_channels()") == []
    assert press_ok(gimp, screen) and difference(gimp.pixels("made"), before).max() <= 1


def test_a_result_changed_in_place_can_still_be_edited_again(gimp, screen):
    gimp.run(FLIP_A_PATCH)
    before = gimp.pixels("made")
    gimp.run("call('curves', image, [made], curve_l='[[0, 30], [100, 100]]')")
    assert press_ok(gimp, screen, keys=["alt+u"])
    assert difference(gimp.pixels("made"), before).max() <= 1


@pytest.mark.parametrize(
    ("change", "is_replaced"),
    [
        ("call('curves', image, [made], curve_l='')", True),
        ("[each.set_offsets(8, 0) for each in image.get_layers()]", False),
        ("[image.remove_channel(each) for each in image.get_channels()]", False),
    ],
)
def test_the_first_releases_channel_is_checked(gimp, screen, tmp_path, change, is_replaced):
    record = Path(__file__).parents[1] / "promises/gimp/edits.xcf.gz"
    (tmp_path / "old.xcf").write_bytes(gzip.decompress(record.read_bytes()))
    gimp.run(
        "image = load(path); made = image.get_layer_by_name('Source (canyon)')", path=tmp_path / "old.xcf"
    )
    gimp.run(change)
    before = gimp.pixels("made")
    assert press_ok(gimp, screen) == is_replaced
    assert difference(gimp.pixels("made"), before).max() <= 1
    if is_replaced:
        assert "canyon" not in gimp.run("result = ' '.join(each.get_name() for each in image.get_channels())")
