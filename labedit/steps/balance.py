import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert
from labedit.color.curves import ramp
from labedit.color.profiles import SRGB
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage
from labedit.errors import RecipeError
from labedit.params.colors import Color
from labedit.steps.base import Step

_MAX_GAIN = 30


class Balance(Step, op="balance"):
    """Set the white balance: make one colour grey, by gains in linear light.

    This undoes a strong cast, which a shift of a and b cannot. The gains ease off towards a channel's top, where the
    camera has compressed or clipped it, so that blown highlights stay white.

        op = "balance"
        grey = [60, 8, 24]
    """

    grey: Color = Color("A mid-tone that should be grey")

    def check(self) -> None:
        light = convert(self.grey, "lab", "linear")
        if not light.min() > light.max() / _MAX_GAIN > 0:
            hint = "choose a paler colour"
            raise RecipeError(f"grey: is too vivid or too dark to be a grey under any light; {hint}")

    def effect(self, scene: Scene) -> Stage:
        light = convert(self.grey, "lab", "linear")
        level = float(SRGB.to_ratios[1] @ light)
        gains = (level / light).tolist()

        return lambda tile: tile.with_planes("linear", list(map(_apply_gain, tile.planes("linear"), gains)))


def _apply_gain(plane: Array, gain: float) -> Array:
    """Multiply by nearly `gain`, but keep the result rising, and 1 at 1."""
    top = np.square(np.square(ramp(plane, 0, 1)))
    if gain < 1:
        return plane * (gain + (1 - gain) * top)
    return plane * gain / np.sqrt(np.sqrt(1 + (gain**4 - 1) * top))
