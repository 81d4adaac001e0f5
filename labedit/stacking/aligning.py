"""Finding the warp between a frame and the reference, on their small copies.

Several guesses are each refined by tracking points, and judged by how much of the picture's area then
lines up. Area, not the count of matched points, is what keeps a detailed passer-by from winning.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.bending import bend_between
from labedit.stacking.geometry import Window, enlarging, furthest, moved, shift
from labedit.stacking.layers import covered, warped

_BLOCK = 16  # pixels; the fit is judged block by block
_TRACKED = (16, 16)
_TRACKING_ENDS = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.01)
_CONVINCING = 0.25  # with this share of the blocks lined up, no other guess is tried
_LEAST_FITS = (
    0.015,
    0.03,
    0.06,
)  # to be the same scene, at each halving; luck counts for more in fewer blocks
CLEAR_FIT = 0.12  # more than luck gives
_STILL = 0.3  # full-size pixels
_UNMOVED = np.eye(3)
_HELD = 2  # small pixels: a camera that moved further was in a hand, and may have parallax


class Alignment(NamedTuple):
    warp: Array | None = None  # at full size; None if the frame did not move
    fit: float = 0  # the share of the picture that then lines up
    bend: Array | None = None  # a coarse grid of further shifts, in the reference's pixels


class _Tracked(NamedTuple):
    warp: Array
    movement: float  # of the points that follow the warp
    scatter: float  # how far they lie from it


class View:
    """A small grey copy, and what alignment derives from it."""

    def __init__(self, grey: Array) -> None:
        self.grey = grey
        self.whole = Window(0, 0, grey.shape[1], grey.shape[0])
        # Local contrast, which exposure leaves alone, and in which a bare road counts as much as a car.
        detail = cv2.GaussianBlur(grey, (5, 5), 0.9) - cv2.blur(grey, (11, 11))
        strength = cv2.blur(np.abs(detail), (15, 15))
        self.texture = (detail * 45 / (strength + 1) + 128).clip(0, 255).astype(np.uint8)
        self.coarseness = 2 if max(grey.shape) > 700 else 1
        self.coarse = cv2.pyrDown(self.texture) if self.coarseness == 2 else self.texture
        self.is_plain = bool(np.mean(strength > 1.5) < 0.3)

    @cached_property
    def halved(self) -> "View":
        width, height = (side // 2 for side in self.whole.size)
        return View(
            cv2.resize(self.grey[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
        )

    @cached_property
    def points(self) -> Array:
        """Trackable points, spread evenly."""
        spacing = max(self.grey.size**0.5 / 45, 4)
        found = cv2.goodFeaturesToTrack(self.texture, 1200, 0.01, spacing, blockSize=7)
        return np.empty((0, 2), np.float32) if found is None else found.reshape(-1, 2)

    @cached_property
    def features(self) -> tuple[Array, Array | None]:
        keys, descriptors = cv2.ORB_create(1200, nlevels=3, edgeThreshold=16).detectAndCompute(
            self.coarse, None
        )
        return np.array([key.pt for key in keys], np.float32) * self.coarseness, descriptors


def align(frame: View, reference: View, reduction: int) -> Alignment | None:
    """None if the frame cannot be made to fit. `reduction` is how much smaller the views are than the frames."""
    if min(reference.whole.size) < 2 * _BLOCK:
        return Alignment()
    own, wanted = frame, reference
    for halvings, least_fit in enumerate(_LEAST_FITS):
        best = _best_fitting(own, wanted, reduction << halvings)
        if best.fit > CLEAR_FIT or _pinned(own, wanted, best.warp, reduction << halvings) > least_fit:
            return best._replace(bend=_bend(frame, reference, best.warp, reduction))
        if min(wanted.whole.size) < 16 * _BLOCK:
            break
        own, wanted = own.halved, wanted.halved  # in which noise hides less
    return Alignment() if _plainly_alike(frame, reference) else None


def _pinned(frame: View, reference: View, warp: Array | None, reduction: int) -> float:
    """The share of the picture that fits just here. A horizon or a kerb fits anywhere along its length."""
    larger = enlarging(reduction)
    warp = _UNMOVED if warp is None else np.linalg.inv(larger) @ warp @ larger
    here, *beside = (_fits(frame, reference, warp @ shift(*each)) for each in ((0, 0), (7, 0), (0, 7)))
    return float((here - np.maximum(*beside)).clip(0).mean())


def _bend(frame: View, reference: View, warp: Array | None, reduction: int) -> Array | None:
    if warp is None or furthest(warp, reference.whole.enlarged(reduction)) < _HELD * reduction:
        return None
    bend = bend_between(coarsely_placed(frame, warp, reduction), reference.coarse)
    return None if bend is None else bend * reduction * reference.coarseness


def coarsely_placed(frame: View, warp: Array, reduction: int) -> Array:
    """The coarse texture under a full-size warp."""
    larger = enlarging(reduction) @ np.diag([frame.coarseness, frame.coarseness, 1])
    return warped(
        frame.coarse, np.linalg.inv(larger) @ warp @ larger, frame.coarse.shape[::-1], cv2.INTER_LINEAR
    )


def _best_fitting(frame: View, reference: View, reduction: int) -> Alignment:
    still = _fits(frame, reference, _UNMOVED)
    best = Alignment(None, still.mean())
    corners, larger = reference.whole.corners(), enlarging(reduction)
    reached: list[Array] = []
    for guess in _guesses(frame, reference):
        if any(np.abs(moved(guess, corners) - each).max() < _BLOCK for each in reached):
            continue  # it would end in the same place
        if not (tracked := _refined(frame, reference, guess)):
            continue
        reached.append(moved(tracked.warp, corners))
        fits = still
        if tracked.movement > max(_STILL / reduction, tracked.scatter):
            fits = _fits(frame, reference, tracked.warp)
            if fits.mean() > best.fit and _is_the_camera(fits, still, tracked.movement, reference.is_plain):
                best = Alignment(larger @ tracked.warp @ np.linalg.inv(larger), fits.mean())
        if fits.mean() > _CONVINCING:
            break
    return best


def _is_the_camera(fits: Array, still: Array, movement: float, is_plain: bool) -> bool:
    """A warp must beat standing still by more than luck would, and not just on one thing that moved."""
    gains, sigmas = fits - still, 1 if movement < _BLOCK else 3
    weights = np.maximum(fits - 0.25, 0).ravel()
    if gains.mean() <= sigmas * gains.std() / gains.size**0.5 or not weights.any():
        return False
    places = np.indices(fits.shape).reshape(2, -1)
    spread = np.cov(places, aweights=weights, bias=True).trace() / places.var(axis=1).sum()
    return bool(spread**0.5 > (0.5 if is_plain else 0.3))  # on bare ground, nothing speaks against a mover


def _guesses(frame: View, reference: View) -> Iterator[Array]:
    yield _UNMOVED
    offset, _ = cv2.phaseCorrelate(*(view.coarse.astype(np.float32) - 128 for view in (reference, frame)))
    yield shift(*np.array(offset) * frame.coarseness)
    (there, wanted), (here, own) = reference.features, frame.features
    if wanted is None or own is None:
        return
    matches = cv2.BFMatcher(cv2.NORM_HAMMING, crossCheck=True).match(wanted, own)
    there, here = there[[each.queryIdx for each in matches]], here[[each.trainIdx for each in matches]]
    for _ in range(2):  # the most matches may lie on something that moved
        if len(there) < 8:
            return
        turn, agree = cv2.estimateAffinePartial2D(there, here, ransacReprojThreshold=5, maxIters=5000)
        if turn is None or agree.sum() < 8:
            return
        yield np.vstack([turn, [0, 0, 1]])
        there, here = there[agree.ravel() == 0], here[agree.ravel() == 0]


def _refined(frame: View, reference: View, warp: Array) -> _Tracked | None:
    """The warp near this one that the most tracked points follow."""
    for levels in (3, 1):
        if len(reference.points) < 8 or not _is_plausible(warp, reference.whole):
            return None
        texture = warped(frame.texture, warp, reference.whole.size, cv2.INTER_LINEAR)
        starts = reference.points[::2].copy() if levels > 1 else reference.points
        ends, found, errors = cv2.calcOpticalFlowPyrLK(
            reference.texture,
            texture,
            starts,
            None,
            winSize=_TRACKED,
            maxLevel=levels,
            criteria=_TRACKING_ENDS,
        )
        good = (found.ravel() == 1) & (errors.ravel() < 22)
        if good.sum() < 8:
            return None
        starts, ends = starts[good].astype(float), moved(warp, ends[good].astype(float))
        fitted = _simplest_warp(starts, ends, 2 if levels == 3 else 1)
        if fitted is None:
            return None
        warp, agree = fitted
    movement = np.linalg.norm(moved(warp, starts[agree]) - starts[agree], axis=1)
    misses = np.linalg.norm(moved(warp, starts) - ends, axis=1)
    tracked = _Tracked(warp, np.quantile(movement, 0.9), np.median(misses[agree]))
    return tracked if _is_plausible(warp, reference.whole) else None


def _simplest_warp(starts: Array, ends: Array, tolerance: float) -> tuple[Array, Array] | None:
    """Perspective only if it clearly beats a shift and turn, since it goes wild far from its points."""
    turn, _ = cv2.estimateAffinePartial2D(starts, ends, ransacReprojThreshold=tolerance)
    perspective, _ = cv2.findHomography(starts, ends, cv2.RANSAC, tolerance, maxIters=500)
    if turn is None or perspective is None:
        return None

    def errors(warp: Array) -> Array:
        return np.linalg.norm(moved(warp, starts) - ends, axis=1)

    turn = np.vstack([turn, [0, 0, 1]])
    for _ in range(2):  # leave out points that a passer-by has dragged a little
        near = errors(perspective) < tolerance
        if near.sum() < 8:
            return None
        limit = min(tolerance, 2.5 * np.median(errors(perspective)[near]) + 0.02)
        close = errors(perspective) < limit
        closer = cv2.findHomography(starts[close], ends[close])[0]
        perspective = perspective if closer is None else closer
    plain, full = ((np.minimum(errors(warp), limit) ** 2).sum() / limit**2 for warp in (turn, perspective))
    warp = perspective if plain - full > 4 else turn
    agree = errors(warp) < tolerance
    return (warp, agree) if agree.sum() >= 8 else None


def _is_plausible(warp: Array, whole: Window) -> bool:
    """Whether a camera held in one place could have moved so."""
    corners = whole.corners()
    if not np.isfinite(warp).all() or ((corners @ warp[2, :2] + warp[2, 2]) <= 0).any():
        return False
    after = moved(warp, corners)
    before, now = (np.linalg.norm(each - np.roll(each, 1, axis=0), axis=1) for each in (corners, after))
    drift = np.abs(after.mean(axis=0) - corners.mean(axis=0)) / whole.size
    return bool((np.abs(np.log(now / before + 1e-9)) < 0.3).all() and drift.max() < 0.45)


def _fits(frame: View, reference: View, warp: Array) -> Array:
    own = warped(frame.texture, warp, reference.whole.size, cv2.INTER_LINEAR)
    if (cover := covered(frame.whole, warp, reference.whole.size)) is not None:
        own[~cover] = 128
    return block_fits(own, reference.texture)


def block_fits(one: Array, other: Array) -> Array:
    """How well two textures correlate in each block as they lie, from 0 to 1."""
    height, width = (side // _BLOCK for side in one.shape)
    if not height * width:
        return np.zeros((1, 1), np.float32)
    one, other = (each[: height * _BLOCK, : width * _BLOCK] - np.float32(128) for each in (one, other))
    both, first, second = (
        cv2.resize(values, (width, height), interpolation=cv2.INTER_AREA)
        for values in (one * other, one * one, other * other)
    )
    return (2 * both / np.sqrt((first + 4) * (second + 4)) - 1).clip(0)


def _plainly_alike(frame: View, reference: View) -> bool:
    """Fog, a night sky or a bare wall gives nothing to align by, but is still the same scene."""
    ratios = np.log(cv2.blur(frame.grey + 10, (5, 5)) / cv2.blur(reference.grey + 10, (5, 5)))[::4, ::4]
    return frame.is_plain and reference.is_plain and np.mean(np.abs(ratios - np.median(ratios)) < 0.04) > 0.6
