"""Make sample_images/burst: drawn passers-by in front of a real photo, shot by hand in drifting light.

    python sample_images/make_burst.py

The benchmarks and tests make their crowds with `burst` too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

_FINE = 3  # people are drawn this much larger, then reduced, for soft edges
_SKINS = [(236, 196, 168), (205, 155, 120), (150, 102, 70), (96, 62, 44)]


@dataclass(frozen=True)
class Person:
    x: float  # of the feet
    y: float
    colours: np.ndarray  # the paint of the whole sprite
    shape: np.ndarray  # its opacity


def person(rng: np.random.Generator, width: int, height: int, ground: float) -> Person:
    """Someone at a random place, taller the nearer they are. Half of them wear much the same dark coat."""
    size = 1 / rng.uniform(
        1 / 0.5, 1 / 0.2
    )  # more far people than near, so that the ground is covered evenly
    y = 1 + ground * (4.5 * size - 1.7)
    tall = max(round(height * ground / 0.6 * size * rng.uniform(0.9, 1.1)), 8)
    unit = tall * _FINE
    paint = np.zeros((unit, unit // 2, 4), np.uint8)

    def at(across: float, down: float) -> tuple[int, int]:
        return round((0.25 + across) * unit), round(down * unit)

    def limb(start: tuple[float, float], end: tuple[float, float], thickness: float, colour) -> None:
        cv2.line(paint, at(*start), at(*end), (*map(float, colour), 255), max(round(thickness * unit), 1))

    def cloth(dark_share: float) -> np.ndarray:
        return (
            rng.uniform(18, 40) + rng.uniform(0, 14, 3)
            if rng.random() < dark_share
            else rng.uniform(30, 235, 3)
        )

    coat, trousers, skin = cloth(0.5), cloth(0.75), _SKINS[rng.integers(len(_SKINS))]
    stride, swing = rng.uniform(0.045, 0.15), rng.uniform(0.12, 0.19)
    for side in (-1, 1):
        limb((side * 0.045, 0.55), (side * stride, 0.95), 0.09, trousers)
        limb((side * swing, 0.5), (side * swing, 0.54), 0.05, skin)
        limb((side * 0.1, 0.22), (side * swing, 0.48), 0.07, coat * 0.85)
        limb((side * 0.035, 0.24), (side * 0.03, rng.uniform(0.48, 0.56)), 0.17, coat)
    limb((0, 0.062), (0, 0.07), 0.12, np.array([60, 42, 30]) * rng.uniform(0.3, 2.2))
    limb((0.008, 0.085), (0.008, 0.115), 0.09, skin)
    sprite = cv2.resize(paint.astype(np.float32), (tall // 2, tall), interpolation=cv2.INTER_AREA)
    folds = cv2.resize(rng.normal(1, 0.1, (12, 9)).astype(np.float32), (tall // 2, tall))
    return Person(rng.uniform(0, width), y * height, sprite[..., :3] * folds[..., None], sprite[..., 3] / 255)


def _window(one: Person, height: int, width: int) -> tuple[tuple[slice, slice], tuple[slice, slice]]:
    """Where the sprite lies in the picture, and the part of it that does."""
    tall, wide = one.shape.shape
    top, left = round(one.y) - tall, round(one.x) - wide // 2
    (y0, y1), (x0, x1) = np.clip([top, top + tall], 0, height), np.clip([left, left + wide], 0, width)
    return np.s_[y0:y1, x0:x1], np.s_[y0 - top : y1 - top, x0 - left : x1 - left]


def _crowded(
    scene: np.ndarray, standing: list[Person], cover: float, ground: float, rng: np.random.Generator
) -> np.ndarray:
    height, width = scene.shape[:2]
    people, hidden = [], np.zeros((height, width), bool)
    while standing or hidden[round((1 - ground) * height) :].mean() < cover:
        people.append(standing.pop() if standing else person(rng, width, height, ground))
        there, part = _window(people[-1], height, width)
        hidden[there] |= people[-1].shape[part] > 0.5
    shade = np.ones((height, width), np.float32)
    for one in people:
        tall = len(one.shape)
        cv2.ellipse(
            shade, (round(one.x) + tall // 12, round(one.y)), (tall // 5, tall // 24), 0, 0, 360, 0.7, -1
        )
    frame = scene * cv2.blur(shade, (height // 60 | 1,) * 2)[..., None]
    for one in sorted(people, key=lambda one: one.y):
        there, part = _window(one, height, width)
        frame[there] = frame[there] * (1 - one.shape[part][..., None]) + one.colours[part]
    return frame


def shake(rng: np.random.Generator, width: int, height: int) -> np.ndarray:
    """A hand's movement: a shift of about 1%, a slight turn and a little perspective."""
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), rng.normal(0, 0.5), 1)
    moved = (
        corners @ turn[:, :2].T
        + turn[:, 2]
        + width * (rng.normal(0, 0.008, 2) + rng.normal(0, 0.001, (4, 2)))
    )
    return cv2.getPerspectiveTransform(corners, moved.astype(np.float32))


def burst(
    scene: np.ndarray,
    seed: int,
    *,
    count: int = 15,
    cover: float = 0.4,
    ground: float = 0.6,
    standers: int = 4,
    shaken: bool = False,
) -> Iterator[np.ndarray]:
    """Frames of an 8-bit scene in which people hide `cover` of the ground, and `standers` stay for most of them.

    `ground` is the lower share of the height. The middle frame has the scene's own view.
    A seed gives the same crowd, shaken or not.
    """
    rng, hand = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    height, width = scene.shape[:2]
    stays = []
    for _ in range(standers):
        length = round(count * rng.uniform(0.55, 0.75))
        start = rng.integers(count - length + 1)
        stays.append(
            (person(rng, width, height, ground), range(start, start + length), rng.choice([0, height / 500]))
        )
    light = np.cumsum(rng.normal(0, 0.08, (count, 1)) + rng.normal(0, 0.015, (count, 3)), axis=0)  # in stops
    for number in range(count):
        standing = [
            replace(one, x=one.x + rng.normal(0, sway)) for one, when, sway in stays if number in when
        ]
        frame = _crowded(scene.astype(np.float32), standing, cover, ground, rng)
        if shaken and number != count // 2:
            frame = cv2.warpPerspective(
                frame, shake(hand, width, height), (width, height), None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT
            )
        frame *= 2 ** ((light[number] - light[count // 2]) / 2.2).astype(np.float32)
        yield (
            (frame + 1.5 * rng.standard_normal(frame.shape, np.float32)).clip(0, 255).round().astype(np.uint8)
        )


def main() -> None:
    import labedit

    here = Path(__file__).parent
    scene = labedit.Recipe().apply(here / "rocket.jpg", profile="srgb").pixels
    for number, frame in enumerate(burst(scene, seed=1, cover=0.33, ground=0.45, standers=5, shaken=True), 1):
        labedit.Photo(frame).save(here / "burst" / f"frame_{number:02}.jpg", quality=88, force=True)


if __name__ == "__main__":
    main()
