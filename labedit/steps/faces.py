"""Measuring how the faces in a photo are exposed."""

from typing import NamedTuple

from labedit.steps.lighting import smoothstep
from labedit.steps.statistics import ProxyStatistics
from labedit.steps.things import Things

_SIZES = 0.0004, 0.0025  # as shares of the picture: faces that are only passers-by, and ones that matter


class Faces(NamedTuple):
    """All the faces together, so that a dark one beside a light one stays as much darker.

    Exposure is read from their highlights. Eyes, teeth and the sheen on skin are light whatever the skin's own tone.
    """

    weight: float = 0  # from 0 to 1: how far the photo is to be judged on them
    middle: float = 0  # in L
    highlight: float = 0

    @property
    def in_shade(self) -> float:
        """A score from 0 to 1 of whether they matter and lack light."""
        return self.weight * smoothstep(self.highlight, 67, 52)

    @property
    def well_lit(self) -> float:
        """A score from 0 to 1 of whether they matter and have light enough."""
        return self.weight * smoothstep(self.highlight, 54, 70)

    @property
    def sheen(self) -> float:
        """A score from 0 to 1 of whether highlights stand far above the skin, as on dark skin in direct light.

        Shade is a flat light, in which the two are within two stops.
        """
        return smoothstep((self.highlight + 16) / (self.middle + 16), 1.45, 1.85)


def measure_faces(stats: ProxyStatistics, things: Things) -> Faces:
    if not things or not (weight := smoothstep(stats.mean(things["faces"]), *_SIZES)):
        return Faces()
    skin = things["faces"] * (things["skin"] + 0.01)
    lightness = stats.lightness.clip(0)
    return Faces(weight, stats.quantile(lightness, 0.5, skin), stats.quantile(lightness, 0.98, things["faces"]))
