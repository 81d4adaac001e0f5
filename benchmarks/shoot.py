"""The editor with a shoot of 500 photos of 24 MP: how soon it answers, and its memory. Needs Linux and Chromium."""

import os
import re
import shutil
import statistics
import time
from pathlib import Path
from typing import Any

import labedit
from benchmarks.editors import MOVE_SLIDER, open_editor
from benchmarks.harness import Bench, target

_PHOTOS = 500
_BROWSED = 20  # for each of the benchmark's repeats
_LOOKING_MS = 1000  # at each photo, before the next

# From the key to the frame after the one in which the next photo is painted, in seconds.
_NEXT = """() => new Promise((resolve) => {
    const [frame, start] = [document.getElementById("frame"), performance.now()];
    const old = frame.dataset.photo;
    const done = () => (watcher.disconnect(), requestAnimationFrame(() => resolve((performance.now() - start) / 1000)));
    const watcher = new MutationObserver(() => frame.dataset.photo !== old && done());
    watcher.observe(frame, { attributeFilter: ["data-photo"] });
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
})"""
_IS_GRID_FULL = """() => [...document.querySelectorAll("#filmstrip button")].every((each) => {
    const { top, bottom } = each.getBoundingClientRect();
    return bottom < 200 || top > innerHeight - 10 || each.querySelector("canvas");
})"""


def run(bench: Bench) -> None:
    from playwright.sync_api import sync_playwright

    edit = labedit.suggest(bench.photo()).to_toml()
    cases = {"each with its own edit": (edit, []), "each measured by auto": (None, ["--recipe", "auto"])}
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for title, (text, options) in cases.items():
            print(f"\n### The editor, {_PHOTOS} photos of 24 MP, {title}, in a window of 1920 x 1080\n")
            firsts = []
            for _ in range(bench.repeats):
                with open_editor(browser, _make_shoot(bench, text), *options) as (_, first, _):
                    firsts.append(first)
            target("Seconds from the command to the first picture", statistics.median(firsts), 2)
            with open_editor(browser, _make_shoot(bench, text), *options) as (page, _, server):
                _browse(page, min(_BROWSED * bench.repeats, _PHOTOS // 2 - 1))
                status = Path(f"/proc/{server.pid}/status").read_text()
                target(
                    "Megabytes of the server, at its peak",
                    int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024,
                    1000,
                )


def _make_shoot(bench: Bench, edit: str | None) -> Path:
    """Make a folder of links to one photo, which the editor reads afresh under each name."""
    shutil.rmtree(folder := bench.folder / "shoot", ignore_errors=True)
    folder.mkdir()
    for number in range(_PHOTOS):
        os.link(bench.photo(), folder / f"IMG_{number}.jpg")
        if edit:
            (folder / f"IMG_{number}.jpg.labedit.toml").write_text(edit)
    return folder


def _browse(page: Any, count: int) -> None:
    paused = []
    for _ in range(count):
        page.wait_for_timeout(_LOOKING_MS)
        paused.append(page.evaluate(_NEXT))
    target("Seconds to the next photo, after a second on each", statistics.median(paused), 0.3)
    print(f"- The slowest of those {count}: {max(paused):.3g}")
    print(f"- With no pause: {statistics.median(page.evaluate(_NEXT) for _ in range(count)):.3g}")
    moves = [page.evaluate(MOVE_SLIDER, ["Exposure", 0.4 + n / 70]) for n in range(15)]
    target("Milliseconds for the exposure slider", statistics.median(moves), 100)
    start = time.perf_counter()
    page.keyboard.press("t")
    page.wait_for_function(_IS_GRID_FULL, timeout=600_000)
    print(f"- Seconds to fill the grid: {time.perf_counter() - start:.3g}")
