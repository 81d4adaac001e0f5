"""Searching more frames than can be compared with each other, for those that show what the plate lacks."""

from collections.abc import Sequence

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import CELL, Appearance, by_cell, distance
from labedit.stacking.evidence import compare, edge_ownership
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer, Piece, rounded
from labedit.stacking.plate import Plate
from labedit.stacking.progress import Progress, each_with_progress
from labedit.stacking.proxies import Proxies

MOST = 24  # frames that are compared with each other; time and memory grow as the square of this
_MOST_ADDED = 8
_SURROUNDINGS = 5  # cells over which a frame's likeness to the scene is averaged
_CHANCE_OWNERSHIP = 0.3  # what texture earns without any passer-by
_LEAST_GAIN = 0.5  # in cells made clear


class Search:
    """Scores frames against a plate, at half its size."""

    def __init__(self, plate: Plate) -> None:
        self._plate, grid = plate, [max(side // 2, 1) for side in plate.labels.shape[::-1]]
        self.size = CELL * grid[0], CELL * grid[1]
        self._present = self._halved(plate.pixels)
        self._guess = self._halved(rounded(plate.inpainted, plate.pixels.dtype))
        self._doubt = cv2.resize(plate.doubt.astype(np.float32), grid, interpolation=cv2.INTER_AREA)
        self._known = np.max([self.score(self.thumbnail(layer)) for layer in plate.layers], axis=0)

    def thumbnail(self, layer: Layer) -> Piece:
        return layer.small_area(self._plate.proxies.area, self.size)

    def score(self, thumbnail: Piece) -> Array:
        """Return, for each cell, how likely a frame is to be clear where the plate is not.

        Where the plate is in doubt, a clear frame is like the surroundings. Where someone stood too still
        to raise a doubt, the plate has an outline that a clear frame lacks.
        """
        own, noise = self._plate.proxies.appearance(thumbnail.pixels), self._plate.noise
        distances = by_cell(distance(own, self._guess))
        likeness = cv2.blur(4 * noise / (4 * noise + distances), (_SURROUNDINGS,) * 2)
        ownership = edge_ownership(compare(self._present, own, noise))
        score = self._doubt * likeness + (1 - self._doubt) * (ownership - _CHANCE_OWNERSHIP).clip(0)
        if thumbnail.cover is not None:
            score *= by_cell(thumbnail.cover * np.uint8(255)) == 255
        return score.astype(np.float16)

    def best(self, scores: Sequence[Array]) -> list[int]:
        """Return the places of the frames to add: one at a time, whichever improves most on those before it."""
        chosen: list[int] = []
        known = self._known.astype(np.float32)
        while scores and len(chosen) < _MOST_ADDED:
            gains = [(score - known).clip(0).sum() for score in scores]
            if max(gains) < _LEAST_GAIN:
                break
            chosen.append(int(np.argmax(gains)))
            known = np.maximum(known, scores[chosen[-1]])
        return sorted(chosen)

    def _halved(self, pixels: Array) -> Appearance:
        half = cv2.resize(pixels, self.size, interpolation=cv2.INTER_AREA)
        return self._plate.proxies.appearance(half.reshape(*half.shape[:2], -1))


def find_plate(layers: Sequence[Layer], area: Window, match: bool, progress: Progress) -> Plate:
    """Compare all the layers or, if they are too many, an even spread and the best of the rest."""
    count = len(layers) if len(layers) <= MOST else MOST - _MOST_ADDED // 2
    spread = [layers[place] for place in np.linspace(0, len(layers) - 1, count).round().astype(int)]
    plate = Plate(spread, Proxies(spread, area, match), progress)
    if count == len(layers):
        return plate
    search, rest = Search(plate), [layer for layer in layers if layer not in plate.layers]
    scores = each_with_progress(
        "searching", lambda layer: search.score(search.thumbnail(layer)), rest, progress
    )
    return with_more(plate, [rest[place] for place in search.best(scores)], progress)


def with_more(plate: Plate, added: Sequence[Layer], progress: Progress) -> Plate:
    """Choose again with more layers, in place of those that were used least."""
    if not added:
        return plate
    uses = np.bincount(plate.labels.ravel(), minlength=len(plate.layers))
    kept = np.sort(np.argsort(-uses, kind="stable")[: MOST - len(added)])
    return Plate([*(plate.layers[place] for place in kept), *added], plate.proxies, progress)
