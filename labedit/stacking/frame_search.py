"""Searching more frames than can be compared with each other, for those that show what the plate lacks."""

from collections.abc import Sequence

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import CELL, Appearance, cell_means, distance
from labedit.stacking.evidence import compare, edge_ownership
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer, Piece, quantize
from labedit.stacking.plate import Plate
from labedit.stacking.progress import Progress, each_with_progress
from labedit.stacking.proxies import Proxies

MAX_COMPARED = 24  # frames that are compared with each other; time and memory grow as the square of this
_MAX_ADDED = 8
_SURROUNDINGS = 5  # cells over which a frame's likeness to the scene is averaged
_CHANCE_OWNERSHIP = 0.3  # what texture earns without any passer-by
_MIN_GAIN = 0.5  # in cells made clear


class FrameSearch:
    """A scorer of frames against a plate, at half its size."""

    def __init__(self, plate: Plate) -> None:
        self._plate, grid = plate, [max(side // 2, 1) for side in plate.labels.shape[::-1]]
        self.size = CELL * grid[0], CELL * grid[1]
        self._current = self._half_size(plate.pixels)
        self._guess = self._half_size(quantize(plate.guess_scene(), plate.pixels.dtype))
        self._doubt = cv2.resize(plate.doubt.astype(np.float32), grid, interpolation=cv2.INTER_AREA)
        self._best_scores = np.max([self.score_layer(layer) for layer in plate.layers], axis=0)

    def score_layer(self, layer: Layer) -> Array:
        return self.score(layer.small_area(self._plate.proxies.area, self.size))

    def score(self, thumbnail: Piece) -> Array:
        """Return, for each cell, how likely a frame is to be clear where the plate is not.

        Where someone stands, the plate has an outline that a clear frame lacks. Where that has raised a doubt,
        a clear frame is also likely to resemble the surroundings.
        """
        own, noise = self._plate.proxies.appearance(thumbnail.pixels), self._plate.noise
        distances = cell_means(distance(own, self._guess))
        likeness = cv2.blur(4 * noise / (4 * noise + distances), (_SURROUNDINGS,) * 2)
        ownership = edge_ownership(compare(self._current, own, noise))
        score = self._doubt * (likeness + ownership) + (1 - self._doubt) * (
            ownership - _CHANCE_OWNERSHIP
        ).clip(0)
        if thumbnail.cover is not None:
            score *= cell_means(thumbnail.cover * np.uint8(255)) == 255
        return score.astype(np.float16)

    def best(self, scores: Sequence[Array]) -> list[int]:
        """Return the indices of the frames to add: one at a time, whichever improves most on those before it."""
        chosen: list[int] = []
        best_scores = self._best_scores.astype(np.float32)
        while scores and len(chosen) < _MAX_ADDED:
            gains = [(score - best_scores).clip(0).sum() for score in scores]
            if max(gains) < _MIN_GAIN:
                break
            chosen.append(int(np.argmax(gains)))
            best_scores = np.maximum(best_scores, scores[chosen[-1]])
        return sorted(chosen)

    def _half_size(self, pixels: Array) -> Appearance:
        half = cv2.resize(pixels, self.size, interpolation=cv2.INTER_AREA)
        return self._plate.proxies.appearance(half.reshape(*half.shape[:2], -1))


def find_plate(layers: Sequence[Layer], area: Window, match: bool, progress: Progress) -> Plate:
    """Compare all the layers or, if they are too many, an even spread and the best of the rest."""
    count = len(layers) if len(layers) <= MAX_COMPARED else MAX_COMPARED - _MAX_ADDED // 2
    sample = [layers[index] for index in np.linspace(0, len(layers) - 1, count).round().astype(int)]
    plate = Plate(sample, Proxies(sample, area, match), progress)
    if count == len(layers):
        return plate
    search, rest = FrameSearch(plate), [layer for layer in layers if layer not in plate.layers]
    scores = each_with_progress("searching", search.score_layer, rest, progress)
    return extend_plate(plate, [rest[index] for index in search.best(scores)], progress)


def extend_plate(plate: Plate, added: Sequence[Layer], progress: Progress) -> Plate:
    """Choose again with more layers, in place of those that were used least."""
    if not added:
        return plate
    uses = np.bincount(plate.labels.ravel(), minlength=len(plate.layers))
    kept = np.sort(np.argsort(-uses, kind="stable")[: MAX_COMPARED - len(added)])
    return Plate([*(plate.layers[index] for index in kept), *added], plate.proxies, progress)
