"""Sprites: small arrays of values that replace a tile's own, here and there in the picture."""

from collections.abc import Sequence

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.engine.tile import Tile
from labedit.kernel.tracing import operation


class Sprites:
    """Each is a top, a left, and float32 values shaped (height, width, planes), which are NaN where it has none."""

    def __init__(self, sprites: Sequence[tuple[int, int, Array]]) -> None:
        starts = np.cumsum([0, *(values[..., 0].size for _, _, values in sprites)])
        self._values = np.empty((sprites[0][2].shape[2], starts[-1]), np.float32)
        self._boxes = np.empty((len(sprites), 5), np.int32)
        for index, (top, left, values) in enumerate(sprites):
            self._boxes[index] = top, left, *values.shape[:2], starts[index]
            self._values[:, starts[index] : starts[index + 1]] = values.reshape(-1, values.shape[2]).T

    def over(self, tile: Tile, planes: Planes) -> Planes:
        """Return a tile's planes with the sprites laid over them, in order."""
        if tile.is_traced:
            pairs = zip(planes, self._values, strict=True)
            return [operation("paste", plane, arrays=[self._boxes, values]) for plane, values in pairs]
        rows, columns = np.asarray(tile.rows), np.asarray(tile.columns) % tile.photo.width
        tops, heights = self._boxes[:, 0], self._boxes[:, 2]
        result = None
        for top, left, height, width, start in self._boxes[(tops <= rows[-1]) & (tops + heights > rows[0])]:
            down = np.flatnonzero((rows >= top) & (rows < top + height))[:, None]
            across = np.flatnonzero((columns >= left) & (columns < left + width))
            if down.size and across.size:
                result = np.array(planes) if result is None else result
                values = self._values[:, start + (rows[down] - top) * width + columns[across] - left]
                result[:, down, across] = np.where(np.isnan(values), result[:, down, across], values)
        return planes if result is None else list(result)
