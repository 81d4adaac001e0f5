import struct

import imagecodecs
import numpy as np
import pytest

import labedit
from labedit import Photo, kernel
from labedit.color.icc import icc_bytes, profile_from_icc
from labedit.color.profiles import PROPHOTO
from labedit.photo.reading import read
from labedit.photo.writing import to_bytes
from labedit.steps import Stretch


@pytest.fixture(params=["screen", "scanner", "real"])
def icc(request, icc_file, littlecms_lab):
    """A profile with only a table into Lab, bent so that no matrix could stand for it; or a real one."""
    if request.param == "real":
        return icc_bytes(
            read(request.getfixturevalue("shared_data") / "formats/jpeg/lut-icc-srgb-v4.jpg").profile
        )
    nodes = np.indices((17,) * 3).reshape(3, 1, -1).transpose(1, 2, 0) / 16
    bent = nodes + 0.25 * nodes * (1 - nodes) * (np.roll(nodes, 1, axis=2) - nodes)
    lab = littlecms_lab(bent, imagecodecs.cms_profile("srgb"))
    grid = np.round((lab + np.array([0, 128, 128])) * [652.8, 256, 256]).astype(">u2").tobytes()
    levels = np.linspace(0, 1, 4096)
    curve = np.where(levels < 0.01, levels * 10, levels**0.5) if request.param == "scanner" else levels
    curve, straight = (np.round(each * 65535).astype(">u2").tobytes() for each in (curve, levels))
    head = struct.pack(">4s4x3Bx9i2H", b"mft2", 3, 3, 17, *np.eye(3, dtype=int).ravel() * 65536, 4096, 4096)
    return icc_file({b"A2B0": head + curve * 3 + grid + straight * 3}, b"scnrRGB Lab ")


def encoded(profile, lab, gamut, dtype=np.uint16):
    out = np.empty((*lab[0].shape, 3), dtype)
    profile.encode(lab, out, gamut)
    return out


def test_colours_agree_with_littlecms(icc, noise, littlecms_lab):
    pixels, wide = noise(np.uint8), icc_bytes(PROPHOTO)
    shown = imagecodecs.cms_transform(
        (pixels / 255).astype(np.float32), icc, wide, colorspace="rgb", outcolorspace="rgb", intent=0
    )
    error = np.linalg.norm(
        np.dstack(profile_from_icc(icc).decode(pixels)) - littlecms_lab(shown, wide), axis=2
    )
    assert error.mean() < 0.2 and error.max() < 2.5


@pytest.mark.parametrize("gamut", ["fit", "clip"])
def test_pixels_come_back(icc, noise, gamut):
    profile, pixels = profile_from_icc(icc), noise(np.uint16, size=(100, 100))
    lab = profile.decode(pixels)
    back = encoded(profile, lab, gamut)
    assert (np.abs(back.astype(int) - pixels) <= 2).all(axis=2).mean() > 0.99
    assert np.abs(np.array(profile.decode(back)) - lab).max() < 0.5


def test_greys_stay_neutral_both_ways(icc):
    profile, greys = profile_from_icc(icc), np.arange(256, dtype=np.uint8).repeat(3).reshape(1, 256, 3)
    lab = profile.decode(greys)
    assert not lab[1].any() and not lab[2].any()
    assert np.array_equal(encoded(profile, lab, "fit", np.uint8), greys)


def test_fit_gives_up_chroma_and_keeps_lightness_and_hue(icc):
    profile = profile_from_icc(icc)
    lightness, hue = np.meshgrid(
        np.linspace(20, 85, 14, dtype=np.float32), np.radians(np.arange(0, 360, 5, dtype=np.float32))
    )
    fitted = encoded(profile, [lightness, 140 * np.cos(hue), 140 * np.sin(hue)], "fit")
    shown, a, b = profile.decode(fitted)
    assert np.abs(shown - lightness).max() < 0.5
    assert np.abs(np.angle((a + 1j * b) / np.exp(1j * hue), deg=True)).max() < 1
    assert (
        np.minimum(fitted.min(axis=2), 65535 - fitted.max(axis=2)) < 700
    ).mean() > 0.98  # on the gamut's surface


def test_the_profile_is_written_back_as_it_came(icc, picture):
    profile = profile_from_icc(icc)
    assert read(to_bytes(Photo(picture, profile), "jpg")[0]).profile is profile


@pytest.mark.parametrize("gamut", ["fit", "clip"])
def test_the_kernel_is_within_a_level_of_numpy(icc, gamut, monkeypatch):
    photo = Photo(labedit.open("sample_images/coffee.jpg").pixels[::4, ::4], profile_from_icc(icc))
    recipe = labedit.Recipe([Stretch("ab", 1.3)], gamut=gamut)
    fast = recipe.apply(photo).pixels
    monkeypatch.setattr(kernel, "compiled", None)
    apart = np.abs(recipe.apply(photo).pixels.astype(int) - fast).max(axis=2)
    # Beyond the grid, a colour may have two places, of which clipping shows the difference.
    is_clipped = (fast % 255 == 0).any(axis=2) & (gamut == "clip")
    assert apart[~is_clipped].max() <= 1
    assert (apart > 1).mean() < 0.002


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_kernel_fits_any_colour_where_numpy_does(icc, dtype, monkeypatch):
    """Where a table is steep or two faces meet, several levels of a nearly empty channel are the same colour."""
    profile, top = profile_from_icc(icc), np.iinfo(dtype).max
    lab = list(np.random.default_rng(3).uniform((0, -110, -110), (102, 110, 110), (9, 900, 3)).T.astype("f4"))
    lab[2][
        (lab[0] > 80) & (lab[2] > np.abs(lab[1]))
    ] *= -1  # light yellows end beyond the grid, as clipping does
    fast = encoded(profile, lab, "fit", dtype)
    monkeypatch.setattr(kernel, "compiled", None)
    plain = encoded(profile, lab, "fit", dtype)
    assert (np.abs(fast.astype(int) - plain).max(axis=2) > top / 255).mean() < 0.001
    assert np.abs(np.subtract(profile.decode(fast), profile.decode(plain))).max() < 1.5
