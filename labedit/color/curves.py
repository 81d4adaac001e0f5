"""Smooth functions of one channel, and a quick way to apply them to planes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labedit.color.cie import Array
from labedit.kernel.tracing import is_traced, operation


def ramp(values: Array, start: float, end: float) -> Array:
    """Return 0 at `start` and 1 at `end`, straight between and flat beyond. `end` may be the smaller."""
    share = _rescale(values, start, 1 / (end - start))
    return share.clip(0, 1, out=share)


def _rescale(values: Array, start: float, gain: float) -> Array:
    """Return `(values - start) * gain`, as a new plane, in as few passes as may be."""
    if is_traced(values):
        return (values - start) * gain
    if not start:
        return np.asarray(values * gain)
    moved = np.asarray(values - start)
    moved *= gain
    return moved


def smooth_ramp(values: Array, start: float, end: float) -> Array:
    """Return the smoothstep: like `ramp`, without the corners that show as lines in a smooth sky."""
    share = ramp(values, start, end)
    eased = share * -2
    eased += 3
    share *= share
    eased *= share
    return eased


def hue_difference(difference: Array) -> Array:
    """Return a difference of hues, taken the short way round."""
    return difference - 360 * np.rint(difference * (1 / 360))


def wrap_hue(hues: Array, start: float = 0) -> Array:
    """Return hues brought within 360 degrees from `start`. NumPy's % is several times slower."""
    return hues - 360 * np.floor((hues - start) / 360)


@dataclass(frozen=True, eq=False)
class Lookup:
    """A function given by evenly spaced values from `low` to `high`, and flat beyond."""

    low: float
    high: float
    table: Array

    @cached_property
    def _segments(self) -> Array:
        return np.column_stack([self.table, np.diff(self.table, append=self.table[-1])]).astype(np.float32)

    def __call__(self, values: Array) -> Array:
        last = len(self.table) - 1
        index = _rescale(values, self.low, last / (self.high - self.low))
        if is_traced(values):
            return operation("interpolate", index, arrays=[self._segments])
        whole = np.floor(index.clip(0, last, out=index))
        segments = self._segments.take(whole.astype(np.intp), axis=0, mode="clip")
        index -= whole
        index *= segments[..., 1]
        index += segments[..., 0]
        return index


class Lookup2D:
    """A function of two values, interpolated bilinearly between whole numbers down and across, and flat beyond."""

    def __init__(self, table: Array) -> None:
        across, down = (np.diff(table, axis=axis, append=table.take([-1], axis)) for axis in (1, 0))
        twist = np.diff(down, append=down[:, -1:])
        self._cells = np.dstack([table, across, down, twist]).astype(np.float32, "C")

    def __call__(self, down: Array, across: Array) -> Array:
        rows, columns, _ = self._cells.shape
        if is_traced(down):
            return operation("interpolate_2d", down, across, arrays=[self._cells.reshape(rows, -1)])
        down, across = down.clip(0, rows - 1), across.clip(0, columns - 1)
        row, column = np.floor(down), np.floor(across)
        cells = self._cells.reshape(-1, 4).take((row * columns + column).astype(np.intp), axis=0, mode="clip")
        value, slope_across, slope_down, twist = np.moveaxis(cells, -1, 0)
        across -= column
        down -= row
        down *= slope_down + twist * across
        across *= slope_across
        across += value
        across += down
        return across


def round_the_circle(points: Sequence[Sequence[float]] | Array) -> list[tuple[float, float]]:
    """Repeat (hue, value) points a turn before and after, so that the curve through them has no ends."""
    return [(hue + lap, value) for lap in (-360, 0, 360) for hue, value in points]


def curve_through(points: Sequence[Sequence[float]] | Array) -> Lookup:
    """Return the smooth curve through (input, output) points that never overshoots (Fritsch and Butland's PCHIP)."""
    x = np.array(points, float)[:, 0]
    inputs = np.linspace(x[0], x[-1], int(np.clip(64 * (x[-1] - x[0]) / np.diff(x).min(), 4096, 2**18)) + 1)
    return Lookup(float(x[0]), float(x[-1]), curve_at(points, inputs))


def curve_at(points: Sequence[Sequence[float]] | Array, inputs: Array) -> Array:
    """Return the values of `curve_through(points)` at inputs between its first point and its last."""
    x, y = np.array(points, float).T
    widths = np.diff(x)
    slopes = _slopes(widths, np.diff(y) / widths)
    n = np.clip(np.searchsorted(x, inputs) - 1, 0, len(widths) - 1)
    t = (inputs - x[n]) / widths[n]
    bend = t * (1 - t) * widths[n] * ((1 - t) * slopes[n] - t * slopes[n + 1])
    return y[n] + (y[n + 1] - y[n]) * t * t * (3 - 2 * t) + bend


def _slopes(widths: Array, secants: Array) -> Array:
    if len(secants) == 1:
        return np.repeat(secants, 2)
    before, after = secants[:-1], secants[1:]
    first, second = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    is_monotonic = before * after > 0
    divisor = np.where(is_monotonic, first * after + second * before, 1)
    inner = np.where(is_monotonic, (first + second) * before * after / divisor, 0)
    return np.array([_end_slope(widths, secants), *inner, _end_slope(widths[::-1], secants[::-1])])


def _end_slope(widths: Array, secants: Array) -> float:
    slope = ((2 * widths[0] + widths[1]) * secants[0] - widths[0] * secants[1]) / (widths[0] + widths[1])
    return float(np.clip(slope, min(0, 3 * secants[0]), max(0, 3 * secants[0])))
