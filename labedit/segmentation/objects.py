"""Choosing an object from places on it and places that are not, among the masks that SAM offers."""

from collections.abc import Sequence
from itertools import zip_longest

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.models.sam import MASK_SIDE, Embedding, Point, Role, predict

_PLAUSIBLE = 0.5  # of the best score
_STABLE = 0.88  # the overlap of a mask's areas at logits of 1 and -1
_GAIN = 4  # SAM is often right where it is unsure, so matting is left only the edge to decide
_SPECK = 0.01  # of the object's area


def object_logits(
    embedding: Embedding, on: Sequence[Sequence[float]], off: Sequence[Sequence[float]]
) -> Array:
    """Return the object's logits, 256 x 256 over the whole picture."""
    ons, offs = [Point(x, y, Role.ON) for x, y in on], [Point(x, y, Role.OFF) for x, y in off]
    points = [point for pair in zip_longest(ons, offs) for point in pair if point]
    logits = _whole_thing(embedding, points[0])
    if len(points) > 1:
        masks, scores = predict(embedding, points, logits)
        disobeyed = [sum(not _obeys(mask, point) for point in points) for mask in masks]
        logits = masks[np.argmax(scores - disobeyed)]
    return _GAIN * _without_specks(logits, points)


def _whole_thing(embedding: Embedding, point: Point) -> Array:
    """Return the largest reading of one point that is plausible: well scored, or sharply bounded."""
    masks, scores = (each[1:] for each in predict(embedding, [point]))
    stability = (masks > 1).sum(axis=(1, 2)) / np.maximum((masks > -1).sum(axis=(1, 2)), 1)
    is_plausible = (scores >= _PLAUSIBLE * scores.max()) | (stability >= _STABLE)
    return max(masks[is_plausible], key=lambda mask: (mask > 0).sum())


def _cell(point: Point) -> tuple[int, int]:
    return min(int(point.y * MASK_SIDE), MASK_SIDE - 1), min(int(point.x * MASK_SIDE), MASK_SIDE - 1)


def _obeys(logits: Array, point: Point) -> bool:
    return bool(logits[_cell(point)] > 0) == (point.role == Role.ON)


def _without_specks(logits: Array, points: Sequence[Point]) -> Array:
    """Remove small islands and fill small holes, unless a point lies in them."""
    logits = cv2.GaussianBlur(logits.clip(-8, 8), (0, 0), 0.6)  # where it is unsure, SAM's mask is chequered
    least = _SPECK * (logits > 0).sum()
    for sign in (1, -1):
        _, labels, stats, _ = cv2.connectedComponentsWithStats((sign * logits > 0).astype(np.uint8))
        is_speck = stats[:, cv2.CC_STAT_AREA] < least
        is_speck[[0, *(labels[_cell(point)] for point in points)]] = False
        logits[is_speck[labels]] = -2 * sign
    return logits
