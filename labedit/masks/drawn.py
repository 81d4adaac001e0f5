"""Masks that are drawn by hand: brush strokes, and a polygon."""

import numpy as np

from labedit.engine.drawing import FilledPolygon
from labedit.engine.scene import Need, Scene
from labedit.engine.tile import MaskInput
from labedit.masks.base import STROKES, Box, Mask, Weights, box_around
from labedit.params.strokes import Corners, StrokeList


class Strokes(Mask):
    """Brush strokes, painted in order. Beside another mask's key, they add to that mask and erase from it.

    A stroke has `points`, each [x, y] or [x, y, pressure], and a `radius`, which is its outer edge ("1%" by default).
    `hardness` is the share of the radius that is solid (0.5), `flow` is how much it paints (1), and with
    `erase = true` it takes away.

        mask = { strokes = [{ points = [[0.2, 0.5], [0.8, 0.5]], radius = 20 }] }
        mask = { name = "sky", strokes = [{ points = [[0.7, 0.6]], radius = "4%", erase = true }] }
    """

    common = tuple(key for key in Mask.common if key != STROKES)

    strokes: StrokeList = StrokeList("The strokes")

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        scene.needs.add(Need.POSITION)
        return lambda tile: np.zeros_like(tile.alpha)

    def selected_extents(self, scene: Scene) -> list[Box]:
        return []


class Polygon(Mask):
    """A shape with straight sides, and antialiased edges unless it is blurred. The last corner joins the first.

    mask = { polygon = [[0.1, 0.1], [0.9, 0.2], [0.5, 0.8]] }
    """

    polygon: Corners = Corners("The corners, in order")

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        scene.needs.add(Need.POSITION)
        return FilledPolygon(self.polygon * (scene.photo.width, scene.photo.height)).at

    def selected_extents(self, scene: Scene) -> list[Box]:
        return [box_around(scene, self.polygon)]
