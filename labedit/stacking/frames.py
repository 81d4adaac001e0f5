"""A decoded frame, and converting frames to one orientation, depth and profile."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.icc import profile_for_channels, standard_match
from labedit.color.profiles import PROPHOTO, MatrixProfile, Profile, channel_views, max_value_of
from labedit.errors import RecipeError, unknown_name_error
from labedit.files.bands import convert_depth
from labedit.photo.photo import Photo
from labedit.photo.quantizing import convert_pixels
from labedit.stacking.geometry import Window
from labedit.stacking.spool import Spool, Store, StoredArray

SMALL = 1280  # the longest side of the copies on which movement and light are measured


class Encoding(NamedTuple):
    profile: Profile
    dtype: np.dtype
    channels: int

    def convert(self, pixels: Array, profile: Profile) -> Array:
        """Convert pixels of another profile or type to this encoding."""
        if profile is self.profile or (standard_match(profile) or profile) is standard_match(self.profile):
            pixels = convert_depth(pixels, self.dtype)
            return pixels if pixels.shape[2] == self.channels else pixels.repeat(3, axis=2)
        return convert_pixels(pixels, profile, *self)


@dataclass(frozen=True, eq=False)
class Frame:
    name: str
    header: Photo  # the profile, metadata, sources and notices, with only one pixel
    pixels: StoredArray
    alpha: StoredArray | None  # with one channel; None if it is opaque
    reduction: int  # how much smaller the small copy is
    small: StoredArray | None = None
    seconds: float | None = None  # how far into a clip it is

    @classmethod
    def from_photo(cls, name: str, photo: Photo, store: Store, with_small: bool) -> "Frame":
        header = replace(photo, pixels=photo.pixels[:1, :1].copy(), alpha=None)
        is_opaque = photo.alpha is None or photo.alpha.min() >= max_value_of(photo.alpha.dtype)
        alpha = None if is_opaque or photo.alpha is None else store(photo.alpha[..., None])
        reduction = min(math.ceil(max(photo.width, photo.height) / SMALL), photo.width, photo.height)
        frame = cls(name, header, store(photo.pixels), alpha, reduction)
        if with_small and reduction > 1:
            return replace(frame, small=store(frame.downsample(photo.pixels)))
        return frame

    @property
    def bounds(self) -> Window:
        return Window(0, 0, self.pixels.shape[1], self.pixels.shape[0])

    def downsample(self, array: Array) -> Array:
        factor = self.reduction
        if factor == 1:
            return array
        height, width = (side // factor for side in array.shape[:2])
        array = array[: height * factor, : width * factor]
        small = cv2.resize(array, (width, height), interpolation=cv2.INTER_AREA)
        return small.reshape(height, width, *array.shape[2:])

    def resize_area(self, small: Array, area: Window, size: tuple[int, int]) -> Array:
        """Resize the part of a small array that stands for `area`."""
        factor, (rows, columns) = self.reduction, area.slices
        part = small[tuple(slice(each.start // factor, -(-each.stop // factor)) for each in (rows, columns))]
        interpolation = cv2.INTER_AREA if part.shape[1] >= size[0] else cv2.INTER_LINEAR
        return cv2.resize(part, size, interpolation=interpolation).reshape(size[1], size[0], *small.shape[2:])

    def small_copy(self) -> Array:
        return self.small.read_all() if self.small else self.downsample(self.pixels.read_all())

    def grey(self) -> Array:
        """Return the small copy's lightness as float32 from 0 to 255, whatever the profile and depth."""
        small, profile = self.small_copy(), self.header.profile
        if not isinstance(profile, MatrixProfile) or small.dtype.kind == "f":
            return profile.decode(np.ascontiguousarray(small))[0] * np.float32(2.55)
        # In float64, since on bare ground the last bit, which differs with the kernel, can tip an alignment.
        levels = np.linspace(0, 1, max_value_of(small.dtype) + 1)
        parts = zip(profile.curves, channel_views(small), strict=True)
        linear = [curve.to_linear(levels).take(plane) for curve, plane in parts]
        return (profile.lab_from_linear(linear)[0] * 2.55).astype(np.float32)

    def rotate(self, quarters: int, spool: Spool) -> "Frame":
        def turn(stored: StoredArray) -> StoredArray:
            return spool.store(np.ascontiguousarray(np.rot90(stored.read_all(), quarters)))

        return replace(self, pixels=turn(self.pixels), alpha=self.alpha and turn(self.alpha), small=None)


def index_of(wanted: Path | str | int | float, given: Sequence[Frame]) -> int:
    """Return the index of the frame that a path, a bare file name or a number from 1 names, or nearest a time."""
    if isinstance(wanted, float):
        times = [each.seconds for each in given if each.seconds is not None]
        if not times:
            raise RecipeError(f"{wanted:g} seconds is a time in a clip, but these are photos; name a file")
        return int(np.abs(np.array(times) - wanted).argmin())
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
        raise unknown_name_error("frame", str(wanted), [each.name for each in given])
    return names.index(str(wanted))


def common_encoding(frames: Sequence[Frame], reference: Frame) -> Encoding:
    """Return the reference's profile, with the greatest depth and channel count of any frame."""
    dtype = max((frame.pixels.dtype for frame in frames), key=lambda each: each.itemsize)
    channels = max(frame.pixels.shape[2] for frame in frames)
    profile = reference.header.profile
    if profile.model == "lab":  # exposure and the methods are defined on R, G and B
        return Encoding(PROPHOTO, np.promote_types(dtype, np.uint16), 3)
    return Encoding(profile_for_channels(profile, 3) if channels == 3 else profile, dtype, channels)


def orient_like(frame: Frame, reference: Frame, spool: Spool) -> Frame:
    """Give a frame the reference's reduction. If it is on its side, rotate it whichever way makes it more alike."""
    if frame.reduction != reference.reduction:
        frame = replace(frame, reduction=reference.reduction, small=None)
    size, wanted_size = frame.bounds.size, reference.bounds.size
    if math.dist(size, wanted_size) <= math.dist(size[::-1], wanted_size):
        return frame
    own = cv2.resize(frame.grey(), (32, 32), interpolation=cv2.INTER_AREA)
    wanted = cv2.resize(reference.grey(), (32, 32), interpolation=cv2.INTER_AREA)
    return frame.rotate(max((1, 3), key=lambda turns: np.vdot(np.rot90(own, turns), wanted)), spool)
