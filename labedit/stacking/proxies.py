"""Proxies: small copies of the aligned frames, in even light, on which consensus makes its choices."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import top_of
from labedit.stacking.appearance import CELL, Appearance, by_cell
from labedit.stacking.exposure import local_light, median_light
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer, lit
from labedit.threads import in_parallel

_LONGEST = 768  # pixels
_MOST_ENLARGED = 1.5  # times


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
    """Makes the proxy of any layer. With `match`, its light is evened out to the median of the first `layers`."""

    def __init__(self, layers: Sequence[Layer], area: Window, match: bool) -> None:
        self.area, self._profile = area, layers[0].encoding.profile
        scale = min(_LONGEST / max(area.size), _MOST_ENLARGED)
        self.columns, self.rows = (max(round(side * scale / CELL), 1) for side in area.size)
        self.size = self.columns * CELL, self.rows * CELL
        shots = in_parallel(self._as_shot, layers)
        self._median = median_light(np.array([each.cells for each in shots])) if match else None
        self._held = dict(zip(layers, in_parallel(self._evened, shots), strict=True))

    def of(self, layer: Layer) -> Proxy:
        return self._held.get(layer) or self._evened(self._as_shot(layer))

    def hold(self, layers: Sequence[Layer]) -> list[Proxy]:
        """Return these layers' proxies, and keep them in memory in place of any others."""
        self._held = dict(zip(layers, in_parallel(self.of, layers), strict=True))
        return list(self._held.values())

    def appearance(self, pixels: Array) -> Appearance:
        return Appearance.of(pixels, self._profile)

    def lit(self, pixels: Array, light: Array) -> Array:
        """Add a share of white for each cell."""
        return lit(pixels, cv2.resize(light * top_of(pixels.dtype), self.size))

    def _as_shot(self, layer: Layer) -> Proxy:
        pixels, cover = layer.small_area(self.area, self.size)
        cells = by_cell(pixels.astype(np.float32)).reshape(self.rows, self.columns, -1) / top_of(pixels.dtype)
        if cover is not None:
            cells[by_cell(cover * np.uint8(255)) < 255] = np.nan
        return Proxy(pixels, cells, np.zeros_like(cells))

    def _evened(self, proxy: Proxy) -> Proxy:
        if self._median is None:
            return proxy
        light = local_light(proxy.cells, self._median)
        return Proxy(self.lit(proxy.pixels, light), proxy.cells + light, light)
