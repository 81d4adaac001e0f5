"""Rendering consensus at full size: the chosen frame at each place, averaged with those that agree with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import top_of
from labedit.stacking.geometry import Window, reach, spread
from labedit.stacking.layers import Layer, Piece, lit
from labedit.stacking.quality import PATCH, local_difference

_NUDGE = 16  # the most full-size pixels by which a seam is moved off something


class Source(NamedTuple):
    """A frame, with two grids of cells that say how to use it."""

    layer: Layer
    light: Array | None  # what to add to it, as a share of white
    trust: Array  # from 0 to 255: its weight in the average


@dataclass(frozen=True)
class Composite:
    """The result of consensus, which gives any window on request. Its grids of cells cover `area`."""

    sources: Sequence[Source]
    area: Window
    labels: Array  # the source of each cell
    rough: Array  # True beside a seam whose frames differ
    holes: Array  # True where `fill` replaces the frames
    fill: Array  # a reduced copy of the result, inpainted
    doubt: Array  # True where something is probably left, or was inpainted
    noise: float  # the difference between frames that is to be averaged away, as `local_difference` counts it

    def pixels(self, window: Window) -> Array:
        """Return float32 on the frames' own scale."""
        pixels = self._averaged(window)
        if self.holes[self._reach(window)].any():
            share = self._spread(self.holes.astype(np.float32), window)[..., None]
            share = np.minimum(2 * share, 1)  # it fades out beyond the hole, not within it
            pixels += share * (self._spread(self.fill, window).reshape(pixels.shape) - pixels)
        return pixels

    def doubt_map(self, window: Window) -> Array:
        return self._spread(self.doubt.astype(np.float32), window)[..., None]

    def _averaged(self, window: Window) -> Array:
        """Average the frames that agree with the chosen one at each pixel."""
        wide = window.padded(PATCH // 2, self.area)
        cells = self._reach(wide)
        is_rough = bool(self.rough[cells].any())
        wider = wide.padded(self._nudge * is_rough, self.area)
        near = np.unique(self.labels[self._reach(wider)]).tolist()
        pieces = {frame: self._piece(frame, wider) for frame in near}
        guide = self._guide(pieces, wider, is_rough)[wide.inside(wider)]
        total, weights = guide.astype(np.float32, "C"), np.ones(guide.shape[:2], np.float32)
        ramp = (255 * (3 - np.arange(256) / self.noise).clip(0, 1)).astype(np.uint8)
        for frame, (_, _, trust) in enumerate(self.sources):
            if trust[cells].max() < 16:
                continue
            pixels, cover = (
                pieces[frame].part(wide.inside(wider)) if frame in pieces else self._piece(frame, wide)
            )
            weight = cv2.LUT(local_difference(pixels, guide), ramp)
            weight = cv2.multiply(weight, self._spread(trust, wide), scale=1 / 255)
            if cover is not None:
                weight *= cover
            cv2.accumulate(weight, weights)
            each = weight if pixels.shape[2] == 1 else cv2.cvtColor(weight, cv2.COLOR_GRAY2RGB)
            cv2.accumulateProduct(pixels, each.astype(pixels.dtype, copy=False), total)
        each = weights if total.shape[2] == 1 else cv2.cvtColor(weights, cv2.COLOR_GRAY2RGB)
        total /= each.reshape(total.shape)
        return total[window.inside(wide)]

    def _piece(self, frame: int, window: Window) -> Piece:
        layer, light, _ = self.sources[frame]
        pixels, cover = layer.piece(window)
        if light is not None:
            pixels = lit(pixels, self._spread(light.astype(np.float32) * top_of(pixels.dtype), window))
        return Piece(pixels, cover)

    @property
    def _nudge(self) -> int:
        return min(-(-self.area.width // (2 * self.labels.shape[1])), _NUDGE)

    def _guide(self, pieces: dict[int, Piece], window: Window, is_rough: bool) -> Array:
        """Join the chosen frames at hard seams. Fading between them would double what is out of place."""
        if len(pieces) == 1:
            return next(iter(pieces.values())).pixels
        pictures, claims = [piece.pixels for piece in pieces.values()], []
        for frame, (_, cover) in pieces.items():
            claim = self._spread((self.labels == frame) * np.uint8(254) + np.uint8(1), window)
            claims.append(claim if cover is None else claim * cover)
        guide = _most_claimed(pictures, claims)
        if not is_rough:
            return guide
        # Whatever straddles a seam goes to the side that has more of it, so the seam moves round its edge.
        contest = np.ones(guide.shape[:2], np.float32)
        for pixels, claim in zip(pictures, claims, strict=True):
            np.maximum(contest, local_difference(pixels, guide, 1) * (claim > 1), out=contest)
        around = (2 * self._nudge + 1,) * 2
        votes = [
            cv2.blur(contest * (claim - np.float32(1)).clip(0), around) * (claim > 1) for claim in claims
        ]
        is_moved = self._spread(self.rough * np.uint8(255), window) > 0
        return _most_claimed(
            pictures, [np.where(is_moved, a + b, b) for a, b in zip(votes, claims, strict=True)]
        )

    def _reach(self, window: Window) -> tuple[slice, slice]:
        return reach(self.labels, self.area, window)

    def _spread(self, grid: Array, window: Window) -> Array:
        return spread(grid, self.area, window)


def _most_claimed(pictures: list[Array], claims: list[Array]) -> Array:
    result, best = pictures[0].copy(), claims[0]
    for pixels, claim in zip(pictures[1:], claims[1:], strict=True):
        cv2.copyTo(pixels, (claim > best).view(np.uint8), result)
        best = np.maximum(best, claim)
    return result
