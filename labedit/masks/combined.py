"""Masks made of other masks."""

from functools import reduce

import numpy as np

from labedit.engine.scene import Scene
from labedit.engine.tile import MaskInput
from labedit.masks.base import Box, Mask, MaskParam, Weights
from labedit.params.kinds import Several


class All(Mask):
    """Where every one of several masks holds: their product. A plain list means the same.

    mask = { all = ["sky", { linear = [[0.5, 0], [0.5, 0.7]] }] }
    """

    all: Several[Mask] = Several("The masks", of=MaskParam(""))

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        parts = [mask.weights(scene, view) for mask in self.all]
        return lambda tile: reduce(np.multiply, (part(tile) for part in parts))

    def selected_extents(self, scene: Scene) -> list[Box] | None:
        known = [boxes for mask in self.all if (boxes := mask.extents(scene)) is not None]
        return min(known, key=_area, default=None)


class Any(Mask):
    """Where at least one of several masks holds: the largest of them.

    mask = { any = ["skin", "neutrals"] }
    """

    any: Several[Mask] = Several("The masks", of=MaskParam(""))

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        parts = [mask.weights(scene, view) for mask in self.any]
        return lambda tile: reduce(np.maximum, (part(tile) for part in parts))

    def selected_extents(self, scene: Scene) -> list[Box] | None:
        parts = [mask.extents(scene) for mask in self.any]
        return None if None in parts else [box for boxes in parts for box in boxes or ()]


class Not(Mask):
    """Where a mask does not hold.

    mask = { not = "skin" }
    """

    not_: MaskParam = MaskParam("The mask")

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        inner = self.not_.weights(scene, view)
        return lambda tile: 1 - inner(tile)


def _area(boxes: list[Box]) -> int:
    return sum(len(rows) * len(columns) for rows, columns in boxes)
