import math

import numpy as np

from labedit.color.cie import Array, Planes, lab_f_inverse
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage
from labedit.params.kinds import Number, Share
from labedit.steps.balance import eased_gain
from labedit.steps.base import Decision, Measuring, Step, round_for_recipe
from labedit.steps.statistics import ProxyStatistics, proxy_statistics

_MAX_AUTO_STOPS = 4


class Exposure(Step, op="exposure"):
    """Give the picture more or less light, in stops.

    More light eases off towards white, so that highlights do not clip.

        op = "exposure"
        stops = 0.7
    """

    stops: Number = Number("Each stop doubles the light", 0, low=-10, high=10, usual=(-3, 3))

    def effect(self, scene: Scene) -> Stage:
        return lambda tile: tile.with_planes("linear", expose(tile.planes("linear"), self.stops))


class AutoExposure(Measuring, op="auto-exposure"):
    """Bring photos to one brightness, by their exposure.

    Brightness is halfway between the picture's mean L and the L of its light areas. Unlike `auto-endpoints`, this
    takes no account of the subject: a night is brightened too. It suits a series that should match.

        op = "auto-exposure"
        level = 65
    """

    level: Number = Number("The brightness to aim at, as L", 65, low=5, high=100)
    amount: Share = Share("How many of the stops that are missing to give", 1)

    def decide(self, scene: Scene) -> Decision:
        brightness = measure_brightness(proxy_statistics(scene))
        stops = round_for_recipe(self.stops_for(brightness), 2)
        if not stops:
            return Decision(f"The brightness is L {brightness:.0f}, which is left as it is.")
        return Decision(
            f"The brightness is L {brightness:.0f}, so it gets {stops:+g} stops.", Exposure(stops)
        )

    def stops_for(self, brightness: float) -> float:
        missing = self.amount * (stops_from_white(self.level) - stops_from_white(brightness))
        return min(max(missing, -_MAX_AUTO_STOPS), _MAX_AUTO_STOPS)


def expose(linear: Planes, stops: float) -> list[Array]:
    """Return linear light after a change of exposure."""
    return [eased_gain(plane, 2**stops) if stops > 0 else plane * 2**stops for plane in linear]


def measure_brightness(stats: ProxyStatistics) -> float:
    return (stats.mean(stats.lightness) + stats.quantile(stats.lightness, 0.98)) / 2


def stops_from_white(lightness: float) -> float:
    return math.log2(lab_f_inverse(np.array((max(lightness, 1) + 16) / 116)))
