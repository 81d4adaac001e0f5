"""Applying recipes: one photo beside the peers, every shipped recipe, a batch, and a very large photo."""

import shutil
import statistics
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.harness import LABEDIT, ROOT, Bench, Command, target

HERE = Path(__file__).parent
STANDARD = HERE / "standard.toml"
SHIPPED = [path.stem for path in sorted((ROOT / "recipes").glob("*.toml")) if path.stem != "decrowd"]
DENOISING = ["denoise-color", "auto", "picture-postcard"]
WITHOUT_KERNEL = ["env", "LABEDIT_NO_KERNEL=1"]
WITHOUT_MODELS = ["env", f"LABEDIT_MODELS={HERE / 'no models here'}"]  # `masks-speed` times them


def labedit(bench: Bench, recipe: object, source: Path, *options: str) -> Command:
    output = bench.folder / ("out" if source.is_dir() else "out.jpg")
    return [*LABEDIT, "apply", recipe, source, "-o", output, "--force", *options]


def peer(bench: Bench, script: str, source: Path | None = None) -> Command:
    return [sys.executable, HERE / "peers" / script, source or bench.photo(), bench.folder / "peer.jpg"]


def run(bench: Bench) -> None:
    preview = [*LABEDIT, "preview", "canyon", bench.photo(), "-o", bench.folder / "sheet.jpg", "--force"]
    commands = {
        "labedit": labedit(bench, STANDARD, bench.photo()),
        "labedit, --jobs 2": labedit(bench, STANDARD, bench.photo(), "--jobs", "2"),
        "labedit, without the C kernel": [*WITHOUT_KERNEL, *labedit(bench, STANDARD, bench.photo())],
        "OpenCV script": peer(bench, "with_opencv.py"),
        "pyvips script": peer(bench, "with_pyvips.py"),
        "scikit-image script": peer(bench, "with_skimage.py"),
        "decode and encode alone": peer(bench, "decode_encode.py"),
        "labedit preview canyon": preview,
    }
    ours, _, _, opencv, pyvips, _, bare, sheet = bench.race("The standard recipe, 24 MP", commands).values()
    target("Time against the faster script", ours.seconds / min(opencv.seconds, pyvips.seconds), 0.4)
    target("MB", ours.megabytes, 100)
    target("Preview, seconds", sheet.seconds, 1)
    target("Time against decode and encode alone", ours.seconds / bare.seconds, 2)


def run_shipped(bench: Bench) -> None:
    shares, over_bare, megabytes = _shipped(bench, "Every shipped recipe, 24 MP", [])
    target("The median recipe against decode and encode alone", statistics.median(over_bare), 2.5)
    target("The median recipe against the script", statistics.median(shares), 0.42)
    target("The slowest", max(shares), 0.75)
    target("Peak MB", megabytes, 300)


def run_without_kernel(bench: Bench) -> None:
    shares, *_ = _shipped(bench, "Every shipped recipe without the C kernel, 24 MP", WITHOUT_KERNEL)
    print(f"- The median recipe against the script: {statistics.median(shares):.2g}")
    target("The slowest", max(shares), 1.5)


def run_noisy(bench: Bench) -> None:
    """The recipes that remove noise only where they find some."""
    noisy, clean = bench.folder / "noisy.jpg", np.asarray(Image.open(bench.photo()))
    noise = 6 * np.random.default_rng(0).standard_normal(clean.shape, np.float32)
    Image.fromarray((clean + noise).clip(0, 255).astype(np.uint8)).save(noisy, quality=92, subsampling=0)
    _shipped(bench, "On a noisy photo, 24 MP", [], DENOISING, noisy)
    _shipped(bench, "The same without the C kernel", WITHOUT_KERNEL, DENOISING, noisy)


def _shipped(
    bench: Bench, title: str, prefix: Command, names: Sequence[str] = SHIPPED, photo: Path | None = None
) -> tuple[list[float], list[float], float]:
    """The peers run again after every few recipes, since a machine's speed drifts."""
    print(
        f"\n### {title}\n\n| | seconds | MB | over the script | over decode and encode |\n|---|---|---|---|---|"
    )
    photo = photo or bench.photo()
    peers = {"script": peer(bench, "with_opencv.py", photo), "bare": peer(bench, "decode_encode.py", photo)}
    shares, over_bare, peaks = [], [], []
    for start in range(0, len(names), 6):
        ours = {
            name: [*WITHOUT_MODELS, *prefix, *labedit(bench, name, photo)]
            for name in names[start : start + 6]
        }
        figures = bench.timed(peers | ours)
        script, bare = (figures.pop(name).seconds for name in peers)
        for name, (seconds, megabytes) in figures.items():
            print(
                f"| {name} | {seconds:.2f} | {megabytes:.0f} | {seconds / script:.2f} | {seconds / bare:.1f} |"
            )
            shares.append(seconds / script)
            over_bare.append(seconds / bare)
            peaks.append(megabytes)
    print(flush=True)
    return shares, over_bare, max(peaks)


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
        "labedit": labedit(bench, STANDARD, folder),
        "OpenCV script, two at a time (MB for one)": pair("with_opencv.py"),
        "pyvips script, two at a time (MB for one)": pair("with_pyvips.py"),
    }
    ours, *peers = bench.race("20 photos of 24 MP", commands, repeats=min(bench.repeats, 3)).values()
    target("Time against the faster script", ours.seconds / min(each.seconds for each in peers), 0.4)


def run_large(bench: Bench) -> None:
    photos = {"24 MP": bench.photo(), "240 MP": bench.photo(20000, 12000)}
    commands = {name: labedit(bench, STANDARD, photo) for name, photo in photos.items()}
    small, large = bench.race("A very large photo", commands, repeats=min(bench.repeats, 3)).values()
    target("Time per pixel against 24 MP", large.seconds / small.seconds / 10, 1)
    target("Memory per pixel against 24 MP", large.megabytes / small.megabytes / 10, 1)
