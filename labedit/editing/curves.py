"""The data that a curve or a Blend If is drawn from: its line, and a channel's histogram and colours."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.conversion import convert
from labedit.color.curves import curve_through
from labedit.color.spaces import SPACES, Axis
from labedit.engine.scene import Scene
from labedit.engine.tile import Tile
from labedit.params.channels import Channels
from labedit.tools.analysis.pixels import lab_to_hex

_BINS = 129  # odd, so that grey has a bin to itself in a and b
_LINE_POINTS = 513
_ZOOMS = np.array([1, 1.5, 2, 3, 4, 6, 8]) / 8  # shares of a colour channel's range


class Histogram(TypedDict):
    low: float
    high: float
    heights: list[float]
    colors: list[str]


class Histograms(TypedDict):
    whole: Histogram
    zoomed: Histogram | None  # to the range that a colour channel holds


def identity_curve(axis: Axis) -> list[list[float]]:
    return [[axis.low, axis.low], [axis.high, axis.high]]


def sample_curve(points: Sequence[Sequence[float]], low: float, high: float) -> list[float]:
    """Return the engine's curve through some points, at even steps from `low` to `high`."""
    return curve_through(points)(np.linspace(low, high, _LINE_POINTS)).round(4).tolist()


def histogram(scene: Scene, channels: Channels, selection: Array | None = None) -> Histograms:
    """Count the values of all the channels together, weighted by alpha and any selection."""

    def field(tile: Tile) -> Planes:
        weights = tile.alpha if selection is None else tile.alpha * tile.cut_from(selection)
        return [*tile.read(channels), weights]

    *planes, weights = scene.sample(field)
    values, weights = np.concatenate(planes), np.tile(weights, len(planes))
    axis = channels.axes[0]

    def count(zoom: float) -> Histogram:
        low, span = axis.middle - zoom * axis.span / 2, zoom * axis.span
        bins = np.rint(np.clip((values - low) / span, 0, 1) * (_BINS - 1)).astype(int)
        heights = np.sqrt(np.bincount(bins, weights, _BINS))  # or the peak at grey would dwarf the rest
        heights = (heights / (heights.max() or 1)).round(3).tolist()
        colors = axis_colors(channels, low, low + span)
        return Histogram(low=low, high=low + span, heights=heights, colors=colors)

    if axis.role != "opponent":
        return Histograms(whole=count(1), zoomed=None)
    extent = np.quantile(np.append(np.abs(values[weights > 0] - axis.middle), [0]), 0.999) / (axis.span / 2)
    zoom = next((float(each) for each in _ZOOMS if each >= 1.25 * extent), 1.0)
    return Histograms(whole=count(1), zoomed=count(zoom))


def hue_color(hue: float, space: str) -> str:
    """Return a clear colour of a hue, in LCh or HSV."""
    color = np.array(convert([65.0, 35, 20], "lab", space))
    color[[axis.role for axis in SPACES[space].axes].index("hue")] = hue
    return lab_to_hex(convert(color, space, "lab"))


def axis_colors(channels: Channels, low: float, high: float) -> list[str]:
    """Return colours to label an axis. The other channels are a grey's, or for hue and chroma a clear colour's."""
    lab = [65.0, 35, 20] if channels.axes[0].role in ("hue", "chroma") else [65.0, 0, 0]
    colors = np.tile(convert(lab, "lab", channels.space), (13, 1))
    colors[:, channels.indexes[0]] = np.linspace(low, high, 13)
    return [lab_to_hex(lab) for lab in convert(colors, channels.space, "lab")]
