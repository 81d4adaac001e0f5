from collections.abc import Sequence

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.conversion import convert
from labedit.color.curves import ramp
from labedit.color.illuminant import grey_under
from labedit.color.profiles import SRGB
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage
from labedit.errors import RecipeError
from labedit.params.colors import Color
from labedit.params.kinds import Choice
from labedit.steps.base import Step

_MAX_GAIN = 30


class Balance(Step, op="balance"):
    """Set the white balance: make one colour grey, by gains in linear light.

    This undoes a strong cast, which a shift of a and b cannot. The gains ease off towards a channel's top, where the
    camera has compressed or clipped it, so that blown highlights stay white. With highlights = "neutral" they ease
    off only where that leaves a colour nearer to grey, so that a tinted white and light skin are corrected in full.

        op = "balance"
        grey = [60, 8, 24]
    """

    grey: Color = Color("A mid-tone that should be grey")
    highlights: Choice = Choice("How the gains ease off towards white", "eased", options=["eased", "neutral"])

    def check(self) -> None:
        light = convert(self.grey, "lab", "linear")
        if not light.min() > light.max() / _MAX_GAIN > 0:
            hint = "choose a paler colour"
            raise RecipeError(f"grey: is too vivid or too dark to be a grey under any light; {hint}")

    def effect(self, scene: Scene) -> Stage:
        light = convert(self.grey, "lab", "linear")
        level = float(SRGB.to_ratios[1] @ light)
        gains = (level / light).tolist()

        def balanced(planes: Planes) -> Planes:
            eased = list(map(eased_gain, planes, gains))
            return _towards_neutral(planes, eased, gains) if self.highlights == "neutral" else eased

        return lambda tile: tile.with_planes("linear", balanced(tile.planes("linear")))


def grey_for(stops: Sequence[float]) -> list[float]:
    """Return the `grey` of a balance that gives red and blue these stops more than green."""
    return grey_under(2 ** -np.array([stops[0], 0, stops[1]])).tolist()


def _towards_neutral(planes: Planes, eased: Planes, gains: list[float]) -> Planes:
    """Give each channel the value, between its full gain and its eased one, that is nearest to the pixel's grey."""
    red, green, blue = SRGB.to_ratios[1].tolist()
    grey = red * eased[0] + green * eased[1] + blue * eased[2]
    near_white, result = np.square(ramp(grey, 0, 1)), []
    for plane, gentle, gain in zip(planes, eased, gains, strict=True):
        full = plane * gain
        if gain < 1:
            result.append(np.maximum(full, np.minimum(grey, gentle)))
        else:
            result.append(full + near_white * (np.minimum(full, np.maximum(grey, gentle)) - full))
    return result


def eased_gain(plane: Array, gain: float) -> Array:
    """Multiply by nearly `gain`, but keep the result rising, and 1 at 1."""
    top = np.square(np.square(ramp(plane, 0, 1)))
    if gain < 1:
        return plane * (gain + (1 - gain) * top)
    return plane * gain / np.sqrt(np.sqrt(1 + (gain**4 - 1) * top))
