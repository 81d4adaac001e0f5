"""labedit stack, and labedit apply with a recipe that stacks."""

import numpy as np
import pytest

import labedit
from labedit.cli import stack as command
from tests.stacking.scenes import errors, saved, scene, visited

PLAIN = ("--method", "median", "--no-align", "--no-match")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    saved(visited(scene(), 3), tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command, "_QUIET_SECONDS", 1000)
    return tmp_path


def pixels(path):
    return labedit.open(path).pixels


def test_stack_and_the_decrowd_recipe_empty_the_scene_and_report(cli, folder):
    status, out, err = cli("stack", ".", "-o", "out/one.png")
    assert (status, out) == (0, "")
    assert err.splitlines() == [
        "used 3 of 3 frames, with frame_2.png as the reference",
        "the camera did not move",
        "0.0% of the picture is in doubt",
    ]
    assert errors(pixels("out/one.png"), scene()).max() <= 2
    assert cli("apply", "decrowd", ".", "-o", "out/two.png") == (0, "", err)
    assert np.array_equal(pixels("out/two.png"), pixels("out/one.png"))


def test_a_second_run_takes_neither_the_result_nor_the_doubt_map_for_a_frame(cli, folder):
    arguments = "stack", ".", "-o", "empty.png", "--doubt-map", "doubt.png", "--no-align"
    assert cli(*arguments)[0] == 0
    assert pixels("doubt.png").shape == (160, 240, 1)
    status, _, err = cli(*arguments, "--force")
    assert status == 0
    assert "used 3 of 3 frames" in err


@pytest.mark.parametrize("outputs", [("-o", "frame_1.png"), ("-o", "new.png", "--doubt-map", "frame_1.png")])
def test_a_frame_is_not_overwritten(cli, folder, outputs):
    before = (folder / "frame_1.png").read_bytes()
    assert cli("stack", ".", *outputs) == (
        1,
        "",
        "labedit: frame_1.png: already exists; use --force to replace it\n",
    )
    assert cli("stack", ".", "-o", "frame_1.png", "--skip-existing")[0] == 0
    assert (folder / "frame_1.png").read_bytes() == before


def test_options_go_over_a_recipes_own_stack_step(cli, folder):
    (folder / "mine.toml").write_text(
        'step = [{op = "stack", method = "mean"}, {op = "negate", channels = "a"}]'
    )
    for recipe in ("mine.toml", "flip-a"):
        assert cli("stack", ".", "-o", "out.png", "--force", "--recipe", recipe, *PLAIN)[0] == 0
        assert np.array_equal(pixels("out.png"), labedit.Recipe.load("flip-a").apply(scene()))


def test_take_keeps_the_visitor_of_one_frame(cli, folder):
    assert cli("stack", ".", "-o", "out.png", "--take", "frame_1.png:0,0.3,0.2,0.9")[0] == 0
    assert errors(pixels("out.png"), pixels("frame_1.png")).max() <= 2


def test_a_deeper_output_keeps_the_precision_of_an_average(cli, folder):
    assert cli("stack", ".", "-o", "out.tif", "--method", "mean", "--no-match", "--depth", "16")[0] == 0
    assert errors(pixels("out.tif"), 257 * np.mean(visited(scene(), 3), axis=0)).max() <= 1


def test_two_frames_get_a_warning(cli, folder):
    status, _, err = cli("stack", "frame_1.png", "frame_2.png", "-o", "out.png", *PLAIN)
    assert status == 0
    assert err.startswith("warning: two frames")


def test_long_work_shows_progress_without_a_terminal(cli, folder, monkeypatch):
    monkeypatch.setattr(command, "_QUIET_SECONDS", 0)
    assert "[3/3] reading\n" in cli("stack", ".", "-o", "out.png", *PLAIN)[2]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("frame_1.png -o out.png", 1, "frame_1.png: is the only frame"),
        ("frame_1.png lost.png -o out.png", 1, "lost.png: no such file"),
        (". -o out.png --max-pixels 100", 1, "more than the limit"),
        (". -o out/", 2, "out/: is a folder"),
        (". -o out.xyz", 2, "out.xyz"),
        ("- . -o out.png", 2, "standard input"),
        (". -o out.png --method meen", 2, "did you mean 'mean'"),
        (". -o out.png --reference frame_11.png", 2, "did you mean 'frame_1.png'"),
        (". -o out.png --take frame_1.png", 2, "write FILE:LEFT,TOP,RIGHT,BOTTOM"),
        (". -o out.png --take frame_1.png:10,10,90,90", 2, "from 0 to 1"),
        (". -o out.png --doubt-map out.png", 2, "needs a file of its own"),
        (". -o out.png --doubt-map d.png --method mean", 2, "only consensus has doubts"),
        (". -o out.png --set strength=2", 2, "add --recipe"),
        (". -o out.png -j 0", 2, "jobs: must be 1 or more"),
    ],
)
def test_mistakes_get_one_line_and_write_nothing(cli, folder, arguments, status, message):
    found, _, err = cli("stack", *arguments.split())
    assert (found, err.count("\n")) == (status, 1)
    assert message in err
    assert len(list(folder.iterdir())) == 3


def test_dither_keeps_an_average_that_lies_between_two_levels(cli, tmp_path):
    for number, level in enumerate((100, 100, 100, 101)):
        labedit.Photo(np.full((64, 64, 3), level, np.uint8)).save(tmp_path / f"frame-{number}.png")
    flags = ["--method", "mean", "--no-align", "--no-match", "--dither"]
    assert cli("stack", tmp_path, "-o", tmp_path / "mean.tif", *flags)[0] == 0
    pixels = labedit.open(tmp_path / "mean.tif").pixels
    assert pixels.dtype == np.uint8
    assert pixels.mean() == pytest.approx(100.25, abs=0.02)


def test_a_lut_of_a_stack_is_refused_for_the_right_reason(cli, tmp_path):
    assert "needs several frames" in cli("lut", "decrowd", "-o", tmp_path / "out.cube")[2]
