"""Making a picture from a decoder's samples: upright, finite, with straight alpha apart, and with a profile."""

from functools import reduce
from pathlib import Path

import numpy as np

from labedit.color import cicp, icc
from labedit.color.cie import Array
from labedit.color.profiles import LAB, SRGB, Profile, max_value_of
from labedit.errors import InputError
from labedit.files import vips
from labedit.files.bands import band_slices, convert_depth, map_bands
from labedit.files.metadata import geometry
from labedit.files.metadata.attached import Attached, GainMap
from labedit.files.orientation import compose
from labedit.files.source import Decoded, upright_size
from labedit.photo.downsampling import thumbnail
from labedit.photo.raster import Raster
from labedit.photo.separation import black_only

_BRIGHTEST = 65504.0  # of half floats; far greater values overflow on their way to Lab
_GLINT_SHARE = 0.001  # of an HDR picture's pixels: the brightest, which may clip


def from_decoded(decoded: Decoded, sources: tuple[Path, ...]) -> Raster:
    tags = (decoded.icc and cicp.cicp_from_icc(decoded.icc)) or decoded.cicp
    if decoded.deferred and (decoded.gain_map or decoded.orientation != 1 or (tags and tags.hdr)):
        decoded.samples, decoded.deferred = decoded.deferred.decode(decoded.notices), None
    gain_map = GainMap(decoded.gain_map, thumbnail(decoded.samples)) if decoded.gain_map else None
    if decoded.orientation != 1:
        decoded.samples = vips.apply_orientation(decoded.samples, decoded.orientation)
    metadata, notices = decoded.metadata, decoded.notices
    size = decoded.samples.shape[1], decoded.samples.shape[0]
    if (orientation := compose(decoded.applied_orientation, decoded.orientation)) == 1:
        metadata["size"] = size
    else:
        transform = geometry.Transform(upright_size(*size, orientation), size, orientation)
        metadata = geometry.transform_metadata(metadata, transform)
    if gain_map:
        metadata["gain_map"] = Attached(
            gain_map, size, geometry.Transform(size, size, decoded.orientation).matrix
        )
    if decoded.samples.dtype.kind == "f":
        decoded.samples = _make_finite(decoded.samples, notices)
    pixels, alpha = _split_alpha(decoded)
    profile: Profile
    if decoded.model == "cmyk":
        if decoded.icc:
            metadata["black_only"] = Attached((decoded.icc, black_only(pixels)), size, np.eye(3))
        pixels, profile = _from_cmyk(pixels, decoded), SRGB
    elif decoded.model == "lab":
        profile = LAB
    elif tags and tags.hdr:
        pixels, profile = _from_hdr(pixels, tags), tags.profile()
        notices.append(
            f"is HDR ({tags.hdr}), and was converted to standard range with its highlights compressed"
        )
    else:
        profile = _profile(decoded, pixels.shape[2])
    alpha = None if alpha is None else convert_depth(alpha, pixels.dtype)
    return Raster(pixels, profile, alpha, metadata, sources, tuple(dict.fromkeys(notices)))


def _make_finite(samples: Array, notices: list[str]) -> Array:
    if samples.min() >= -_BRIGHTEST and samples.max() <= _BRIGHTEST:  # NaN fails both
        return samples
    notices.append("has values that are infinite, huge or not numbers, which were made white or black")

    def replace_in(rows: slice) -> Array:
        return np.where(np.abs(samples[rows]) <= _BRIGHTEST, samples[rows], samples[rows] > 0)

    return map_bands(replace_in, samples.shape, samples.dtype)


def _split_alpha(decoded: Decoded) -> tuple[Array, Array | None]:
    """Separate the colour channels from alpha, and undo any premultiplication."""
    samples = decoded.samples
    channels = 3 if samples.shape[2] >= 3 else 1
    if decoded.model == "cmyk":
        channels = 4
    pixels = np.ascontiguousarray(samples[..., :channels])
    if samples.shape[2] == channels:
        return pixels, None
    top = max_value_of(samples.dtype)
    alpha = samples[..., channels].clip(0, top)
    if decoded.premultiplied:
        zero = np.array([0, 128 / 255 * top, 128 / 255 * top] if decoded.model == "lab" else 0, np.float32)
        for rows in band_slices(*alpha.shape):
            share = np.where(alpha[rows] > 0, alpha[rows] / np.float32(top), 1)[..., None]
            straight = zero + (pixels[rows] - zero) / share
            pixels[rows] = straight if top == 1 else (straight + 0.5).clip(0, top)
    return pixels, alpha


def _profile(decoded: Decoded, channels: int) -> Profile:
    if not decoded.icc:
        if decoded.cicp and decoded.cicp.is_supported:
            return decoded.cicp.profile()
        if decoded.cicp:
            decoded.notices.append(f"is read as sRGB, since its colour tags are unknown ({decoded.cicp})")
        return decoded.default_profile
    cause = "is not for RGB or grey pictures"
    try:
        if icc.icc_model(decoded.icc) not in ("cmyk", "lab"):
            profile = icc.profile_from_icc(decoded.icc)
            return profile if channels == 1 else icc.profile_for_channels(profile, 3)
    except InputError:
        cause = "is damaged"
    decoded.notices.append(f"is read as {decoded.default_profile.name}, since its embedded profile {cause}")
    return decoded.default_profile


def _from_cmyk(inks: Array, decoded: Decoded) -> Array:
    if inks.dtype.kind == "f":
        inks = convert_depth(inks, np.dtype(np.uint16))
    usable = decoded.icc and icc.icc_tags(decoded.icc) and icc.icc_model(decoded.icc) == "cmyk"
    through = "its own profile" if usable else "a general press profile, for want of its own"
    decoded.notices.append(f"is CMYK, and was converted to sRGB through {through}")
    return vips.srgb_from_cmyk(inks, decoded.icc if usable else None)


def _from_hdr(pixels: Array, tags: cicp.Cicp) -> Array:
    codes = convert_depth(pixels, np.dtype(np.uint16))
    convert = cicp.to_standard_range(tags, brightest=_peak_code(codes))
    return map_bands(lambda rows: convert(codes[rows]), codes.shape, np.uint16)


def _peak_code(codes: Array) -> int:
    """Return the highest 16-bit code, leaving out glints, for whose sake the whole picture would be dimmed."""
    counts = np.zeros(65536, np.int64)
    for rows in band_slices(*codes.shape[:2]):
        counts += np.bincount(reduce(np.maximum, np.moveaxis(codes[rows], 2, 0)).ravel(), minlength=65536)
    return int(np.searchsorted(counts.cumsum(), (1 - _GLINT_SHARE) * counts.sum()))
