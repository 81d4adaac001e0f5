"""Profiles: what a picture's numbers mean in D50 Lab."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from labedit import kernel
from labedit.color import cie, tone
from labedit.color.cie import Array, Chromaticity, Planes
from labedit.color.gamut import Gamut, fit_linear, lightness_of
from labedit.color.tone import LINEAR, SRGB_CURVE, PowerCurve, ToneCurve
from labedit.kernel.arrays import evaluate_into, look_up
from labedit.kernel.tracing import is_traced, multi_operation


def max_value_of(dtype: np.dtype) -> int:
    """Return the sample value that stands for white, or for opaque."""
    return 1 if dtype.kind == "f" else np.iinfo(dtype).max


def channel_views(pixels: Array) -> Planes:
    """Return three planes, without a copy, from (height, width, 1 or 3) pixels."""
    return [pixels[..., n % pixels.shape[-1]] for n in range(3)]


def split_channels(pixels: Array) -> Planes:
    """Return three planes, only to be read. NumPy gets copies, since it is slow to step over the other channels."""
    if kernel.compiled or pixels.dtype.kind == "f" or pixels.shape[2] == 1:
        return channel_views(pixels)
    import cv2

    return cv2.split(pixels)


def normalize_samples(samples: Planes, dtype: np.dtype) -> Planes:
    """Return float32 running 0 to 1, from samples of this type."""
    return [plane / np.float32(max_value_of(dtype)) for plane in samples]


def to_levels(units: Planes, dtype: np.dtype) -> Planes:
    """Invert `normalize_samples`. Integer levels get a half added, since storing rounds them down."""
    max_value = max_value_of(dtype)
    return units if dtype.kind == "f" else [np.clip(plane, 0, 1) * max_value + 0.5 for plane in units]


def normalized_planes(pixels: Array) -> Planes:
    return normalize_samples(channel_views(pixels), pixels.dtype)


def store_normalized(planes: Planes, out: Array) -> None:
    for n, plane in enumerate(to_levels(planes, out.dtype)):
        out[..., n] = plane


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile(ABC):
    """A conversion between device values, which run 0 to 1, and Lab."""

    name: str
    icc: bytes | None = field(default=None, repr=False)  # as found in a file; None for the built-in ones
    model: Literal["rgb", "grey", "lab"] = "rgb"  # a grey profile gives all three planes its one curve

    @abstractmethod
    def to_lab(self, device: Planes) -> Planes: ...

    @abstractmethod
    def from_lab(self, lab: Planes) -> Planes:
        """Return device values, beyond 0 to 1 for colours outside the gamut where the profile can say so."""

    @property
    def rgb(self) -> "Profile":
        """The profile behind a recipe's `rgb` channels."""
        return SRGB if self.model == "lab" else self

    @property
    def light_curves(self) -> tuple[ToneCurve, ...]:
        """The tone curves that make values linear, for averaging. Lab needs none; a LUT profile takes sRGB's."""
        return (LINEAR if self.model == "lab" else SRGB_CURVE,) * 3

    def levels_from_light(self, light: Planes, dtype: np.dtype) -> Planes:
        """Return what to store in samples of this type, for linear values. For integers, those must be in range."""
        if dtype.kind == "f":
            return [curve.from_linear(plane) for curve, plane in zip(self.light_curves, light, strict=True)]
        tables = [tone.encoding_table(curve, max_value_of(dtype)) for curve in self.light_curves]
        roots = zip(tables, map(np.sqrt, light), strict=True)
        if dtype == np.uint8:  # the nearest step is within a fiftieth of a level
            return [look_up(levels.table, root * tone.ENCODING_STEPS + 0.5) for levels, root in roots]
        return [levels(root) for levels, root in roots]

    def light_of(self, value: float) -> float:
        return float(self.light_curves[1].to_linear(np.array(value, float)))

    def lab_from_samples(self, samples: Planes, dtype: np.dtype) -> Planes:
        return self.to_lab(normalize_samples(samples, dtype))

    def levels_from_lab(self, lab: Planes, dtype: np.dtype, gamut: Gamut, ceiling: float = 1) -> Planes:
        """Return what to store in samples of this type. Float ones may go up to `ceiling`, brighter than white."""
        return to_levels([np.clip(plane, 0, ceiling) for plane in self.from_lab(lab)], dtype)

    def decode(self, pixels: Array) -> Planes:
        """Return float32 Lab from (height, width, 1 or 3) pixels at file depth."""
        lab = list(np.empty((3, *pixels.shape[:-1]), np.float32))
        evaluate_into(lab, self.lab_from_samples, channel_views(pixels), pixels.dtype)
        return lab

    def encode(self, lab: Planes, out: Array, gamut: Gamut = "fit", ceiling: float = 1) -> None:
        """Write Lab into (height, width, 3) pixels."""
        evaluate_into(channel_views(out), self.levels_from_lab, lab, out.dtype, gamut, ceiling)

    def round_trips(self, dtype: np.dtype) -> bool:
        """Return whether every pixel value is sure to come back from float32 Lab as it was."""
        return False


@dataclass(frozen=True, eq=False, kw_only=True)
class MatrixProfile(Profile):
    """Three tone curves and a matrix, as in sRGB, Display P3, Adobe RGB and ProPhoto."""

    matrix: Array = field(repr=False)  # linear RGB to D50 XYZ
    curves: tuple[ToneCurve, ToneCurve, ToneCurve] = field(repr=False)
    white: Array | None = field(default=None, repr=False)  # the XYZ that `matrix` adapts to D50, if known

    @property
    def light_curves(self) -> tuple[ToneCurve, ...]:
        return self.curves

    @cached_property
    def to_ratios(self) -> Array:
        """The matrix to XYZ over the white's. Each row sums to 1, whatever rounding the file's had."""
        return self.matrix / self.matrix.sum(axis=1, keepdims=True)

    @cached_property
    def from_ratios(self) -> Array:
        return np.linalg.inv(self.to_ratios)

    def lab_from_linear(self, linear: Planes) -> Planes:
        return cie.lab_from_ratios(cie.apply_matrix(self.to_ratios, linear))

    def linear_from_lab(self, lab: Planes) -> Planes:
        return cie.apply_matrix(self.from_ratios, cie.ratios_from_lab(lab))

    def to_lab(self, device: Planes) -> Planes:
        return self.lab_from_linear([c.to_linear(p) for c, p in zip(self.curves, device, strict=True)])

    def from_lab(self, lab: Planes) -> Planes:
        return self.levels_from_light(self.linear_from_lab(lab), np.dtype(np.float32))

    def lab_from_samples(self, samples: Planes, dtype: np.dtype) -> Planes:
        if dtype.kind == "f":
            return super().lab_from_samples(samples, dtype)
        tables = (tone.decoding_table(curve, max_value_of(dtype)) for curve in self.curves)
        return self.lab_from_linear(list(map(look_up, tables, samples)))

    def fit_gamut(self, lab: Planes, max_value: float = 1) -> Planes:
        """Return linear RGB inside the gamut, and the share of its chroma that each colour keeps."""
        if not is_traced(lab[0]):
            return fit_linear(lab, self.linear_from_lab, max_value)
        gamut = np.array([*self.from_ratios.flat, max_value, lightness_of(max_value)], np.float32)
        return multi_operation(4, "fit_gamut", *lab, arrays=[gamut])

    def light_from_lab(self, lab: Planes, gamut: Gamut, ceiling: float) -> Planes:
        """Return linear RGB, brought within range."""
        max_value = self.light_of(ceiling)
        linear = self.fit_gamut(lab, max_value)[:3] if gamut == "fit" else self.linear_from_lab(lab)
        return [plane.clip(0, max_value) for plane in linear]

    def levels_from_lab(self, lab: Planes, dtype: np.dtype, gamut: Gamut, ceiling: float = 1) -> Planes:
        return self.levels_from_light(self.light_from_lab(lab, gamut, ceiling), dtype)

    def round_trips(self, dtype: np.dtype) -> bool:
        # Without a straight toe, the darkest levels lie closer together than float32 can tell.
        return dtype == np.uint8 and all(isinstance(c, PowerCurve) and c.knee > 0 for c in self.curves)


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
    matrix = cie.matrix_from_primaries(primaries, white)
    return MatrixProfile(name=name, matrix=matrix, curves=(curve,) * 3, white=white)


_D65 = cie.white_from_xy(cie.D65_XY)
SRGB = from_primaries("sRGB", cie.REC_709_XY, _D65, SRGB_CURVE)
P3 = from_primaries("Display P3", cie.P3_XY, _D65, SRGB_CURVE)
_ADOBE_XY = [(0.64, 0.33), (0.21, 0.71), (0.15, 0.06)]
ADOBE = from_primaries("Adobe RGB (1998)", _ADOBE_XY, _D65, PowerCurve(563 / 256))
_PROPHOTO_XY = [(0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001)]
PROPHOTO = from_primaries("ProPhoto RGB", _PROPHOTO_XY, cie.D50, PowerCurve(1.8))
LAB = LabProfile(name="Lab D50", model="lab")

NAMED_PROFILES = {"srgb": SRGB, "p3": P3, "adobe": ADOBE, "prophoto": PROPHOTO, "lab": LAB}
