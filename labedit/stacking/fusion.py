"""Exposure fusion (Mertens, Kautz and Van Reeth, 2007): each scale of detail from the frames that show it best.

The fine scales are blended window by window and the coarse ones on a small copy, so that no frame is ever
held whole as floats. The scales can add up to more than white, which is brought back rather than clipped.
"""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer, Piece
from labedit.stacking.methods import darken
from labedit.stacking.progress import Progress, each_with_progress

TILE = 512
_FINE_LEVELS = 3
_STEP = 1 << _FINE_LEVELS
_MARGIN = 5 * _STEP
_KNEE = 0.8  # of white: what is darker is left as it is
_DARKENING_RADIUS = 0.02  # of the longer side


class Fusion:
    def __init__(self, layers: Sequence[Layer], area: Window, progress: Progress) -> None:
        self.layers, self.area = layers, area
        whole = self._coarse(area)
        channels = layers[0].encoding.channels
        frames = np.empty((len(layers), whole.height, whole.width, channels + 1), np.float32)

        def downsample(window: Window) -> None:
            wide, part = window.pad(_MARGIN, area), self._coarse(window)
            pieces = [layer.read(wide) for layer in layers]
            for frame, weighted in zip(frames, _with_weights(pieces), strict=True):
                coarsest = _gaussian_pyramid(weighted, _FINE_LEVELS)[-1]
                frame[part.slices] = coarsest[part.slices_in(self._coarse(wide))]

        each_with_progress("weighing", downsample, area.tiles(TILE, TILE), progress)
        self.base = _blend(iter(frames), max(min(whole.size).bit_length() - 1, 0))
        self.base -= _excess(self.base, frames[..., :-1].min(axis=0))

    def pixels(self, window: Window) -> Array:
        """Render one of the area's tiles of side TILE."""
        wide = window.pad(_MARGIN, self.area)
        pieces = [layer.read(wide) for layer in self.layers]
        fused = _blend(_with_weights(pieces), _FINE_LEVELS, self.base[self._coarse(wide).slices])
        fused = _roll_off(fused, _normalize(darken(pieces)))
        return fused[window.slices_in(wide)].clip(0, 1) * max_value_of(self.layers[0].encoding.dtype)

    def _coarse(self, window: Window) -> Window:
        left, top = window.left - self.area.left, window.top - self.area.top
        return Window(left // _STEP, top // _STEP, -(-window.width // _STEP), -(-window.height // _STEP))


def _with_weights(pieces: list[Piece]) -> Iterator[Array]:
    """Yield each frame from 0 to 1, with its normalised weight as a last channel."""
    weights = [_quality(piece) for piece in pieces]
    total = sum(weights)
    for piece, weight in zip(pieces, weights, strict=True):
        yield np.dstack([_normalize(piece.pixels), weight / total])


def _excess(base: Array, darkest: Array) -> Array:
    """Return how far to darken the base, smoothly, to leave headroom for the detail in its brightest parts."""
    excess = (base - np.maximum(darkest, _KNEE)).max(axis=2).clip(0)
    radius = _DARKENING_RADIUS * max(excess.shape)
    widened = cv2.dilate(cv2.GaussianBlur(excess, (0, 0), radius / 2), np.ones((round(radius) * 2 + 1,) * 2))
    return cv2.GaussianBlur(widened, (0, 0), 2 * radius)[..., None]


def _roll_off(fused: Array, darkest: Array) -> Array:
    """Roll off what is still too bright towards white. Nothing is made darker than the darkest frame shows it."""
    knee = darkest.clip(_KNEE, 1 - 1e-6)
    return np.minimum(fused, knee + (1 - knee) * np.tanh((fused - knee).clip(0) / (1 - knee)))


def _normalize(pixels: Array) -> Array:
    return pixels / np.float32(max_value_of(pixels.dtype))


def _quality(piece: Piece) -> Array:
    """Return contrast times saturation times well-exposedness. Plain or grey parts are judged by the rest."""
    planes = cv2.split(_normalize(piece.pixels).clip(0, 1))
    grey = sum(planes) / len(planes)
    contrast = np.abs(cv2.Laplacian(grey, cv2.CV_32F))
    saturation = np.sqrt(sum((plane - grey) ** 2 for plane in planes) / len(planes))
    exposedness = np.exp(sum((plane - 0.5) ** 2 for plane in planes) * (3 / len(planes) / -(2 * 0.2**2)))
    quality = (contrast + 0.01) * (saturation + 0.01) * exposedness
    return quality if piece.cover is None else np.where(piece.cover, quality, 1e-20)


def _gaussian_pyramid(array: Array, levels: int) -> list[Array]:
    pyramid = [array]
    for _ in range(levels):
        pyramid.append(cv2.pyrDown(pyramid[-1]))
    return pyramid


def _upsample(array: Array, like: Array) -> Array:
    return cv2.pyrUp(array, dstsize=like.shape[1::-1]).reshape(like.shape)


def _blend(frames: Iterator[Array], levels: int, base: Array | None = None) -> Array:
    """Blend the frames in a Laplacian pyramid, over `base` if the coarsest band is known already."""
    bands: list[Array] = [np.zeros((), np.float32)] * (levels + 1)
    for frame in frames:
        pyramid = _gaussian_pyramid(frame, levels)
        for level, own in enumerate(pyramid):
            detail = own - _upsample(pyramid[level + 1], own) if level < levels else own
            bands[level] = bands[level] + detail[..., :-1] * own[..., -1:]
    result = bands[-1] if base is None else base
    for band in reversed(bands[:-1]):
        result = _upsample(result, band) + band
    return result
