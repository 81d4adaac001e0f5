"""Colour differences. Each is the length of three terms, for lightness, chroma and hue."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Array, Planes
from labedit.color.conversion import as_colors, convert_planes
from labedit.color.spaces import SPACES
from labedit.errors import RecipeError, unknown_name_error


class Difference(NamedTuple):
    """The total, and its terms with the method's weights. Lightness and chroma are the second's less the first's."""

    total: Array
    lightness: Array
    chroma: Array
    hue: Array


class Method(NamedTuple):
    title: str
    between: Callable[[Planes, Planes], Difference]  # of two sets of Lab planes, keeping their float type


def delta_e(lab1: ArrayLike, lab2: ArrayLike, method: str | int = "2000") -> Array:
    """Return the difference between D50 Lab colours shaped (..., 3), which broadcast against each other.

    `method` is "2000" (CIEDE2000), "76", "94" (graphic arts), "cmc" (2:1), or the distance in "luv", "rgb" (sRGB
    from 0 to 1) or "hsi". For "94" and "cmc" the first colour is the reference.

    >>> float(delta_e([50, 2.5, 0], [73, 25, -18]).round(4))
    27.1492
    """
    between = METHODS[find_method(method)].between
    first, second = as_colors(lab1, SPACES["lab"]), as_colors(lab2, SPACES["lab"])
    try:
        first, second = np.broadcast_arrays(first, second)
    except ValueError:
        shapes = f"{first.shape} and {second.shape}"
        raise RecipeError(f"colours shaped {shapes} cannot be compared; give them one shape") from None
    dtype = np.result_type(first, second)
    one, other = (list(colors.reshape(-1, 3).T.astype(dtype, "C")) for colors in (first, second))
    return between(one, other).total.reshape(first.shape[:-1])[()]


def find_method(name: str | int) -> str:
    key = "".join(filter(str.isalnum, str(name).lower())).removeprefix("cie").removeprefix("de")
    key = {"00": "2000", "1976": "76", "1994": "94"}.get(key, key)
    if key not in METHODS:
        raise unknown_name_error("method", name, METHODS)
    return key


def _length(a: Array, b: Array) -> Array:
    return np.sqrt(a * a + b * b)  # np.hypot is many times slower


def _from_terms(lightness: Array, chroma: Array, hue: Array, cross: Array | float = 0) -> Difference:
    total = np.sqrt(lightness * lightness + chroma * (chroma + cross) + hue * hue)
    return Difference(total, lightness, chroma, hue)


def _terms(first: Planes, second: Planes) -> tuple[Array, Array, Array]:
    """Return the differences in lightness, chroma and hue: along the grey axis, away from it and round it."""
    chroma = _length(*second[1:]) - _length(*first[1:])
    a, b = second[1] - first[1], second[2] - first[2]
    return second[0] - first[0], chroma, np.sqrt(np.maximum(a * a + b * b - chroma * chroma, 0))


def _euclidean(to_space: Callable[[Planes], Planes]) -> Callable[[Planes, Planes], Difference]:
    return lambda first, second: _from_terms(*_terms(to_space(first), to_space(second)))


def _rotated_rgb(lab: Planes) -> Planes:
    """Return sRGB, with its cube rotated so that grey is its first axis."""
    r, g, b = convert_planes(lab, "lab", "srgb")
    return [(r + g + b) / 3**0.5, (r - b) / 2**0.5, (2 * g - r - b) / 6**0.5]


def _hsi_cylinder(lab: Planes) -> Planes:
    # Rounding near black, where saturation is a ratio of almost nothing, must not count as a difference.
    rgb = [np.round(plane, 5) for plane in convert_planes(lab, "lab", "srgb")]
    hue, saturation, intensity = convert_planes(rgb, "srgb", "hsi")
    return [intensity, saturation * np.cos(hue * (np.pi / 180)), saturation * np.sin(hue * (np.pi / 180))]


def _cie_1994(first: Planes, second: Planes) -> Difference:
    lightness, chroma, hue = _terms(first, second)
    reference = _length(*first[1:])
    return _from_terms(lightness, chroma / (1 + 0.045 * reference), hue / (1 + 0.015 * reference))


def _cmc(first: Planes, second: Planes) -> Difference:
    lightness, chroma, hue = _terms(first, second)
    level, reference, angle = convert_planes(first, "lab", "lch")
    level = np.maximum(level, 0)
    lightness_scale = np.where(level < 16, 0.511, 0.040975 * level / (1 + 0.01765 * level))
    chroma_scale = 0.0638 * reference / (1 + 0.0131 * reference) + 0.638
    cool = 0.56 + np.abs(0.2 * np.cos((angle + 168) * (np.pi / 180)))
    warm = 0.36 + np.abs(0.4 * np.cos((angle + 35) * (np.pi / 180)))
    by_hue = np.where((angle >= 164) & (angle <= 345), cool, warm)
    square = reference * reference
    colorful = square / np.sqrt(square * square + 1900)
    hue_scale = chroma_scale * (colorful * by_hue + 1 - colorful)
    return _from_terms(lightness / (2 * lightness_scale), chroma / chroma_scale, hue / hue_scale)


def _chroma_weight(chroma: Array) -> Array:
    """Return the root of C^7 / (C^7 + 25^7)."""
    ratio = np.clip(chroma * (1 / 25), 1e-5, 1e5)  # beyond these, float32 would slow down or overflow
    cube = ratio * ratio * ratio
    seventh = cube * cube * ratio
    return np.sqrt(seventh / (seventh + 1))


def _ciede_2000(first: Planes, second: Planes) -> Difference:
    """Return CIEDE2000, after Sharma, Wu and Dalal (2005). Angles are in radians."""
    (l1, a1, b1), (l2, a2, b2) = first, second
    a_scale = 1.5 - 0.5 * _chroma_weight((_length(a1, b1) + _length(a2, b2)) * 0.5)
    a1, a2 = a1 * a_scale, a2 * a_scale
    c1, c2 = _length(a1, b1), _length(a2, b2)
    delta, angle = _delta_and_mean(np.pi - np.arctan2(b1 + 0.0, -a1), np.pi - np.arctan2(b2 + 0.0, -a2))
    by_hue = 1 - 0.17 * np.cos(angle - np.pi / 6)
    by_hue += 0.24 * np.cos(2 * angle)
    by_hue += 0.32 * np.cos(3 * angle + np.pi / 30)
    by_hue -= 0.20 * np.cos(4 * angle - 0.35 * np.pi)
    middle, off_grey = (c1 + c2) * 0.5, np.square((l1 + l2) * 0.5 - 50)
    lightness = (l2 - l1) / (1 + 0.015 * off_grey / np.sqrt(20 + off_grey))
    chroma = (c2 - c1) / (1 + 0.045 * middle)
    hue = np.sqrt(c1 * c2) * np.sin(delta * 0.5) / (0.5 + 0.0075 * middle * by_hue)
    from_blue = np.minimum(np.square(angle * (180 / np.pi / 25) - 275 / 25), 40)
    rotation = np.sin(np.exp(-from_blue) * (np.pi / 3)) * _chroma_weight(middle) * -2
    return _from_terms(lightness, chroma, np.abs(hue), rotation * hue)


def _delta_and_mean(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the difference of two hues, the short way round, and their mean. Exact opposites do not wrap."""
    delta = second - first
    wraps = np.rint(delta * ((1 - 8 * float(np.finfo(delta.dtype).eps)) / (2 * np.pi)))
    delta -= wraps * (2 * np.pi)
    mean = first + delta * 0.5
    return delta, mean - np.floor(mean * (1 / (2 * np.pi))) * (2 * np.pi)


METHODS = {
    "2000": Method("CIEDE2000", _ciede_2000),
    "76": Method("CIE 1976", _euclidean(list)),
    "94": Method("CIE 1994", _cie_1994),
    "cmc": Method("CMC 2:1", _cmc),
    "luv": Method("Luv distance", _euclidean(lambda lab: convert_planes(lab, "lab", "luv"))),
    "rgb": Method("sRGB distance", _euclidean(_rotated_rgb)),
    "hsi": Method("HSI distance", _euclidean(_hsi_cylinder)),
}
