"""The spaces that divide RGB by its own brightness: HSV, HSL, HSI and CMYK."""

import numpy as np

from labedit.color.cie import Array, Planes

_LEAST_ROOM = 0.05
_THIRD_TURN = 2 * np.pi / 3


def _share(part: Array, room: Array) -> Array:
    """`part / room`, continued past 1 so that it stays modest and reversible for colours outside the RGB cube."""
    room = np.maximum(room, 0)
    inside = np.minimum(part, room)
    return inside / np.where(room == 0, 1, room) + _beyond(part - inside, room)


def _beyond(excess: Array, room: Array) -> Array:
    return excess / np.maximum(room, _LEAST_ROOM) + ((room == 0) & (excess > 0))


def _part(share: Array, room: Array) -> Array:
    room = np.maximum(room, 0)
    return np.minimum(share, 1) * room + np.maximum(share - 1, 0) * np.maximum(room, _LEAST_ROOM)


def _hexagon(rgb: Planes) -> Planes:
    """The hue, the largest of the three values, and their spread."""
    r, g, b = rgb
    top = np.maximum(np.maximum(r, g), b)
    spread = top - np.minimum(np.minimum(r, g), b)
    unit = np.where(spread == 0, 1, spread)
    sixths = np.where(top == r, (g - b) / unit, np.where(top == g, (b - r) / unit + 2, (r - g) / unit + 4))
    return [np.where(sixths < 0, sixths + 6, sixths) * 60, top, spread]


def _from_hexagon(hue: Array, top: Array, spread: Array) -> Planes:
    turns = [(start + hue / 60) % 6 for start in (5, 3, 1)]
    return [top - spread * np.clip(np.minimum(turn, 4 - turn), 0, 1) for turn in turns]


def hsv_from_rgb(rgb: Planes) -> Planes:
    hue, value, spread = _hexagon(rgb)
    return [hue, _share(spread, value), value]


def rgb_from_hsv(hsv: Planes) -> Planes:
    hue, saturation, value = hsv
    return _from_hexagon(hue, value, _part(np.maximum(saturation, 0), value))


def hsl_from_rgb(rgb: Planes) -> Planes:
    hue, top, spread = _hexagon(rgb)
    lightness = top - spread / 2
    return [hue, _share(spread, 2 * np.minimum(lightness, 1 - lightness)), lightness]


def rgb_from_hsl(hsl: Planes) -> Planes:
    hue, saturation, lightness = hsl
    spread = _part(np.maximum(saturation, 0), 2 * np.minimum(lightness, 1 - lightness))
    return _from_hexagon(hue, lightness + spread / 2, spread)


def hsi_from_rgb(rgb: Planes) -> Planes:
    r, g, b = rgb
    intensity = g + ((r - g) + (b - g)) / 3
    hue = np.arctan2((g - b) * 3**0.5 + 0.0, (r - g) + (r - b) + 0.0) * (180 / np.pi)
    above_least = intensity - np.minimum(np.minimum(r, g), b)
    return [np.where(hue < 0, hue + 360, hue), _share(above_least, intensity), intensity]


def rgb_from_hsi(hsi: Planes) -> Planes:
    hue, saturation, intensity = hsi
    r, g, b = (np.cos(hue * (np.pi / 180) - n * _THIRD_TURN) for n in range(3))
    reach = _part(np.maximum(saturation, 0), intensity) / -np.minimum(np.minimum(r, g), b)
    return [intensity + reach * direction for direction in (r, g, b)]


def cmyk_from_rgb(rgb: Planes) -> Planes:
    top = np.maximum(np.maximum(rgb[0], rgb[1]), rgb[2])
    return [*(_share(top - plane, top) for plane in rgb), 1 - top]


def rgb_from_cmyk(cmyk: Planes) -> Planes:
    top = 1 - cmyk[3]
    return [top - _part(ink, top) for ink in cmyk[:3]]
