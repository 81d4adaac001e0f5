"""Separating a photo into a press's inks. What a CMYK original printed in black alone stays so."""

from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import smooth_ramp
from labedit.color.profiles import channel_views, max_value_of
from labedit.files.bands import band_slices, map_bands
from labedit.photo.export import dither
from labedit.photo.raster import Raster
from labedit.threads import parallel_map

if TYPE_CHECKING:
    from labedit.color.press import Press

_NO_INK = 0.012  # JPEG leaves this much
_GREY, _COLORED = (
    8,
    16,
)  # in chroma: a cast correction tints black text, but a recipe may colour it on purpose


def black_only(inks: Array) -> Array:
    """Return a plane that is 255 where there is no cyan, magenta or yellow."""
    least = _NO_INK * max_value_of(inks.dtype)

    def band(rows: slice) -> Array:
        return np.where(
            reduce(np.maximum, channel_views(inks[rows])[:3]) <= least, np.uint8(255), np.uint8(0)
        )

    return map_bands(band, inks.shape[:2], np.uint8)


def separate(photo: Raster, press: "Press", dtype: np.dtype, dithers: bool) -> Array:
    """Convert a photo of 8 or 16 bits to the press's channels."""
    inks = press.convert(photo.pixels, photo.profile, np.dtype(np.uint16) if dithers else dtype)
    attached = photo.metadata.get("black_only")
    if attached and attached.content[0] == press.icc and attached.size == (photo.width, photo.height):
        _keep_black_only(inks, photo, press, attached.resample(attached.content[1], attached.size))
    return inks if inks.dtype == dtype else dither(inks)


def _keep_black_only(inks: Array, photo: Raster, press: "Press", weights: Array) -> None:
    """Where the weights say, and the picture is still nearly grey, replace the inks by black of the same lightness."""
    full, ramp = max_value_of(inks.dtype), np.zeros((1, 256, 4), np.uint16)
    ramp[..., 3] = np.arange(256) * 257
    printed = press.printed_lab(ramp)[0]
    darkness, tints = np.maximum.accumulate(100 - printed[:, 0]), printed[:, 1] + 1j * printed[:, 2]

    def band(rows: slice) -> None:
        if not weights[rows].any():
            return
        lightness, a, b = photo.profile.decode(photo.pixels[rows])
        black = np.zeros(inks[rows].shape, np.float32)
        black[..., 3] = np.interp(100 - lightness, darkness, np.linspace(0, full, 256))
        off_black = np.abs(
            a + 1j * b - np.interp(100 - lightness, darkness, tints)
        )  # black ink is not quite grey
        color = np.minimum(off_black, np.hypot(a, b))
        share = (weights[rows] / 255 * smooth_ramp(color, _COLORED, _GREY))[..., None]
        inks[rows] = inks[rows] + share * (black - inks[rows]) + 0.5

    parallel_map(band, band_slices(photo.height, photo.width))
