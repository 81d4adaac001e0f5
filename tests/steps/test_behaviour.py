"""What steps are for, beyond their formulas."""

import numpy as np
import pytest

from labedit import InputError, Photo, Recipe, convert
from labedit.color.curves import curve_through
from labedit.color.profiles import ADOBE, PROPHOTO, SRGB
from labedit.engine import scene, tiling
from labedit.steps import Blur, Curve, Equalize, Mix, Negate, RemoveCast, ShadowsHighlights, Sharpen, Stretch
from labedit.threads import limit_threads
from tests.reference import blur, lab_from_srgb, picture, srgb_from_lab, worst_level


def every_color():
    return np.arange(2**24, dtype="<u4").view(np.uint8).reshape(4096, 4096, 4)[..., :3]


def grey_ramp(dtype):
    return np.tile(np.linspace(0, np.iinfo(dtype).max, 1024).astype(dtype)[None, :, None], (8, 1, 3))


@pytest.mark.parametrize(
    ("profile", "gamut"), [(SRGB, "fit"), (SRGB, "clip"), pytest.param(ADOBE, "fit", marks=pytest.mark.slow)]
)
def test_all_8_bit_colours_survive_negating_twice(profile, gamut):
    photo = Photo(np.ascontiguousarray(every_color()), profile)
    assert np.array_equal(Recipe([Negate("ab"), Negate("ab")], gamut=gamut).apply(photo).pixels, photo.pixels)


@pytest.mark.parametrize("profile", [SRGB, ADOBE, PROPHOTO])
def test_16_bit_colours_survive_negating_twice(profile):
    pixels = np.random.default_rng(1).integers(0, 65536, (200, 200, 3), np.uint16)
    pixels[:100, :, 0] //= 2000  # the darkest levels of one channel are the hardest to keep
    assert np.array_equal(Recipe([Negate("ab"), Negate("ab")]).apply(Photo(pixels, profile)).pixels, pixels)


@pytest.mark.parametrize("profile", [SRGB, ADOBE, PROPHOTO])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("gain", [100, -7, "auto"])
def test_grey_stays_exactly_grey_under_any_stretch(profile, dtype, gain):
    steps = [Stretch("ab", gain), Stretch("ab", gain), Stretch("L", 0.9)]
    assert np.ptp(Recipe(steps).apply(Photo(grey_ramp(dtype), profile)).pixels, axis=2).max() == 0


def test_values_are_not_clipped_between_steps():
    steps = [Stretch("Lab", 8), Negate("rgb"), Negate("rgb"), Stretch("Lab", 1 / 8)]
    assert np.abs(Recipe(steps).apply(picture()).astype(int) - picture()).max() <= 1


def test_curves_never_overshoot_and_are_flat_beyond_their_ends():
    random = np.random.default_rng(2)
    for _ in range(50):
        x, y = np.sort(random.choice(100, 6, replace=False)), random.uniform(0, 100, 6)
        curve = curve_through(np.column_stack([x, y]))
        assert curve(np.array([-50.0, *x, 150])) == pytest.approx([y[0], *y, y[-1]], abs=0.02)
        for n in range(5):
            between = curve(np.linspace(x[n], x[n + 1], 50))
            assert min(y[n : n + 2]) - 0.02 <= between.min() <= between.max() <= max(y[n : n + 2]) + 0.02


@pytest.mark.parametrize("seed", range(4))
def test_tile_size_and_threads_never_show(seed, monkeypatch):
    random = np.random.default_rng(seed)
    monkeypatch.setattr(scene, "SAMPLE_PIXELS", 2000)
    steps = [
        Blur("ab", 1.5),
        Stretch("L"),
        Sharpen(radius=2, mask={"channel": "a", "blur": 1, "on": "output"}),
        Blur("b", 17),
        Equalize("L", opacity=0.2),
    ]
    recipe = Recipe([steps[n] for n in random.permutation(5)])
    whole = recipe.apply(picture() / 255)
    monkeypatch.setattr(tiling, "TILE_SHAPE", tuple(random.integers(1, 60, 2)))
    with limit_threads(int(random.integers(1, 5))):
        assert np.abs(recipe.apply(picture() / 255) - whole).max() < 0.05 / 255


@pytest.mark.parametrize("radius", [16.1, 30, 90])
def test_a_wide_blur_is_true_on_stripes_and_edges_after_a_curve(radius):
    pixels = np.zeros((203, 331, 3), np.uint8)
    pixels[:100, ::3] = pixels[100:, 165:] = pixels[::5, :40] = 255
    lab = lab_from_srgb(pixels / 255)
    lab[..., 0] = blur(100 - lab[..., 0], radius)
    assert worst_level(Recipe([Curve("L", [[0, 100], [100, 0]]), Blur("L", radius)]).apply(pixels), lab) <= 1


@pytest.mark.parametrize(
    "step", [Blur("Lab", 3), Blur("rgb", 20), Blur("ab", 3, edges=50), Sharpen(radius=3)]
)
def test_nothing_bleeds_from_transparent_pixels(step):
    pixels = np.full((60, 90, 4), (200, 60, 40, 255), np.uint8)
    pixels[:, 45:] = (0, 255, 0, 0)
    result = Recipe([step]).apply(pixels)
    assert np.array_equal(result[:, :45], pixels[:, :45])
    assert np.array_equal(result[..., 3], pixels[..., 3])


def test_a_grey_picture_stays_grey_unless_coloured():
    grey = picture()[..., 1]
    assert Recipe([Stretch("Lab", 1.2), Negate("rgb")]).apply(grey).shape == grey.shape
    warm = Recipe([Mix("b", offset=10, mask={"rectangle": [0.9, 0.4, 1, 0.6]})]).apply(grey)
    assert warm.shape == (*grey.shape, 3)
    assert np.array_equal(warm[:, :100, 0], grey[:, :100])


def test_float_highlights_above_white_are_kept():
    bright = np.array([[[3.0, 2.5, 2.0], [0.2, 0.3, 0.4]]], np.float32)
    expected = srgb_from_lab(lab_from_srgb(bright.astype(float)) * [1, 0.5, 0.5])
    assert Recipe([Stretch("ab", 0.5)]).apply(bright) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("light", [(1, 0.93, 0.8), (0.88, 1, 0.88), (0.88, 0.94, 1)])
def test_an_unknown_cast_is_found_and_removed(light):
    colors = np.random.default_rng(3).uniform(0.1, 0.9, (180, 151, 3))
    scene = np.concatenate([np.tile(np.linspace(0.25, 0.9, 151)[None, :, None], (60, 1, 3)), colors])
    tinted = (scene**2.2 * light) ** (1 / 2.2)
    before, after = (
        np.abs(convert(each[:60], "srgb", "lab")[..., 1:]).mean()
        for each in (tinted, Recipe([RemoveCast()]).apply(tinted))
    )
    assert after < 0.4 * before


def test_a_picture_without_greys_is_left_alone():
    colors = np.repeat([[[200, 90, 30], [110, 160, 220], [87, 130, 50]]], 40, axis=1).astype(np.uint8)
    assert np.abs(Recipe([RemoveCast()]).apply(colors).astype(int) - colors).max() <= 1


def test_opening_shadows_leaves_no_halo():
    pixels = np.full((40, 600, 3), 0.15)
    pixels[:, 300:] = 0.85
    row = convert(Recipe([ShadowsHighlights(0.6, 0.6, radius=20)]).apply(pixels), "srgb", "lab")[0, :, 0]
    assert row[0] > 15.3 + 5
    assert max(np.ptp(row[:300]), np.ptp(row[300:])) < 1  # too little to see


def test_an_empty_region_is_an_error():
    with pytest.raises(InputError, match=r"step 1 \(equalize\): region: selects nothing"):
        Recipe([Equalize("L", region="foliage")]).apply(grey_ramp(np.uint8))


def test_a_cast_sampled_all_along_a_grey_wedge_is_followed():
    wedge = np.stack([np.arange(14, 91, 4), np.linspace(-6, 6, 20), np.zeros(20)], axis=-1)
    result = Recipe([RemoveCast([{"color": color} for color in wedge])]).apply(
        convert([wedge], "lab", "srgb")
    )
    assert np.abs(convert(result, "srgb", "lab")[..., 1]).max() < 0.5
