"""Deciding where each part of a hole is copied from. It is done once, and serves every size of the picture."""

import hashlib
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.healing.completion import find_offsets
from labedit.healing.holes import Hole, any_within, find_holes
from labedit.healing.patchmatch import CELL
from labedit.healing.picture import Box, Picture
from labedit.threads import parallel_map

Cache = Callable[[Hashable, Callable[[], Array | None]], Array | None]


class Match(NamedTuple):
    """A hole, and the shift down and across from each of its cells to what fills it, in the picture's pixels."""

    hole: Hole
    shape: tuple[int, int]  # of the picture
    offsets: Array | None  # the cells cover `box`; None if the picture has no patch to give

    @property
    def cell(self) -> int:
        return CELL * self.hole.reduction

    @property
    def box(self) -> Box:
        return self.hole.box.grown(0, self.shape, self.cell)


def match_holes(
    picture: Picture,
    boxes: Sequence[Box] | None = None,
    source: Sequence[float] | None = None,
    cache: Cache = lambda _, compute: compute(),
) -> list[Match]:
    """Find a picture's holes, which lie within `boxes` if those are given, and match each.

    `source` is the x and y, from 0 to 1, that the middle of each is copied from. `cache` is asked for each hole's
    offsets, by a digest of all that they depend on.
    """
    holes = find_holes(picture, [Box(*map(range, picture.shape))] if boxes is None else boxes)
    return parallel_map(lambda hole: _match(picture, hole, source, cache), holes)


def _match(picture: Picture, hole: Hole, source: Sequence[float] | None, cache: Cache) -> Match:
    match = Match(hole, picture.shape, None)
    if source is None:
        return match._replace(offsets=_search(picture, match, cache))
    shift, is_clear, is_needed = _clone(picture, match, source)
    cloned = np.broadcast_to(shift, (*is_clear.shape, 2))
    if is_clear[is_needed].all():
        return match._replace(offsets=cloned)
    found = _search(picture, match, cache)
    return match if found is None else match._replace(offsets=np.where(is_clear[..., None], cloned, found))


def _search(picture: Picture, match: Match, cache: Cache) -> Array | None:
    hole, window = match.hole, match.hole.window(picture.shape)
    bands = [_read_reduced(picture, hole, band) for band in window.bands(hole.reduction)]
    arrays = [np.concatenate(parts) for parts in zip(*bands, strict=True)]
    del bands
    digest = hashlib.sha1(usedforsecurity=False)
    for array in arrays:
        digest.update(array.data)

    def compute() -> Array | None:
        offsets = find_offsets(*arrays)
        if offsets is None:
            return None
        inner = match.box.in_cells(match.cell).slices(window.in_cells(match.cell))
        return _extended(offsets[inner]) * np.int32(hole.reduction)

    return cache((digest.digest(), window, match.box), compute)


def _read_reduced(picture: Picture, hole: Hole, box: Box) -> tuple[Array, Array, Array]:
    """Return a box's colours, the hole's own pixels and those that may be copied, at the hole's reduction."""
    colors, (selected, known) = picture.colors(box), picture.masks(box)
    factor, (height, width) = hole.reduction, box.shape
    if factor > 1:
        colors = cv2.copyMakeBorder(colors, 0, -height % factor, 0, -width % factor, cv2.BORDER_REPLICATE)
        size = colors.shape[1] // factor, len(colors) // factor
        colors = cv2.resize(colors, size, interpolation=cv2.INTER_AREA)
    return colors, any_within(selected & hole.owns(*box.indexes()), factor), ~any_within(~known, factor)


def _extended(offsets: Array) -> Array:
    """Give each cell without an offset that of the nearest with one, since a smaller picture has a wider hole."""
    is_missing = (offsets[..., 0] | offsets[..., 1]) == 0
    _, nearest = cv2.distanceTransformWithLabels(
        is_missing.view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return offsets[~is_missing].take(nearest - 1, axis=0)


def _clone(picture: Picture, match: Match, source: Sequence[float]) -> tuple[Array, Array, Array]:
    """Return the shift from a hole to the source, the cells where that may be copied, and those of the hole."""
    box, (height, width) = match.box, picture.shape
    own = np.vstack([picture.masks(band)[0] & match.hole.owns(*band.indexes()) for band in box.bands()])
    left, top, across, down = cv2.boundingRect(own.view(np.uint8))
    tight = Box(box.rows[top : top + down], box.columns[left : left + across])
    around = tight.grown(1, picture.shape)
    shift = [
        min(max(round(place - (run.start + run.stop) / 2), -rim.start), size - rim.stop)
        for place, run, rim, size in zip(
            (source[1] * height, source[0] * width), tight, around, picture.shape, strict=True
        )
    ]
    moved = Box(*(range(run.start + by, run.stop + by) for run, by in zip(around, shift, strict=True)))
    is_blocked = np.zeros_like(own)
    is_blocked[around.slices(box)] = np.vstack([~picture.masks(band)[1] for band in moved.bands()])
    is_blocked = cv2.dilate(is_blocked.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
    return np.array(shift, np.int32), ~any_within(is_blocked, match.cell), any_within(own, match.cell)
