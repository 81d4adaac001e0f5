"""Extending a sky to what its network misses: gaps between leaves, narrow valleys, and edges that are out of focus."""

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import ramp

_SIDE = 512  # at which the smooth quantities are computed; the lengths below are in its pixels
_STEPS = 48
_COST = 0.02  # of each step away from the sky
_EDGE_COST = 0.8  # for each unit of Lab by which a pixel differs from its neighbours' mean
_EDGE_WEIGHTS = np.array([1, 0.35, 0.35], np.float32)  # of L, a and b, since a JPEG's colour is blocky
_NOISE = 0.6  # in Lab: a difference that is no edge
_NO_SKY_COST = 0.12  # of a step where neither the network nor the colour suggests sky
_MISFIT = 9  # in Lab: a pixel this far from any mix of the sky and what is before it has no sky in it


def extend_sky(lab: Array, alpha: Array, sky_logits: Array, foliage_logits: Array) -> Array:
    """Return `alpha`, raised where a pixel has some of the sky's colour and is joined to the sky.

    It is joined by a short path that crosses no edge, except among foliage: its geodesic distance is small.
    """
    height, width = alpha.shape
    scale = min(_SIDE / max(height, width), 1)
    size = max(round(width * scale), 1), max(round(height * scale), 1)
    small, known, logits, foliage = (
        cv2.resize(each, size, interpolation=cv2.INTER_AREA)
        for each in (lab, alpha, sky_logits, foliage_logits)
    )
    is_sky = ((known > 0.95) & (logits > 2)).astype(np.float32)
    if not is_sky.any():
        return alpha
    foliage = ramp(cv2.dilate(foliage, np.ones((7, 7))), -2, 1)
    edges = _length((small - cv2.blur(small, (3, 3))) * _EDGE_WEIGHTS)
    sky = _spread(small, is_sky, levels=1)
    difference = _length(small - sky)
    no_sky = ramp(logits, -5, -9) * ramp(difference, 4, 14)
    cost = _COST + (1 - foliage) * (_EDGE_COST * (edges - _NOISE).clip(0) + _NO_SKY_COST * no_sky)
    nearness, passed = is_sky, np.exp(-cost)
    for _ in range(_STEPS):
        nearness = np.maximum(nearness, cv2.dilate(nearness, None) * passed)
    # It has faded to nothing by the last step, so that no border shows.
    nearness = cv2.blur(ramp(cv2.dilate(nearness, None), np.exp(-_STEPS * _COST), 0.6), (3, 3))

    front = _spread(small, (1 - known) * (difference / 50) ** 4, levels=3)
    maps = np.dstack([nearness, foliage, sky, front])
    rows, columns = np.nonzero(cv2.resize(nearness, (width, height)) > alpha + 0.01)
    values = cv2.resize(maps, (width, height))[rows, columns]
    nearness, foliage, sky, front = values[:, 0], values[:, 1], values[:, 2:5], values[:, 5:]
    line, offset = front - sky, lab[rows, columns] - sky
    cover = ((line * offset).sum(axis=1) / np.maximum(_length(line), 15) ** 2).clip(0, 1)
    fit = ramp(_length(offset - cover[:, None] * line), 1.5 * _MISFIT, 0.5 * _MISFIT)
    least = 0.03 + 0.27 * foliage  # a sunlit leaf looks like a dark one mixed with a little sky
    extended = alpha.copy()
    share = ((1 - cover - least) / (0.95 - least)).clip(0, 1)
    extended[rows, columns] = np.maximum(alpha[rows, columns], nearness * fit * share)
    return extended


def _length(colors: Array) -> Array:
    return np.sqrt(np.einsum("...c,...c->...", colors, colors))


def _spread(lab: Array, weights: Array, levels: int) -> Array:
    """Return the weighted mean colour round each pixel, over about 2 ** levels pixels or as far as it must look.

    This is push-pull interpolation: where one level of a pyramid has little weight, the next fills in.
    """
    pyramid = [np.dstack([lab * weights[..., None], weights])]
    while max(pyramid[-1].shape[:2]) > 1:
        pyramid.append(cv2.pyrDown(pyramid[-1]))
    sums = pyramid[-1]
    for level in reversed(range(len(pyramid) - 1)):
        sums = cv2.resize(sums, pyramid[level].shape[1::-1])
        if level >= levels:
            sums = pyramid[level] + 0.1 * sums
    return sums[..., :3] / (sums[..., 3:] + 1e-30)
