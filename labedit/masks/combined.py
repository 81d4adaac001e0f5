"""Masks made of other masks."""

from functools import reduce

import numpy as np

from labedit.engine.scene import Scene
from labedit.engine.tile import MaskInput
from labedit.masks.base import Mask, MaskParam, Weights
from labedit.params.kinds import Several


class All(Mask):
    """Where every one of several masks holds: their product. A plain list means the same.

    mask = { all = ["sky", { linear = [[0.5, 0], [0.5, 0.7]] }] }
    """

    all: Several[Mask] = Several("The masks", of=MaskParam(""))

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        parts = [mask.weights(scene, view) for mask in self.all]
        return lambda tile: reduce(np.multiply, (part(tile) for part in parts))


class Any(Mask):
    """Where at least one of several masks holds: the largest of them.

    mask = { any = ["skin", "neutrals"] }
    """

    any: Several[Mask] = Several("The masks", of=MaskParam(""))

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        parts = [mask.weights(scene, view) for mask in self.any]
        return lambda tile: reduce(np.maximum, (part(tile) for part in parts))


class Not(Mask):
    """Where a mask does not hold.

    mask = { not = "skin" }
    """

    not_: MaskParam = MaskParam("The mask")

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        inner = self.not_.weights(scene, view)
        return lambda tile: 1 - inner(tile)
