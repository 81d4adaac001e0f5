import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import hue_difference, ramp
from labedit.color.spaces import Axis
from labedit.engine.blurring import blurred_channels
from labedit.engine.scene import Scene
from labedit.engine.tile import Field
from labedit.kernel.fast_math import at_least
from labedit.params.channels import ChannelNames
from labedit.params.kinds import Distance, Length, Number
from labedit.steps.base import ChannelStep

_FINEST = Length(0.5)  # a narrower Gaussian does nothing
_THRESHOLD_HELP = "Differences below this are left alone; the effect is full at twice this"
_EDGES_HELP = "Leave out edges whose step in L is well above this, so that they get no halo"


class Sharpen(ChannelStep, op="sharpen"):
    """Unsharp mask: value + amount x (value - blurred value).

    On L it leaves no coloured fringes. A small radius crisps detail; a large one at a low amount adds shape.
    Light halos offend sooner than dark ones, so try `light = 0.5`.

        op = "sharpen"
        radius = 1.5
        amount = 0.8
    """

    channels: ChannelNames = ChannelNames("The channels to change", "L")
    radius: Distance = Distance("The Gaussian's sigma; a percentage gives at least half a pixel", 1)
    amount: Number = Number(
        'The strength: 2 is an editor\'s "200%"', 1, low=0, high=20, percent=True, usual=(0, 5)
    )
    threshold: Number = Number(_THRESHOLD_HELP, 0, low=0, high=100, usual=(0, 10))
    light: Number = Number(
        "Multiplies the amount where it lightens", 1, low=0, high=10, percent=True, usual=(0, 2)
    )
    dark: Number = Number(
        "Multiplies the amount where it darkens", 1, low=0, high=10, percent=True, usual=(0, 2)
    )
    edges: Number = Number(_EDGES_HELP, None, low=0.5, high=100)

    def check(self) -> None:
        self.channels.check_sizes("threshold", [self.threshold])

    def values(self, scene: Scene) -> Field:
        too_fine = self.radius.relative and 0 < scene.pixels(self.radius) < scene.pixels(_FINEST)
        blurred = blurred_channels(scene, self.channels, _FINEST if too_fine else self.radius, self.edges)
        axes = self.channels.axes
        return lambda tile: list(map(self._sharpened, tile.read(self.channels), blurred(tile), axes))

    def _sharpened(self, plane: Array, blurred: Array, axis: Axis) -> Array:
        detail = hue_difference(plane - blurred) if axis.role == "hue" else plane - blurred
        if self.threshold:
            detail *= ramp(np.abs(detail), self.threshold, 2 * self.threshold)
        extra_light = None
        if self.light != self.dark:
            extra_light = at_least(detail, 0) * (self.amount * (self.light - self.dark))
        detail *= self.amount * self.dark
        detail += plane
        return detail if extra_light is None else detail + extra_light
