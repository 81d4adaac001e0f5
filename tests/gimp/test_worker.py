"""The worker, without GIMP: through its real pipes, and then its requests one by one."""

import base64
import sys

import numpy as np
import pytest
from PIL import Image
from scipy.interpolate import PchipInterpolator

from labedit import InputError, Photo, Recipe, RecipeError
from labedit.color.icc import icc_bytes
from labedit.color.profiles import ADOBE
from labedit.gimp import curves, settings
from labedit.gimp.installer import worker_command
from labedit.gimp.plugin.client import PluginError, Worker
from labedit.gimp.worker import Requests
from labedit.steps import Blur, Curve, Match
from tests.gimp.real_gimp import SAMPLES

COFFEE = np.asarray(Image.open(SAMPLES / "coffee.jpg"))
CANYON = {"recipe": "canyon", "parameters": ""}
NOTHING = {"curves": {}}


def layout(samples, tone="profile", profile=None):
    icc = profile and base64.b64encode(icc_bytes(profile)).decode()
    return {"name": "one", "shape": samples.shape, "depth": 8 * samples.itemsize, "tone": tone, "icc": icc}


def holding(*layers, **encoding):
    session = Requests()
    for samples in layers:
        session.load(samples.tobytes(), **layout(samples, **encoding))
    return session


def test_a_real_worker_ignores_gimps_python_and_outlives_errors(monkeypatch):
    monkeypatch.setenv("PYTHONHOME", "/gimp/python")
    rgba = np.dstack([COFFEE, COFFEE[..., 0]])
    with Worker(worker_command()) as worker:
        worker.ask("load", size=rgba.nbytes, chunks=[row.tobytes() for row in rgba], **layout(rgba))
        with pytest.raises(PluginError, match="did you mean 'canyon'"):
            worker.ask("apply", look=CANYON | {"recipe": "canyn"})
        assert worker.ask("apply", look=CANYON)[1] == Recipe.load("canyon").apply(rgba).tobytes()


@pytest.mark.parametrize(
    ("script", "complaint"), [("import gone", "No module named 'gone'"), ("print('hello')", "was stopped")]
)
def test_a_worker_that_dies_is_explained(script, complaint):
    with Worker([sys.executable, "-c", script]) as worker, pytest.raises(PluginError, match=complaint):
        worker.ask("load", size=COFFEE.nbytes, chunks=[COFFEE.tobytes()])


@pytest.mark.parametrize(
    ("tone", "profile", "level"),
    [
        ("profile", None, 0.46633),
        ("linear", None, 0.18419),
        ("linear", ADOBE, 0.18419),
        ("srgb", ADOBE, 0.46633),
        ("profile", ADOBE, 0.18419 ** (256 / 563)),
    ],
)
def test_each_tone_curve_puts_middle_grey_in_its_place(tone, profile, level):
    session = holding(np.zeros((2, 2, 3), np.float32), tone=tone, profile=profile)
    _, pixels = session.apply({"curves": {"L": "[[0, 50], [100, 50]]"}})
    assert pixels == pytest.approx(np.full((2, 2, 3), level), abs=1e-4)
    assert session.progress == 1


def test_unusable_layers():
    with pytest.raises(InputError, match=r"layer “one”: holds NaN"):
        holding(np.full((2, 2, 3), np.nan, np.float32))
    tint = {"curves": {"a": "[[-128, 20], [128, 20]]"}}
    for request in (lambda grey: grey.apply(tint), lambda grey: grey.preview(tint, [50, 50])):
        with pytest.raises(InputError, match="greyscale"):
            request(holding(COFFEE[..., :2]))


def test_a_reduced_preview_scales_radii_in_pixels(tmp_path):
    recipe = Recipe([Blur("Lab", radius=12)])
    recipe.save(tmp_path / "soft.toml")
    answer, shown = holding(COFFEE).preview(CANYON | {"recipe": str(tmp_path / "soft.toml")}, [150, 150])
    assert (answer["width"], answer["height"]) == (150, 100)
    wanted = np.asarray(Image.fromarray(recipe.apply(COFFEE)).reduce(4))
    assert np.abs(shown[..., :3].astype(int) - wanted).mean() < 1


@pytest.mark.parametrize(("centre", "left", "top"), [([0.5, 0.25], 250, 60), ([-1, 2], 0, 320)])
@pytest.mark.slow
def test_a_preview_at_full_size_is_part_of_the_result(centre, left, top):
    look = CANYON | {"recipe": "picture-postcard"}  # which measures the whole picture, and blurs
    session = holding(COFFEE)
    _, shown = session.preview(look, [100, 80], centre)
    assert (
        np.abs(shown[..., :3].astype(int) - session.apply(look)[1][top : top + 80, left : left + 100]).max()
        <= 1
    )


def test_a_preview_is_srgb_and_shows_alpha_and_the_selection():
    rgba = np.dstack([COFFEE, COFFEE[..., 2]]).astype(np.uint16) * 257
    session, selection = holding(rgba, profile=ADOBE), np.zeros((400, 600), np.uint8)
    selection[:, 300:] = 255
    session.select(selection.tobytes())
    _, shown = session.preview(CANYON, [600, 400])
    _, original = session.preview(CANYON, [600, 400], original=True)
    photo = Photo(np.ascontiguousarray(rgba[..., :3]), ADOBE, rgba[..., 3])
    before, after = (
        Recipe().apply(each, profile="srgb", depth=8, gamut="clip").pixels
        for each in (photo, Recipe.load("canyon").apply(photo))
    )
    assert np.array_equal(original, np.dstack([before, COFFEE[..., 2]]))
    assert np.array_equal(shown[..., :3], np.hstack([before[:, :300], after[:, 300:]]))


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 900, 2), (900, 1, 4)])
def test_thin_layers_have_previews(shape):
    answer, shown = holding(np.full(shape, 99, np.uint8)).preview(NOTHING, [300, 200])
    assert shown.shape == (answer["height"], answer["width"], 4) and (shown[..., :3] == 99).all()


def test_histograms_count_what_is_selected():
    session = holding(np.array([[[255, 0, 0], [0, 0, 255]]], np.uint8))
    session.select(bytes([255, 0]))
    for axis, red in zip(
        [each["whole"] for each in session.histograms().values()], (54.29, 80.81, 69.89), strict=True
    ):
        (peak,) = np.nonzero(axis["heights"])[0]
        assert np.linspace(axis["low"], axis["high"], len(axis["heights"]))[peak] == pytest.approx(red, abs=1)


def test_the_drawn_curve_is_pchip_and_flat_beyond_its_ends():
    line = curves.curve("a", "[[-100, -128], [0, 10], [20, 60], [90, 128]]")["line"]
    inputs = np.linspace(-128, 128, len(line)).clip(-100, 90)
    assert line == pytest.approx(PchipInterpolator([-100, 0, 20, 90], [-128, 10, 60, 128])(inputs), abs=0.01)


def test_saved_curves_are_a_recipe(tmp_path):
    look = {"curves": {"L": "[[0.0, 0.0], [40.0, 52.5], [100, 100]]", "a": "", "b": ""}}
    path = settings.save(look, str(tmp_path / "mine"))["path"]
    assert Recipe.load(path).steps == (Curve("L", points=[[0, 0], [40, 52.5], [100, 100]]),)
    assert "[[0, 0], [40, 52.5], [100, 100]]" in (tmp_path / "mine.toml").read_text()
    with pytest.raises(RecipeError, match="already exists"):
        settings.save(NOTHING, str(tmp_path / "mine"))
    assert Recipe.load(settings.save(NOTHING, path)["path"]).steps == ()


def test_parameters_become_controls(tmp_path, monkeypatch):
    monkeypatch.setenv("LABEDIT_RECIPES", str(tmp_path))
    (tmp_path / "crowd.toml").write_text('[[step]]\nop = "stack"')
    (tmp_path / "mine.toml").write_text(
        """
        [params]
        gain = { default = 1, min = 0, max = 2 }
        radius = { default = "0.07%", min = "0.01%", max = "1%" }
        on = true
        color = "50, 10, 10"
        free = 3
        [[step]]
        op = "negate"
        channels = "a"
        """
    )
    names = settings.recipes()["names"]
    assert {"mine", "canyon"} <= set(names) and "crowd" not in names
    with pytest.raises(RecipeError, match="Stack Layers"):
        settings.check(CANYON | {"recipe": "crowd"})
    answer = settings.describe("mine", "gain=7; gone=1; on=false;\ncolor = a; b; free=4;")
    assert answer["values"] == {"on": "false", "color": "a; b", "free": "4"}
    assert [(each["kind"], each["value"], each.get("max")) for each in answer["controls"]] == [
        ("slider", 1, 2),
        ("slider", 0.07, 1),
        ("flag", False, None),
        ("text", "a; b", None),
        ("text", "4.0", None),
    ]


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("method", ["median", "variance"])
def test_a_stack_comes_back_as_the_layers_were_with_alpha(channels, method):
    frames = [np.full((40, 60, channels), level, np.float32) for level in (0.1, 0.2, 0.7)]
    for frame in frames * (channels % 2 == 0):
        frame[..., -1] = 1
    answer, pixels = holding(*frames, tone="linear").stack(method=method, align=False, match=False)
    colors = 1 if channels < 3 else 3
    assert (pixels[..., -1] == 1).all()
    assert pixels.shape == (40, 60, colors + 1) and pixels.dtype == np.float32 and pixels.flags.c_contiguous
    assert "used 3 of 3 frames" in answer["notices"][0]
    if method == "median":
        assert pixels[..., :colors] == pytest.approx(frames[1][..., :colors])


def test_preview_thumbnail_reasons_and_apply_measure_once(monkeypatch):
    calls, decide = [], Match.decide
    monkeypatch.setattr(Match, "decide", lambda step, scene: calls.append(step) or decide(step, scene))
    monkeypatch.setattr(Recipe, "load", lambda name: Recipe([Match(reference=SAMPLES / "cat.jpg")]))
    session = holding(COFFEE)
    session.thumbnail("canyon", [90, 90])
    session.preview(CANYON, [150, 150])
    session.preview(CANYON, [150, 150], [0.5, 0.5])
    session.sample(CANYON, [0.5, 0.5])
    assert session.reasons(CANYON)["reasons"]
    session.apply(CANYON)
    assert len(calls) == 1


def test_an_error_names_the_control():
    with pytest.raises(RecipeError, match=r"^To: unknown colour 'bleu'"):
        settings.check({"recipe": "change-color", "parameters": "from=c02020; to=bleu"})


def test_a_radius_says_what_it_is_a_share_of():
    assert settings.describe("denoise-color", "")["controls"][0]["of"] == "% of the longer side"


@pytest.mark.parametrize("blend_if", ["", "L=[10, 20, 90, 100]", "a=[-9, 0, 5, 9]; b=[0, 0, 128, 128]"])
def test_saved_curves_open_as_they_were(blend_if, tmp_path):
    look = {"curves": {"L": "", "a": "[[-90, -128], [90, 128]]", "b": ""}, "blend-if": blend_if}
    read = curves.read_curves(settings.save(look, str(tmp_path / "mine"))["path"])
    again = {"curves": {each: read[f"curve-{each.lower()}"] for each in "Lab"}, "blend-if": read["blend-if"]}
    assert settings.build_recipe(again) == settings.build_recipe(look)


@pytest.mark.parametrize("extra", [{"opacity": 0.5}, {"mask": "skin"}, {"channels": "C"}, {"color": 1}])
def test_a_recipe_that_curves_cannot_hold_whole_is_refused(extra, tmp_path):
    Recipe([Curve(**{"channels": "L", "points": [[0, 5], [100, 90]]} | extra)]).save(tmp_path / "more.toml")
    with pytest.raises(RecipeError, match="open it with Apply Lab Recipe"):
        curves.read_curves(str(tmp_path / "more.toml"))
