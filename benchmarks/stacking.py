"""De-crowding. `run` judges the pictures; `run_speed`, `run_video` and `run_many` race them.

The real bursts are looked for under LABEDIT_TEST_DATA.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import cv2
import numpy as np

import labedit
from benchmarks.harness import LABEDIT, ROOT, Bench, Command, target
from benchmarks.stacking_measures import ghost_area, ghosts, patchwork, plain_median, sharpness
from benchmarks.stacking_shufflers import shufflers
from sample_images.make_burst import burst

PEERS = ROOT / "benchmarks" / "peers"
DATA = Path(os.environ.get("LABEDIT_TEST_DATA", "no real data"))
SAMPLES = [ROOT / "sample_images" / name for name in ("rocket.jpg", "coffee.jpg")]
MOST_GHOSTS = {  # in percent
    "fixed_cars_truth": 0.19,
    "fixed_lingering_truth": 0.008,
    "fixed_board_truth": 0.5,
    "fixed_people_leaves_truth": 1.5,
    "fixed_leaves_truth": 20,
}
HANDHELD_BURSTS = ("handheld_still_life", "handheld_museum_crowd", "handheld_letters_12mp")
SCENES = ("drab_city.png", "night_arch_noisy.jpg", "green_cast_path.png", "wren_pale_rock.jpg")


def run(bench: Bench) -> None:
    if DATA.is_dir():
        real_ghosts(DATA / "bursts")
        subset_ghosts(DATA / "bursts")
    else:
        print("\nThe real bursts are skipped, since LABEDIT_TEST_DATA does not name their folder.")
    synthetic_ghosts([*(DATA / "photos" / name for name in SCENES if DATA.is_dir()), *SAMPLES])
    whole_people()


def run_speed(bench: Bench) -> None:
    if DATA.is_dir() and shutil.which("align_image_stack"):
        against_hugin(bench, DATA / "bursts")
    else:
        print("\nHugin is skipped, since it needs align_image_stack and the real bursts.")
    against_libvips(bench)


def real_ghosts(bursts: Path) -> None:
    print("\n### Ghost area and doubt on real bursts, in percent\n")
    print("Three and five evenly spaced frames are too few on purpose, to try the verdict.\n")
    print("| burst | frames | median | consensus | in doubt | ghosts in the map |\n|---|---|---|---|---|---|")
    areas, rows = {}, []
    for name in MOST_GHOSTS:
        frames, truth = _true_burst(bursts / name)
        for some in [frames, *(frames[1 :: len(frames) // count][:count] for count in (5, 3))]:
            result = labedit.stack(some, crop=False, doubt_map=True)
            wrong, is_doubted = ghosts(result.pixels, truth), result.doubt_map.pixels[..., 0] > 127
            rows.append(100 * np.array([wrong.mean(), result.doubt, (wrong & is_doubted).mean()]))
            areas.setdefault(name, rows[-1][0])
            figures = " | ".join(f"{each:.3f}" for each in (ghost_area(plain_median(some), truth), *rows[-1]))
            print(f"| {name} | {len(some)} | {figures} |", flush=True)
    print()
    for name, area in areas.items():
        target(f"Ghost area, {name}", area, MOST_GHOSTS[name])
    area, doubt, mapped = np.array(rows).T
    target("Doubt's distance from the ghost area, worst whole burst", np.abs(doubt - area)[::3].max(), 1)
    target("Ghost area beyond the doubt, worst row", (area - doubt).max(), 2)
    print(f"- Their correlation, all rows: {np.corrcoef(area, doubt)[0, 1]:.2f}")
    target("The share of all ghosts that the maps miss", 1 - mapped.sum() / area.sum(), 0.25)


def subset_ghosts(bursts: Path, subsets: int = 8) -> None:
    print("\n### Ghost area on parts of real bursts, in percent\n")
    print("Subsets are seeded, show each spot twice, and leave the median at least 1% of ghosts.\n")
    print("| burst | frames | median | consensus | ratio |\n|---|---|---|---|---|")
    worst = dict.fromkeys(("fixed_cars_truth", "fixed_lingering_truth"), 0.0)
    for name in worst:
        frames, truth = _true_burst(bursts / name)
        for chosen in _subsets(frames, truth, subsets):
            some = [frames[number] for number in chosen]
            median, ours = (ghost_area(each, truth) for each in (plain_median(some), _consensus(some)))
            worst[name] = max(worst[name], ours / median)
            numbers = " ".join(str(number + 1) for number in chosen)
            print(f"| {name} | {numbers} | {median:.2f} | {ours:.3f} | {ours / median:.3f} |", flush=True)
    print()
    for name, ratio in worst.items():
        target(f"Ghost area over the median's, {name}, worst subset", ratio, 0.1)


def _true_burst(folder: Path) -> tuple[list[np.ndarray], np.ndarray]:
    """As stored, whatever their colour tags say, since the limits were set on those values."""
    paths = [*sorted(folder.glob("frame_*")), folder / "background.png"]
    *frames, truth = (labedit.open(path).pixels for path in paths)
    return frames, truth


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


def whole_people(seed: int = 300) -> None:
    print("\n### People who shuffle on the spot: distance from the nearest single frame, in percent\n")
    print("| burst | median, worst person | consensus, worst person |\n|---|---|---|")
    bursts = {
        f"{path.stem}, swaying {sway:.0%}": shufflers(
            cv2.resize(_srgb(path), (900, 400)), seed + n, sway=sway
        )
        for n, (path, sway) in enumerate(product(SAMPLES, (0, 0.02, 0.04)))
    }
    if DATA.is_dir():
        frames = [_srgb(path) for path in sorted((DATA / "bursts" / "synthetic_shuffling").glob("frame_*"))]
        bursts["synthetic_shuffling"] = frames, [np.s_[:, left : left + 300] for left in range(0, 1200, 300)]
    worst = 0.0
    for name, (frames, people) in bursts.items():
        median, ours = (
            max(patchwork(each, frames, person) for person in people)
            for each in (plain_median(frames), _consensus(frames))
        )
        worst = max(worst, ours)
        print(f"| {name} | {median:.2f} | {ours:.2f} |", flush=True)
    print()
    target("The furthest of all", worst, 1)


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
    target("The default's time over libvips'", full.seconds / libvips.seconds, 2)
    target("Peak MB", max(plain.megabytes, full.megabytes), 800)


def run_video(bench: Bench) -> None:
    if not shutil.which("ffmpeg"):
        print("\nVideo is skipped, since it needs ffmpeg.")
        return
    output = bench.folder / "stacked.jpg"
    kinds = {  # the first leaves almost nothing to jump over; the second is how phones film
        "H.264, a key frame every 8 s": "libx264 -preset superfast -g 240",
        "HEVC, a key frame every second": "libx265 -preset ultrafast -g 30 -x265-params log-level=none",
    }
    for number, (kind, encoder) in enumerate(kinds.items()):
        minute, longer = _clips(bench, number, encoder)
        commands: dict[str, Command] = {
            "ffmpeg's bare decode": ["ffmpeg", "-nostdin", "-i", minute, "-f", "null", "-"],
            "labedit": _stacking([minute], output),
            "labedit, five minutes": _stacking([longer], output),
        }
        _, ours, long = bench.race(
            f"A minute of 1080p: {kind}", commands, repeats=min(bench.repeats, 3)
        ).values()
        target("Seconds", ours.seconds, 30)
        target("Peak MB", ours.megabytes, 800)
        target("Peak MB, five minutes over one", long.megabytes / ours.megabytes, 1.1)


def _clips(bench: Bench, number: int, encoder: str) -> list[Path]:
    """A crowd filmed by a swaying camera, with noise, at 15 Mbit/s: eight seconds, looped to one minute and five."""
    for place, frame in enumerate(burst(_srgb(bench.photo(2000, 1160)), 0, count=16, cover=0.25)):
        labedit.Photo(frame).save(bench.folder / f"shot-{place:02}.jpg", force=True)
    short, *clips = (bench.folder / f"clip-{number}-{seconds}.mp4" for seconds in (8, 60, 300))
    filters = "format=yuv420p,fps=30,crop=1920:1080:40+20*sin(t*1.7):40+12*sin(t*2.9),noise=c0s=4:c0f=t"
    shots = ["-framerate", "2", "-i", bench.folder / "shot-%02d.jpg"]
    ffmpeg = ["ffmpeg", "-nostdin", "-v", "error"]
    subprocess.run(
        [*ffmpeg, *shots, "-vf", filters, "-c:v", *encoder.split(), "-b:v", "15M", short], check=True
    )
    for clip, seconds in zip(clips, ("60", "300"), strict=True):
        subprocess.run(
            [*ffmpeg, "-stream_loop", "-1", "-i", short, "-t", seconds, "-c", "copy", clip], check=True
        )
    return clips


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
