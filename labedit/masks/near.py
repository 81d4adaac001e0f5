import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import smooth_ramp
from labedit.engine.scene import Scene
from labedit.engine.tile import MaskInput, Tile
from labedit.masks.base import Mask, Weights
from labedit.params.colors import Color
from labedit.params.kinds import Number, Share


class Near(Mask):
    """Colours near one colour: 1 within half the tolerance, easing to 0 at the tolerance.

    Lightness counts for less than colour, so that an object's shaded side is selected with it.

        mask = { near = "#b02030", tolerance = 40 }
    """

    near: Color = Color("The colour to select")
    tolerance: Number = Number(
        "The Lab distance at which the mask ends", 30, low=0.1, high=400, usual=(1, 100)
    )
    lightness: Share = Share("How much a difference in L counts", 0.5)

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        def closeness(tile: Tile) -> Array:
            lightness, a, b = map(np.subtract, tile.view(view).planes(), self.near)
            distance = np.sqrt((lightness * self.lightness) ** 2 + a**2 + b**2)
            return smooth_ramp(distance, self.tolerance, self.tolerance / 2)

        return closeness
