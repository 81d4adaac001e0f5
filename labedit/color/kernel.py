"""The optional C kernel for 8- and 16-bit pixels to Lab and back. NumPy is the reference and the fallback."""

import os
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.gamut import Gamut
from labedit.color.tone import ToneCurve

try:
    compiled: Any = None if os.environ.get("LABEDIT_NO_KERNEL") else import_module("labedit.color._kernel")
except ImportError:
    compiled = None

_ENCODING_STEPS = 8192  # _kernel.c repeats this


def handles(pixels: Array) -> bool:
    return (
        compiled is not None
        and pixels.dtype in (np.uint8, np.uint16)
        and pixels.shape[2:] == (3,)
        and pixels.strides[1:] == (3 * pixels.itemsize, pixels.itemsize)
    )


def decode(pixels: Array, curves: tuple[ToneCurve, ...], to_ratios: Array) -> Planes:
    lab = list(np.empty((3, *pixels.shape[:2]), np.float32))
    compiled.decode(pixels, *lab, _decoding_table(curves, pixels.dtype), to_ratios.astype(np.float32, "C"))
    return lab


def encode(lab: Planes, out: Array, curves: tuple[ToneCurve, ...], from_ratios: Array, gamut: Gamut) -> None:
    planes = [p if p.dtype == np.float32 and p.strides[1] == 4 else p.astype(np.float32, "C") for p in lab]
    compiled.encode(
        out, *planes, _encoding_table(curves, out.dtype), from_ratios.astype(np.float32, "C"), gamut == "fit"
    )


@lru_cache(maxsize=8)
def _decoding_table(curves: tuple[ToneCurve, ...], dtype: np.dtype) -> Array:
    """Linear light for each level of each channel."""
    levels = np.linspace(0, 1, np.iinfo(dtype).max + 1)
    return np.array([curve.to_linear(levels) for curve in curves], np.float32)


@lru_cache(maxsize=8)
def _encoding_table(curves: tuple[ToneCurve, ...], dtype: np.dtype) -> Array:
    """Levels against the square root of linear light, in which every tone curve is nearly straight.

    16-bit levels are interpolated between steps. For 8 bits, a step's middle is within a fiftieth of a level.
    """
    linear = ((np.arange(_ENCODING_STEPS + 2) + 0.5 * (dtype == np.uint8)) / _ENCODING_STEPS) ** 2
    levels = np.array([curve.from_linear(linear).clip(0, 1) for curve in curves]) * np.iinfo(dtype).max
    return levels.round().astype(np.uint8) if dtype == np.uint8 else levels.astype(np.float32)
