"""A tile: a small rectangle of the picture as float32 planes, in whichever space is asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.conversion import convert_planes, lineage
from labedit.color.curves import wrap_hue
from labedit.color.profiles import channel_views, normalize_samples, split_channels
from labedit.color.spaces import SPACES
from labedit.kernel.arrays import evaluate, load_plane
from labedit.kernel.tracing import operation
from labedit.params.channels import Channels
from labedit.photo.photo import Photo

MaskInput = Literal["input", "output", "original"]  # the picture that a mask or a blur reads
MASK_INPUTS = get_args(MaskInput)
ANYWHERE: Any = object()  # the rows and columns of a traced tile, which nothing can count or index


def as_slice(indexes: range) -> slice:
    return slice(indexes.start, indexes.stop, indexes.step)


@dataclass(slots=True)
class Tile:
    """A rectangle of the picture at one stage. Planes are never changed in place, so tiles share them freely."""

    photo: Photo
    rows: range
    columns: range
    space: str | None = None  # the one it was last changed in; None while it is still the file's pixels
    known: dict[str, Planes] = field(default_factory=dict)
    history: tuple["Tile", ...] = ()  # the original, then the input of each step now under way

    @classmethod
    def original(cls, photo: Photo, rows: range = ANYWHERE, columns: range = ANYWHERE) -> "Tile":
        """Return the tile before any stage. Without rows and columns, it is traced."""
        tile = cls(photo, rows, columns)
        return tile.with_history((tile,))

    def planes(self, space: str = "lab") -> Planes:
        """Return its float32 planes in a space, converting on first use."""
        if space not in self.known:
            self.known[space] = self._converted_to(space)
        return self.known[space]

    def read(self, channels: Channels) -> Planes:
        planes = self.planes(channels.space)
        return [planes[index] for index in channels.indexes]

    def with_planes(self, space: str, planes: Planes) -> "Tile":
        return Tile(self.photo, self.rows, self.columns, space, {space: planes}, self.history)

    def with_channels(self, channels: Channels, values: Planes) -> "Tile":
        planes = list(self.planes(channels.space))
        for index, axis, plane in zip(channels.indexes, channels.axes, values, strict=True):
            planes[index] = wrap_hue(plane) if axis.role == "hue" else plane
        return self.with_planes(channels.space, planes)

    def with_history(self, history: tuple["Tile", ...]) -> "Tile":
        return Tile(self.photo, self.rows, self.columns, self.space, self.known, history)

    def begin_step(self) -> "Tile":
        """Return this tile, marked as the input of a new step."""
        return self.with_history((*self.history, self))

    entered = begin_step  # its earlier name

    def view(self, name: MaskInput) -> "Tile":
        """Return the current step's input, its output so far, or the original."""
        return self if name == "output" else self.history[0 if name == "original" else -1]

    @property
    def window(self) -> tuple[slice, slice | Array]:
        """Where it lies in the photo's arrays. On a full panorama, its columns may run round the ends."""
        columns, width = self.columns, self.photo.width
        is_inside = columns[0] >= 0 and columns[-1] < width
        return as_slice(self.rows), as_slice(columns) if is_inside else np.asarray(columns) % width

    @property
    def pixels(self) -> Array:
        return self.photo.pixels[self.window]

    @property
    def is_traced(self) -> bool:
        return self.rows is ANYWHERE

    def cut_from(self, plane: Array) -> Array:
        """Return its part of an array that has the picture's height and width."""
        return load_plane(plane) if self.is_traced else plane[self.window]

    @property
    def samples(self) -> Planes:
        """The file's own values."""
        if self.is_traced:
            return [*map(load_plane, channel_views(self.photo.pixels))]
        return split_channels(self.pixels)

    @property
    def alpha(self) -> Array:
        if self.photo.alpha is not None:
            return normalize_samples([self.cut_from(self.photo.alpha)], self.photo.alpha.dtype)[0]
        if self.is_traced:
            return operation("copy", 1)
        return np.ones((len(self.rows), len(self.columns)), np.float32)

    def _converted_to(self, space: str) -> Planes:
        profile, dtype = self.photo.profile, self.photo.pixels.dtype
        if self.space is None and space == "lab":
            return evaluate(profile.lab_from_samples, self.samples, 3, dtype)
        if self.space is None and space == "rgb" and profile.rgb is profile:
            return normalize_samples(self.samples, dtype)
        source = self.space if self.space and space in lineage(self.space) else SPACES[space].parent
        assert source is not None
        return convert_planes(self.planes(source), source, space, profile)


Stage = Callable[[Tile], Tile]  # one change to the picture
Field = Callable[[Tile], Planes]  # values computed from the picture, pixel for pixel
