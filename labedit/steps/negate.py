from labedit.engine.scene import Scene
from labedit.engine.tile import Field
from labedit.steps.base import ChannelStep


class Negate(ChannelStep, op="negate"):
    """Turn channels upside down.

    a and b flip about 0, so greys stay grey: negating a swaps green and magenta, and negating b swaps blue and
    yellow. Other channels flip end for end: L becomes 100 - L, and a hue 360 - h.

        op = "negate"
        channels = "a"
    """

    def values(self, scene: Scene) -> Field:
        return self.each(lambda plane, axis: 2 * axis.middle - plane, self.channels.axes)
