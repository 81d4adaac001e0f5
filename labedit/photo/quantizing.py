"""Quantizing: from float Lab to a photo's samples. A render's pixels are rounded here, once.

`levels_from_lab` adds a half, through `tone.encoding_table` or `profiles.to_levels`, and the integer store truncates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import DTypeLike

from labedit.color.cie import Array, Planes
from labedit.color.gamut import Gamut
from labedit.color.profiles import SRGB, MatrixProfile, Profile, channel_views, normalize_samples, to_levels
from labedit.files.bands import map_bands

_UNCHANGED = 2e-4  # in Lab: above float32's rounding, below a 16-bit level
_GREY = 0.01  # the largest a or b that counts as none


@dataclass(frozen=True)
class Quantizer:
    """Turns new Lab and the source's samples into new samples. For grey: one plane, and where there is colour."""

    source_profile: Profile
    source_dtype: np.dtype
    profile: Profile
    dtype: np.dtype
    gamut: Gamut
    ceiling: float
    is_grey: bool

    def __call__(self, planes: Planes) -> Planes:
        lab, samples = planes[:3], planes[3:]
        levels = self.profile.levels_from_lab(lab, self.dtype, self.gamut, self.ceiling)
        # Where float32 Lab cannot hold every level, pixels that were left alone are copied instead.
        if self.profile is self.source_profile and not self.profile.round_trips(self.dtype):
            before = self.source_profile.lab_from_samples(samples, self.source_dtype)
            is_kept = _max_abs(list(map(np.subtract, lab, before))) < _UNCHANGED
            if self.dtype != self.source_dtype:
                samples = to_levels(normalize_samples(samples, self.source_dtype), self.dtype)
            levels = [np.where(is_kept, *pair) for pair in zip(samples, levels, strict=True)]
        return [levels[1], _max_abs(lab[1:]) > _GREY] if self.is_grey else levels

    def to_light(self, planes: Planes) -> Planes:
        """Do the first half of the work, and give linear light, which can be resampled before `from_light`."""
        if isinstance(self.profile, MatrixProfile):
            light = self.profile.light_from_lab(planes[:3], self.gamut, self.ceiling)
        else:
            values = replace(self, dtype=np.dtype(np.float32), is_grey=False)(planes)
            light = [
                curve.to_linear(each) for curve, each in zip(self.profile.light_curves, values, strict=True)
            ]
        return [light[1], _max_abs(planes[1:3])] if self.is_grey else light

    def from_light(self, planes: Planes) -> Planes:
        brightest = self.profile.light_of(self.ceiling)
        light = [plane.clip(0, brightest) for plane in ([planes[0]] * 3 if self.is_grey else planes)]
        levels = self.profile.levels_from_light(light, self.dtype)
        return [levels[1], planes[1] > _GREY] if self.is_grey else levels


def write_quantized(
    source: Array,
    source_profile: Profile,
    write: Callable[[Planes, Quantizer], object],
    profile: Profile | None = None,
    dtype: DTypeLike | None = None,
    gamut: Gamut = "fit",
    shape: tuple[int, int] | None = None,
) -> tuple[Array, Profile]:
    """Allocate new pixels like `source`, and have `write` fill them. Grey stays grey if no colour is lost."""
    profile, dtype, shape = (
        profile or source_profile,
        np.dtype(dtype or source.dtype),
        shape or source.shape[:2],
    )
    ceiling = max(1.0, float(source.max())) if dtype.kind == source.dtype.kind == "f" else 1.0
    if profile.model == "grey" or (source.shape[2] == 1 and profile is source_profile):
        pixels, is_colored = np.empty((*shape, 1), dtype), np.empty(shape, np.uint8)
        quantizer = Quantizer(source_profile, source.dtype, profile, dtype, gamut, ceiling, is_grey=True)
        write([pixels[..., 0], is_colored], quantizer)
        if not is_colored.any():
            return pixels, profile
        profile = SRGB if profile.model == "grey" else profile
    pixels = np.empty((*shape, 3), dtype)
    quantizer = Quantizer(source_profile, source.dtype, profile, dtype, gamut, ceiling, is_grey=False)
    write(channel_views(pixels), quantizer)
    return pixels, profile


def convert_pixels(
    pixels: Array, source_profile: Profile, profile: Profile, dtype: np.dtype, channels: int | None = None
) -> Array:
    """Return the same colours in another profile and sample type."""
    ceiling = max(1.0, float(pixels.max())) if pixels.dtype.kind == dtype.kind == "f" else 1.0
    shape = *pixels.shape[:2], channels or pixels.shape[2]

    def band(rows: slice) -> Array:
        out = np.empty((*pixels[rows].shape[:2], 3), dtype)
        profile.encode(source_profile.decode(pixels[rows]), out, "fit", ceiling)
        return out[..., : shape[2]]

    return map_bands(band, shape, dtype)


def _max_abs(planes: Planes) -> Array:
    return reduce(np.maximum, map(np.abs, planes))
