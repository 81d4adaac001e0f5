"""Rendering a planned scene into a new Photo, or a band at a time."""

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from labedit.color.cie import Array, Planes
from labedit.color.gamut import Gamut
from labedit.color.profiles import Profile, samples_of
from labedit.engine.scene import Progress, Scene, write_tiles
from labedit.engine.tile import Field
from labedit.files.bands import Rows, at_depth
from labedit.kernel.arrays import evaluated
from labedit.photo.photo import Photo
from labedit.photo.storing import Storing, stored


def render(
    scene: Scene,
    profile: Profile | None = None,
    dtype: DTypeLike | None = None,
    gamut: Gamut = "fit",
    window: tuple[slice, slice] = (slice(None), slice(None)),
    progress: Progress | None = None,
) -> Photo:
    """The scene's result, or a window of it, in the photo's own profile and depth unless others are given."""
    photo = scene.photo
    rows, columns = range(photo.height)[window[0]], range(photo.width)[window[1]]

    def write(outs: Planes, storing: Storing) -> None:
        scene.write(_samples(storing, len(outs)), outs, rows, columns, progress)

    pixels, profile = stored(photo.pixels[window], photo.profile, write, profile, dtype, gamut)
    alpha = None if photo.alpha is None else at_depth(photo.alpha[window].copy(), pixels.dtype)
    return replace(photo, pixels=pixels, alpha=alpha, profile=profile)


def on_demand(scene: Scene, profile: Profile, gamut: Gamut) -> Rows:
    """The result of a colour photo as 8-bit RGB, worked out only when its rows are asked for."""
    photo, dtype = scene.photo, np.dtype(np.uint8)
    storing = Storing(photo.profile, photo.pixels.dtype, profile, dtype, gamut, ceiling=1, is_grey=False)
    runner = scene.runner(_samples(storing, 3), [dtype] * 3)

    def band(rows: slice) -> Array:
        pixels = np.empty(photo.pixels[rows].shape, dtype)
        write_tiles(runner, samples_of(pixels), range(photo.height)[rows], range(photo.width))
        return pixels

    return band


def _samples(storing: Storing, count: int) -> Field:
    return lambda tile: evaluated(storing, [*tile.planes(), *tile.samples], count)
