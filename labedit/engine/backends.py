"""The two back ends that compute a field over a rectangle: NumPy on a tile, or the kernel on a traced program."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.engine.maps import Taps, resample
from labedit.engine.tile import Field, Stage, Tile
from labedit.kernel.arrays import compile_accumulate, compile_store
from labedit.photo.photo import Photo

_FLOAT = np.dtype(np.float32)


class NumpyBackend(NamedTuple):
    """Runs the stages on a tile with a margin, so that its middle is as on the whole picture. It is the reference."""

    photo: Photo
    wraps: bool
    stages: Sequence[Stage]
    margin: int
    field: Field
    cause: str  # why the kernel is not used; it follows "because of"

    def values(self, rows: range, columns: range) -> Planes:
        if self.margin == 0:
            return self._run(rows, columns)
        wide_rows, inner_rows = _padded(rows, self.margin, self.photo.height)
        wide_columns, inner_columns = _padded(columns, self.margin, self.photo.width, self.wraps)
        return [plane[inner_rows, inner_columns] for plane in self._run(wide_rows, wide_columns)]

    def write(self, outs: Planes, rows: range, columns: range) -> None:
        for out, plane in zip(outs, self.values(rows, columns), strict=True):
            out[...] = plane

    def downsample(self, down: Taps, across: Taps) -> Planes:
        return [resample(plane, down, across) for plane in self.values(down.extent, across.extent)]

    def _run(self, rows: range, columns: range) -> Planes:
        tile = Tile.original(self.photo, rows, columns)
        for stage in self.stages:
            tile = stage(tile)
        return self.field(tile)


class KernelBackend:
    """Runs a program that is compiled for one use: `write` with the given types, `values`, or `downsample`."""

    def __init__(
        self, photo: Photo, wraps: bool, planes: Planes, dtypes: Sequence[np.dtype], downsamples: bool
    ) -> None:
        self._size, self._wraps, self._count = (photo.height, photo.width), wraps, len(planes)
        dtypes = dtypes or [_FLOAT] * len(planes)
        self._program = compile_accumulate(planes) if downsamples else compile_store(planes, dtypes)
        self.margin = max(self._program.margin, self._program.vertical_margin)

    def values(self, rows: range, columns: range) -> Planes:
        # A blur needs the pixels between those of a sample.
        down, across = (range(each[0], each[-1] + 1) if self.margin else each for each in (rows, columns))
        planes = np.empty((self._count, len(down), len(across)), _FLOAT)
        self.write(list(planes), down, across)
        return list(planes[:, :: rows.step, :: columns.step] if self.margin else planes)

    def write(self, outs: Planes, rows: range, columns: range) -> None:
        self._program.run(outs, self._size, rows, columns, self._wraps)

    def downsample(self, down: Taps, across: Taps) -> Planes:
        sums: Array = np.zeros((self._count, len(down.indexes), len(across.extent)), _FLOAT)
        self.write([*down.inverse(), *sums], down.extent, across.extent)
        return [across.apply(np.ascontiguousarray(plane.T)).T for plane in sums]


Backend = NumpyBackend | KernelBackend


def _padded(indexes: range, margin: int, size: int, wraps: bool = False) -> tuple[range, slice]:
    """Return the run of pixels that holds `indexes` and a margin, and where `indexes` lie in it."""
    start, stop = indexes[0] - margin, indexes[-1] + 1 + margin
    if not wraps:
        start, stop = max(start, 0), min(stop, size)
    return range(start, stop), slice(indexes[0] - start, indexes[-1] + 1 - start, indexes.step)
