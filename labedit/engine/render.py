"""Planning and rendering a recipe. The library, the commands and both editors all call `render_recipe`."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from labedit.color.cie import Array, Planes
from labedit.color.gamut import Gamut
from labedit.color.profiles import Profile, channel_views
from labedit.engine.backends import NumpyBackend
from labedit.engine.cache import Lru, PhotoCache
from labedit.engine.scene import Scene
from labedit.engine.tile import Field
from labedit.engine.tiling import Progress, write_tiles
from labedit.files.bands import RowSource, convert_depth
from labedit.kernel.arrays import evaluate
from labedit.photo.photo import Photo
from labedit.photo.quantizing import Quantizer, write_quantized

_EVERYTHING = np.s_[:, :]
_CACHED_PLANS = 3


class Plannable(Protocol):
    """What the engine knows of a Recipe."""

    @property
    def bound_steps(self) -> Hashable: ...
    @property
    def gamut(self) -> Gamut: ...
    def plan(self, photo: Photo, scale: float, memory: PhotoCache) -> Scene: ...


@dataclass(frozen=True, eq=False, repr=False)
class Streamed(Photo):
    """A result that is rendered band by band as the encoder asks for `rows`. Its `pixels` give only shape and type."""

    rows: RowSource | None = None


class Canvas:
    """What a recipe is rendered on: an original or a proxy of it, the window that is wanted, and the photo's cache."""

    def __init__(self, photo: Photo, scale: float = 1, cache: PhotoCache | None = None) -> None:
        self.photo, self.scale = photo, scale
        self.cache = cache or PhotoCache(lambda: photo, scale)
        self.window: tuple[slice, slice] = np.s_[0 : photo.height, 0 : photo.width]
        self._plans = Lru(_CACHED_PLANS)

    def plan(self, recipe: Plannable) -> Scene:
        """Return the recipe's scene, to add to. The last few are cached, so that moving the window plans nothing."""
        scene = self._plans.get(recipe.bound_steps, lambda: recipe.plan(self.photo, self.scale, self.cache))
        branch = scene.branch()
        branch.advice = [*scene.advice]
        return branch


def render_recipe(
    recipe: Plannable,
    canvas: Canvas,
    profile: Profile | None = None,
    dtype: DTypeLike | None = None,
    *,
    display: Callable[[Scene], None] | None = None,
    streams: Callable[[Scene], bool] | None = None,
    progress: Progress | None = None,
) -> Photo:
    """Plan a recipe on a canvas, and render its window, in the photo's own profile and depth unless told.

    `display` adds stages that show something other than the colours, such as one channel or a mask.
    If `streams` says yes to the planned scene, the result is `Streamed`, as 8-bit RGB.
    """
    scene = canvas.plan(recipe)
    if display:
        display(scene)
    if streams and streams(scene):
        return _stream(scene, profile or scene.photo.profile, recipe.gamut)
    return render(scene, profile, dtype, recipe.gamut, canvas.window, progress)


def render(
    scene: Scene,
    profile: Profile | None = None,
    dtype: DTypeLike | None = None,
    gamut: Gamut = "fit",
    window: tuple[slice, slice] = _EVERYTHING,
    progress: Progress | None = None,
) -> Photo:
    """Run a scene's stages over a window, and round the result into a new Photo. Without stages, it only converts."""
    photo = scene.photo
    rows, columns = range(photo.height)[window[0]], range(photo.width)[window[1]]

    def write(outs: Planes, quantizer: Quantizer) -> None:
        scene.write(_samples(quantizer, len(outs)), outs, rows, columns, progress)

    pixels, profile = write_quantized(photo.pixels[window], photo.profile, write, profile, dtype, gamut)
    alpha = None if photo.alpha is None else convert_depth(photo.alpha[window].copy(), pixels.dtype)
    return replace(
        photo, pixels=pixels, alpha=alpha, profile=profile, notices=(*photo.notices, *scene.advice)
    )


def explain_backend(scene: Scene) -> str:
    """Say whether the kernel or NumPy would render a scene in its photo's own profile, and if NumPy, why."""
    profile, dtype = scene.photo.profile, scene.photo.pixels.dtype
    backend = scene.backend(
        _samples(Quantizer(profile, dtype, profile, dtype, "fit", 1, False), 3), [dtype] * 3
    )
    if isinstance(backend, NumpyBackend):
        return f"runs in NumPy because of {backend.cause}"
    return "runs in the kernel"


def _stream(scene: Scene, profile: Profile, gamut: Gamut) -> Photo:
    photo, dtype = scene.photo, np.dtype(np.uint8)
    quantizer = Quantizer(photo.profile, photo.pixels.dtype, profile, dtype, gamut, ceiling=1, is_grey=False)
    backend = scene.backend(_samples(quantizer, 3), [dtype] * 3)

    def band(rows: slice) -> Array:
        pixels = np.empty(photo.pixels[rows].shape, dtype)
        write_tiles(backend, channel_views(pixels), range(photo.height)[rows], range(photo.width))
        return pixels

    blank = np.broadcast_to(np.uint8(0), photo.pixels.shape)
    return Streamed(
        blank, profile, None, photo.metadata, photo.sources, (*photo.notices, *scene.advice), band
    )


def _samples(quantizer: Quantizer, count: int) -> Field:
    return lambda tile: evaluate(quantizer, [*tile.planes(), *tile.samples], count)
