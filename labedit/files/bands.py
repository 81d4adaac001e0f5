"""Working through a picture in bands of rows, so that no full-size float copy is made."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from labedit.color.cie import Array
from labedit.color.profiles import top_of
from labedit.threads import in_parallel

_BAND_PIXELS = 1 << 16

Rows = Callable[[slice], Array]  # returns those rows of a picture


def bands(height: int, width: int) -> list[slice]:
    rows = max(_BAND_PIXELS // width, 1)
    return [slice(top, min(top + rows, height)) for top in range(0, height, rows)]


def in_bands(work: Rows, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Return a new array in which each band of rows is `work(rows)`, computed in parallel."""
    out = np.empty(shape, dtype)

    def fill(rows: slice) -> None:
        out[rows] = work(rows)

    in_parallel(fill, bands(*shape[:2]))
    return out


def at_depth(samples: Array, dtype: np.dtype) -> Array:
    """Convert samples to another sample type, scaling them to its range."""
    if samples.dtype == dtype:
        return samples
    max_value = top_of(dtype)
    gain = np.float32(max_value / top_of(samples.dtype))
    if dtype.kind == "f":
        return samples * gain
    return in_bands(lambda rows: (samples[rows] * gain + 0.5).clip(0, max_value), samples.shape, dtype)
