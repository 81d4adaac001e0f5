"""Working through a picture in bands of rows, so that no full-size float copy is made."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.threads import parallel_map

_BAND_PIXELS = 1 << 16

RowSource = Callable[[slice], Array]  # returns those rows of a picture


def band_slices(height: int, width: int) -> list[slice]:
    rows = max(_BAND_PIXELS // width, 1)
    return [slice(top, min(top + rows, height)) for top in range(0, height, rows)]


def map_bands(work: RowSource, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Return a new array in which each band of rows is `work(rows)`, computed in parallel."""
    out = np.empty(shape, dtype)

    def fill(rows: slice) -> None:
        out[rows] = work(rows)

    parallel_map(fill, band_slices(*shape[:2]))
    return out


def convert_depth(samples: Array, dtype: np.dtype) -> Array:
    """Convert samples to another sample type, scaling them to its range."""
    if samples.dtype == dtype:
        return samples
    max_value = max_value_of(dtype)
    gain = np.float32(max_value / max_value_of(samples.dtype))
    if dtype.kind == "f":
        return samples * gain
    return map_bands(lambda rows: (samples[rows] * gain + 0.5).clip(0, max_value), samples.shape, dtype)
