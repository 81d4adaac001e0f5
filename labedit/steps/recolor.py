import cmath

import numpy as np

from labedit.color.curves import ramp, smooth_ramp
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError
from labedit.kernel.fast_math import at_least
from labedit.params.colors import Color
from labedit.params.kinds import Number, Share
from labedit.steps.base import Step

_MIN_CHROMA = 5


class Recolor(Step, op="recolor"):
    """Turn one colour into another, keeping its shading and highlights.

    It takes everything of that hue, from deep shade to pale reflection, and leaves greys alone.
    Add a mask to spare other things of the same hue. In Python, write `from_`.

        op = "recolor"
        from = "#b02030"
        to = "royalblue"
    """

    from_: Color = Color("A typical colour of the object")
    to: Color = Color("What that colour becomes")
    tolerance: Number = Number(
        "Degrees of hue either side that change fully; the change ends at twice this", 20, low=1, high=180
    )
    spare: Number = Number(
        "Colours paler than this share of the object's saturation fade out of the change",
        0.25,
        low=0.01,
        high=1,
        percent=True,
    )
    lightness: Share = Share("How much of the difference in L to apply", 1)

    def check(self) -> None:
        if abs(complex(*self.from_[1:])) < _MIN_CHROMA:
            raise RecipeError(
                "from: is too near grey to have a hue; use a mix step's offset through a mask instead"
            )

    def effect(self, scene: Scene) -> Stage:
        source, target = complex(*self.from_[1:]), complex(*self.to[1:])
        change = target / source - 1  # multiplying a + ib turns the hue and scales the chroma
        direction = cmath.exp(-1j * cmath.phase(source))
        middle = min(max(self.from_[0], 1), 99)
        palest = self.spare * abs(source) / (self.from_[0] + 16)  # shade lowers chroma and L + 16 alike
        lift = (self.to[0] - self.from_[0]) * self.lightness

        def recolored(tile: Tile) -> Tile:
            lightness, a, b = tile.planes()
            along, across = a * direction.real - b * direction.imag, a * direction.imag + b * direction.real
            chroma = np.sqrt(a * a + b * b)
            weight = smooth_ramp(
                np.degrees(np.abs(np.arctan2(across, along))), 2 * self.tolerance, self.tolerance
            )
            weight *= smooth_ramp(chroma / (at_least(lightness, 0) + 16), 0.6 * palest, palest)
            # Pale pixels are part reflection or part background, so their lightness follows only in part.
            body = ramp(chroma, 0, abs(source)) * ramp(lightness, 100, middle)
            return tile.with_planes(
                "lab",
                [
                    lightness + lift * weight * body,
                    a + weight * (a * change.real - b * change.imag),
                    b + weight * (a * change.imag + b * change.real),
                ],
            )

        return recolored
