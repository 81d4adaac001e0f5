"""Gamut mapping: bringing colours that a profile cannot hold inside its gamut."""

from collections.abc import Callable
from functools import reduce
from typing import Literal, get_args

import numpy as np

from labedit.color import cie
from labedit.color.cie import Array, Planes
from labedit.errors import error_context, unknown_name_error
from labedit.kernel.fast_math import at_least, power

Gamut = Literal["fit", "clip"]

# The kernel repeats these three.
_TOLERANCE = 1e-5  # of linear light: float32 rounding is not a reason to fit
_BISECTIONS = 8
_YELLOW_SLACK = 0.003


def find_gamut(name: object) -> Gamut:
    with error_context("gamut"):
        for gamut in get_args(Gamut):
            if str(name).strip().lower() == gamut:
                return gamut
        raise unknown_name_error("value", name, get_args(Gamut))


def gamut_excess(linear: Planes, max_value: float | Array = 1) -> Array:
    """Return how far each colour lies outside the RGB cube, or inside if negative."""
    return np.maximum(reduce(np.maximum, linear) - max_value, -reduce(np.minimum, linear))


def lightness_of(linear: float) -> float:
    return 116 * float(cie.lab_f(np.array(linear))) - 16


def fit_linear(lab: Planes, linear_from_lab: Callable[[Planes], Planes], max_value: float = 1) -> Planes:
    """Return linear RGB, with chroma reduced until it fits at the same lightness and hue; then the share kept.

    The caller clips the result to 0..max_value, which takes up the slack that light yellows are given.
    """
    linear = [*linear_from_lab(lab), np.ones_like(lab[0])]
    outside = np.flatnonzero(gamut_excess(linear[:3], max_value) > _TOLERANCE)
    if not len(outside):
        return linear
    lightness, a, b = (plane.take(outside) for plane in lab)
    white = lightness_of(max_value)
    slack = _yellow_slack(a, b) * np.clip((white - lightness) / 2, 0, 1)  # white stays white
    lightness = np.clip(lightness, 0, white)

    def excess_at(share: Array) -> Array:
        reduced = linear_from_lab([lightness, a * share, b * share])
        return gamut_excess(reduced, max_value + slack * (1 - share))

    low, width = np.zeros_like(a), 1.0
    for _ in range(_BISECTIONS):
        width /= 2
        low += (excess_at(low + width) <= 0) * low.dtype.type(width)  # quicker than np.where
    # A straight line through the last interval's ends leaves no steps to show as bands.
    below, above = excess_at(low), excess_at(low + width)
    share = low + width * np.clip(-below / at_least(above - below, 1e-12), 0, 1)
    fitted = [*linear_from_lab([lightness, a * share, b * share]), share]
    for plane, values in zip(linear, fitted, strict=True):
        plane.put(outside, values)
    return linear


def _yellow_slack(a: Array, b: Array) -> Array:
    """Return the overshoot allowed, in linear light, for giving up all of a colour's chroma.

    Among light yellows a line of one lightness and hue leaves the RGB cube and comes back, so the largest
    chroma that fits jumps, and a sunset would show a band. A little overshoot there, clipped, makes it smooth.
    """
    yellow = at_least(0.99 * b - 0.14 * a, 0)  # the part of the colour at hue 98
    closeness = yellow * yellow / at_least(a * a + b * b, 1e-12)
    return _YELLOW_SLACK * yellow * (closeness > 0.5) * power(at_least(closeness, 0.5), 32)
