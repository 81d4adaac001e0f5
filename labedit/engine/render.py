"""Rendering a planned scene into a new Photo."""

from dataclasses import replace

from numpy.typing import DTypeLike

from labedit.color.cie import Planes
from labedit.color.gamut import Gamut
from labedit.color.profiles import Profile
from labedit.engine.scene import Progress, Scene
from labedit.engine.tile import Tile
from labedit.files.bands import at_depth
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
        def field(tile: Tile) -> Planes:
            return evaluated(storing, [*tile.planes(), *tile.samples], len(outs))

        scene.write(field, outs, rows, columns, progress)

    pixels, profile = stored(photo.pixels[window], photo.profile, write, profile, dtype, gamut)
    alpha = None if photo.alpha is None else at_depth(photo.alpha[window].copy(), pixels.dtype)
    return replace(photo, pixels=pixels, alpha=alpha, profile=profile)
