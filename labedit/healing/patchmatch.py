"""Finding the nearest patch by PatchMatch (Barnes and others, 2009), and filling a hole by the patches' votes.

There is a patch of 8 x 8 pixels round each cell of 2 x 2. All is in integers, and `kernel/patches.c` gives exactly
what NumPy does here.
"""

from functools import cache

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from labedit import kernel
from labedit.color.cie import Array

PATCH, CELL = 8, 2
MAX_FEATURE = 2047  # so that a patch's squared differences add up within an int32
_OVERLAP = (PATCH - CELL) // 2  # how far a patch reaches beyond its cell
_PAD = 17  # room for the patches and their neighbours; odd, so that patches start at even rows and columns
_COHERENCE = 6  # each neighbour with another shift adds one part in so many to a patch's cost
_JUMP_SETS = 61  # patches take these sets of jumps in turn
_FULL_VOTE = 30_000
_CHUNK = 4096


class Matcher:
    """A picture with a hole, and for each patch that touches the hole, the shift to a similar one outside it.

    `features` is shaped (height, width, 4), with a first guess in the hole. Patches come only from `usable` pixels.
    Their cost doubles at `reach` pixels to the side, and at half that above or below, where scenes change sooner.
    """

    def __init__(self, features: Array, hole: Array, usable: Array, reach: int) -> None:
        self._reach = np.array([reach], np.int32)
        self._shape = hole.shape
        self._features = cv2.copyMakeBorder(features, *[_PAD] * 4, cv2.BORDER_REFLECT)
        hole = _pad(cv2.copyMakeBorder(hole.view(np.uint8), *[_OVERLAP] * 4, cv2.BORDER_REFLECT), -_OVERLAP)
        square = np.ones((PATCH, PATCH), np.uint8)
        self._is_source = cv2.erode(_pad(usable.view(np.uint8)), square, anchor=(0, 0))
        self._width = hole.shape[1]
        self._pixels = np.flatnonzero(hole).astype(np.int32)
        is_target = cv2.dilate(hole, square, anchor=(0, 0))[::CELL, ::CELL]
        rows, columns = np.nonzero(is_target)
        # As on a chessboard, so that no patch is updated together with a neighbour that it copies from.
        is_black = (rows + columns) % 2 == 1
        targets = (CELL * (rows * self._width + columns)).astype(np.int32)
        self._halves = [each for each in (targets[is_black], targets[~is_black]) if each.size]
        self._targets = targets
        # Wexler and others trust a patch less the deeper it lies, so that the hole fills from its edge inwards.
        depth = cv2.distanceTransform(hole, cv2.DIST_L1, 3).ravel()[
            targets + (self._width + 1) * (PATCH // 2)
        ]
        self._trust = _FULL_VOTE / (1 + depth / 2) ** 3
        self._shifts, self._distances, self._weights = np.zeros((3, *hole.shape), np.int32)
        self._rounds = 0

    @property
    def source_count(self) -> int:
        return cv2.countNonZero(self._is_source)

    def start_anywhere(self) -> None:
        """Give the patches sources that are scattered over the picture."""
        sources = np.flatnonzero(self._is_source)
        picks = np.arange(len(self._targets)) * 7919 % len(sources)
        self._shifts.flat[self._targets] = sources[picks] - self._targets

    def start_from(self, coarse: "Matcher") -> None:
        """Take the shifts and the trust in them from a matcher at half the size."""
        rows, columns = np.divmod(self._targets, self._width)
        start = _PAD - _OVERLAP
        parent_rows, parent_columns = (
            (each - start) // (2 * CELL) * CELL + start for each in (rows, columns)
        )
        parents = parent_rows * coarse._width + parent_columns
        down, across = np.divmod(parents + coarse._shifts.ravel()[parents], coarse._width)
        self._shifts.flat[self._targets] = 2 * ((down - parent_rows) * self._width + across - parent_columns)
        self._weights.flat[self._targets] = coarse._weights.ravel()[parents].clip(1)
        self._fill()

    def search(self, radius: int) -> None:
        """Improve each shift, by trying its neighbours' and some jumps of up to `radius` pixels."""
        for targets in self._halves:
            self._rounds += 1
            jumps = _jumps(radius, self._rounds) @ np.array([self._width, 1], np.int32)
            arrays = [
                self._features,
                self._is_source,
                targets,
                jumps,
                self._shifts,
                self._distances,
                self._reach,
            ]
            kernel.compiled.search_patches(arrays) if kernel.compiled else _search(*arrays)

    def vote(self) -> None:
        """Set each pixel of the hole to the weighted mean of the colours that the patches over it give it."""
        distances = self._distances.ravel()[self._targets] + 1.0
        typical = np.partition(distances, len(distances) // 2)[len(distances) // 2]
        self._weights.flat[self._targets] = 1 + self._trust / (1 + distances / typical)
        self._fill()

    def offsets(self) -> Array:
        """Return each cell's shift down and across, as int16. It is 0, 0 far from the hole."""
        offsets = np.zeros((*(-(-side // CELL) for side in self._shifts.shape), 2), np.int16)
        rows, columns = np.divmod(self._targets, self._width)
        down, across = np.divmod(self._targets + self._shifts.ravel()[self._targets], self._width)
        offsets[rows // CELL, columns // CELL] = np.column_stack([down - rows, across - columns])
        start = (_PAD - _OVERLAP) // CELL
        return offsets[start:, start:][: -(-self._shape[0] // CELL), : -(-self._shape[1] // CELL)]

    def _fill(self) -> None:
        arrays = [self._features, self._pixels, self._shifts, self._weights]
        kernel.compiled.vote_patches(arrays) if kernel.compiled else _vote(*arrays)


def _pad(mask: Array, extra: int = 0) -> Array:
    return cv2.copyMakeBorder(mask, *[_PAD + extra] * 4, cv2.BORDER_CONSTANT, value=0)


@cache
def _jumps(radius: int, seed: int) -> Array:
    """Return sets of jumps, each up to half as long as the one before, shaped (sets, jumps, 2).

    They follow a low-discrepancy sequence, which covers a square more evenly than random numbers do.
    """
    radii = radius >> np.arange(radius.bit_length())
    counts = np.arange(_JUMP_SETS * len(radii)).reshape(_JUMP_SETS, -1, 1) + 1009 * seed
    shares = counts * np.array([49472, 37345]) % 65536
    return (shares * (2 * radii[:, None] + 1) // 65536 - radii[:, None]).astype(np.int32)


def _search(
    features: Array,
    is_source: Array,
    targets: Array,
    jumps: Array,
    shifts: Array,
    distances: Array,
    reach: Array,
) -> None:
    width = is_source.shape[1]
    is_source, shifts, distances = is_source.ravel(), shifts.ravel(), distances.ravel()
    rows = sliding_window_view(features.ravel(), 4 * PATCH)[::4]
    patches = sliding_window_view(rows, (PATCH - 1) * width + 1, axis=0)[..., ::width].swapaxes(1, 2)
    around = np.array([-1, 1, -width, width, -3, 3, -3 * width, 3 * width])[:, None] * CELL
    for start in range(0, len(targets), _CHUNK):
        some = targets[start : start + _CHUNK]
        own, first, near = patches[some], shifts[some], shifts[some + around]
        own_jumps = jumps[np.arange(start, start + len(some)) % len(jumps)].T
        best, least = first.copy(), np.full(len(some), np.iinfo(np.int64).max)
        for number, step in enumerate([first, *near, *own_jumps]):
            shift = step if number <= len(near) else best + step
            is_new = (shift != best) & (shift != first) if number else True
            tried = np.flatnonzero(is_source.take(some + shift, mode="clip") & is_new)
            shift = shift[tried]
            differences = patches[some[tried] + shift] - own[tried]
            distance = np.einsum("nij,nij->n", differences, differences, dtype=np.int32)
            down = (some[tried] + shift) // width - some[tried] // width
            seams, length = (shift != near[:4, tried]).sum(axis=0), 2 * abs(down) + abs(shift - down * width)
            cost = distance * (reach * (_COHERENCE + seams) + _COHERENCE * length)
            wins = cost < least[tried]
            better = tried[wins]
            least[better], best[better], distances[some[better]] = cost[wins], shift[wins], distance[wins]
        shifts[some] = best


def _vote(features: Array, pixels: Array, shifts: Array, weights: Array) -> None:
    width, values = shifts.shape[1], features.reshape(-1, 4)
    ups, lefts = np.mgrid[0:PATCH:CELL, 0:PATCH:CELL].reshape(2, -1, 1)
    for start in range(0, len(pixels), _CHUNK):
        some = pixels[start : start + _CHUNK]
        targets = ((some // width & ~1) - ups) * width + (some % width & ~1) - lefts
        votes = weights.take(targets)
        sums = np.einsum("kn,knc->nc", votes, values.take(some + shifts.take(targets), axis=0))
        total = votes.sum(axis=0)[:, None]
        values[some] = (sums + total // 2) // total
