import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.curves import smooth_ramp
from labedit.engine.blurring import gaussian_blur
from labedit.engine.scene import Scene
from labedit.engine.tile import MaskInput, Tile
from labedit.kernel.fast_math import at_least
from labedit.masks.base import Mask, Weights
from labedit.params.kinds import Distance, Number


class Even(Mask):
    """Where the colour is even: away from edges in a and b, whatever L does.

    On a blur's output, it keeps one colour from bleeding into another of the same lightness.

        mask = { even = "0.5%", tolerance = 4, on = "output" }
    """

    even: Distance = Distance("How far to look, as a Gaussian radius")
    tolerance: Number = Number("The spread of a and b at which the mask ends", 4, low=0.1, high=100)

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        def moments(tile: Tile) -> Planes:
            _, a, b = tile.view(view).planes()
            return [a, b, a * a + b * b]

        means = gaussian_blur(scene, moments, self.even)

        def evenness(tile: Tile) -> Array:
            a, b, square = means(tile)
            return smooth_ramp(
                np.sqrt(at_least(square - a * a - b * b, 0)), self.tolerance, self.tolerance / 2
            )

        return evenness
