"""The histograms that curves are drawn over."""

from typing import Any

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.conversion import convert
from labedit.color.spaces import SPACES
from labedit.engine.scene import Scene
from labedit.engine.tile import Tile
from labedit.photo.photo import Photo

_BINS = 129  # odd, so that grey has a bin to itself in a and b


def histograms(photo: Photo, selection: Array | None = None) -> dict[str, Any]:
    """For L, a and b: the range, the spread of the selected pixels over it, and colours to label it with."""

    def field(tile: Tile) -> Planes:
        return [*tile.planes(), tile.alpha if selection is None else tile.alpha * tile.cut_from(selection)]

    *planes, weights = Scene(photo).sample(field)
    answer = {}
    for number, (axis, values) in enumerate(zip(SPACES["lab"].axes, planes, strict=True)):
        bins = np.rint(np.clip((values - axis.low) / axis.span, 0, 1) * (_BINS - 1)).astype(int)
        heights = np.sqrt(np.bincount(bins, weights, _BINS))  # or the peak at grey would dwarf the rest
        answer[axis.name] = {
            "low": axis.low,
            "high": axis.high,
            "histogram": (heights / (heights.max() or 1)).tolist(),
            "colors": _colors_along(number),
        }
    return answer


def _colors_along(channel: int) -> list[str]:
    lab = np.tile([65.0, 0, 0], (9, 1))
    lab[:, channel] = np.linspace(-60, 60, 9) if channel else np.linspace(0, 100, 9)
    levels = np.rint(np.clip(convert(lab, "lab", "srgb"), 0, 1) * 255).astype(np.uint8)
    return [f"#{color.tobytes().hex()}" for color in levels]
