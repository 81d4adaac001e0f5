"""Building inputs, and timing whole processes side by side."""

import statistics
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

ROOT = Path(__file__).parents[1]
LABEDIT = [sys.executable, "-m", "labedit"]

Command = Sequence[object]

# A child's peak memory starts from its parent's, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


class Figures(NamedTuple):
    seconds: float  # the median
    megabytes: float  # the largest peak


@dataclass(frozen=True)
class Bench:
    folder: Path  # for inputs and outputs
    repeats: int
    photos: Sequence[Path]  # what inputs are made of

    def photo(self, width: int = 6000, height: int = 4000) -> Path:
        """A JPEG of this size, made of real photos laid side by side at their own resolution."""
        path = self.folder / f"photo-{width}x{height}.jpg"
        if not path.exists():
            sources = [np.asarray(Image.open(each).convert("RGB")) for each in self.photos]
            canvas, pieces, top = np.empty((height, width, 3), np.uint8), cycle(sources), 0
            row = min(min(len(source) for source in sources), 2000)
            for top in range(0, height, row):
                left = 0
                while left < width:
                    piece = next(pieces)[: min(row, height - top), : min(3000, width - left)]
                    canvas[top : top + row, left : left + piece.shape[1]] = piece
                    left += piece.shape[1]
            Image.fromarray(canvas).save(path, quality=92, subsampling=0)
        return path

    def timed(self, commands: Mapping[str, Command], repeats: int | None = None) -> dict[str, Figures]:
        """Run the commands in turn, round after round."""
        rounds = [list(map(measure, commands.values())) for _ in range(repeats or self.repeats)]
        return {
            name: Figures(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs))
            for name, *runs in zip(commands, *rounds, strict=True)
        }

    def race(
        self, title: str, commands: Mapping[str, Command], *, repeats: int | None = None
    ) -> dict[str, Figures]:
        """Time the commands, and print a table."""
        figures = self.timed(commands, repeats)
        print(f"\n### {title}\n\n| | seconds | MB |\n|---|---|---|")
        for name, (seconds, megabytes) in figures.items():
            print(f"| {name} | {seconds:.2f} | {megabytes:.0f} |")
        print(flush=True)
        return figures


def measure(command: Command) -> Figures:
    done = subprocess.run(
        [sys.executable, "-S", "-c", _MEASURE, *map(str, command)],
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return Figures(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def target(name: str, value: float, most: float) -> None:
    print(f"- {name}: {value:.3g} (target: at most {most:g}){'' if value <= most else ' MISSED'}", flush=True)
