"""Looks are saved on purpose, by name and with their files, and stay apart from photos' edits."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from labedit import Recipe
from tests.stacking.filming import filmed
from tests.stacking.scenes import scene

pytestmark = pytest.mark.slow

SHARPEN = '[[step]]\nop = "sharpen"\n'
NEGATE = '[[step]]\nop = "negate"\nchannels = "a"\n'
LUT = Path(__file__).parents[1] / "promises/format1/lift.cube"


def save_look(editor, name, where=None):
    editor.press("Save look…")
    editor.page.get_by_role("textbox", name="Name").fill(name)
    if where:
        editor.page.get_by_role("combobox", name="Where").select_option(label=where)
    editor.press("Save")


def test_editing_a_photo_never_changes_a_look_nor_the_look_the_photo_unless_asked(edit, shoot):
    (look := shoot / "sky.toml").write_text(SHARPEN)
    editor = edit(shoot)
    editor.type(NEGATE)
    editor.choose_look("sky.toml")
    assert editor.text == SHARPEN
    editor.press("Undo")
    editor.page.keyboard.press("Control+s")
    editor.settle()
    assert (look.read_text(), (shoot / "cat.png.labedit.toml").read_text()) == (SHARPEN, NEGATE)
    editor.press("Redo")
    editor.open("coffee.png")
    editor.press("Looks…")
    assert editor.page.locator(".gallery").get_by_text("cat.png").count() == 0
    editor.page.get_by_role("checkbox", name="Follow the look").check()
    editor.press("sky.toml")
    editor.wait_for(lambda: editor.steps)
    look.write_text(NEGATE)
    wanted = Recipe.from_toml(NEGATE).apply(shoot / "coffee.png").pixels
    editor.wait_for(lambda: np.array_equal(editor.pixels(), wanted))
    assert (shoot / "cat.png.labedit.toml").read_text() == SHARPEN


def test_a_look_is_added_to_a_photos_steps_as_its_card_shows(edit, shoot):
    editor = edit(shoot)
    editor.type(NEGATE)
    editor.press("Looks…")
    editor.page.get_by_role("checkbox", name="Keep the steps").check()
    card = editor.page.get_by_role("button", name="black-and-white")
    card.click()
    wanted = Recipe([*Recipe.from_toml(NEGATE).steps, *Recipe.load("black-and-white").bound_steps])
    assert np.array_equal(editor.picture(), wanted.apply(shoot / "cat.png").pixels)
    asked = {"draft": {"text": NEGATE, "folder": str(shoot)}, "photo": "cat.png", "side": 320}
    shown = editor.server.pixels("thumbnail", name="flip-a", is_added=True, **asked)
    assert shown.mean(axis=(0, 1)) == pytest.approx(
        Recipe().apply(shoot / "cat.png").pixels.mean(axis=(0, 1)), abs=1
    )


def test_a_look_takes_its_files_with_it_and_a_photo_keeps_its_own_copies(edit, shoot, tmp_path):
    shutil.copy(LUT, shoot)
    (shoot / "inner.toml").write_text('[[step]]\nop = "preset"\nfile = "lift.cube"')
    editor = edit(shoot)
    editor.type(
        '[[step]]\nop = "preset"\nfile = \'lift.cube\' # "lift.cube"\n[[step]]\nop = "use"\nrecipe = "inner.toml"'
    )
    wanted = Recipe.from_toml(editor.text, shoot).apply(shoot / "rocket.png").pixels
    save_look(editor, "Film", "Among my recipes, to call by name")
    editor.page.get_by_text("Saved ").wait_for()
    for name in ("lift.cube", "inner.toml"):
        (shoot / name).unlink()
    moved = shutil.copytree(editor.server.recipes, tmp_path / "another-machine")
    editor.open("rocket.png", settles=True)
    editor.choose_look("film")
    assert '# "lift.cube"' in editor.text
    shutil.rmtree(editor.server.recipes)
    for recipe in (moved / "Film.toml", shoot / "rocket.png.labedit.toml"):
        assert np.array_equal(Recipe.load(recipe).apply(shoot / "rocket.png").pixels, wanted)


def test_a_name_is_listed_or_refused_with_a_reason(edit, shoot):
    editor = edit(shoot)
    editor.type(SHARPEN)
    mine = "Among my recipes, to call by name"
    reasons = {"Auto": "comes with", ".hidden": "start with", "looks/warm": "'/'", "x" * 300: "too long"}
    for name, reason in (
        reasons | {"cat.png.labedit": "own edit", " ": "needs a name", "nul": "Windows"}
    ).items():
        save_look(editor, name, mine)
        editor.page.get_by_role("alert").get_by_text(reason).wait_for()
        editor.press("Cancel")
    save_look(editor, "Warm Evening", mine)
    editor.page.get_by_text("Saved ").wait_for()
    editor.type(NEGATE)
    save_look(editor, "warm-evening", mine)
    editor.page.get_by_role("dialog", name="There is a look called Warm Evening already.").wait_for()
    look = editor.server.recipes / "Warm Evening.toml"
    assert look.read_text() == SHARPEN
    editor.press("Replace")
    editor.wait_for(lambda: look.read_text() == NEGATE)
    assert list(editor.server.recipes.iterdir()) == [look]
    editor.press("Looks…")
    assert editor.page.locator(".gallery button").first.inner_text() == "warm-evening"


def test_a_clips_saved_look_opens_as_its_stack(edit, tmp_path):
    (folder := tmp_path / "clips").mkdir()
    filmed(folder / "a.mp4", [scene()[:96, :128]] * 4)
    editor = edit(folder)
    editor.wait_for(lambda: editor.steps)
    editor.type(text := '[[step]]\nop = "stack"\nmethod = "median"\ncount = 3\n\n' + NEGATE)
    save_look(editor, "mended")
    editor.page.get_by_text("Saved ").wait_for()
    editor.type('[[step]]\nop = "stack"\ncount = 2\n')
    editor.choose_look("mended.toml")
    assert editor.steps == tomllib.loads(text)["step"]


def test_the_starting_recipe_is_for_photos_without_an_edit_and_is_saved_over_only_on_purpose(
    edit, shoot, tmp_path
):
    (look := tmp_path / "mine.toml").write_text(SHARPEN)
    (shoot / "coffee.png.labedit.toml").write_text(NEGATE)
    editor = edit(shoot, "--recipe", look)
    editor.settle()
    assert editor.text == SHARPEN
    editor.open("coffee.png")
    assert (editor.text, len(list(shoot.glob("*.toml")))) == (NEGATE, 1)
    editor.press("Save look…")
    editor.press("Save")
    editor.press("Replace")
    editor.wait_for(lambda: look.read_text() == NEGATE)
