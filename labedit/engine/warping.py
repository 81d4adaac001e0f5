"""Rendering a scene through a geometry that resamples it: straightened, or corrected for perspective."""

import math
from itertools import product

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.profiles import to_levels
from labedit.engine.geometry import Geometry, project
from labedit.engine.scene import Scene
from labedit.engine.tile import Tile
from labedit.engine.tiling import Progress, run_tiles, split_evenly
from labedit.kernel.arrays import evaluate_into
from labedit.kernel.warp import BANDS, Filter, warp
from labedit.photo.quantizing import Quantizer

_TILE_SIDE = 1000  # in the original's pixels
_TRANSPARENT = 1e-4
_UNREDUCED = 1.01  # a scale up to this needs no wider filter


class Warp:
    """Renders the original under each tile of the result, resamples that in linear light, and rounds it."""

    def __init__(self, scene: Scene, geometry: Geometry, quantizer: Quantizer) -> None:
        self._geometry, self._quantizer = geometry, quantizer
        self._has_alpha = has_alpha = scene.photo.alpha is not None
        self._count = (2 if quantizer.is_grey else 3) + has_alpha

        def light(tile: Tile) -> Planes:
            planes = quantizer.to_light([*tile.planes(), *tile.samples])
            return [*(plane * tile.alpha for plane in planes), tile.alpha] if has_alpha else planes

        self._backend = scene.backend(light)
        middle = np.divide(geometry.size, 2) + np.array([[0, 0], [1, 0], [0, 1]])
        origin, *neighbours = project(geometry.pixel_matrix, middle)
        self._scales = [
            each if each > _UNREDUCED else 1 for each in np.hypot(*(np.array(neighbours) - origin))
        ]
        self._filters = [*map(Filter.for_scale, self._scales)]

    def write(self, outs: Planes, rows: range, columns: range, progress: Progress | None = None) -> None:
        """Write a rectangle of the result into arrays of its size: the quantizer's planes, and then any alpha."""
        margin = self._backend.margin + max(each.radius for each in self._filters)
        side = math.ceil(max(_TILE_SIDE, 6 * margin) / max(self._scales))
        tiles = list(product(split_evenly(len(rows), side), split_evenly(len(columns), side)))
        run_tiles(self._write_tile, tiles, outs, rows, columns, progress)

    def _write_tile(self, outs: Planes, rows: range, columns: range) -> None:
        source, (top, left) = self._render_source(rows, columns)
        matrix = _shift(-left - 0.5, -top - 0.5) @ self._geometry.pixel_matrix
        matrix = matrix @ _shift(columns.start + 0.5, rows.start + 0.5)
        across, down = self._filters
        light = warp(source, matrix, outs[0].shape, across, down, self._quantizer.profile.model != "lab")
        evaluate_into(outs, _quantize, _planes_of(light)[: self._count], self._quantizer, self._has_alpha)

    def _render_source(self, rows: range, columns: range) -> tuple[Array, tuple[int, int]]:
        """Return the light that a tile is made from, and its first row and column. The photo's edges repeat."""
        wanted, inside = [], []
        window, sizes = self._geometry.window_of(rows, columns), self._geometry.original_size[::-1]
        for span, filter, size in zip(window, self._filters[::-1], sizes, strict=True):
            wanted.append(range(span.start - filter.radius, span.stop + filter.radius))
            inside.append(range(max(wanted[-1].start, 0), min(wanted[-1].stop, size)))
        source = np.zeros((*map(len, inside), BANDS), np.float32)
        self._backend.write(_planes_of(source)[: self._count], *inside)
        if inside != wanted:
            pads = [(a.start - b.start, b.stop - a.stop) for a, b in zip(inside, wanted, strict=True)]
            source = np.pad(source, [*pads, (0, 0)], "edge")
        return source, (wanted[0].start, wanted[1].start)


def _quantize(light: Planes, quantizer: Quantizer, has_alpha: bool) -> Planes:
    if not has_alpha:
        return quantizer.from_light(light)
    *colors, alpha = light
    straight = [plane / np.maximum(alpha, _TRANSPARENT) for plane in colors]
    return [*quantizer.from_light(straight), *to_levels([alpha.clip(0, 1)], quantizer.dtype)]


def _planes_of(pixels: Array) -> Planes:
    return list(pixels.transpose(2, 0, 1))


def _shift(x: float, y: float) -> Array:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])
