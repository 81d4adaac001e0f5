"""Finding where an edited picture lies in its original."""

from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array

_FEATURES = 3000
_FEWEST_MATCHES = 12
_SCORE_SIDE = 400
_SURE = 0.97  # a score that no other alignment would improve on
_MIRROR = np.array([[-1.0, 0, 1], [0, 1, 0], [0, 0, 1]])

SAME_PHOTO = 0.5  # unrelated photos score about 0, and heavy edits 0.7


class Alignment(NamedTuple):
    score: float  # the correlation of their detail, from -1 to 1
    matrix: Array  # a homography, from a place in the edit to one in the original


def align(before: Array, after: Array) -> Alignment:
    """Align two small planes of L. The edit may be resized, cropped, turned or mirrored."""
    best = Alignment(_score(before, after, np.eye(3)), np.eye(3))
    if best.score > _SURE:
        return best
    original = _features(before)
    for view, mirror in ((after, np.eye(3)), (after[:, ::-1], _MIRROR)):
        for matrix in _homographies(_features(view), original):
            found = Alignment(_score(before, after, matrix @ mirror), matrix @ mirror)
            if found.score > best.score + 0.005:  # the simpler alignment comes first, and wins a tie
                best = found
        if best.score > SAME_PHOTO:
            break
    return best


def pixel_matrix(matrix: Array, source_shape: tuple[int, ...], shape: tuple[int, ...]) -> Array:
    """Return a homography of places as OpenCV takes it: from indexes in `shape` to those in `source_shape`."""

    def to_indexes(height: int, width: int, *_: int) -> Array:
        return np.array([[width, 0, -0.5], [0, height, -0.5], [0, 0, 1]])

    return to_indexes(*source_shape) @ matrix @ np.linalg.inv(to_indexes(*shape))


def warp(source: Array, matrix: Array, shape: tuple[int, ...]) -> Array:
    """Resample a float picture to the edit's frame. Where it has no pixels, the result is NaN."""
    return cv2.warpPerspective(
        source,
        pixel_matrix(matrix, source.shape, shape),
        shape[1::-1],
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderValue=(np.nan,) * 4,
    )


def reduce(picture: Array, scale: float) -> Array:
    """Downscale by area averaging, unless the scale is 1 or more."""
    size = [max(round(side * scale), 1) for side in picture.shape[1::-1]]
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA) if scale < 1 else picture


def magnification(matrix: Array, source_shape: tuple[int, ...], shape: tuple[int, ...]) -> float:
    """Return how many of the edit's pixels stand side by side for one of the original's."""
    pixels = pixel_matrix(matrix, source_shape, shape)
    return float(abs(np.linalg.det(pixels[:2, :2] / pixels[2, 2])) ** -0.5)


def _features(lightness: Array) -> tuple[Array, Array | None]:
    """Return SIFT's places and descriptors. Equalizing first makes them alike under any tone curve."""
    grey = cv2.equalizeHist((lightness * 2.55).clip(0, 255).astype(np.uint8))
    points, descriptors = cv2.SIFT_create(_FEATURES, contrastThreshold=0.02).detectAndCompute(grey, None)
    return (np.reshape([each.pt for each in points], (-1, 2)) + 0.25) / grey.shape[::-1], descriptors


def _homographies(edit: tuple[Array, Array | None], original: tuple[Array, Array | None]) -> list[Array]:
    """Return an affine and a projective mapping that most matching features agree on, where there are any."""
    if min(len(edit[0]), len(original[0])) < _FEWEST_MATCHES:
        return []
    neighbours = cv2.BFMatcher().knnMatch(edit[1], original[1], k=2)
    matches = [first for first, second in neighbours if first.distance < 0.8 * second.distance]
    if len(matches) < _FEWEST_MATCHES:
        return []
    scale = np.diag([1000.0, 1000, 1])  # OpenCV's tolerances are for pixels
    points = 1000 * edit[0][[each.queryIdx for each in matches]]
    targets = 1000 * original[0][[each.trainIdx for each in matches]]
    affine = cv2.estimateAffine2D(points, targets, ransacReprojThreshold=2)[0]
    projective = cv2.findHomography(points, targets, cv2.RANSAC, 2)[0]
    found = [None if affine is None else np.vstack([affine, [0, 0, 1]]), projective]
    matrices = [np.linalg.inv(scale) @ each @ scale for each in found if each is not None]
    return [each for each in matrices if 0.002 < abs(np.linalg.det(each)) < 50]


def _score(before: Array, after: Array, matrix: Array) -> float:
    """Return the mean local correlation of the two pictures' detail, where both have some."""
    scale = min(_SCORE_SIDE / max(after.shape), 1 / magnification(matrix, before.shape, after.shape))
    after = reduce(after, scale)
    before = warp(reduce(before, magnification(matrix, before.shape, after.shape)), matrix, after.shape)
    is_shared = np.isfinite(before)
    if is_shared.mean() < 0.2:
        return 0
    first, second = (
        _blur(plane, 0.8) - _blur(plane, 3) for plane in np.where(is_shared, [before, after], np.float32(50))
    )
    inside = cv2.erode(is_shared.astype(np.uint8), np.ones((15, 15), np.uint8))
    energy = np.sqrt((_blur(first * first, 6) * _blur(second * second, 6)).clip(0))
    weights = inside * energy / (energy + 0.2)
    return float((weights * _blur(first * second, 6) / (energy + 1e-6)).sum() / (weights.sum() + 1e-6))


def _blur(plane: Array, sigma: float) -> Array:
    return cv2.GaussianBlur(plane, (0, 0), sigma)
