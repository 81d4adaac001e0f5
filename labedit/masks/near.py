import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.curves import ease
from labedit.engine.scene import Scene
from labedit.masks.base import Mask, Weights
from labedit.params.colors import Color, Lab
from labedit.params.kinds import Number, Share


class Near(Mask):
    """Colours near one colour: 1 within half the tolerance, easing to 0 at the tolerance.

    Lightness counts for less than colour, so that an object's shaded side is selected with it.

        mask = { near = "#b02030", tolerance = 40 }
    """

    near = Color("The colour to select")
    tolerance = Number("The Lab distance at which the mask ends", 30, low=0.1, high=400)
    lightness = Share("How much a difference in L counts", 0.5)

    def select(self, scene: Scene, view: str) -> Weights:
        def closeness(lab: Planes, color: Lab) -> Array:
            squared = (
                ((lab[0] - color[0]) * self.lightness) ** 2
                + (lab[1] - color[1]) ** 2
                + (lab[2] - color[2]) ** 2
            )
            return ease(np.sqrt(squared), self.tolerance, self.tolerance / 2)

        return lambda tile: closeness(tile.view(view).planes(), self.near)
