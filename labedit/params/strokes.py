"""The parameters that are drawn with a pointer: brush strokes, and a polygon's corners."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.errors import RecipeError, error_context
from labedit.params.declaration import REQUIRED, Declared, Param
from labedit.params.kinds import Distance, Flag, Listed, Number, Several, Share, Table

MAX_POINTS = 50_000  # in all the strokes of one mask
MAX_CORNERS = 5_000
MIN_COORDINATE, MAX_COORDINATE = -1, 2  # a stroke or a polygon may run off the picture

_COORDINATE = Number(low=MIN_COORDINATE, high=MAX_COORDINATE, percent=True)


class _Drawn(Param[Listed, Array]):
    """A list of points, held as an array with a row for each."""

    def __init__(self, help: str, most_numbers: int, point_expects: str, least: int, most: int) -> None:
        super().__init__(help)
        self._point = Several("", of=_COORDINATE, least=2, most=most_numbers)
        self._point.expects = point_expects
        self.schema = Several("", of=self._point, least=least, most=most).schema

    def _rows(self, points: list[Any]) -> Array:
        """Return the points as rows of x, y and pressure, which is 1 unless it is given."""
        with suppress(ValueError, TypeError):  # the usual case, many times quicker
            rows = np.array([[*point, 1][:3] for point in points])
            is_plain = all(
                len(point) <= self._point.most and bool not in map(type, point) for point in points
            )
            if is_plain and rows.dtype.kind in "if" and rows.shape[1:] == (3,) and _are_in_range(rows).all():
                return rows.astype(float)
        return np.array([self._row(number, point) for number, point in enumerate(points, 1)], float)

    def _row(self, number: int, point: Any) -> list[float]:
        with error_context(f"point {number}"):
            with suppress(RecipeError):
                if _are_in_range(np.array(row := [*self._point.parse(point), 1][:3])).all():
                    return row
            raise self._point.wrong(point)


def _are_in_range(rows: Array) -> Array:
    return (rows >= [MIN_COORDINATE, MIN_COORDINATE, 0]) & (rows <= [MAX_COORDINATE, MAX_COORDINATE, 1])


class Track(_Drawn):
    """The points that a brush passes through. One may stand bare."""

    expects = "one or more points like [[0.2, 0.5], [0.8, 0.5]]"

    def __init__(self, help: str) -> None:
        point = "[x, y] from 0 to 1 of the width and height, or [x, y, pressure from 0 to 1]"
        super().__init__(help, 3, point, least=1, most=MAX_POINTS)

    def parse(self, value: Any) -> Array:
        if not isinstance(value, list) or not value:
            raise self.wrong(value)
        return self._rows(value if isinstance(value[0], list) else [value])


class Corners(_Drawn):
    """The corners of a polygon."""

    expects = f"3 to {MAX_CORNERS} corners like [[0.1, 0.1], [0.9, 0.2], [0.5, 0.8]]"

    def __init__(self, help: str) -> None:
        super().__init__(
            help, 2, "[x, y], each from 0 to 1 of the width and height", least=3, most=MAX_CORNERS
        )

    def adopt(self, value: Any) -> Any:
        if _count(value) > MAX_CORNERS:
            raise RecipeError(f"has {len(value)} corners, and the limit is {MAX_CORNERS}; thin them")
        return super().adopt(value)

    def parse(self, value: Any) -> Array:
        if not isinstance(value, list) or len(value) < 3:
            raise self.wrong(value)
        corners = self._rows(value)[:, :2]
        if np.linalg.matrix_rank(corners - corners[0], tol=1e-9) < 2:
            raise RecipeError("is empty, since its corners lie on one line; move one")
        return corners


class Stroke(Declared):
    """a stroke like { points = [[0.2, 0.5], [0.8, 0.5]], radius = 20 }"""

    points: Track = Track("Where the brush's centre goes. A pen's pressure scales the radius")
    radius: Distance = Distance("The brush's outer edge", "1%")
    hardness: Share = Share("The share of the radius that is solid", 0.5)
    flow: Share = Share("How much one stroke paints; further ones build up", 1)
    erase: Flag = Flag("Take from the mask instead", False)

    def check(self) -> None:
        if not self.radius or (not self.radius.relative and self.radius.amount < 0.5):
            hint = 'give pixels, or a share of the longer side such as "2%"'
            raise RecipeError(f"radius: is {self.radius.amount:g}, which paints nothing; {hint}")


class StrokeList(Several[Stroke]):
    """Brush strokes, in the order that they are painted."""

    def __init__(self, help: str, default: Any = REQUIRED) -> None:
        super().__init__(help, default, of=Table(Stroke), least=0, most=MAX_POINTS)
        self.expects = (
            f"a list of strokes with up to {MAX_POINTS} points in all, "
            "like [{ points = [[0.2, 0.5], [0.8, 0.5]], radius = 20 }]"
        )

    def adopt(self, value: Any) -> Any:
        if isinstance(value, Mapping | Stroke):
            value = [value]
        if not isinstance(value, list | tuple):
            return value
        tables = (each.table() if isinstance(each, Stroke) else each for each in value)
        count = sum(_count(each.get("points")) if isinstance(each, Mapping) else 1 for each in tables)
        if count > MAX_POINTS:  # before any is read
            hint = "thin them, or paint a grey picture and give it as file"
            raise RecipeError(f"has {count} points, and the limit for a mask is {MAX_POINTS}; {hint}")
        strokes = []
        for number, each in enumerate(value, 1):
            with error_context(f"stroke {number}"):
                strokes.append(self.item.adopt(each))
        return strokes


def _count(points: Any) -> int:
    is_list = isinstance(points, list | tuple) or np.ndim(points) > 0
    return len(points) if is_list else 1
