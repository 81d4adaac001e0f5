"""Rendering consensus at full size: the chosen frame at each pixel, averaged with those that agree with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.healing.blending import Fill
from labedit.healing.picture import Box
from labedit.stacking.geometry import Window, grid_slices, upsample_grid
from labedit.stacking.layers import Layer, Piece, add_light
from labedit.stacking.quality import PATCH, local_difference

_MAX_SEAM_SHIFT = 16  # the most full-size pixels by which a seam is moved off something


class Source(NamedTuple):
    """A frame, with two grids of cells that say how to use it."""

    layer: Layer
    light: Array | None  # an additive correction, in which 1 is white
    confidence: Array  # from 0 to 255: its weight in the average


@dataclass(frozen=True)
class Composite:
    """The result of consensus, which gives any window on request. Its grids of cells cover `area`."""

    sources: Sequence[Source]
    area: Window
    labels: Array  # the source of each cell
    rough: Array  # True beside a seam whose frames differ
    holes: Array  # True where `fills` replace the frames
    doubt: Array  # True where something is probably left, or was healed
    noise: float  # the difference between frames that is to be averaged away, as `local_difference` counts it
    fills: Sequence[Fill] = ()  # their boxes count from the corner of `area`

    def pixels(self, window: Window) -> Array:
        """Render a window as float32, on the frames' own scale."""
        pixels = self._average(window)
        if self.holes[self._cells_under(window)].any():
            share = self._upsample(self.holes.astype(np.float32), window)[..., None]
            share = np.minimum(2 * share, 1)  # it fades out beyond the hole, not within it
            box = Box(*(range(each.start, each.stop) for each in window.slices_in(self.area)))
            filled = pixels.copy()
            for fill in self.fills:
                if all(part := fill.box.within(box)):
                    colors = fill.colors[part.slices(fill.box)]
                    np.copyto(filled[part.slices(box)], colors, where=~np.isnan(colors))
            pixels += share * (filled - pixels)
        return pixels

    def doubt_map(self, window: Window) -> Array:
        return self._upsample(self.doubt.astype(np.float32), window)[..., None]

    def _average(self, window: Window) -> Array:
        """Average the frames that agree with the chosen one at each pixel."""
        wide = window.pad(PATCH // 2, self.area)
        cells = self._cells_under(wide)
        is_rough = bool(self.rough[cells].any())
        wider = wide.pad(self._seam_shift if is_rough else 0, self.area)
        near = np.unique(self.labels[self._cells_under(wider)]).tolist()
        pieces = {frame: self._read(frame, wider) for frame in near}
        inner = wide.slices_in(wider)
        guide = self._join_at_seams(pieces, wider, is_rough)[inner]
        total, weights = guide.astype(np.float32, "C"), np.ones(guide.shape[:2], np.float32)
        ramp = (255 * (3 - np.arange(256) / self.noise).clip(0, 1)).astype(np.uint8)
        for frame, (_, _, confidence) in enumerate(self.sources):
            if confidence[cells].max() < 16:
                continue
            pixels, cover = pieces[frame].part(inner) if frame in pieces else self._read(frame, wide)
            weight = cv2.LUT(local_difference(pixels, guide), ramp)
            weight = cv2.multiply(weight, self._upsample(confidence, wide), scale=1 / 255)
            if cover is not None:
                weight *= cover
            cv2.accumulate(weight, weights)
            each = weight if pixels.shape[2] == 1 else cv2.cvtColor(weight, cv2.COLOR_GRAY2RGB)
            cv2.accumulateProduct(pixels, each.astype(pixels.dtype, copy=False), total)
        each = weights if total.shape[2] == 1 else cv2.cvtColor(weights, cv2.COLOR_GRAY2RGB)
        total /= each.reshape(total.shape)
        return total[window.slices_in(wide)]

    def _read(self, frame: int, window: Window) -> Piece:
        layer, light, _ = self.sources[frame]
        pixels, cover = layer.read(window)
        if light is not None:
            # Only the cells near the window are converted, since float16 is slow.
            levels, near = np.zeros(light.shape, np.float32), grid_slices(light, self.area, window, margin=1)
            levels[near] = light[near].astype(np.float32) * max_value_of(pixels.dtype)
            pixels = add_light(pixels, self._upsample(levels, window))
        return Piece(pixels, cover)

    @property
    def _seam_shift(self) -> int:
        return min(-(-self.area.width // (2 * self.labels.shape[1])), _MAX_SEAM_SHIFT)

    def _join_at_seams(self, pieces: dict[int, Piece], window: Window, is_rough: bool) -> Array:
        """Join the chosen frames at hard seams, shifted off edges. A fade would double what is misaligned."""
        if len(pieces) == 1:
            return next(iter(pieces.values())).pixels
        pictures, scores = [piece.pixels for piece in pieces.values()], []
        for frame, (_, cover) in pieces.items():
            score = self._upsample((self.labels == frame) * np.uint8(254) + np.uint8(1), window)
            scores.append(score if cover is None else score * cover)
        guide = _select_by_score(pictures, scores)
        if not is_rough:
            return guide
        # Whatever straddles a seam goes to the side that has more of it, so the seam moves round its edge.
        conflict = np.ones(guide.shape[:2], np.float32)
        for pixels, score in zip(pictures, scores, strict=True):
            np.maximum(conflict, local_difference(pixels, guide, 1) * (score > 1), out=conflict)
        around = (2 * self._seam_shift + 1,) * 2
        votes = [cv2.blur(conflict * (each - np.float32(1)).clip(0), around) * (each > 1) for each in scores]
        is_moved = self._upsample(self.rough * np.uint8(255), window) > 0
        scores = [np.where(is_moved, vote + score, score) for vote, score in zip(votes, scores, strict=True)]
        return _select_by_score(pictures, scores)

    def _cells_under(self, window: Window) -> tuple[slice, slice]:
        return grid_slices(self.labels, self.area, window)

    def _upsample(self, grid: Array, window: Window) -> Array:
        return upsample_grid(grid, self.area, window)


def _select_by_score(pictures: list[Array], scores: list[Array]) -> Array:
    result, best = pictures[0].copy(), scores[0]
    for pixels, score in zip(pictures[1:], scores[1:], strict=True):
        cv2.copyTo(pixels, (score > best).view(np.uint8), result)
        best = np.maximum(best, score)
    return result
