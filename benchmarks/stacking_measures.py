"""Judging a stacked picture. Pictures are 8-bit sRGB arrays."""

import cv2
import numpy as np
from skimage.color import deltaE_ciede2000, rgb2lab

_GHOSTLY = 8  # CIEDE2000


def ghosts(picture: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Return where a picture is plainly not the true scene, apart from its overall exposure and from specks."""
    light, true_light = ((each / 255) ** 2.2 + 0.001 for each in (picture, truth))
    light *= np.median(true_light / light, axis=(0, 1))
    seen, wanted = rgb2lab((light - 0.001).clip(0, 1) ** (1 / 2.2)), rgb2lab(truth)
    wrong = np.linalg.norm(seen - wanted, axis=2) > _GHOSTLY / 2  # the rest cannot be, and CIEDE2000 is slow
    wrong[wrong] = deltaE_ciede2000(seen[wrong], wanted[wrong]) > _GHOSTLY
    return cv2.erode(wrong.view(np.uint8), None, borderValue=0) > 0


def ghost_area(picture: np.ndarray, truth: np.ndarray) -> float:
    """Return the area of the ghosts, in percent."""
    return 100 * float(ghosts(picture, truth).mean())


def never_clear(frames: list[np.ndarray], truth: np.ndarray) -> float:
    """Return the area that is a ghost in every frame, in percent: the least that choosing among them can leave."""
    return 100 * float(np.all([ghosts(frame, truth) for frame in frames], axis=0).mean())


def left_area(picture: np.ndarray, frames: list[np.ndarray]) -> float:
    """Return the area that under a fifth of a clip's frames are within 30 levels of, in percent. It needs no truth."""
    picture = cv2.resize(picture, frames[0].shape[1::-1], interpolation=cv2.INTER_AREA)
    alike = sum(cv2.inRange(cv2.absdiff(frame, picture), (0, 0, 0), (30, 30, 30)) > 0 for frame in frames)
    return 100 * float(cv2.erode((alike < len(frames) / 5).view(np.uint8), None, borderValue=0).mean())


def plain_median(frames: list[np.ndarray]) -> np.ndarray:
    return np.median(frames, axis=0).round().astype(np.uint8)


def sharpness(picture: np.ndarray) -> float:
    """Return the steepness of the steepest twentieth of the picture: its edges, and not its noise.

    It is relative to the picture's contrast, so that exposure does not count.
    """
    grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY).astype(np.float32)
    slopes = cv2.magnitude(cv2.Sobel(grey, cv2.CV_32F, 1, 0), cv2.Sobel(grey, cv2.CV_32F, 0, 1))
    return float(slopes[slopes >= np.quantile(slopes, 0.95)].mean() / grey.std())


def distance_from_one_frame(
    picture: np.ndarray, frames: list[np.ndarray], surroundings: tuple[slice, slice]
) -> float:
    """Return how far a part of the picture is from the nearest single frame, in percent of its area."""
    return min(ghost_area(picture[surroundings], frame[surroundings]) for frame in frames)
