"""Reading the arguments that the analysis tools share: pictures and points."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from labedit.errors import InputError, RecipeError, prefix_notices
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, as_photo, name_of

Point = str | Sequence[int | str]  # "120,80" or (120, "50%")


def open_picture(picture: Picture, max_pixels: int | None, require_visible: bool = False) -> Photo:
    """Return the picture as a Photo, with its name in front of each notice."""
    photo, name = as_photo(picture, max_pixels)[0], name_of(picture)
    if require_visible and photo.alpha is not None and not photo.alpha.any():
        raise InputError(f"{name}: is wholly transparent, so it has no colours to measure")
    return replace(photo, notices=prefix_notices(name, photo.notices))


def output_stem(picture: Picture) -> str:
    """Return the stem for the names of files made from a picture."""
    name = name_of(picture)
    return "picture" if name == "-" else Path(name).stem


def point_text(point: Point) -> str:
    return ",".join(map(str, point)) if _is_list(point) else str(point)


def point_texts(points: Iterable[Point] | Point) -> list[str]:
    """Return each point as text, given a list of points or one alone."""
    items: list[Any] = list(points) if _is_list(points) else [points]
    is_one = any(isinstance(each, Real) for each in items)
    return [point_text(items)] if is_one else list(map(point_text, items))


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def parse_point(text: str, photo: Photo) -> tuple[int, int]:
    """Return the pixel that "X,Y" names, from the top left. Either number may be a percentage."""
    parts = [part.strip() for part in text.split(",")]
    if len(parts) != 2 or not all(re.fullmatch(r"[0-9]{1,9}|[0-9]{1,3}(\.[0-9]*)?%", part) for part in parts):
        raise RecipeError("write X,Y in whole pixels from the top left, as in 120,80, or as 25%,50%")
    x, y = _parse_coordinate(parts[0], photo.width), _parse_coordinate(parts[1], photo.height)
    if x >= photo.width or y >= photo.height:
        raise RecipeError(f"is outside the picture; X runs to {photo.width - 1} and Y to {photo.height - 1}")
    return x, y


def _parse_coordinate(text: str, size: int) -> int:
    if not text.endswith("%"):
        return int(text)
    percent = float(text[:-1])
    return size - 1 if percent == 100 else int(percent / 100 * size)
