"""The crop tool: what it shows, and the edits that its frame, its level and its corners make."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypedDict

import numpy as np

from labedit.editing.edits import Edit, remove_value, set_value
from labedit.editing.painting import round_places
from labedit.engine.crop import Crop
from labedit.engine.geometry import Size

# The picture that the tool is used on: straightened but whole, to set the area; or as it was, to set the corners.
Mode = Literal["area", "corners"]
Resolve = Callable[[Crop], Crop]  # gives a crop a number for an angle that is "auto"

_ASPECTS = ((1, 1), (5, 4), (4, 3), (7, 5), (3, 2), (16, 9))
_WHOLE = [0, 0, 1, 1]


class Framing(TypedDict):
    """A crop as its tool shows it."""

    mode: Mode
    frame: list[float]  # left, top, right and bottom of what is kept, in the straightened picture
    aspect: str | None
    ratio: float | None
    aspects: list[str]  # to choose from, the photo's own first
    angle: float
    reason: str  # for the angle, if it was measured
    corners: Sequence[Sequence[float]] | None


def shown_crop(crop: Crop | None, mode: Mode | None) -> Crop | None:
    """Return the crop of the picture that is on show."""
    if not (crop and mode):
        return crop
    return crop.with_values(area=None, aspect=None) if mode == "area" else None


class Cropper:
    """Describes a crop of a photo of some size, and gives the edits that change it."""

    def __init__(self, crop: Crop | None, size: Size, resolve: Resolve = lambda crop: crop) -> None:
        self._crop, self._size, self._resolve = resolve(crop or Crop()), size, resolve
        self._angle = float(self._crop.angle)
        self._straightened = self._crop.with_values(area=None, aspect=None).geometry(size)

    def describe(self, mode: Mode) -> Framing:
        crop, (width, height) = self._crop, self._size
        common = math.gcd(width, height)
        own = max(width, height) // common, min(width, height) // common
        is_upright = (
            crop.aspect < 1 if crop.aspect else self._straightened.size[0] < self._straightened.size[1]
        )
        aspects = ["{}:{}".format(*(each[::-1] if is_upright else each)) for each in (own, *_ASPECTS)]
        return Framing(
            mode=mode,
            frame=self._frame(),
            aspect=str(crop.table()["aspect"]) if crop.aspect else None,
            ratio=crop.aspect,
            aspects=[*dict.fromkeys(aspects)],
            angle=self._angle,
            reason=crop.reason,
            corners=crop.corners,
        )

    def area(self, area: Sequence[float]) -> list[Edit]:
        rounded = round_places(np.clip(area, 0, 1), self._size)
        return _set(area=None if rounded == _WHOLE else rounded)

    def aspect(self, aspect: str | None) -> list[Edit]:
        """Set the frame's shape. Without one, the frame stays where it is."""
        return _set(aspect=aspect) + ([] if aspect else self.area(self._frame()))

    def swap_sides(self) -> list[Edit]:
        """Make a wide frame upright, or an upright one wide, about its middle."""
        size, (start, end) = np.array(self._straightened.size), np.reshape(self._frame(), (2, 2))
        half = ((end - start) * size)[::-1] / size / 2
        if (end - start).max() > 0.999:  # it was as large as it could be, so it stays so
            half *= np.max(1 / half)
        half /= max(2 * half.max(), 1)
        middle = np.clip((start + end) / 2, half, 1 - half)
        return self.area([*(middle - half), *(middle + half)]) + _set(aspect=self._swapped_aspect())

    def auto_level(self) -> list[Edit]:
        """Level the picture by what is found in it. If it has been turned by quarters, that takes a number."""
        if not (quarters := round(self._angle / 90)):
            return _set(angle="auto")
        return self.angle(90 * quarters + float(self._resolve(Crop(angle="auto")).angle))

    def angle(self, angle: float) -> list[Edit]:
        degrees = round((angle + 180) % 360 - 180, 2)
        return _set(angle=int(degrees) or None if degrees % 1 == 0 else degrees)

    def level(self, line: Sequence[Sequence[float]]) -> list[Edit]:
        """Turn the picture so that a line between two places is level, or upright if that is nearer."""
        start, end = self._straightened.from_original(line) * self._straightened.size
        slope = math.degrees(math.atan2(*(end - start)[::-1]))
        return self.angle(self._angle - ((slope + 45) % 90 - 45))

    def turn(self) -> list[Edit]:
        """Turn the picture clockwise by a quarter, with its frame."""
        left, top, right, bottom = self._crop.area or _WHOLE
        area = self.area([1 - bottom, left, 1 - top, right])
        return self.angle(self._angle + 90) + area + _set(aspect=self._swapped_aspect())

    def corners(self, corners: Sequence[Sequence[float]]) -> list[Edit]:
        """Set the places that become a rectangle. Any straightening goes, since they make the picture level."""
        places = round_places(np.clip(corners, 0, 1), self._size)
        return _set(corners=places) + self.angle(90 * round(self._angle / 90))

    def reset(self) -> list[Edit]:
        return [remove_value(["crop"])]

    def _frame(self) -> list[float]:
        corners = self._crop.geometry(self._size).to_original([[0, 0], [1, 1]])
        return self._straightened.from_original(corners).clip(0, 1).ravel().tolist()

    def _swapped_aspect(self) -> str | float | None:
        written = self._crop.table().get("aspect")
        if isinstance(written, str) and ":" in written:
            return ":".join(written.split(":")[::-1])
        return round(1 / self._crop.aspect, 4) if written else None


def _set(**values: Any) -> list[Edit]:
    """Return the edits that set keys of [crop], and remove those that are None."""
    return [
        remove_value(["crop", key]) if value is None else set_value(["crop", key], value)
        for key, value in values.items()
    ]
