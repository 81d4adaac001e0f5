"""What it costs to pass from one frame to another at a cell. A cell that no other frame agrees with costs 1."""

from collections.abc import Sequence
from itertools import combinations

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.comparing import Look, by_cell, difference, differing, square
from labedit.stacking.cutting import Unlike
from labedit.threads import in_parallel

_ANY = 0.1  # of two equal pictures, the one with fewer seams is the safer
_STEP = 9  # the most that a step in colour costs: about what two cells of a passer-by do
_UNSEEN_STEP = 2  # under one unit of L
_GLARING_STEP = 200  # black against light grey, which costs half the most
_SMOOTH = 8  # the texture below which nothing hides a step, as in a sky
_BARE = 3  # and how much more a step then costs
_BOLD_EDGE = 30  # the texture of a kerb or a pole, at which a step costs double since it breaks a line
_BOLDEST = 20  # but a line that runs across the whole picture has to be crossed somewhere
_TORN = 6  # noise levels apart at which two frames plainly show different things
_AT_BORDER = 0.1  # where a frame ends, what it would have shown is unknown


class Seams:
    """Tables of every pair of frames at every cell."""

    def __init__(self, looks: Sequence[Look], cells: Array, covers: Array, noise: float) -> None:
        pairs = list(combinations(range(len(looks)), 2))
        self._rows = np.zeros(
            (len(looks), len(looks)), int
        )  # the first row, of zeros, is a frame with itself
        self._steps = np.zeros((len(pairs) + 1, *covers.shape[1:]), np.float16)
        self._tears = np.zeros(self._steps.shape, np.uint8)  # 255 where a seam would cut through something

        def measure(row: int) -> None:
            one, other = pairs[row - 1]
            self._rows[one, other] = self._rows[other, one] = row
            self._steps[row] = _step(cells[one], cells[other])
            known = np.where(covers[one] & covers[other], 255, 255 * _AT_BORDER)
            self._tears[row] = _tear(looks[one], looks[other], noise) * known

        in_parallel(measure, range(1, len(pairs) + 1))

    def unlike(self, dearness: Array | None = None, solid: Array | float = 0) -> Unlike:
        """Steps in colour, and at each cell the `dearness` of cutting through something or through what is `solid`."""
        if dearness is None:
            return lambda *where: self._steps.take(self._places(*where)).astype(np.float32)
        per_level, always = np.float32(dearness / 255).ravel(), np.float32(dearness * solid).ravel()

        def cost(frames: Array, others: Array | int, cells: Array) -> Array:
            places = self._places(frames, others, cells)
            tears = self._tears.take(places) * per_level[cells] + always[cells] * (frames != others)
            return tears + self._steps.take(places)

        return cost

    def torn(self, labels: Array) -> Array:
        """From 0 to 1 for each cell: how far a seam beside it cuts through something."""
        cells, around = np.arange(labels.size).reshape(labels.shape), np.pad(labels, 1, "edge")
        sides = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
        return np.max([self._tears.take(self._places(labels, each, cells)) for each in sides], axis=0) / 255

    def _places(self, frames: Array, others: Array | int, cells: Array) -> Array:
        return self._rows[frames, others] * self._steps[0].size + cells


def _step(one: Array, other: Array) -> Array:
    apart, textures = one - other, (one[..., 3], other[..., 3])
    visible = np.maximum(np.sqrt(np.einsum("...i,...i", apart, apart)) - _UNSEEN_STEP, 0)
    visible *= 1 + _BARE * _SMOOTH / (_SMOOTH + np.maximum(*textures))
    boldness = np.minimum(1 + np.square(np.square(np.minimum(*textures) / _BOLD_EDGE)), _BOLDEST)
    return _ANY + _STEP * visible / (visible + _GLARING_STEP) * boldness


def _tear(one: Look, other: Look, noise: float) -> Array:
    """Squared, so that a change of light or the corner of a cell counts for little."""
    differences = difference(one, other)
    amounts = cv2.convertScaleAbs(differences, alpha=255 / (_TORN * noise)) * differing(differences, noise)
    return np.square(by_cell(cv2.dilate(amounts, square(3))) / 255)
