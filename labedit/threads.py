"""The thread pool that tiles and strips run on. NumPy, OpenCV and libvips release the GIL as they work."""

import os
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from itertools import islice
from threading import Event
from typing import TypeVar

from labedit.errors import RecipeError

Item = TypeVar("Item")
Result = TypeVar("Result")

_M_ARENA_MAX = -8  # from malloc.h
_POLL_SECONDS = 0.2  # on Windows, Ctrl-C cannot interrupt a wait without a timeout

_limit: ContextVar[int | None] = ContextVar("thread limit", default=None)
_stop: ContextVar[Event | None] = ContextVar("request to stop", default=None)

# Once glibc has freed a block this large, it keeps freed memory up to twice the size for reuse, which spares each
# tile the page faults of fresh temporaries. The block is never touched, so elsewhere this costs nothing.
bytes(30 << 20)


@contextmanager
def using(variable: ContextVar[Item], value: Item) -> Iterator[None]:
    """Set a context variable for the length of a block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def thread_count() -> int:
    """Return how many threads the calling code may use: one for each core, unless inside `limit_threads`."""
    if limit := _limit.get():
        return limit
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def limit_threads(threads: int | None) -> AbstractContextManager[None]:
    """Cap the threads of all work started inside. None leaves the cap as it is."""
    if threads is not None and threads < 1:
        raise RecipeError(f"jobs: must be 1 or more, not {threads}")
    return using(_limit, threads or _limit.get())


def share_one_heap() -> None:
    """Stop glibc from giving each thread a heap: those of a decoder and the pool keep 100 MB of freed memory.

    It lasts for the whole process, so only commands do it.
    """
    import ctypes

    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(_M_ARENA_MAX, 1)


def stopped_by(stop: Event) -> AbstractContextManager[None]:
    """Cancel all work started inside, at its next tile, once an event is set."""
    return using(_stop, stop)


def raise_if_stopped() -> None:
    if (stop := _stop.get()) and stop.is_set():
        raise CancelledError


def _make_pool(workers: int, threads_each: int, stop: Event | None) -> ThreadPoolExecutor:
    """Return a pool whose threads inherit the caller's context variables."""
    context = copy_context()

    def initialize() -> None:
        for variable, value in [*context.items(), (_limit, threads_each), (_stop, stop)]:
            variable.set(value)

    return ThreadPoolExecutor(workers, initializer=initialize)


def map_unordered(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int, threads_each: int = 1
) -> Generator[Result, None, None]:
    """Yield each `work(item)` as it completes. Closing the generator cancels the work at its next tile."""
    stop = Event()
    waiting = iter(items)
    running: set[Future[Result]] = set()
    with _make_pool(workers, threads_each, stop) as pool:
        try:
            while True:
                for item in islice(waiting, 2 * workers - len(running)):
                    running.add(pool.submit(work, item))
                if not running:
                    return
                finished, running = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
                yield from (future.result() for future in finished)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def parallel_map(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Return `work(item)` for each item, in order. Calls nested inside `work` stay on their thread."""
    items = list(items)
    stop = _stop.get()

    def run_unless_stopped(item: Item) -> Result:
        raise_if_stopped()
        return work(item)

    threads = min(thread_count(), len(items))
    if threads <= 1:
        return [run_unless_stopped(item) for item in items]
    pool = _make_pool(threads, 1, stop)
    try:
        return [_wait_for(future) for future in [pool.submit(run_unless_stopped, item) for item in items]]
    finally:
        pool.shutdown(cancel_futures=True)


def run_on_new_thread(work: Callable[[], Result]) -> Result:
    """Call `work` on a new thread. OpenMP's workers belong to their caller's, and would hang a forked child."""
    with _make_pool(1, thread_count(), _stop.get()) as pool:
        return _wait_for(pool.submit(work))


def _wait_for(future: Future[Result]) -> Result:
    while not future.done():
        wait([future], _POLL_SECONDS)
    return future.result()
