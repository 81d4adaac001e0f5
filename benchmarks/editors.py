"""How soon the editors show a picture of a 24 MP photo. The browser's needs Playwright and Chromium."""

import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from benchmarks.drawing import strokes
from benchmarks.harness import LABEDIT, Bench, target
from labedit import Recipe
from labedit.files.edits import EDIT_SUFFIX
from labedit.steps import Curve

# From moving a slider to the frame after the one in which its picture is painted, in milliseconds.
MOVE_SLIDER = """([label, value]) => new Promise((resolve) => {
    const [slider, start] = [document.querySelector(`[type=range][aria-label=${label}]`), performance.now()];
    const done = () => (watcher.disconnect(), requestAnimationFrame(() => resolve(performance.now() - start)));
    const watcher = new MutationObserver(done);
    watcher.observe(document.getElementById("frame"), { attributeFilter: ["data-recipe"] });
    slider.value = Number(slider.min) + value * (slider.max - slider.min);
    slider.dispatchEvent(new Event("input"));
})"""
# From a click on the picture to the frame after the one in which its result and tint are painted.
_CLICK = """([x, y]) => new Promise((resolve) => {
    const [frame, start] = [document.getElementById("frame"), performance.now()];
    const done = () => (watcher.disconnect(), requestAnimationFrame(() => resolve(performance.now() - start)));
    const watcher = new MutationObserver(done);
    watcher.observe(frame, { attributeFilter: ["data-recipe"] });
    const { left, top, width, height } = frame.getBoundingClientRect();
    frame.dispatchEvent(new MouseEvent("click", { clientX: left + x * width, clientY: top + y * height }));
})"""
# Paint a stroke, a move in each frame. Gives the median frame, and the time from the release to the picture.
_STROKE = """async (y) => {
    const [stage, frame] = ["stage", "frame"].map((id) => document.getElementById(id));
    const { left, top, width, height } = frame.getBoundingClientRect();
    const send = (name, x) => stage.dispatchEvent(new PointerEvent(name,
        { bubbles: true, clientX: left + x * width, clientY: top + (y + Math.sin(20 * x) / 20) * height }));
    const nextFrame = () => new Promise((resolve) => requestAnimationFrame(() => resolve(performance.now())));
    const times = [];
    send("pointerdown", 0.2);
    for (let x = 0.2; x < 0.8; x += 0.02) times.push((send("pointermove", x), await nextFrame()));
    send("pointerup", 0.8);
    while (document.querySelector("#ink canvas")) await nextFrame();
    const frames = times.slice(1).map((time, n) => time - times[n]).sort((one, other) => one - other);
    return [frames[frames.length >> 1], performance.now() - times.at(-1)];
}"""
_SLIDERS = {"canyon": (["Strength"], 100), "auto": (["Strength", "Cast", "Endpoints", "Color"], 250)}


def run(bench: Bench) -> None:
    from playwright.sync_api import sync_playwright

    (folder := bench.folder / "editor").mkdir(exist_ok=True)
    photo = shutil.copy(bench.photo(), folder)
    print("\n### The editor, 24 MP, in a window of 1920 x 1080\n")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for recipe, (labels, most) in _SLIDERS.items():
            rounds = [_time_editor(browser, photo, recipe, labels) for _ in range(bench.repeats)]
            first, *moves = map(statistics.median, zip(*rounds, strict=True))
            target(f"Seconds from the command to the first picture, {recipe}", first, 2)
            for label, move in zip(labels, moves, strict=True):
                target(f"Milliseconds for {recipe}'s {label.lower()}", move, most)
        frame, release = _time_strokes(browser, photo, bench.folder / "painted.toml")
        target("Milliseconds for a frame while a stroke is painted, after 200 others", frame, 20)
        target("Milliseconds from its end to the picture", release, 250)
        clicks = [_time_clicks(browser, photo) for _ in range(bench.repeats)]
        target("Milliseconds for a click on an object, after the first", statistics.median(clicks), 300)


def _time_editor(browser: Any, photo: str, recipe: str, labels: list[str]) -> list[float]:
    """Start a new server and page, and return the seconds to the first picture and each slider's milliseconds."""
    with _editor(browser, photo, recipe) as (page, first, _):
        moves = [[page.evaluate(MOVE_SLIDER, [label, 0.1 + n / 15]) for n in range(11)] for label in labels]
        return [first, *map(statistics.median, moves)]


def _time_strokes(browser: Any, photo: str, recipe: Path) -> list[float]:
    dodge = Curve("L", [[0, 0], [50, 60], [100, 100]], mask=strokes("3%", has_pressure=True))
    recipe.write_text(Recipe([dodge]).to_toml().replace("[[step]]", "# Dodge\n[[step]]"))
    with _editor(browser, photo, str(recipe)) as (page, _, _):
        page.get_by_role("button", name="Dodge").click()
        rounds = [page.evaluate(_STROKE, 0.1 + n / 10) for n in range(9)]
        return [*map(statistics.median, zip(*rounds, strict=True))]


def _time_clicks(browser: Any, photo: str) -> float:
    """Return the median milliseconds of the clicks that add places to change-color's object, but for the first."""
    with _editor(browser, photo, "change-color") as (page, _, _):
        page.get_by_role("button", name="Select").click()
        page.wait_for_selector("#tint", timeout=600_000)  # the model may have to be downloaded
        clicks = [page.evaluate(_CLICK, [0.4 + n / 40, 0.5]) for n in range(8)]
        return statistics.median(clicks[1:])


def _editor(browser: Any, photo: str, recipe: str) -> AbstractContextManager[tuple[Any, float, Any]]:
    """Open a photo under a recipe, without the edit that an earlier round left."""
    Path(photo + EDIT_SUFFIX).unlink(missing_ok=True)
    shutil.rmtree(Path(photo).with_name(".labedit"), ignore_errors=True)
    return open_editor(browser, photo, "--recipe", recipe)


@contextmanager
def open_editor(browser: Any, *arguments: str | Path) -> Iterator[tuple[Any, float, Any]]:
    """Start a new server. Once its page shows a picture, yield that page, the seconds that took, and the process."""
    context = browser.new_context(viewport={"width": 1920, "height": 1080})
    page, start = context.new_page(), time.perf_counter()
    command = [*LABEDIT, "edit", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            page.goto(server.stdout.readline())
            page.wait_for_selector("#frame[data-recipe]")
            yield page, time.perf_counter() - start, server
        finally:
            server.kill()
            context.close()


def run_gimp(bench: Bench) -> None:
    """Time previews through the plug-in's client and worker, at a large dialog's size, without GTK's painting."""
    import labedit
    from benchmarks.recipes import SHIPPED
    from labedit.gimp.installer import worker_command
    from labedit.gimp.plugin.client import Worker

    pixels, times = labedit.open(bench.photo()).pixels, {}
    print("\n### GIMP's preview, 24 MP, at 900 x 600\n\n| | milliseconds |\n|---|---|")
    with Worker(worker_command()) as worker:
        layout = {"name": "photo", "shape": pixels.shape, "depth": 8, "tone": "profile", "icc": None}
        worker.ask("load", size=pixels.nbytes, chunks=[pixels.data], **layout)
        for name in SHIPPED:
            rounds = []
            for width in range(900, 903):  # another size each time, so that no proxy or plan is cached
                worker.ask(
                    "preview", look={"recipe": "flip-a", "parameters": ""}, room=[width, 610], original=True
                )
                start = time.perf_counter()
                worker.ask("preview", look={"recipe": name, "parameters": ""}, room=[width, 610])
                rounds.append(1000 * (time.perf_counter() - start))
            times[name] = statistics.median(rounds)
            print(f"| {name} | {times[name]:.0f} |")
    print()
    target("The slowest", max(times.values()), 250)
