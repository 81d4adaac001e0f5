"""Measuring the noise and sharpness of aligned frames, on full-size samples."""

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.stacking.appearance import noise_floor
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer
from labedit.threads import parallel_map

PATCH = 5  # full-size pixels over which agreement is judged
_MIN_NOISE = 6  # compression leaves two levels round edges, however clean the rest
_UNEVEN = 3  # how much noisier most of a picture may be than its cleanest part
_ENOUGH_FRAMES = 20  # frames, to tell what is usual
_SAMPLE = 64  # the side of the windows in which noise and sharpness are measured


def local_difference(one: Array, other: Array, patch: int = PATCH) -> Array:
    """Return the mean difference round each pixel as bytes, in thirds of an 8-bit level."""
    apart = cv2.convertScaleAbs(cv2.absdiff(one, other), alpha=3 * 255 / max_value_of(one.dtype))
    return cv2.blur(apart if one.shape[2] == 1 else cv2.cvtColor(apart, cv2.COLOR_RGB2GRAY), (patch, patch))


def noise_and_softness(layers: Sequence[Layer], area: Window) -> tuple[float, Array]:
    """Return how much agreeing frames differ, and how much less sharp than the best each is."""
    side = min(_SAMPLE, *area.size)
    lefts = [area.left + int(x * (area.width - side)) for x in np.linspace(0.1, 0.9, 7)]
    tops = [area.top + int(y * (area.height - side)) for y in np.linspace(0.1, 0.9, 5)]
    windows = [Window(left, top, side, side) for left in lefts for top in tops]

    def measure(window: Window) -> tuple[Array, Array, Array]:
        pieces = [layer.read(window).pixels for layer in layers]
        pairs = list(pairwise(pieces))[:: max(len(pieces) // _ENOUGH_FRAMES, 1)]
        noises = np.array([local_difference(*pair)[::4, ::4] for pair in pairs])
        lightness = np.array([each[::4, ::4].mean(axis=2) / max_value_of(each.dtype) for _, each in pairs])
        return noises, lightness, _sharpness(pieces)

    noises, lightness, ratios = map(np.array, zip(*parallel_map(measure, windows), strict=True))
    sharpness = np.ma.median(np.ma.masked_invalid(ratios), axis=0).filled(0)
    # Noise is much the same everywhere, so a usual difference far above the quietest is between objects instead.
    noise = min(float(np.quantile(noises, 1 / 3)), _UNEVEN * noise_floor(noises, lightness))
    return max(noise, _MIN_NOISE), (sharpness.max() - sharpness).astype(np.float32)


def _sharpness(pieces: list[Array]) -> Array:
    """Return the log of each piece's fine detail over the usual; NaN where it is plain or shows something else."""

    def blur(piece: Array, radius: float) -> Array:
        green = piece[..., piece.shape[2] // 2].astype(np.float32) / max_value_of(piece.dtype)
        return cv2.GaussianBlur(green, (0, 0), radius)

    coarse = [blur(each, 2) for each in pieces]
    usual = np.median(coarse[:: max(len(pieces) // _ENOUGH_FRAMES, 1)], axis=0)
    detail = np.array([(blur(a, 0.8) - b).std() for a, b in zip(pieces, coarse, strict=True)]) + 1e-4
    is_alike = np.array([(each - usual).std() for each in coarse]) < 0.5 * usual.std()
    typical = np.median(detail[is_alike]) if is_alike.any() else 0
    if typical < 0.003:
        return np.full(len(pieces), np.nan)
    return np.where(is_alike, np.log(detail / typical), np.nan)
