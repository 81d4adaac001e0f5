"""Reading a photo's pixels for measurement, without ever making a full-size float copy."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Array, Planes
from labedit.color.profiles import SRGB
from labedit.engine.scene import Scene
from labedit.engine.tile import Tile
from labedit.photo.photo import Photo
from labedit.threads import Result, parallel_map

_BAND_PIXELS = 1 << 16


def map_tiles(photo: Photo, work: Callable[[Tile], Result], multiple: int = 1) -> list[Result]:
    """Run `work` in parallel on tiles of whole rows, listed from the top. They start at multiples of `multiple`."""
    step = max(_BAND_PIXELS // photo.width // multiple, 1) * multiple
    rows, columns = range(photo.height), range(photo.width)
    return parallel_map(lambda top: work(Tile(photo, rows[top : top + step], columns)), rows[::step])


def whole_tile(photo: Photo) -> Tile:
    return Tile(photo, range(photo.height), range(photo.width))


def visible_values(tile: Tile, planes: Planes) -> Planes:
    """Flatten each plane, leaving out the fully transparent pixels."""
    if tile.photo.alpha is None:
        return [plane.ravel() for plane in planes]
    visible = tile.alpha > 0
    return [plane[visible] for plane in planes]


def sample_pixels(photo: Photo, space: str = "lab") -> Array:
    """Return the visible pixels of an even grid, shaped (channels, pixels). A small picture gives them all."""
    grid = Scene(photo).sample(lambda tile: [*tile.planes(space), tile.alpha])
    if grid[-1].any():
        return grid[:-1, grid[-1] > 0]
    return np.hstack(map_tiles(photo, lambda tile: np.stack(visible_values(tile, tile.planes(space)))))


def lab_to_srgb(lab: Planes | Array) -> Array:
    """Convert Lab planes of any shape to sRGB from 0 to 1, shaped (..., 3) and fitted into the gamut."""
    out = np.empty((1, np.size(lab[0]), 3), np.uint16)
    SRGB.encode([np.reshape(plane, (1, -1)).astype(np.float32) for plane in lab], out)
    return out.reshape(*np.shape(lab[0]), 3) / np.float32(65535)


def lab_to_hex(lab: ArrayLike) -> str:
    return "#" + bytes(np.rint(lab_to_srgb(np.asarray(lab)) * 255).astype(np.uint8)).hex()
