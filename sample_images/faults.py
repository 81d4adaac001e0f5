"""Giving a good photo a fault, by the plain physics of it, for the gallery and the tests. Pictures run from 0 to 1.

`python -m sample_images.faults` makes gallery/dull.jpg again.
"""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage


def _linear(picture):
    return np.asarray(picture) ** 2.2


def _encoded(light):
    return (light.clip(0, 1) ** (1 / 2.2)).astype(np.float32)


def lit(picture, gains, flare=0.0):
    """Under another light or exposure."""
    return _encoded((_linear(picture) + flare) * gains)


def dull(picture):
    """Two stops under, with flare in the lens and the white balance set for a warmer light."""
    return lit(picture, np.array([0.2, 0.27, 0.38]), 0.025)


def drab(picture):
    return (0.55 * np.asarray(picture) + 0.45 * (picture @ [0.3, 0.59, 0.11])[..., None]).astype(np.float32)


def hazy(picture):
    """With haze that thickens towards the top."""
    through = np.linspace(0.4, 0.85, len(picture))[:, None, None]
    return _encoded(_linear(picture) * through + np.array([0.62, 0.68, 0.75]) * (1 - through))


def submerged(picture):
    """Through some metres of sea."""
    return _encoded(_linear(picture) * [0.07, 0.75, 0.8] + [0, 0.05, 0.08])


def on_film(picture):
    """As a colour negative, whose layers differ in contrast and in the density of their base."""
    return _encoded(10 ** -(np.log10(_linear(picture) / 0.006 + 1) * [0.55, 0.62, 0.7] + [0.15, 0.5, 0.75]))


def faded(picture, kept=(0.5, 0.7, 0.8), stain=(0.03, 0.08, 0.2), black=2.3):
    """As an old print whose darkest density was `black`: each dye keeps its share, and the paper is stained."""
    density = -np.log10(_linear(picture).clip(10**-black))
    return _encoded(10 ** -(density * kept + stain))


def scanned(picture, paper=(0.97, 0.93, 0.82), lid=1.0, angle=2.0, seed=0):
    """On a scanner: with a paper border, askew on the lid, and under black and white dust."""
    random, margin = np.random.default_rng(seed), max(np.shape(picture)) // 16
    planes = [
        np.pad(plane, margin, constant_values=level) for plane, level in zip(picture.T, paper, strict=True)
    ]
    scan = np.pad(np.transpose(planes), [(margin, margin), (margin, margin), (0, 0)], constant_values=lid)
    scan = ndimage.rotate(scan, angle, reshape=False, order=1, cval=lid)
    for top, left in random.integers(0, scan.shape[:2], (60, 2)):
        scan[top : top + random.integers(1, 4), left : left + random.integers(1, 6)] = random.integers(2)
    return scan.astype(np.float32)


def noisy(picture, amount=0.05):
    """With the blotches of a high ISO."""
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=np.shape(picture)), (1.3, 1.3, 0))
    noise -= 0.8 * (noise @ [0.3, 0.59, 0.11])[..., None]
    return (picture + amount * noise / noise.std()).clip(0, 1).astype(np.float32)


def soft(picture):
    return ndimage.gaussian_filter(np.asarray(picture, np.float32), (1, 1, 0))


def with_moire(picture, period):
    y, x = np.indices(np.shape(picture)[:2])
    bands = np.sin((x + 0.4 * y + 0.002 * y * y) * 2 * np.pi / period)[..., None]
    return (picture * (1 + bands * [0.13, -0.035, -0.16])).clip(0, 1).astype(np.float32)


if __name__ == "__main__":
    folder = Path(__file__).with_name("gallery")
    spoilt = dull(np.asarray(Image.open(folder / "otters.jpg")) / 255)
    Image.fromarray((255 * spoilt).round().astype(np.uint8)).save(
        folder / "dull.jpg", quality=95, subsampling=0
    )
