"""labedit inside other people's programs."""

import multiprocessing
import os
import subprocess
import sys
import threading

import pytest

from labedit import threads
from tests.reference import SAMPLES

SCRIPT = """
import io, multiprocessing, sys, zlib, labedit

def work(path):
    photo = labedit.Recipe.load("sharpen").apply(path)
    photo.save(file := io.BytesIO(), format="png")
    return zlib.crc32(labedit.open(io.BytesIO(file.getvalue())).pixels)

here = list(map(work, sys.argv[1:]))
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map_async(work, sys.argv[1:]).get(100) == here
"""


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_pool_works_after_the_parent_has(tmp_path):
    pytest.importorskip("rawpy")
    from tests.files.test_raw import card, dng

    (tmp_path / "a.dng").write_bytes(dng(card(), (274, "H", 1, 6)))
    command = [sys.executable, "-W", "ignore", "-c", SCRIPT, SAMPLES / "cat.jpg", tmp_path / "a.dng"]
    subprocess.run(command, check=True, env=os.environ | {"OMP_NUM_THREADS": "2"})


@pytest.mark.parametrize(
    "run",
    [
        lambda work: threads.parallel_map(work, range(2)),
        lambda work: list(threads.map_unordered(work, range(2), 2)),
        lambda work: threads.run_on_new_thread(lambda: work(0)),
    ],
)
def test_no_wait_for_work_is_endless(run, monkeypatch):
    """On Windows, Ctrl-C is noticed only when a wait ends."""
    timeouts, woken, wait = [], threading.Event(), threading.Event.wait

    def watched(event, timeout=None):
        if sys._getframe(1).f_globals["__name__"].startswith("concurrent"):
            timeouts.append(timeout)
            woken.set()
        return wait(event, timeout)

    monkeypatch.setattr(threading.Event, "wait", watched)
    with threads.limit_threads(2):
        run(lambda _: woken.wait(5))
    assert timeouts and None not in timeouts
