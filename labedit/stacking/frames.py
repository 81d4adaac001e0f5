"""Reading the frames once, and bringing them to one size, depth and profile."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.icc import for_channels, standard_match
from labedit.color.profiles import PROPHOTO, Profile, top_of
from labedit.errors import InputError, RecipeError, located, unknown
from labedit.files.bands import at_depth
from labedit.files.inputs import find_inputs
from labedit.photo.photo import Photo
from labedit.photo.pictures import as_photo
from labedit.photo.reading import picture_size, read
from labedit.photo.storing import converted
from labedit.stacking.geometry import Window
from labedit.stacking.spool import Kept, Spool, in_memory

SMALL = 1280  # the longest side of the copies on which movement and light are measured


class Encoding(NamedTuple):
    profile: Profile
    dtype: np.dtype
    channels: int

    def of(self, pixels: Array, profile: Profile) -> Array:
        """Pixels of another profile or type in this encoding."""
        if profile is self.profile or (standard_match(profile) or profile) is standard_match(self.profile):
            pixels = at_depth(pixels, self.dtype)
            return pixels if pixels.shape[2] == self.channels else pixels.repeat(3, axis=2)
        return converted(pixels, profile, *self)


@dataclass(frozen=True, eq=False)
class Frame:
    name: str
    header: Photo  # the profile, metadata, sources and notices, with only one pixel
    pixels: Kept
    alpha: Kept | None  # with one channel; None if it is opaque
    small: Kept | None = None  # reduced by `reduction`

    @property
    def whole(self) -> Window:
        return Window(0, 0, self.pixels.shape[1], self.pixels.shape[0])

    @property
    def reduction(self) -> int:
        return min(math.ceil(max(self.whole.size) / SMALL), *self.whole.size)

    def reduced(self, array: Array) -> Array:
        factor = self.reduction
        if factor == 1:
            return array
        height, width = (side // factor for side in array.shape[:2])
        small = cv2.resize(
            array[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA
        )
        return small.reshape(height, width, *array.shape[2:])

    def resized_area(self, small: Array, area: Window, size: tuple[int, int]) -> Array:
        """The part of a small array that stands for `area`."""
        factor, (rows, columns) = self.reduction, area.slices
        part = small[tuple(slice(each.start // factor, -(-each.stop // factor)) for each in (rows, columns))]
        interpolation = cv2.INTER_AREA if part.shape[1] >= size[0] else cv2.INTER_LINEAR
        return cv2.resize(part, size, interpolation=interpolation).reshape(size[1], size[0], *small.shape[2:])

    def small_copy(self) -> Array:
        return self.small.whole() if self.small else self.reduced(self.pixels.whole())

    def grey(self) -> Array:
        """The small copy's lightness as float32 from 0 to 255, whatever the profile and depth."""
        return self.header.profile.decode(np.ascontiguousarray(self.small_copy()))[0] * np.float32(2.55)

    def turned(self, quarters: int, spool: Spool) -> "Frame":
        def turn(kept: Kept) -> Kept:
            return spool.keep(np.ascontiguousarray(np.rot90(kept.whole(), quarters)))

        return Frame(self.name, self.header, turn(self.pixels), self.alpha and turn(self.alpha))


class Given(NamedTuple):
    """A frame that has not been read yet."""

    name: str
    picture: Path | Photo

    def size(self) -> tuple[int, int]:
        picture = self.picture
        return picture_size(picture) if isinstance(picture, Path) else (picture.width, picture.height)

    def load(self, spool: Spool, with_small: bool, max_pixels: int | None) -> Frame:
        picture = self.picture
        photo = read(picture, max_pixels=max_pixels) if isinstance(picture, Path) else picture
        keep = spool.keep if isinstance(picture, Path) else in_memory
        header = replace(photo, pixels=photo.pixels[:1, :1].copy(), alpha=None)
        is_opaque = photo.alpha is None or photo.alpha.min() >= top_of(photo.alpha.dtype)
        alpha = None if is_opaque or photo.alpha is None else keep(photo.alpha[..., None])
        frame = Frame(self.name, header, keep(photo.pixels), alpha)
        if with_small and frame.reduction > 1:
            return replace(frame, small=spool.keep(frame.reduced(photo.pixels)))
        return frame


def gather(frames: Any) -> list[Given]:
    """The frames that a folder, a pattern or a list stands for. There are at least two, all of one size."""
    is_one = isinstance(frames, str | os.PathLike) or (isinstance(frames, np.ndarray) and frames.ndim < 4)
    given: list[Given] = []
    for item in [frames] if is_one or not isinstance(frames, Iterable) else frames:
        if isinstance(item, str | os.PathLike):
            paths = [found.path for found in find_inputs([item])]
            given += [
                Given(str(path), read(path) if path.is_fifo() else path) for path in paths
            ]  # a pipe reads once
            continue
        with located(name := f"frame {len(given) + 1}"):
            photo = as_photo(item)[0]
        given.append(Given(str(photo.sources[0]) if len(photo.sources) == 1 else name, photo))
    sizes = [each.size() for each in given]
    if len(given) < 2:
        found = f"{given[0].name}: is the only frame" if given else "there are no frames"
        raise InputError(
            f"{found}; stacking needs at least two of one scene, and works best with ten or more"
        )
    usual = Counter(sizes).most_common(1)[0][0]
    for each, size in zip(given, sizes, strict=True):
        if sorted(size) != sorted(usual):
            raise InputError(
                f"{each.name}: is {size[0]} x {size[1]}, but {given[sizes.index(usual)].name} is "
                f"{usual[0]} x {usual[1]}; frames must be of one size, so leave it out"
            )
    return given


def index_of(wanted: Path | str | int, given: Sequence[Given]) -> int:
    """The frame that a path, a bare file name or a number from 1 names."""
    if not isinstance(wanted, Path | str):
        if wanted > len(given):
            raise RecipeError(f"there is no frame {wanted}; give a number from 1 to {len(given)}")
        return wanted - 1
    paths = [os.path.realpath(each.name) for each in given]
    if os.path.realpath(wanted) in paths:
        return paths.index(os.path.realpath(wanted))
    names = [Path(each.name).name for each in given]
    if names.count(str(wanted)) > 1:
        raise RecipeError(f"several frames are called {wanted}; give the path of one")
    if wanted not in names:
        raise unknown("frame", str(wanted), [each.name for each in given])
    return names.index(str(wanted))


def common_encoding(frames: Sequence[Frame], reference: Frame) -> Encoding:
    """The reference's profile, with the depth and channels of the richest frame."""
    dtype = max((frame.pixels.dtype for frame in frames), key=lambda each: each.itemsize)
    channels = max(frame.pixels.shape[2] for frame in frames)
    profile = reference.header.profile
    if profile.model == "lab":  # exposure and the methods are defined on R, G and B
        return Encoding(PROPHOTO, np.promote_types(dtype, np.uint16), 3)
    return Encoding(for_channels(profile, 3) if channels == 3 else profile, dtype, channels)


def upright_like(frame: Frame, reference: Frame, spool: Spool) -> Frame:
    """A frame that lies on its side, turned whichever way makes it more like the reference."""
    if frame.whole == reference.whole:
        return frame
    own, wanted = (
        cv2.resize(each.grey(), (32, 32), interpolation=cv2.INTER_AREA) for each in (frame, reference)
    )
    return frame.turned(max((1, 3), key=lambda turns: np.vdot(np.rot90(own, turns), wanted)), spool)
