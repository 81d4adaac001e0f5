"""Estimating the homography between a frame and the reference, on their small copies.

Several initial guesses are each refined by tracking points, and scored by how much of the picture's area then
lines up. Scoring by area, not by the count of matched points, keeps a detailed passer-by from winning.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.geometry import Window, max_displacement, scaling, translation, warp_points
from labedit.stacking.layers import apply_warp, cover_mask
from labedit.stacking.optical_flow import correlation, estimate_flow

_BLOCK = 16  # pixels; the fit is judged block by block
_STOP_TRACKING = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.01)
_track = partial(cv2.calcOpticalFlowPyrLK, winSize=(16, 16), criteria=_STOP_TRACKING)
_GOOD_FIT = 0.25  # with this share of the blocks lined up, no other guess is tried
_MIN_FITS = (0.015, 0.03, 0.06)  # for the same scene, at each pyramid level; fewer blocks fit more by chance
CLEAR_FIT = 0.12  # more than chance gives
_MIN_MOVEMENT = 0.3  # full-size pixels: less movement is ignored
_IDENTITY = np.eye(3)
_HANDHELD = 2  # small pixels: a camera that moved further was in a hand, and may have parallax


class Alignment(NamedTuple):
    warp: Array | None = None  # at full size; None if the frame did not move
    fit: float = 0  # the share of the picture that then lines up
    flow: Array | None = None  # residual optical flow: a coarse grid of shifts, in the reference's pixels


class _Refinement(NamedTuple):
    warp: Array
    movement: float  # of the inliers
    scatter: float  # their median residual


class GreyImage:
    """A small grey copy of a frame, with the texture, corners and features that alignment uses."""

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
    def half_size(self) -> "GreyImage":
        width, height = (side // 2 for side in self.whole.size)
        even = self.grey[: 2 * height, : 2 * width]
        return GreyImage(cv2.resize(even, (width, height), interpolation=cv2.INTER_AREA))

    @cached_property
    def points(self) -> Array:
        """Corners to track, spread evenly."""
        spacing = max(self.grey.size**0.5 / 45, 4)
        found = cv2.goodFeaturesToTrack(self.texture, 1200, 0.01, spacing, blockSize=7)
        return np.empty((0, 2), np.float32) if found is None else found.reshape(-1, 2)

    @cached_property
    def features(self) -> tuple[Array, Array | None]:
        orb = cv2.ORB_create(1200, nlevels=3, edgeThreshold=16)
        keys, descriptors = orb.detectAndCompute(self.coarse, None)
        return np.array([key.pt for key in keys], np.float32) * self.coarseness, descriptors


def align(frame: GreyImage, reference: GreyImage, reduction: int) -> Alignment | None:
    """Return the frame's alignment, or None if it does not fit. The images are `reduction` times smaller."""
    if min(reference.whole.size) < 2 * _BLOCK:
        return Alignment()
    own, wanted = frame, reference
    for level, min_fit in enumerate(_MIN_FITS):
        best = _best_alignment(own, wanted, reduction << level)
        if best.fit > CLEAR_FIT or _distinct_fit(own, wanted, best.warp, reduction << level) > min_fit:
            return best._replace(flow=_parallax(frame, reference, best.warp, reduction))
        if min(wanted.whole.size) < 16 * _BLOCK:
            break
        own, wanted = own.half_size, wanted.half_size  # which have less noise
    return Alignment() if _is_same_plain_scene(frame, reference) else None


def _distinct_fit(frame: GreyImage, reference: GreyImage, warp: Array | None, reduction: int) -> float:
    """Return the share of the picture that fits only at this warp. A horizon fits anywhere along its length."""
    larger = scaling(reduction)
    warp = _IDENTITY if warp is None else np.linalg.inv(larger) @ warp @ larger
    steps = (0, 0), (7, 0), (0, 7)
    here, *beside = (_warp_fits(frame, reference, warp @ translation(*step)) for step in steps)
    return float((here - np.maximum(*beside)).clip(0).mean())


def _parallax(frame: GreyImage, reference: GreyImage, warp: Array | None, reduction: int) -> Array | None:
    if warp is None or max_displacement(warp, reference.whole.scale(reduction)) < _HANDHELD * reduction:
        return None
    flow = estimate_flow(warp_coarse(frame, warp, reduction), reference.coarse)
    return None if flow is None else flow * reduction * reference.coarseness


def warp_coarse(frame: GreyImage, warp: Array, reduction: int) -> Array:
    """Apply a full-size warp to the coarse texture."""
    larger = scaling(reduction) @ np.diag([frame.coarseness, frame.coarseness, 1])
    coarse_warp = np.linalg.inv(larger) @ warp @ larger
    return apply_warp(frame.coarse, coarse_warp, frame.coarse.shape[::-1], cv2.INTER_LINEAR)


def _best_alignment(frame: GreyImage, reference: GreyImage, reduction: int) -> Alignment:
    still = _warp_fits(frame, reference, _IDENTITY)
    best = Alignment(None, still.mean())
    corners, larger = reference.whole.corners(), scaling(reduction)
    reached: list[Array] = []
    for guess in _initial_warps(frame, reference):
        if any(np.abs(warp_points(guess, corners) - each).max() < _BLOCK for each in reached):
            continue  # it would converge to the same warp
        if not (refined := _refine(frame, reference, guess)):
            continue
        reached.append(warp_points(refined.warp, corners))
        fits = still
        if refined.movement > max(_MIN_MOVEMENT / reduction, refined.scatter):
            fits = _warp_fits(frame, reference, refined.warp)
            if fits.mean() > best.fit and _is_camera_motion(fits, still, refined.movement, reference):
                best = Alignment(larger @ refined.warp @ np.linalg.inv(larger), fits.mean())
        if fits.mean() > _GOOD_FIT:
            break
    return best


def _is_camera_motion(fits: Array, still: Array, movement: float, reference: GreyImage) -> bool:
    """Return whether a warp beats the identity by more than chance, and not just on one moving object."""
    gains, sigmas = fits - still, 1 if movement < _BLOCK else 3
    weights = np.maximum(fits - 0.25, 0).ravel()
    if gains.mean() <= sigmas * gains.std() / gains.size**0.5 or not weights.any():
        return False
    positions = np.indices(fits.shape).reshape(2, -1)
    extent = np.cov(positions, aweights=weights, bias=True).trace() / positions.var(axis=1).sum()
    return bool(extent**0.5 > (0.5 if reference.is_plain else 0.3))  # on bare ground, one object easily wins


def _initial_warps(frame: GreyImage, reference: GreyImage) -> Iterator[Array]:
    """Yield initial warps: the identity, then from phase correlation, then from ORB features."""
    yield _IDENTITY
    peak, _ = cv2.phaseCorrelate(*(view.coarse.astype(np.float32) - 128 for view in (reference, frame)))
    yield translation(*np.array(peak) * frame.coarseness)
    (there, wanted), (here, own) = reference.features, frame.features
    if wanted is None or own is None:
        return
    matches = cv2.BFMatcher(cv2.NORM_HAMMING, crossCheck=True).match(wanted, own)
    there, here = there[[each.queryIdx for each in matches]], here[[each.trainIdx for each in matches]]
    for _ in range(2):  # the most matches may lie on something that moved
        if len(there) < 8:
            return
        similarity, inliers = cv2.estimateAffinePartial2D(there, here, ransacReprojThreshold=5, maxIters=5000)
        if similarity is None or inliers.sum() < 8:
            return
        yield np.vstack([similarity, [0, 0, 1]])
        there, here = there[inliers.ravel() == 0], here[inliers.ravel() == 0]


def _refine(frame: GreyImage, reference: GreyImage, warp: Array) -> _Refinement | None:
    """Refine a warp by Lucas-Kanade tracking, to the nearby one that the most points follow."""
    for levels in (3, 1):
        if len(reference.points) < 8 or not _is_plausible(warp, reference.whole):
            return None
        texture = apply_warp(frame.texture, warp, reference.whole.size, cv2.INTER_LINEAR)
        starts = reference.points[::2].copy() if levels > 1 else reference.points
        ends, found, errors = _track(reference.texture, texture, starts, None, maxLevel=levels)
        good = (found.ravel() == 1) & (errors.ravel() < 22)
        if good.sum() < 8:
            return None
        starts, ends = starts[good].astype(float), warp_points(warp, ends[good].astype(float))
        fitted = _fit_warp(starts, ends, 2 if levels == 3 else 1)
        if fitted is None:
            return None
        warp, inliers = fitted
    movement = np.linalg.norm(warp_points(warp, starts[inliers]) - starts[inliers], axis=1)
    residuals = np.linalg.norm(warp_points(warp, starts) - ends, axis=1)
    refined = _Refinement(warp, np.quantile(movement, 0.9), np.median(residuals[inliers]))
    return refined if _is_plausible(warp, reference.whole) else None


def _fit_warp(starts: Array, ends: Array, tolerance: float) -> tuple[Array, Array] | None:
    """Fit a similarity, or a homography if clearly better, since that extrapolates badly. Return it and its inliers."""
    similarity, _ = cv2.estimateAffinePartial2D(starts, ends, ransacReprojThreshold=tolerance)
    perspective, _ = cv2.findHomography(starts, ends, cv2.RANSAC, tolerance, maxIters=500)
    if similarity is None or perspective is None:
        return None

    def errors(warp: Array) -> Array:
        return np.linalg.norm(warp_points(warp, starts) - ends, axis=1)

    similarity = np.vstack([similarity, [0, 0, 1]])
    for _ in range(2):  # leave out points that a passer-by has dragged a little
        near = errors(perspective) < tolerance
        if near.sum() < 8:
            return None
        limit = min(tolerance, 2.5 * np.median(errors(perspective)[near]) + 0.02)
        close = errors(perspective) < limit
        closer = cv2.findHomography(starts[close], ends[close])[0]
        perspective = perspective if closer is None else closer
    costs = [(np.minimum(errors(each), limit) ** 2).sum() / limit**2 for each in (similarity, perspective)]
    warp = perspective if costs[0] - costs[1] > 4 else similarity
    inliers = errors(warp) < tolerance
    return (warp, inliers) if inliers.sum() >= 8 else None


def _is_plausible(warp: Array, whole: Window) -> bool:
    """Return whether a camera held in one spot could have moved so."""
    corners = whole.corners()
    if not np.isfinite(warp).all() or ((corners @ warp[2, :2] + warp[2, 2]) <= 0).any():
        return False
    after = warp_points(warp, corners)
    before, now = (np.linalg.norm(each - np.roll(each, 1, axis=0), axis=1) for each in (corners, after))
    drift = np.abs(after.mean(axis=0) - corners.mean(axis=0)) / whole.size
    return bool((np.abs(np.log(now / before + 1e-9)) < 0.3).all() and drift.max() < 0.45)


def _warp_fits(frame: GreyImage, reference: GreyImage, warp: Array) -> Array:
    own = apply_warp(frame.texture, warp, reference.whole.size, cv2.INTER_LINEAR)
    if (cover := cover_mask(frame.whole, warp, reference.whole.size)) is not None:
        own[~cover] = 128
    return block_fits(own, reference.texture)


def block_fits(one: Array, other: Array) -> Array:
    """Return the correlation of two textures in each block, from 0 to 1."""
    height, width = (side // _BLOCK for side in one.shape)
    if not height * width:
        return np.zeros((1, 1), np.float32)
    one, other = (each[: height * _BLOCK, : width * _BLOCK] - np.float32(128) for each in (one, other))
    return correlation(one, other, partial(cv2.resize, dsize=(width, height), interpolation=cv2.INTER_AREA))


def _is_same_plain_scene(frame: GreyImage, reference: GreyImage) -> bool:
    """Return whether both show the same fog, night sky or bare wall, which gives nothing to align by."""
    ratios = np.log(cv2.blur(frame.grey + 10, (5, 5)) / cv2.blur(reference.grey + 10, (5, 5)))[::4, ::4]
    return frame.is_plain and reference.is_plain and np.mean(np.abs(ratios - np.median(ratios)) < 0.04) > 0.6
