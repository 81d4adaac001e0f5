import hashlib
import struct
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest

from labedit import RecipeError
from labedit.color.cicp import Cicp
from labedit.color.icc import icc_bytes, icc_tags, profile_for_channels, profile_from_icc, standard_match
from labedit.color.profiles import ADOBE, LAB, P3, PROPHOTO, SRGB
from labedit.color.tone import SRGB_CURVE
from labedit.errors import InputError
from labedit.files.profiles import find_profile

# The colorants in HP and Microsoft's "sRGB IEC61966-2.1".
SRGB_COLORANTS = [(0.43607, 0.22249, 0.01392), (0.38515, 0.71687, 0.09708), (0.14307, 0.06061, 0.71410)]


def fixed(*values):
    return b"".join(struct.pack(">i", round(value * 65536)) for value in values)


def table(values):
    return struct.pack(">4s4xI", b"curv", len(values)) + np.round(values * 65535).astype(">u2").tobytes()


def parametric(kind, *values):
    return struct.pack(">4s4xH2x", b"para", kind) + fixed(*values)


def matrix_tags(*curves):
    tags = {
        name + b"XYZ": b"XYZ \0\0\0\0" + fixed(*xyz)
        for name, xyz in zip((b"r", b"g", b"b"), SRGB_COLORANTS, strict=True)
    }
    return tags | {name + b"TRC": curve for name, curve in zip((b"r", b"g", b"b"), curves * 3, strict=False)}


def srgb_light(values):
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


LEVELS = np.linspace(0, 1, 1024)
CURVES = {
    "identity": [b"curv" + bytes(8)],
    "gamma": [struct.pack(">4s4xIH", b"curv", 1, 461)],
    "table": [table(LEVELS**2.6)],
    "short table": [table(np.array([0, 0.1, 0.4, 1]))],
    "three different": [table(LEVELS**2), parametric(0, 2.4), table(LEVELS**1.5)],
    "type 1": [parametric(1, 2.2, 1.1, -0.1)],
    "type 2": [parametric(2, 2.2, 0.98, 0.01, 0.02)],
    "type 3": [parametric(3, 1 / 0.45, 1 / 1.099, 0.099 / 1.099, 1 / 4.5, 0.081)],
    "type 4": [parametric(4, 2.4, 0.94, 0.05, 0.08, 0.04, 0.01, 0.01)],
}


@pytest.mark.parametrize("curves", CURVES.values(), ids=CURVES)
def test_every_kind_of_curve_agrees_with_littlecms(curves, icc_file, littlecms_lab, noise):
    icc, pixels = icc_file(matrix_tags(*curves)), noise(np.uint8)
    lab = np.dstack(profile_from_icc(icc).decode(pixels))
    assert np.abs(lab - littlecms_lab(pixels / 255, icc)).max() < 0.06


@pytest.mark.parametrize("connection", [b"XYZ ", b"Lab "])
def test_grey_profiles_agree_with_littlecms(connection, icc_file, littlecms_lab, noise):
    icc, pixels = icc_file({b"kTRC": table(LEVELS**1.6)}, b"prtrGRAY" + connection), noise(np.uint8, 1)
    profile = profile_from_icc(icc)
    lightness, a, b = profile.decode(pixels)
    assert profile.model == "grey"
    assert np.abs(lightness - littlecms_lab(pixels / 255, icc)[..., 0]).max() < 0.05
    assert not a.any() and not b.any()
    as_rgb = littlecms_lab(pixels.repeat(3, axis=2) / 255, icc_bytes(profile_for_channels(profile, 3)))
    assert np.abs(as_rgb - np.dstack([lightness, a, b])).max() < 0.1


def test_a_table_of_the_srgb_curve_becomes_the_formula_and_keeps_its_bytes(icc_file):
    icc = icc_file(matrix_tags(table(srgb_light(LEVELS))))
    profile = profile_from_icc(icc)
    assert profile.curves == (SRGB_CURVE,) * 3
    assert standard_match(profile) is SRGB
    assert icc_bytes(profile) == icc
    assert profile_from_icc(bytes(bytearray(icc))) is profile
    assert standard_match(profile_from_icc(icc_file(matrix_tags(table(LEVELS**2.2))))) is None


def test_levels_that_a_table_rounds_together_still_come_back(icc_file):
    profile = profile_from_icc(icc_file(matrix_tags(table(np.linspace(0, 1, 256) ** 2.2))))
    greys = np.arange(256, dtype=np.uint8).repeat(3).reshape(1, 256, 3)
    profile.encode(profile.decode(greys), out := np.empty_like(greys))
    assert np.array_equal(out, greys)


@pytest.mark.parametrize("profile", [SRGB, P3, ADOBE, PROPHOTO], ids=lambda profile: profile.name)
def test_littlecms_reads_the_built_in_profiles_as_we_mean_them(profile, littlecms_lab, noise):
    pixels = noise(np.uint16)
    assert (
        np.abs(littlecms_lab(pixels / 65535, icc_bytes(profile)) - np.dstack(profile.decode(pixels))).max()
        < 0.05
    )
    assert profile_from_icc(icc_bytes(profile)) is profile


@pytest.mark.parametrize("maker, known", [("srgb", SRGB), ("adobergb", ADOBE)])
def test_other_makers_versions_are_recognised(maker, known):
    assert standard_match(profile_from_icc(bytes(imagecodecs.cms_profile(maker)))) is known


@pytest.mark.parametrize("profile", [SRGB, P3, ADOBE, Cicp(9, 13).profile(), profile_for_channels(ADOBE, 1)])
def test_a_d65_profile_says_how_it_was_adapted(profile):
    littlecms, ours = (
        icc_tags(bytes(each))[b"chad"] for each in (imagecodecs.cms_profile("srgb"), icc_bytes(profile))
    )
    assert ours[:8] == littlecms[:8]
    assert np.frombuffer(ours[8:], ">i4") == pytest.approx(np.frombuffer(littlecms[8:], ">i4"), abs=2)


def test_a_d50_profile_has_no_adaptation():
    assert b"chad" not in icc_tags(icc_bytes(PROPHOTO)) | icc_tags(icc_bytes(LAB))


@pytest.mark.parametrize(
    "known, digest",
    [
        (SRGB, "08e548d8a49ee309"),
        (P3, "2692a1132d7b37c5"),
        (ADOBE, "5aaaa00f30c2dbb4"),
        (PROPHOTO, "ac44703c8ba0c28d"),
    ],
)
def test_the_profiles_that_earlier_releases_embedded_are_recognised(known, digest):
    """The digests are of what those releases wrote."""
    released = icc_bytes(replace(known, white=None))
    assert hashlib.sha256(released).hexdigest().startswith(digest)
    assert profile_from_icc(released) is known


def test_damage_anywhere_gives_a_profile_or_one_line():
    sound, random = icc_bytes(P3), np.random.default_rng(0)
    for length in range(0, len(sound) - 4, 7):
        with pytest.raises(InputError):
            profile_from_icc(sound[:length])
    for _ in range(300):
        damaged = bytearray(sound)
        damaged[random.integers(128, len(sound))] = random.integers(256)
        try:
            profile = profile_from_icc(bytes(damaged))
        except InputError:
            continue
        assert np.isfinite(profile.decode(np.array([[[0, 128, 255]]], np.uint8))).all()


def test_finding_a_profile(tmp_path, icc_file):
    assert [find_profile(name) for name in ("sRGB", "Display P3", "adobe-rgb", "LAB")] == [
        SRGB,
        P3,
        ADOBE,
        LAB,
    ]
    (tmp_path / "mine.icc").write_bytes(icc_bytes(PROPHOTO))
    assert find_profile(tmp_path / "mine.icc") is PROPHOTO
    (tmp_path / "press.icc").write_bytes(icc_file({}, b"prtrCMYKLab "))
    (tmp_path / "text.icc").write_text("hello")
    causes = {
        "adobee": "did you mean 'adobe'",
        "gone.icc": "no such file",
        "press.icc": "CMYK",
        "text.icc": "not an ICC",
    }
    for name, cause in causes.items():
        with pytest.raises(RecipeError, match=cause):
            find_profile(tmp_path / name if "." in name else name)
