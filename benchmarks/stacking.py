"""De-crowding: ghosts against the median, sharpness against Hugin, time against libvips.

The real bursts are looked for under LABEDIT_TEST_DATA.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

import labedit
from benchmarks.harness import LABEDIT, ROOT, Bench, Command, target
from benchmarks.stacking_measures import ghost_area, ghosts, plain_median, sharpness
from sample_images.make_burst import burst

PEERS = ROOT / "benchmarks" / "peers"
TRUE_BURSTS = ("fixed_cars_truth", "fixed_lingering_truth")
HANDHELD_BURSTS = ("handheld_still_life", "handheld_museum_crowd", "handheld_letters_12mp")
SCENES = ("drab_city.png", "night_arch_noisy.jpg", "green_cast_path.png", "wren_pale_rock.jpg")


def run(bench: Bench) -> None:
    data = Path(os.environ.get("LABEDIT_TEST_DATA", "no real data"))
    if data.is_dir():
        real_ghosts(data / "bursts")
    else:
        print("\nThe real bursts are skipped, since LABEDIT_TEST_DATA does not name their folder.")
    scenes = [data / "photos" / name for name in SCENES if data.is_dir()]
    synthetic_ghosts([*scenes, *(ROOT / "sample_images" / name for name in ("rocket.jpg", "coffee.jpg"))])
    if data.is_dir() and shutil.which("align_image_stack"):
        against_hugin(bench, data / "bursts")
    else:
        print("\nHugin is skipped, since it needs align_image_stack and the real bursts.")
    against_libvips(bench)


def real_ghosts(bursts: Path, subsets: int = 8) -> None:
    print("\n### Ghost area on real bursts, in percent\n")
    print("Subsets are seeded, show each spot twice, and leave the median at least 1% of ghosts.\n")
    print("| burst | frames | median | consensus | ratio |\n|---|---|---|---|---|")
    ratios = {}
    for name in TRUE_BURSTS:
        truth = _srgb(bursts / name / "background.png")
        frames = [_srgb(path) for path in sorted((bursts / name).glob("frame_*"))]
        for chosen in [range(len(frames)), *_subsets(frames, truth, subsets)]:
            some = [frames[number] for number in chosen]
            median, ours = (ghost_area(each, truth) for each in (plain_median(some), _consensus(some)))
            is_all = len(some) == len(frames)
            ratios.setdefault(name if is_all else f"{name}, worst subset", []).append(ours / median)
            numbers = "all" if is_all else " ".join(str(number + 1) for number in chosen)
            print(f"| {name} | {numbers} | {median:.2f} | {ours:.3f} | {ours / median:.3f} |", flush=True)
    print()
    for name, each in ratios.items():
        target(f"Ghost area over the median's, {name}", max(each), 0.1)


def _subsets(frames: list[np.ndarray], truth: np.ndarray, count: int) -> Iterator[list[int]]:
    """Seeded subsets in which each spot is seen twice, and the median leaves a ghost to take a tenth of."""
    hidden = np.array(
        [
            cv2.morphologyEx(ghosts(frame, truth).view(np.uint8), cv2.MORPH_OPEN, np.ones((7, 7)))
            for frame in frames
        ]
    )
    rng, found = np.random.default_rng(0), []
    while len(found) < count:
        chosen = sorted(rng.permutation(len(frames))[: rng.integers(3, len(frames) - 2)].tolist())
        is_seen = np.mean(len(chosen) - hidden[chosen].sum(axis=0) < 2) < 0.0005
        if (
            is_seen
            and chosen not in found
            and ghost_area(plain_median([frames[n] for n in chosen]), truth) > 1
        ):
            found.append(chosen)
            yield chosen


def synthetic_ghosts(scenes: list[Path], seed: int = 200) -> None:
    print("\n### Ghost area in synthetic crowds, in percent\n")
    print("| scene | ground covered | median | consensus | consensus, shaken |\n|---|---|---|---|---|")
    rows = []
    for path in scenes:
        scene = _srgb(path)
        scale = (300_000 / scene[..., 0].size) ** 0.5
        scene = cv2.resize(scene, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        for cover in (0.3, 0.5):
            still, shaken = (
                list(burst(scene, seed + len(rows), cover=cover, shaken=each)) for each in (False, True)
            )
            rows.append(
                [
                    ghost_area(each, scene)
                    for each in (plain_median(still), _consensus(still), _consensus(shaken))
                ]
            )
            print(
                f"| {path.stem} | {cover:.0%} | {' | '.join(f'{area:.2f}' for area in rows[-1])} |",
                flush=True,
            )
    median, still, shaken = np.array(rows).T
    print()
    for name, areas in (("still", still), ("shaken", shaken)):
        target(f"Ghost area over the median's, all {name} crowds", areas.sum() / median.sum(), 0.333)
        target(f"Ghost area over the median's, worst {name} crowd", (areas / median).max(), 0.333)
    target("What shaking adds to that ratio, all crowds", (shaken - still).sum() / median.sum(), 0.03)


def against_hugin(bench: Bench, bursts: Path) -> None:
    ours, theirs = bench.folder / "ours.tif", bench.folder / "hugin.tif"
    for name in HANDHELD_BURSTS:
        frames = sorted((bursts / name).glob("frame_*"))
        commands: dict[str, Command] = {
            "labedit": [*LABEDIT, "stack", *frames, "-o", ours, "--force"],
            "align_image_stack, then a median": [sys.executable, PEERS / "hugin_median.py", theirs, *frames],
        }
        labedits, hugins = bench.race(name, commands, repeats=1).values()
        target("Time over Hugin's", labedits.seconds / hugins.seconds, 1)
        target("Hugin's sharpness over ours", sharpness(_srgb(theirs)) / sharpness(_srgb(ours)), 1)


def against_libvips(bench: Bench) -> None:
    frames, output = _large_burst(bench), bench.folder / "stacked.jpg"
    commands: dict[str, Command] = {
        "libvips' bandrank": [sys.executable, PEERS / "bandrank_median.py", output, *frames],
        "labedit, plain median": _stacking(frames, output, "--method", "median", "--no-align", "--no-match"),
        "labedit, defaults": _stacking(frames, output),
    }
    figures = bench.race("15 handheld frames of 24 MP", commands, repeats=min(bench.repeats, 3))
    libvips, plain, full = figures.values()
    target("The plain median's time over libvips'", plain.seconds / libvips.seconds, 0.6)
    target("The default's time over libvips'", full.seconds / libvips.seconds, 2.5)
    target("Peak MB", max(plain.megabytes, full.megabytes), 800)


def run_many(bench: Bench) -> None:
    """Needs 12 GB of temporary disk."""
    few, output = _large_burst(bench), bench.folder / "stacked.jpg"
    many = [shutil.copyfile(few[n % len(few)], bench.folder / f"many-{n:03}.jpg") for n in range(150)]
    commands = {f"{len(frames)} frames": _stacking(frames, output) for frames in (few, many)}
    small, large = bench.race("Many handheld frames of 24 MP", commands, repeats=1).values()
    target("Time for each frame, 150 over 15", large.seconds / small.seconds / 10, 1.3)
    target("Peak MB", large.megabytes, 2048)


def _stacking(frames: list[Path], output: Path, *options: str) -> Command:
    return [*LABEDIT, "stack", *frames, "-o", output, "--force", *options]


def _large_burst(bench: Bench) -> list[Path]:
    paths = [bench.folder / f"burst-{number:02}.jpg" for number in range(15)]
    if not paths[-1].exists():
        for path, frame in zip(paths, burst(_srgb(bench.photo()), 0, cover=0.25, shaken=True), strict=True):
            labedit.Photo(frame).save(path, force=True)
    return paths


def _consensus(frames: list[np.ndarray]) -> np.ndarray:
    return labedit.stack(frames, crop=False).pixels  # uncropped, to lie over the truth


def _srgb(path: Path) -> np.ndarray:
    return labedit.Recipe().apply(path, profile="srgb", depth=8).pixels
