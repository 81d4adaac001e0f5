import numpy as np
import pytest

from labedit import Photo, Recipe, lut
from labedit.color.profiles import ADOBE
from labedit.steps import Negate, Stretch
from tests.presets.samples import colors, ffmpeg, nodes, written
from tests.reference import lab_from_srgb, picture

LOOK = """
description = "Warm"
params = { strength = 1.2 }
step = [
    { op = "stretch", channels = "ab", gain = "$strength" },
    { op = "curve", channels = "L", points = [[0, 0], [30, 24], [100, 100]], mask = "skin" },
]
"""
MIXED = """
step = [
    { op = "blur", channels = "ab", radius = "0.01%" },
    { op = "group", opacity = 0.5, step = [{ op = "negate", channels = "a" }, { op = "sharpen" }] },
    { op = "remove-cast", region = { channel = "L", range = [120, 130, 140, 145] } },
    { op = "sharpen", opacity = 0 },
    { op = "use", recipe = "flip-a", mask = { file = "mask.png" } },
]
"""


def table_in(path):
    return np.loadtxt(path, skiprows=3, encoding="utf-8")


@pytest.mark.parametrize(("name", "kind"), [("look.cube", "lut3d"), ("look.png", "haldclut")])
def test_ffmpeg_gives_the_recipes_result(cli, tmp_path, name, kind):
    recipe = written(tmp_path, LOOK, "look.toml")
    assert cli("lut", recipe, "-o", tmp_path / name, "--set", "strength=1.8") == (0, "", "")
    for rgb in (colors(), picture() / 255):
        wanted = lab_from_srgb(Recipe.load(recipe, strength=1.8).apply(rgb))
        for result in (ffmpeg(rgb, kind, tmp_path / name), Recipe.load(tmp_path / name).apply(rgb)):
            assert np.linalg.norm(lab_from_srgb(result) - wanted, axis=-1).mean() < 0.5


def test_no_steps_give_the_identity_with_red_fastest(tmp_path):
    lut(Recipe(), tmp_path / "a.cube", size=5)
    assert table_in(tmp_path / "a.cube") == pytest.approx(nodes(5).reshape(-1, 3), abs=1e-6)


@pytest.mark.parametrize("gamut", ["fit", "clip"])
def test_profile_and_gamut(cli, tmp_path, gamut):
    recipe, path = written(tmp_path, LOOK, "look.toml"), tmp_path / "a.cube"
    assert cli("lut", recipe, "-o", path, "--size", 4, "--profile", "adobe", "--gamut", gamut)[0] == 0
    inputs = Photo(nodes(4).reshape(1, -1, 3).astype(np.float32), ADOBE)
    assert table_in(path) == pytest.approx(Recipe.load(recipe).apply(inputs, gamut=gamut).pixels[0], abs=1e-4)


def test_steps_that_no_lut_holds_are_named_and_left_out_only_on_request(cli, tmp_path):
    Photo(np.zeros((2, 2, 1), np.uint8)).save(tmp_path / "mask.png")
    command = "lut", written(tmp_path, MIXED, "mixed.toml"), "-o", tmp_path / "a.cube"
    unfit = [
        "step 1 (blur: needs neighbouring pixels)",
        "step 2.2 (sharpen: needs neighbouring pixels)",
        "step 3 (remove-cast: needs the whole picture)",
        "step 5 (use: needs each pixel's position)",
    ]
    status, _, said = cli(*command)
    assert (status, (tmp_path / "a.cube").exists()) == (2, False)
    assert f"mixed.toml: a LUT cannot hold {', '.join(unfit)}; add --leave-out" in said
    assert cli(*command, "--leave-out") == (0, "", "".join(f"left out {each}\n" for each in unfit))
    lut(Recipe([Negate("a", opacity=0.5)]), tmp_path / "b.cube")
    assert table_in(tmp_path / "a.cube") == pytest.approx(table_in(tmp_path / "b.cube"), abs=1e-5)


def test_a_steep_recipe_gets_a_finer_table_or_a_warning(tmp_path):
    recipe = Recipe([Stretch("ab", gain=8)])
    assert "raise size from 5" in lut(recipe, tmp_path / "a.cube", size=5).notices[0]
    lut(recipe, tmp_path / "b.cube")
    assert "\nLUT_3D_SIZE 65\n" in (tmp_path / "b.cube").read_text()


def test_the_description_stays_one_short_title(tmp_path):
    lut(Recipe(description='A "look"\nLUT_3D_SIZE 9\x1b\u2028' + "é" * 400), tmp_path / "a.cube", size=2)
    title = (tmp_path / "a.cube").read_bytes().partition(b"\n")[0]
    assert title.decode().startswith("TITLE \"A 'look' LUT_3D_SIZE 9 éé")
    assert (title.count(b'"'), len(title) < 250) == (2, True)


@pytest.mark.parametrize("name", ["a.cube", "a.png"])
def test_an_existing_file_needs_force(cli, tmp_path, name):
    path = written(tmp_path, "mine", name)
    assert (cli("lut", "flip-a", "-o", path, "--size", 16)[0], path.read_text()) == (1, "mine")
    assert cli("lut", "flip-a", "-o", path, "--size", 16, "--force")[0] == 0
    assert Recipe.load(path).steps[0].op == "preset"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("flip-a -o a.jpg", "name a .cube file"),
        ("flip-a -o a.cube --size 1", "from 2 to 129"),
        ("flip-a -o a.png --size 8", "64 for level 8"),
        ("flip-a -o a.cube --profile lab", "is not RGB"),
        ("flip-a -o a.cube --gamut squeeze", "gamut: unknown value"),
        ("sharpen -o a.cube --leave-out", "none of its steps"),
    ],
)
def test_refusals(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, _, said = cli("lut", *arguments.split())
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert message in said
