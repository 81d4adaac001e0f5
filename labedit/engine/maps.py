"""Maps: planes that cover the whole picture at another size, usually a much smaller one."""

from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.engine.tile import Tile, as_slice
from labedit.kernel.tracing import Untraceable, operation, require_readable


class Taps(NamedTuple):
    """Resampling along one axis: for each new row, the old rows that it is made of and their weights."""

    indexes: Array
    weights: Array

    @property
    def extent(self) -> range:
        """The old rows that are read."""
        return range(self.indexes.min(), self.indexes.max() + 1)

    def apply(self, plane: Array) -> Array:
        """Resample a plane that holds the rows within `extent`."""
        return np.einsum("nk,nkw->nw", self.weights, plane[self.indexes - self.extent.start])

    def inverse(self) -> "Taps":
        """Return, for each old row within `extent`, the new rows that it goes into and its weights there."""
        old = (self.indexes - self.extent.start).ravel()
        order = np.argsort(old, kind="stable")
        slots = old[order], np.arange(len(old)) - np.searchsorted(old[order], old[order])
        shape = len(self.extent), slots[1].max() + 1
        indexes, weights = np.zeros(shape, np.int32), np.zeros(shape, np.float32)
        indexes[slots], weights[slots] = order // self.indexes.shape[1], self.weights.ravel()[order]
        return Taps(indexes, weights)


def tent_taps(wanted: range, new_size: int, old_size: int, wraps: bool = False) -> Taps:
    """Return the taps of linear interpolation; when reducing, the tent is widened so that nothing aliases.

    Beyond the ends, rows are mirrored; or, if they wrap, left for the caller to bring round.
    """
    step = old_size / new_size
    width = max(step, 1)
    centres = (np.asarray(wanted)[:, None] + 0.5) * step - 0.5
    indexes = np.floor(centres - width).astype(np.intp) + 1 + np.arange(int(np.ceil(2 * width)))
    weights = np.maximum(width - np.abs(indexes - centres), 0)
    folded = indexes % (2 * old_size)
    mirrored = np.minimum(folded, 2 * old_size - 1 - folded)
    weights /= weights.sum(axis=1, keepdims=True)
    return Taps(indexes if wraps else mirrored, weights.astype(np.float32))


def resample(plane: Array, down: Taps, across: Taps) -> Array:
    """Resample a plane that holds both extents. The axis order keeps the transposed array the small one."""
    if len(down.indexes) < len(plane):
        return across.apply(np.ascontiguousarray(down.apply(plane).T)).T
    return down.apply(np.ascontiguousarray(across.apply(plane.T).T))


class Map(NamedTuple):
    planes: Planes
    wraps: bool = False

    def at(self, tile: Tile) -> Planes:
        """Return the planes, interpolated at the tile's pixels."""
        height, width = self.planes[0].shape
        if tile.is_traced:
            if height > tile.photo.height or width > tile.photo.width:
                raise Untraceable("a map that must be reduced")
            planes = map(require_readable, self.planes)
            return [operation("upsample", arrays=[plane], number=self.wraps) for plane in planes]
        down = tent_taps(tile.rows, tile.photo.height, height)
        across = tent_taps(tile.columns, tile.photo.width, width, self.wraps)
        rows = as_slice(down.extent)
        columns = np.asarray(across.extent) % width if self.wraps else as_slice(across.extent)
        return [resample(plane[rows, columns].astype(np.float32), down, across) for plane in self.planes]
