import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from labedit import Photo, Recipe
from labedit.library import named_recipes
from labedit.steps import Blur, Group, Negate, Stretch
from labedit.tools.previews import open_previewer
from labedit.tools.previews.panels import gamut_panel, step_panels
from labedit.tools.previews.sheet import Panel, sheet
from tests.reference import SAMPLES, picture


@pytest.fixture(autouse=True)
def photo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(picture()).save("in.png")


def panel(path, column, row=0):
    left, top = 8 + 208 * column, 8 + 153 * row
    return np.asarray(Image.open(path))[top : top + 117, left : left + 151]


def test_before_and_after(cli):
    assert cli("preview", "flip-a", "in.png", "-o", "sheet.png") == (0, "", "")
    assert np.array_equal(panel("sheet.png", 0), picture())
    assert np.array_equal(panel("sheet.png", 1), Recipe.load("flip-a").apply(picture()))
    assert np.asarray(Image.open("sheet.png"))[128:150].max() > 200  # the labels
    assert cli("preview", "flip-a", "in.png", "-o", "sheet.png")[0] == 1


def test_a_dithered_panel_is_the_dithered_result(cli):
    cli("preview", "flip-a", "in.png", "-o", "sheet.png", "--dither")
    cli("apply", "flip-a", "in.png", "-o", "out.png", "--dither")
    assert np.array_equal(panel("sheet.png", 0), picture())
    assert np.array_equal(panel("sheet.png", 1), Image.open("out.png"))
    assert not np.array_equal(panel("sheet.png", 1), Recipe.load("flip-a").apply(picture()))


@pytest.mark.parametrize(
    ("vary", "values"), [("strength=1.1,2", [1.1, 2]), ("strength", [1, 1.5, 2, 2.5, 3])]
)
def test_a_row_of_values(cli, vary, values):
    cli("preview", "canyon", "in.png", "-o", "sheet.png", "--vary", vary)
    for column, value in enumerate(values, 1):
        assert np.array_equal(
            panel("sheet.png", column), Recipe.load("canyon", strength=value).apply(picture())
        )


def test_each_step_with_its_mask(cli):
    steps = [Negate("a", mask={"channel": "rgb.g"}), Negate("b")]
    Recipe(steps).save("look.toml")
    cli("preview", "look.toml", "in.png", "-o", "sheet.png", "--steps")
    assert np.array_equal(panel("sheet.png", 1), Recipe(steps[:1]).apply(picture()))
    assert np.array_equal(panel("sheet.png", 0, 1)[..., 0], picture()[..., 1])
    assert np.array_equal(panel("sheet.png", 1, 1), Recipe(steps).apply(picture()))


def test_steps_inside_groups_are_shown():
    recipe = Recipe([Group([Negate("a"), Negate("b")], opacity=0.5)])
    panels = list(step_panels(open_previewer("in.png", None), recipe))
    assert [each.label.strip() for each in panels] == ["1.1. negate a", "1.2. negate b", "1. group"]
    assert np.array_equal(panels[1].photo.pixels, Recipe([Negate("ab")]).apply(picture()))


def test_zoom_shows_the_real_pixels(cli):
    cli("preview", "canyon", "in.png", "-o", "sheet.png", "--zoom", "100%,0", "--size", 50)
    assert np.array_equal(
        np.asarray(Image.open("sheet.png"))[8:58, 216:266], Recipe.load("canyon").apply(picture())[:50, -50:]
    )


def test_the_sheet_never_replaces_the_photo(cli):
    assert "is also an input" in cli("preview", "canyon", "in.png", "-o", "in.png", "--force")[2]
    assert np.array_equal(Image.open("in.png"), picture())


@pytest.mark.slow
def test_every_recipe(cli):
    assert cli("preview", "--all", "in.png", "-o", "sheet.png")[0] == 0
    names = [name for name in named_recipes() if name != "decrowd"]
    columns = math.ceil(math.sqrt(len(names) + 1))
    for place, name in enumerate(names, 1):
        assert np.array_equal(
            panel("sheet.png", place % columns, place // columns), Recipe.load(name).apply(picture())
        )


def test_a_broken_recipe_is_named_and_the_rest_are_shown(cli, monkeypatch):
    Path("mine.toml").write_text("[[step]]\nop = 'negat'")
    monkeypatch.setenv("LABEDIT_RECIPES", ".")
    status, _, said = cli("preview", "--all", "in.png", "-o", "sheet.png", "--size", 16)
    assert (status, said.count("\n"), Path("sheet.png").exists()) == (0, 1, True)
    assert said.startswith("left out mine.toml: step 1: unknown step 'negat'")


def test_so_is_one_that_fails_only_on_the_photo(cli, monkeypatch):
    Path("mask.jpg").write_bytes((SAMPLES / "cat.jpg").read_bytes()[:-9999])
    Path("mine.toml").write_text("[[step]]\nop = 'negate'\nchannels = 'a'\nmask = { file = 'mask.jpg' }")
    monkeypatch.setenv("LABEDIT_RECIPES", ".")
    assert Recipe.load("mine")
    status, _, said = cli("preview", "--all", "in.png", "-o", "sheet.png", "--size", 16)
    assert (status, said.count("\n"), Path("sheet.png").exists()) == (0, 1, True)
    assert said.startswith("left out mine.toml: ") and "mask.jpg: is truncated" in said


def test_labels_draw_each_letter_as_itself():
    def drawn(label):
        return sheet([Panel(label, Photo(picture()[:9, :9]))], 1).pixels.tobytes()

    assert len({drawn(letter) for letter in "éèßЖяΩ漢"}) == 7  # the last is the box for a missing one
    assert drawn("e\N{COMBINING ACUTE ACCENT}") == drawn("é")


def test_what_falls_out_of_gamut():
    Image.fromarray(np.array([[[250, 10, 10], *[[130, 120, 110]] * 3]], np.uint8)).save("four.png")
    label, marked = gamut_panel(open_previewer("four.png", None), Recipe([Stretch("ab", 1.5)]), None)
    assert label == "25.0% is outside sRGB"
    assert (np.ptp(marked.pixels[0], axis=1) > 0).tolist() == [True, False, False, False]


def test_radii_in_pixels_shrink_with_the_picture():
    recipe, path = Recipe([Blur("L", 12)]), SAMPLES / "coffee.jpg"
    full = recipe.apply(Image.open(path)).resize((150, 100), Image.Resampling.BOX)
    assert (
        np.abs(
            open_previewer(path, 150).set_view((150, 150)).result(recipe).pixels - np.asarray(full, float)
        ).mean()
        < 1.5
    )


def test_watch_redraws_and_outlives_a_mistake():
    Recipe([Negate("a")]).save("look.toml")
    command = [
        sys.executable,
        "-m",
        "labedit",
        "preview",
        "look.toml",
        "in.png",
        "-o",
        "sheet.png",
        "--watch",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "Watching" in process.stderr.readline()
            Path("look.toml").write_text('[[step]]\nop = "negat"')
            assert "did you mean 'negate'" in process.stderr.readline()
            Recipe([Negate("b")]).save("look.toml", force=True)
            assert "again" in process.stderr.readline()
        finally:
            process.terminate()
    assert np.array_equal(panel("sheet.png", 1), Recipe([Negate("b")]).apply(picture()))
