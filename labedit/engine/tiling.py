"""Splitting a rectangle into tiles, and running a back end on them in parallel."""

import math
from collections.abc import Callable
from itertools import product
from threading import Lock

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.engine.backends import Backend, NumpyBackend
from labedit.engine.tile import as_slice
from labedit.threads import parallel_map, thread_count

TILE_SHAPE = (384, 768)

Progress = Callable[[float], None]  # is told the share that is done


def write_tiles(
    backend: Backend, outs: Planes, rows: range, columns: range, progress: Progress | None = None
) -> None:
    """Write the back end's field over a rectangle into arrays of that size. Storing an integer truncates."""
    run_tiles(backend.write, _tiles(backend, len(rows), len(columns)), outs, rows, columns, progress)


def run_tiles(
    write: Callable[[Planes, range, range], None],
    tiles: list[tuple[range, range]],
    outs: Planes,
    rows: range,
    columns: range,
    progress: Progress | None,
) -> None:
    """Call `write` in parallel with each tile's part of the arrays, of the rows and of the columns."""
    done: list[int] = []

    def write_tile(tile: tuple[range, range]) -> None:
        down, across = map(as_slice, tile)
        write([out[down, across] for out in outs], rows[down], columns[across])
        done.append(len(tile[0]) * len(tile[1]))
        if progress:
            progress(sum(done) / outs[0].size)

    parallel_map(write_tile, tiles)


def assemble_tiles(
    compute: Callable[[range, range], Planes],
    backend: Backend,
    rows: range,
    columns: range,
    spacing: float = 1,
) -> Array:
    """Return `compute(rows, columns)`, shaped (planes, rows, columns), working tile by tile."""
    result: Array | None = None
    allocating = Lock()

    def fill_tile(tile: tuple[range, range]) -> None:
        nonlocal result
        down, across = map(as_slice, tile)
        planes = compute(rows[down], columns[across])
        with allocating:  # the first tile tells the number of planes and their type
            if result is None:
                result = np.empty((len(planes), len(rows), len(columns)), np.result_type(*planes))
        for out, plane in zip(result, planes, strict=True):
            out[down, across] = plane

    parallel_map(fill_tile, _tiles(backend, len(rows), len(columns), spacing))
    assert result is not None
    return result


def _tiles(backend: Backend, height: int, width: int, spacing: float = 1) -> list[tuple[range, range]]:
    """Return the tiles of a grid whose points are `spacing` pixels apart, large enough to be worth their margins."""
    margin = backend.margin
    if isinstance(backend, NumpyBackend):
        shape = max(TILE_SHAPE[0], 3 * margin), max(TILE_SHAPE[1], 3 * margin)
    else:  # the kernel holds only a few rows of a tile at a time
        shape = max(TILE_SHAPE[0], 12 * margin), max(4 * TILE_SHAPE[1], 6 * margin)
    down, across = (max(1, int(side / spacing)) for side in shape)
    down = min(down, max(math.ceil(height / thread_count()), TILE_SHAPE[0] // 2))
    return list(product(split_evenly(height, down), split_evenly(width, across)))


def split_evenly(length: int, longest: int) -> list[range]:
    size = math.ceil(length / math.ceil(length / longest))
    return [range(start, min(start + size, length)) for start in range(0, length, size)]
