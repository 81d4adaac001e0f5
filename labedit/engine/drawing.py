"""Drawing brush strokes and polygons, antialiased, on any tile. kernel/drawing.c does the same for traced tiles.

Coordinates are in pixels, and a pixel's centre is half a pixel past its index. No plane larger than a tile is made.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.engine.tile import Tile
from labedit.kernel.tracing import operation

_SUBPIXELS = 256  # a polygon's heights are multiples of 1 / 256, so that their sums are exact in float32


class BrushStroke(NamedTuple):
    discs: Array  # a row for each point: x, y and radius
    hardness: float
    flow: float
    erases: bool


class Painting:
    """Strokes, painted in order over a mask. A stroke does not build up where it crosses itself."""

    def __init__(self, strokes: Sequence[BrushStroke]) -> None:
        # The columns of both tables are those of the structs in drawing.c.
        paths = [each.discs if len(each.discs) > 1 else each.discs[[0, 0]] for each in strokes]
        self._segments = _segments(
            np.concatenate([path[:-1] for path in paths]), np.concatenate([path[1:] for path in paths])
        )
        bounds = np.cumsum([0, *(len(path) - 1 for path in paths)])
        tops = np.minimum.reduceat(self._segments[:, 0], bounds[:-1])
        bottoms = np.maximum.reduceat(self._segments[:, 1], bounds[:-1])
        settings = [each[1:] for each in strokes]
        self._strokes = np.column_stack([tops, bottoms, bounds[:-1], bounds[1:], settings])

    def over(self, beneath: Array, tile: Tile) -> Array:
        """Return a tile's weights after painting."""
        if tile.is_traced:
            return operation("strokes", beneath, arrays=[self._strokes, self._segments])
        x, y = _centres(tile)
        weights = np.broadcast_to(beneath, (len(y), len(x))).astype(np.float32)
        for run in _runs(x):
            self._paint(weights[:, run], x[run], y)
        return weights

    def _paint(self, weights: Array, x: Array, y: Array) -> None:
        top, bottom, start, _, cos, _, length, _, _, reach = self._segments.T
        ends = np.sort([start, start + cos * length], axis=0)
        boxes = np.column_stack(
            [*np.searchsorted(y, [top, bottom]), *np.searchsorted(x, [ends[0] - reach, ends[1] + reach])]
        )
        visible = np.flatnonzero((boxes[:, 0] < boxes[:, 1]) & (boxes[:, 2] < boxes[:, 3]))
        owners = np.searchsorted(self._strokes[:, 3], visible, "right")
        coverage = np.zeros_like(weights)
        for owner in np.unique(owners):
            *_, hardness, flow, erases = self._strokes[owner].tolist()
            indexes = visible[owners == owner]
            for segment, box in zip(self._segments[indexes].tolist(), boxes[indexes], strict=True):
                rows, columns = slice(*box[:2]), slice(*box[2:])
                part = coverage[rows, columns]
                np.maximum(part, _cover(segment, hardness, x[columns], y[rows, None]), out=part)
            low, high = boxes[indexes].min(axis=0), boxes[indexes].max(axis=0)
            window = np.s_[low[0] : high[1], low[2] : high[3]]
            weights[window] += flow * coverage[window] * (1 - erases - weights[window])
            coverage[window] = 0


def _segments(starts: Array, ends: Array) -> Array:
    """Return the table of segments between discs. Two discs with one centre are the larger of them."""
    dx, dy, growth = (ends - starts).T
    length = np.hypot(dx, dy)
    is_dab, largest = length < 1e-3, np.maximum(starts[:, 2], ends[:, 2])
    cos, sin, taper = np.where(is_dab, [[1], [0], [0]], np.array([dx, dy, growth]) / np.maximum(length, 1e-3))
    reach = largest + 1  # antialiasing goes a little beyond the radius
    top, bottom = np.minimum(starts[:, 1], ends[:, 1]) - reach, np.maximum(starts[:, 1], ends[:, 1]) + reach
    radius = np.where(is_dab, largest, starts[:, 2])
    return np.column_stack([top, bottom, *starts.T[:2], cos, sin, length, radius, taper, reach])


def _cover(segment: Sequence[float], hardness: float, x: Array, y: Array) -> Array:
    """Return how far one segment covers each pixel: as the disc along it does that the pixel is deepest in."""
    _, _, x0, y0, cos, sin, length, start_radius, taper, _ = segment
    dx, dy = (x - x0).astype(np.float32), (y - y0).astype(np.float32)
    along, aside_squared = dx * cos + dy * sin, (dy * cos - dx * sin) ** 2
    radius: Array = np.array(start_radius, np.float32)
    if taper:  # where the distance over the radius is least
        shift = taper * (aside_squared + 1e-3) / np.maximum(radius + taper * along, 1e-6)
        nearest = (along + shift).clip(0, length)
        radius = radius + taper * nearest
    else:
        nearest = along.clip(0, length)
    distance = np.sqrt((along - nearest) ** 2 + aside_squared)
    # The edge is at least a pixel wide, and a stroke thinner than a pixel fades instead of narrowing.
    middle, width = radius * ((1 + hardness) / 2), np.maximum(radius * (1 - hardness), 1)
    share = ((np.maximum(middle, 0.5) - distance) / width + 0.5).clip(0, 1)
    return share * share * (3 - 2 * share) * np.minimum(2 * middle, 1)


class FilledPolygon:
    """The share of each pixel's area that lies inside a polygon, by the non-zero winding rule."""

    def __init__(self, corners: Array) -> None:
        starts = np.column_stack([corners[:, 0], np.rint(corners[:, 1] * _SUBPIXELS) / _SUBPIXELS])
        edges = np.stack([starts, np.roll(starts, -1, axis=0)], axis=1)
        edges = edges[edges[:, 0, 1] != edges[:, 1, 1]]
        (x0, y0), (x1, y1) = edges.transpose(1, 2, 0)
        upper_x, slope = np.where(y0 < y1, x0, x1), (x1 - x0) / (y1 - y0)
        self._edges = np.column_stack(
            [np.minimum(y0, y1), np.maximum(y0, y1), upper_x, slope, np.sign(y1 - y0)]
        )

    def at(self, tile: Tile) -> Array:
        if tile.is_traced:
            return operation("polygon", arrays=[self._edges])
        x, y = _centres(tile)
        areas = np.hstack([self._signed_areas(x[run] - 0.5, y - 0.5) for run in _runs(x)])
        return np.minimum(np.abs(areas), 1)

    def _signed_areas(self, columns: Array, rows: Array) -> Array:
        """Each edge adds its height in a row, with its direction's sign, to all that is right of it."""
        areas, steps = np.zeros((2, len(rows), len(columns) + 1), np.float32)
        crossing = (self._edges[:, 0] < rows[-1] + 1) & (self._edges[:, 1] > rows[0])
        for top, bottom, x, slope, direction in self._edges[crossing]:
            down = np.arange(*np.searchsorted(rows, [np.floor(top), bottom]))
            ends = np.clip([rows[down], rows[down] + 1], top, bottom)
            heights = (ends[1] - ends[0]) * direction
            left, right = np.sort(x + (ends - top) * slope, axis=0)
            first, beyond = np.searchsorted(columns, [left - 1, right])
            steps[down, beyond] += heights
            row = np.repeat(np.arange(len(down)), beyond - first)  # for each pixel that the edge crosses
            across = first[row] + np.arange(len(row)) - np.searchsorted(row, row)
            areas[down[row], across] += heights[row] * _share_right_of(left[row], right[row], columns[across])
        return (areas + steps.cumsum(axis=1))[:, :-1]


def _share_right_of(left: Array, right: Array, columns: Array) -> Array:
    """Return the share of a pixel's width that lies right of an edge, averaged as that goes from left to right."""
    width, near = right - left + 1e-6, columns + 1 - left
    far = near - width
    return ((near.clip(0, 1) ** 2 - far.clip(0, 1) ** 2) / 2 + near.clip(1) - far.clip(1)) / width


def _centres(tile: Tile) -> tuple[Array, Array]:
    return np.asarray(tile.columns) % tile.photo.width + 0.5, np.asarray(tile.rows) + 0.5


def _runs(x: Array) -> list[slice]:
    """Split a tile's columns where they wrap round a panorama."""
    starts = [0, *(np.flatnonzero(np.diff(x) <= 0) + 1)]
    return list(map(slice, starts, [*starts[1:], len(x)]))
