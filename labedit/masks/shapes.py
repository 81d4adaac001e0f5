"""Masks by position. Coordinates run from 0 to 1 across the width and down the height."""

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import smooth_ramp
from labedit.engine.scene import Scene
from labedit.engine.tile import MaskInput, Tile
from labedit.errors import RecipeError
from labedit.masks.base import Box, Mask, Weights, box_around
from labedit.params.kinds import Line, Position, Region, Ring


class Linear(Mask):
    """A graduated filter: 1 at the first point, easing to 0 at the second.

    mask = { linear = [[0.5, 0.1], [0.5, 0.6]] }
    """

    linear: Line = Line("The two points")

    def check(self) -> None:
        if self.linear[0] == self.linear[1]:
            raise RecipeError("linear: the two points are the same; move one")

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        (x0, y0), (x1, y1) = self.linear
        # Measured in pixels, so that the gradient's lines are square to its direction.
        across, down = (x1 - x0) * scene.photo.width**2, (y1 - y0) * scene.photo.height**2
        positions = scene.positions()

        def weights(tile: Tile) -> Array:
            x, y = positions(tile)
            return smooth_ramp((x - x0) * across + (y - y0) * down, (x1 - x0) * across + (y1 - y0) * down, 0)

        return weights


class Radial(Mask):
    """An oval of the photo's shape: 1 inside the inner radius, easing to 0 at the outer one.

    Radii are shares of the width and height, so 0.5 about the middle touches the edges. Invert it for a vignette.

        mask = { radial = [0.5, 0.5], inner = 0.3, outer = 0.75, invert = true }
    """

    radial: Position = Position("The centre")
    inner: Ring = Ring("The radius where the mask starts to fade", 0)
    outer: Ring = Ring("The radius where it ends", 0.5)

    def check(self) -> None:
        if self.inner >= self.outer:
            raise RecipeError(f"inner: must be less than outer, which is {self.outer:g}")

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        positions = scene.positions()

        def weights(tile: Tile) -> Array:
            x, y = positions(tile)
            return smooth_ramp(
                np.sqrt((x - self.radial[0]) ** 2 + (y - self.radial[1]) ** 2), self.outer, self.inner
            )

        return weights

    def selected_extents(self, scene: Scene) -> list[Box]:
        return [box_around(scene, np.add(self.radial, [[-self.outer], [self.outer]]))]


class Rectangle(Mask):
    """A rectangle, with hard edges unless it is blurred.

    mask = { rectangle = [0.1, 0.2, 0.6, 0.9], blur = "2%" }
    """

    rectangle: Region = Region("Left, top, right and bottom")

    def check(self) -> None:
        left, top, right, bottom = self.rectangle
        if left >= right or top >= bottom:
            raise RecipeError("rectangle: is empty; give [left, top, right, bottom], not a width and height")

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        left, top, right, bottom = self.rectangle
        positions = scene.positions()

        def weights(tile: Tile) -> Array:
            x, y = positions(tile)
            return ((left <= x) & (x < right)).astype(np.float32) * ((top <= y) & (y < bottom))

        return weights

    def selected_extents(self, scene: Scene) -> list[Box]:
        return [box_around(scene, [self.rectangle[:2], self.rectangle[2:]])]
