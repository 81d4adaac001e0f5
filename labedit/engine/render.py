"""Rendering a planned scene into a new Photo."""

from collections.abc import Callable
from dataclasses import replace

from numpy.typing import DTypeLike

from labedit.color.cie import Planes
from labedit.color.gamut import Gamut
from labedit.color.profiles import Profile
from labedit.engine.scene import Scene
from labedit.engine.tile import Tile, as_slice
from labedit.files.bands import at_depth
from labedit.photo.photo import Photo
from labedit.photo.storing import stored


def render(
    scene: Scene,
    profile: Profile | None = None,
    dtype: DTypeLike | None = None,
    gamut: Gamut = "fit",
    window: tuple[slice, slice] = (slice(None), slice(None)),
) -> Photo:
    """The scene's result, or a window of it, in the photo's own profile and depth unless others are given."""
    photo = scene.photo
    rows, columns = range(photo.height)[window[0]], range(photo.width)[window[1]]

    def lab_of(down: slice, across: slice, with_original: bool) -> Planes:
        def field(tile: Tile) -> Planes:
            return [*tile.planes(), *(tile.view("original").planes() if with_original else ())]

        return scene.values(field, rows[down], columns[across])

    def over_tiles(work: Callable[[slice, slice], None]) -> None:
        scene.over_tiles(lambda r, c: work(as_slice(r), as_slice(c)), range(len(rows)), range(len(columns)))

    pixels, profile = stored(photo.pixels[window], photo.profile, lab_of, over_tiles, profile, dtype, gamut)
    alpha = None if photo.alpha is None else at_depth(photo.alpha[window].copy(), pixels.dtype)
    return replace(photo, pixels=pixels, alpha=alpha, profile=profile)
