"""Lab against outside references, the C kernel against NumPy, and the gamut modes."""

import warnings

import imagecodecs
import numpy as np
import pytest

from labedit import convert, kernel
from labedit.color import cie
from labedit.color.profiles import ADOBE, NAMED_PROFILES, P3, PROPHOTO, SRGB

COLORS = np.random.default_rng(0).integers(0, 256, (100, 200, 3), np.uint8)
COLORS[0, :8] = 255 * np.array(list(np.ndindex(2, 2, 2)))


def encoded(profile, lab, gamut, dtype=np.uint16):
    out = np.empty((*lab.shape[:2], 3), dtype)
    profile.encode([np.ascontiguousarray(lab[..., n], np.float32) for n in range(3)], out, gamut)
    return out


def fitted(profile, lch):
    return np.dstack(profile.decode(encoded(profile, convert(lch, "lch", "lab"), "fit")))


@pytest.fixture(params=["kernel", "numpy"])
def either_path(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(kernel, "compiled", None)
    elif not kernel.compiled:
        pytest.skip("the C kernel is not built")


def test_published_values():
    lab = convert(np.array([[255, 0, 0], [0, 0, 255], [110, 160, 220]]) / 255, "srgb", "lab")
    assert lab == pytest.approx(
        np.array([[54.29, 80.81, 69.89], [29.6, 68.3, -112.0], [64.2, -4.6, -36.2]]), abs=0.05
    )


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("srgb", "sRGB"), ("p3", "Display P3"), ("adobe", "Adobe RGB (1998)"), ("prophoto", "ProPhoto RGB")],
)
def test_agrees_with_colour_science(ours, theirs, either_path):
    with warnings.catch_warnings(action="ignore"):
        colour = pytest.importorskip("colour")
    space = colour.RGB_COLOURSPACES[theirs].copy()
    space.use_derived_transformation_matrices(True)
    white = colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"]["ICC D50"]
    pixels = COLORS.clip(8) if ours == "prophoto" else COLORS  # its ICC profile leaves out the standard's toe
    xyz = colour.RGB_to_XYZ(pixels / 255, space, white, "Bradford", apply_cctf_decoding=True)
    assert np.abs(np.dstack(NAMED_PROFILES[ours].decode(pixels)) - colour.XYZ_to_Lab(xyz, white)).max() < 0.05


def test_agrees_with_littlecms(either_path):
    profiles = imagecodecs.cms_profile("srgb"), imagecodecs.cms_profile("lab4")
    lab = imagecodecs.cms_transform(
        COLORS / 255, *profiles, colorspace="rgb", outcolorspace="lab", outdtype="f8", intent=1
    )
    assert np.abs(np.dstack(SRGB.decode(COLORS)) - lab).max() < 0.05


@pytest.mark.parametrize("profile", [SRGB, P3, ADOBE, PROPHOTO])
def test_grey_is_exactly_neutral(profile, either_path):
    greys = np.repeat(np.arange(65536, dtype=np.uint16).reshape(256, 256, 1), 3, axis=2)
    lightness, a, b = profile.decode(greys)
    assert not a.any()
    assert not b.any()
    assert (lightness[0, 0], lightness[-1, -1]) == pytest.approx((0, 100), abs=1e-4)


@pytest.mark.skipif(not kernel.compiled, reason="the C kernel is not built")
@pytest.mark.parametrize("profile", [SRGB, ADOBE, PROPHOTO])
@pytest.mark.parametrize("gamut", ["fit", "clip"])
def test_the_kernel_equals_numpy(profile, gamut, monkeypatch):
    lab = np.random.default_rng(1).uniform((-5, -130, -130), (110, 130, 130), (30, 1100, 3))
    deep = COLORS.astype(np.uint16) * 250

    def results():
        return (
            np.array(profile.decode(deep)),
            encoded(profile, lab, gamut, np.uint8),
            encoded(profile, lab, gamut),
        )

    fast = results()
    monkeypatch.setattr(kernel, "compiled", None)
    plain = results()
    assert np.abs(fast[0] - plain[0]).max() < 2e-4
    assert np.abs(fast[1].astype(int) - plain[1]).max() <= 1
    assert np.abs(np.array(profile.decode(fast[2])) - profile.decode(plain[2])).max() < 0.02


def test_colours_inside_the_gamut_are_untouched(either_path):
    lab = np.dstack(SRGB.decode(COLORS))
    for gamut in ("fit", "clip"):
        assert np.array_equal(encoded(SRGB, lab, gamut, np.uint8), COLORS)


def test_clip_clips_each_channel(either_path):
    lab = convert([[[1.3, 0.5, -0.2]]], "srgb", "lab")
    assert encoded(SRGB, lab, "clip", np.uint8).tolist() in ([[[255, 127, 0]]], [[[255, 128, 0]]])


@pytest.mark.parametrize("profile", [SRGB, ADOBE])
def test_fit_keeps_lightness_and_hue_and_stops_at_the_boundary(profile, either_path):
    lch = np.random.default_rng(2).uniform((5, 160, 0), (97, 250, 360), (50, 200, 3))
    result = convert(fitted(profile, lch), "lab", "lch")
    light_yellow = (lch[..., 0] > 80) & (np.abs(lch[..., 2] - 98) < 35)
    assert np.abs(result[..., 0] - lch[..., 0])[~light_yellow].max() < 0.05
    assert np.abs((result[..., 2] - lch[..., 2] + 180) % 360 - 180)[~light_yellow].max() < 0.2
    beyond = np.array(profile.from_lab(cie.from_polar([lch[..., 0], result[..., 1] + 1, lch[..., 2]])))
    assert ((beyond.min(axis=0) < 0) | (beyond.max(axis=0) > 1))[~light_yellow].all()


@pytest.mark.parametrize("chroma", [40, 70, 100])
def test_fit_makes_no_band_even_in_light_yellows(chroma, either_path):
    lightness, hue = np.meshgrid(np.arange(3, 98, 0.1), np.arange(0, 360, 0.5))
    lab = fitted(SRGB, np.dstack([lightness, np.full_like(hue, chroma), hue]))
    # Plain chroma reduction jumps by up to 50 here.
    assert np.linalg.norm(np.diff(lab, axis=1), axis=2).max() < 5
    assert np.linalg.norm(np.diff(lab, axis=0), axis=2).max() < 9


def test_fit_leaves_white_white_and_black_black(either_path):
    assert encoded(
        SRGB, np.array([[[100, 0, 40], [120, 50, 0], [0, 30, 30], [-9, 0, 0]]]), "fit", np.uint8
    ).tolist() == [[[255] * 3, [255] * 3, [0] * 3, [0] * 3]]


def test_bradford_matches_the_published_d65_to_d50_matrix():
    published = [
        [1.0479, 0.0229, -0.0502],
        [0.0296, 0.9905, -0.0171],
        [-0.0092, 0.0151, 0.7517],
    ]  # ICC's sRGB profile
    assert cie.adaptation(cie.white_from_xy(cie.D65_XY), cie.D50) == pytest.approx(
        np.array(published), abs=1e-4
    )


def test_levels_are_never_mistaken_for_shares():
    assert convert(np.uint8([255, 0, 0]), "srgb", "lab") == pytest.approx(convert([1, 0, 0], "srgb", "lab"))
    with pytest.raises(ValueError, match="divide 8-bit levels by 255"):
        convert([255, 0, 0], "srgb", "lab")
