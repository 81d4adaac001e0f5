"""What an editor reads off a photo: the colours at pinned places, and a picture's histogram and clipping."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from labedit.color.cie import Array
from labedit.editing.session import SAMPLE_RADIUS, Session
from labedit.engine.render import Canvas
from labedit.recipe.recipe import Recipe

_BINS = 64
_COUNTED_SIDE = 512
_MARKS = {"black": (40, 110, 255), "white": (255, 30, 30)}


class Tones(TypedDict):
    heights: list[list[float]]  # from 0 to 1, for red, green and blue
    black: float  # the share of the picture that is clipped there
    white: float


def read_pins(session: Session, recipe: Recipe, places: Sequence[Sequence[float]]) -> list[Array]:
    """Return the mean Lab round each place after a recipe, at full size whatever the view."""
    return Canvas(session.photo, cache=session.cache).plan(recipe).colors_at(places, SAMPLE_RADIUS)


def is_transparent(session: Session, place: Sequence[float]) -> bool:
    if (alpha := session.photo.alpha) is None:
        return False
    row, column = (
        min(max(int(share * size), 0), size - 1) for share, size in zip(place[::-1], alpha.shape, strict=True)
    )
    return not alpha[row, column]


def count_tones(rgba: Array) -> Tones:
    """Return the histogram of a picture as it is shown, from an even sample of the pixels that are not transparent."""
    stride = -(-max(rgba.shape) // _COUNTED_SIDE)
    sample = rgba[::stride, ::stride]
    *planes, alpha = (sample[..., n].ravel() for n in range(4))
    planes = planes if alpha.all() else [plane[alpha > 0] for plane in planes]
    counts = np.sqrt([np.bincount(plane // (256 // _BINS), minlength=_BINS) for plane in planes])
    tallest = counts[:, 1:-1].max() or 1  # or a clipped end would dwarf the rest
    black, white = (np.count_nonzero(each) / max(each.size, 1) for each in _clipped(planes))
    return Tones(heights=(counts / tallest).clip(0, 1).round(3).tolist(), black=black, white=white)


def mark_clipping(rgba: Array) -> Array:
    """Return a picture with its clipped shadows in blue, and its clipped highlights in red."""
    marked = rgba.copy()
    for where, color in zip(_clipped([rgba[..., n] for n in range(3)]), _MARKS.values(), strict=True):
        marked[where, :3] = color
    return marked


def _clipped(planes: Sequence[Array]) -> tuple[Array, Array]:
    """Return where all of red, green and blue are at their lowest, and where any is at its highest."""
    brightest = np.maximum(np.maximum(planes[0], planes[1]), planes[2])
    return brightest == 0, brightest == 255
