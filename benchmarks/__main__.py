"""Time labedit beside its peers, and print Markdown tables. Needs Linux or macOS."""

import argparse
import compileall
import os
import platform
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.harness import ROOT, Bench

SUITES = {
    "standard": ("recipes", "run"),
    "recipes": ("recipes", "run_shipped"),
    "no-kernel": ("recipes", "run_without_kernel"),
    "noisy": ("recipes", "run_noisy"),
    "drawing": ("drawing", "run"),
    "growth": ("growth", "run"),
    "batch": ("recipes", "run_batch"),
    "large": ("recipes", "run_large"),
    "editor": ("editors", "run"),
    "shoot": ("shoot", "run"),
    "gimp": ("editors", "run_gimp"),
    "gimp-live": ("live", "run"),
    "analysis": ("analysis", "run"),
    "quality": ("quality", "run"),
    "restore": ("restoring", "run"),
    "auto": ("auto", "run"),
    "auto-speed": ("auto", "run_speed"),
    "learn": ("learning", "run"),
    "learn-speed": ("learning", "run_speed"),
    "masks": ("masks", "run"),
    "masks-speed": ("masks", "run_speed"),
    "crop": ("cropping", "run"),
    "crop-speed": ("cropping", "run_speed"),
    "delivery": ("delivery", "run"),
    "healing": ("healing", "run"),
    "healing-speed": ("healing", "run_speed"),
    "stacking": ("stacking", "run"),
    "stacking-speed": ("stacking_speed", "run"),
    "video": ("stacking_speed", "run_video"),
    "many-frames": ("stacking_speed", "run_many"),
}

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument(
    "suites", nargs="*", metavar="SUITE", help=f"all, or any of: {', '.join(SUITES)} (default: standard)"
)
parser.add_argument("--repeats", type=int, default=5, help="rounds of each race")
parser.add_argument(
    "--photos", type=Path, default=ROOT / "sample_images", help="a folder of JPEGs to build inputs from"
)
arguments = parser.parse_args()
names = list(SUITES) if arguments.suites == ["all"] else arguments.suites or ["standard"]
photos = sorted(arguments.photos.glob("*.jpg"))
if not photos or not set(names) <= set(SUITES):
    parser.error(f"choose suites from {', '.join(SUITES)}, and a folder that holds .jpg files")

compileall.compile_dir(ROOT / "labedit", quiet=1)  # as installing does, and as the peers' libraries are
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
with tempfile.TemporaryDirectory() as folder:
    for name in names:
        module, function = SUITES[name]
        getattr(import_module(f"benchmarks.{module}"), function)(
            Bench(Path(folder), arguments.repeats, photos)
        )
