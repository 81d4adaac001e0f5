"""Reading a photo's pixels for measurement, without ever making a full-size float copy."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Array, Planes
from labedit.color.profiles import SRGB
from labedit.engine.scene import Scene
from labedit.engine.tile import Tile
from labedit.errors import InputError, RecipeError, about
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, as_photo, name_of
from labedit.threads import in_parallel

_BAND_PIXELS = 1 << 16

Result = TypeVar("Result")
Point = str | Sequence[int | str]  # "120,80" or (120, "50%")


def map_bands(photo: Photo, work: Callable[[Tile], Result], multiple: int = 1) -> list[Result]:
    """Run `work` in parallel on bands of whole rows, listed from the top. Bands start at multiples of `multiple`."""
    step, rows = max(_BAND_PIXELS // photo.width // multiple, 1) * multiple, range(photo.height)
    return in_parallel(
        lambda top: work(Tile(photo, rows[top : top + step], range(photo.width))), rows[::step]
    )


def whole_tile(photo: Photo) -> Tile:
    return Tile(photo, range(photo.height), range(photo.width))


def visible_values(tile: Tile, planes: Planes) -> Planes:
    """Flatten each plane, leaving out the fully transparent pixels."""
    if tile.photo.alpha is None:
        return [plane.ravel() for plane in planes]
    seen = tile.alpha > 0
    return [plane[seen] for plane in planes]


def open_picture(picture: Picture, max_pixels: int | None, require_visible: bool = False) -> Photo:
    """Return the picture as a Photo, with its name in front of each notice."""
    photo, name = as_photo(picture, max_pixels)[0], name_of(picture)
    if require_visible and photo.alpha is not None and not photo.alpha.any():
        raise InputError(f"{name}: is wholly transparent, so it has no colours to measure")
    return replace(photo, notices=about(name, photo.notices))


def output_stem(picture: Picture) -> str:
    """Return the stem for the names of files made from a picture."""
    return "picture" if (name := name_of(picture)) == "-" else Path(name).stem


def sample_pixels(photo: Photo, space: str = "lab") -> Array:
    """Return the visible pixels of an even grid, shaped (channels, pixels). A small picture gives them all."""
    grid = Scene(photo).sample(lambda tile: [*tile.planes(space), tile.alpha])
    if grid[-1].any():
        return grid[:-1, grid[-1] > 0]
    return np.hstack(map_bands(photo, lambda tile: np.stack(visible_values(tile, tile.planes(space)))))


def lab_to_srgb(lab: Planes | Array) -> Array:
    """Convert Lab planes of any shape to sRGB from 0 to 1, shaped (..., 3) and fitted into the gamut."""
    out = np.empty((1, np.size(lab[0]), 3), np.uint16)
    SRGB.encode([np.reshape(plane, (1, -1)).astype(np.float32) for plane in lab], out)
    return out.reshape(*np.shape(lab[0]), 3) / np.float32(65535)


def hex_of(lab: ArrayLike) -> str:
    return "#" + bytes(np.rint(lab_to_srgb(np.asarray(lab)) * 255).astype(np.uint8)).hex()


def point_text(point: Point) -> str:
    return point if isinstance(point, str) else ",".join(map(str, point))


def parse_point(text: str, photo: Photo) -> tuple[int, int]:
    """Return the pixel that "X,Y" names, from the top left. Either number may be a percentage."""
    parts = [part.strip() for part in text.split(",")]
    if len(parts) != 2 or not all(re.fullmatch(r"[0-9]{1,9}|[0-9]{1,3}(\.[0-9]*)?%", part) for part in parts):
        raise RecipeError("write X,Y in whole pixels from the top left, as in 120,80, or as 25%,50%")
    x, y = (
        int(float(part[:-1]) / 100 * size) - (float(part[:-1]) == 100) if "%" in part else int(part)
        for part, size in zip(parts, (photo.width, photo.height), strict=True)
    )
    if x >= photo.width or y >= photo.height:
        raise RecipeError(f"is outside the picture; X runs to {photo.width - 1} and Y to {photo.height - 1}")
    return x, y
