"""Choosing an object from places on it and places that are not, among the masks that SAM offers."""

from collections.abc import Sequence
from functools import lru_cache

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.models.sam import MASK_SIDE, Point, Role, embed, predict

_PLAUSIBLE = 0.5  # of the best score
_STABLE = 0.88  # the overlap of a mask's areas at logits of 1 and -1
_GAIN = 4  # SAM is often right where it is unsure, so matting is left only the edge to decide
_GAP = 11  # in the mask's pixels: the widest gap between two parts of one thing
_CACHED_PLACES = 24  # at 1 MB each
_SPECK = 0.01  # of the object's area


class ObjectPicker:
    """Outlines objects in one picture, given in 8-bit sRGB. Making it takes seconds, and each outline little."""

    def __init__(self, srgb: Array) -> None:
        self._embedding = embedding = embed(srgb)
        self._candidates = lru_cache(_CACHED_PLACES)(lambda x, y: predict(embedding, [Point(x, y, Role.ON)]))

    def logits(self, on: Sequence[Sequence[float]], off: Sequence[Sequence[float]]) -> Array:
        """Return the whole thing at the first place, corrected by the others, as 256 x 256 logits."""
        points = [Point(x, y, Role.ON) for x, y in on] + [Point(x, y, Role.OFF) for x, y in off]
        logits = self._whole_thing(points[0])
        if len(points) > 1:
            masks, scores = predict(self._embedding, points, logits)
            disagreements = [sum(not _agrees(mask, point) for point in points) for mask in masks]
            logits = masks[np.argmax(scores - disagreements)]
            for point in points:  # SAM can ignore a point, as when it lies on a second thing
                if not _agrees(logits, point):
                    logits = self._enforce(logits, point, points)
        return _GAIN * _without_specks(_without_strays(logits, points[: len(on)]), points)

    def _whole_thing(self, point: Point) -> Array:
        """Return the largest of SAM's masks for one point that is plausible: well scored, or sharply bounded."""
        masks, scores = (each[1:] for each in self._candidates(point.x, point.y))
        stability = (masks > 1).sum(axis=(1, 2)) / np.maximum((masks > -1).sum(axis=(1, 2)), 1)
        is_plausible = (scores >= _PLAUSIBLE * scores.max()) | (stability >= _STABLE)
        return max(masks[is_plausible], key=lambda mask: (mask > 0).sum())

    def _enforce(self, logits: Array, point: Point, points: Sequence[Point]) -> Array:
        """Add or remove the best-scored thing at a point that contradicts no other point."""
        masks, scores = self._candidates(point.x, point.y)
        for mask in masks[np.argsort(-scores)]:
            if not any(mask[_cell(other)] > 0 for other in points if other.role != point.role):
                return np.maximum(logits, mask) if point.role == Role.ON else np.minimum(logits, -mask)
        return logits


def _without_strays(logits: Array, on: Sequence[Point]) -> Array:
    """Remove parts that lie far from every part with a point on it: SAM also takes in things that look alike."""
    near = cv2.dilate((logits > 0).astype(np.uint8), np.ones((_GAP, _GAP), np.uint8))
    _, labels = cv2.connectedComponents(near)
    return np.where(np.isin(labels, [0, *(labels[_cell(point)] for point in on)]), logits, np.float32(-4))


def _cell(point: Point) -> tuple[int, int]:
    return min(int(point.y * MASK_SIDE), MASK_SIDE - 1), min(int(point.x * MASK_SIDE), MASK_SIDE - 1)


def _agrees(logits: Array, point: Point) -> bool:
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
