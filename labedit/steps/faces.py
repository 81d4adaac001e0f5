"""Measuring how the faces in a photo are exposed."""

from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import smooth_ramp
from labedit.color.memory_colors import at_mid_tone, clamp_polar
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
    lightest: float = 0  # of the whole people, clothes and all

    @property
    def dark(self) -> float:
        """A score from 0 to 1 of whether they matter and are dark, for whatever cause."""
        return self.weight * smoothstep(self.highlight, 71, 53)

    @property
    def in_shade(self) -> float:
        """A score from 0 to 1 of whether they are dark for lack of light. Two signs speak for dark skin instead."""
        beside_white = smoothstep(self.lightest, 65, 80) * smoothstep(self.middle, 32, 24)
        return self.dark * (1 - max(smoothstep(self._sheen, 1.45, 1.8), 0.7 * beside_white))

    @property
    def well_lit(self) -> float:
        """A score from 0 to 1 of whether they matter and have light enough."""
        return self.weight * max(smoothstep(self.highlight, 57, 73), smoothstep(self._sheen, 1.7, 2.1))

    @property
    def _sheen(self) -> float:
        """How far the highlights stand above the skin: 1.6 is two stops. Shade is a flat light, and gives less."""
        return (self.highlight + 16) / (self.middle + 16)


def _inner(faces: Array) -> Array:
    """Return the pixels that are not near the outline of their face."""
    import cv2

    depth = cv2.distanceTransform((faces > 0.5).astype(np.uint8), cv2.DIST_L1, 3).clip(0, 100)
    return depth > 0.35 * cv2.dilate(depth, np.ones((31, 31), np.uint8))


def maybe_dark_faces(stats: ProxyStatistics) -> float:
    """Score from 0 to 1 whether faces may be dark, by colour alone. Wood and earth score too."""
    colors = at_mid_tone(np.moveaxis(stats.lab, 0, -1))
    like_skin = smooth_ramp(np.abs(colors - clamp_polar(colors, (38, 63), (15, 45))), 4, 0)
    dark = smooth_ramp(stats.lightness, 12, 20) * smooth_ramp(stats.lightness, 55, 45)
    return smoothstep(stats.mean(like_skin * dark, stats.central), 0.03, 0.12)


def measure_faces(stats: ProxyStatistics, things: Things) -> Faces:
    if not things:
        return Faces()
    # A face without skin is a statue's. The network knows skin in deep shade and in black and white too.
    is_alive = smoothstep(stats.mean(things["skin"], things["faces"]), 0.05, 0.25)
    if not (weight := is_alive * smoothstep(stats.mean(things["faces"]), *_SIZES)):
        return Faces()
    # Backlight gives a face in shade a bright rim.
    faces = things["faces"] * (_inner(things["faces"]) + 0.001)
    skin = faces * (things["skin"] + 0.01)
    lightness = stats.lightness.clip(0)
    highlights = (stats.quantile(lightness, 0.98, faces + more) for more in (0, things["people"]))
    return Faces(weight, stats.quantile(lightness, 0.5, skin), *highlights)
