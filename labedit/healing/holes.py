"""Finding the holes that a mask makes, and the window and size at which each is worked on."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.healing.picture import Box, Picture
from labedit.threads import parallel_map

GRID = 8  # pixels: holes are found on a grid of this spacing, and those within two cells count as one
_MIN_MARGIN, _MARGIN_PER_DEPTH = 40, 4  # how far round a hole patches are sought
_MAX_WINDOW, _MAX_HOLE = 1_000_000, 160_000  # pixels, once reduced
_THIN, _PIECE = 4, 64  # cells, once reduced: a long hole that is no deeper is cut into pieces of this length


class Hole(NamedTuple):
    """A hole, or a piece of a long one."""

    box: Box  # in pixels; it starts on the grid
    cells: Array  # True at the cells of the grid, within that box, that belong to it
    core: Box  # the part of the box that it fills, which for a piece is less than all
    depth: int  # about how many pixels its middle is from its edge
    reduction: int  # the factor by which the picture is reduced to match patches

    def window(self, shape: tuple[int, int]) -> Box:
        return self.box.grown(_margin(self.depth), shape, 2 * self.reduction)

    def owns(self, rows: Array, columns: Array) -> Array:
        """Return whether the pixels where these rows and columns cross are in its part of the grid."""
        down, across = (
            (rows - self.box.rows.start) // GRID + 1,
            (columns - self.box.columns.start) // GRID + 1,
        )
        cells = cv2.copyMakeBorder(self.cells.view(np.uint8), 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=0)
        return cells.view(bool).take(down, 0, mode="clip").take(across, 1, mode="clip")


def find_holes(picture: Picture, boxes: Sequence[Box]) -> list[Hole]:
    """Return a picture's holes, all of which lie in `boxes`."""
    shape = picture.shape
    grid = np.zeros([-(-side // GRID) for side in shape], np.uint8)
    bands = [band for box in boxes if all(box) for band in box.grown(0, shape, GRID).bands(GRID)]
    found = parallel_map(lambda band: any_within(picture.masks(band)[0], GRID), bands)
    for band, cells in zip(bands, found, strict=True):
        grid[band.in_cells(GRID).slices()] |= cells
    joined = cv2.dilate(grid, np.ones((3, 3), np.uint8))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(joined)
    depths = cv2.distanceTransform(grid, cv2.DIST_L2, 3).clip(max=max(grid.shape))
    holes: list[Hole] = []
    for label, (left, top, width, height, _) in enumerate(stats[1:].tolist(), 1):
        box = Box(range(top, top + height), range(left, left + width))
        cells = labels[box.slices()] == label
        holes += _split(box, cells, depths[box.slices()] * cells, shape)
    return holes


def any_within(mask: Array, size: int) -> Array:
    """Return whether each square of this size holds a True."""
    if size == 1:
        return mask
    spread = cv2.dilate(mask.view(np.uint8), np.ones((size, size), np.uint8), anchor=(0, 0))
    return spread[::size, ::size] > 0


def _margin(depth: int) -> int:
    return max(_MIN_MARGIN, _MARGIN_PER_DEPTH * depth)


def _split(box: Box, cells: Array, depths: Array, shape: tuple[int, int]) -> Iterator[Hole]:
    """Yield a hole at the least reduction that makes it small, or else in pieces at one that makes it thin."""

    def in_pixels(box: Box) -> Box:
        return box.scaled(GRID, GRID).grown(0, shape)

    depth, area = float(depths.max()), np.count_nonzero(depths)
    whole = Hole(in_pixels(box), cells, in_pixels(box), round((depth - 0.5) * GRID), 1)
    excess = max(math.prod(whole.window(shape).shape) / _MAX_WINDOW, area * GRID**2 / _MAX_HOLE)
    to_small, to_thin = math.ceil(math.sqrt(excess)), math.ceil(depth / _THIN)
    if to_small <= to_thin:
        yield whole._replace(reduction=to_small)
        return
    length, ends = _PIECE * to_thin, (box.rows.stop, box.columns.stop)
    for top, left in product(*(range(0, side, length) for side in box.shape)):
        piece = np.s_[top : top + length, left : left + length]
        if depths[piece].any():
            x, y, width, height = cv2.boundingRect(cells[piece].astype(np.uint8))
            core = Box(box.rows[top + y :][:height], box.columns[left + x :][:width])
            wide = core.grown(2 * math.ceil(depth), ends).within(box)
            yield Hole(in_pixels(wide), cells[wide.slices(box)], in_pixels(core), whole.depth, to_thin)
