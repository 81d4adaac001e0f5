"""The scene: a photo, the stages planned for it so far, and the ways a step may look beyond one pixel."""

import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from copy import copy
from itertools import product
from threading import Lock
from typing import Any, TypeVar

import numpy as np

from labedit import kernel
from labedit.color.cie import Array, Planes
from labedit.color.spaces import SPACES
from labedit.engine.maps import Map, tent_taps
from labedit.engine.panoramas import is_full_panorama
from labedit.engine.running import ByProgram, ByTiles
from labedit.engine.tile import Field, Stage, Tile, as_slice
from labedit.kernel.tracing import Untraceable
from labedit.params.kinds import Length
from labedit.photo.photo import Photo
from labedit.photo.reducing import reduced
from labedit.threads import in_parallel, thread_count

TILE_SHAPE = (384, 768)
SAMPLE_PIXELS = 400_000

# After so many passes, a float copy of the picture is worth its memory. No shipped recipe makes one of a large photo.
_PASSES, _PASSES_IF_LARGE = 4, 10
_SMALL = 2_000_000  # pixels
_UNASKED = object()
_MEMORIES = 24

Result = TypeVar("Result")
Runner = ByTiles | ByProgram
Progress = Callable[[float], None]  # is told the share that is done


class Scene:
    """Steps add stages to it. What they measure is the picture as the earlier stages leave it."""

    def __init__(self, photo: Photo, scale: float = 1, memory: dict[Any, Any] | None = None) -> None:
        self.photo = photo
        self.scale = scale  # of a preview against the real picture, for distances given in pixels
        self.wraps = is_full_panorama(photo)  # so that its left and right edges are neighbours
        self.stages: list[Stage] = []
        self.margin = 0  # pixels that a tile needs round it for its middle to come out right
        self.needs: set[str] = set()  # what the stages depend on besides a pixel's own colour
        self.record: list[Any] = []  # the steps behind the stages, with every measurement written in
        self.reasons: list[str] = []  # for what was measured
        self._memory = {} if memory is None else memory
        self._passes = 0  # over the whole picture, through the stages
        self._traced: tuple[int, Tile] | None = None  # a number of stages, and a traced tile after them

    def trial(self) -> "Scene":
        """A copy to measure on, as the input of a new step. What is added to it costs this scene nothing."""
        trial = self.branch()
        trial.add(Tile.entered)
        trial.needs = set()
        return trial

    def branch(self) -> "Scene":
        """A copy that can be added to."""
        branch = copy(self)
        branch.stages, branch.record, branch.reasons = [*self.stages], [*self.record], [*self.reasons]
        return branch

    def small(self, side: int) -> "Scene":
        """A scene without stages, of a copy of the photo that is at most `side` pixels long."""
        small = self._recalled(side, lambda: reduced(self.photo, side, roughly=True))
        return Scene(
            small, self.scale * max(small.width, small.height) / max(self.photo.width, self.photo.height)
        )

    def remembered(self, question: Hashable, answer: Callable[[], Result]) -> Result:
        """`answer()`, unless it has been asked before after the same steps."""
        return self._recalled((question, *self.record), answer)

    def _recalled(self, key: Hashable, answer: Callable[[], Result]) -> Result:
        """Threads may share the memory, so no key is assumed to be there still."""
        kept = self._memory.pop(key, _UNASKED)
        self._memory[key] = found = answer() if kept is _UNASKED else kept
        for oldest in list(self._memory)[:-_MEMORIES]:
            self._memory.pop(oldest, None)
        return found

    def add(self, stage: Stage) -> None:
        self.stages.append(stage)

    def pixels(self, length: Length) -> float:
        return length.amount * (max(self.photo.width, self.photo.height) if length.relative else self.scale)

    def positions(self) -> Field:
        """Each pixel's x and y, from 0 to 1, as a row and a column that broadcast."""
        self.needs.add("each pixel's position")
        width, height = self.photo.width, self.photo.height
        x, y = (((np.arange(size) + 0.5) / size).astype(np.float32) for size in (width, height))
        whole = np.broadcast_arrays(x[None], y[:, None])
        return lambda tile: (
            [*map(tile.cut_from, whole)]
            if tile.is_traced
            else [x[None, tile.window[1]], y[tile.window[0], None]]
        )

    def overlay(self, planes: Planes) -> Field:
        """Planes of any size and type, stretched over the picture."""
        self.needs.add("each pixel's position")
        return Map(planes, self.wraps).at

    def sample(self, field: Field) -> Array:
        """A field's values on an even grid of pixels, shaped (planes, pixels), for statistics."""
        self.needs.add("the whole picture")
        height, width = self.photo.height, self.photo.width
        stride = math.ceil(math.sqrt(height * width / SAMPLE_PIXELS))
        rows, columns = (range(min(stride, size) // 2, size, stride) for size in (height, width))
        runner = self.runner(field)
        self._passes += bool(runner.margin)
        grid = _assembled(runner.values, runner, rows, columns, stride if runner.margin else 1)
        return grid.reshape(len(grid), -1)

    def reduced(self, field: Field, cell: float) -> Array:
        """A field averaged over cells about `cell` pixels wide, shaped (planes, rows, columns)."""
        height, width, runner = self.photo.height, self.photo.width, self.runner(field, reduces=True)
        rows, columns = range(math.ceil(height / cell)), range(math.ceil(width / cell))
        self._passes += 1

        def part(some_rows: range, some_columns: range) -> Planes:
            down = tent_taps(some_rows, len(rows), height)
            return runner.reduced(down, tent_taps(some_columns, len(columns), width, self.wraps))

        return _assembled(part, runner, rows, columns, cell)

    def whole(self, field: Field) -> Array:
        """A field over all the picture, shaped (planes, rows, columns)."""
        runner = self.runner(field)
        return _assembled(runner.values, runner, range(self.photo.height), range(self.photo.width))

    def values(self, field: Field, rows: range, columns: range) -> Planes:
        """A field over one rectangle, exactly as if the stages had run on the whole picture."""
        return self.runner(field).values(rows, columns)

    def colors_at(self, places: Sequence[Sequence[float]], reach: int) -> list[Array]:
        """The mean Lab of the square round each place, which is given from 0 to 1, as an eyedropper reads it."""
        runner = self.runner(Tile.planes)

        def around(share: float, size: int) -> range:
            middle = min(max(int(share * size), 0), size - 1)
            return range(max(middle - reach, 0), min(middle + reach + 1, size))

        squares = (
            runner.values(around(y, self.photo.height), around(x, self.photo.width)) for x, y in places
        )
        return [np.mean(each, axis=(1, 2), dtype=float) for each in squares]

    def write(
        self, field: Field, outs: Planes, rows: range, columns: range, progress: Progress | None = None
    ) -> None:
        """A field over a large rectangle, into arrays of its size. Those of whole numbers round down."""
        write_tiles(self.runner(field, [out.dtype for out in outs]), outs, rows, columns, progress)

    def runner(self, field: Field, dtypes: Sequence[np.dtype] = (), reduces: bool = False) -> Runner:
        """The kernel, if it is there and can follow the stages and the field; otherwise NumPy."""
        if kernel.compiled:
            with suppress(Untraceable, Exception):  # a real fault will show again on real pixels
                count, tile = self._traced or (0, Tile.original(self.photo))
                for stage in self.stages[count:]:
                    tile = stage(tile)
                self._traced = len(self.stages), tile
                return ByProgram(self.photo, self.wraps, field(tile), dtypes, reduces)
        return ByTiles(self.photo, self.wraps, tuple(self.stages), self.margin, field)

    def consolidate(self) -> None:
        """Between steps: if the stages have been run over and over, keep their result, and go on from that."""
        if self._passes < (_PASSES if self.photo.pixels[..., 0].size <= _SMALL else _PASSES_IF_LARGE):
            return
        spaces: list[str | None] = []

        def state(tile: Tile) -> Planes:
            tiles = [*tile.history, tile if tile.space else tile.with_planes("lab", tile.planes())]
            spaces[:] = [each.space for each in tiles]
            return [plane for each in tiles if each.space for plane in each.planes(each.space)]

        def restored(tile: Tile) -> Tile:
            planes, history = map(tile.cut_from, kept), list[Tile]()
            for space in spaces:
                each = tile.with_planes(space, [next(planes) for _ in SPACES[space].axes]) if space else tile
                history.append(each.with_history(tuple(history)))
            return history[-1]

        kept = self.whole(state)
        self.stages, self.margin, self._passes, self._traced = [restored], 0, 0, None


def write_tiles(
    runner: Runner, outs: Planes, rows: range, columns: range, progress: Progress | None = None
) -> None:
    done: list[int] = []

    def part(tile: tuple[range, range]) -> None:
        down, across = map(as_slice, tile)
        runner.write([out[down, across] for out in outs], rows[down], columns[across])
        done.append(len(tile[0]) * len(tile[1]))
        if progress:
            progress(sum(done) / outs[0].size)

    in_parallel(part, _tiles(runner, range(len(rows)), range(len(columns))))


def _tiles(runner: Runner, rows: range, columns: range, spacing: float = 1) -> list[tuple[range, range]]:
    """Those of a grid whose points are `spacing` pixels apart. The kernel holds only a few rows of each at a time."""
    margins, width = ((3, 3), TILE_SHAPE[1]) if isinstance(runner, ByTiles) else ((12, 6), 4 * TILE_SHAPE[1])
    down, across = (
        max(1, int(max(side, times * runner.margin) / spacing))
        for side, times in zip((TILE_SHAPE[0], width), margins, strict=True)
    )
    down = min(down, max(math.ceil(len(rows) / thread_count()), TILE_SHAPE[0] // 2))
    return list(product(_split(rows, down), _split(columns, across)))


def _assembled(
    part: Callable[[range, range], Planes], runner: Runner, rows: range, columns: range, spacing: float = 1
) -> Array:
    arrays: list[Array] = []
    making = Lock()

    def fill(tile: tuple[range, range]) -> None:
        planes = part(rows[as_slice(tile[0])], columns[as_slice(tile[1])])
        with making:
            arrays[:] = arrays or [np.empty((len(planes), len(rows), len(columns)), np.result_type(*planes))]
        for out, plane in zip(arrays[0], planes, strict=True):
            out[as_slice(tile[0]), as_slice(tile[1])] = plane

    in_parallel(fill, _tiles(runner, range(len(rows)), range(len(columns)), spacing))
    return arrays[0]


def _split(indexes: range, most: int) -> list[range]:
    size = math.ceil(len(indexes) / math.ceil(len(indexes) / most))
    return [indexes[start : start + size] for start in range(0, len(indexes), size)]
