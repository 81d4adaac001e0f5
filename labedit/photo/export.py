"""The last changes to a photo's pixels before they are encoded: resizing, dither and rounding."""

from dataclasses import replace

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import Profile, max_value_of
from labedit.files.bands import convert_depth, map_bands
from labedit.files.options import OutputOptions
from labedit.files.sizes import SizeLimit
from labedit.photo.quantizing import convert_pixels
from labedit.photo.raster import AnyRaster

# Steps of 1/p and 1/p**2 of a turn, where p is the plastic number, spread thresholds evenly over any patch.
_PLASTIC = 1.324717957244746
_ACROSS, _DOWN = (np.uint32(2**32 / _PLASTIC**power) for power in (1, 2))
_DEAD_ZONE = 0.02  # of a level: what is this near to one stays on it


def prepare_export(photo: AnyRaster, profile: Profile, dtype: np.dtype, options: OutputOptions) -> AnyRaster:
    """Convert a photo to this profile and sample type, resized and dithered as the options ask."""
    working = options.working_dtype((photo.width, photo.height), dtype)
    photo = limit_size(photo, options.size_limit)
    pixels = photo.pixels
    if profile is not photo.profile:
        pixels = convert_pixels(pixels, photo.profile, profile, working)
    dithers = options.dither and dtype == np.uint8 and pixels.dtype != np.uint8
    pixels = dither(pixels) if dithers else convert_depth(pixels, dtype)
    alpha = None if photo.alpha is None else convert_depth(photo.alpha, dtype)
    return replace(photo, pixels=pixels, alpha=alpha, profile=profile)


def limit_size(photo: AnyRaster, limit: SizeLimit) -> AnyRaster:
    if (fitted := limit.fit(photo.width, photo.height)) == (photo.width, photo.height):
        return photo
    from labedit.photo.resizing import resize

    return resize(photo, fitted)


def dither(pixels: Array) -> Array:
    """Round to 8 bits with an ordered dither. All channels share a pixel's threshold, so grey stays grey."""
    height, width, _ = pixels.shape
    across, down = np.arange(width, dtype=np.uint32) * _ACROSS, np.arange(height, dtype=np.uint32) * _DOWN
    gain = np.float32(255 / max_value_of(pixels.dtype))

    def band(rows: slice) -> Array:
        thresholds = ((down[rows, None] + across).astype(np.float32) / 2**32).clip(_DEAD_ZONE, 1 - _DEAD_ZONE)
        return (pixels[rows] * gain + thresholds[..., None]).clip(0, 255)

    return map_bands(band, pixels.shape, np.uint8)
