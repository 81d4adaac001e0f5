"""What measuring steps read: statistics of a small proxy, and patches at full size."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from labedit.color import cie
from labedit.color.cie import Array, Planes
from labedit.color.curves import smooth_ramp
from labedit.engine.gaussian import gaussian
from labedit.engine.replay import on_proxy
from labedit.engine.scene import Scene
from labedit.engine.tile import Tile
from labedit.errors import InputError
from labedit.masks.base import Mask
from labedit.threads import parallel_map

_PROXY_SIDE = 384  # small enough to hide noise and glints
_PATCH = 128
_PATCHES = 36
_BINS = 1 << 16


@dataclass(frozen=True)
class ProxyStatistics:
    """A small proxy of the original as the earlier steps leave it, with weighted statistics."""

    lab: Array  # (3, height, width)
    linear: Array  # the same, in linear sRGB
    weights: Array  # by alpha, region and crop
    places: Array | None = None  # with a crop, each pixel's place in the cropped picture

    @property
    def lightness(self) -> Array:
        return self.lab[0]

    @cached_property
    def chroma(self) -> Array:
        return np.sqrt(self.lab[1] ** 2 + self.lab[2] ** 2)

    @cached_property
    def peak(self) -> Array:
        """The L of each pixel's greatest channel, which says how near it is to clipping."""
        return 116 * cie.lab_f(reduce(np.maximum, self.linear)) - 16

    @cached_property
    def central(self) -> Array:
        """Weights that favour the middle, where the subject usually is, and leave out any border."""
        if self.places is None:
            offsets = np.ix_(*(np.linspace(-1, 1, side + 2)[1:-1] for side in self.weights.shape))
        else:
            offsets = tuple(np.moveaxis(2 * self.places - 1, -1, 0).clip(-1, 1))
        x, y = (smooth_ramp(np.abs(each), 0.95, 0.9) * (1 - 0.5 * each**2) + 1e-9 for each in offsets)
        return x * y

    def quantile(self, values: Array, shares: Any, weights: Array | float = 1) -> Any:
        """Return weighted quantiles, within a bin of the true ones. A histogram is much quicker than sorting."""
        low, step = float(values.min()), max(float(np.ptp(values)), 1e-12) / _BINS
        bins = ((values.ravel() - low) / step).astype(np.intp)
        counts = np.bincount(bins, (self.weights * weights).ravel() + 1e-30).cumsum()
        found = np.searchsorted(counts, np.multiply(shares, counts[-1]))
        quantiles = [values.flat[np.argmax(bins == each)] for each in found.ravel()]
        return np.reshape(quantiles, found.shape).tolist()

    def mean(self, values: Array, weights: Array | float = 1) -> float:
        return float(np.average(values, weights=(self.weights * weights).astype(float) + 1e-30))


def proxy_statistics(scene: Scene, region: Mask | None = None) -> ProxyStatistics:
    key = "statistics", region
    return scene.cached(key, lambda: _compute_statistics(on_proxy(scene, _PROXY_SIDE), region), is_large=True)


def original_proxy(scene: Scene) -> Scene:
    """Return a scene whose statistics are those of the photo before any step."""
    return scene.proxy(_PROXY_SIDE)


def _compute_statistics(small: Scene, region: Mask | None) -> ProxyStatistics:
    selected = region.weights(small) if region else None

    def field(tile: Tile) -> Planes:
        weights = tile.alpha * selected(tile) if selected else tile.alpha
        return [*tile.planes(), *tile.planes("linear"), weights]

    window, places = (range(small.photo.height), range(small.photo.width)), None
    planes = np.array(small.values(field, *window))
    if region and not planes[6].any():
        raise InputError("region: selects nothing in this photo; widen it")
    if geometry := small.geometry:
        kept = planes[6] * geometry.keeps(*window)
        if kept.any():  # or else the region is, for instance, a grey card that is cropped away
            planes[6], places = kept, geometry.places_of(*window).astype(np.float32)
    return ProxyStatistics(planes[:3], planes[3:6], planes[6], places)


def sample_patches(scene: Scene, most_detailed: bool = False) -> list[Array]:
    """Return opaque squares of Lab within the crop, shaped (3, side, side), evenly spread or the most detailed."""
    height, width = scene.photo.height, scene.photo.width
    count = 25 * _PATCHES if most_detailed else _PATCHES
    geometry = scene.geometry
    window = geometry.window if geometry else (range(height), range(width))
    rows = _patch_ranges(window[0], math.isqrt(count))
    rectangles = [(down, across) for down in rows for across in _patch_ranges(window[1], count // len(rows))]
    if geometry:
        rectangles = [each for each in rectangles if geometry.contains(*each)] or rectangles
    if most_detailed:
        lightness = proxy_statistics(scene).lightness
        detail = gaussian((lightness - gaussian(lightness, 1, 1)) ** 2, 2, 2)

        def detail_at(rectangle: tuple[range, range]) -> float:
            down, across = (each[len(each) // 2] for each in rectangle)
            return detail[down * len(detail) // height, across * detail.shape[1] // width]

        rectangles = sorted(rectangles, key=detail_at)[-_PATCHES // 3 :]
    backend = scene.backend(lambda tile: [*tile.planes(), tile.alpha])
    patches = parallel_map(lambda rectangle: np.array(backend.values(*rectangle)), rectangles)
    return [patch[:3] for patch in patches if patch[3].min() > 0.5]


def _patch_ranges(span: range, most: int) -> list[range]:
    starts = np.linspace(0, max(len(span) - _PATCH, 0), min(most, math.ceil(len(span) / _PATCH)), dtype=int)
    return [span[start : start + _PATCH] for start in starts]
