"""The steps that looks are made of, each beside a plain float64 version of it."""

import numpy as np
from scipy import ndimage
from scipy.interpolate import PchipInterpolator

from tests.reference import lab_from_lch, lch_from_lab
from tests.steps.cases_measuring import lab_from_linear, linear_from_lab


def brighter(lab):
    light = linear_from_lab(lab)
    return lab_from_linear(2 * light / (1 + 15 * light.clip(0, 1) ** 4) ** 0.25)


def shifted_hues(lab):
    lightness, chroma, hue = np.moveaxis(lch_from_lab(lab), -1, 0)
    hues = [-320, -240, -100, 40, 120, 260, 400, 480, 620]
    turn, lift = (PchipInterpolator(hues, values * 3)(hue) for values in ([-10, 25, 5], [6, 0, -12]))
    return lab_from_lch(np.dstack([lightness + lift * 2 * chroma / (chroma + 50), chroma, hue + turn]))


def steeper_in_the_middle(lab):
    lightness = lab[..., 0]
    return np.dstack([lightness + np.interp(lightness, [30, 70], [-5, 5]), lab[..., 1:]])


def grainy(lab):
    def sampled(period, size):
        white = np.random.RandomState(period).standard_normal((period, period))
        square = ndimage.gaussian_filter(white, 2, mode="wrap", truncate=8)
        places = (np.indices(lab.shape[:2]) + 0.5) * 2 / 0.8 / size
        return ndimage.map_coordinates(
            (square - square.mean()) / square.std(), places, order=1, mode="grid-wrap"
        )

    angle = np.pi * sampled(197, 16)
    noise = np.cos(angle) * sampled(191, 1) + np.sin(angle) * sampled(193, 1)
    lightness = lab[..., 0]
    fade = (np.minimum(lightness, 100 - lightness) / 20).clip(0, 1)
    return np.dstack([lightness + 4 * fade * noise, lab[..., 1:]])


CASES = [
    ({"op": "exposure", "stops": 1}, brighter),
    ({"op": "exposure", "stops": -2}, lambda lab: lab_from_linear(linear_from_lab(lab) / 4)),
    (
        {
            "op": "shift-hues",
            "rotate": [[40, -10], [120, 25], [260, 5]],
            "lighten": [[40, 6], [120, 0], [260, -12]],
        },
        shifted_hues,
    ),
    (
        {"op": "curve", "channels": "L", "points": [[30, 25], [70, 75]], "beyond": "kept"},
        steeper_in_the_middle,
    ),
    ({"op": "grain", "amount": 4, "size": 0.8}, grainy),
]
