"""Drawing the model-labelled outlines that the head is fitted to, from the prompts in the `prompts` folder.

A prompts file names a photo of LABEDIT_TEST_DATA in brackets, and then has a line for each change to an outline:

    [snapshots/beach]
    people + box 20,10,45,90 on 30,50 off 40,80

A line is a class; `+` to add, `-` to remove or `?` to leave out of the fit; and a shape. Coordinates are percentages
of the width and height. A class with no lines is absent from the photo. The shapes are:

    box L,T,R,B [on X,Y ...] [off X,Y ...]     what SAM finds in a box
    on X,Y ... [off X,Y ...]                   what SAM finds from points
    color L,T,R,B on X,Y ... off X,Y ...       the pixels of a rectangle that are nearer in colour to an `on` point
    rect L,T,R,B    oval L,T,R,B    poly X,Y X,Y X,Y ...    all
    people                                     another class, as it stands so far
"""

import hashlib
import os
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from labedit.models import sam
from labedit.models.sam import Point, Role
from labedit.segmentation.classes import THINGS

PROMPTS = Path(__file__).with_name("prompts")
CACHE = Path(os.environ.get("LABEDIT_FITTING_CACHE", "out/fitting"))
OUTSIDE, UNKNOWN, INSIDE = 0, 128, 255
_VALUES = {"+": INSIDE, "-": OUTSIDE, "?": UNKNOWN}
_SIDE = 640


def read_prompts(path):
    """Return each photo's lines, as lists of words."""
    photos = {}
    for line in path.read_text().splitlines():
        if line.startswith("["):
            lines = photos[line.strip("[] ")] = []
        elif line.strip() and not line.startswith("#"):
            lines.append(line.split())
    return photos


class Example:
    """One photo, at 640 pixels, and its outlines."""

    def __init__(self, name, lines):
        self.name, self.lines = name, lines
        self.original = Image.open(Path(os.environ["LABEDIT_TEST_DATA"], f"{name}.jpg")).convert("RGB")
        self.size = tuple(round(side * _SIDE / max(self.original.size)) for side in self.original.size)
        self.pixels = np.asarray(self.original.resize(self.size, Image.Resampling.BICUBIC))

    def outlines(self):
        """Return a plane for each class, of INSIDE, OUTSIDE and UNKNOWN."""
        planes = {name: np.zeros(self.size[::-1], np.uint8) for name in THINGS}
        for name, operator, *shape in self.lines:
            area = planes[shape[0]] == INSIDE if shape[0] in planes else self._area(shape)
            if operator == "?" and shape != ["all"]:  # what has been drawn stays known
                area = area & (planes[name] != INSIDE)
            planes[name][area] = _VALUES[operator]
        for part in ("skin", "faces"):
            planes[part][planes["people"] == OUTSIDE] = OUTSIDE
        planes["skin"][(planes["people"] == UNKNOWN) & (planes["skin"] == OUTSIDE)] = UNKNOWN
        planes["faces"][(planes["people"] == UNKNOWN) & (planes["faces"] == OUTSIDE)] = UNKNOWN
        planes["sky"][planes["people"] == INSIDE] = OUTSIDE
        planes["foliage"][(planes["people"] == INSIDE) | (planes["sky"] == INSIDE)] = OUTSIDE
        return planes

    def _area(self, words):
        values = {}
        for word in words:
            if word.isalpha():
                numbers = values.setdefault(word, [])
            else:
                numbers += [float(number) / 100 for number in word.split(",")]
        places = {key: np.reshape(numbers, (-1, 2)) for key, numbers in values.items()}
        kind = words[0]
        if kind in ("box", "on"):
            return self._by_sam(places, " ".join(words))
        area = np.zeros(self.size[::-1], np.uint8)
        corners = np.rint(places[kind] * self.size).astype(np.int32)
        if kind == "all":
            area[:] = 1
        elif kind == "poly":
            cv2.fillPoly(area, [corners], 1)
        elif kind == "oval":
            cv2.ellipse(area, (corners.mean(axis=0).tolist(), np.ptp(corners, axis=0).tolist(), 0), 1, -1)
        elif kind in ("rect", "color"):
            cv2.rectangle(area, *corners.tolist(), 1, -1)
        else:
            raise ValueError(f"{self.name}: unknown shape {kind}")
        if kind == "color":
            area &= self._color_distance(places["on"]) < self._color_distance(places["off"])
        return area > 0

    def _color_distance(self, places):
        lab = cv2.cvtColor(self.pixels.astype(np.float32) / 255, cv2.COLOR_RGB2Lab) * [0.6, 1, 1]
        x, y = np.minimum(places * self.size, np.subtract(self.size, 1)).astype(int).T
        return np.min([((lab - color) ** 2).sum(axis=2) for color in cv2.blur(lab, (3, 3))[y, x]], axis=0)

    def _by_sam(self, places, prompt):
        path = CACHE / "masks" / f"{hashlib.sha1(f'{self.name} {prompt}'.encode()).hexdigest()}.png"
        if not path.exists():
            points = [Point(*each, Role.ON) for each in places.get("on", ())]
            points += [Point(*each, Role.OFF) for each in places.get("off", ())]
            if "box" in places:
                points += [
                    Point(*places["box"][0], Role.TOP_LEFT),
                    Point(*places["box"][1], Role.BOTTOM_RIGHT),
                ]
            masks, scores = sam.predict(self._embedding, points)
            best = 1 + scores[1:].argmax() if len(points) == 1 else 0
            path.parent.mkdir(parents=True, exist_ok=True)
            smooth = cv2.GaussianBlur(masks[best].clip(-6, 6), (0, 0), 0.8)  # where unsure, SAM is chequered
            Image.fromarray(cv2.resize(smooth, self.size) > 0).save(path)
        area = np.array(Image.open(path))
        if "box" in places:  # SAM sometimes adds things outside it
            (left, top), (right, bottom) = (
                (places["box"] + [[-0.02], [0.02]]).clip(0, 1) * self.size
            ).astype(int)
            area[:top] = area[bottom:] = area[:, :left] = area[:, right:] = False
        return area

    @cached_property
    def _embedding(self):
        path = CACHE / "embeddings" / f"{Path(self.name).name}.npz"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            embedding = sam.embed(np.asarray(self.original))
            np.savez(path, **{key: value.astype(np.float16) for key, value in embedding._asdict().items()})
        return sam.Embedding(**{key: value.astype(np.float32) for key, value in np.load(path).items()})
