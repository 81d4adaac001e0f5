"""XYZ, xyY and Luv, each to and from the Lab that shares its white (CIE 15:2004)."""

import numpy as np

from labedit.color import cie
from labedit.color.cie import Array, Planes

_MIN_Y = 1e-4  # of y or v' against the white's; at 0 a colour would need infinite X and Z
_XY_WEIGHTS = np.array([1.0, 1.0, 1.0])
_UV_WEIGHTS = np.array([1.0, 15.0, 3.0])


def xy_of(white: Array) -> tuple[float, float]:
    return float(white[0] / white.sum()), float(white[1] / white.sum())


def _uv_of(white: Array) -> tuple[float, float]:
    total = white @ _UV_WEIGHTS
    return float(4 * white[0] / total), float(9 * white[1] / total)


def xyz_from_lab(white: Array, lab: Planes) -> Planes:
    return [ratio * scale for ratio, scale in zip(cie.ratios_from_lab(lab), white.tolist(), strict=True)]


def lab_from_xyz(white: Array, xyz: Planes) -> Planes:
    return cie.lab_from_ratios([value / scale for value, scale in zip(xyz, white.tolist(), strict=True)])


def xyy_from_lab(white: Array, lab: Planes) -> Planes:
    (white_x, white_y), ratios = xy_of(white), cie.ratios_from_lab(lab)
    dx, dy = _offsets(ratios, white * _XY_WEIGHTS)
    return [white_x + white_x * dx, white_y + white_y * dy, ratios[1]]


def lab_from_xyy(white: Array, xyy: Planes) -> Planes:
    (white_x, white_y), (x, y, luminance) = xy_of(white), xyy
    return _to_lab((x - white_x) / white_x, (y - white_y) / white_y, luminance, white * _XY_WEIGHTS)


def luv_from_lab(white: Array, lab: Planes) -> Planes:
    white_u, white_v = _uv_of(white)
    dx, dy = _offsets(cie.ratios_from_lab(lab), white * _UV_WEIGHTS)
    return [lab[0], lab[0] * dx * (13 * white_u), lab[0] * dy * (13 * white_v)]


def lab_from_luv(white: Array, luv: Planes) -> Planes:
    (white_u, white_v), (lightness, u, v) = _uv_of(white), luv
    scale = 13 * np.where(np.abs(lightness) < 1e-9, np.inf, lightness)
    luminance = cie.ratios_from_lab([lightness, 0 * u, 0 * v])[1]
    _, a, b = _to_lab(u / (scale * white_u), v / (scale * white_v), luminance, white * _UV_WEIGHTS)
    return [lightness, a, b]


def _offsets(ratios: Planes, weights: Array) -> Planes:
    """Return how far each chromaticity lies from the white's, as a share of that: exactly 0 for grey and black."""
    x, y, z = ratios
    first, _, last = (weights / weights.sum()).tolist()
    total = y + (first * (x - y) + last * (z - y))
    divisor = np.where(np.abs(total) < 1e-12, np.inf, total)
    return [(x - total) / divisor, (y - total) / divisor]


def _to_lab(dx: Array, dy: Array, y: Array, weights: Array) -> Planes:
    first, _, last = (weights / weights.sum()).tolist()
    total = y / np.maximum(1 + dy, _MIN_Y)
    x = total + total * dx
    return cie.lab_from_ratios([x, y, y + ((total - y) - first * (x - y)) / last])
