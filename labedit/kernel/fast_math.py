"""Fast maths: quicker versions of some formulas for large real planes, to within float32's last places.

NumPy takes powers and angles one value at a time unless the processor has AVX-512, so OpenCV does those.
"""

from functools import cache
from typing import Any

import numpy as np

_OPENCV_MIN_SIZE = 10_000  # values: fewer are not worth importing OpenCV for


def at_least(values: Any, least: float) -> Any:
    """Return `np.maximum(values, least)`. NumPy is three times quicker with both bounds than with one."""
    return values.clip(least, np.inf) if isinstance(values, np.ndarray) else np.maximum(values, least)


def weighted_sum(first: Any, weight: float, second: Any, other_weight: float) -> Any:
    if not (cv2 := _opencv_for(first, second)):
        return first * weight + second * other_weight
    return cv2.addWeighted(first, weight, second, other_weight, 0).reshape(first.shape)


def power(base: Any, exponent: float) -> Any:
    """Return the power of values that are not negative."""
    if _has_fast_powers() or not (cv2 := _opencv_for(base)):
        return base**exponent
    return cv2.pow(base, exponent).reshape(base.shape)


def cube_root(values: Any) -> Any:
    """Return the cube root of values that are not negative."""
    return np.cbrt(values) if _has_fast_powers() or not _opencv_for(values) else power(values, 1 / 3)


def polar(x: Any, y: Any) -> tuple[Any, Any]:
    """Return the length, and the angle from 0 to 360 degrees, which is 0 where there is no length."""
    if not (cv2 := _opencv_for(x, y)):
        angle = np.arctan2(y + 0.0, x + 0.0) * (180 / np.pi)  # adding 0 turns -0 into 0
        return np.sqrt(x * x + y * y), angle + (angle < 0) * np.float32(360)  # quicker than np.where
    length, angle = (each.reshape(x.shape) for each in cv2.cartToPolar(x, y, angleInDegrees=True))
    # That angle is rough. Its error is so small that it equals its own sine.
    cosine, sine = (each.reshape(x.shape) for each in cv2.polarToCart(None, angle, angleInDegrees=True))
    cosine *= y
    sine *= x
    cosine -= sine
    cosine /= length + 1e-30
    return length, weighted_sum(angle, 1, cosine, 180 / np.pi).clip(0, 360, out=angle)


def cartesian(length: Any, degrees: Any) -> tuple[Any, Any]:
    if not (cv2 := _opencv_for(length, degrees)):
        angle = degrees * (np.pi / 180)
        return length * np.cos(angle), length * np.sin(angle)
    x, y = cv2.polarToCart(length, degrees, angleInDegrees=True)
    return x.reshape(length.shape), y.reshape(length.shape)


@cache
def _has_fast_powers() -> bool:
    from numpy.lib.introspect import opt_func_info

    loops = opt_func_info("^cbrt$", "float32").get("cbrt", {})
    return any(loop["current"].startswith(("AVX512", "X86_V4")) for loop in loops.values())


def _opencv_for(*planes: Any) -> Any:
    """Return the `cv2` module if the planes are large, real, float32 and of one shape; otherwise None."""
    for each in planes:
        if not (isinstance(each, np.ndarray) and each.dtype == np.float32 and each.shape == planes[0].shape):
            return None
    if planes[0].size < _OPENCV_MIN_SIZE or planes[0].ndim > 2:
        return None
    import cv2

    return cv2
