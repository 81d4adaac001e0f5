import numpy as np

from labedit.color.tone import SRGB_CURVE
from labedit.engine.scene import Scene
from labedit.steps.base import Decision, Measuring, round_for_recipe
from labedit.steps.lighting import smoothstep
from labedit.steps.mix import Mix
from labedit.steps.statistics import ProxyStatistics, proxy_statistics

_MAX_RED_GAIN = 1.6  # the little red that is left is mostly noise


class Underwater(Measuring, op="underwater"):
    """Give back the red that water absorbs, and take out the blue or green that it adds.

    What is left of red is too little to amplify, so it is rebuilt from green, which keeps the most detail. Near things
    become neutral, and the open water stays blue.

        op = "underwater"
    """

    def decide(self, scene: Scene) -> Decision:
        return restore_red(proxy_statistics(scene))


def underwater_score(stats: ProxyStatistics) -> float:
    """Score from 0 to 1 whether it is under water: red is missing even from the highlights, and green is not."""
    red, green, blue = stats.linear.clip(1e-3)
    lit = stats.lightness > 20
    if stats.mean(lit) < 0.1:
        return 0
    most_red, least_green = stats.quantile(red / green, 0.9, lit), stats.quantile(green / blue, 0.5, lit)
    is_blue_too = stats.quantile(blue / green, 0.5, lit)
    only_red_is_missing = smoothstep(most_red, 0.5, 0.35) * smoothstep(least_green, 0.4, 0.5)
    return only_red_is_missing * smoothstep(is_blue_too, 0.4, 0.55)


def restore_red(stats: ProxyStatistics) -> Decision:
    """Decide on the channel mix that rebuilds red from green."""
    levels = SRGB_CURVE.from_linear(stats.linear.clip(0, 1))
    # Things near the camera are the lighter, and have kept the most red.
    near = stats.central * levels[1] ** 2 * (0.05 + levels[0] ** 2) * (levels.min(axis=0) < 0.95)
    red, green, blue = (max(stats.mean(plane, near), 1e-3) for plane in levels)
    if red > 0.92 * green:
        return Decision("No red is missing.")
    own = min(green / red, _MAX_RED_GAIN) ** 0.5
    borrowed = 1 - own * red / green
    # Blue's excess over green is taken off red too, which keeps the distance blue.
    cooling = 0.6 * borrowed
    blues = min(max(green / blue, 0.7), 1.5)
    matrix = np.array([[own, borrowed + cooling, -cooling * green / blue], [0, 1, 0], [0, 0, blues]])
    reason = f"Red is only {red / green:.0%} of green in what is near, so it is rebuilt from green."
    return Decision(reason, Mix("srgb", round_for_recipe(matrix * 0.92, 2)))
