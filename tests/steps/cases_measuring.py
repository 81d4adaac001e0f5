"""The steps that came with measuring, each beside a plain float64 version of it."""

import numpy as np
from scipy import ndimage
from scipy.interpolate import PchipInterpolator

from tests.reference import blur, ease, guided, lab_from_srgb, srgb_from_lab


def linear_from_lab(lab):
    rgb = srgb_from_lab(lab)
    return np.sign(rgb) * np.where(abs(rgb) < 0.04045, abs(rgb) / 12.92, ((abs(rgb) + 0.055) / 1.055) ** 2.4)


def lab_from_linear(light):
    return lab_from_srgb(
        np.sign(light)
        * np.where(abs(light) < 0.0031308, abs(light) * 12.92, 1.055 * abs(light) ** (1 / 2.4) - 0.055)
    )


def balance(lab):
    light = linear_from_lab(lab)
    gains = (76 / 116) ** 3 / linear_from_lab(np.array([60.0, 8, 24]))
    top = light.clip(0, 1) ** 4
    return lab_from_linear(
        light * np.where(gains < 1, gains + (1 - gains) * top, gains / (1 + (gains**4 - 1) * top) ** 0.25)
    )


def balance_to_neutral(lab):
    gains = (76 / 116) ** 3 / linear_from_lab(np.array([60.0, 8, 24]))
    full, eased = linear_from_lab(lab) * gains, linear_from_lab(balance(lab))
    grey = eased @ [[0.2225], [0.7169], [0.0606]]
    nearest = np.median(np.broadcast_arrays(full, eased, grey), axis=0)
    return lab_from_linear(full + (nearest - full) * np.where(gains < 1, 1, grey.clip(0, 1) ** 2))


def lifted_with_color(lab):
    lightness = PchipInterpolator([0, 40, 100], [0, 60, 100])(lab[..., 0].clip(0, 100))
    gain = 1 + 0.5 * (lightness - lab[..., 0]) / (lab[..., 0] + 16)
    return np.dstack([lightness, lab[..., 1:] * gain[..., None]])


def two_curves(lab):
    return np.dstack([lab[..., 0], lab[..., 1].clip(-100, 100) / 2, -lab[..., 2].clip(-120, 120)])


def reduced(values):
    """By three, under a tent two cells wide. The test picture's sides are 3 x 39 and 3 x 50 + 1."""
    for axis, size in enumerate(values.shape[:2]):
        count = -(-size // 3)
        places, centres = np.arange(-9, size + 9), (np.arange(count) + 0.5) * size / count - 0.5
        weights = (size / count - np.abs(places - centres[:, None])).clip(0)
        padded = np.pad(values, [(9, 9) if n == axis else (0, 0) for n in range(3)], "symmetric")
        values = np.moveaxis(
            np.tensordot(weights / weights.sum(1, keepdims=True), padded, (1, axis)), 0, axis
        )
    return values


def enlarged(values, shape):
    return ndimage.zoom(
        values, (*np.divide(shape[:2], values.shape[:2]), 1), order=1, mode="nearest", grid_mode=True
    )


def denoised(lab, noise=5, scales=2):
    level, colors = lab[..., :1], lab[..., 1:]
    if scales > 1:
        small = reduced(lab)
        colors = colors + enlarged((denoised(small, 0.62 * noise, scales - 1) - small)[..., 1:], lab.shape)
    mean, means = blur(level, 1.5), blur(colors, 1.5)
    together = blur(level * colors, 1.5) - mean * means
    slopes = together / (blur(level**2, 1.5) - mean**2 + 0.3 * noise**2)
    missed = (blur(colors**2, 1.5) - means**2 - slopes * together).sum(2, keepdims=True)
    share = 1 / (1 + (missed / noise**2) ** 2)
    fitted = blur(share * slopes, 1.5) * level + blur(share * (means - slopes * mean), 1.5)
    return np.dstack([level, colors * (1 - blur(share, 1.5)) + fitted])


def dehazed(lab):
    light, haze = linear_from_lab(lab), linear_from_lab(np.array([85.0, 0, -5]))
    own = (light / haze).min(axis=2)
    thickness = guided(ndimage.grey_opening(own.clip(0, 1), 7, mode="nearest"), lab[..., 0], 0.02 * 151, 8)
    veil = np.minimum(np.minimum(thickness, own).clip(0) * 0.75 * (1 - 0.6 * ease(own, 0.7, 1)), 0.7)[
        ..., None
    ]
    return lab_from_linear((light - veil * haze) / (1 - veil))


CASES = [
    ({"op": "balance", "grey": [60, 8, 24]}, balance),
    ({"op": "balance", "grey": [60, 8, 24], "highlights": "neutral"}, balance_to_neutral),
    (
        {"op": "curve", "channels": "L", "points": [[0, 0], [40, 60], [100, 100]], "color": 0.5},
        lifted_with_color,
    ),
    (
        {"op": "curve", "channels": "ab", "points": [[[-100, -50], [100, 50]], [[-120, 120], [120, -120]]]},
        two_curves,
    ),
    ({"op": "denoise", "noise": 5, "size": 4}, denoised),
    ({"op": "dehaze", "haze": [85, 0, -5]}, dehazed),
]
