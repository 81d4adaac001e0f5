"""Working through a picture in bands of rows, so that no full-size float copy is made."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from labedit.color.cie import Array
from labedit.color.profiles import top_of
from labedit.threads import in_parallel

_BAND_PIXELS = 1 << 16

Rows = Callable[[slice], Array]  # gives those rows of a picture


def bands(height: int, width: int) -> list[slice]:
    rows = max(_BAND_PIXELS // width, 1)
    return [slice(top, min(top + rows, height)) for top in range(0, height, rows)]


def in_bands(work: Rows, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """A new array, each band of whose rows is `work(rows)`."""
    out = np.empty(shape, dtype)

    def fill(rows: slice) -> None:
        out[rows] = work(rows)

    in_parallel(fill, bands(*shape[:2]))
    return out


def at_depth(samples: Array, dtype: np.dtype) -> Array:
    """The same values in another sample type."""
    if samples.dtype == dtype:
        return samples
    gain, top = np.float32(top_of(dtype) / top_of(samples.dtype)), top_of(dtype)
    if dtype.kind == "f":
        return samples * gain
    return in_bands(lambda rows: (samples[rows] * gain + 0.5).clip(0, top), samples.shape, dtype)
