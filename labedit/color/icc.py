"""ICC profiles (ICC.1:2010) to Profiles and back. Those built on look-up tables are left to LittleCMS."""

import struct
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from labedit.color import cie
from labedit.color.cie import Array
from labedit.color.icc_writer import write_icc
from labedit.color.profiles import LAB, NAMED_PROFILES, SRGB, MatrixProfile, Profile
from labedit.color.tone import LINEAR, SRGB_CURVE, PowerCurve, TableCurve, ToneCurve
from labedit.errors import InputError

_MODELS = {b"RGB ": "rgb", b"GRAY": "grey", b"CMYK": "cmyk", b"Lab ": "lab"}
_BUILT_IN_RGB = [each for each in NAMED_PROFILES.values() if isinstance(each, MatrixProfile)]
_LEVELS = np.linspace(0, 1, 4096)


def icc_model(data: bytes) -> str | None:
    """Return which channels a profile describes: "rgb", "grey", "cmyk" or "lab"."""
    return _MODELS.get(data[16:20]) if data[36:40] == b"acsp" else None


@lru_cache(maxsize=32)
def profile_from_icc(data: bytes) -> Profile:
    """Return the Profile that `data` describes. Equal bytes give the same object, and so share its tables."""
    model = icc_model(data)
    if model is None or data[12:16] in (b"link", b"nmcl"):
        raise InputError("not an ICC profile for RGB, grey or Lab pictures")
    if model == "cmyk":
        raise InputError(
            "a CMYK profile, which only a JPEG or TIFF file can be given; here, choose RGB, grey or Lab"
        )
    if model == "lab":
        return LAB
    if known := _built_in_by_bytes().get(data):
        return known
    try:
        return _parse(data, model)
    except (struct.error, KeyError, IndexError, ValueError, ZeroDivisionError):
        raise InputError("the ICC profile is damaged") from None


@cache
def _built_in_by_bytes() -> dict[bytes, Profile]:
    """Return the built-in RGB profiles by their files. Earlier releases wrote those without the `chad` tag."""
    return {write_icc(form): each for each in _BUILT_IN_RGB for form in (each, replace(each, white=None))}


def icc_name(data: bytes) -> str:
    return _read_text(icc_tags(data).get(b"desc", b"")) or "unnamed profile"


def icc_bytes(profile: Profile) -> bytes:
    """Return the profile as an ICC file: the very bytes it was read from, if it was."""
    return profile.icc or write_icc(profile)


@lru_cache(maxsize=32)
def profile_for_channels(profile: Profile, channels: int) -> Profile:
    """Return the profile to embed beside 1 or 3 channels, since a file's profile must be of the file's own kind."""
    if not isinstance(profile, MatrixProfile) or (profile.model == "grey") == (channels == 1):
        return profile
    if channels == 1:
        return replace(_grey_profile(f"{profile.name} grey", profile.curves[1], None), white=profile.white)
    if profile.curves[1] is SRGB_CURVE:
        return SRGB
    return replace(profile, name=f"{profile.name} RGB", model="rgb", icc=None)


@lru_cache(maxsize=32)
def standard_match(profile: Profile) -> Profile | None:
    """Return the built-in RGB profile that gives the same colours, as the many makers' versions of sRGB do."""
    for known in _BUILT_IN_RGB:
        if isinstance(profile, MatrixProfile) and np.allclose(profile.to_ratios, known.to_ratios, atol=2e-3):
            wanted = known.curves[1].to_linear(_LEVELS)
            if all(np.allclose(curve.to_linear(_LEVELS), wanted, atol=5e-4) for curve in profile.curves):
                return known
    return None


def icc_tags(data: bytes) -> dict[bytes, bytes]:
    """Return the profile's tags by signature; none if any is cut short."""
    count = int.from_bytes(data[128:132])
    if count > 200 or len(data) < 132 + 12 * count:
        return {}
    entries = list(struct.iter_unpack(">4sII", data[132 : 132 + 12 * count]))
    if any(start + size > len(data) + 3 for _, start, size in entries):
        return {}
    return {tag: data[start : start + size] for tag, start, size in entries}


def _parse(data: bytes, model: str) -> Profile:
    tags, name = icc_tags(data), icc_name(data)
    if b"A2B0" in tags or b"A2B1" in tags:
        from labedit.color import lut_profiles

        if model == "grey":
            return _grey_profile(name, _table_curve(lut_profiles.grey_response(data, _LEVELS)), data)
        return lut_profiles.lut_profile(name, data)
    if model == "grey":
        curve = _read_curve(tags[b"kTRC"])
        if data[20:24] == b"Lab ":  # the curve gives lightness, not luminance
            curve = _table_curve(cie.lab_f_inverse((curve.to_linear(_LEVELS) * 100 + 16) / 116))
        return _grey_profile(name, curve, data)
    matrix = np.array([_read_fixed(tags[color + b"XYZ"], 8, 3) for color in (b"r", b"g", b"b")]).T
    if abs(np.linalg.det(matrix)) < 1e-4 or matrix.sum(axis=1).min() <= 0:
        raise ValueError("the primaries span no colours")
    red, green, blue = (_read_curve(tags[color + b"TRC"]) for color in (b"r", b"g", b"b"))
    return MatrixProfile(name=name, icc=data, matrix=matrix, curves=(red, green, blue))


def _grey_profile(name: str, curve: ToneCurve, data: bytes | None) -> MatrixProfile:
    return MatrixProfile(name=name, icc=data, model="grey", matrix=SRGB.matrix, curves=(curve,) * 3)


def _read_fixed(tag: bytes, start: int, count: int) -> list[float]:
    return [value / 65536 for value in struct.unpack_from(f">{count}i", tag, start)]


def _read_text(tag: bytes) -> str:
    text = ""
    if tag[:4] == b"desc":
        text = tag[12:].partition(b"\0")[0].decode("latin-1")
    elif tag[:4] == b"mluc" and len(tag) >= 28:
        size, start = struct.unpack_from(">II", tag, 20)
        text = tag[start : start + size].decode("utf-16-be", "replace")
    return "".join(filter(str.isprintable, text)).strip()


@lru_cache(maxsize=8)  # so that three equal curves are one object
def _read_curve(tag: bytes) -> ToneCurve:
    if tag[:4] == b"para":
        (kind,) = struct.unpack_from(">H", tag, 8)
        return _parametric_curve(kind, _read_fixed(tag, 12, (1, 3, 4, 5, 7)[kind]))
    if tag[:4] != b"curv":
        raise ValueError("not a curve")
    table = np.frombuffer(tag, ">u2", struct.unpack_from(">I", tag, 8)[0], 12)
    if len(table) > 1:
        return _table_curve(table / 65535)
    return _parametric_curve(0, [int(table[0]) / 256]) if len(table) else LINEAR


def _parametric_curve(kind: int, values: list[float]) -> ToneCurve:
    gamma, scale, offset, slope, knee, lift, toe_lift = values + [1.0, 1, 0, 0, 0, 0, 0][len(values) :]
    if gamma <= 0 or scale <= 0:
        raise ValueError("the curve does not rise")
    if kind in (1, 2):
        lift = toe_lift = slope
        slope, knee = 0, -offset / scale
    if (scale, offset, knee, lift) == (1, 0, 0, 0):
        return PowerCurve(gamma)
    power = np.maximum(_LEVELS * scale + offset, 0) ** gamma + lift
    curve = _table_curve(np.where(knee > _LEVELS, _LEVELS * slope + toe_lift, power))
    if curve is not SRGB_CURVE and slope > 0 and knee > 0 and offset >= 0 and lift == toe_lift == 0:
        return PowerCurve(gamma, scale, offset, slope, knee)
    return curve


def _table_curve(table: Array) -> ToneCurve:
    """Return the curve through `table`: a formula if it is straight, or sRGB's within a fifth of an 8-bit level."""
    if table[-1] <= table[0]:
        raise ValueError("the curve does not rise")
    levels = np.linspace(0, 1, len(table))
    if len(table) >= 256 and np.abs(SRGB_CURVE.from_linear(table) - levels).max() < 0.2 / 255:
        return SRGB_CURVE
    if np.abs(table - levels).max() < 1e-5:
        return LINEAR
    # Rounding leaves runs of equal entries, which no inverse could tell apart: draw a slope through each.
    rising, firsts = np.unique(np.maximum.accumulate(table), return_index=True)
    return TableCurve(np.interp(levels, [*levels[firsts[:-1]], 1], rising))
