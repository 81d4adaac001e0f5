"""Matching a frame's exposure and white balance to the reference's, from the pixels that agree."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.stacking.appearance import CELL, detail_match, high_pass

# Values here run from 0 to 1.
_KNOTS = np.array([0, 0.05, 0.12, 0.22, 0.35, 0.5, 0.65, 0.8, 0.92, 1])
_SAMPLES = 12_000
_BLACK = 0.02  # added before taking ratios, which mean little below it
_MIN_CONFIDENCE = 0.05  # what a sample counts for where no detail shows it to be of the same object
NEGLIGIBLE = 0.6 / 255
_LIGHT_RADIUS = 0.04  # of the longer side


@dataclass(frozen=True, eq=False)
class Curves:
    """A monotonic, piecewise linear curve for each channel, extrapolated beyond white."""

    inputs: Array  # (channels, points)
    outputs: Array
    stops: float  # the change in mid-tones, roughly

    def apply(self, pixels: Array) -> Array:
        if pixels.dtype == np.uint8:
            return cv2.LUT(pixels, self._table_8).reshape(pixels.shape)
        if pixels.dtype == np.uint16:
            return np.stack([table.take(pixels[..., n]) for n, table in enumerate(self._table_16.T)], axis=-1)
        return self.at(pixels).astype(np.float32)

    def at(self, values: Array) -> Array:
        planes = np.moveaxis(values, -1, 0)
        return np.stack(list(map(np.interp, planes, self.inputs, self.outputs)), axis=-1)

    @cached_property
    def _table_8(self) -> Array:
        return self._table(np.dtype(np.uint8))[None]

    @cached_property
    def _table_16(self) -> Array:
        return np.asfortranarray(self._table(np.dtype(np.uint16)))

    def _table(self, dtype: np.dtype) -> Array:
        max_value = max_value_of(dtype)
        levels = np.linspace(0, 1, max_value + 1)[:, None].repeat(len(self.inputs), axis=1)
        return (self.at(levels).clip(0, 1) * max_value + 0.5).astype(dtype)


class Samples(NamedTuple):
    values: Array  # (rows, columns, channels): an even grid of small averages, NaN where nothing is shown
    detail: Array  # with CELL pixels for each of them

    @classmethod
    def from_pixels(cls, pixels: Array, cover: Array | None) -> "Samples":
        stride = max(round((pixels.shape[0] * pixels.shape[1] / _SAMPLES) ** 0.5), 1)
        grid, max_value = np.s_[::stride, ::stride], max_value_of(pixels.dtype)
        values = cv2.blur(pixels.astype(np.float32), (3, 3)).reshape(pixels.shape)[grid] / max_value
        if cover is not None:
            values[cv2.erode(cover.view(np.uint8), None)[grid] == 0] = np.nan
        green = cv2.convertScaleAbs(pixels[..., pixels.shape[2] // 2], alpha=255 / max_value)
        size = CELL * values.shape[1], CELL * values.shape[0]
        return cls(values, high_pass(cv2.resize(green, size, interpolation=cv2.INTER_AREA)))


def matching_curves(frame: Samples, reference: Samples) -> Curves | None:
    """Fit curves from a frame's samples to the reference's. Return None if they match already or share nothing."""
    usable = np.isfinite(frame.values + reference.values).all(axis=2)
    own, wanted = (each.values[usable].clip(0).astype(float) for each in (frame, reference))
    # Where the detail is the same, so is the object. Elsewhere one leaf may be taken for another in a new light.
    confidence = detail_match(frame.detail, reference.detail)[usable] + _MIN_CONFIDENCE
    if len(own) < 16:
        return None
    gain = _modal_gain(own, wanted, confidence)
    curves = _make_curves(gain, np.zeros((len(gain), len(_KNOTS))))
    # Tone curves are not linear, so a gain is only the start. The rest is fitted midway between the two
    # frames, since fitting one against the other would take their noise for a loss of contrast.
    gained = own * gain
    middle, excess = (gained + wanted) / 2, wanted - gained
    basis = np.stack([np.interp(middle.T, _KNOTS, row) for row in np.eye(len(_KNOTS))], axis=-1)
    slopes = np.diff(np.eye(len(_KNOTS)), axis=0) / np.diff(_KNOTS)[:, None]
    curvatures = np.diff(slopes, axis=0)
    stiffness = len(own) * (2e-6 * curvatures.T @ curvatures + 1e-5 * np.eye(len(_KNOTS)))
    stiffness[0, 0] += 0.01 * len(own)  # black stays black, unless much says otherwise
    for tolerance in (0.06, 0.05, 0.04, 0.03, 0.02, 0.02):
        errors = (np.minimum(curves.at(own), max(wanted.max(), 1)) - wanted) / (tolerance * (0.5 + middle))
        weights = np.maximum(1 - (errors**2).mean(axis=1), 0) ** 2
        weighted = basis.transpose(0, 2, 1) * weights
        residual = np.linalg.solve(weighted @ basis + stiffness, weighted @ excess.T[..., None])[..., 0]
        curves = _make_curves(gain, residual)
    change = np.abs(curves.at(own) - own).max(axis=1)
    return curves if np.quantile(change, 0.95) > NEGLIGIBLE else None


def _modal_gain(own: Array, wanted: Array, confidence: Array) -> Array:
    """Return the mode of the ratios. Passers-by give all sorts and the scene gives one, so a median would fail."""
    ratios = np.log((wanted + _BLACK) / (own + _BLACK))
    brightest = np.maximum(own, wanted).max(axis=1)
    importance = np.minimum(np.minimum(own, wanted).mean(axis=1), 0.2) * (np.abs(brightest - 1) > 0.02) + 1e-4
    importance *= confidence
    trials = ratios[np.searchsorted(importance.cumsum(), np.linspace(0, 0.999, 200) * importance.sum())]
    trials = trials.astype(np.float32)
    some, weights = ratios[::4].astype(np.float32), importance[::4]
    distances = (trials**2).sum(axis=1)[:, None] + (some**2).sum(axis=1) - 2 * trials @ some.T
    mode = trials[np.argmax(np.exp(-np.minimum(distances / (2 * 0.04**2), 30)) @ weights)]
    for _ in range(4):
        near = importance * np.exp(-((ratios - mode) ** 2).sum(axis=1) / (2 * 0.04**2))
        mode = near @ ratios / near.sum()
    return (near @ wanted + 1e-9) / (near @ own + 1e-9)


def _make_curves(gain: Array, residual: Array) -> Curves:
    """Build curves from a gain, and the residual to add after it at each knot."""
    inputs = np.maximum.accumulate(_KNOTS - residual / 2, axis=1) / gain[:, None]
    outputs = np.maximum.accumulate(_KNOTS + residual / 2, axis=1)
    ends = np.array([-1e5, 1e5])  # for float frames
    inputs = np.column_stack([inputs[:, 0] + ends[0] / gain, inputs, inputs[:, -1] + ends[1] / gain])
    outputs = np.column_stack([outputs[:, 0] + ends[0], outputs, outputs[:, -1] + ends[1]])
    return Curves(inputs, outputs, float(2.2 * np.log2(gain).mean()))


def median_light(frames: Array) -> Array:
    """Return the median of the frames' cells, at half their size. Cells not shown are NaN."""
    return np.ma.median(np.ma.masked_invalid(frames[:, ::2, ::2]), axis=0).filled(np.nan).astype(np.float32)


def local_light(frame: Array, median: Array) -> Array:
    """Return what to add to a frame's cells to even out the smooth differences that clouds and glare leave."""
    light = robust_blur(median - frame[::2, ::2], _LIGHT_RADIUS * max(median.shape[:2]), (0.03, 0.02, 0.015))
    return cv2.resize(light, frame.shape[1::-1]).reshape(frame.shape)


def robust_blur(excess: Array, radius: float, tolerances: Sequence[float]) -> Array:
    """Blur a difference between pictures, ignoring what is NaN or too large to be light."""
    is_known, excess = np.isfinite(excess[..., :1]), np.nan_to_num(excess)
    result = np.zeros_like(excess)
    for tolerance in tolerances:
        errors = (((excess - result) / tolerance) ** 2).mean(axis=2, keepdims=True)
        weights = np.exp(-np.minimum(errors, 20)) * is_known
        sums = cv2.GaussianBlur(np.dstack([weights * excess, weights]), (0, 0), radius)
        result = sums[..., :-1] / (sums[..., -1:] + 0.05)
    return result
