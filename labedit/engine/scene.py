"""The scene: a photo, the stages planned for it so far, and the ways a step may look beyond one pixel."""

import math
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, TypeVar

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.engine.maps import Map, resampled, tent_taps
from labedit.engine.panoramas import is_full_panorama
from labedit.engine.tile import Field, Stage, Tile
from labedit.params.kinds import Length
from labedit.photo.photo import Photo
from labedit.photo.reducing import reduced
from labedit.threads import in_parallel

TILE_SHAPE = (384, 768)
SAMPLE_PIXELS = 400_000

Result = TypeVar("Result")


class Scene:
    """Steps add stages to it. What they measure is the picture as the earlier stages leave it."""

    def __init__(self, photo: Photo, scale: float = 1) -> None:
        self.photo = photo
        self.scale = scale  # of a preview against the real picture, for distances given in pixels
        self.wraps = is_full_panorama(photo)  # so that its left and right edges are neighbours
        self.stages: list[Stage] = []
        self.margin = 0  # pixels that a tile needs round it for its middle to come out right
        self.needs: set[str] = set()  # what the stages depend on besides a pixel's own colour
        self.record: list[Any] = []  # the steps behind the stages, with every measurement written in
        self.reasons: list[str] = []  # for what was measured
        self._small: dict[int, Photo] = {}

    def trial(self) -> "Scene":
        """A copy to measure on, as the input of a new step. What is added to it costs this scene nothing."""
        trial = copy(self)
        trial.stages, trial.needs = [*self.stages, Tile.entered], set()
        return trial

    def small(self, side: int) -> "Scene":
        """A scene without stages, of a copy of the photo that is at most `side` pixels long."""
        small = self._small[side] = self._small.get(side) or reduced(self.photo, side)
        return Scene(
            small, self.scale * max(small.width, small.height) / max(self.photo.width, self.photo.height)
        )

    def add(self, stage: Stage) -> None:
        self.stages.append(stage)

    def pixels(self, length: Length) -> float:
        return length.amount * (max(self.photo.width, self.photo.height) if length.relative else self.scale)

    def positions(self) -> Field:
        """Each pixel's x and y, from 0 to 1, as a row and a column that broadcast."""
        self.needs.add("each pixel's position")
        width, height = self.photo.width, self.photo.height
        x, y = (((np.arange(size) + 0.5) / size).astype(np.float32) for size in (width, height))
        return lambda tile: [x[None, tile.window[1]], y[tile.window[0], None]]

    def overlay(self, planes: Planes) -> Field:
        """Planes of any size and type, stretched over the picture."""
        self.needs.add("each pixel's position")
        return Map(planes, self.wraps).at

    def sample(self, field: Field) -> Array:
        """A field's values on an even grid of pixels, shaped (planes, pixels), for statistics."""
        self.needs.add("the whole picture")
        height, width = self.photo.height, self.photo.width
        stride = math.ceil(math.sqrt(height * width / SAMPLE_PIXELS))
        rows, columns = (range(min(stride, size) // 2, size, stride) for size in (height, width))
        grid = self._assembled(partial(self.values, field), rows, columns, stride if self.margin else 1)
        return grid.reshape(len(grid), -1)

    def reduced(self, field: Field, cell: float) -> Array:
        """A field averaged over cells about `cell` pixels wide, shaped (planes, rows, columns)."""
        height, width = self.photo.height, self.photo.width
        rows, columns = range(math.ceil(height / cell)), range(math.ceil(width / cell))

        def part(some_rows: range, some_columns: range) -> Planes:
            down, across = (
                tent_taps(some_rows, len(rows), height),
                tent_taps(some_columns, len(columns), width, self.wraps),
            )
            return [resampled(plane, down, across) for plane in self.values(field, down.reach, across.reach)]

        return self._assembled(part, rows, columns, cell)

    def whole(self, field: Field) -> Array:
        """A field over all the picture, shaped (planes, rows, columns)."""
        return self._assembled(
            partial(self.values, field), range(self.photo.height), range(self.photo.width), 1
        )

    def values(self, field: Field, rows: range, columns: range) -> Planes:
        """A field over one rectangle, exactly as if the stages had run on the whole picture."""
        if self.margin == 0:
            return field(self._run(rows, columns))
        wide_rows, inner_rows = _padded(rows, self.margin, self.photo.height)
        wide_columns, inner_columns = _padded(columns, self.margin, self.photo.width, self.wraps)
        return [plane[inner_rows, inner_columns] for plane in field(self._run(wide_rows, wide_columns))]

    def over_tiles(
        self, work: Callable[[range, range], Result], rows: range, columns: range, spacing: float = 1
    ) -> list[list[Result]]:
        """`work` on the thread pool for each tile of a grid whose points are `spacing` pixels apart."""
        down, across = (max(1, int(max(side, 3 * self.margin) / spacing)) for side in TILE_SHAPE)
        bands, strips = _split(rows, down), _split(columns, across)
        results = in_parallel(lambda tile: work(*tile), [(band, strip) for band in bands for strip in strips])
        return [results[start : start + len(strips)] for start in range(0, len(results), len(strips))]

    def _assembled(
        self, part: Callable[[range, range], Planes], rows: range, columns: range, spacing: float
    ) -> Array:
        return np.block(self.over_tiles(lambda r, c: np.stack(part(r, c)), rows, columns, spacing))

    def _run(self, rows: range, columns: range) -> Tile:
        tile = Tile(self.photo, rows, columns)
        tile = tile.with_history((tile,))
        for stage in self.stages:
            tile = stage(tile)
        return tile


def _split(indexes: range, most: int) -> list[range]:
    size = math.ceil(len(indexes) / math.ceil(len(indexes) / most))
    return [indexes[start : start + size] for start in range(0, len(indexes), size)]


def _padded(indexes: range, margin: int, size: int, wraps: bool = False) -> tuple[range, slice]:
    """The run of pixels that holds `indexes` and a margin, and where `indexes` lie in it."""
    start, stop = indexes[0] - margin, indexes[-1] + 1 + margin
    padded = range(start, stop) if wraps else range(start := max(start, 0), min(stop, size))
    return padded, slice(indexes[0] - start, indexes[-1] + 1 - start, indexes.step)
