"""From Lab to a photo's pixels, a window at a time, rounding once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from labedit.color.cie import Array, Planes
from labedit.color.gamut import Gamut
from labedit.color.profiles import SRGB, Profile, store_unit_planes, unit_planes
from labedit.files.bands import in_bands

LabOf = Callable[[slice, slice, bool], Planes]  # a window's new Lab; then, if asked, its original Lab
OverWindows = Callable[[Callable[[slice, slice], None]], object]  # does some work for each window

_UNCHANGED = 2e-4  # in Lab: above float32's rounding, below a 16-bit level
_GREY = 0.01


class _Coloured(Exception):
    """Colour has been put into a grey photo."""


def stored(
    source: Array,
    own: Profile,
    lab_of: LabOf,
    over_windows: OverWindows,
    profile: Profile | None = None,
    dtype: DTypeLike | None = None,
    gamut: Gamut = "fit",
) -> tuple[Array, Profile]:
    """New pixels in place of `source`, in its own profile and depth unless told. Grey stays grey if it can."""

    def pixels_in(profile: Profile, bands: int) -> tuple[Array, Profile]:
        pixels = np.empty((*source.shape[:2], bands), dtype or source.dtype)
        ceiling = max(1.0, float(source.max())) if pixels.dtype.kind == source.dtype.kind == "f" else 1.0
        # Where float32 Lab cannot hold every level, pixels that were left alone are copied instead.
        copies_unchanged = profile is own and not profile.round_trips(pixels.dtype)

        def work(*window: slice) -> None:
            planes = lab_of(window[0], window[1], copies_unchanged)
            lab, original = planes[:3], planes[3:]
            if bands == 1 and max(np.abs(lab[1]).max(), np.abs(lab[2]).max()) > _GREY:
                raise _Coloured
            out = pixels[window] if bands == 3 else np.empty((*lab[0].shape, 3), pixels.dtype)
            profile.encode(lab, out, gamut, ceiling)
            if original:
                _copy_unchanged(lab, original, source[window], out)
            if bands == 1:
                pixels[window] = out[..., 1:2]

        over_windows(work)
        return pixels, profile

    profile = profile or own
    if profile.model == "grey" or (source.shape[2] == 1 and profile is own):
        try:
            return pixels_in(profile, 1)
        except _Coloured:
            profile = SRGB if profile.model == "grey" else profile
    return pixels_in(profile, 3)


def converted(
    pixels: Array, own: Profile, profile: Profile, dtype: np.dtype, channels: int | None = None
) -> Array:
    """The same colours in another profile and sample type."""
    ceiling = max(1.0, float(pixels.max())) if pixels.dtype.kind == dtype.kind == "f" else 1.0
    shape = *pixels.shape[:2], channels or pixels.shape[2]

    def band(rows: slice) -> Array:
        out = np.empty((*pixels[rows].shape[:2], 3), dtype)
        profile.encode(own.decode(np.ascontiguousarray(pixels[rows])), out, "fit", ceiling)
        return out[..., : shape[2]]

    return in_bands(band, shape, dtype)


def _copy_unchanged(lab: Planes, original: Planes, source: Array, out: Array) -> None:
    unchanged = np.abs(lab[0] - original[0]) < _UNCHANGED
    for after, before in zip(lab[1:], original[1:], strict=True):
        unchanged &= np.abs(after - before) < _UNCHANGED
    if not unchanged.any():
        return
    if source.dtype != out.dtype:
        planes, source = unit_planes(source), np.empty_like(out)
        store_unit_planes(planes, source)
    np.copyto(out, source, where=unchanged[..., None])
