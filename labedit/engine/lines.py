"""Finding straight line segments in a picture, to a fraction of a pixel."""

from typing import NamedTuple

import numpy as np
from skimage.filters import gaussian
from skimage.measure import label

from labedit.color.cie import Array

MAX_SLOPE = 0.36  # 20 degrees
_SIGMA = 1.2
_LEAST_GRADIENT = 0.5  # in L per pixel
_STRAIGHT = 0.3  # the root mean square distance of an edge from its line, in pixels
_SHORTEST = 20  # pixels


class Segments(NamedTuple):
    """Nearly horizontal line segments. Positions are in pixels from the picture's centre, with y downwards."""

    x: Array  # of each one's middle
    y: Array
    slope: Array
    length: Array

    def where(self, chosen: Array) -> "Segments":
        return Segments(*(each[chosen] for each in self))

    @property
    def intercept(self) -> Array:
        """The y at which each one's line passes the centre."""
        return self.y - self.slope * self.x


def find_segments(lightness: Array) -> Segments:
    """Find the nearly horizontal straight edges. For the nearly vertical ones, transpose the picture."""
    x, y, chains = _edges(lightness)
    found = [np.empty((4, 0))]
    while len(x):  # halve each chain of edge points until it is straight, or too short
        _, chains, count = np.unique(chains, return_inverse=True, return_counts=True)
        middle_x, middle_y = (np.bincount(chains, each) / count for each in (x, y))
        dx, dy = x - middle_x[chains], y - middle_y[chains]
        slope = np.bincount(chains, dx * dy) / np.maximum(np.bincount(chains, dx * dx), 1e-9)
        error = np.sqrt(np.bincount(chains, (dy - slope[chains] * dx) ** 2) / count)
        is_straight = error < _STRAIGHT
        is_found = is_straight & (count >= _SHORTEST) & (np.abs(slope) < MAX_SLOPE)
        found.append(np.array([middle_x, middle_y, slope, count])[:, is_found])
        rest = (~is_straight & (count >= 2 * _SHORTEST) & (np.bincount(chains, dx > 0) > 0))[chains]
        x, y, chains = x[rest], y[rest], (2 * chains + (dx > 0))[rest]
    return Segments(*np.concatenate(found, axis=1))


def _edges(lightness: Array) -> tuple[Array, Array, Array]:
    """Return the x and y of the points where a column changes fastest, and the number of each one's connected chain."""
    down, across = np.gradient(gaussian(lightness, _SIGMA, preserve_range=True))
    strength = np.abs(down)
    above, here, below = strength[:-2], strength[1:-1], strength[2:]
    is_edge = (here > above) & (here >= below) & (here > _LEAST_GRADIENT)
    is_edge &= np.abs(across[1:-1]) < 1.5 * MAX_SLOPE * here
    chains = label(np.where(is_edge, 1 + (down[1:-1] > 0), 0))
    rows, columns = np.nonzero(is_edge)
    above, here, below = above[is_edge], here[is_edge], below[is_edge]
    peak = (below - above) / (2 * (2 * here - above - below))  # of a parabola through the three
    height, width = lightness.shape
    return columns - (width - 1) / 2, rows + 1 + peak - (height - 1) / 2, chains[is_edge]
