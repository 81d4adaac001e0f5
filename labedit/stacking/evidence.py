"""Comparing every frame with every other, for evidence of which shows foreground at each cell.

Where two frames differ, the one with the passer-by has an edge along the boundary of the difference, and the
background in the other carries on across it. So one clear frame can outweigh many in which someone stands still.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking import appearance
from labedit.stacking.appearance import Appearance, cell_means, square_kernel
from labedit.stacking.progress import Progress, each_with_progress, silent
from labedit.threads import parallel_map

# The planes of a comparison. Those from _SIGNED on are positive if the edge is the first frame's.
_SIMILARITY, _DISTANCE, _DETAIL_MATCH, _DIFFERS, _SIGNED, _PLANES = 0, 1, 2, 3, 4, 8
INT8_SCALE = 127  # comparisons are stored as signed bytes
FEATURES = 36
_DETAILED, _ENOUGH_DETAIL = 12, 0.03  # a cell's edge strength, and the share of cells that must have it


class Evidence(NamedTuple):
    """What the comparisons say of each frame, with a value for each cell."""

    covers: Array  # (frames, rows, columns): True where the frame shows something
    cells: Array  # (frames, rows, columns, 4): L, a, b and edge strength
    features: Array  # (frames, rows, columns, FEATURES), from -ONE to ONE
    similarities: Array  # (rows, columns, frames, frames), from 0 to ONE

    def agreement(self) -> Array:
        """Return each frame's greatest similarity to another, shaped as `covers` is."""
        return self.similarities.max(axis=3).transpose(2, 0, 1)

    def support(self) -> Array:
        """Return the share of the other frames that each frame is like, shaped as `covers` is."""
        alike = self.similarities.sum(axis=3, dtype=np.int16).transpose(2, 0, 1) / np.float32(INT8_SCALE)
        return alike / np.maximum(self.covers.sum(axis=0) - 1, 1)


def gather_evidence(
    appearances: Sequence[Appearance], covers: Array, noise: float, progress: Progress = silent
) -> Evidence:
    """Compare all pairs of frames, and summarise the comparisons of each frame."""
    count, pairs = len(covers), list(combinations(range(len(covers)), 2))
    rows = np.zeros((count, count), int)  # of the table; row 0, of zeros, is a frame with itself
    table = np.zeros((len(pairs) + 1, _PLANES, *covers.shape[1:]), np.int8)

    def store(row: int) -> None:
        one, other = pairs[row - 1]
        rows[one, other] = rows[other, one] = row
        planes = compare(appearances[one], appearances[other], noise)
        table[row] = _to_int8(planes) * (covers[one] & covers[other])

    each_with_progress("comparing", store, range(1, len(table)), progress)
    cells = np.array(parallel_map(Appearance.cells, appearances))
    features, mean_cells = np.empty((*covers.shape, FEATURES), np.int8), cells.mean(axis=0)

    def summarise(frame: int) -> None:
        others = np.delete(np.arange(count), frame)
        planes = table[rows[frame, others]]
        planes[:frame, _SIGNED:] *= -1
        found = _pair_features(planes, covers[others] & covers[frame])
        found += _own_features(cells[frame], mean_cells, noise)
        features[frame] = np.moveaxis(_to_int8(np.array(found)) * covers[frame], 0, -1)

    parallel_map(summarise, range(count))
    return Evidence(covers, cells, features, np.moveaxis(table[:, _SIMILARITY], 0, -1)[..., rows])


def unusable_frames(evidence: Evidence) -> Array:
    """Return True for each frame that shows almost none of the detail that the others agree on.

    A frame that is burnt out or far out of focus has no outlines, so it would otherwise pass for the clearest.
    """
    has_detail = evidence.cells[..., 3] > _DETAILED
    shared = ((evidence.agreement() > INT8_SCALE / 2) & has_detail).sum(axis=(1, 2))
    shares = shared / np.maximum(evidence.covers.sum(axis=(1, 2)), 1)
    return (shares < np.median(shares) / 10) & (np.median(shares) > _ENOUGH_DETAIL)


def _to_int8(values: Array) -> Array:
    return np.rint(INT8_SCALE * values.clip(-1, 1)).astype(np.int8)


def _pair_features(planes: Array, is_shown: Array) -> list[Array]:
    """Return the mean, greatest and least of each plane over the other frames, and how few of those there are."""
    count = np.maximum(is_shown.sum(axis=0, dtype=np.float32), 1)
    totals = planes.sum(axis=0, dtype=np.int16) / np.float32(INT8_SCALE)
    highest = planes.max(axis=0) / np.float32(INT8_SCALE)
    planes[:, :_SIGNED] |= np.where(is_shown, 0, INT8_SCALE).astype(np.int8)[:, None]
    disagreeing = count - totals[_SIMILARITY] + 0.5
    return [
        *totals[:_SIGNED] / count,
        *totals[_SIGNED:] / disagreeing,
        *highest,
        *planes.min(axis=0) / np.float32(INT8_SCALE),
        *1 / (1 + totals[[_SIMILARITY, _DETAIL_MATCH, _DIFFERS]]),
        1 / count,
    ]


def _own_features(cells: Array, mean_cells: Array, noise: float) -> list[Array]:
    """Return a frame's colour and edge strength, alone and against the mean of all frames."""
    lightness, a, b, edges = np.moveaxis(cells, -1, 0)
    return [
        lightness / 128 - 1,
        np.tanh((a - 128) / 48),
        np.tanh((b - 128) / 48),
        np.tanh(edges / 32),
        np.tanh(edges / noise),
        np.tanh((lightness - mean_cells[..., 0]) / 32),
        np.tanh((edges - mean_cells[..., 3]) / 8),
        np.ones_like(edges),  # so that the network can tell where a frame ends
    ]


def compare(one: Appearance, other: Appearance, noise: float) -> Array:
    """Return the planes of a comparison, with a value for each cell."""
    distances = appearance.distance(one, other)
    differences = appearance.difference(one, other, distances)
    region = cv2.morphologyEx((differences > noise).view(np.uint8), cv2.MORPH_CLOSE, square_kernel(5))
    region = cv2.morphologyEx(region, cv2.MORPH_OPEN, square_kernel(3)) * np.uint8(255)
    differs, mean = cell_means(region) / 255, cell_means(distances)
    planes = [
        appearance.similarity(differences, noise),
        mean / (mean + 4 * noise),
        appearance.detail_match(one.detail, other.detail),
        differs,
    ]
    # The boundary is found in two ways: sharply pixel by pixel, and without specks and holes.
    ramp = np.rint(255 - 255 / (1 + (np.arange(256) / (1.5 * noise)) ** 3)).astype(np.uint8)
    excess = cv2.subtract(one.gradients, other.gradients, dtype=cv2.CV_32F)
    for mask in cv2.LUT(distances, ramp), cv2.blur(region, (3, 3)):
        boundary = cv2.merge(appearance.abs_gradients(mask))
        signed, length = (
            cv2.transform(cell_means(each), np.ones((1, 2))) / 255
            for each in (cv2.multiply(excess, boundary, scale=1 / 64, dtype=cv2.CV_32F), boundary)
        )
        planes += [np.tanh(signed), np.tanh(_wide_blur(signed) / (_wide_blur(length) + 0.02)) * differs]
    return np.array(planes)


def edge_ownership(planes: Array) -> Array:
    """Return, from -1 to 1, how far the outline round each cell of a comparison is the first frame's."""
    return (planes[_SIGNED + 1] + planes[_SIGNED + 3]) / 2


def _wide_blur(cells: Array) -> Array:
    """Blur with a long tail, which reaches the middle of a large region."""
    near, far = (cv2.blur(cv2.blur(cells, (side, side)), (side, side)) for side in (5, 21))
    return near + far / 4
