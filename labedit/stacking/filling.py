"""Healing the holes of a composite at full size, with patches from its own clear parts."""

from collections.abc import Callable

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.engine.cache import Lru
from labedit.healing.blending import Fill, render_fill
from labedit.healing.matching import match_holes
from labedit.healing.picture import Box, Picture
from labedit.stacking.frames import Encoding
from labedit.stacking.geometry import Window, upsample_grid
from labedit.threads import parallel_map

_TILE = 192
_CACHED_TILES = 160
# From RGB between 0 and 1 to lightness and two colour differences, on about the scale of Lab.
_OPPONENT = np.array([[25, 50, 25], [80, -80, 0], [40, 40, -80]], np.float32)


def fill_holes(
    render: Callable[[Window], Array], area: Window, encoding: Encoding, holes: Array, unfit: Array
) -> list[Fill]:
    """Return what fills the `holes` of an area, which takes nothing from the `unfit` cells of the same grid.

    `render` gives a window on the encoding's scale, and the fills are on the same.
    """
    to_planes = _OPPONENT.T / np.float32(max_value_of(encoding.dtype))
    to_channels = np.linalg.inv(to_planes)[:, : encoding.channels]
    shape, tiles = (area.height, area.width), Lru(_CACHED_TILES)
    grids = [each.astype(np.float32) for each in (holes, holes | unfit)]

    def window_of(box: Box) -> Window:
        return Window(area.left + box.columns.start, area.top + box.rows.start, *box.shape[::-1])

    def read_tile(tile: Box) -> Array:
        def planes() -> Array:
            return (np.broadcast_to(render(window_of(tile)), (*tile.shape, 3)) @ to_planes).astype(np.float16)

        return tiles.get(tile, planes)

    def colors(box: Box) -> Array:
        result = np.empty((*box.shape, 3), np.float32)
        for tile in box.tiles(_TILE, shape):
            part = tile.within(box)
            result[part.slices(box)] = read_tile(tile)[part.slices(tile)]
        return result

    def masks(box: Box) -> tuple[Array, Array]:
        selected, spoilt = (upsample_grid(grid, area, window_of(box)) > 0 for grid in grids)
        return selected, ~spoilt

    picture = Picture(shape, colors, masks)
    fills = parallel_map(
        lambda match: render_fill(match, picture), match_holes(picture, _boxes_of(holes, shape))
    )
    return [fill._replace(colors=fill.colors @ to_channels) for fill in fills if fill]


def _boxes_of(holes: Array, shape: tuple[int, int]) -> list[Box]:
    """Return boxes that hold all the pixels that the holes' cells reach."""
    regions = cv2.connectedComponentsWithStats(holes.view(np.uint8))[2][1:].tolist()
    boxes = (
        Box(range(top - 1, top + down + 1), range(left - 1, left + across + 1))
        for left, top, across, down, _ in regions
    )
    return [box.scaled(shape[0] / holes.shape[0], shape[1] / holes.shape[1]) for box in boxes]
