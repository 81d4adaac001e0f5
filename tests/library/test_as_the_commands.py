"""Whatever a command does, Python does, with the same result."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import labedit
from labedit import Recipe
from labedit.steps import Stack
from tests.analysis.pictures import report
from tests.reference import picture
from tests.stacking.scenes import saved, scene, visited


@pytest.fixture(autouse=True)
def photos(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(picture()).save("a.png")
    Image.fromarray(picture()[::-1]).save("b.png")


def same_pixels(path, photo):
    return np.array_equal(labedit.open(path).pixels, photo.pixels)


@pytest.mark.parametrize("given", ["a.png", Path("a.png"), picture(), Image.fromarray(picture())], ids=type)
def test_inspect(cli, given):
    printed, found = (
        report(cli, "inspect", "a.png", "--at", "70,30,skin"),
        labedit.inspect(given, at=[(70, 30, "skin")]),
    )
    assert found.channels["lab"]["L"] == pytest.approx(printed["channels"]["lab"]["L"], abs=1e-5)
    assert found.samples[0].values["lab"] == pytest.approx(printed["samples"][0]["lab"], abs=1e-5)
    assert (found.samples[0].fault, found.cast.name) == (
        printed["samples"][0]["fault"],
        printed["cast"]["name"],
    )


def test_diff(cli):
    printed = report(cli, "diff", "a.png", "b.png", "--method", "94", "--threshold", 500)
    found = labedit.diff(picture(), "b.png", method="94", threshold=500)
    assert [found.mean, found.p95, found.max] == pytest.approx(
        [printed[key] for key in ("mean", "p95", "max")]
    )
    assert (list(found.max_at), found.passed) == (printed["max_at"], True)


def test_preview(cli):
    cli("preview", "canyon", "a.png", "-o", "sheet.png", "--vary", "strength=1.2,2.5", "--size", 60)
    assert same_pixels(
        "sheet.png", labedit.preview("canyon", picture(), vary=("strength", [1.2, 2.5]), size=60)
    )


def test_lut(cli):
    cli("lut", "color-boost", "-o", "look.cube", "--size", 5)
    table = labedit.lut("color-boost", size=5).table
    assert np.loadtxt("look.cube", skiprows=3) == pytest.approx(table.reshape(-1, 3), abs=1e-6)


def test_split_and_merge(cli):
    rgba = np.dstack([picture(), picture()[..., 1]])
    Image.fromarray(rgba).save("clear.png")
    cli("split", "clear.png", "-o", "parts", "--space", "lch")
    cli("merge", "parts", "-o", "whole.png")
    parts = labedit.split(rgba, space="lch")
    assert list(parts.channels) == ["L", "C", "h", "alpha"]
    assert all(same_pixels(f"parts/clear.lch.{name}.png", grey) for name, grey in parts.channels.items())
    assert same_pixels("whole.png", labedit.merge(parts))
    assert same_pixels("whole.png", labedit.merge(list(parts.channels.values())[:3], space="lch"))
    assert np.array_equal(labedit.merge(parts, depth=8).alpha, rgba[..., 3])


def test_segment(cli):
    printed, found = (
        report(cli, "segment", "a.png", "-o", "regions", "-k", 3),
        labedit.segment(picture(), regions=3),
    )
    assert [each.hex for each in found.regions] == [each["hex"] for each in printed["regions"]]
    assert same_pixels("regions/a.2.png", found.mask(2))


@pytest.mark.slow
def test_calibrate(cli):
    from tests.analysis.test_calibrate import CORNERS, corners, photographed

    printed = report(cli, "calibrate", photographed("chart.png"), *corners(), "-o", "camera.toml")
    found = labedit.calibrate("chart.png", CORNERS.astype(int))
    assert found.recipe == Recipe.load("camera.toml")
    assert found.errors["after"] == pytest.approx(printed["after"], abs=1e-5)


@pytest.mark.slow
def test_colours_and_spectra(cli):
    pytest.importorskip("colour")
    wavelengths = np.arange(400, 701, 10)
    values = 0.2 + (wavelengths - 400) / 600
    np.savetxt("paint.csv", np.column_stack([wavelengths, values]), "%.6f", ",")
    printed = report(cli, "color", "paint.csv", "60,10,20", "--illuminant", "D65")
    found = labedit.compare_colors(labedit.Spectrum(wavelengths, values), (60, 10, 20), illuminant="D65")
    assert found.differences["D65"] == pytest.approx(printed["differences"]["D65"], abs=1e-3)
    alone = labedit.describe_color("paint.csv", illuminant="D65")
    assert alone.values["lab"] == pytest.approx(printed["colors"][0]["lab"], abs=1e-5)


def test_the_list_of_recipes(cli):
    lines = cli("recipes")[1].splitlines()
    assert [line.split()[0] for line in lines] == [each.name for each in labedit.list_recipes()]
    assert all(
        each.recipe.description in line for line, each in zip(lines, labedit.list_recipes(), strict=True)
    )


def test_a_deep_mean_keeps_its_precision_by_every_way(cli, tmp_path):
    (tmp_path / "burst").mkdir()
    saved(frames := visited(scene(), 3), tmp_path / "burst")
    cli("stack", "burst", "-o", "mean.tif", "--method", "mean", "--no-match", "--no-align", "--depth", 16)
    keys = {"method": "mean", "match": False, "align": False}
    for photo in (labedit.stack("burst", **keys, depth=16), Recipe([Stack(**keys)]).apply("burst", depth=16)):
        assert same_pixels("mean.tif", photo)
        assert np.abs(photo.pixels - 257 * np.mean(frames, axis=0)).max() <= 1


def test_a_stacks_doubt_and_progress(cli, tmp_path):
    (tmp_path / "burst").mkdir()
    saved(visited(scene(), 2), tmp_path / "burst")
    said, stages = cli("stack", "burst", "-o", "empty.png", "--doubt-map", "doubt.png")[2], set()
    found = labedit.stack("burst", doubt_map=True, progress=lambda stage, done, total: stages.add(stage))
    assert same_pixels("empty.png", found) and same_pixels("doubt.png", found.doubt_map)
    assert f"{found.doubt:.1%}" in said
    assert {"reading", "combining"} <= stages


@pytest.mark.parametrize(
    ("arguments", "call", "flag", "keyword"),
    [
        ("apply flip-a a.png -o b.png", lambda: labedit.open("a.png").save("b.png"), "--force", "force=True"),
        ("inspect a.png --size 2", lambda: labedit.inspect("a.png", size=2), "--size:", "size:"),
        (
            "diff a.png b.png --on p95",
            lambda: labedit.diff("a.png", "b.png", on="p95"),
            "add --threshold",
            "add threshold",
        ),
        (
            "diff a.png b.png --max-pixels 9",
            lambda: labedit.diff("a.png", "b.png", max_pixels=9),
            "--max-pixels",
            "max_pixels",
        ),
        ("lut canyon -o a.cube", lambda: labedit.lut("canyon"), "--leave-out", "leave_out=True"),
        ("segment a.png -k 0", lambda: labedit.segment("a.png", regions=0), "--regions:", "regions:"),
        ("merge a.png b.png -o c.png", lambda: labedit.merge(["a.png", "b.png"]), "add --space", "add space"),
        (
            "color tan --emission",
            lambda: labedit.describe_color("tan", emission=True),
            "--emission",
            "emission=True",
        ),
    ],
)
def test_an_error_names_the_option_as_its_caller_spells_it(cli, arguments, call, flag, keyword):
    assert flag in cli(*arguments.split())[2]
    with pytest.raises(labedit.LabeditError) as raised:
        call()
    assert keyword in str(raised.value)
    assert "--" not in str(raised.value)


def test_a_failed_result_names_the_keyword_too(cli):
    assert labedit.batch("flip-a", "a.png", "b.png")[0].error.endswith("use force=True to replace it")
    assert "--force" in json.loads(cli("apply", "flip-a", "a.png", "-o", "b.png", "--json")[1])["error"]


@pytest.mark.parametrize(
    "at", [np.array([8, 0]), np.array([[8, 0]]), (np.int64(8), np.int64(0)), (8, "0%"), ["8,0"], "8,0"]
)
def test_inspect_takes_a_point_however_it_is_held(at):
    assert [(each.x, each.y) for each in labedit.inspect(picture(), at=at).samples] == [(8, 0)]


@pytest.mark.parametrize("at", [(0.5, 0.5), 8, [8]])
def test_inspect_refuses_what_is_no_point(at):
    with pytest.raises(labedit.RecipeError, match="write X,Y in whole pixels"):
        labedit.inspect(picture(), at=at)


def test_preview_takes_arrays_for_values_and_places():
    arrays, lists = (
        labedit.preview(
            "canyon", picture(), vary=("strength", kind([1.5, 2.0])), zoom=kind([0.2, 0.7]), size=60
        )
        for kind in (np.array, list)
    )
    assert np.array_equal(arrays.pixels, lists.pixels)


@pytest.mark.parametrize("vary", [("strength", 2), ["strength"], ("strength", "12"), 2])
def test_preview_says_how_to_list_values(vary):
    with pytest.raises(labedit.RecipeError, match=r"^vary: give a parameter's name"):
        labedit.preview("canyon", picture(), vary=vary)


def test_preview_names_a_wrong_mask_once():
    with pytest.raises(labedit.RecipeError, match=r"^mask: radial: must be"):
        labedit.preview(None, picture(), mask="radial=0.5")
