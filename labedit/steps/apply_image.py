from collections.abc import Callable
from typing import cast

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.spaces import Axis
from labedit.engine.blurring import blurred_channels
from labedit.engine.scene import Scene
from labedit.engine.tile import Field, MaskInput, Tile
from labedit.kernel.fast_math import weighted_sum
from labedit.params.channels import ChannelNames
from labedit.params.kinds import Choice, Distance, Flag, Number
from labedit.steps.base import ChannelStep


def _soft_light(base: Array, top: Array) -> Array:
    lifted = np.where(base <= 0.25, ((16 * base - 12) * base + 4) * base, np.sqrt(base))
    return base + (2 * top - 1) * np.where(top <= 0.5, base * (1 - base), lifted - base)


# The W3C's blend formulas, on values from 0 to 1.
_MODES: dict[str, Callable[[Array, Array], Array]] = {
    "normal": lambda base, top: top,
    "multiply": np.multiply,
    "screen": lambda base, top: base + top - base * top,
    "overlay": lambda base, top: base + (2 * top - 1) * np.minimum(base, 1 - base),
    "soft-light": _soft_light,
    "lighten": np.maximum,
    "darken": np.minimum,
}
_NEED_UNIT_RANGE = ("multiply", "screen", "overlay", "soft-light")


class ApplyImage(ChannelStep, op="apply-image"):
    """Blend any channel of any space into others, as Photoshop's Apply Image does.

    Each channel's range counts as black to white, so a and b are mid-grey where the picture is neutral.
    Overlaying a and b on themselves boosts dull colours most; overlaying b on L lightens yellows and darkens blues.

        op = "apply-image"
        channels = "rgb"
        source = "rgb.g"
        keep = "lightness"
    """

    source: ChannelNames = ChannelNames(
        "One channel for all, or one for each; the channels themselves if absent", None
    )
    mode: Choice = Choice("How to blend", "normal", options=_MODES)
    invert: Flag = Flag("Invert the source", False)
    blur: Distance = Distance("Blur the source by this Gaussian radius", 0)
    edges: Number = Number("Keep that blur from crossing steps in L well above this", None, low=0.5, high=100)
    on: Choice = Choice(
        "Take the source from the step's input or the original photo", "input", options=["input", "original"]
    )

    def check(self) -> None:
        self.channels.one_each("source", (self.source or self.channels).indexes)

    def values(self, scene: Scene) -> Field:
        source = self.source or self.channels
        read = blurred_channels(scene, source, self.blur, self.edges, cast(MaskInput, self.on))

        def blended(tile: Tile) -> Planes:
            tops = list(map(Axis.normalize, source.axes, read(tile)))
            tops = [1 - top for top in tops] if self.invert else tops
            sources = self.channels.one_each("source", tops)
            return list(map(self._blended, tile.read(self.channels), sources, self.channels.axes))

        return blended

    def _blended(self, plane: Array, top: Array, axis: Axis) -> Array:
        base = axis.normalize(plane)
        if self.mode in _NEED_UNIT_RANGE:  # what lies beyond the range is carried along unchanged
            base, top = np.clip(base, 0, 1), np.clip(top, 0, 1)
        return weighted_sum(_MODES[self.mode](base, top) - base, axis.span, plane, 1)
