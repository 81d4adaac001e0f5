"""A Gaussian blur of one plane, mirrored at its borders."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from labedit import kernel
from labedit.color.cie import Array, Planes
from labedit.kernel.arrays import fill
from labedit.kernel.tracing import is_traced, operation

WIDE_SIGMA = 16  # the most that the kernel blurs by
_REACH = 4  # in sigmas
_SMOOTH = (
    0.7  # a blur of this many times a distance leaves under 1/10 000 of what would alias at that spacing
)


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

    return cv2.sepFilter2D(
        plane, -1, _weights(sigma_across), _weights(sigma_down), borderType=cv2.BORDER_REFLECT
    )


def _by_kernel(planes: Planes, across: float, down: float) -> Planes:
    """A broad blur is a fine one, and then one that reads only every few pixels, so its cost grows slowly."""
    (plane,), spacing = planes, round(math.sqrt(min(across, down) / _SMOOTH))
    passes: list[tuple[Any, ...]] = [(1, across, down)]
    if spacing > 2:
        fine = _SMOOTH * spacing
        passes = [
            (1, fine, fine),
            (spacing, *(math.sqrt(each**2 - fine**2) / spacing for each in (across, down))),
        ]
    for apart, *sigmas in passes:
        if half_width(max(sigmas)):
            halves = [_weights(each)[half_width(each) :] for each in reversed(sigmas)]
            plane = operation("blur", plane, arrays=halves, number=apart)
    return [plane]


@lru_cache(maxsize=32)
def _weights(sigma: float) -> Array:
    reach = half_width(sigma)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 1e-3)) ** 2)
    return (weights / weights.sum()).astype(np.float32)
