"""The colour difference between two pictures, measured over every pixel."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Lock
from typing import NamedTuple, TypedDict

import numpy as np

from labedit.color.cie import Array
from labedit.color.difference import METHODS, find_method
from labedit.engine.tile import Tile
from labedit.errors import InputError, RecipeError, error_context, format_option, unknown_name_error
from labedit.files.options import PathLike
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, name_of
from labedit.threads import parallel_map
from labedit.tools.analysis.arguments import open_picture
from labedit.tools.analysis.pixels import map_tiles

_STATISTICS = ("mean", "p95", "max")
_MAP_SIDE = 1200
_HEAT_COLORS = ["black", [22, 34, -44], [48, 62, 10], [72, 28, 68], [98, -5, 26]]


class _Percentile95:
    """An exact running 95th percentile, which keeps only the largest 5 to 10% of the values."""

    def __init__(self, max_count: int) -> None:
        self._keep = max_count // 20 + 2
        self._parts: list[Array] = []
        self._cutoff = np.float32(-1)
        self._lock = Lock()

    def add(self, values: Array) -> None:
        values = values[values > self._cutoff]
        with self._lock:
            self._parts.append(values)
            if sum(map(len, self._parts)) > 2 * self._keep:
                kept = np.concatenate(self._parts)
                kept.partition(-self._keep)
                self._parts = [kept[-self._keep :].copy()]
                self._cutoff = kept[-self._keep]

    def percentile_95(self, count: int) -> float:
        """Return the percentile of the `count` values that were added, interpolated as NumPy does."""
        from_top = 0.05 * (count - 1)
        ranks = [-1 - math.floor(from_top), -1 - math.ceil(from_top)]
        above, below = np.partition(np.concatenate(self._parts), ranks)[ranks].tolist()
        return above + (below - above) * (from_top % 1)


class MeanAndMax(TypedDict):
    mean: float
    max: float


@dataclass(frozen=True)
class Difference:
    method: str
    mean: float
    p95: float
    max: float
    max_at: tuple[int, int]
    pixels: int
    lightness: MeanAndMax  # of the method's own term
    chroma: MeanAndMax
    hue: MeanAndMax
    alpha_max: float
    notices: tuple[str, ...]
    threshold: float | None = None
    pixels_over: int | None = None
    passed: bool | None = None


class _Band(NamedTuple):
    pixels: int
    sums: list[float]  # of the difference, then of its lightness, chroma and hue terms
    maxima: list[float]
    max_at: tuple[int, int]
    pixels_over: int
    alpha_max: float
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
        raise RecipeError(
            f"{format_option('threshold')}: must be a difference of 0 or more, not {threshold:g}"
        )
    if on is not None and on not in _STATISTICS:
        raise unknown_name_error("statistic", on, _STATISTICS)
    if on and threshold is None:
        hint = f"add {format_option('threshold')}"
        raise RecipeError(f"{format_option('on')} says what a threshold tests; {hint}")
    if heatmap is not None:
        from labedit.tools.analysis.figures import check_figure

        check_figure(heatmap, force, [first, second])
    one, other = parallel_map(lambda each: open_picture(each, max_pixels), [first, second])
    cell = 0 if heatmap is None else math.ceil(max(one.width, one.height) / _MAP_SIDE)
    with error_context(" and ".join(names)):
        result, peaks = _compare(one, other, method, threshold, cell)
    del one, other  # frees memory for drawing
    if heatmap is not None:
        title = " against ".join(Path(name).name for name in names)
        _write_heat_map(np.vstack(peaks), cell, result, title, heatmap, force)
    return result if threshold is None else replace(result, passed=getattr(result, on or "max") <= threshold)


def _compare(
    first: Photo, second: Photo, method: str, threshold: float | None, cell: int
) -> tuple[Difference, list[Array]]:
    """Measure the pixels visible in either photo. Also return the maxima of blocks of `cell` pixels, if not 0."""
    if first.pixels.shape[:2] != second.pixels.shape[:2]:
        sizes = f"{first.width} x {first.height} and {second.width} x {second.height}"
        raise InputError(f"are {sizes}; crop or resize them to one size")
    percentile = _Percentile95(first.width * first.height)

    def measure(one: Tile) -> _Band:
        other = Tile(second, one.rows, one.columns)
        total, *terms = METHODS[method].between(one.planes(), other.planes())
        planes = [total, *map(np.abs, terms)]
        values, alpha_max = total.ravel(), 0.0
        if first.alpha is not None or second.alpha is not None:
            visible = one.alpha + other.alpha > 0
            planes, values = [np.where(visible, plane, 0) for plane in planes], total[visible]
            alpha_max = float(np.abs(one.alpha - other.alpha).max())
        percentile.add(values)
        row, column = divmod(int(planes[0].argmax()), first.width)
        sums, maxima = [float(plane.sum()) for plane in planes], [float(plane.max()) for plane in planes]
        over = 0 if threshold is None else int(np.count_nonzero(values > threshold))
        peaks = _block_maxima(planes[0], cell) if cell else None
        return _Band(len(values), sums, maxima, (column, one.rows[row]), over, alpha_max, peaks)

    bands = map_tiles(first, measure, cell or 1)
    count = sum(band.pixels for band in bands)
    if not count:
        raise InputError("are wholly transparent, so they have no colours to compare")
    means = (np.sum([band.sums for band in bands], axis=0) / count).tolist()
    maxima = np.max([band.maxima for band in bands], axis=0).tolist()
    lightness, chroma, hue = (MeanAndMax(mean=means[n], max=maxima[n]) for n in (1, 2, 3))
    max_at = max(bands, key=lambda band: band.maxima[0]).max_at
    alpha = max(band.alpha_max for band in bands)
    notices = first.notices + second.notices
    if alpha > 1e-4:
        notice = f"their transparency differs too, by up to {alpha:.1%}; the figures are for colour alone"
        notices += (notice,)
    overall = means[0], percentile.percentile_95(count), maxima[0]
    result = Difference(method, *overall, max_at, count, lightness, chroma, hue, alpha, notices)
    if threshold is not None:
        result = replace(result, threshold=threshold, pixels_over=sum(band.pixels_over for band in bands))
    return result, [band.peaks for band in bands if band.peaks is not None]


def _block_maxima(plane: Array, cell: int) -> Array:
    rows = np.array([plane[top : top + cell].max(axis=0) for top in range(0, len(plane), cell)])
    return np.maximum.reduceat(rows, np.arange(0, plane.shape[1], cell), axis=1)


def _write_heat_map(
    peaks: Array, cell: int, result: Difference, title: str, path: PathLike, force: bool
) -> None:
    """Plot `peaks`, which holds the largest difference in each block of `cell` by `cell` pixels."""
    from labedit.steps.gradient_map import GradientMap
    from labedit.tools.analysis.figures import new_figure, write_figure

    height, width = peaks.shape
    figure = new_figure(title, 14, 1.4 + 12 * min(max(height / width, 0.25), 0.9))
    axes = figure.subplots()
    # A few outliers must not leave all the rest black.
    vmax = float(max(np.percentile(peaks, 99.9), result.max / 10)) or 1
    extent = (-0.5, width * cell - 0.5, height * cell - 0.5, -0.5)
    image = axes.imshow(peaks, GradientMap(_HEAT_COLORS).colormap(), vmin=0, vmax=vmax, extent=extent)
    summary = f"mean {result.mean:.3g}, 95th percentile {result.p95:.3g}, maximum {result.max:.3g}"
    if result.max:
        x, y = result.max_at
        axes.plot(x, y, "o", markersize=16, fillstyle="none", color="cyan", scalex=False, scaley=False)
        summary += " (ringed)"
    axes.set(title=summary, xlabel="x", ylabel="y")
    label = METHODS[result.method].title
    if cell > 1:
        label += f", largest in each {cell} x {cell} pixels"
    figure.colorbar(image, label=label, extend="max" if vmax < result.max else "neither", shrink=0.8)
    write_figure(figure, path, force)
