"""Alpha matting: turning a network's coarse outline into partial weights that follow the picture's own edges.

Pixels well inside or outside the outline are taken as known (the trimap). Each other pixel is explained as a mix of
a known inside colour and a known outside colour from nearby. A guided filter then states the weights as a local
linear function of Lab, so that they can be evaluated on a picture of any size.
"""

from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array, Planes
from labedit.segmentation.classes import Thing
from labedit.segmentation.sky import extend_sky
from labedit.threads import parallel_map

_BAND = 0.005  # of the longer side: how far the coarse outline may be from the true edge
_SURE = 0.9  # the probability from which a pixel may count as known
_DIRECTIONS = 5  # in which samples are sought, besides the nearest
_SAMPLE_DISTANCE = 3  # in bands
_NOISE = 2.5  # in Lab: a misfit that says nothing against a pair of samples
_LEAST_CONTRAST = 7  # in Lab: samples closer than this leave the network's answer as it is
_PRIOR = 3  # the cost of contradicting the network outright
_WINDOW = 2  # the guided filter's radius, in pixels
_REGULARIZATION = 2.0**2  # its epsilon, in Lab
_CHUNK = 4096


class Matte(NamedTuple):
    """A mask at the proxy's size, and the same as `slopes` on L, a and b plus an `offset`."""

    alpha: Array
    slopes: Planes
    offset: Array


def refine(lab: Array, logits: Array) -> Matte:
    """Matte a network's logits, of any size, on a picture in Lab that is shaped (height, width, 3)."""
    return _guided_filter(lab, estimate_alpha(lab, _probability(logits, lab)))


def refine_class(lab: Array, logits: Mapping[Thing, Array], thing: Thing) -> Matte:
    """Matte one of the things that `class_logits` finds. A sky is also extended to what the network misses."""
    alpha = estimate_alpha(lab, _probability(logits[thing], lab))
    if thing == "sky":
        alpha = extend_sky(lab, alpha, logits["sky"], logits["foliage"])
    return _guided_filter(lab, alpha)


def _probability(logits: Array, like: Array) -> Array:
    return 1 / (1 + np.exp(-cv2.resize(logits.clip(-8, 8), like.shape[1::-1])))


def estimate_alpha(lab: Array, probability: Array) -> Array:
    """Return each pixel's share of the inside."""
    band = max(round(_BAND * max(probability.shape)), 1)
    inside, outside = (_core(each, band) for each in (probability, 1 - probability))
    if not (inside.any() and outside.any()):
        return probability
    rows, columns = np.nonzero(~(inside | outside))
    foreground, background = parallel_map(
        lambda known: _samples(lab, known, rows, columns, band), [inside, outside]
    )
    colors, prior = lab[rows, columns].T, probability[rows, columns]
    alpha = inside.astype(np.float32)

    def solve(start: int) -> None:
        part = slice(start, start + _CHUNK)
        alpha[rows[part], columns[part]] = _mix(
            colors[:, part], foreground[..., part], background[..., part], prior[part]
        )

    parallel_map(solve, range(0, len(rows), _CHUNK))
    return alpha


def _core(probability: Array, band: int) -> Array:
    """Return the pixels that are surely in a region: those a band from its edge, and the middle of its thin parts."""
    distance = cv2.distanceTransform((probability > 0.5).astype(np.uint8), cv2.DIST_L2, 3)
    is_ridge = (distance > 1) & (
        distance >= cv2.dilate(distance, np.ones((2 * band + 1,) * 2, np.uint8)) - 0.5
    )
    return (probability > _SURE) & ((distance > band) | is_ridge)


def _samples(lab: Array, known: Array, rows: Array, columns: Array, band: int) -> Array:
    """Return known colours near each of some pixels, shaped (3, samples, pixels)."""
    height, width = known.shape
    _, nearest = cv2.distanceTransformWithLabels(
        (~known).astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    # The directions turn from pixel to pixel, so that the guided filter averages over many samples.
    turns = (rows * 0.5698403 + columns * 0.7548777).astype(np.float32) % 1
    angles = (np.arange(_DIRECTIONS, dtype=np.float32)[:, None] + turns) * np.float32(2 * np.pi / _DIRECTIONS)
    down = (rows + _SAMPLE_DISTANCE * band * np.sin(angles)).clip(0, height - 1).astype(np.intp)
    across = (columns + _SAMPLE_DISTANCE * band * np.cos(angles)).clip(0, width - 1).astype(np.intp)
    # The labels count the known pixels row by row, from 1.
    pixels = np.flatnonzero(known)[np.vstack([nearest[rows, columns], nearest[down, across]]) - 1]
    return np.ascontiguousarray(np.moveaxis(lab.reshape(-1, 3).take(pixels, axis=0), -1, 0))


def _mix(colors: Array, foreground: Array, background: Array, prior: Array) -> Array:
    """Return each pixel's share of foreground, averaged over the pairs of samples by how well each explains it."""
    line = foreground[:, :, None] - background[:, None]
    offset = (colors[:, None] - background)[:, None]
    length, along = (line * line).sum(axis=0), (line * offset).sum(axis=0)
    # The prior rules where the two colours are alike, and fades quickly as they part.
    pull = _LEAST_CONTRAST**4 / (length + 1)
    alpha = ((along + pull * prior) / (length + pull)).clip(0, 1)
    misfit = (offset * offset).sum(axis=0) - 2 * alpha * along + alpha * alpha * length
    # A pixel that matches one sample alone is likelier than a mix that happens to fit.
    cost = (
        1.5 * np.log1p(misfit.clip(0) / _NOISE**2) + _PRIOR * (alpha - prior) ** 2 + 4 * alpha * (1 - alpha)
    )
    weights = np.exp(-2 * (cost - cost.min(axis=(0, 1))))
    return (weights * alpha).sum(axis=(0, 1)) / weights.sum(axis=(0, 1))


def _guided_filter(lab: Array, alpha: Array) -> Matte:
    """Fit alpha as a linear function of Lab in each small window, as in He, Sun and Tang's guided filter."""

    def mean(plane: Array) -> Array:
        return cv2.blur(plane, (2 * _WINDOW + 1,) * 2)

    guide = list(cv2.split(lab))
    means, level = [mean(plane) for plane in guide], mean(alpha)
    varies = np.nonzero((level > 1e-4) & (level < 1 - 1e-4))  # elsewhere every slope is 0

    def covariance(first: int, plane: Array, plane_mean: Array) -> Array:
        return mean(guide[first] * plane)[varies] - means[first][varies] * plane_mean[varies]

    matrix = np.empty((len(varies[0]), 3, 3), np.float32)
    for first, second in combinations_with_replacement(range(3), 2):
        matrix[:, first, second] = matrix[:, second, first] = covariance(first, guide[second], means[second])
    matrix += _REGULARIZATION * np.eye(3, dtype=np.float32)
    solution = np.linalg.solve(
        matrix, np.stack([covariance(n, alpha, level) for n in range(3)], -1)[..., None]
    )
    slopes = np.zeros((3, *alpha.shape), np.float32)
    slopes[:, varies[0], varies[1]] = solution[..., 0].T
    offset = mean(level - sum(slope * each for slope, each in zip(slopes, means, strict=True)))
    smooth = [mean(slope) for slope in slopes]
    return Matte(weights_of(guide, smooth, offset), smooth, offset)


def weights_of(lab: Planes, slopes: Planes, offset: Array) -> Array:
    """Evaluate a matte on Lab planes. Its ends are clipped a little, so that noise leaves no flecks."""
    linear = slopes[0] * lab[0] + slopes[1] * lab[1] + slopes[2] * lab[2] + offset
    return (linear * 1.16 - 0.08).clip(0, 1)
