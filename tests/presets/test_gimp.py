import re

import numpy as np
import pytest

from labedit import Photo, Recipe
from labedit.color.profiles import ADOBE
from labedit.errors import RecipeError
from labedit.presets.gimp_tools import Point, smooth_curve
from labedit.steps import Preset
from tests.presets.samples import OLD_CURVES, OLD_LEVELS, colors, written

RGB = colors(256)
REVERSED = "(low-input 0.3) (high-input 0.6) (gamma 0.7) (low-output 0.8) (high-output 0.3)"


def applied(folder, text, rgb=RGB, **values):
    return Recipe.load(written(folder, text), **values).apply(rgb)


def history(*presets):
    forms = (
        f'(GimpLevelsConfig "{name}"\n (time {time})\n (high-output {top}))\n' for name, time, top in presets
    )
    return "# Einstellungen\n\n" + "".join(forms)


# What GIMP 3.0.4 made of the 16-bit sRGB greys 0, 1/15, ... 1, with the same settings in linear light.
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (
            "(low-input 0.1) (high-input 0.8) (gamma 1.4) (low-output 0.05) (high-output 0.9)",
            "0 0 0 0 0 14265 27376 34391 39832 44567 48886 52927 56762 60440 63989 65535",
        ),
        (
            "(curve (curve-type smooth) (points 8 0.05 0.1 0.3 0.2 0.62 0.85 0.95 0.9))",
            "22884 22884 22884 22884 22841 22680 22805 23926 27161 33451 43091 53012 60302 63207 63351 62565",
        ),
        (REVERSED, "65535 " * 7 + "65320 62248 59088 55737 49295 37725 0 0 0"),
        ("(clamp-input yes) " + REVERSED, "59396 " * 9 + "59088 55737 49295 38261 38261 38261 38261"),
    ],
)
@pytest.mark.parametrize("mode", ["(trc linear)", "(linear yes)"])
def test_matches_real_gimp(tmp_path, mode, settings, expected):
    greys = (np.arange(16, dtype=np.uint16) * 4369)[None]
    result = applied(tmp_path, f"# GIMP 'Kurven'-Einstellungen\n{mode}\n(channel value)\n{settings}", greys)
    assert np.abs(result[0] - np.array(expected.split(), int)).max() <= 1


def test_curves_through_points_are_the_samples_that_gimp_saved(shared_data):
    text = "".join(path.read_text() for path in (shared_data / "presets/gimp-curves-2.x").iterdir())
    curves = re.findall(r"\(points \d+ (.*?)\).*?\(samples 256 (.*?)\)", text, re.DOTALL)
    assert len(curves) == 45
    for points, samples in curves:
        curve = smooth_curve([Point(*pair) for pair in np.array(points.split(), float).reshape(-1, 2)])
        drawn = curve.table if curve else np.linspace(0, 1, 256)
        assert drawn == pytest.approx(np.array(samples.split(), float), abs=1e-5)


def test_old_curves_bend_the_colours_and_then_the_value(tmp_path):
    assert applied(tmp_path, OLD_CURVES) == pytest.approx(0.8 * (RGB * [-1, 0.8, 1] + [1, 0.2, 0]), abs=1e-4)


@pytest.mark.parametrize("text", [OLD_LEVELS, OLD_LEVELS.replace(".", ",")])
def test_old_levels_clamp(tmp_path, text):
    expected = 0.8 * np.sqrt(((RGB - [0.2, 0, 0]) / [0.6, 1, 1]).clip(0, 1))
    assert applied(tmp_path, text) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("curve", "x", "y"),
    [
        ("(points 6 0 0 0.2 0.6 1 1) (point-types 3 smooth corner smooth)", [0, 0.2, 1], [0, 0.6, 1]),
        ("(curve-type free) (points 4 0 0 1 1) (samples 3 1 0 0.5)", [0, 0.5, 1], [1, 0, 0.5]),
        ("(n-points 3) (points 6 0.2 0.1 -1.0 -1.0 0.8 0.9) (samples 2 0 1)", [0.2, 0.8], [0.1, 0.9]),
    ],
    ids=["corner", "freehand", "unused points"],
)
def test_kinds_of_curve(tmp_path, curve, x, y):
    result = applied(tmp_path, f"(time 0) (channel green) (curve {curve})")
    assert result[..., 1] == pytest.approx(np.interp(RGB[..., 1], x, y), abs=1e-4)
    assert result[..., ::2] == pytest.approx(RGB[..., ::2], abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "white"),
    [
        ("(trc non-linear)", 0.5),
        ("(linear no)", 0.5),
        ("(trc linear)", 0.5 ** (256 / 563)),
        ("(trc perceptual)", 0.214041 ** (256 / 563)),
        ("(trc linear) (gimp-mode replace) (gimp-opacity 0.5)", 0.75 ** (256 / 563)),
    ],
)
def test_tone_modes_follow_the_photos_profile(tmp_path, settings, white):
    photo = Photo(np.ones((1, 1, 3), np.float32), ADOBE)
    assert applied(tmp_path, f"{settings} (high-output 0.5)", photo).pixels == pytest.approx(white, abs=1e-4)


def test_each_channel_clips_as_in_the_editor(tmp_path):
    assert applied(tmp_path, "(high-input 0.5)", np.uint8([[[200, 60, 20]]])).tolist() == [[[255, 120, 40]]]


@pytest.mark.parametrize(
    ("wanted", "top"), [("newest", 0.4), ("old", 0.2), ("ÉTÉ (#1)", 0.6), ("1", 0.2), (3, 0.6), ("2", 0.8)]
)
def test_choosing_among_several(tmp_path, wanted, top):
    text = history(("old", 5, 0.2), ("new", 9, 0.4), (r"\303\251té (#1)", 0, 0.6), ("2", 0, 0.8))
    assert applied(tmp_path, text, preset=wanted).max() == pytest.approx(top, abs=1e-4)


def test_an_unclear_choice_is_refused(tmp_path):
    path = written(tmp_path, history(("warm", 0, 0.2), ("cool", 0, 0.4)))
    with pytest.raises(RecipeError, match='set preset to one of 1 "warm", 2 "cool"'):
        Preset(path)
    with pytest.raises(RecipeError, match="did you mean 'warm'"):
        Preset(path, "wram")
