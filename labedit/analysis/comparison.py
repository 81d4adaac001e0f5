"""The difference between two pictures, exact over every pixel."""

import math
from dataclasses import dataclass
from threading import Lock
from typing import Any

import numpy as np

from labedit.analysis.pixels import over_bands
from labedit.color.cie import Array
from labedit.color.difference import Method
from labedit.engine.tile import Tile
from labedit.errors import InputError
from labedit.files.photo import Photo

_MAP_SIDE = 1200


class _Largest:
    """The largest twentieth or so of many values, which is all that a 95th percentile needs."""

    def __init__(self, most_values: int) -> None:
        self._wanted = most_values // 20 + 2
        self._parts: list[Array] = []
        self._held, self._floor, self._lock = 0, np.float32(-1), Lock()

    def add(self, values: Array) -> None:
        values = values[values > self._floor]
        with self._lock:
            self._parts.append(values)
            self._held += len(values)
            if self._held > 2 * self._wanted:
                kept = np.concatenate(self._parts)
                kept.partition(-self._wanted)
                self._parts, self._held = [kept[-self._wanted :].copy()], self._wanted
                self._floor = kept[-self._wanted]

    def percentile_95(self, count: int) -> float:
        """Of the `count` values that were added, interpolated as NumPy does."""
        from_top = 0.05 * (count - 1)
        ranks = [-1 - math.floor(from_top), -1 - math.ceil(from_top)]
        above, below = np.partition(np.concatenate(self._parts), ranks)[ranks].tolist()
        return above + (below - above) * (from_top % 1)


@dataclass(frozen=True)
class Comparison:
    figures: dict[str, Any]
    peaks: Array | None  # the largest difference in each square of `cell` pixels
    cell: int


@dataclass(frozen=True)
class _Band:
    count: int
    sums: list[float]  # of the total and of each term's size
    largest: list[float]
    worst: tuple[int, int]
    over: int
    alpha: float
    peaks: Array | None


def compare(
    first: Photo, second: Photo, method: Method, threshold: float | None = None, mapped: bool = False
) -> Comparison:
    """Pixels that are transparent in both pictures are left out."""
    if first.pixels.shape[:2] != second.pixels.shape[:2]:
        raise InputError(
            f"are {first.width} x {first.height} and {second.width} x {second.height}; "
            "crop or resize them to one size"
        )
    cell = math.ceil(max(first.width, first.height) / _MAP_SIDE) if mapped else 1
    largest = _Largest(first.width * first.height)

    def measure(one: Tile) -> _Band:
        other = Tile(second, one.rows, one.columns)
        total, *terms = method.between(one.planes(), other.planes())
        planes, values, alpha = [total, *map(np.abs, terms)], total.ravel(), 0.0
        if first.alpha is not None or second.alpha is not None:
            seen = one.alpha + other.alpha > 0
            planes, values = [plane * seen for plane in planes], total[seen]
            alpha = float(np.abs(one.alpha - other.alpha).max())
        largest.add(values)
        row, column = divmod(int(planes[0].argmax()), first.width)
        return _Band(
            len(values),
            [float(plane.sum()) for plane in planes],
            [float(plane.max()) for plane in planes],
            (column, one.rows[row]),
            0 if threshold is None else int(np.count_nonzero(values > threshold)),
            alpha,
            _peaks(planes[0], cell) if mapped else None,
        )

    bands = over_bands(first, measure, cell)
    count = sum(band.count for band in bands)
    if not count:
        raise InputError("are wholly transparent, so they have no colours to compare")
    means = np.sum([band.sums for band in bands], axis=0) / count
    most = np.max([band.largest for band in bands], axis=0)
    figures = {"mean": means[0], "p95": largest.percentile_95(count), "max": most[0]}
    figures |= {"max_at": max(bands, key=lambda band: band.largest[0]).worst, "pixels": count}
    for n, term in enumerate(("lightness", "chroma", "hue"), 1):
        figures[term] = {"mean": means[n], "max": most[n]}
    figures["alpha_max"] = max(band.alpha for band in bands)
    if threshold is not None:
        figures["pixels_over"] = sum(band.over for band in bands)
    peaks = [band.peaks for band in bands if band.peaks is not None]
    return Comparison(figures, np.vstack(peaks) if peaks else None, cell)


def _peaks(plane: Array, cell: int) -> Array:
    rows = np.array([plane[top : top + cell].max(axis=0) for top in range(0, len(plane), cell)])
    return np.maximum.reduceat(rows, np.arange(0, plane.shape[1], cell), axis=1)
