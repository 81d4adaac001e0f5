"""The thread pool that tiles and strips run on. NumPy, OpenCV and libvips release the GIL as they work."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from itertools import islice
from threading import Event
from typing import TypeVar

from labedit.errors import RecipeError

Item = TypeVar("Item")
Result = TypeVar("Result")

_WAKE_SECONDS = 0.2  # on Windows, Ctrl-C cannot break a wait that has no end

_limit: ContextVar[int | None] = ContextVar("thread limit", default=None)
_stop: ContextVar[Event | None] = ContextVar("request to stop", default=None)

# Once glibc has freed a block this large, it keeps freed memory up to twice the size for reuse, which spares each
# tile the page faults of fresh temporaries. The block is never touched, so elsewhere this costs nothing.
bytes(30 << 20)


def thread_count() -> int:
    """How many threads the calling code may use: every core, unless inside `limited_to`."""
    if limit := _limit.get():
        return limit
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limited_to(threads: int | None) -> Iterator[None]:
    """Cap the threads of all work started inside. None leaves the cap as it is."""
    if threads is not None and threads < 1:
        raise RecipeError(f"jobs: must be 1 or more, not {threads}")
    token = _limit.set(threads or _limit.get())
    try:
        yield
    finally:
        _limit.reset(token)


def _pool(workers: int, threads_each: int, stop: Event | None) -> ThreadPoolExecutor:
    """Threads that see the caller's context variables."""
    context = copy_context()

    def enter() -> None:
        for variable, value in [*context.items(), (_limit, threads_each), (_stop, stop)]:
            variable.set(value)

    return ThreadPoolExecutor(workers, initializer=enter)


def as_finished(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int, threads_each: int = 1
) -> Generator[Result, None, None]:
    """Results of `work(item)` as they come. Closing the generator stops the work at its next tile."""
    stop, waiting = Event(), iter(items)

    running: set[Future[Result]] = set()
    with _pool(workers, threads_each, stop) as pool:
        try:
            while running := running | {
                pool.submit(work, item) for item in islice(waiting, 2 * workers - len(running))
            }:
                finished, running = wait(running, _WAKE_SECONDS, FIRST_COMPLETED)
                yield from (future.result() for future in finished)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work(item)` for each item, in order. Calls nested inside `work` stay on their thread."""
    items, stop = list(items), _stop.get()

    def unless_stopped(item: Item) -> Result:
        if stop and stop.is_set():
            raise CancelledError
        return work(item)

    threads = min(thread_count(), len(items))
    if threads <= 1:
        return [unless_stopped(item) for item in items]
    pool = _pool(threads, 1, stop)
    try:
        return [_result(future) for future in [pool.submit(unless_stopped, item) for item in items]]
    finally:
        pool.shutdown(cancel_futures=True)


def on_own_thread(work: Callable[[], Result]) -> Result:
    """For libraries built on OpenMP, whose workers belong to the calling thread and would hang a forked child."""
    with _pool(1, thread_count(), _stop.get()) as pool:
        return _result(pool.submit(work))


def _result(future: Future[Result]) -> Result:
    while not future.done():
        wait([future], _WAKE_SECONDS)
    return future.result()
