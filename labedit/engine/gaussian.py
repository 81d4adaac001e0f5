"""A Gaussian blur of one plane, mirrored at its borders."""

from functools import lru_cache

import numpy as np

from labedit.color.cie import Array

_REACH = 4  # in sigmas


def half_width(sigma: float) -> int:
    return int(_REACH * sigma + 0.5)


def gaussian(plane: Array, sigma_across: float, sigma_down: float) -> Array:
    import cv2

    return cv2.sepFilter2D(
        plane, -1, _weights(sigma_across), _weights(sigma_down), borderType=cv2.BORDER_REFLECT
    )


@lru_cache(maxsize=32)
def _weights(sigma: float) -> Array:
    reach = half_width(sigma)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 1e-3)) ** 2)
    return (weights / weights.sum()).astype(np.float32)
