"""Samples of any type and depth to the three that a Photo has."""

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import top_of
from labedit.files.bands import in_bands


def to_file_depth(samples: Array, bits: int | None = None) -> Array:
    """Full-range uint8, uint16 or float32, from samples that use `bits` of their type."""
    kind, bits = samples.dtype.kind, bits or samples.itemsize * 8
    if kind == "f":
        with np.errstate(over="ignore"):
            return samples.astype(np.float32, copy=False)
    if kind not in "bui":
        raise ValueError("its samples are not real numbers")
    dtype = np.dtype(np.uint8 if bits <= 8 else np.uint16)
    if kind == "u" and bits == samples.itemsize * 8 == dtype.itemsize * 8:
        return samples.astype(dtype, copy=False)
    gain = top_of(dtype) / (2 ** (bits - (kind == "i")) - 1)
    return in_bands(lambda rows: (samples[rows] * gain + 0.5).clip(0, top_of(dtype)), samples.shape, dtype)


def lab_from_offset(samples: Array, white: int) -> Array:
    """In place, 16-bit Lab whose a and b count 256 to the unit from 32768, to ICC's version 4 encoding."""
    levels = np.arange(65536)
    lightness, opponent = (
        (levels * 65535 / top + 0.5).clip(0, 65535).astype(np.uint16) for top in (white, 65280)
    )
    for row in samples:
        row[:, 0], row[:, 1:3] = lightness[row[:, 0]], opponent[row[:, 1:3]]
    return samples
