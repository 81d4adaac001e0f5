"""Hald CLUTs: a 3D table laid out as a square picture, red changing fastest.

One of level n is n ** 3 pixels wide, and its table has n ** 2 points a side.
"""

import math
from pathlib import Path

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import store_normalized
from labedit.errors import InputError, RecipeError
from labedit.photo.photo import Photo
from labedit.presets.transforms import Lut3D, PresetTransform

LEVELS = range(2, 17)

_MAX_VARIATION = 12  # along one axis, in mean deviations: an identity has 1.3 and a grey conversion up to 4


class NotHald(RecipeError):
    """The picture is not a Hald CLUT."""


def is_picture(path: Path) -> bool:
    from labedit.files.sniffing import sniff

    try:
        with path.open("rb") as file:
            return bool(sniff(file))
    except Exception:  # as in reading, each format's parser has errors of its own
        return False


def read(path: Path) -> PresetTransform:
    from labedit.photo import loading, reading

    try:
        width, height = loading.picture_size(path)
        level = round(width ** (1 / 3))
        if width != height or width != level**3 or level not in LEVELS:
            raise NotHald(f"is {width} x {height}; a Hald CLUT is square, with a side such as 512 or 1728")
        pixels = reading.read(path).pixels
    except InputError as error:
        raise RecipeError(str(error).removeprefix(f"{path}: ")) from None
    if not _has_hald_layout(pixels, level):
        raise NotHald("is the size of a Hald CLUT, but shows something else; name a preset")
    table = pixels.repeat(3, axis=2) if pixels.shape[2] == 1 else np.ascontiguousarray(pixels)
    return PresetTransform([Lut3D(table.reshape(level**2, level**2, level**2, 3))])


def _has_hald_layout(pixels: Array, level: int) -> bool:
    """Return whether the pixels are smooth as a cube, and nearly repeat with each run of red and of green."""
    size = level**2
    cube = pixels.reshape(size, size, size, -1)
    subset = slice(None, None, math.ceil(size / 16))
    red, green, blue = (_differences(np.moveaxis(cube, axis, 0)[:, subset, subset], 1) for axis in (2, 1, 0))
    sample = cube[subset, subset, subset].astype(np.float32)
    deviation = np.abs(sample - sample.mean(axis=(0, 1, 2))).mean()
    if max(red.sum(), green.sum(), blue.sum()) > _MAX_VARIATION * deviation:
        return False
    at_row_end = np.arange(1, size) % level == 0
    if np.median(green[at_row_end]) > 4 * green[~at_row_end].mean():  # a grid of squares: another format
        return False
    if not (red.any() or green.any()):  # black and white through a blue filter: plain stripes
        return bool(blue.any())
    sampled = np.linspace(0, len(pixels) - 1, 61).astype(int)
    return any(
        _differences(lines, period // 2).mean() > 1.25 * _differences(lines, period).mean() + deviation / 20
        for lines, period in ((pixels[sampled].swapaxes(0, 1), size), (pixels[:, sampled], level))
    )


def _differences(lines: Array, distance: int) -> Array:
    """Return how much each line differs from the one `distance` further on."""
    values = lines.astype(np.float32)
    return np.abs(values[distance:] - values[:-distance]).mean(axis=tuple(range(1, values.ndim)))


def to_photo(table: Array) -> Photo:
    """Return the 16-bit Hald CLUT of a table shaped (blue, green, red, 3)."""
    side = math.isqrt(len(table) ** 3)
    pixels = np.empty((side, side, 3), np.uint16)
    store_normalized(list(table.reshape(side, side, 3).transpose(2, 0, 1)), pixels)
    return Photo(pixels)
