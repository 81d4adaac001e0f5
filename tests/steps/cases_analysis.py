"""The gradient map and colour blindness, beside plain float64 versions."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from tests.reference import lab_from_srgb, srgb_from_lab

STOPS = np.array([[8, 6, -14], [35, 24, -6], [70, 12, 34], [96, -1, 8]])

# Brettel's method in linear sRGB, as libDaltonLens (public domain) tabulates it: two matrices, and which applies.
DALTONLENS = {
    "protan": (
        [[0.14980, 1.19548, -0.34528], [0.10764, 0.84864, 0.04372], [0.00384, -0.00540, 1.00156]],
        [[0.14570, 1.16172, -0.30742], [0.10816, 0.85291, 0.03892], [0.00386, -0.00524, 1.00139]],
        [0.00048, 0.00393, -0.00441],
    ),
    "deutan": (
        [[0.36477, 0.86381, -0.22858], [0.26294, 0.64245, 0.09462], [-0.02006, 0.02728, 0.99278]],
        [[0.37298, 0.88166, -0.25464], [0.25954, 0.63506, 0.10540], [-0.01980, 0.02784, 0.99196]],
        [-0.00281, -0.00611, 0.00892],
    ),
    "tritan": (
        [[1.01277, 0.13548, -0.14826], [-0.01243, 0.86812, 0.14431], [0.07589, 0.80500, 0.11911]],
        [[0.93678, 0.18979, -0.12657], [0.06154, 0.81526, 0.12320], [-0.37562, 1.12767, 0.24796]],
        [0.03901, -0.02788, -0.01113],
    ),
}


def gradient(share):
    return PchipInterpolator(STOPS[:, 0], STOPS)(8 + 88 * share.clip(0, 1))


def dichromat(first, second, divide):
    def reference(lab):
        rgb = srgb_from_lab(lab).clip(0, 1)
        linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
        seen = np.where((linear @ divide >= 0)[..., None], np.inner(linear, first), np.inner(linear, second))
        seen = seen.clip(0, 1)
        return lab_from_srgb(np.where(seen < 0.0031308, seen * 12.92, 1.055 * seen ** (1 / 2.4) - 0.055))

    return reference


CASES = [
    ({"op": "gradient-map", "colors": STOPS.tolist()}, lambda lab: gradient(lab[..., 0] / 100)),
    (
        {"op": "gradient-map", "colors": STOPS.tolist(), "channel": "rgb.r"},
        lambda lab: gradient(srgb_from_lab(lab)[..., 0]),
    ),
    *(({"op": "color-blindness", "kind": kind}, dichromat(*tables)) for kind, tables in DALTONLENS.items()),
]
