"""HSV, HSL, HSI and CMYK: the spaces that divide RGB by its own brightness."""

import numpy as np

from labedit.color.cie import Array, Planes

_MIN_DIVISOR = 0.05
_THIRD_CIRCLE = 2 * np.pi / 3


def _ratio(part: Array, whole: Array) -> Array:
    """Return `part / whole`, continued past 1 to stay modest and reversible for colours outside the RGB cube."""
    whole = np.maximum(whole, 0)
    inside = np.minimum(part, whole)
    excess = part - inside
    jump = (whole == 0) & (excess > 0)  # if the whole is 0, any excess starts from 1
    return inside / np.where(whole == 0, 1, whole) + (excess / np.maximum(whole, _MIN_DIVISOR) + jump)


def _from_ratio(ratio: Array, whole: Array) -> Array:
    whole = np.maximum(whole, 0)
    return np.minimum(ratio, 1) * whole + np.maximum(ratio - 1, 0) * np.maximum(whole, _MIN_DIVISOR)


def _hexagon(rgb: Planes) -> Planes:
    """Return the hue, the largest of the three values, and their range, which is the chroma."""
    r, g, b = rgb
    value = np.maximum(np.maximum(r, g), b)
    chroma = value - np.minimum(np.minimum(r, g), b)
    unit = np.where(chroma == 0, 1, chroma)
    green_or_blue = np.where(value == g, (b - r) / unit + 2, (r - g) / unit + 4)
    sixths = np.where(value == r, (g - b) / unit, green_or_blue)
    return [np.where(sixths < 0, sixths + 6, sixths) * 60, value, chroma]


def _from_hexagon(hue: Array, value: Array, chroma: Array) -> Planes:
    sectors = [(start + hue / 60) % 6 for start in (5, 3, 1)]
    return [value - chroma * np.clip(np.minimum(sector, 4 - sector), 0, 1) for sector in sectors]


def hsv_from_rgb(rgb: Planes) -> Planes:
    hue, value, chroma = _hexagon(rgb)
    return [hue, _ratio(chroma, value), value]


def rgb_from_hsv(hsv: Planes) -> Planes:
    hue, saturation, value = hsv
    return _from_hexagon(hue, value, _from_ratio(np.maximum(saturation, 0), value))


def hsl_from_rgb(rgb: Planes) -> Planes:
    hue, value, chroma = _hexagon(rgb)
    lightness = value - chroma / 2
    return [hue, _ratio(chroma, 2 * np.minimum(lightness, 1 - lightness)), lightness]


def rgb_from_hsl(hsl: Planes) -> Planes:
    hue, saturation, lightness = hsl
    chroma = _from_ratio(np.maximum(saturation, 0), 2 * np.minimum(lightness, 1 - lightness))
    return _from_hexagon(hue, lightness + chroma / 2, chroma)


def hsi_from_rgb(rgb: Planes) -> Planes:
    r, g, b = rgb
    intensity = g + ((r - g) + (b - g)) / 3
    hue = np.arctan2((g - b) * 3**0.5 + 0.0, (r - g) + (r - b) + 0.0) * (180 / np.pi)
    above_min = intensity - np.minimum(np.minimum(r, g), b)
    return [np.where(hue < 0, hue + 360, hue), _ratio(above_min, intensity), intensity]


def rgb_from_hsi(hsi: Planes) -> Planes:
    hue, saturation, intensity = hsi
    r, g, b = (np.cos(hue * (np.pi / 180) - n * _THIRD_CIRCLE) for n in range(3))
    radius = _from_ratio(np.maximum(saturation, 0), intensity) / -np.minimum(np.minimum(r, g), b)
    return [intensity + radius * direction for direction in (r, g, b)]


def cmyk_from_rgb(rgb: Planes) -> Planes:
    value = np.maximum(np.maximum(rgb[0], rgb[1]), rgb[2])
    return [*(_ratio(value - plane, value) for plane in rgb), 1 - value]


def rgb_from_cmyk(cmyk: Planes) -> Planes:
    value = 1 - cmyk[3]
    return [value - _from_ratio(ink, value) for ink in cmyk[:3]]
