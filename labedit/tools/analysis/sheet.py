"""The sheet that `inspect --plot` draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from labedit.color.cie import Array
from labedit.color.spaces import Axis, Space
from labedit.errors import InputError, RecipeError, format_option
from labedit.photo.downsampling import downsample
from labedit.photo.photo import Photo
from labedit.tools.analysis import diagrams
from labedit.tools.analysis.figures import new_figure, show_image, to_rgba
from labedit.tools.analysis.pixels import sample_pixels, whole_tile

_SCATTER_POINTS = 20_000
_BINS = 85  # three 8-bit levels each, so that such a picture's histogram shows no comb


@dataclass(frozen=True)
class Sheet:
    space: Space
    diagram: diagrams.Diagram
    macadam: bool
    lightness: float | None  # of the gamuts' outline; the picture's median if None

    def __post_init__(self) -> None:
        if self.lightness is not None and not 0 <= self.lightness <= 100:
            raise RecipeError(f"{format_option('lightness')}: must be from 0 to 100, not {self.lightness:g}")

    def draw(self, photo: Photo, title: str, points: list[tuple[int, int]]) -> tuple[Figure, list[str]]:
        """Return the figure, and a notice for anything that had to be left out."""
        small, columns = downsample(photo, 520), len(self.space.axes) + 1
        height = 0.5 + 19 / columns * min(max(small.height / small.width, 0.3), 1.1)
        figure = new_figure(title, 20, height + 8.4)
        top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[height + 2.6, 5.4])[:, 0]
        pictures, histograms = top.subplots(2, columns, height_ratios=[height, 2.2])
        extent = (-0.5, photo.width - 0.5, photo.height - 0.5, -0.5)
        show_image(pictures[0], to_rgba(small), "picture", extent=extent)
        for number, point in enumerate(points, 1):
            pictures[0].plot(*point, "o", color="white", markeredgecolor="black", scalex=False, scaley=False)
            label = {"facecolor": "white", "alpha": 0.8, "pad": 1, "linewidth": 0}
            pictures[0].annotate(number, point, (6, 6), textcoords="offset points", bbox=label)
        sample, tile = sample_pixels(photo, self.space.name), whole_tile(small)
        for n, axis in enumerate(self.space.axes):
            plane = np.ma.masked_where(tile.alpha == 0, tile.planes(self.space.name)[n])
            self._draw_channel(pictures[n + 1], histograms[n + 1], axis, plane, sample[n])
        lab = sample_pixels(photo)
        _histogram(histograms[0], np.hypot(lab[1], lab[2]), 0, None, "chroma in Lab")
        return figure, self._draw_diagrams(bottom, lab, photo)

    def _draw_channel(self, picture: Any, histogram: Any, axis: Axis, plane: Array, values: Array) -> None:
        name, low, high = f"{self.space.name}.{axis.name}", axis.low, axis.high
        if axis.role == "opponent":  # over their whole range these would look flat grey
            limit = max(float(np.abs(values - axis.middle).max()), axis.span / 50)
            low, high = axis.middle - limit, axis.middle + limit
            histogram.axvline(axis.middle, color="crimson", linewidth=0.8)
        title = f"{name}: black {low:.3g}, white {high:.3g}"
        show_image(picture, plane, title, cmap="gray", vmin=low, vmax=high)
        _histogram(histogram, values, low, high, name)

    def _draw_diagrams(self, row: Any, lab: Array, photo: Photo) -> list[str]:
        lightness = round(float(np.median(lab[0]))) if self.lightness is None else self.lightness
        lab = lab[:, np.random.default_rng(0).permutation(lab.shape[1])[:_SCATTER_POINTS]]
        diagrams.ab_scatter(row.add_subplot(1, 4, 1), lab)
        diagrams.gamut_slice(row.add_subplot(1, 4, 2), lab, photo.profile, lightness)
        diagrams.rgb_cloud(row.add_subplot(1, 4, 3, projection="3d"), lab, photo.profile)
        axes = row.add_subplot(1, 4, 4)
        diagrams.chromaticities(axes, lab, photo.profile, self.diagram)
        if self.macadam:
            diagrams.add_macadam(axes, self.diagram)
        notices = []
        try:
            diagrams.add_locus(axes, self.diagram)
        except InputError as error:
            notices.append(f"left out of the plot: {error}")
        axes.legend(loc="upper right" if self.diagram == "xy" else "lower right", fontsize=8)
        return notices


def _histogram(axes: Any, values: Array, low: float, high: float | None, name: str) -> None:
    high = max(float(values.max()), low + 1) if high is None else high
    counts, edges = np.histogram(values.clip(low, high), _BINS, (low, high))
    axes.stairs(100 * counts / len(values), edges, fill=True, color="0.35")
    axes.set(xlabel=name, ylabel="% of pixels", xlim=(low, high))
