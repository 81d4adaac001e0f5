"""The ranges in which skin, sky and foliage lie, after Dan Margulis, as evidence about a photo's light.

Colours are given as a + bj, scaled to what they would be at L 65, so that exposure changes none of them.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert

_LEVEL = 65


def at_mid_tone(lab: Array) -> Array:
    """Return a + bj as more or less light would make it at L 65. Lab is along the last axis."""
    return (lab[..., 1] + 1j * lab[..., 2]) * (_LEVEL + 16) / (lab[..., 0].clip(0) + 16)


def clamp_polar(colors: Array, hues: tuple[float, float], chromas: tuple[float, float]) -> Array:
    """Clamp hue, the short way round, and chroma."""
    middle, half = np.radians([(hues[0] + hues[1]) / 2, (hues[1] - hues[0]) / 2])
    angle = np.angle(colors * np.exp(-1j * middle)).clip(-half, half)
    return np.abs(colors).clip(*chromas) * np.exp(1j * (middle + angle))


def _clamp_sky(colors: Array) -> Array:
    return colors.real.clip(-7, 3) + 1j * colors.imag.clip(None, 1)  # from blue to overcast


class _Range(NamedTuple):
    clamp: Callable[[Array], Array]
    trust: float  # skies are also red, and leaves brown, so they count for less than skin
    area: float  # the share of the picture from which it counts in full


_RANGES = {
    "skin": _Range(partial(clamp_polar, hues=(35, 60), chromas=(21, 40)), 4, 0.02),
    "sky": _Range(_clamp_sky, 0.7, 0.03),
    "foliage": _Range(partial(clamp_polar, hues=(105, 130), chromas=(20, 70)), 0.3, 0.03),
}
MEMORY_COLORS = tuple(_RANGES)
_TOLERANCE = 5  # in a and b

ThingColors = Mapping[str, tuple[Array, float]]  # each one's linear sRGB, and its share of the picture


def log_likelihood(found: ThingColors, illuminants: Array) -> Array:
    """Score illuminants by how near to their ranges they leave things.

    Every colour within a range is as likely as any other. Outside, the tails are heavy, as Student's are.
    """
    scores = np.zeros(illuminants.shape[:-1])
    for thing, (color, area) in found.items():
        _, trust, full_area = _RANGES[thing]
        outside = _distance_from_range(thing, color, illuminants)
        scores -= trust * min(area / full_area, 1) * np.log1p((outside / _TOLERANCE) ** 2 / (trust + 1) * 2)
    return scores


def confirmation_by_skin(found: ThingColors, illuminant: Array) -> float:
    """Score from 0 to 1 whether skin is outside its range as it is, and within it once this light is removed."""
    if "skin" not in found:
        return 0
    color, area = found["skin"]
    before, after = _distance_from_range("skin", color, np.array([np.ones(3), illuminant]))
    is_nearer, is_near = np.interp(before - after, [3, 10], [0, 1]), np.interp(after, [4, 10], [1, 0])
    return float(is_nearer * is_near * min(area / _RANGES["skin"].area, 1))


def _distance_from_range(thing: str, color: Array, illuminants: Array) -> Array:
    """Return how far outside its range a thing's colour is, in a and b, once each illuminant is removed."""
    corrected = color.clip(1e-4) / illuminants
    colors = at_mid_tone(convert(0.3 * corrected / corrected.mean(axis=-1, keepdims=True), "linear", "lab"))
    return np.abs(colors - _RANGES[thing].clamp(colors))
