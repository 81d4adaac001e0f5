"""What a curve or a Blend If is drawn with: its line, and a channel's histogram and colours."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.conversion import convert
from labedit.color.curves import curve_through
from labedit.color.spaces import Axis
from labedit.engine.scene import Scene
from labedit.engine.tile import Tile
from labedit.params.channels import Channels
from labedit.tools.analysis.pixels import hex_of

_BINS = 129  # odd, so that grey has a bin to itself in a and b
_LINE_POINTS = 513
_ZOOMS = np.array([1, 1.5, 2, 3, 4, 6, 8]) / 8  # shares of a colour channel's range


def identity_curve(axis: Axis) -> list[list[float]]:
    return [[axis.low, axis.low], [axis.high, axis.high]]


def sample_curve(points: Sequence[Sequence[float]], low: float, high: float) -> list[float]:
    """The curve as the engine draws it, at even steps from `low` to `high`."""
    return curve_through(points)(np.linspace(low, high, _LINE_POINTS)).round(4).tolist()


def histogram(scene: Scene, channels: Channels, selection: Array | None = None) -> dict[str, Any]:
    """Of all the channels together: over the `whole` range, and `zoomed` to what a colour channel holds."""

    def field(tile: Tile) -> Planes:
        return [
            *tile.read(channels),
            tile.alpha if selection is None else tile.alpha * tile.cut_from(selection),
        ]

    *planes, weights = scene.sample(field)
    values, weights, axis = np.concatenate(planes), np.tile(weights, len(planes)), channels.axes[0]

    def over(share: float) -> dict[str, Any]:
        low, span = axis.middle - share * axis.span / 2, share * axis.span
        bins = np.rint(np.clip((values - low) / span, 0, 1) * (_BINS - 1)).astype(int)
        heights = np.sqrt(np.bincount(bins, weights, _BINS))  # or the peak at grey would dwarf the rest
        heights = (heights / (heights.max() or 1)).round(3).tolist()
        return {
            "low": low,
            "high": low + span,
            "heights": heights,
            "colors": axis_colors(channels, low, low + span),
        }

    if axis.role != "opponent":
        return {"whole": over(1), "zoomed": None}
    reach = np.quantile(np.append(np.abs(values[weights > 0] - axis.middle), 0), 0.999) / (axis.span / 2)
    return {"whole": over(1), "zoomed": over(float(_ZOOMS[min(np.searchsorted(_ZOOMS, 1.25 * reach), 6)]))}


def axis_colors(channels: Channels, low: float, high: float) -> list[str]:
    """To label an axis with. The other channels are those of a grey, or of a clear colour if there is a hue."""
    has_hue = channels.axes[0].role in ("hue", "chroma")
    colors = np.tile(convert([65.0, 35 * has_hue, 20 * has_hue], "lab", channels.space), (13, 1))
    colors[:, channels.indexes[0]] = np.linspace(low, high, 13)
    return [hex_of(lab) for lab in convert(colors, channels.space, "lab")]
