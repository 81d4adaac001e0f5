from functools import reduce
from itertools import pairwise

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import ramp, wrap_hue
from labedit.color.spaces import Axis
from labedit.engine.scene import Scene
from labedit.engine.tile import MaskInput, Tile
from labedit.errors import RecipeError
from labedit.masks.base import Mask, Weights
from labedit.params.channels import ChannelNames
from labedit.params.kinds import Span


class Channel(Mask):
    """Blend If on one channel, or the channel itself as the mask.

    With `range`: 0 below the first value, 1 from the second to the third, 0 above the fourth, straight between.
    Two values make hard edges. A range that reaches the channel's end takes in what lies beyond it too.
    A range of hues may wrap round, and never selects pure grey.
    Without `range`, the channel's low end is 0 and its high end 1.

        mask = { channel = "a", range = [-128, -128, -8, -2] }
        mask = { channel = "h", range = [330, 345, 30, 45] }
        mask = { channel = "L", invert = true, blur = "1%" }
    """

    channel: ChannelNames = ChannelNames("The channel to test", single=True)
    range: Span = Span("Where the mask rises and falls")

    def check(self) -> None:
        if self.range is None:
            return
        corners, axis = self._corners(), self.channel.axes[0]
        if len(self.range) == 3 or any(after < before for before, after in pairwise(corners)):
            raise RecipeError(f"range: must be four rising values (or two), not {self.table()['range']}")
        if axis.role == "hue" and corners[3] - corners[0] > 360:
            raise RecipeError(
                "range: goes more than once round the hue circle; list the hues in rising order"
            )
        self.channel.check_units("range", self.range)

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        axis = self.channel.axes[0]
        if self.range is None:
            return lambda tile: ramp(tile.view(view).read(self.channel)[0], axis.low, axis.high)
        corners = self._corners()
        if axis.role != "hue":
            return lambda tile: _trapezoid(tile.view(view).read(self.channel)[0], corners, axis)

        def hues(tile: Tile) -> Array:
            source = tile.view(view)
            unwrapped = wrap_hue(source.read(self.channel)[0], corners[0])
            colored = source.planes(self.channel.space)[self.channel.chroma_index] > 1e-4
            return _trapezoid(unwrapped, corners, Axis("h", -np.inf, np.inf)) * colored

        return hues

    def _corners(self) -> list[float]:
        corners = list(self.range) if len(self.range) > 2 else [self.range[0]] * 2 + [self.range[1]] * 2
        if self.channel.axes[0].role == "hue":
            for n in range(1, len(corners)):
                if corners[n] < corners[n - 1]:
                    corners[n] += 360
        return corners


def _trapezoid(values: Array, corners: list[float], axis: Axis) -> Array:
    start, full, last_full, end = corners
    sides = []
    if start < full or start > axis.low:
        sides.append(ramp(values, start, full) if start < full else (values >= start).astype(np.float32))
    if last_full < end or end < axis.high:
        sides.append(ramp(values, end, last_full) if last_full < end else (values <= end).astype(np.float32))
    return reduce(np.minimum, sides) if sides else np.ones_like(values)
