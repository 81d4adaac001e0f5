"""Planning and rendering a recipe. The library, the commands and both editors all call `render_recipe`."""

from collections.abc import Callable, Hashable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol, cast

import numpy as np
from numpy.typing import DTypeLike

from labedit.color.cie import Array, Planes
from labedit.color.gamut import Gamut
from labedit.color.profiles import Profile, channel_views
from labedit.engine.backends import NumpyBackend
from labedit.engine.cache import Lru, PhotoCache
from labedit.engine.crop import Crop
from labedit.engine.geometry import Geometry, Size
from labedit.engine.scene import Scene
from labedit.engine.tile import Field, as_slice
from labedit.engine.tiling import Progress, write_tiles
from labedit.files.bands import RowSource, convert_depth
from labedit.files.metadata import Metadata
from labedit.kernel.arrays import evaluate
from labedit.photo.photo import Photo
from labedit.photo.quantizing import Quantizer, write_quantized
from labedit.photo.undecoded import Undecoded

if TYPE_CHECKING:
    from labedit.engine.warping import Warp

_EVERYTHING = np.s_[:, :]
_CACHED_PLANS = 3


class Plannable(Protocol):
    """What the engine knows of a Recipe."""

    @property
    def bound_steps(self) -> Hashable: ...
    @property
    def gamut(self) -> Gamut: ...
    @property
    def crop(self) -> Crop | None: ...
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
        self.crop: Crop | None = None  # shown in place of the recipe's, which still says what is measured
        self.window: tuple[slice, slice] = np.s_[0:, 0:]  # of the cropped picture
        self._plans = Lru(_CACHED_PLANS)

    @property
    def size(self) -> Size:
        """The width and height of all the picture, under the canvas's own crop."""
        return geometry.size if (geometry := self.geometry()) else (self.photo.width, self.photo.height)

    def geometry(self, crop: Crop | None = None) -> Geometry | None:
        """Return the geometry of the canvas's own crop, or else of this one; None if nothing is cropped."""
        crop = self.crop or crop
        if not (crop and crop.table()):
            return None
        return crop.resolve(self.cache).geometry((self.photo.width, self.photo.height))

    def plan(self, recipe: Plannable) -> Scene:
        """Return the recipe's scene, to add to. The last few are cached, so that moving the window plans nothing."""
        key = recipe.bound_steps, recipe.crop
        scene = self._plans.get(key, lambda: recipe.plan(self.photo, self.scale, self.cache))
        branch = scene.branch()
        branch.advice = [*scene.advice]
        return branch


def render_recipe(
    recipe: Plannable,
    canvas: Canvas,
    profile: Profile | None = None,
    dtype: DTypeLike | None = None,
    *,
    size: Size | None = None,
    display: Callable[[Scene], None] | None = None,
    streams: Callable[[Scene], bool] | None = None,
    progress: Progress | None = None,
) -> Photo:
    """Plan a recipe on a canvas, crop it, and render its window, in the photo's own profile and depth unless told.

    `size` is another size for a cropped picture, so that it is resampled only once.
    `display` adds stages that show something other than the colours, such as one channel or a mask.
    If `streams` says yes to the planned scene, the result is `Streamed`, as 8-bit RGB.
    """
    scene, geometry = canvas.plan(recipe), canvas.geometry(recipe.crop)
    if geometry and size:
        geometry = geometry.resized(size)
    if display:
        display(scene)
    if streams and streams(scene):
        return _stream(scene, profile or scene.photo.profile, recipe.gamut, geometry)
    return render(scene, profile, dtype, recipe.gamut, canvas.window, progress, geometry)


def render(
    scene: Scene,
    profile: Profile | None = None,
    dtype: DTypeLike | None = None,
    gamut: Gamut = "fit",
    window: tuple[slice, slice] = _EVERYTHING,
    progress: Progress | None = None,
    geometry: Geometry | None = None,
) -> Photo:
    """Run a scene's stages over a window, and round the result into a new Photo. Without stages, it only converts."""
    photo = scene.photo
    width, height = geometry.size if geometry else (photo.width, photo.height)
    rows, columns = range(height)[window[0]], range(width)[window[1]]
    shape = len(rows), len(columns)
    alphas = [] if photo.alpha is None else [np.empty(shape, dtype or photo.pixels.dtype)]

    def write(outs: Planes, quantizer: Quantizer) -> None:
        _writer(scene, geometry, quantizer).write([*outs, *alphas], rows, columns, progress)

    under = geometry.window_of(rows, columns) if geometry else (rows, columns)
    source = photo.pixels[as_slice(under[0]), as_slice(under[1])]
    pixels, profile = write_quantized(source, photo.profile, write, profile, dtype, gamut, shape)
    alpha = alphas[0] if alphas else None
    return replace(photo, pixels=pixels, alpha=alpha, profile=profile, **_description(scene, geometry))


def explain_backend(scene: Scene) -> str:
    """Say whether the kernel or NumPy would render a scene in its photo's own profile, and if NumPy, why."""
    profile, dtype = scene.photo.profile, scene.photo.pixels.dtype
    backend = scene.backend(
        _samples(Quantizer(profile, dtype, profile, dtype, "fit", 1, False), 3), [dtype] * 3
    )
    if isinstance(backend, NumpyBackend):
        return f"runs in NumPy because of {backend.cause}"
    return "runs in the kernel"


class _Copy:
    """Renders pixels that are not resampled: all of the photo, or a plain crop, perhaps turned by quarters."""

    def __init__(self, scene: Scene, geometry: Geometry | None, quantizer: Quantizer) -> None:
        self._geometry, self._alpha = geometry, scene.photo.alpha
        self._turns = (geometry and geometry.quarter_turns) or 0
        dtypes = [quantizer.dtype, np.dtype(np.uint8)] if quantizer.is_grey else [quantizer.dtype] * 3
        self._backend = scene.backend(_samples(quantizer, len(dtypes)), dtypes)
        self.margin = self._backend.margin

    def write(self, outs: Planes, rows: range, columns: range, progress: Progress | None = None) -> None:
        """Write a rectangle of the result into arrays of its size: the quantizer's planes, and then any alpha."""
        if self._geometry:
            rows, columns = self._geometry.window_of(rows, columns)
        views = [np.rot90(out, self._turns) for out in outs]
        if self._alpha is not None:
            alpha = views.pop()
            alpha[...] = convert_depth(self._alpha[as_slice(rows), as_slice(columns)], alpha.dtype)
        write_tiles(self._backend, views, rows, columns, progress)


def _writer(scene: Scene, geometry: Geometry | None, quantizer: Quantizer) -> "_Copy | Warp":
    if not geometry or geometry.quarter_turns is not None:
        return _Copy(scene, geometry, quantizer)
    from labedit.engine.warping import Warp

    return Warp(scene, geometry, quantizer)


def _stream(scene: Scene, profile: Profile, gamut: Gamut, geometry: Geometry | None) -> Photo:
    undecoded = scene.photo if isinstance(scene.photo, Undecoded) and not geometry else None
    if undecoded:
        scene.photo = undecoded.unfilled
    photo, dtype = scene.photo, np.dtype(np.uint8)
    quantizer = Quantizer(photo.profile, photo.pixels.dtype, profile, dtype, gamut, ceiling=1, is_grey=False)
    writer = _writer(scene, geometry, quantizer)
    width, height = geometry.size if geometry else (photo.width, photo.height)
    blank = np.broadcast_to(np.uint8(0), (height, width, 3))

    def band(rows: slice) -> Array:
        pixels = np.empty(blank[rows].shape, dtype)
        wanted = range(height)[rows]
        with undecoded.band(wanted, cast(_Copy, writer).margin) if undecoded else nullcontext():
            writer.write(channel_views(pixels), wanted, range(width))
        return pixels

    return Streamed(blank, profile, sources=photo.sources, rows=band, **_description(scene, geometry))


def _description(scene: Scene, geometry: Geometry | None) -> dict[str, Any]:
    """Return the result's metadata and notices."""
    metadata, notices = scene.photo.metadata, [*scene.photo.notices, *scene.advice]
    if geometry and metadata:
        from labedit.files.metadata.geometry import Transform, transform_metadata

        transform = Transform(
            geometry.original_size, geometry.size, crop=np.linalg.inv(geometry.matrix).tolist()
        )
        metadata = transform_metadata(cast(Metadata, dict(metadata)), transform, notices)
    return {"metadata": metadata, "notices": tuple(notices)}


def _samples(quantizer: Quantizer, count: int) -> Field:
    return lambda tile: evaluate(quantizer, [*tile.planes(), *tile.samples], count)
