"""Applying recipes: one photo beside the peers, a batch, and a very large photo."""

import shutil
import sys
from pathlib import Path

from benchmarks.harness import LABEDIT, Bench, Command, target

HERE = Path(__file__).parent
STANDARD = HERE / "standard.toml"
WITHOUT_AVX512 = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "OPENCV_CPU_DISABLE": "AVX512-SKX",
}


def labedit(bench: Bench, recipe: object, source: Path, *options: str) -> Command:
    output = bench.folder / ("out" if source.is_dir() else "out.jpg")
    return [*LABEDIT, "apply", recipe, source, "-o", output, "--force", *options]


def peer(bench: Bench, script: str) -> Command:
    return [sys.executable, HERE / "peers" / script, bench.photo(), bench.folder / "peer.jpg"]


def _main_race(bench: Bench) -> dict[str, Command]:
    return {
        "labedit, --gamut clip": labedit(bench, STANDARD, bench.photo(), "--gamut", "clip"),
        "labedit, default gamut": labedit(bench, STANDARD, bench.photo()),
        "OpenCV script": peer(bench, "with_opencv.py"),
        "pyvips script": peer(bench, "with_pyvips.py"),
    }


def run(bench: Bench) -> None:
    preview = [*LABEDIT, "preview", "canyon", bench.photo(), "-o", bench.folder / "sheet.jpg", "--force"]
    commands = _main_race(bench) | {
        "scikit-image script": peer(bench, "with_skimage.py"),
        "decode and encode alone": peer(bench, "decode_encode.py"),
        "labedit, without the C kernel": [
            "env",
            "LABEDIT_NO_KERNEL=1",
            *labedit(bench, STANDARD, bench.photo(), "--gamut", "clip"),
        ],
        "labedit, picture-postcard": labedit(bench, "picture-postcard", bench.photo()),
        "labedit preview canyon": preview,
    }
    clip, fit, opencv, pyvips, _, bare, _, postcard, sheet = bench.race(
        "The standard recipe, 24 MP", commands
    ).values()
    target("Time against the faster script", clip.seconds / min(opencv.seconds, pyvips.seconds), 0.55)
    target("MB", clip.megabytes, 300)
    target("Default gamut against clip", fit.seconds / clip.seconds, 1.25)
    target("picture-postcard against the standard recipe", postcard.seconds / fit.seconds, 4)
    target("picture-postcard, MB", postcard.megabytes, 400)
    target("Preview, seconds", sheet.seconds, 1)
    print(f"- Time against decode and encode alone: {clip.seconds / bare.seconds:.2g}")


def run_without_avx512(bench: Bench) -> None:
    clip, _, opencv, pyvips = bench.race(
        "The same without AVX-512", _main_race(bench), env=WITHOUT_AVX512
    ).values()
    print(f"- Time against the faster script: {clip.seconds / min(opencv.seconds, pyvips.seconds):.2g}")


def run_batch(bench: Bench) -> None:
    folder = bench.folder / "batch"
    folder.mkdir(exist_ok=True)
    for number in range(20):
        shutil.copy(bench.photo(), folder / f"{number}.jpg")

    def pair(script: str) -> Command:
        return [
            sys.executable,
            HERE / "peers/two_at_a_time.py",
            HERE / "peers" / script,
            folder,
            bench.folder / "peer",
        ]

    commands = {
        "labedit, --gamut clip": labedit(bench, STANDARD, folder, "--gamut", "clip"),
        "OpenCV script, two at a time (MB for one)": pair("with_opencv.py"),
        "pyvips script, two at a time (MB for one)": pair("with_pyvips.py"),
    }
    ours, *peers = bench.race("20 photos of 24 MP", commands, repeats=min(bench.repeats, 3)).values()
    target("Time against the faster script", ours.seconds / min(each.seconds for each in peers), 0.5)


def run_large(bench: Bench) -> None:
    photos = {"24 MP": bench.photo(), "240 MP": bench.photo(20000, 12000)}
    commands = {name: labedit(bench, STANDARD, photo, "--gamut", "clip") for name, photo in photos.items()}
    small, large = bench.race("A very large photo", commands, repeats=min(bench.repeats, 3)).values()
    target("Time per pixel against 24 MP", large.seconds / small.seconds / 10, 1)
    target("Memory per pixel against 24 MP", large.megabytes / small.megabytes / 10, 1)
