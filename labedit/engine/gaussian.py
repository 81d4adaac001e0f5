"""A Gaussian blur of one plane, mirrored at its borders."""

import math
from functools import lru_cache

import numpy as np

from labedit import kernel
from labedit.color.cie import Array, Planes
from labedit.kernel.arrays import evaluate_into
from labedit.kernel.tracing import is_traced, operation

MAX_DIRECT_SIGMA = 16  # a wider blur is computed on a downsampled map
_TRUNCATE = 4  # in sigmas
_MIN_SIGMA_TO_SKIP_ROWS = 3.5  # the sigma from which skipping rows pays
_FILL_SIGMA = 0.75  # the sigma that fills in between rows without a ripple, as a share of their spacing


def half_width(sigma: float) -> int:
    """Return how many pixels a blur reads to each side, which is the margin that it needs."""
    return int(_TRUNCATE * sigma + 0.5)


def gaussian(plane: Array, sigma_across: float, sigma_down: float) -> Array:
    if is_traced(plane):
        return _traced_blur([plane], sigma_across, sigma_down)[0]
    is_narrow = max(sigma_across, sigma_down) <= MAX_DIRECT_SIGMA
    if kernel.compiled and plane.dtype == np.float32 and plane.ndim == 2 and is_narrow:
        result = np.empty(plane.shape, np.float32)
        evaluate_into([result], _traced_blur, [plane], sigma_across, sigma_down)
        return result
    import cv2

    across, down = _weights(sigma_across), _weights(sigma_down)
    return cv2.sepFilter2D(plane, -1, across, down, borderType=cv2.BORDER_REFLECT)


def _traced_blur(planes: Planes, across: float, down: float) -> Planes:
    """Trace a blur. A broad one is computed on every few rows, and a fine one fills in the rest.

    Wider spacing would be quicker, but would change the far tails, and so bias the variance of strong colours.
    """
    (plane,), sideways = planes, _half_weights(across)
    if down >= _MIN_SIGMA_TO_SKIP_ROWS:
        spacing = round(math.sqrt(down))
        fine = _FILL_SIGMA * spacing
        broad = _half_weights(math.sqrt(down**2 - fine**2))
        rows = operation("blur", plane, arrays=[broad, sideways], number=spacing)
        return [operation("fill_rows", rows, arrays=[_half_weights(fine)], number=spacing)]
    if not half_width(max(across, down)):
        return [plane]
    return [operation("blur", plane, arrays=[_half_weights(down), sideways], number=1)]


def _half_weights(sigma: float) -> Array:
    """Return the weights from the centre outwards."""
    return _weights(sigma)[half_width(sigma) :]


@lru_cache(maxsize=32)
def _weights(sigma: float) -> Array:
    radius = half_width(sigma)
    weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) / max(sigma, 1e-3)) ** 2)
    return (weights / weights.sum()).astype(np.float32)
