"""Quick downsampling of a photo, for previews and plots."""

import math
from dataclasses import replace

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.photo.raster import AnyRaster
from labedit.threads import parallel_map

_ROWS_TO_AVERAGE = 3
_STRIPS = 4
_THUMBNAIL_SIDE = 256


def downsample(
    photo: AnyRaster, width: int, height: int | None = None, *, roughly: bool = False
) -> AnyRaster:
    """Return the photo reduced by area averaging to fit a box, which is square unless `height` is given.

    With `roughly`, only a few rows of each area are averaged, which is quicker.
    """
    scale = min(width / photo.width, (height or width) / photo.height)
    if scale >= 1:
        return photo
    size = max(1, round(photo.width * scale)), max(1, round(photo.height * scale))

    stride = min(max(int(1 / scale / _ROWS_TO_AVERAGE), 1), photo.height) if roughly else 1

    def shrunk(array: Array) -> Array:
        return _average_areas(array[stride // 2 :: stride], *size)

    alpha = None if photo.alpha is None else shrunk(photo.alpha)
    return replace(photo, pixels=shrunk(photo.pixels), alpha=alpha)


def _average_areas(array: Array, width: int, height: int) -> Array:
    """Resize in parallel, by strips whose edges lie between pixels at both sizes, so that none shows."""
    import cv2

    down = math.gcd(array.shape[0], height, _STRIPS)
    across = math.gcd(array.shape[1], width, _STRIPS // down)
    strips = [part for rows in np.split(array, down) for part in np.split(rows, across, axis=1)]
    size = width // across, height // down
    parts = parallel_map(lambda strip: cv2.resize(strip, size, interpolation=cv2.INTER_AREA), strips)
    in_order = np.reshape(parts, (down, across, size[1], -1)).swapaxes(1, 2)
    return in_order.reshape(height, width, *array.shape[2:])


def thumbnail(samples: Array) -> Array:
    """Return a small 8-bit copy with three channels. It averages a few samples of each area, which is quick."""
    import cv2

    scale = min(_THUMBNAIL_SIDE / max(samples.shape[:2]), 1)
    size = [max(round(side * scale), 1) for side in samples.shape[1::-1]]
    stride = min(max(int(1 / scale / 4), 1), *samples.shape[:2])
    some = samples[stride // 2 :: stride, stride // 2 :: stride, :3].astype(np.float32)
    small = np.atleast_3d(cv2.resize(some, size, interpolation=cv2.INTER_AREA)) * (
        255 / max_value_of(samples.dtype)
    )
    return np.broadcast_to(small.clip(0, 255), (*small.shape[:2], 3)).round().astype(np.uint8)
