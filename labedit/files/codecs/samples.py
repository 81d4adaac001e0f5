"""Converting samples of any type and depth to one of the three types that a Photo has."""

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.files.bands import map_bands


def normalize_samples(samples: Array, bits: int | None = None) -> Array:
    """Return full-range uint8, uint16 or float32, from samples that use `bits` of their type."""
    kind, bits = samples.dtype.kind, bits or samples.itemsize * 8
    if kind == "f":
        with np.errstate(over="ignore"):
            return samples.astype(np.float32, copy=False)
    if kind not in "bui":
        raise ValueError("its samples are not real numbers")
    dtype = np.dtype(np.uint8 if bits <= 8 else np.uint16)
    if kind == "u" and bits == samples.itemsize * 8 == dtype.itemsize * 8:
        return samples.astype(dtype, copy=False)
    max_value = max_value_of(dtype)
    gain = max_value / (2 ** (bits - 1 if kind == "i" else bits) - 1)
    return map_bands(lambda rows: (samples[rows] * gain + 0.5).clip(0, max_value), samples.shape, dtype)


def rescale_lab_to_icc(samples: Array, white: int) -> Array:
    """Convert in place to ICC's version 4 encoding, from 16-bit Lab whose a and b count 256 a unit from 32768."""
    levels = np.arange(65536)
    lightness = (levels * 65535 / white + 0.5).clip(0, 65535).astype(np.uint16)
    opponent = (levels * 65535 / 65280 + 0.5).clip(0, 65535).astype(np.uint16)
    for row in samples:
        row[:, 0], row[:, 1:3] = lightness[row[:, 0]], opponent[row[:, 1:3]]
    return samples
