"""Where a cropped picture lies in its original."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Array

Size = tuple[int, int]  # width and height

CORNERS = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])  # as places, clockwise from the top left
_WHOLE_PIXEL = 1e-6


@dataclass(frozen=True, eq=False)
class Geometry:
    """A cropped picture's size, and the mapping between its places and the original's."""

    original_size: Size
    size: Size
    matrix: Array  # a homography, from a place in the cropped picture to one in the original

    def to_original(self, places: ArrayLike) -> Array:
        """Map places, shaped (..., 2), from the cropped picture to the original."""
        return project(self.matrix, places)

    def from_original(self, places: ArrayLike) -> Array:
        """Map places from the original. Those that are cropped away lie outside 0 to 1."""
        return project(np.linalg.inv(self.matrix), places)

    def resized(self, size: Size) -> "Geometry":
        return replace(self, size=size)

    @property
    def pixel_matrix(self) -> Array:
        """The homography between positions in pixels, counted from the pictures' top left corners."""
        return np.diag([*self.original_size, 1]) @ self.matrix / [*self.size, 1]

    @property
    def quarter_turns(self) -> int | None:
        """How often the pixels of `window` are turned clockwise, if they are only copied; None if resampled."""
        matrix = self.pixel_matrix / self.matrix[2, 2]
        if (
            np.abs(matrix - matrix.round()).max() * max(self.size) > _WHOLE_PIXEL
            or matrix[2, :2].round().any()
        ):
            return None
        turns = ([1, 0, 0, 1], [0, 1, -1, 0], [-1, 0, 0, -1], [0, -1, 1, 0])
        return next(
            (n for n, turn in enumerate(turns) if matrix[:2, :2].round().ravel().tolist() == turn), None
        )

    @property
    def window(self) -> tuple[range, range]:
        """The original's rows and columns that hold all of the cropped picture."""
        return self.window_of(range(self.size[1]), range(self.size[0]))

    def window_of(self, rows: range, columns: range) -> tuple[range, range]:
        """Return the original's rows and columns that hold a rectangle of the cropped picture."""
        corners = CORNERS * (len(columns), len(rows)) + (columns.start, rows.start)
        x, y = project(self.pixel_matrix, corners).T

        def span(positions: Array, size: int) -> range:
            start = min(max(math.floor(positions.min() + _WHOLE_PIXEL), 0), size - 1)
            return range(start, min(max(math.ceil(positions.max() - _WHOLE_PIXEL), start + 1), size))

        return span(y, self.original_size[1]), span(x, self.original_size[0])

    def places_of(self, rows: range, columns: range) -> Array:
        """Return the places in the cropped picture of the original's pixels, shaped (rows, columns, 2)."""
        return self.from_original((np.stack(np.meshgrid(columns, rows), -1) + 0.5) / self.original_size)

    def contains(self, rows: range, columns: range) -> bool:
        """Return whether all of a rectangle of the original lies in the cropped picture."""
        corners = CORNERS * (len(columns) - 1, len(rows) - 1) + (columns.start, rows.start) + 0.5
        return bool(np.abs(self.from_original(corners / self.original_size) - 0.5).max() <= 0.5)

    def keeps(self, rows: range, columns: range) -> Array:
        """Return which of the original's pixels lie in the cropped picture: at least the nearest one."""
        away = np.abs(self.places_of(rows, columns) - 0.5)
        away = np.maximum(away[..., 0], away[..., 1])
        return away <= max(0.5, away.min())


def project(matrix: Array, points: ArrayLike) -> Array:
    """Apply a homography to points shaped (..., 2). Those beyond its horizon go far away."""
    mapped = np.asarray(points, float) @ matrix[:, :2].T + matrix[:, 2]
    return mapped[..., :2] / np.maximum(mapped[..., 2:], 1e-9)
