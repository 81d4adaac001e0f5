from labedit.color.cie import Array
from labedit.color.curves import ramp
from labedit.color.spaces import Axis
from labedit.engine.scene import Scene
from labedit.engine.tile import Field
from labedit.errors import RecipeError
from labedit.kernel.fast_math import power
from labedit.params.kinds import Number, Pair
from labedit.steps.base import ChannelStep


class Levels(ChannelStep, op="levels"):
    """Set the black point, the white point and the gamma, as in an editor's Levels.

    Values beyond the input range are cut off at the output's ends.

        op = "levels"
        channels = "L"
        input = [4, 92]
        gamma = 1.1
    """

    input: Pair = Pair("The values that become the two ends; the channel's whole range if absent", None)
    gamma: Number = Number(
        "Above 1 lightens the middle, below 1 darkens it", 1, low=0.1, high=10, usual=(0.3, 3)
    )
    output: Pair = Pair("What the two ends become; the channel's whole range if absent", None)

    def check(self) -> None:
        if self.input and self.input[0] >= self.input[1]:
            raise RecipeError("input: the first value must be below the second")
        for key, ends in (("input", self.input), ("output", self.output)):
            self.channels.check_units(key, ends or ())
        self.channels.check_not_shares("input", self.input or ())

    def values(self, scene: Scene) -> Field:
        return self.each(self._levelled, self.channels.axes)

    def _levelled(self, plane: Array, axis: Axis) -> Array:
        low, high = self.output or (axis.low, axis.high)
        return low + (high - low) * power(ramp(plane, *(self.input or (axis.low, axis.high))), 1 / self.gamma)
