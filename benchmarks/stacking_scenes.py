"""Synthetic bursts whose empty scene is known. Scenes and frames are 8-bit sRGB arrays."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np

from sample_images.make_burst import person

_NOISE = 2  # levels


class Sprite(NamedTuple):
    colors: np.ndarray  # multiplied by the opacity
    opacity: np.ndarray  # from 0 to 1

    def resize(self, height: float) -> "Sprite":
        rows = max(round(height), 8)
        size = max(round(rows * self.opacity.shape[1] / len(self.opacity)), 3), rows
        return Sprite(*(cv2.resize(each, size, interpolation=cv2.INTER_AREA) for each in self))

    def mirror(self) -> "Sprite":
        return Sprite(*(np.ascontiguousarray(each[:, ::-1]) for each in self))


class Figure(NamedTuple):
    sprite: Sprite
    x: float  # of the feet
    y: float

    def overlaps(self, other: "Figure") -> bool:
        (height, width), (other_height, other_width) = self.sprite.opacity.shape, other.sprite.opacity.shape
        return abs(self.x - other.x) < (width + other_width) / 2 and -other_height < self.y - other.y < height


def render(scene: np.ndarray, figures: Sequence[Figure], rng: np.random.Generator) -> np.ndarray:
    """Paste the figures on the scene, the nearest last, and add a sensor's noise."""
    frame = scene.astype(np.float32)
    for sprite, x, y in sorted(figures, key=lambda each: each.y):
        height, width = sprite.opacity.shape
        top, left = round(y) - height, round(x) - width // 2
        y0, y1 = np.clip([top, top + height], 0, frame.shape[0])
        x0, x1 = np.clip([left, left + width], 0, frame.shape[1])
        part = np.s_[y0 - top : y1 - top, x0 - left : x1 - left]
        if y0 < y1 and x0 < x1:
            frame[y0:y1, x0:x1] *= 1 - sprite.opacity[part][..., None]
            frame[y0:y1, x0:x1] += sprite.colors[part]
    frame += _NOISE * rng.standard_normal(frame.shape, np.float32)
    return frame.clip(0, 255).round().astype(np.uint8)


def cut_out_pedestrians(folder: Path) -> list[Sprite]:
    """Cut each whole, single person out of the `NN_input.jpg` photos by their `NN_truth.png` outlines."""
    sprites = []
    for path in sorted(folder.glob("*_input.jpg")):
        photo = cv2.imread(str(path))[..., ::-1].astype(np.float32)
        outline = cv2.imread(str(path).replace("input.jpg", "truth.png"), cv2.IMREAD_GRAYSCALE) == 255
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(outline.view(np.uint8))
        for label, (left, top, width, height, _) in enumerate(boxes[1:], 1):
            if height > 150 and height > 1.7 * width:
                box = np.s_[max(top - 2, 0) : top + height + 2, max(left - 2, 0) : left + width + 2]
                opacity = cv2.GaussianBlur((labels[box] == label).astype(np.float32), (0, 0), 0.7)
                sprites.append(Sprite(photo[box] * opacity[..., None], opacity))
    return sprites


def standing_pedestrians(
    scene: np.ndarray,
    sprites: Sequence[Sprite],
    seed: int,
    *,
    count: int = 9,
    passers: int = 4,
    blocking: bool = True,
) -> list[np.ndarray]:
    """Return frames in which five people stand perfectly still in all but one or two frames, while others pass.

    Without `blocking`, nobody passes a spot in the frames that its owner has left.
    """
    rng, (height, width) = np.random.default_rng(seed), scene.shape[:2]

    def figure(x: float) -> Figure:
        nearness, sprite = rng.random(), sprites[rng.integers(len(sprites))]
        sprite = sprite.resize(height * (0.2 + 0.25 * nearness))
        return Figure(sprite.mirror() if rng.random() < 0.5 else sprite, x, height * (0.6 + 0.38 * nearness))

    standers = [
        (figure(width * (index + rng.uniform(0.2, 0.8)) / 5), rng.permutation(count)[: rng.integers(1, 3)])
        for index in range(5)
    ]

    def passer(number: int) -> Figure:
        vacated = [each for each, absences in standers if number in absences and not blocking]
        while True:
            found = figure(rng.uniform(0, width))
            if not any(found.overlaps(each) for each in vacated):
                return found

    return [
        render(
            scene,
            [each for each, absences in standers if number not in absences]
            + [passer(number) for _ in range(passers)],
            rng,
        )
        for number in range(count)
    ]


def with_passers(
    frames: Sequence[np.ndarray], sprites: Sequence[Sprite], seed: int, people: int = 8
) -> list[np.ndarray]:
    """Add different people to each frame, in front of whatever it holds."""
    rng = np.random.default_rng(seed)
    return [render(frame, [_figure(rng, frame, sprites) for _ in range(people)], rng) for frame in frames]


def walking_crowd(
    scene: np.ndarray, seed: int, *, count: int = 12, people: int = 40, sprites: Sequence[Sprite] = ()
) -> list[np.ndarray]:
    """Return frames of a crowd who walk at their own pace; a quarter dawdle. Without `sprites` they are drawn."""
    rng, width = np.random.default_rng(seed), scene.shape[1]
    walkers = []
    for _ in range(people):
        figure = _figure(rng, scene, sprites)
        pace = rng.uniform(0.04, 0.1) if rng.random() < 0.25 else rng.uniform(0.2, 1)  # heights a frame
        walkers.append((figure, pace * len(figure.sprite.opacity) * rng.choice([-1, 1])))
    return [
        render(scene, [each._replace(x=(each.x + number * step) % width) for each, step in walkers], rng)
        for number in range(count)
    ]


def waiting_pedestrians(
    scene: np.ndarray, seed: int, *, count: int = 300, people: int = 6, sprites: Sequence[Sprite] = ()
) -> Iterator[np.ndarray]:
    """Yield a clip's frames. Three people sway on the spot but for one fiftieth of it, while others walk past."""
    rng, width = np.random.default_rng(seed), scene.shape[1]
    walkers = [(_figure(rng, scene, sprites), rng.uniform(2, 4) * rng.choice([-1, 1])) for _ in range(people)]
    waiting = [
        (_figure(rng, scene, sprites)._replace(x=width * (index + 1) / 4), rng.uniform(0, 0.98) * count)
        for index in range(3)
    ]
    for number in range(count):
        figures = [each._replace(x=(each.x + number * step) % width) for each, step in walkers]
        for each, leaves in waiting:
            if not leaves <= number < leaves + count / 50:
                figures.append(each._replace(x=each.x + width / 200 * np.sin(number / 17 + leaves)))
        yield render(scene, figures, rng)


def write_clip(path: Path, frames: Iterable[np.ndarray]) -> Path:
    """Encode frames as H.264, at 30 a second."""
    with av.open(path, "w") as container:
        stream = container.add_stream("libx264", 30, {"crf": "16", "preset": "superfast", "g": "30"})
        for number, frame in enumerate(frames):
            if not number:
                stream.height, stream.width = frame.shape[:2]
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        container.mux(stream.encode())
    return path


def _figure(rng: np.random.Generator, scene: np.ndarray, sprites: Sequence[Sprite]) -> Figure:
    """Return someone at a random position on the ground: one of the sprites, or drawn if there are none."""
    drawn = person(rng, scene.shape[1], scene.shape[0], 0.6)
    sprite = Sprite(drawn.colours, drawn.shape)
    if sprites:
        sprite = sprites[rng.integers(len(sprites))].resize(len(drawn.shape))
    return Figure(sprite, drawn.x, drawn.y)
