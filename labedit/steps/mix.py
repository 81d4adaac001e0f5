from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Planes
from labedit.engine.scene import Scene
from labedit.engine.tile import Field, Tile
from labedit.errors import RecipeError
from labedit.params.kinds import Matrix, Number, Several
from labedit.steps.base import ChannelStep, round_for_recipe


class Mix(ChannelStep, op="mix"):
    """A linear map of channels: matrix x values + offset. It swaps, mixes, rotates and shifts.

    Each row of the matrix makes one channel. [[0, 1], [1, 0]] on "ab" swaps a and b; `offset = [0, 4]` warms the
    picture; `rotate = 30` on "ab" turns every hue by 30 degrees.

        op = "mix"
        channels = "ab"
        matrix = [[1, 0.2], [0, 1]]
        offset = [0, 2]
    """

    matrix: Matrix = Matrix("A row for each channel; unchanged if absent")
    offset: Several[float] = Several("Added last, to all channels or to each", 0, of=Number())
    rotate: Number = Number("Degrees to turn two channels about 0, after the matrix", 0, low=-360, high=360)

    def check(self) -> None:
        count = len(self.channels)
        if self.matrix and [len(row) for row in self.matrix] != [count] * count:
            raise RecipeError(f"matrix: must have {count} rows of {count} numbers, one for each channel")
        # An offset may have to undo the matrix's gain.
        gain = max([1, *(sum(map(abs, row)) for row in self.matrix or ())])
        self.channels.check_sizes("offset", self.offset, gain)
        if self.rotate and count != 2:
            raise RecipeError('rotate: needs exactly two channels; use channels = "ab"')

    def values(self, scene: Scene) -> Field:
        matrix = np.array(self.matrix) if self.matrix else np.eye(len(self.channels))
        if self.rotate:
            cosine, sine = np.cos(np.radians(self.rotate)), np.sin(np.radians(self.rotate))
            matrix = np.array([[cosine, -sine], [sine, cosine]]) @ matrix
        rows = list(zip(matrix.tolist(), self.channels.one_each("offset", self.offset), strict=True))

        def mixed(tile: Tile) -> Planes:
            planes = tile.read(self.channels)
            return [reduce(np.add, map(np.multiply, planes, row)) + offset for row, offset in rows]

        return mixed


def gain_and_offset(channels: Any, gains: ArrayLike, offsets: ArrayLike) -> Mix:
    """Return the step that gives each channel a gain and an offset of its own."""
    return Mix(channels, round_for_recipe(np.diag(gains), 4), round_for_recipe(offsets, 4))
