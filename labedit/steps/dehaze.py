import math
from functools import reduce

import numpy as np

from labedit.color.conversion import convert
from labedit.color.curves import smooth_ramp
from labedit.engine.blurring import guided_filter
from labedit.engine.scene import Need, Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError
from labedit.kernel.fast_math import at_least
from labedit.params.colors import Color, Lab
from labedit.params.kinds import Length, OrWord, Share
from labedit.steps.base import Decision, Step, round_for_recipe
from labedit.steps.statistics import proxy_statistics

_NEIGHBOURHOOD = 0.04  # of the longer side: wide enough to hold some shadow
_MIN_TRANSMISSION = 0.3  # the least share of the scene taken to come through; less would only bring out noise
_MAX_CHROMA = 40  # more is paint or cloth, and taking that away would tint the greys


class Dehaze(Step, op="dehaze"):
    """Take away haze, more of it in the distance.

    Without haze, most small areas hold something dark. How light their darkest colour is tells how thick the haze is
    there (He, Sun and Tang's dark channel). What is as light as the haze itself, such as the sky, is spared.

        op = "dehaze"
        amount = 0.7
    """

    amount: Share = Share("How much of the haze to take away", 0.75)
    haze: OrWord[Lab] = OrWord("auto", Color("The colour of the thickest haze", "auto"))

    def check(self) -> None:
        if not isinstance(self.haze, str) and convert(self.haze, "lab", "linear").min() < 0.01:
            hint = "give the colour of the sky at the horizon"
            raise RecipeError(f"haze: is too dark or too vivid to be haze; {hint}")

    @property
    def measures(self) -> bool:
        return self.haze == "auto"

    def decide(self, scene: Scene) -> Decision:
        stats = proxy_statistics(scene)
        darkest = _opening(stats.linear.min(axis=0))
        level = stats.quantile(darkest, 0.97)
        # Whole areas tie, and rounding must not choose among them.
        thickest = smooth_ramp(darkest, level - 0.002, level)
        haze = np.array([stats.mean(plane, thickest) for plane in stats.linear])
        if haze.min() < 0.05:
            return Decision("Nothing in it is as light as haze.")
        color = round_for_recipe(convert(haze.clip(0, 1), "linear", "lab"))
        if math.hypot(*color[1:]) > _MAX_CHROMA:
            return Decision("Nothing in it is as pale as haze.")
        reason = f"The haziest area reads L {color[0]:g}, a {color[1]:g}, b {color[2]:g}."
        return Decision(reason, Dehaze(self.amount, color))

    def effect(self, scene: Scene) -> Stage:
        haze = convert(self.haze, "lab", "linear").tolist()
        scene.needs.add(Need.NEIGHBOURS)
        stats = proxy_statistics(scene)
        shares = reduce(np.minimum, map(np.divide, stats.linear, haze)).clip(0, 1)
        rough = scene.overlay([_opening(shares)])
        thickness = guided_filter(scene, rough, Tile.planes, Length(_NEIGHBOURHOOD / 2, relative=True), 8)

        def cleared(tile: Tile) -> Tile:
            planes = tile.planes("linear")
            own = reduce(np.minimum, map(np.divide, planes, haze))
            # No pixel is hazier than it is light, so nothing dark is driven to black.
            veil = at_least(np.minimum(thickness(tile)[0], own), 0) * self.amount
            veil = np.minimum(veil * (1 - 0.6 * smooth_ramp(own, 0.7, 1)), 1 - _MIN_TRANSMISSION)
            clear = [(plane - veil * top) / (1 - veil) for plane, top in zip(planes, haze, strict=True)]
            return tile.with_planes("linear", clear)

        return cleared


def _opening(plane: np.ndarray) -> np.ndarray:
    """Apply a morphological opening, which removes small light things but keeps the outlines of large areas."""
    import cv2

    side = 2 * round(_NEIGHBOURHOOD * max(plane.shape) / 2) + 1
    return cv2.morphologyEx(plane, cv2.MORPH_OPEN, np.ones((side, side), np.uint8))
