"""Plain float64 colour and blur formulas on whole images. Nothing here comes from labedit."""

from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

SAMPLES = Path(__file__).parents[1] / "sample_images"

# sRGB to D50 XYZ, Bradford-adapted, as ICC publishes it for its version 4 sRGB profile.
TO_XYZ = np.array(
    [
        [0.436041252, 0.385112911, 0.143045838],
        [0.222484538, 0.716905079, 0.060610383],
        [0.013920187, 0.097067239, 0.713912574],
    ]
)
WHITE = TO_XYZ.sum(axis=1)


def lab_from_srgb(rgb):
    size = np.abs(rgb)
    linear = np.sign(rgb) * np.where(size < 0.04045, size / 12.92, ((size + 0.055) / 1.055) ** 2.4)
    ratios = linear @ TO_XYZ.T / WHITE
    x, y, z = np.moveaxis(
        np.where(ratios > 216 / 24389, np.cbrt(ratios), (24389 / 27 * ratios + 16) / 116), -1, 0
    )
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def srgb_from_lab(lab):
    y = (lab[..., 0] + 16) / 116
    f = np.stack([y + lab[..., 1] / 500, y, y - lab[..., 2] / 200], axis=-1)
    linear = (np.where(f > 6 / 29, f**3, (116 * f - 16) * 27 / 24389) * WHITE) @ np.linalg.inv(TO_XYZ).T
    size = np.abs(linear)
    return np.sign(linear) * np.where(size < 0.0031308, size * 12.92, 1.055 * size ** (1 / 2.4) - 0.055)


def lch_from_lab(lab):
    color = lab[..., 1] + 1j * lab[..., 2]
    return np.stack([lab[..., 0], np.abs(color), np.angle(color, deg=True) % 360], axis=-1)


def lab_from_lch(lch):
    color = lch[..., 1].clip(0) * np.exp(1j * np.radians(lch[..., 2]))
    return np.stack([lch[..., 0], color.real, color.imag], axis=-1)


def blur(values, sigma):
    return ndimage.gaussian_filter(values, sigma, mode="reflect", axes=(0, 1))


def guided(values, guide, sigma, edge):
    mean = blur(guide, sigma)
    slope = (blur(guide * values, sigma) - mean * blur(values, sigma)) / (
        blur(guide**2, sigma) - mean**2 + edge**2
    )
    return blur(slope, sigma) * guide + blur(blur(values, sigma) - slope * mean, sigma)


def ease(values, start, end):
    share = np.clip((values - start) / (end - start), 0, 1)
    return 3 * share**2 - 2 * share**3


@cache
def picture():
    """A small real photo, with black, white, grey and pure colours added at its borders."""
    pixels = np.array(Image.open(SAMPLES / "astronaut.jpg").resize((151, 117), Image.Resampling.BOX))
    patches = [(0, 0, 0), (255, 255, 255), (128, 128, 128), (255, 0, 0), (0, 200, 60), (40, 90, 255)]
    for number, color in enumerate(patches):
        pixels[-9:, 13 * number : 13 * number + 9] = color
    pixels[:40, -25:] = np.linspace((90, 140, 220), (80, 120, 50), 40)[:, None]
    pixels.flags.writeable = False
    return pixels


def worst_level(result, expected_lab):
    """The largest difference, in 8-bit levels, between an 8-bit result and Lab clipped to sRGB and rounded."""
    return np.abs(result - np.round(255 * srgb_from_lab(expected_lab).clip(0, 1))).max()
