"""Windows and warps. A warp is a 3 x 3 matrix from the result's pixels to a frame's."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array


class Window(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)

    def corners(self) -> Array:
        """The centres of the corner pixels, clockwise."""
        return np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (self.width - 1.0, self.height - 1.0) + self[:2]

    def padded(self, margin: int, within: "Window") -> "Window":
        left, top = max(self.left - margin, within.left), max(self.top - margin, within.top)
        right = min(self.left + self.width + margin, within.left + within.width)
        bottom = min(self.top + self.height + margin, within.top + within.height)
        return Window(left, top, right - left, bottom - top)

    def inside(self, outer: "Window") -> tuple[slice, slice]:
        """Where this window lies in an array of `outer`."""
        return Window(self.left - outer.left, self.top - outer.top, *self.size).slices

    def tiles(self, width: int, height: int) -> list["Window"]:
        return [
            Window(self.left + x, self.top + y, min(width, self.width - x), min(height, self.height - y))
            for y in range(0, self.height, height)
            for x in range(0, self.width, width)
        ]


def shift(x: float, y: float) -> Array:
    return np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]])


def enlarging(across: float, down: float | None = None) -> Array:
    """The warp from a reduced copy's pixels to those of a picture this many times larger."""
    return shift(-0.5, -0.5) @ np.diag([across, down or across, 1]) @ shift(0.5, 0.5)


def moved(warp: Array, points: Array) -> Array:
    mapped = points @ warp[:, :2].T + warp[:, 2]
    return mapped[:, :2] / mapped[:, 2:]


def common_area(whole: Window, warps: Iterable[Array]) -> Window:
    """A large rectangle that every warp takes to within its frame. Its width or height may be 0."""
    right, bottom = whole.width - 0.5, whole.height - 0.5
    edges = np.array([[1, 0, 0.5], [0, 1, 0.5], [-1, 0, right], [0, -1, bottom]])
    lines = np.concatenate([edges, *(edges @ warp for warp in warps)])  # inside where line . (x, y, 1) >= 0
    lines /= np.hypot(lines[:, :1], lines[:, 1:2])
    upright = np.abs(lines[:, 0]) > np.abs(lines[:, 1])
    side = np.where(upright, np.where(lines[:, 0] > 0, 0, 2), np.where(lines[:, 1] > 0, 1, 3))
    sides = np.array([0, 0, whole.width - 1, whole.height - 1], float)
    while sides[0] <= sides[2] and sides[1] <= sides[3]:
        corners = np.column_stack([sides[[0, 2, 2, 0]], sides[[1, 1, 3, 3]], np.ones(4)])
        beyond = np.maximum(-(lines @ corners.T).min(axis=1), 0)
        if beyond.max() < 0.01:
            break
        # Half way at a time, since drawing one side in may spare its neighbour.
        sides += np.array([beyond[side == each].max() for each in range(4)]) * [0.5, 0.5, -0.5, -0.5]
    left, top = math.ceil(sides[0]), math.ceil(sides[1])
    return Window(left, top, max(math.floor(sides[2]) + 1 - left, 0), max(math.floor(sides[3]) + 1 - top, 0))
