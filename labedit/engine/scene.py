"""The scene: a photo, the stages planned for it so far, and the ways for a step to read beyond one pixel."""

import math
from collections.abc import Callable, Hashable, Sequence
from copy import copy
from enum import StrEnum
from typing import Any

import numpy as np

from labedit import kernel
from labedit.color.cie import Array, Planes
from labedit.color.spaces import SPACES
from labedit.engine.backends import Backend, KernelBackend, NumpyBackend
from labedit.engine.cache import PhotoCache, Result
from labedit.engine.crop import Crop
from labedit.engine.geometry import Geometry
from labedit.engine.maps import Map, tent_taps
from labedit.engine.panoramas import is_full_panorama
from labedit.engine.tile import Field, Stage, Tile
from labedit.engine.tiling import Progress, assemble_tiles, write_tiles
from labedit.errors import Advice
from labedit.kernel.tracing import Untraceable
from labedit.params.kinds import Length
from labedit.photo.photo import Photo
from labedit.photo.raster import longer_side

SAMPLE_PIXELS = 400_000

# After so many passes, a float copy of the picture is worth its memory. No shipped recipe makes one of a large photo.
_PASSES, _PASSES_IF_LARGE = 4, 10
_SMALL = 2_000_000  # pixels


class Need(StrEnum):
    """What a step's result can depend on besides a pixel's own colour. The values are the words for messages."""

    NEIGHBOURS = "neighbouring pixels"
    POSITION = "each pixel's position"
    WHOLE_PICTURE = "the whole picture"
    THINGS = "things found in the photo"
    FRAMES = "several frames"


class Scene:
    """A photo and the stages planned for it. Steps add stages, and measure the picture as the earlier ones leave it."""

    widest_cell: float = 32  # of a wide blur's map, in pixels

    def __init__(
        self,
        photo: Photo,
        scale: float = 1,
        memory: PhotoCache | dict[Any, Any] | None = None,
        crop: Crop | None = None,
    ) -> None:
        self.photo = photo
        self.crop = crop  # with a number for its angle; measurements leave out what it removes
        self.scale = scale  # of a proxy against the original, for distances given in pixels
        self.cache = memory if isinstance(memory, PhotoCache) else PhotoCache(lambda: photo, scale, memory)
        self.wraps = is_full_panorama(photo)  # so that its left and right edges are neighbours
        self.stages: list[Stage] = []
        self.margin = 0  # pixels that NumPy reads round a tile; each narrow blur adds to it, in blurring.py
        self.needs: set[Need] = set()
        self.record: list[Any] = []  # the steps behind the stages, with every measurement written in
        self.reasons: list[str] = []  # for what was measured
        self.advice: list[Advice] = []
        self.sample_count = 0  # calls of `sample`
        self.undecided: list[Any] = []  # steps that called it without giving a decision
        self.untraceable: str | None = None  # what keeps the stages from the kernel
        self._passes = 0  # over the whole picture, through the stages
        self._traced: tuple[int, Tile] | None = None  # a number of stages, and a traced tile after them

    @property
    def is_proxy(self) -> bool:
        """Whether its photo is a reduced copy of the original that measurements are made on."""
        return self.scale < self.cache.scale

    @property
    def geometry(self) -> Geometry | None:
        """Where the cropped picture lies in this scene's photo; None without a crop."""
        return self.crop.geometry((self.photo.width, self.photo.height)) if self.crop else None

    def branch(self) -> "Scene":
        """Return a copy that can be added to without changing this scene."""
        branch = copy(self)
        branch.stages, branch.record, branch.reasons = [*self.stages], [*self.record], [*self.reasons]
        return branch

    def for_measuring(self) -> "Scene":
        """Return a branch whose result so far is the input of a new step."""
        branch = self.branch()
        branch.add(Tile.begin_step)
        branch.needs = set()
        return branch

    def proxy(self, side: int) -> "Scene":
        """Return a scene without stages, of a copy of the original that is at most `side` pixels long."""
        return Scene(*self.cache.proxy(side), self.cache, self.crop)

    def cached(self, key: Hashable, compute: Callable[[], Result], is_large: bool = False) -> Result:
        """Return the cached value for this key, the crop and the steps so far; on a miss, call `compute()`.

        Every size of the photo shares the value, so it must not depend on this scene's size.
        """
        store = self.cache.arrays if is_large else self.cache.values
        return store.get((key, self.crop, *self.record), compute)

    def add(self, stage: Stage, is_traceable: bool = False) -> None:
        """Add a stage. One from outside labedit runs in NumPy, unless it is said to be traceable."""
        self.stages.append(stage)
        if not (is_traceable or is_built_in(stage)):
            self.require_numpy("a stage from outside labedit")

    def advise(self, line: str) -> None:
        """Add a notice to the result, once."""
        if line not in self.advice:
            self.advice.append(Advice(line))

    def require_numpy(self, cause: str) -> None:
        self.untraceable = self.untraceable or cause

    def pixels(self, length: Length) -> float:
        """Return a length in this scene's pixels."""
        return length.amount * (longer_side(self.photo) if length.relative else self.scale)

    def positions(self) -> Field:
        """Return the field of each pixel's x and y, from 0 to 1, as a row and a column that broadcast."""
        self.needs.add(Need.POSITION)
        width, height = self.photo.width, self.photo.height
        x, y = (((np.arange(size) + 0.5) / size).astype(np.float32) for size in (width, height))

        def x_and_y(tile: Tile) -> Planes:
            if tile.is_traced:
                return [tile.cut_from(plane) for plane in np.broadcast_arrays(x[None], y[:, None])]
            return [x[None, tile.window[1]], y[tile.window[0], None]]

        return x_and_y

    def overlay(self, planes: Planes) -> Field:
        """Return the field of planes of any size and type, resampled to cover the picture."""
        self.needs.add(Need.POSITION)
        return Map(planes, self.wraps).at

    def sample(self, field: Field) -> Array:
        """Return a field's values on an even grid of pixels within the crop, shaped (planes, pixels)."""
        self.needs.add(Need.WHOLE_PICTURE)
        self.sample_count += 1
        geometry = self.geometry
        window = geometry.window if geometry else (range(self.photo.height), range(self.photo.width))
        stride = math.ceil(math.sqrt(len(window[0]) * len(window[1]) / SAMPLE_PIXELS))
        rows, columns = (each[min(stride, len(each)) // 2 :: stride] for each in window)
        backend = self.backend(field)
        if backend.margin:
            self._passes += 1
        grid = assemble_tiles(backend.values, backend, rows, columns, stride if backend.margin else 1)
        return grid[:, geometry.keeps(rows, columns)] if geometry else grid.reshape(len(grid), -1)

    def downsample(self, field: Field, cell: float) -> Array:
        """Return a field averaged over cells about `cell` pixels wide, shaped (planes, rows, columns)."""
        height, width = self.photo.height, self.photo.width
        rows, columns = map(range, self.map_shape(cell))
        backend = self.backend(field, downsamples=True)
        self._passes += 1

        def part(some_rows: range, some_columns: range) -> Planes:
            down = tent_taps(some_rows, len(rows), height)
            return backend.downsample(down, tent_taps(some_columns, len(columns), width, self.wraps))

        return assemble_tiles(part, backend, rows, columns, cell)

    def map_of(self, field: Field, cell: float = 1, change: Callable[[Planes], Planes] | None = None) -> Any:
        """Return the planes for a map: a field, averaged over cells, and then put through a traceable `change`.

        Do not read their values, since a live filter works them out later. Show them, or give them to `scene_of`.
        """
        planes = self.whole(field) if cell == 1 else self.downsample(field, cell)
        return change(list(planes)) if change else planes

    def map_shape(self, cell: float) -> tuple[int, int]:
        return math.ceil(self.photo.height / cell), math.ceil(self.photo.width / cell)

    def scene_of(self, photo: Photo) -> "Scene":
        """Return a new scene, of a photo whose pixels came from `map_of`."""
        return Scene(photo)

    def whole(self, field: Field) -> Array:
        """Return a field over all the picture, shaped (planes, rows, columns)."""
        backend = self.backend(field)
        return assemble_tiles(backend.values, backend, range(self.photo.height), range(self.photo.width))

    def values(self, field: Field, rows: range, columns: range) -> Planes:
        """Return a field over one rectangle, exactly as if the stages had run on the whole picture."""
        return self.backend(field).values(rows, columns)

    def colors_at(self, places: Sequence[Sequence[float]], reach: int) -> list[Array]:
        """Return the mean Lab within `reach` pixels of each place, as an eyedropper reads it."""
        backend = self.backend(Tile.planes)

        def around(share: float, size: int) -> range:
            middle = min(max(int(share * size), 0), size - 1)
            return range(max(middle - reach, 0), min(middle + reach + 1, size))

        squares = (
            backend.values(around(y, self.photo.height), around(x, self.photo.width)) for x, y in places
        )
        return [np.mean(each, axis=(1, 2), dtype=float) for each in squares]

    def write(
        self, field: Field, outs: Planes, rows: range, columns: range, progress: Progress | None = None
    ) -> None:
        """Write a field over a large rectangle into arrays of its size. Storing an integer truncates."""
        write_tiles(self.backend(field, [out.dtype for out in outs]), outs, rows, columns, progress)

    def backend(self, field: Field, dtypes: Sequence[np.dtype] = (), downsamples: bool = False) -> Backend:
        """Return what computes a field after the stages: the kernel if they can be traced, and otherwise NumPy."""
        if not kernel.compiled:
            cause = "the kernel not being built, or being turned off by LABEDIT_NO_KERNEL"
        elif self.untraceable or not is_built_in(field):
            cause = self.untraceable or "a function from outside labedit"
        else:
            try:
                return KernelBackend(self.photo, self.wraps, field(self._trace()), dtypes, downsamples)
            except Untraceable as error:  # anything else is a bug, which a slow run must not hide
                cause = str(error)
        return NumpyBackend(self.photo, self.wraps, tuple(self.stages), self.margin, field, cause)

    def _trace(self) -> Tile:
        count, tile = self._traced or (0, Tile.original(self.photo))
        for stage in self.stages[count:]:
            tile = stage(tile)
        self._traced = len(self.stages), tile
        return tile

    def materialize(self) -> None:
        """Replace the stages by their stored result, if they have been run many times. Call it between steps."""
        if self._passes < (_PASSES if self.photo.width * self.photo.height <= _SMALL else _PASSES_IF_LARGE):
            return
        spaces: list[str | None] = []  # of each tile in the history, and then of the tile itself

        def state(tile: Tile) -> Planes:
            nonlocal spaces
            tiles = [*tile.history, tile if tile.space else tile.with_planes("lab", tile.planes())]
            spaces = [each.space for each in tiles]
            return [plane for each in tiles if each.space for plane in each.planes(each.space)]

        def restore(tile: Tile) -> Tile:
            planes, history = map(tile.cut_from, stored), list[Tile]()
            for space in spaces:
                each = tile.with_planes(space, [next(planes) for _ in SPACES[space].axes]) if space else tile
                history.append(each.with_history(tuple(history)))
            return history[-1]

        stored = self.whole(state)
        self.stages, self.margin, self._passes, self._traced = [restore], 0, 0, None

    # Earlier names, which other packages may call.
    trial, small, remembered, reduced, runner, consolidate = (
        for_measuring, proxy, cached, downsample, backend, materialize,
    )  # fmt: skip


def is_built_in(code: object) -> bool:
    """Whether a function or class is labedit's own. Only those are known to do the same when they are traced."""
    return (getattr(code, "__module__", None) or "").startswith("labedit.")
