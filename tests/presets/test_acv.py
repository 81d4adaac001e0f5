import numpy as np
import pytest

from labedit import Recipe
from labedit.errors import RecipeError
from labedit.steps import Preset
from tests.presets.samples import CURVES, STRAIGHT, acv, colors, ffmpeg, through_curves, written
from tests.reference import lab_from_srgb


@pytest.mark.parametrize("seed", range(10))
def test_random_curves_are_natural_splines(tmp_path, seed):
    random = np.random.default_rng(seed)
    curves = [
        list(
            zip(
                np.sort(random.choice(16, count, replace=False)) * 17,
                random.integers(0, 256, count),
                strict=True,
            )
        )
        for count in random.integers(2, 9, 4)
    ]
    result = Recipe.load(written(tmp_path, acv(curves))).apply(colors())
    assert np.abs(result - through_curves(colors(), curves)).max() < 1 / 255


def test_matches_ffmpeg(tmp_path):
    path = written(tmp_path, acv([*CURVES, STRAIGHT]))
    assert np.abs(Recipe.load(path).apply(colors()) - ffmpeg(colors(), "curves", path)).max() < 0.1 / 255


def test_real_files_match_ffmpeg(shared_data):
    paths = list((shared_data / "presets/acv").iterdir())
    assert paths
    for path in paths:
        assert np.abs(Recipe.load(path).apply(colors()) - ffmpeg(colors(), "curves", path)).max() < 0.1 / 255


@pytest.mark.parametrize(
    ("data", "curves"),
    [
        (acv(CURVES[1::2], 1, 0b1010) + b"Crv \0\4\0\0\0\0", [STRAIGHT, CURVES[1], STRAIGHT, CURVES[3]]),
        (acv(CURVES, 1), CURVES),
        (acv(CURVES[:1]), [CURVES[0], *[STRAIGHT] * 3]),
    ],
    ids=["version 1", "version 1 with a count", "composite only"],
)
def test_other_layouts(tmp_path, data, curves):
    result = Recipe.load(written(tmp_path, data)).apply(colors())
    assert np.abs(result - through_curves(colors(), curves)).max() < 0.1 / 255


@pytest.mark.parametrize("version", [1, 4])
@pytest.mark.parametrize("composite", [STRAIGHT, CURVES[0], CURVES[1]], ids=["none", "another", "the same"])
def test_a_greyscale_curve_acts_on_all_channels(tmp_path, version, composite):
    result = Recipe.load(written(tmp_path, acv([composite, CURVES[1]], version))).apply(colors())
    curves = [STRAIGHT if composite is CURVES[1] else composite, *[CURVES[1]] * 3]
    assert np.abs(result - through_curves(colors(), curves)).max() < 0.1 / 255


def test_a_greyscale_curve_in_lab_acts_on_lightness(tmp_path):
    step = Preset(written(tmp_path, acv([STRAIGHT, [(0, 0), (255, 204)]])), space="lab")
    rgb = np.float32([[[0.6, 0.5, 0.45]]])
    expected = lab_from_srgb(rgb) * [0.8, 1, 1]
    assert lab_from_srgb(Recipe([step]).apply(rgb)) == pytest.approx(expected, abs=0.03)


def test_curves_made_in_lab_mode(tmp_path):
    steeper = [(64, 0), (192, 255)]
    step = Preset(written(tmp_path, acv([STRAIGHT, STRAIGHT, steeper, STRAIGHT])), space="lab")
    rgb = np.float32([[[0.6, 0.5, 0.45]]])
    expected = lab_from_srgb(rgb) * [1, 255 / 128, 1] - [0, 0.5, 0]
    assert lab_from_srgb(Recipe([step]).apply(rgb)) == pytest.approx(expected, abs=0.03)
    with pytest.raises(RecipeError, match="not for Lab"):
        Preset(written(tmp_path, acv(CURVES), "rgb.acv"), space="lab")
