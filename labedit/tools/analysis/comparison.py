"""The colour difference between two pictures, measured over every pixel."""

import math
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.color.difference import METHODS, Method, find_method
from labedit.engine.tile import Tile
from labedit.errors import InputError, RecipeError, located, option, unknown
from labedit.files.atomic import write_all
from labedit.files.options import PathLike
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, name_of
from labedit.threads import in_parallel
from labedit.tools.analysis.pixels import map_bands, open_picture

STATISTICS = ("mean", "p95", "max")

_MAP_SIDE = 1200


class _Percentile95:
    """An exact running 95th percentile, which keeps only the largest 5 to 10% of the values."""

    def __init__(self, most_values: int) -> None:
        self._keep = most_values // 20 + 2
        self._parts: list[Array] = []
        self._held, self._cutoff, self._lock = 0, np.float32(-1), Lock()

    def add(self, values: Array) -> None:
        values = values[values > self._cutoff]
        with self._lock:
            self._parts.append(values)
            self._held += len(values)
            if self._held > 2 * self._keep:
                kept = np.concatenate(self._parts)
                kept.partition(-self._keep)
                self._parts, self._held = [kept[-self._keep :].copy()], self._keep
                self._cutoff = kept[-self._keep]

    def percentile_95(self, count: int) -> float:
        """Return the percentile of the `count` values that were added, interpolated as NumPy does."""
        from_top = 0.05 * (count - 1)
        ranks = [-1 - math.floor(from_top), -1 - math.ceil(from_top)]
        above, below = np.partition(np.concatenate(self._parts), ranks)[ranks].tolist()
        return above + (below - above) * (from_top % 1)


@dataclass(frozen=True)
class Difference:
    method: str
    mean: float
    p95: float
    max: float
    max_at: tuple[int, int]
    pixels: int
    lightness: dict[str, float]  # the mean and max of the method's own term
    chroma: dict[str, float]
    hue: dict[str, float]
    alpha_max: float
    notices: tuple[str, ...]
    threshold: float | None = None
    pixels_over: int | None = None
    passed: bool | None = None


@dataclass(frozen=True)
class _Band:
    count: int
    sums: list[float]  # of the total and of each term's size
    largest: list[float]
    worst: tuple[int, int]
    over: int
    alpha: float
    peaks: Array | None


def diff(
    first: Picture,
    second: Picture,
    *,
    method: str = "2000",
    heatmap: PathLike | None = None,
    threshold: float | None = None,
    on: str | None = None,
    force: bool = False,
    max_pixels: int | None = None,
) -> Difference:
    """Measure the colour difference, each picture in its own profile. `threshold` tests the max, or what `on` names."""
    method, names = find_method(method), [name_of(first), name_of(second)]
    if threshold is not None and not 0 <= threshold < 1e9:
        raise RecipeError(f"{option('threshold')}: must be a difference of 0 or more, not {threshold:g}")
    if on is not None and on not in STATISTICS:
        raise unknown("statistic", on, STATISTICS)
    if on and threshold is None:
        raise RecipeError(f"{option('on')} says what a threshold tests; add {option('threshold')}")
    if heatmap is not None:
        from labedit.tools.analysis.figures import check_figure, figure_bytes, heat_map

        check_figure(heatmap, force, [first, second])
    one, other = in_parallel(lambda each: open_picture(each, max_pixels), [first, second])
    cell, notices = math.ceil(max(one.width, one.height) / _MAP_SIDE), one.notices + other.notices
    with located(" and ".join(names)):
        figures, peaks = _compare(one, other, METHODS[method], threshold, 0 if heatmap is None else cell)
    del one, other  # frees memory for drawing
    if heatmap is not None:
        title = " against ".join(Path(name).name for name in names)
        figure = heat_map(np.vstack(peaks), cell, figures, title, METHODS[method].title)
        write_all({Path(heatmap): lambda: figure_bytes(figure, heatmap)}, force)
    if (alpha := figures["alpha_max"]) > 1e-4:
        notices += (
            f"their transparency differs too, by up to {alpha:.1%}; the figures are for colour alone",
        )
    passed = None if threshold is None else figures[on or "max"] <= threshold
    return Difference(method, **figures, notices=notices, threshold=threshold, passed=passed)


def _compare(
    first: Photo, second: Photo, method: Method, threshold: float | None, cell: int
) -> tuple[dict[str, Any], list[Array]]:
    """Measure the pixels visible in either photo. Also return the maxima of blocks of `cell` pixels, if not 0."""
    if first.pixels.shape[:2] != second.pixels.shape[:2]:
        raise InputError(
            f"are {first.width} x {first.height} and {second.width} x {second.height}; "
            "crop or resize them to one size"
        )
    largest = _Percentile95(first.width * first.height)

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
            _block_maxima(planes[0], cell) if cell else None,
        )

    bands = map_bands(first, measure, cell or 1)
    count = sum(band.count for band in bands)
    if not count:
        raise InputError("are wholly transparent, so they have no colours to compare")
    means = (np.sum([band.sums for band in bands], axis=0) / count).tolist()
    most = np.max([band.largest for band in bands], axis=0).tolist()
    figures = {"mean": means[0], "p95": largest.percentile_95(count), "max": most[0]}
    figures |= {"max_at": max(bands, key=lambda band: band.largest[0]).worst, "pixels": count}
    for n, term in enumerate(("lightness", "chroma", "hue"), 1):
        figures[term] = {"mean": means[n], "max": most[n]}
    figures["alpha_max"] = max(band.alpha for band in bands)
    if threshold is not None:
        figures["pixels_over"] = sum(band.over for band in bands)
    return figures, [band.peaks for band in bands if band.peaks is not None]


def _block_maxima(plane: Array, cell: int) -> Array:
    rows = np.array([plane[top : top + cell].max(axis=0) for top in range(0, len(plane), cell)])
    return np.maximum.reduceat(rows, np.arange(0, plane.shape[1], cell), axis=1)
