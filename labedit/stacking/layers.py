"""A layer is a registered frame: converted, aligned and exposure-matched, one window at a time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.stacking import geometry
from labedit.stacking.exposure import Curves, Samples
from labedit.stacking.frames import Encoding, Frame
from labedit.stacking.geometry import Size, Window, grid_slices, scaling, translation, upsample_grid
from labedit.stacking.spool import StoredArray

_MARGIN = 3  # of cubic interpolation, and a pixel to spare


class Piece(NamedTuple):
    pixels: Array  # (height, width, channels); not to be changed
    cover: Array | None = None  # True where the frame shows something; None if it does everywhere

    def part(self, where: tuple[slice, slice]) -> "Piece":
        return Piece(self.pixels[where], None if self.cover is None else self.cover[where])


def apply_warp(array: Array, warp: Array, size: Size, method: int = cv2.INTER_CUBIC) -> Array:
    """Resample an array. `warp` is a matrix, or the position in `array` of each pixel."""
    source = array
    if method == cv2.INTER_CUBIC:
        source = array.astype(np.float32, copy=False)  # twice as quick
    result = _resample(source, warp, size, method, cv2.BORDER_REPLICATE)
    return quantize(result, array.dtype).reshape(size[1], size[0], *array.shape[2:])


def _resample(source: Array, warp: Array, size: Size, method: int, border: int) -> Array:
    if warp.ndim == 3:
        return cv2.remap(source, warp, None, method, borderMode=border)
    return cv2.warpPerspective(source, warp, size, None, method | cv2.WARP_INVERSE_MAP, border)


def quantize(values: Array, dtype: np.dtype) -> Array:
    """Round to the nearest values that `dtype` holds."""
    if values.dtype == dtype or dtype.kind == "f":
        return values.astype(dtype, copy=False)
    depth = cv2.CV_8U if dtype == np.uint8 else cv2.CV_16U
    flat = values.reshape(len(values), -1)
    return cv2.addWeighted(flat, 1, flat, 0, 0, dtype=depth).reshape(values.shape)


def add_light(pixels: Array, light: Array) -> Array:
    """Add a correction of the light, and round to the pixels' own type."""
    return quantize(pixels + light.reshape(pixels.shape), pixels.dtype)


def cover_mask(source: Window, warp: Array, size: Size) -> Array | None:
    """Return which pixels of a picture of `size` the warp takes to within `source`; None if all."""
    extremes = _boundary(warp, size)
    if ((extremes > -0.52) & (extremes < np.array(source.size) - 0.48)).all():
        return None
    ones = np.ones((source.height, source.width), np.uint8)
    return _resample(ones, warp, size, cv2.INTER_NEAREST, cv2.BORDER_CONSTANT) > 0


def _boundary(warp: Array, size: Size) -> Array:
    """Return positions that bound all those that a warp takes a picture of `size` to."""
    if warp.ndim == 3:
        return np.concatenate([warp[0], warp[-1], warp[:, 0], warp[:, -1]])
    return geometry.warp_points(warp, Window(0, 0, *size).corners())


@dataclass(frozen=True, eq=False)
class Layer:
    frame: Frame
    encoding: Encoding
    view: Window  # the reference's bounds
    warp: Array | None = None  # None if it did not move
    flow: Array | None = None  # optical flow: a grid of shifts over the view, made before the warp
    curves: Curves | None = None  # None if its light is the reference's

    def read(self, window: Window) -> Piece:
        frame, warp = self.frame, self._warp_at(window, 1)
        source = window
        if warp is not None:
            extremes = _boundary(warp, window.size).clip(0, np.array(frame.bounds.size) - 1)
            low, high = np.floor(extremes.min(axis=0)).astype(int), np.ceil(extremes.max(axis=0)).astype(int)
            source = Window(*low.tolist(), *(high + 1 - low).tolist()).pad(_MARGIN, frame.bounds)
            back = translation(-source.left, -source.top)
            warp = back @ warp if warp.ndim == 2 else cv2.transform(warp, back[:2])
        alpha = frame.alpha and _read_window(frame.alpha, source)
        return self._register(_read_window(frame.pixels, source), alpha, warp, window.size)

    def opacity(self, window: Window) -> Array:
        """Return the opacity from 0 to 1, with one channel."""
        if alpha := self.frame.alpha:
            as_grey = Encoding(self.frame.header.profile, alpha.dtype, 1)
            alone = replace(self, frame=replace(self.frame, pixels=alpha), encoding=as_grey, curves=None)
            values, cover = alone.read(window)
            values = values / np.float32(max_value_of(alpha.dtype))
        else:
            values, cover = np.ones((window.height, window.width, 1), np.float32), self.read(window).cover
        return values if cover is None else values * cover[..., None]

    def small(self) -> Piece:
        """Return the small copy, registered to the reference's."""
        frame, pixels = self.frame, self.frame.small_copy()
        alpha = frame.alpha and frame.downsample(frame.alpha.read_all())
        return self._register(pixels, alpha, self.small_warp, self.small_view.size)

    def samples(self) -> Samples:
        return Samples.from_pixels(*self.small())

    def small_area(self, area: Window, size: Size) -> Piece:
        """Return one area of the picture, from the small copy, at any size."""
        pixels, cover = self.small()
        if cover is not None:
            cover = self.frame.resize_area(cover.astype(np.float32), area, size) > 0.99
        return Piece(self.frame.resize_area(pixels, area, size), cover)

    def strain(self, area: Window, size: Size) -> Array:
        """Return how much the optical flow scales and shears each part of an area, as a share."""
        if self.flow is None:
            return np.zeros(size[::-1], np.float32)
        slopes = np.gradient(self.flow, self.view.width / self.flow.shape[1], axis=(0, 1))
        return cv2.resize(np.abs(slopes).sum(axis=(0, 3))[grid_slices(self.flow, self.view, area)], size)

    @property
    def small_view(self) -> Window:
        return Window(*(each // self.frame.reduction for each in self.view))

    @property
    def small_warp(self) -> Array | None:
        return self._warp_at(self.small_view, self.frame.reduction)

    def _warp_at(self, window: Window, reduction: int) -> Array | None:
        """Return the warp from a window's pixels to the frame's, when both are `reduction` times smaller."""
        if self.warp is None:
            return None
        larger = scaling(reduction)
        warp = np.linalg.inv(larger) @ self.warp @ larger @ translation(window.left, window.top)
        if self.flow is None:
            return warp
        view = Window(*(each // reduction for each in self.view))
        positions = upsample_grid(self.flow / reduction, view, window)
        positions[..., 0] += np.arange(window.width, dtype=np.float32)
        positions[..., 1] += np.arange(window.height, dtype=np.float32)[:, None]
        return cv2.perspectiveTransform(positions, warp)

    def _register(self, pixels: Array, alpha: Array | None, warp: Array | None, size: Size) -> Piece:
        pixels = self.encoding.convert(pixels, self.frame.header.profile)
        cover = None if alpha is None else alpha[..., 0] > 0
        if warp is not None:
            within = cover_mask(Window(0, 0, pixels.shape[1], pixels.shape[0]), warp, size)
            pixels = apply_warp(pixels, warp, size)
            if cover is not None:  # less the rim, where interpolation has mixed in what is hidden
                solid = cv2.erode(cover.view(np.uint8), np.ones((5, 5), np.uint8))
                cover = apply_warp(solid, warp, size, cv2.INTER_NEAREST) > 0
            if within is not None:
                cover = within if cover is None else cover & within
        return Piece(self.curves.apply(pixels) if self.curves else pixels, cover)


def _read_window(stored: StoredArray, window: Window) -> Array:
    return stored.rows(window.top, window.top + window.height)[:, window.slices[1]]
