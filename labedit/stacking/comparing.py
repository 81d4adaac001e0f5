"""Comparing two frames on small copies: where they differ, and which of them holds the intruder."""

from collections.abc import Sequence
from itertools import combinations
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
_FAINT_DETAIL = 3  # less than this proves nothing
_UNRELATED = 0.6  # unrelated detail differs by about 0.7 of its sum
_SURROUNDINGS = 31  # cells
_STRANGE = 15  # how far beyond its surroundings' colours a cell is half foreign
_PLAINLY = 3  # noise levels
_FAINT_RIM = 0.3  # what a rim counts for where the frames do not differ so plainly
_CLOSE = 5
_RIM = 2  # pixels
_EXACT = (
    0.4  # of the noise level: the same thing seen twice differs by less than things that are merely alike
)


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
    detail: Array  # fine changes in lightness, round 128

    @classmethod
    def of(cls, pixels: Array, profile: Profile) -> "Look":
        lightness, a, b = profile.decode(np.ascontiguousarray(pixels))
        lab = cv2.GaussianBlur(cv2.merge([lightness * 2.5, a * 1.5 + 128, b * 1.5 + 128]), (3, 3), 0.7)
        lab = cv2.convertScaleAbs(lab.clip(0))
        edges = cv2.transform(cv2.morphologyEx(lab, cv2.MORPH_GRADIENT, square(3)), _SUM)
        wide = cv2.dilate(edges, square(5))
        return cls(lab, edges, cv2.subtract(wide, cv2.blur(wide, (15, 15))), detail_of(lab[..., 0]))

    def cells(self) -> Array:
        """The colour and the texture of each cell."""
        return np.dstack([by_cell(self.lab.astype(np.float32)), by_cell(self.edges) / 2])


def composite(looks: Sequence[Look], labels: Array) -> Look:
    """Each cell from the look that its label names."""
    chosen = labels.repeat(CELL, axis=0).repeat(CELL, axis=1)
    result = Look(*map(np.empty_like, looks[0]))
    for frame in np.unique(labels):
        for part, source in zip(result, looks[frame], strict=True):
            cv2.copyTo(source, (chosen == frame).view(np.uint8), part)
    return result


def picked(values: Array, labels: Array) -> Array:
    """Each cell's value in the frame that its label names."""
    return values[labels, *np.indices(labels.shape, sparse=True)]


def detail_of(lightness: Array) -> Array:
    return cv2.addWeighted(lightness, 4, cv2.blur(lightness, (7, 7)), -4, 128)


def sameness(one: Array, other: Array) -> Array:
    """From 0 to 1 for each cell: whether the same detail lies in the same place, which chance seldom brings about."""
    both = cv2.addWeighted(cv2.absdiff(one, 128), 1, cv2.absdiff(other, 128), 1, 0)
    apart, amount = (
        cv2.blur(by_cell(each), (3, 3)) + _FAINT_DETAIL for each in (cv2.absdiff(one, other), both)
    )
    return ((_UNRELATED - apart / amount) / (_UNRELATED / 2)).clip(0, 1)


def difference(one: Look, other: Look) -> Array:
    """How much each pixel differs, less what a slight misalignment of an edge in both would explain."""
    return cv2.addWeighted(_apart(one, other), 1, cv2.min(one.edges, other.edges), -0.5, 0)


def _apart(one: Look, other: Look) -> Array:
    return cv2.transform(cv2.absdiff(one.lab, other.lab), _SUM)


def noise_level(looks: list[Look]) -> float:
    """The difference that means nothing, judged where frames agree best: most may be hidden most of the time."""
    pairs = list(combinations(looks, 2))
    some = pairs[:: max(len(pairs) // 24, 1)]
    least = np.min([by_cell(_apart(*pair).astype(np.float32)) for pair in some], axis=0)
    return max(_LEAST_NOISE, 2 * quietest(least, by_cell(looks[0].lab[..., 0]) / 250))


def quietest(differences: Array, lightness: Array) -> float:
    """The difference in the quietest twentieth, less what is burnt out or black, and so has no noise."""
    unclipped = differences[np.abs(lightness - 0.5) < 0.48]
    return float(np.quantile(unclipped, 0.05)) if len(unclipped) else 0


def agreement(differences: Array, tolerance: float) -> Array:
    """From 0 to 1 for each cell."""
    return np.exp(-(np.minimum(by_cell(differences.astype(np.float32)) / tolerance, 4) ** 2))


def differing(differences: Array, noise: float) -> Array:
    """1 in the regions where two frames show different things, and 0 elsewhere."""
    region = (differences > noise).view(np.uint8)
    region = cv2.morphologyEx(region, cv2.MORPH_CLOSE, square(_CLOSE))  # a coat may match here and there
    return cv2.morphologyEx(region, cv2.MORPH_OPEN, square(3))


class Comparison(NamedTuple):
    """One picture against another, cell by cell. Blame runs from -1, if it is all the other's, to 1."""

    shown: Array  # True where both show something; all else is 0 where they do not
    agrees: Array  # from 0 to 1
    same: Array  # the `sameness` of their detail
    differs: Array  # the share of the cell that shows something else
    plainly: Array  # the share that differs by far more than blur or a change of light would make it
    outline: Array  # the blame for the rim that runs through the cell
    verdict: Array  # the blame for all the rim nearby

    @property
    def confirms(self) -> Array:
        return self.shown & (self.differs < 0.25)


def compare(one: Look, other: Look, shown: Array, noise: float) -> Comparison:
    """Round a region where two frames differ, the intruder has an outline and the scene just carries on."""
    differences = difference(one, other)
    region = differing(differences, noise)
    rim = region - cv2.erode(region, square(2 * _RIM + 1))
    own, others = one.outlines, other.outlines
    contrast = cv2.subtract(own, others, mask=rim, dtype=cv2.CV_32F)
    contrast /= cv2.addWeighted(own, 1, others, 1, _FAINT_EDGE, dtype=cv2.CV_32F)
    differs = by_cell(region * 255) / 255
    plainly = by_cell((differences > _PLAINLY * noise) * region * 255) / 255
    telling = _FAINT_RIM + (1 - _FAINT_RIM) * cv2.dilate(plainly, square(3))  # noise and blur make rims too
    outline, length = (by_cell(each) * (CELL / _RIM) * telling for each in (contrast, rim.astype(np.float32)))
    verdict = _nearby(outline) / (_nearby(length) + 0.03) * differs
    agrees = agreement(differences, _EXACT * noise)
    found = agrees, sameness(one.detail, other.detail), differs, plainly, outline, verdict
    return Comparison(shown, *(each * shown for each in found))


def foreignness(cells: Array, scene: Array, is_sure: Array) -> Array:
    """From 0 to 1: how far each frame's colour and texture lie beyond those of the sure scene round each cell."""
    is_sure = cv2.erode(is_sure.view(np.uint8), square(5))[..., None]
    highest = cv2.dilate(np.where(is_sure, scene, -1000), square(_SURROUNDINGS))
    lowest = cv2.erode(np.where(is_sure, scene, 1000), square(_SURROUNDINGS))
    beyond = np.array([np.maximum(each - highest, lowest - each).clip(0).sum(axis=2) for each in cells])
    return beyond / (beyond + _STRANGE)


def _nearby(cells: Array) -> Array:
    """A blur with a long tail, which reaches the middle of a large region."""
    near, far = (cv2.blur(cv2.blur(cells, (side, side)), (side, side)) for side in (7, 21))
    return near + far / 8
