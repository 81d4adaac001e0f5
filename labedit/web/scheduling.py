"""Sharing the one editing session among requests, which arrive on many threads."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from threading import Lock, RLock

from labedit.editing.session import Session
from labedit.errors import InputError
from labedit.steps import Stack
from labedit.web.workspace import Workspace, is_clip


class Superseded(Exception):
    """A newer request of the same kind came while this one waited."""


class Scheduler:
    def __init__(self, workspace: Workspace) -> None:
        self.session = Session()
        self.stack_progress: str | None = None
        self._workspace = workspace
        self._lock, self._background_lock = RLock(), Lock()
        self._tickets = count()
        self._newest: dict[str | None, int] = {}

    @contextmanager
    def open(self, name: str, stack: Stack | None, kind: str | None = None) -> Iterator[Session]:
        """Hold the session, with a photo open in it, or its stack. Of waiting requests of a `kind`, the newest runs."""
        ticket = self._newest[kind] = next(self._tickets)
        with self._lock:
            if kind and self._newest[kind] != ticket:
                raise Superseded
            if stack:
                try:
                    self.session.open_stack(stack, self._workspace.frames(name, stack.only), self._report)
                finally:
                    self.stack_progress = None
            elif is_clip(name):
                raise InputError(f"{name}: is a clip; press Stack to make one picture of it")
            else:
                self.session.open(self._workspace.photo(name))
            yield self.session

    @contextmanager
    def background(self) -> Iterator[Session]:
        """Wait to make a thumbnail. They run singly, start only while the session is idle, and never hold it."""
        with self._background_lock:
            with self._lock:
                pass
            yield self.session

    def _report(self, stage: str, done: int, total: int) -> None:
        self.stack_progress = f"Stacking: {stage}, {done} of {total}"
