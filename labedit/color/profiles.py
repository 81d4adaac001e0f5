"""Profiles: what a picture's numbers mean in D50 Lab."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from labedit.color import cie, kernel
from labedit.color.cie import Array, Chromaticity, Planes
from labedit.color.gamut import Gamut, fit_linear
from labedit.color.tone import SRGB_CURVE, PowerCurve, ToneCurve


def top_of(dtype: np.dtype) -> int:
    """The sample that stands for white, or for opaque."""
    return 1 if dtype.kind == "f" else np.iinfo(dtype).max


def unit_planes(pixels: Array) -> Planes:
    """Three float32 planes running 0 to 1, from (height, width, 1 or 3) pixels at file depth."""
    top = np.float32(top_of(pixels.dtype))
    planes = [np.divide(pixels[..., n], top, dtype=np.float32) for n in range(pixels.shape[-1])]
    return planes * 3 if len(planes) == 1 else planes


def store_unit_planes(planes: Planes, out: Array) -> None:
    """Round planes running 0 to 1 into (height, width, 3) pixels. Float pixels take them as they are."""
    for n, plane in enumerate(planes):
        if out.dtype.kind == "f":
            out[..., n] = plane
        else:
            out[..., n] = np.clip(plane, 0, 1) * np.iinfo(out.dtype).max + 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile(ABC):
    """A way between device values, which run 0 to 1, and Lab."""

    name: str
    icc: bytes | None = field(default=None, repr=False)  # as found in a file; None for the built-in ones
    model: Literal["rgb", "grey", "lab"] = "rgb"  # a grey profile gives all three planes its one curve

    @abstractmethod
    def to_lab(self, device: Planes) -> Planes: ...

    @abstractmethod
    def from_lab(self, lab: Planes) -> Planes:
        """Device values, beyond 0 to 1 for colours outside the gamut where the profile can say so."""

    @property
    def rgb(self) -> "Profile":
        """The profile behind a recipe's `rgb` channels."""
        return SRGB if self.model == "lab" else self

    def decode(self, pixels: Array) -> Planes:
        """Float32 Lab from (height, width, 1 or 3) pixels at file depth."""
        return self.to_lab(unit_planes(pixels))

    def encode(self, lab: Planes, out: Array, gamut: Gamut = "fit", ceiling: float = 1) -> None:
        """Write Lab into (height, width, 3) pixels. Float pixels may go up to `ceiling`, brighter than white."""
        store_unit_planes([np.clip(plane, 0, ceiling) for plane in self.from_lab(lab)], out)

    def round_trips(self, dtype: np.dtype) -> bool:
        """Whether every pixel value is sure to come back from float32 Lab as it was."""
        return False


@dataclass(frozen=True, eq=False, kw_only=True)
class MatrixProfile(Profile):
    """Three tone curves and a matrix, as in sRGB, Display P3, Adobe RGB and ProPhoto."""

    matrix: Array = field(repr=False)  # linear RGB to D50 XYZ
    curves: tuple[ToneCurve, ToneCurve, ToneCurve] = field(repr=False)

    @cached_property
    def to_ratios(self) -> Array:
        """The matrix to XYZ over the white's. Each row sums to 1, whatever rounding the file's had."""
        return self.matrix / self.matrix.sum(axis=1, keepdims=True)

    @cached_property
    def from_ratios(self) -> Array:
        return np.linalg.inv(self.to_ratios)

    def lab_from_linear(self, linear: Planes) -> Planes:
        return cie.lab_from_ratios(cie.mix(self.to_ratios, linear))

    def linear_from_lab(self, lab: Planes) -> Planes:
        return cie.mix(self.from_ratios, cie.ratios_from_lab(lab))

    def to_lab(self, device: Planes) -> Planes:
        return self.lab_from_linear([c.to_linear(p) for c, p in zip(self.curves, device, strict=True)])

    def from_lab(self, lab: Planes) -> Planes:
        return self._device(self.linear_from_lab(lab))

    def decode(self, pixels: Array) -> Planes:
        if kernel.handles(pixels):
            return kernel.decode(pixels, self.curves, self.to_ratios)
        return super().decode(pixels)

    def encode(self, lab: Planes, out: Array, gamut: Gamut = "fit", ceiling: float = 1) -> None:
        if kernel.handles(out):
            return kernel.encode(lab, out, self.curves, self.from_ratios, gamut)
        top = float(self.curves[1].to_linear(np.array(ceiling, float)))
        linear = fit_linear(lab, self.linear_from_lab, top) if gamut == "fit" else self.linear_from_lab(lab)
        store_unit_planes(self._device([np.clip(plane, 0, top) for plane in linear]), out)

    def round_trips(self, dtype: np.dtype) -> bool:
        # Without a straight toe, the darkest levels lie closer together than float32 can tell.
        return dtype == np.uint8 and all(isinstance(c, PowerCurve) and c.knee > 0 for c in self.curves)

    def _device(self, linear: Planes) -> Planes:
        return [curve.from_linear(plane) for curve, plane in zip(self.curves, linear, strict=True)]


@dataclass(frozen=True, eq=False, kw_only=True)
class LabProfile(Profile):
    """Lab itself, in ICC's version 4 encoding: 0 to 1 stands for L 0 to 100, and a and b -128 to 127."""

    def to_lab(self, device: Planes) -> Planes:
        lightness, a, b = device
        return [lightness * 100, (a - 128 / 255) * 255, (b - 128 / 255) * 255]

    def from_lab(self, lab: Planes) -> Planes:
        lightness, a, b = lab
        return [lightness / 100, (a + 128) / 255, (b + 128) / 255]


def from_primaries(
    name: str, primaries: Sequence[Chromaticity], white: Array, curve: ToneCurve
) -> MatrixProfile:
    return MatrixProfile(name=name, matrix=cie.matrix_from_primaries(primaries, white), curves=(curve,) * 3)


_D65 = cie.white_from_xy(cie.D65_XY)
SRGB = from_primaries("sRGB", [(0.64, 0.33), (0.30, 0.60), (0.15, 0.06)], _D65, SRGB_CURVE)
P3 = from_primaries("Display P3", [(0.680, 0.320), (0.265, 0.690), (0.150, 0.060)], _D65, SRGB_CURVE)
ADOBE = from_primaries(
    "Adobe RGB (1998)", [(0.64, 0.33), (0.21, 0.71), (0.15, 0.06)], _D65, PowerCurve(563 / 256)
)
PROPHOTO = from_primaries(
    "ProPhoto RGB", [(0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001)], cie.D50, PowerCurve(1.8)
)
LAB = LabProfile(name="Lab D50", model="lab")

NAMED_PROFILES: dict[str, Profile] = {
    "srgb": SRGB,
    "p3": P3,
    "adobe": ADOBE,
    "prophoto": PROPHOTO,
    "lab": LAB,
}
