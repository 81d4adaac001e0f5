"""The picture to heal, which is read a box at a time, so that none needs to be held whole."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array

_BAND_PIXELS = 1 << 18


class Box(NamedTuple):
    rows: range
    columns: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def indexes(self) -> tuple[Array, Array]:
        return np.arange(self.rows.start, self.rows.stop), np.arange(self.columns.start, self.columns.stop)

    def grown(self, margin: int, shape: tuple[int, int], multiple: int = 1) -> "Box":
        """Return it with a margin, and out to a multiple of some pixels, but within a picture of this shape."""

        def grow(run: range, size: int) -> range:
            stop = -(-(run.stop + margin) // multiple) * multiple
            return range(max(run.start - margin, 0) // multiple * multiple, min(stop, size))

        return Box(*map(grow, self, shape))

    def scaled(self, down: float, across: float) -> "Box":
        """Return the box that covers it in a picture of another size."""
        pairs = zip(self, (down, across), strict=True)
        return Box(*(range(math.floor(run.start * by), math.ceil(run.stop * by)) for run, by in pairs))

    def in_cells(self, size: int) -> "Box":
        """Return the cells of a grid that it touches."""
        return Box(*(range(run.start // size, -(-run.stop // size)) for run in self))

    def bands(self, multiple: int = 1) -> Iterator["Box"]:
        """Split it into bands of rows that take little memory."""
        height = max(_BAND_PIXELS // (len(self.columns) * multiple), 1) * multiple
        for top in range(0, len(self.rows), height):
            yield Box(self.rows[top : top + height], self.columns)

    def tiles(self, size: int, shape: tuple[int, int]) -> Iterator["Box"]:
        """Yield the squares that it touches, of a grid over a picture of this shape."""
        for row, column in product(*self.in_cells(size)):
            yield Box(range(row, row + 1), range(column, column + 1)).scaled(size, size).grown(0, shape)

    def within(self, other: "Box") -> "Box":
        """Return the part that lies in another box. It may be empty."""
        pairs = zip(self, other, strict=True)
        return Box(*(range(max(one.start, two.start), min(one.stop, two.stop)) for one, two in pairs))

    def slices(self, outer: "Box | None" = None) -> tuple[slice, ...]:
        """Return where it lies in the array of an outer box, or of the whole picture."""
        starts = (outer.rows.start, outer.columns.start) if outer else (0, 0)
        return tuple(slice(run.start - at, run.stop - at) for run, at in zip(self, starts, strict=True))


class Picture(NamedTuple):
    """A picture's height and width, and the functions that give a box of it."""

    shape: tuple[int, int]
    colors: Callable[[Box], Array]  # float32, shaped (rows, columns, planes), on about the scale of Lab
    masks: Callable[[Box], tuple[Array, Array]]  # True where it is to be filled; and where it may be copied
