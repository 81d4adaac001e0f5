"""Giving one burst or clip to the plain median, to earlier releases and to this checkout."""

import subprocess
import sys
import tarfile
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import cv2
import numpy as np
from PIL import Image

import labedit
from benchmarks.harness import ROOT
from benchmarks.stacking_measures import plain_median

RELEASES = {"4897ba1": False, "af6528f": True}  # each commit, and whether it reads clips
_FROM_A_CLIP = 20  # frames, for those that cannot read one


class Rivals:
    """A printer of tables with a column for each. Releases that git cannot supply are left out."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._releases = folder, []
        for commit in RELEASES:
            done = subprocess.run(["git", "archive", commit, "labedit"], cwd=ROOT, capture_output=True)
            if not done.returncode:
                with tarfile.open(fileobj=BytesIO(done.stdout)) as archive:
                    archive.extractall(folder / commit, filter="data")
                self._releases.append(commit)

    def heading(self, title: str, *more: str) -> None:
        columns = ["", "median", *self._releases, "this checkout", *more]
        print(f"\n### {title}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")

    def row(
        self, name: str, burst: list[np.ndarray] | Path, measure: Callable[[np.ndarray], float], *more: float
    ) -> list[float]:
        """Print and return the measure of each one's result, for a list of frames or a clip."""
        frames = clip_frames(burst, _FROM_A_CLIP) if isinstance(burst, Path) else burst
        results = [
            plain_median(frames),
            *(self._run_release(each, burst if RELEASES[each] else frames) for each in self._releases),
            labedit.stack(burst, crop=False).pixels,
        ]
        figures = [measure(each) for each in results]
        print(f"| {name} | {' | '.join(f'{each:.3f}' for each in (*figures, *more))} |", flush=True)
        return figures

    def _run_release(self, commit: str, burst: list[np.ndarray] | Path) -> np.ndarray:
        with TemporaryDirectory(dir=self.folder) as folder:
            given, output = Path(folder), Path(folder) / "result.png"
            if isinstance(burst, Path):
                given = burst.absolute()
            else:
                for number, frame in enumerate(burst):
                    Image.fromarray(frame).save(given / f"{number:02}.png", compress_level=1)
            command = [sys.executable, "-m", "labedit", "stack", given, "--no-crop", "-o", output]
            subprocess.run(command, cwd=self.folder / commit, check=True, capture_output=True)
            return labedit.open(output).pixels


def clip_frames(
    path: Path, count: int | None = None, size: tuple[int, int] | None = None
) -> list[np.ndarray]:
    """Return all of a clip's frames, or `count` evenly spaced ones."""
    with av.open(path) as container:
        step = container.streams.video[0].frames // count if count else 1
        frames = (
            each.to_ndarray(format="rgb24")
            for n, each in enumerate(container.decode(video=0))
            if not n % step
        )
        return [cv2.resize(each, size, interpolation=cv2.INTER_AREA) if size else each for each in frames][
            :count
        ]
