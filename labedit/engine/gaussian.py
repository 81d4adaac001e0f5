"""A Gaussian blur of one plane, mirrored at its borders.

Each pass is a product with a banded matrix. For all but the narrowest blurs BLAS does that about twice as fast
as OpenCV filters, in spite of multiplying by the zeros outside the band.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from labedit.color.cie import Array

_REACH = 4  # in sigmas
_BAND = 16  # results per product, along the blur
_RUN = 64  # and across it: small enough that BLAS starts no threads of its own


def half_width(sigma: float) -> int:
    return int(_REACH * sigma + 0.5)


def gaussian(plane: Array, sigma: float, sigma_down: float | None = None) -> Array:
    across, down = _banded(sigma), _banded(sigma if sigma_down is None else sigma_down)
    (height, width), left, top = plane.shape, (len(across) - _BAND) // 2, (len(down) - _BAND) // 2
    rows, columns = _rounded_up(height, _BAND), _rounded_up(width, _RUN)

    wide = np.empty((_rounded_up(height, _RUN), columns + 2 * left), np.float32)
    wide[:height, left : left + width], wide[height:] = plane, 0
    _fill_border(wide[:height].T, left, width)
    tall = np.empty((max(len(wide) + top, rows + 2 * top), columns), np.float32)
    middle = tall[top : top + len(wide)]
    np.matmul(_blocks(wide, _RUN, _BAND, 0, 2 * left), across, out=_blocks(middle, _RUN, _BAND))
    _fill_border(tall, top, height)
    result = np.empty((rows, columns), np.float32)
    np.matmul(down.T, _blocks(tall[: rows + 2 * top], _BAND, _RUN, 2 * top), out=_blocks(result, _BAND, _RUN))
    return result[:height, :width]


@lru_cache(maxsize=32)
def _banded(sigma: float) -> Array:
    """Each column holds the weights, one row lower than the column before."""
    reach = half_width(sigma)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 1e-3)) ** 2)
    padded = np.pad(weights / weights.sum(), (0, _BAND - 1))
    return np.stack([np.roll(padded, shift) for shift in range(_BAND)], axis=1).astype(np.float32)


def _blocks(plane: Array, rows: int, columns: int, more_rows: int = 0, more_columns: int = 0) -> Array:
    """A view of `plane` as a grid of blocks, each overlapping the next by the `more` given."""
    grid = (plane.shape[0] - more_rows) // rows, (plane.shape[1] - more_columns) // columns
    down, across = plane.strides
    return as_strided(
        plane,
        (*grid, rows + more_rows, columns + more_columns),
        (rows * down, columns * across, down, across),
    )


def _fill_border(lines: Array, start: int, count: int) -> None:
    """Fill the rows before `start`, and those after the `count` good ones, with their mirror images."""
    outside = np.append(np.arange(start), np.arange(start + count, len(lines)))
    lines[outside] = lines[start + mirrored(outside - start, count)]


def mirrored(indexes: Array, size: int) -> Array:
    """Indexes beyond 0 to size - 1, folded back in."""
    folded = indexes % (2 * size)
    return np.minimum(folded, 2 * size - 1 - folded)


def _rounded_up(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple
