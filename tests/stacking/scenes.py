"""Small scenes and bursts for the stacking tests."""

from functools import cache
from pathlib import Path

import cv2
import numpy as np

import labedit

SAMPLES = Path(__file__).parents[2] / "sample_images"
UNREGISTERED = {"align": False, "match": False}


@cache
def _sample(name):
    return labedit.open(SAMPLES / f"{name}.jpg").pixels


def scene(name="coffee", size=(240, 160)):
    return cv2.resize(_sample(name), size, interpolation=cv2.INTER_AREA)


def noisy(picture, seed, sigma=1.5):
    noise = np.random.default_rng(seed).normal(0, sigma, picture.shape)
    return (picture + noise).clip(0, 255).round().astype(np.uint8)


def with_visitor(picture, left, top=60, color=(20, 90, 200), size=(30, 70)):
    frame = picture.copy()
    frame[top : top + size[1], left : left + size[0]] = color
    return frame


def visited(picture, count=5):
    return [with_visitor(picture, 10 + 40 * number) for number in range(count)]


def warp_picture(picture, warp):
    """The frame in which each point of the picture has moved to where `warp` takes it."""
    size = picture.shape[1::-1]
    return cv2.warpPerspective(
        picture, np.array(warp, float), size, None, cv2.INTER_LANCZOS4, cv2.BORDER_REFLECT
    )


def shift(picture, x, y):
    return warp_picture(picture, [[1, 0, x], [0, 1, y], [0, 0, 1]])


def saved(frames, folder, suffix="png"):
    paths = [folder / f"frame_{number}.{suffix}" for number in range(1, len(frames) + 1)]
    for frame, path in zip(frames, paths, strict=True):
        (frame if isinstance(frame, labedit.Photo) else labedit.Photo(frame)).save(path)
    return paths


def errors(one, other):
    return np.abs(np.asarray(one, float) - other)
