"""A proxy's colour, edges and detail, in which frames are compared; and operations on the grid of cells over it."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import Profile

CELL = 4  # the side of a cell, in pixels of a proxy

# Differences and edges are sums over L, a and b, in steps of about 0.4 of L.
_SUM = np.ones((1, 3))
_MIN_NOISE = 7
_FAINT_DETAIL = 3  # less than this proves nothing
_UNRELATED = 0.6  # unrelated detail differs by about 0.7 of its sum
_LOGARITHM = np.rint(64 * np.log1p(np.arange(256) / 6)).astype(np.uint8)


def square_kernel(side: int) -> Array:
    return np.ones((side, side), np.uint8)


def dilate(cells: Array, side: int) -> Array:
    return cv2.dilate(cells.view(np.uint8), square_kernel(side)) > 0


def open_mask(cells: Array, side: int) -> Array:
    """Return the parts of a boolean grid that are at least `side` cells wide."""
    return cv2.morphologyEx(cells.view(np.uint8), cv2.MORPH_OPEN, square_kernel(side)) > 0


def hysteresis(weak: Array, strong: Array) -> Array:
    """Return the connected regions of `weak` that hold a cell of `strong`."""
    regions = cv2.connectedComponents(weak.view(np.uint8))[1]
    return np.isin(regions, regions[strong & weak])


def cell_means(values: Array) -> Array:
    size = values.shape[1] // CELL, values.shape[0] // CELL
    return cv2.resize(values, size, interpolation=cv2.INTER_AREA).astype(np.float32, copy=False)


def take_by_label(values: Array, labels: Array) -> Array:
    """Take each cell's value from the frame that its label names."""
    return values[labels, *np.indices(labels.shape, sparse=True)]


class Appearance(NamedTuple):
    """The colour, edges and detail of a proxy, as bytes for speed."""

    lab: Array
    edges: Array
    detail: Array  # fine changes in lightness, round 128
    gradients: Array  # the logarithm of the colour gradient's size, across and down

    @classmethod
    def from_pixels(cls, pixels: Array, profile: Profile) -> "Appearance":
        lightness, a, b = profile.decode(np.ascontiguousarray(pixels))
        lab = cv2.GaussianBlur(cv2.merge([lightness * 2.5, a * 1.5 + 128, b * 1.5 + 128]), (3, 3), 0.7)
        lab = cv2.convertScaleAbs(lab.clip(0))
        edges = cv2.transform(cv2.morphologyEx(lab, cv2.MORPH_GRADIENT, square_kernel(3)), _SUM)
        gradients = cv2.merge([cv2.transform(each, _SUM) for each in abs_gradients(lab)])
        return cls(lab, edges, high_pass(lab[..., 0]), cv2.LUT(gradients, _LOGARITHM))

    def cells(self) -> Array:
        """Return the mean L, a, b and edge strength of each cell."""
        return np.dstack([cell_means(self.lab.astype(np.float32)), cell_means(self.edges) / 2])


def abs_gradients(values: Array) -> tuple[Array, Array]:
    """Return the absolute central differences of a byte image, across and down."""
    padded = cv2.copyMakeBorder(values, 1, 1, 1, 1, cv2.BORDER_REPLICATE)
    return cv2.absdiff(padded[1:-1, 2:], padded[1:-1, :-2]), cv2.absdiff(padded[2:, 1:-1], padded[:-2, 1:-1])


def mosaic(pictures: Sequence[Array], labels: Array) -> Array:
    """Take each cell from the proxy that its label names."""
    chosen, result = labels.repeat(CELL, axis=0).repeat(CELL, axis=1), np.empty_like(pictures[0])
    for frame in np.unique(labels):
        cv2.copyTo(pictures[frame], (chosen == frame).view(np.uint8), result)
    return result


def high_pass(lightness: Array) -> Array:
    """Apply a high-pass filter to bytes. No detail gives 128."""
    return cv2.addWeighted(lightness, 4, cv2.blur(lightness, (7, 7)), -4, 128)


def detail_match(one: Array, other: Array) -> Array:
    """Score each cell from 0 to 1 for the same detail in the same position, which chance seldom brings about."""
    both = cv2.addWeighted(cv2.absdiff(one, 128), 1, cv2.absdiff(other, 128), 1, 0)
    apart = cv2.blur(cell_means(cv2.absdiff(one, other)), (3, 3)) + _FAINT_DETAIL
    amount = cv2.blur(cell_means(both), (3, 3)) + _FAINT_DETAIL
    return ((_UNRELATED - apart / amount) / (_UNRELATED / 2)).clip(0, 1)


def distance(one: Appearance, other: Appearance) -> Array:
    """Return the colour distance at each pixel."""
    return cv2.transform(cv2.absdiff(one.lab, other.lab), _SUM)


def difference(one: Appearance, other: Appearance, distances: Array | None = None) -> Array:
    """Return the colour distance, less what a slight misalignment of an edge in both frames would explain."""
    distances = distance(one, other) if distances is None else distances
    return cv2.addWeighted(distances, 1, cv2.min(one.edges, other.edges), -0.5, 0)


def similarity(differences: Array, tolerance: float) -> Array:
    """Score each cell from 0 to 1: a Gaussian of its mean difference."""
    return np.exp(-(np.minimum(cell_means(differences.astype(np.float32)) / tolerance, 4) ** 2))


def noise_level(appearances: Sequence[Appearance]) -> float:
    """Estimate the distance that noise alone explains, where frames agree best, since most may be hidden."""
    pairs = list(combinations(appearances, 2))
    some = pairs[:: max(len(pairs) // 24, 1)]
    least = np.min([cell_means(distance(*pair).astype(np.float32)) for pair in some], axis=0)
    return max(_MIN_NOISE, 2 * noise_floor(least, cell_means(appearances[0].lab[..., 0]) / 250))


def noise_floor(differences: Array, lightness: Array) -> float:
    """Return the fifth percentile of the differences, leaving out what is clipped and so has no noise."""
    unclipped = differences[np.abs(lightness - 0.5) < 0.48]
    return float(np.quantile(unclipped, 0.05)) if len(unclipped) else 0
