"""Resampling through a homography with Lanczos' filter, by the kernel or by NumPy."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from labedit import kernel

Array = NDArray[Any]

BANDS = 4  # floats in a pixel, used or not
RADIUS = 3  # of Lanczos' filter, in new pixels
# Beside a bright edge, Lanczos' undershoot would show as a black line.
MAX_UNDERSHOOT = 0.2  # below what a filter without undershoot gives, as a share of that
_PHASES = 512  # positions between two pixels, as in kernel.h
_NO_LIMIT = 1e30
_GATHERED = 1 << 16  # pixels that NumPy gathers at a time


def lanczos_weights(distance: Array) -> Array:
    """Return the weights of the sharp filter, and of the one without undershoot. Each sums to 1 along the last axis."""
    lobes = np.sinc(distance)
    weights = np.array([lobes * np.sinc(distance / RADIUS) * (distance < RADIUS), lobes**2 * (distance < 1)])
    return (weights / weights.sum(axis=-1, keepdims=True)).astype(np.float32)


class Filter(NamedTuple):
    """The weights along one axis, shaped (phases, taps, bands)."""

    sharp: Array
    gentle: Array

    @classmethod
    def for_scale(cls, scale: float) -> "Filter":
        """Return the filter for `scale` old pixels to a new one, which is at least 1."""
        radius, inner = math.ceil(RADIUS * scale), math.ceil(scale)
        offsets = np.arange(1 - radius, radius + 1) - np.arange(_PHASES)[:, None] / _PHASES
        sharp, gentle = lanczos_weights(np.abs(offsets) / scale)[..., None].repeat(BANDS, axis=-1)
        return cls(sharp, gentle[:, radius - inner : radius + inner].copy())

    @property
    def radius(self) -> int:
        return self.sharp.shape[1] // 2


def warp(
    source: Array,
    matrix: Array,
    shape: tuple[int, int],
    across: Filter,
    down: Filter,
    limits_undershoot: bool,
) -> Array:
    """Resample float32 pixels of four bands. `matrix` maps a new pixel's column and row to those of the source.

    The source must reach a filter's radius beyond every position.
    """
    out = np.empty((*shape, BANDS), np.float32)
    undershoot = MAX_UNDERSHOOT if limits_undershoot else _NO_LIMIT
    if kernel.compiled:
        arrays = out, source, across.sharp, down.sharp, across.gentle, down.gentle
        numbers = np.array([[*matrix.flat, undershoot]], float)
        kernel.compiled.warp([each.reshape(len(each), -1) for each in (*arrays, numbers)])
        return out
    rows, columns = np.indices(shape).reshape(2, -1)
    *positions, divisor = matrix[:, :1] * columns + matrix[:, 1:2] * rows + matrix[:, 2:]
    steps = [
        (position / divisor * _PHASES + 0.5)
        .clip((radius - 1) * _PHASES, (side - radius) * _PHASES - 1)
        .astype(int)
        for position, radius, side in zip(
            positions, (across.radius, down.radius), source.shape[1::-1], strict=True
        )
    ]
    count = max(_GATHERED // (across.radius * down.radius), 1)
    for start in range(0, len(rows), count):
        x, y = (each[start : start + count] for each in steps)
        sharp, gentle = (_convolve(source, x, y, *pair) for pair in zip(across, down, strict=True))
        out.reshape(-1, BANDS)[start : start + count] = np.maximum(
            sharp, gentle - undershoot * np.abs(gentle)
        )
    return out


def _convolve(source: Array, x: Array, y: Array, across: Array, down: Array) -> Array:
    """Filter the pixels round positions that are given in phases."""
    width, height = across.shape[1], down.shape[1]
    windows = sliding_window_view(source.reshape(len(source), -1), (height, width * BANDS))
    taken = windows[y // _PHASES + 1 - height // 2, (x // _PHASES + 1 - width // 2) * BANDS]
    row = (down[y % _PHASES, None, :, 0] @ taken).reshape(-1, width, BANDS)
    return (across[x % _PHASES, None, :, 0] @ row)[:, 0]
