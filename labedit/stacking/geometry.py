"""Windows and warps. A warp is a 3 x 3 matrix from the result's pixels to a frame's."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array

Size = tuple[int, int]  # width and height


class Window(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @classmethod
    def between(cls, left: int, top: int, right: int, bottom: int) -> "Window":
        return cls(left, top, right - left, bottom - top)

    @property
    def sides(self) -> tuple[int, int, int, int]:
        return self.left, self.top, self.left + self.width, self.top + self.height

    @property
    def size(self) -> Size:
        return self.width, self.height

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)

    def corners(self) -> Array:
        """Return the centres of the corner pixels, clockwise."""
        return np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (self.width - 1.0, self.height - 1.0) + self[:2]

    def pad(self, margin: int, within: "Window") -> "Window":
        left, top = max(self.left - margin, within.left), max(self.top - margin, within.top)
        right = min(self.left + self.width + margin, within.left + within.width)
        bottom = min(self.top + self.height + margin, within.top + within.height)
        return Window.between(left, top, right, bottom)

    def scale(self, factor: int) -> "Window":
        return Window(*(factor * each for each in self))

    def slices_in(self, outer: "Window") -> tuple[slice, slice]:
        """Return the slices of this window in an array of `outer`."""
        return Window(self.left - outer.left, self.top - outer.top, *self.size).slices

    def tiles(self, width: int, height: int) -> list["Window"]:
        corners = product(range(self.top, self.sides[3], height), range(self.left, self.sides[2], width))
        return [Window(left, top, width, height).pad(0, self) for top, left in corners]


def translation(x: float, y: float) -> Array:
    return np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]])


def scaling(across: float, down: float | None = None) -> Array:
    """Return the warp from a small copy's pixels to those of a picture this many times larger."""
    down = down or across
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])


def warp_points(warp: Array, points: Array) -> Array:
    mapped = points @ warp[:, :2].T + warp[:, 2]
    return mapped[:, :2] / mapped[:, 2:]


def max_displacement(warp: Array | None, whole: Window) -> float:
    """Return the furthest that a warp moves a corner, in pixels."""
    corners = whole.corners()
    return 0 if warp is None else float(np.linalg.norm(warp_points(warp, corners) - corners, axis=1).max())


def upsample_grid(grid: Array, area: Window, window: Window) -> Array:
    """Interpolate a coarse grid that covers `area` at the pixels of `window`."""
    steps = grid.shape[1] / area.width, grid.shape[0] / area.height
    warp = scaling(*steps) @ translation(window.left - area.left, window.top - area.top)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(grid, warp[:2], window.size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


def grid_slices(grid: Array, area: Window, window: Window, margin: int = 0) -> tuple[slice, slice]:
    """Return the part of the grid that `upsample_grid` reads, and `margin` cells more."""
    down, across = (
        slice(
            max(int((part.start + 0.5) * step - 0.5) - margin, 0),
            int((part.stop - 0.5) * step - 0.5) + 2 + margin,
        )
        for part, step in zip(window.slices_in(area), np.divide(grid.shape[:2], area.size[::-1]), strict=True)
    )
    return down, across


def common_area(whole: Window, views: Sequence[tuple[Window, Array]], min_frames: int) -> Window:
    """Return a large rectangle in `whole`, each part of which `min_frames` frames show. Its width or height may be 0.

    `views` holds each frame's own window and its warp.
    """
    lines = np.array([_borders(*each) for each in views])  # inside where line . (x, y, 1) >= 0
    lines /= np.hypot(lines[..., :1], lines[..., 1:2])
    upright = np.abs(lines[..., 0]) > np.abs(lines[..., 1])
    side = np.where(upright, np.where(lines[..., 0] > 0, 0, 2), np.where(lines[..., 1] > 0, 1, 3))
    sides = np.array([0, 0, whole.width - 1, whole.height - 1], float)
    while sides[0] <= sides[2] and sides[1] <= sides[3]:
        corners = np.column_stack([sides[[0, 2, 2, 0]], sides[[1, 1, 3, 3]], np.ones(4)])
        rim = np.linspace(corners, np.roll(corners, 1, axis=0), 8, endpoint=False).reshape(-1, 3)
        beyond = np.maximum(-(lines @ rim.T), 0)  # (frames, borders, points)
        ranks = beyond.sum(axis=1).argsort(axis=0).argsort(axis=0)
        beyond *= (ranks < min_frames)[:, None]  # only the nearest frames count
        if beyond.max() < 0.01:
            break
        # Half way at a time, since drawing one side in may spare its neighbour.
        sides += np.array([beyond[side == each].max() for each in range(4)]) * [0.5, 0.5, -0.5, -0.5]
    left, top = math.ceil(sides[0]), math.ceil(sides[1])
    return Window(left, top, max(math.floor(sides[2]) + 1 - left, 0), max(math.floor(sides[3]) + 1 - top, 0))


def _borders(own: Window, warp: Array) -> Array:
    return np.array([[1, 0, 0.5], [0, 1, 0.5], [-1, 0, own.width - 0.5], [0, -1, own.height - 0.5]]) @ warp
