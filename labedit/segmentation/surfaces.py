"""Telling a coloured surface from other things of a like hue inside one outline, such as a face above a red shirt.

Colour alone cannot, since a reflection on red paint is as pale and as orange as skin. But the paint surrounds its
reflections, and a shirt touches a face only at the collar.
"""

import math

import cv2
import numpy as np

from labedit.color.cie import Array

_HUE_SPREAD = 0.1  # in radians: the kernel of the mean shift
_SATURATION_SPREAD = 0.3  # the same, as a logarithm
_SATURATION_RANGE = 0.5  # as a logarithm: how far shading takes a surface from its usual saturation
_NOISE = 2  # in a and b
_SAME, _FURTHEST = 0.5, 4  # in tolerances: the hues that are the surface's own, and those that are like it
_PALEST = 0.15  # of the surface's saturation
_DISTINCT = 1.6  # in those ranges of hue and saturation: how far another surface is, on average
_LARGE = 0.2  # a part is large from this share of what it is compared with
_EDGE = 0.04  # the steepness up to which one colour merges into the next
_SURROUNDED = 0.4  # the share of its outline at which a patch must touch the surface; merging counts twice
_THIN = 0.03  # of the side of a square as large as the inside: half the width of a patch that would show as a fleck
_SQUARE = np.ones((3, 3), np.uint8)


def typical_color(lab: Array, selected: Array, start: Array) -> Array:
    """Return the commonest colour like `start`, by a mean shift in hue and saturation. `lab` is (3, height, width)."""
    colors = _subsample(lab, selected).astype(float)
    shades, color = np.log(_saturation(colors)), np.asarray(start, float)
    center = np.log(_saturation(color))
    for _ in range(4 if shades.size else 0):
        turns, ratios = np.angle(np.exp(1j * (shades - center).imag)), (shades - center).real
        votes = np.exp(-0.5 * ((turns / _HUE_SPREAD) ** 2 + (ratios / _SATURATION_SPREAD) ** 2)) + 1e-300
        center += np.average(ratios + 1j * turns, weights=votes)
        color = np.average(colors, axis=1, weights=votes)
    return color


def other_surfaces(lab: Array, inside: Array, skin: Array, color: Array, tolerance: float) -> Array:
    """Return 1 where a patch `inside` is not of the surface that has about this colour, and 0 elsewhere.

    `lab` is shaped (3, height, width). What `skin` weights is another surface, unless most of the colour is there.
    `tolerance` is the surface's range of hues, in degrees either side.
    """
    left, top, width, height = cv2.boundingRect(inside.astype(np.uint8))
    box = np.s_[max(top - 4, 0) : top + height + 4, max(left - 4, 0) : left + width + 4]
    others, inside = np.zeros(inside.shape, np.float32), inside[box]
    smooth = np.array([cv2.GaussianBlur(plane[box], (0, 0), 0.8) for plane in lab])
    turn, saturation = _compare(smooth, color, tolerance)
    color = typical_color(smooth, inside & (turn < 2) & (saturation > _PALEST), color)
    turn, saturation = _compare(smooth, color, tolerance)
    distance = np.maximum(turn / _SAME, np.abs(np.log(saturation + 1e-6)) / _SATURATION_RANGE)
    is_like, is_skin = inside & (turn < _FURTHEST) & (saturation > _PALEST), skin[box] > 0.5
    if (on_skin := is_skin[is_like & (distance < 1)]).sum() > on_skin.size / 2:
        skin, is_skin = np.zeros_like(skin), np.zeros_like(is_skin)
    is_edge = _steepness(smooth, color) > _EDGE
    others[box] = _patches_apart(is_like & ~is_skin, inside & is_skin, is_edge, turn, distance)
    return np.maximum(cv2.GaussianBlur(others, (0, 0), 0.6), skin)


def _compare(lab: Array, color: Array, tolerance: float) -> tuple[Array, Array]:
    """Return each pixel's turn of hue from a colour, in tolerances, and its share of that colour's saturation."""
    _, a, b = lab
    own_a, own_b = (float(each) for each in color[1:])
    chroma = np.sqrt(a * a + b * b)
    angle = np.abs(np.arctan2(b * own_a - a * own_b, a * own_a + b * own_b))
    turn = (angle - _NOISE / (chroma + 1e-3)).clip(0) / math.radians(tolerance)
    return turn, chroma / ((lab[0].clip(0) + 16) * float(abs(_saturation(color))))


def _patches_apart(is_like: Array, known: Array, is_edge: Array, turn: Array, distance: Array) -> Array:
    """Return the pixels that are like the surface, and not of it. The `known` ones are not."""
    is_same = is_like & (distance < 1)
    # Lips and shaded cheeks can have the very colour, so only its large parts are sure to be the surface.
    parts = _Patches(_opened(is_same, 2))
    surface = parts.where(parts.areas >= _LARGE * parts.areas.max())
    if not surface.any():
        return surface
    patches = _Patches(_opened(is_like & ~surface & ~is_edge, 1))
    merges = _grown(surface, 1) & ~_grown(is_edge, 1)
    contact = patches.outline_share(_grown(surface, 3)) + patches.outline_share(merges)
    is_apart = (contact < _SURROUNDED + 0.2 * patches.mean(turn) ** 2) & (patches.mean(distance) > _DISTINCT)
    others = known | _without_flecks(patches.where(is_apart) & ~is_same, _THIN * is_like.sum() ** 0.5)
    # Add what adjoins them and is as unlike, such as hair; and then what they enclose, such as lips.
    unlike = _Patches(others | _opened(is_like & (distance > _DISTINCT) & ~_grown(surface, 1), 1))
    others = unlike.where(unlike.mean(others) > 0.25)
    islands = _Patches(is_like & ~others & ~surface)
    is_enclosed = islands.outline_share(_grown(others, 2)) > 0.6
    others = (others & ~known) | islands.where(is_enclosed & (islands.areas < _LARGE * others.sum()))
    return others | (_grown(others, 2) & ~is_same)


def _without_flecks(selected: Array, radius: float) -> Array:
    """Return the connected parts of a selection into which a disc of this radius fits."""
    is_deep = cv2.distanceTransform(selected.astype(np.uint8), cv2.DIST_L2, 3) > max(radius, 3)
    patches = _Patches(selected)
    return patches.where(patches.mean(is_deep) > 0)


class _Patches:
    """The connected parts of a selection. Each measure gives a value for each part."""

    def __init__(self, selected: Array) -> None:
        self._count, self._labels = cv2.connectedComponents(selected.astype(np.uint8), connectivity=4)
        self._selected, self._outline = selected, selected & _grown(~selected, 1)
        self.areas = np.bincount(self._labels[selected], minlength=self._count)

    def mean(self, values: Array) -> Array:
        return self._mean(values, self._selected)

    def outline_share(self, is_counted: Array) -> Array:
        return self._mean(is_counted, self._outline)

    def where(self, is_chosen: Array) -> Array:
        """Return the pixels of the chosen parts."""
        return is_chosen[self._labels] & self._selected

    def _mean(self, values: Array, pixels: Array) -> Array:
        labels = self._labels[pixels]
        counts = np.bincount(labels, minlength=self._count).clip(1)
        return np.bincount(labels, values[pixels], self._count) / counts


def _steepness(lab: Array, color: Array) -> Array:
    """Return the change from one pixel to the next, as a share of the colour's chroma."""
    slopes = [cv2.Sobel(plane, -1, *order, scale=1 / 8) for plane in lab[1:] for order in ((1, 0), (0, 1))]
    return np.sqrt(sum(slope * slope for slope in slopes)) / (math.hypot(*color[1:]) + 15)


def _grown(selected: Array, pixels: int) -> Array:
    return cv2.dilate(selected.astype(np.uint8), _SQUARE, iterations=pixels).astype(bool)


def _subsample(lab: Array, selected: Array) -> Array:
    """Return up to about 20,000 of the selected colours, evenly spread."""
    indexes = np.flatnonzero(selected)
    return lab.reshape(3, -1)[:, indexes[:: len(indexes) // 20_000 + 1]]


def _saturation(lab: Array) -> Array:
    """Return a + ib over L + 16, which shade does not change."""
    return (lab[1] + 1e-6 + 1j * lab[2]) / (np.maximum(lab[0], 0) + 16)


def _opened(selected: Array, pixels: int) -> Array:
    return cv2.morphologyEx(selected.astype(np.uint8), cv2.MORPH_OPEN, _SQUARE, iterations=pixels) > 0
