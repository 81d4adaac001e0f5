"""Converting a picture's channels to 16-bit grey pictures, and back."""

from collections.abc import Sequence

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert_planes, lineage
from labedit.color.gamut import Gamut
from labedit.color.profiles import Profile, normalized_planes, store_normalized
from labedit.color.spaces import Axis, Space
from labedit.engine.tile import Tile, as_slice
from labedit.errors import InputError
from labedit.photo.photo import Photo
from labedit.tools.analysis.pixels import map_tiles

# Neutral is level 128 of 255, which is also a whole 16-bit level, so it survives conversion to 8 bits.
_NEUTRAL = 128 / 255
_OPPONENT_SPAN = 254 / 255


def to_grey(values: Array, axis: Axis) -> Array:
    """Scale a channel from its own units to 0 to 1."""
    if axis.role == "opponent":
        return (values - axis.middle) * (_OPPONENT_SPAN / axis.span) + _NEUTRAL
    return (values - axis.low) / axis.span


def from_grey(grey: Array, axis: Axis) -> Array:
    if axis.role == "opponent":
        return (grey - _NEUTRAL) * (axis.span / _OPPONENT_SPAN) + axis.middle
    return grey * axis.span + axis.low


def split_channel(photo: Photo, space: Space, index: int) -> tuple[Photo, int]:
    """Return one channel as a grey picture, and the number of pixels clipped to its range."""
    pixels = np.empty((photo.height, photo.width, 1), np.uint16)

    def fill(tile: Tile) -> int:
        grey = to_grey(tile.planes(space.name)[index], space.axes[index])
        store_normalized([grey], pixels[as_slice(tile.rows)])
        return int(np.count_nonzero(np.abs(grey - 0.5) > 0.5001))

    return Photo(pixels), sum(map_tiles(photo, fill))


def grey_levels(photo: Photo) -> Array:
    """Return a grey picture's stored values, ignoring its profile, shaped (height, width, 1)."""
    pixels = photo.pixels
    if pixels.shape[2] == 3 and not (pixels[..., 1:] == pixels[..., :1]).all():
        raise InputError("is in colour, but a channel must be grey; convert it to greyscale")
    return pixels[..., :1]


def merge_channels(
    levels: Sequence[Array], space: Space, source: Profile, profile: Profile, dtype: np.dtype, gamut: Gamut
) -> Array:
    """Return pixels in `profile` from grey channels that were split from a picture in the profile `source`."""
    pixels = np.empty((*levels[0].shape[:2], 3), dtype)
    direct = profile is source.rgb and "rgb" in lineage(space.name)

    def fill(tile: Tile) -> None:
        rows = as_slice(tile.rows)
        greys = (normalized_planes(each[rows])[0] for each in levels)
        planes = list(map(from_grey, greys, space.axes))
        if direct:  # as in an editor, and without the loss of converting through Lab
            store_normalized(convert_planes(planes, space.name, "rgb", source), pixels[rows])
        else:
            profile.encode(convert_planes(planes, space.name, "lab", source), pixels[rows], gamut)

    map_tiles(Photo(pixels), fill)
    return pixels
