"""The photos in memory, and the one piece of heavy work that is under way on them."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import count
from pathlib import Path
from threading import RLock
from typing import TYPE_CHECKING

from labedit.errors import InputError
from labedit.photo.reading import read
from labedit.recipe.recipe import Recipe
from labedit.steps import Stack
from labedit.tools.previews import previewer_of
from labedit.tools.previews.previewer import Previewer
from labedit.web.workspace import CLIP_SUFFIXES, Workspace

if TYPE_CHECKING:
    from labedit.editing.bursts import Bench

_SMALL = 480


class Stale(Exception):
    """A newer request of the same kind came while this one waited."""


class Darkroom:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.progress: str | None = None  # of a stack, in words
        self.bench: Bench | None = None
        self._turn, self._tickets, self._newest = RLock(), count(), dict[str, int]()
        self._frames: list[tuple[Path, int]] = []
        self._stacked: tuple[Stack, Previewer] | None = None
        self._opened = lru_cache(2)(lambda path, _: Previewer(read(path)))
        self._small = lru_cache(64)(lambda path, _: previewer_of(path, _SMALL).proxy(_SMALL, roughly=False))

    @contextmanager
    def turn(self, kind: str | None = None) -> Iterator[None]:
        """Wait for the work before. Of those of one `kind` that wait, only the newest is done."""
        ticket = self._newest[kind or ""] = next(self._tickets)
        with self._turn:
            if kind and self._newest[kind] != ticket:
                raise Stale
            yield

    def previewer(self, name: str, recipe: Recipe) -> Previewer:
        """Of what the recipe's steps work on: the photo, or else the stack."""
        path = self.workspace.photo(name)
        if recipe.stack:
            return self._stack(recipe.stack, path)
        if is_clip(name):
            raise InputError(f"{name}: is a clip; press Stack to make one picture of it")
        return self._opened(path, path.stat().st_mtime_ns)

    def small(self, name: str) -> Previewer:
        """A small copy, which is quick to read."""
        path = self.workspace.photo(name)
        return self._small(path, path.stat().st_mtime_ns).proxy(
            _SMALL
        )  # each request has its own to look with

    def _stack(self, step: Stack, path: Path) -> Previewer:
        from labedit.editing.bursts import Bench

        names = (
            [path.name]
            if is_clip(path.name)
            else [each for each in self.workspace.photos() if not is_clip(each)]
        )
        frames = [(each, each.stat().st_mtime_ns) for each in map(self.workspace.photo, names)]
        frames = [each for each in frames if not self.workspace.is_result(each[0])]
        try:
            if not (self.bench and self.bench.is_aligned_for(step) and frames == self._frames):
                if self.bench:
                    self.bench.close()
                self.bench = self._stacked = None
                self.bench, self._frames = Bench(step, [each for each, _ in frames], self._report), frames
            if not self._stacked or self._stacked[0] != step:
                self._stacked = step, Previewer(self.bench.stacked(step, self._report))
        finally:
            self.progress = None
        return self._stacked[1]

    def _report(self, stage: str, done: int, total: int) -> None:
        self.progress = f"Stacking: {stage}, {done} of {total}"


def is_clip(name: str) -> bool:
    return name.lower().endswith(CLIP_SUFFIXES)
