"""What GIMP's Curves and Levels tools do to one channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import Lookup

EXPORT_AGAIN = "export it from GIMP again"  # the hint for a damaged file


class Point(NamedTuple):
    x: float
    y: float
    corner: bool = False


def smooth_curve(points: Sequence[Point], samples: int = 256) -> Lookup | None:
    """Sample GIMP's cubic spline through the points, each moved to its nearest sample. None is the identity."""
    points = sorted(points, key=lambda point: point.x)
    if not points or [point[:2] for point in points] == [(0, 0), (1, 1)]:
        return None
    last = samples - 1
    indices = [int(point.x * last + 0.5) for point in points]
    table = np.where(np.arange(samples) < indices[0], points[0].y, points[-1].y)
    for n, (start, end) in enumerate(pairwise(points)):
        if (width := end.x - start.x) > 1e-6:
            rise = end.y - start.y
            first_slope, last_slope = _end_slopes(rise / width, _slope(points, n), _slope(points, n + 1))
            t = np.arange(min(int(width * last + 0.5), last - indices[n]) + 1) / (width * last)
            tangent_terms = t * (1 - t) * ((1 - t) * first_slope - t * last_slope) * width
            table[indices[n] : indices[n] + len(t)] = start.y + rise * t * t * (3 - 2 * t) + tangent_terms
    table[indices] = [point.y for point in points]
    return Lookup(0, 1, table.clip(0, 1))


def _slope(points: Sequence[Point], n: int) -> float | None:
    """Return the slope of the line between a smooth point's neighbours; None for an end or a corner, which is free."""
    if points[n].corner or n in (0, len(points) - 1):
        return None
    return (points[n + 1].y - points[n - 1].y) / (points[n + 1].x - points[n - 1].x)


def _end_slopes(chord: float, first: float | None, second: float | None) -> tuple[float, float]:
    """Return the slopes at a piece's two ends. A free end gets the one at which the curvature is zero there."""
    if first is None:
        return (chord, chord) if second is None else ((3 * chord - second) / 2, second)
    return first, (3 * chord - first) / 2 if second is None else second


@dataclass(frozen=True)
class Levels:
    low_input: float = 0
    high_input: float = 1
    low_output: float = 0
    high_output: float = 1
    gamma: float = 1
    clamp_input: bool = False
    clamp_output: bool = False

    def __call__(self, values: Array) -> Array:
        scaled = (values - self.low_input) / (self.high_input - self.low_input or 1)
        if self.clamp_input:
            scaled = scaled.clip(0, 1)
        if self.gamma != 1:  # the upper limit is far beyond white, and only keeps float32 from overflowing
            scaled = scaled.clip(0, 1000) ** (1 / self.gamma) + np.minimum(scaled, 0)
        result = self.low_output + scaled * (self.high_output - self.low_output)
        return result.clip(0, 1) if self.clamp_output else result
