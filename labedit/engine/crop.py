"""The [crop] table of a recipe, and the geometry that it stands for."""

import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from labedit.color.cie import Array
from labedit.engine.cache import PhotoCache
from labedit.engine.geometry import CORNERS, Geometry, Size
from labedit.errors import RecipeError, error_context
from labedit.params.declaration import Declared, Param
from labedit.params.kinds import Number, OrWord, Position, Region, Several, read_number

_MAX_ASPECT = 100
# Corners do not tell how far off the camera was, so a usual lens is assumed: 30 mm on full frame.
_FOCAL_LENGTH = 0.7  # of the diagonal
_MAX_ENLARGEMENT = 2  # of the original's number of pixels
_LEAST_BEND = 0.02  # the sine of a corner's angle


class Aspect(Param[str | float, float]):
    """A width over a height."""

    expects = f'a width to a height, like "3:2" or 1.5, from 1:{_MAX_ASPECT} to {_MAX_ASPECT}:1'
    schema = {"type": ["string", "number"]}

    def parse(self, value: Any) -> float:
        parts = re.split("[:x/\N{MULTIPLICATION SIGN}]", value.lower()) if isinstance(value, str) else [value]
        width, height, *rest = (read_number(each) or 0 for each in (*parts, 1))
        if len(rest) > 1 or height <= 0 or not 1 / _MAX_ASPECT <= width / height <= _MAX_ASPECT:
            raise self.wrong(value)
        return width / height


class Corners(Several[tuple[float, ...]]):
    """Four places, clockwise from the top left."""

    def __init__(self, help: str) -> None:
        super().__init__(help, None, of=Position(""), least=4, most=4)
        self.expects = "four places [x, y], clockwise from the top left, each from 0 to 1"

    def parse(self, value: Any) -> tuple[tuple[float, ...], ...]:
        corners = super().parse(value)
        sides = np.roll(corners, -1, axis=0) - corners
        x, y = (sides / np.maximum(np.hypot(*sides.T), 1e-9)[:, None]).T
        bends = x * np.roll(y, -1) - y * np.roll(x, -1)
        if bends.min() < _LEAST_BEND:
            fault = "run anticlockwise" if bends.max() < 0 else "cross, bend inwards or lie in a line"
            raise RecipeError(
                f"{fault}; give the top left, top right, bottom right and bottom left, in order"
            )
        return corners


class Crop(Declared):
    """Correct perspective, straighten and crop, in that order, after all the steps.

    Masks and samples keep their places in the original. Without `angle` or `corners`, pixels are copied exactly.

        [crop]
        angle = 1.5
        area = [0.1, 0.25, 0.7, 0.75]
        aspect = "3:2"
    """

    reason: ClassVar[str] = ""  # of a crop whose angle was measured

    area: Region = Region("Left, top, right and bottom, of the straightened picture", None)
    angle: OrWord[float] = OrWord(
        "auto", Number("Degrees to turn it clockwise; no empty corners are left", 0, low=-360, high=360)
    )
    aspect: Aspect = Aspect("Keep the largest frame of this shape, in the middle of the area", None)
    corners: Corners = Corners("The corners of something that should be a rectangle; it fills the picture")

    def check(self) -> None:
        left, top, right, bottom = self.area or (0, 0, 1, 1)
        if left >= right or top >= bottom:
            raise RecipeError("area: is empty; give [left, top, right, bottom], not a width and height")
        if self.corners and self.angle == "auto":
            raise RecipeError(
                'angle: "auto" has nothing to do, since corners make the picture level; remove it'
            )

    def resolve(self, cache: PhotoCache) -> "Crop":
        """Return this crop with a number for its angle, and with a `reason` if that was measured."""
        if self.angle != "auto":
            return self
        from labedit.engine.tilt import find_tilt

        angle, reason = cache.values.get("tilt", lambda: find_tilt(cache))
        resolved = self.with_values(angle=angle)
        object.__setattr__(resolved, "reason", reason)
        return resolved

    def geometry(self, size: Size) -> Geometry:
        """Return the geometry for an original of this size. The angle must be a number."""
        to_original, upright = _rectified(self.corners, size) if self.corners else (np.eye(3), size)
        turn, (width, height) = _straightened(float(self.angle), upright)
        left, top, right, bottom = np.multiply(self.area or (0, 0, 1, 1), (width, height) * 2).round()
        left, top = min(left, width - 1), min(top, height - 1)
        across, down = max(right - left, 1), max(bottom - top, 1)
        if self.aspect:
            shaped = min(across, round(down * self.aspect)), min(down, round(across / self.aspect))
            left, top = left + (across - shaped[0]) // 2, top + (down - shaped[1]) // 2
            across, down = max(shaped[0], 1), max(shaped[1], 1)
        frame = np.array([[across, 0, left], [0, down, top], [0, 0, 1]]) / [[width], [height], [1]]
        return Geometry(size, (int(across), int(down)), to_original @ turn @ frame)


def read_crop(crop: Any) -> Crop | None:
    """Return a recipe's crop, given as a table or a Crop."""
    if crop is None or isinstance(crop, Crop):
        return crop
    with error_context("crop"):
        if not isinstance(crop, Mapping):
            raise RecipeError("must be one table; write [crop] on a line of its own, and its keys below it")
        return Crop(**crop)


def _rectified(corners: Any, size: Size) -> tuple[Array, Size]:
    """Return the homography from a rectangle's places to these corners, and the size at which it loses no detail."""
    from skimage.transform import estimate_transform

    matrix = estimate_transform("projective", CORNERS, np.array(corners)).params
    matrix = matrix / matrix[2, 2]
    (width, height), focal_length = size, _FOCAL_LENGTH * math.hypot(*size)
    # In the camera's coordinates, the first two columns are the rectangle's sides.
    sides = np.array([[width, 0, -width / 2], [0, height, -height / 2], [0, 0, focal_length]]) @ matrix[:, :2]
    true_size = np.linalg.norm(sides, axis=0)
    top, right, bottom, left = np.hypot(*((np.roll(corners, -1, axis=0) - corners) * size).T)
    scale = min(max(top, bottom) / true_size[0], max(left, right) / true_size[1])
    scale = min(scale, math.sqrt(_MAX_ENLARGEMENT * width * height / true_size.prod()))
    return matrix, (max(round(true_size[0] * scale), 1), max(round(true_size[1] * scale), 1))


def _straightened(degrees: float, size: Size) -> tuple[Array, Size]:
    """Return the mapping from the places of a turned picture, and its size: the largest of the same shape that fits."""
    quarters = round(degrees / 90)
    rest = math.radians(abs(degrees - 90 * quarters))
    scale = 1 / (math.cos(rest) + math.sin(rest) * max(size) / min(size))
    width, height = (max(math.floor(side * scale), 1) for side in (size[::-1] if quarters % 2 else size))
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    linear = np.array([[cos, sin], [-sin, cos]]) * (width, height) / np.array(size)[:, None]
    return np.block([[linear, 0.5 - linear.sum(axis=1, keepdims=True) / 2], [0, 0, 1]]), (width, height)
