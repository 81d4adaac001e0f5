"""Comparing two frames on small copies: where they differ, and which of them holds the intruder."""

from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import Profile

CELL = 4  # pixels of a small copy

# Differences and edges are sums over L, a and b, in steps of about 0.4 of L.
_SUM = np.ones((1, 3))
_LEAST_NOISE = 7
_FAINT_EDGE = 15
_CLOSE = 5
_RIM = 2  # pixels


def square(side: int) -> Array:
    return np.ones((side, side), np.uint8)


def by_cell(values: Array) -> Array:
    size = values.shape[1] // CELL, values.shape[0] // CELL
    return cv2.resize(values, size, interpolation=cv2.INTER_AREA).astype(np.float32, copy=False)


class Look(NamedTuple):
    """A small copy as it is compared. Bytes keep that quick."""

    lab: Array
    edges: Array
    outlines: Array  # the edges, widened, as far as they stand out from the texture round them

    @classmethod
    def of(cls, pixels: Array, profile: Profile) -> "Look":
        lightness, a, b = profile.decode(np.ascontiguousarray(pixels))
        lab = cv2.GaussianBlur(cv2.merge([lightness * 2.5, a * 1.5 + 128, b * 1.5 + 128]), (3, 3), 0.7)
        lab = cv2.convertScaleAbs(lab.clip(0))
        edges = cv2.transform(cv2.morphologyEx(lab, cv2.MORPH_GRADIENT, square(3)), _SUM)
        wide = cv2.dilate(edges, square(5))
        return cls(lab, edges, cv2.subtract(wide, cv2.blur(wide, (15, 15))))

    def cells(self) -> Array:
        """The colour and the texture of each cell."""
        return np.dstack([by_cell(self.lab.astype(np.float32)), by_cell(self.edges) / 2])


def difference(one: Look, other: Look) -> Array:
    """How much each pixel differs, less what a slight misalignment of an edge in both would explain."""
    apart = cv2.transform(cv2.absdiff(one.lab, other.lab), _SUM)
    return cv2.addWeighted(apart, 1, cv2.min(one.edges, other.edges), -0.5, 0)


def noise_level(looks: list[Look]) -> float:
    """The difference that means nothing, judged from the quarter of the picture that agrees best."""
    pairs = list(pairwise(looks))[:: max(len(looks) // 12, 1)]
    quiet = [np.quantile(by_cell(difference(*pair).astype(np.float32)), 0.25) for pair in pairs]
    return max(_LEAST_NOISE, 4 * float(np.median(quiet)))


def agreement(differences: Array, tolerance: float) -> Array:
    """From 0 to 1 for each cell."""
    return np.exp(-(np.minimum(by_cell(differences.astype(np.float32)) / tolerance, 4) ** 2))


def blame(one: Look, other: Look, differences: Array, noise: float) -> tuple[Array, Array]:
    """Round a region where two frames differ, the intruder has an outline and the scene just carries on.

    Gives, for each cell, how much outline `one` has there, and the verdict of all the rim nearby.
    Both run from -1, if the outline is the other's, to 1.
    """
    region = (differences > noise).view(np.uint8)
    region = cv2.morphologyEx(region, cv2.MORPH_CLOSE, square(_CLOSE))  # a coat may match here and there
    region = cv2.morphologyEx(region, cv2.MORPH_OPEN, square(3))
    rim = region - cv2.erode(region, square(2 * _RIM + 1))
    own, others = one.outlines, other.outlines
    contrast = cv2.subtract(own, others, dtype=cv2.CV_32F) * rim
    contrast /= cv2.addWeighted(own, 1, others, 1, _FAINT_EDGE, dtype=cv2.CV_32F)
    outline, length = by_cell(contrast) * (CELL / _RIM), by_cell(rim * 255) * (CELL / _RIM / 255)
    return outline, _nearby(outline) / (_nearby(length) + 0.03) * by_cell(region * 255) / 255


def _nearby(cells: Array) -> Array:
    """A blur with a long tail, which reaches the middle of a large region."""
    near, far = (cv2.blur(cv2.blur(cells, (side, side)), (side, side)) for side in (7, 21))
    return near + far / 8
