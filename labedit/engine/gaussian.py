"""A Gaussian blur of one plane, mirrored at its borders."""

import math
from functools import lru_cache

import numpy as np

from labedit import kernel
from labedit.color.cie import Array, Planes
from labedit.kernel.arrays import fill
from labedit.kernel.tracing import is_traced, operation

WIDE_SIGMA = 16  # the most that the kernel blurs by
_REACH = 4  # in sigmas
# How far apart rows may be worked out, for an edge to stay within 1/10 000 of its height.
_SIGMAS_PER_ROW = 0.75


def half_width(sigma: float) -> int:
    return int(_REACH * sigma + 0.5)


def gaussian(plane: Array, sigma_across: float, sigma_down: float) -> Array:
    if is_traced(plane):
        return _by_kernel([plane], sigma_across, sigma_down)[0]
    if (
        kernel.compiled
        and plane.dtype == np.float32
        and plane.ndim == 2
        and max(sigma_across, sigma_down) <= WIDE_SIGMA
    ):
        fill([result := np.empty(plane.shape, np.float32)], _by_kernel, [plane], sigma_across, sigma_down)
        return result
    import cv2

    across, down = (_weights(sigma, half_width(sigma)) for sigma in (sigma_across, sigma_down))
    return cv2.sepFilter2D(plane, -1, across, down, borderType=cv2.BORDER_REFLECT)


def _by_kernel(planes: Planes, across: float, down: float) -> Planes:
    """A broad blur goes down in two halves, with only every few rows between them, so its cost does not grow."""
    (plane,), spacing = planes, int(down * _SIGMAS_PER_ROW)
    sideways = _outwards(across, half_width(across))
    if spacing > 1:
        half = _outwards(down / math.sqrt(2), math.ceil(_REACH * down / math.sqrt(2)))
        rows = operation("blur", plane, arrays=[half, sideways], number=spacing)
        return [operation("spread", rows, arrays=[half], number=spacing)]
    if not half_width(max(across, down)):
        return [plane]
    return [operation("blur", plane, arrays=[_outwards(down, half_width(down)), sideways], number=1)]


def _outwards(sigma: float, reach: int) -> Array:
    return _weights(sigma, reach)[reach:]


@lru_cache(maxsize=32)
def _weights(sigma: float, reach: int) -> Array:
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 1e-3)) ** 2)
    return (weights / weights.sum()).astype(np.float32)
