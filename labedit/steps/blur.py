from labedit.engine.blurring import blurred_channels
from labedit.engine.scene import Scene
from labedit.engine.tile import Field
from labedit.params.kinds import Distance, Number
from labedit.steps.base import ChannelStep


class Blur(ChannelStep, op="blur"):
    """Blur channels. On a and b this removes colour noise and costs no detail.

    Beyond a few pixels a plain blur lets colour bleed; `edges` stops it wherever L has an edge.

        op = "blur"
        channels = "ab"
        radius = 2
    """

    radius: Distance = Distance("The Gaussian's sigma")
    edges: Number = Number(
        "Keep edges whose step in L is well above this; 2 to 8 suits most photos", None, low=0.5, high=100
    )

    def values(self, scene: Scene) -> Field:
        return blurred_channels(scene, self.channels, self.radius, self.edges)
