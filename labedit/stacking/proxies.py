"""Proxies: small copies of the aligned frames, in even light, on which consensus makes its choices."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.stacking.appearance import CELL, Appearance, cell_means
from labedit.stacking.exposure import local_light, median_light
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer, add_light
from labedit.threads import parallel_map

_LONGER_SIDE = 768  # pixels
_MAX_SCALE = 1.5  # times


class Proxy(NamedTuple):
    """`cells` and `light` are shares of white, with a value for each cell and channel."""

    pixels: Array
    cells: Array  # NaN where the frame shows nothing
    light: Array  # what has been added to both, to even out the light

    @property
    def cover(self) -> Array:
        """True for the cells that the frame shows."""
        return ~np.isnan(self.cells[..., 0])


class Proxies:
    """A cache of the layers' proxies. With `match`, their light is evened out to the median of the first `layers`."""

    def __init__(self, layers: Sequence[Layer], area: Window, match: bool) -> None:
        self.area, self._profile = area, layers[0].encoding.profile
        scale = min(_LONGER_SIDE / max(area.size), _MAX_SCALE)
        self.columns, self.rows = (max(round(side * scale / CELL), 1) for side in area.size)
        self.size = self.columns * CELL, self.rows * CELL
        proxies = parallel_map(self._downsample, layers)
        self._median = median_light(np.array([each.cells for each in proxies])) if match else None
        self._cache = dict(zip(layers, parallel_map(self._even_light, proxies), strict=True))

    def get(self, layer: Layer) -> Proxy:
        return self._cache.get(layer) or self._even_light(self._downsample(layer))

    def cache(self, layers: Sequence[Layer]) -> list[Proxy]:
        """Return these layers' proxies, and cache them in place of any others."""
        self._cache = dict(zip(layers, parallel_map(self.get, layers), strict=True))
        return list(self._cache.values())

    def appearance(self, pixels: Array) -> Appearance:
        return Appearance.from_pixels(pixels, self._profile)

    def add_light(self, pixels: Array, light: Array) -> Array:
        """Add a share of white for each cell."""
        return add_light(pixels, cv2.resize(light * max_value_of(pixels.dtype), self.size))

    def _downsample(self, layer: Layer) -> Proxy:
        pixels, cover = layer.small_area(self.area, self.size)
        cells = cell_means(pixels.astype(np.float32)).reshape(self.rows, self.columns, -1)
        cells = cells / max_value_of(pixels.dtype)
        if cover is not None:
            cells[cell_means(cover * np.uint8(255)) < 255] = np.nan
        return Proxy(pixels, cells, np.zeros_like(cells))

    def _even_light(self, proxy: Proxy) -> Proxy:
        if self._median is None:
            return proxy
        light = local_light(proxy.cells, self._median)
        return Proxy(self.add_light(proxy.pixels, light), proxy.cells + light, light)
