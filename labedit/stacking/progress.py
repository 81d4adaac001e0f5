"""Reporting progress."""

from collections.abc import Callable, Sequence
from threading import Lock

from labedit.threads import Item, Result, parallel_map

Progress = Callable[[str, int, int], None]  # the stage, how much of it is done, and how much there is


def silent(stage: str, done: int, total: int) -> None:
    pass


def each_with_progress(
    stage: str, work: Callable[[Item], Result], items: Sequence[Item], progress: Progress
) -> list[Result]:
    done, lock = 0, Lock()

    def work_and_count(item: Item) -> Result:
        nonlocal done
        result = work(item)
        with lock:
            done += 1
            progress(stage, done, len(items))
        return result

    return parallel_map(work_and_count, items)
