"""A frame in its place: converted, aligned and matched, one window at a time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import top_of
from labedit.stacking.exposure import Curves
from labedit.stacking.frames import Encoding, Frame
from labedit.stacking.geometry import Window, enlarging, moved, shift
from labedit.stacking.spool import Kept

_REACH = 3  # of cubic interpolation, and a pixel to spare


class Piece(NamedTuple):
    pixels: Array  # (height, width, channels); not to be changed
    cover: Array | None = None  # True where the frame shows something; None if it does everywhere


def warped(array: Array, warp: Array, size: tuple[int, int], interpolation: int = cv2.INTER_CUBIC) -> Array:
    flags = interpolation | cv2.WARP_INVERSE_MAP
    source = (
        array.astype(np.float32, copy=False) if interpolation == cv2.INTER_CUBIC else array
    )  # twice as quick
    result = cv2.warpPerspective(source, warp, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return rounded(result, array.dtype).reshape(size[1], size[0], *array.shape[2:])


def rounded(values: Array, dtype: np.dtype) -> Array:
    """The nearest values that `dtype` holds."""
    if values.dtype == dtype or dtype.kind == "f":
        return values.astype(dtype, copy=False)
    depth = cv2.CV_8U if dtype == np.uint8 else cv2.CV_16U
    flat = values.reshape(len(values), -1)
    return cv2.addWeighted(flat, 1, flat, 0, 0, dtype=depth).reshape(values.shape)


def covered(source: Window, warp: Array, size: tuple[int, int]) -> Array | None:
    """Which pixels of a picture of `size` the warp takes to within `source`; None if all."""
    corners = moved(warp, Window(0, 0, *size).corners())
    if ((corners > -0.52) & (corners < np.array(source.size) - 0.48)).all():
        return None
    ones = np.ones((source.height, source.width), np.uint8)
    return cv2.warpPerspective(ones, warp, size, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP) > 0


@dataclass(frozen=True, eq=False)
class Layer:
    frame: Frame
    encoding: Encoding
    warp: Array | None = None  # None if it did not move
    curves: Curves | None = None  # None if its light is the reference's

    def piece(self, window: Window) -> Piece:
        frame = self.frame
        if self.warp is None:
            alpha = frame.alpha and _cut(frame.alpha, window)
            return self._finished(_cut(frame.pixels, window), alpha, None, window.size)
        corners = moved(self.warp, window.corners()).clip(0, np.array(frame.whole.size) - 1)
        low, high = np.floor(corners.min(axis=0)).astype(int), np.ceil(corners.max(axis=0)).astype(int)
        source = Window(*low.tolist(), *(high + 1 - low).tolist()).padded(_REACH, frame.whole)
        warp = shift(-source.left, -source.top) @ self.warp @ shift(window.left, window.top)
        alpha = frame.alpha and _cut(frame.alpha, source)
        return self._finished(_cut(frame.pixels, source), alpha, warp, window.size)

    def opacity(self, window: Window) -> Array:
        """From 0 to 1, with one channel."""
        if alpha := self.frame.alpha:
            as_grey = Encoding(self.frame.header.profile, alpha.dtype, 1)
            values, cover = Layer(replace(self.frame, pixels=alpha), as_grey, self.warp).piece(window)
            values = values / np.float32(top_of(alpha.dtype))
        else:
            values, cover = np.ones((window.height, window.width, 1), np.float32), self.piece(window).cover
        return values if cover is None else values * cover[..., None]

    def small(self) -> Piece:
        """The small copy, in the place of the reference's."""
        frame, pixels = self.frame, self.frame.small_copy()
        alpha = frame.alpha and frame.reduced(frame.alpha.whole())
        return self._finished(pixels, alpha, self.small_warp, (pixels.shape[1], pixels.shape[0]))

    def small_area(self, area: Window, size: tuple[int, int]) -> Piece:
        """One area of the picture, from the small copy, at any size."""
        pixels, cover = self.small()
        if cover is not None:
            cover = self.frame.resized_area(cover.astype(np.float32), area, size) > 0.99
        return Piece(self.frame.resized_area(pixels, area, size), cover)

    @property
    def small_warp(self) -> Array | None:
        larger = enlarging(self.frame.reduction)
        return None if self.warp is None else np.linalg.inv(larger) @ self.warp @ larger

    def _finished(
        self, pixels: Array, alpha: Array | None, warp: Array | None, size: tuple[int, int]
    ) -> Piece:
        pixels = self.encoding.of(pixels, self.frame.header.profile)
        cover = None if alpha is None else alpha[..., 0] > 0
        if warp is not None:
            within = covered(Window(0, 0, pixels.shape[1], pixels.shape[0]), warp, size)
            pixels = warped(pixels, warp, size)
            if cover is not None:  # less the rim, where interpolation has mixed in what is hidden
                solid = cv2.erode(cover.view(np.uint8), np.ones((5, 5), np.uint8))
                cover = warped(solid, warp, size, cv2.INTER_NEAREST) > 0
            if within is not None:
                cover = within if cover is None else cover & within
        return Piece(self.curves.applied(pixels) if self.curves else pixels, cover)


def _cut(kept: Kept, window: Window) -> Array:
    return kept.rows(window.top, window.top + window.height)[:, window.slices[1]]
