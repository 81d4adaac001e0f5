"""CIE formulas: white points, Bradford adaptation, matrices from primaries, and Lab (CIE 15:2004)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labedit.kernel.fast_math import at_least, cartesian, cube_root, polar, weighted_sum
from labedit.kernel.tracing import is_traced, operation

Array = NDArray[Any]
Planes = Sequence[Array]  # one array per channel, all of one shape and float type
Chromaticity = tuple[float, float]

D50 = np.array([0.9642, 1.0, 0.8249])  # the white of ICC's connection space
D65_XY = (0.3127, 0.3290)
REC_709_XY = [(0.64, 0.33), (0.30, 0.60), (0.15, 0.06)]  # the primaries, which are sRGB's too
REC_2020_XY = [(0.708, 0.292), (0.170, 0.797), (0.131, 0.046)]
P3_XY = [(0.680, 0.320), (0.265, 0.690), (0.150, 0.060)]

BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])

_KNEE = 6 / 29  # where Lab's cube root meets its straight toe
_TOE_SLOPE = 1 / (3 * _KNEE**2)
_TOE_START = 4 / 29


def white_from_xy(xy: Chromaticity) -> Array:
    x, y = xy
    return np.array([x / y, 1.0, (1 - x - y) / y])


def adaptation(source_white: Array, target_white: Array) -> Array:
    """Return the Bradford matrix that takes XYZ under one white to XYZ under another."""
    gains = (BRADFORD @ target_white) / (BRADFORD @ source_white)
    return np.linalg.inv(BRADFORD) @ np.diag(gains) @ BRADFORD


def matrix_from_primaries(primaries: Sequence[Chromaticity], white: Array) -> Array:
    """Return the matrix from linear RGB to D50 XYZ."""
    columns = np.array([[x, y, 1 - x - y] for x, y in primaries]).T
    return adaptation(white, D50) @ (columns * np.linalg.solve(columns, white))


def apply_matrix(matrix: Array, planes: Planes) -> Planes:
    """Return `matrix @ planes`. Working about the middle plane spares grey any rounding, so that a = b = 0 exactly."""
    first, middle, last = planes
    rows = [(row[0], row[2], round(sum(row), 12)) for row in np.asarray(matrix).tolist()]
    if is_traced(first):
        return [operation("matrix_row", *planes, arrays=[np.array(row, np.float32)]) for row in rows]
    before, after = first - middle, last - middle
    mixed = []
    for of_first, of_last, total in rows:
        plane = weighted_sum(before, of_first, after, of_last)
        plane += middle if total == 1 else middle * total
        mixed.append(plane)
    return mixed


def lab_f(ratio: Array) -> Array:
    """Return Lab's function f of a tristimulus value divided by the white's."""
    if is_traced(ratio):
        return operation("lab_f", ratio)
    response = np.asarray(cube_root(ratio))
    if (in_toe := ratio <= _KNEE**3).any():  # few are, so this is much quicker than np.where
        np.copyto(response, ratio * _TOE_SLOPE + _TOE_START, where=in_toe)
    return response


def lab_f_inverse(response: Array) -> Array:
    if is_traced(response):
        return operation("lab_f_inverse", response)
    ratio = np.asarray(response * response)
    ratio *= response
    if (in_toe := response <= _KNEE).any():
        np.copyto(ratio, (response - _TOE_START) / _TOE_SLOPE, where=in_toe)
    return ratio


def lab_from_ratios(ratios: Planes) -> Planes:
    """Return Lab from X/Xn, Y/Yn and Z/Zn."""
    x, y, z = map(lab_f, ratios)
    x -= y  # in place, since NumPy spends much of its time on fresh memory
    z = y - z
    y -= _TOE_START
    for plane, scale in ((y, 116), (x, 500), (z, 200)):
        plane *= scale
    return [y, x, z]


def ratios_from_lab(lab: Planes) -> Planes:
    lightness, a, b = lab
    y = lightness * (1 / 116) + _TOE_START
    x_ratio = lab_f_inverse(weighted_sum(a, 1 / 500, y, 1))
    return [x_ratio, lab_f_inverse(y), lab_f_inverse(weighted_sum(b, -1 / 200, y, 1))]


def to_polar(planes: Planes) -> Planes:
    """Return lightness, chroma and hue in degrees, from lightness and two opponent axes."""
    lightness, a, b = planes
    return [lightness, *polar(a, b)]


def from_polar(planes: Planes) -> Planes:
    lightness, chroma, hue = planes
    return [lightness, *cartesian(at_least(chroma, 0), hue)]  # negative chroma is grey, not the opposite hue
