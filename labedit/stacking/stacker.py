"""The order of the work."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from labedit.files.photo import Photo
from labedit.recipe.pictures import as_photo


class Stacked(NamedTuple):
    photo: Photo
    doubt: Photo | None = None


def stack_frames(step: Any, frames: Any, **_: Any) -> Stacked:
    photos = [as_photo(each)[0] for each in frames]
    pixels = np.median([each.pixels for each in photos], axis=0).round().astype(photos[0].pixels.dtype)
    return Stacked(replace(photos[len(photos) // 2], pixels=pixels))
