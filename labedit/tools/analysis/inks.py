"""Reading inks at points: those that a press would use, or a CMYK file's own."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from labedit.color.profiles import max_value_of
from labedit.files.bands import convert_depth
from labedit.photo.loading import read_inks
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture
from labedit.tools.analysis.samples import Sample

if TYPE_CHECKING:
    from labedit.color.press import Press


def with_inks(
    samples: list[Sample], photo: Photo, size: int, press: "Press | None", picture: Picture
) -> list[Sample]:
    """Add to each sample the mean inks of the square of `size` pixels round it, if there are any to give.

    `photo` was opened from `picture`. Only a path gives a file's own inks, since a Photo may have been edited.
    """
    origin = photo.metadata.get("origin")
    is_cmyk_file = (
        origin and origin.is_cmyk and isinstance(picture, str | os.PathLike) and os.path.isfile(picture)
    )
    if not samples or not (press or is_cmyk_file):
        return samples
    pixels, radius = photo.pixels if press else read_inks(photo.sources[0]), size // 2

    def inks_at(x: int, y: int) -> np.ndarray:
        square = pixels[max(y - radius, 0) : y + radius + 1, max(x - radius, 0) : x + radius + 1]
        if press:
            square = press.convert(
                convert_depth(square, np.dtype(np.uint16)), photo.profile, np.dtype(np.uint16)
            )
        return (square.mean(axis=(0, 1)) * 100 / max_value_of(square.dtype)).round(1)

    return [replace(each, inks=inks_at(each.x, each.y)) for each in samples]
