"""Comparing every frame with every other, for evidence of which shows foreground at each cell.

Where two frames differ, the one with the passer-by has an edge along the boundary of the difference, and the
background in the other carries on across it. So one clear frame can outweigh many in which someone stands still.
"""

from collections.abc import Sequence
from itertools import combinations

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import (
    Appearance,
    by_cell,
    detail_match,
    difference,
    distance,
    gradients_of,
    similarity,
    square,
)
from labedit.threads import in_parallel

# The planes of a comparison. Those from _SIGNED on are positive if the edge is the first frame's.
_SIMILARITY, _DISTANCE, _DETAIL_MATCH, _DIFFERS, _SIGNED, _PLANES = 0, 1, 2, 3, 4, 8
ONE = 127  # comparisons are stored as signed bytes
FEATURES = 36


class Evidence:
    """The comparisons of all pairs of frames. `covers` holds the cells that each frame shows."""

    def __init__(self, appearances: Sequence[Appearance], covers: Array, noise: float) -> None:
        self.covers, self.noise = covers, noise
        self.cells = np.array(in_parallel(Appearance.cells, appearances))
        pairs = list(combinations(range(len(covers)), 2))
        self._rows = np.zeros((len(covers),) * 2, int)  # row 0, of zeros, is a frame with itself
        self._table = np.zeros((len(pairs) + 1, _PLANES, *covers.shape[1:]), np.int8)

        def store(row: int) -> None:
            one, other = pairs[row - 1]
            self._rows[one, other] = self._rows[other, one] = row
            planes = compare(appearances[one], appearances[other], noise)
            self._table[row] = np.where(covers[one] & covers[other], np.rint(ONE * planes.clip(-1, 1)), 0)

        in_parallel(store, range(1, len(pairs) + 1))

    def similarities(self) -> Array:
        """Return bytes from 0 to 127, shaped (rows, columns, frames, frames)."""
        return np.moveaxis(self._table[:, _SIMILARITY], 0, -1)[..., self._rows]

    def features(self, frame: int) -> Array:
        """Summarise one frame's comparisons as (rows, columns, FEATURES), each from about -1 to 1."""
        others = np.delete(np.arange(len(self.covers)), frame)
        planes, is_shown = self._table[self._rows[frame, others]], self.covers[others] & self.covers[frame]
        planes[:frame, _SIGNED:] *= -1
        count = np.maximum(is_shown.sum(axis=0, dtype=np.float32), 1)
        totals = planes.sum(axis=0, dtype=np.int16) / np.float32(ONE)
        highest = planes.max(axis=0) / np.float32(ONE)
        planes[:, :_SIGNED] |= np.where(is_shown, 0, ONE).astype(np.int8)[:, None]
        lowest = planes.min(axis=0) / np.float32(ONE)
        disagreeing = count - totals[_SIMILARITY] + 0.5
        own = np.moveaxis(self.cells[frame], -1, 0)
        features = [
            *totals[:_SIGNED] / count,
            *totals[_SIGNED:] / disagreeing,
            *highest,
            *lowest,
            1 / (1 + totals[_SIMILARITY]),
            1 / (1 + totals[_DETAIL_MATCH]),
            1 / (1 + totals[_DIFFERS]),
            1 / count,
            own[0] / 128 - 1,
            *np.tanh((own[1:3] - 128) / 48),
            np.tanh(own[3] / 32),
            np.tanh(own[3] / self.noise),
            np.tanh((own[0] - self.cells[..., 0].mean(axis=0)) / 32),
            np.tanh((own[3] - self.cells[..., 3].mean(axis=0)) / 8),
            np.ones_like(count),  # so that the network can tell where a frame ends
        ]
        return np.where(self.covers[frame, ..., None], np.dstack(features), np.float32(0))


def compare(one: Appearance, other: Appearance, noise: float) -> Array:
    """Return the planes of a comparison, with a value for each cell."""
    distances = distance(one, other)
    differences = difference(one, other, distances)
    region = cv2.morphologyEx((differences > noise).view(np.uint8), cv2.MORPH_CLOSE, square(5))
    region = cv2.morphologyEx(region, cv2.MORPH_OPEN, square(3)) * np.uint8(255)
    differs, mean = by_cell(region) / 255, by_cell(distances)
    planes = [
        similarity(differences, noise),
        mean / (mean + 4 * noise),
        detail_match(one.detail, other.detail),
        differs,
    ]
    # The boundary is found in two ways: sharply pixel by pixel, and without specks and holes.
    ramp = np.rint(255 - 255 / (1 + (np.arange(256) / (1.5 * noise)) ** 3)).astype(np.uint8)
    excess = cv2.subtract(one.gradients, other.gradients, dtype=cv2.CV_32F)
    for mask in cv2.LUT(distances, ramp), cv2.blur(region, (3, 3)):
        boundary = cv2.merge(gradients_of(mask))
        signed, length = (
            cv2.transform(by_cell(each), np.ones((1, 2))) / 255
            for each in (cv2.multiply(excess, boundary, scale=1 / 64, dtype=cv2.CV_32F), boundary)
        )
        planes += [np.tanh(signed), np.tanh(_nearby(signed) / (_nearby(length) + 0.02)) * differs]
    return np.array(planes)


def _nearby(cells: Array) -> Array:
    """Blur with a long tail, which reaches the middle of a large region."""
    near, far = (cv2.blur(cv2.blur(cells, (side, side)), (side, side)) for side in (5, 21))
    return near + far / 4
