"""Racing `labedit stack` against its peers, on large bursts and long clips."""

import shutil
import subprocess
import sys
from pathlib import Path

import cv2

import labedit
from benchmarks.harness import LABEDIT, ROOT, Bench, Command, target
from benchmarks.stacking import DATA, SAMPLES, srgb
from benchmarks.stacking_measures import sharpness
from benchmarks.stacking_scenes import waiting_pedestrians, write_clip
from sample_images.make_burst import burst

PEERS = ROOT / "benchmarks" / "peers"
HANDHELD_BURSTS = ("handheld_still_life", "handheld_museum_crowd", "handheld_letters_12mp")


def run(bench: Bench) -> None:
    if DATA.is_dir() and shutil.which("align_image_stack"):
        against_hugin(bench, DATA / "bursts")
    else:
        print("\nHugin is skipped, since it needs align_image_stack and the real bursts.")
    against_libvips(bench)
    many_small_frames(bench)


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
        target("Hugin's sharpness over ours", sharpness(srgb(theirs)) / sharpness(srgb(ours)), 1)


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


def many_small_frames(bench: Bench) -> None:
    scene = cv2.resize(srgb(SAMPLES[1]), (320, 240), interpolation=cv2.INTER_AREA)
    clip = write_clip(bench.folder / "small.mp4", waiting_pedestrians(scene, 0, count=600))
    output = bench.folder / "stacked.jpg"
    commands = {
        f"{method}, {count} frames": _stacking([clip], output, "--method", method, "--frames", str(count))
        for method, count in (("mean", 400), ("consensus", 200), ("consensus", 400))
    }
    *_, most = bench.race("A clip of 320 x 240", commands, repeats=1).values()
    target("Peak MB", most.megabytes, 400)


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
    """Film a crowd with sway and noise, at 15 Mbit/s: eight seconds, looped to one minute and to five."""
    for index, frame in enumerate(burst(srgb(bench.photo(2000, 1160)), 0, count=16, cover=0.25)):
        labedit.Photo(frame).save(bench.folder / f"shot-{index:02}.jpg", force=True)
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
    """Time 150 frames of 24 MP against 15. Needs 12 GB of temporary disk."""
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
        for path, frame in zip(paths, burst(srgb(bench.photo()), 0, cover=0.25, shaken=True), strict=True):
            labedit.Photo(frame).save(path, force=True)
    return paths
