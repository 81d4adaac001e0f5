"""What GIMP's Curves and Levels tools do to one channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import Lookup


class Point(NamedTuple):
    x: float
    y: float
    corner: bool = False


def smooth_curve(points: Sequence[Point], samples: int = 256) -> Lookup | None:
    """Cubic pieces through the points, on GIMP's grid: each point moves to the sample nearest to it."""
    points = sorted(points, key=lambda point: point.x)
    if not points or [point[:2] for point in points] == [(0, 0), (1, 1)]:
        return None
    last = samples - 1
    places = [int(point.x * last + 0.5) for point in points]
    table = np.where(np.arange(samples) < places[0], points[0].y, points[-1].y)
    for n, (start, end) in enumerate(pairwise(points)):
        if (width := end.x - start.x) > 1e-6:
            rise = end.y - start.y
            leaving, arriving = _end_slopes(rise / width, _slope(points, n), _slope(points, n + 1))
            t = np.arange(min(int(width * last + 0.5), last - places[n]) + 1) / (width * last)
            bend = t * (1 - t) * ((1 - t) * leaving - t * arriving) * width
            table[places[n] : places[n] + len(t)] = start.y + rise * t * t * (3 - 2 * t) + bend
    table[places] = [point.y for point in points]
    return Lookup(0, 1, table.clip(0, 1))


def _slope(points: Sequence[Point], n: int) -> float | None:
    """A smooth point lies parallel to the line between its neighbours. Ends and corners are free."""
    if points[n].corner or n in (0, len(points) - 1):
        return None
    return (points[n + 1].y - points[n - 1].y) / (points[n + 1].x - points[n - 1].x)


def _end_slopes(chord: float, first: float | None, second: float | None) -> tuple[float, float]:
    """A free end takes the slope at which the piece does not bend there."""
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
        share = (values - self.low_input) / (self.high_input - self.low_input or 1)
        if self.clamp_input:
            share = share.clip(0, 1)
        if self.gamma != 1:  # the upper limit is far beyond white, and only keeps float32 from overflowing
            share = share.clip(0, 1000) ** (1 / self.gamma) + np.minimum(share, 0)
        result = self.low_output + share * (self.high_output - self.low_output)
        return result.clip(0, 1) if self.clamp_output else result
