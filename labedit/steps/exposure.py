from labedit.color.cie import Array, Planes
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage
from labedit.params.kinds import Number
from labedit.steps.balance import eased_gain
from labedit.steps.base import Step


class Exposure(Step, op="exposure"):
    """Give the picture more or less light, in stops.

    More light eases off towards white, so that highlights do not clip.

        op = "exposure"
        stops = 0.7
    """

    stops: Number = Number("Each stop doubles the light", 0, low=-10, high=10, usual=(-3, 3))

    def effect(self, scene: Scene) -> Stage:
        return lambda tile: tile.with_planes("linear", expose(tile.planes("linear"), self.stops))


def expose(linear: Planes, stops: float) -> list[Array]:
    """Return linear light after a change of exposure."""
    return [eased_gain(plane, 2**stops) if stops > 0 else plane * 2**stops for plane in linear]
