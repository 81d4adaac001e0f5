"""The page's requests to learn a look from pairs in the opened folder, or in the folders directly inside it."""

import os
from pathlib import Path
from threading import Event, Lock

from labedit.errors import InputError
from labedit.files.inputs import PICTURE_SUFFIXES
from labedit.web.protocol import Answer
from labedit.web.workspace import Workspace


class LearningRequests:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._running, self._stop = Lock(), Event()
        self._progress: Answer = {"label": "Starting", "done": 0, "total": 1}

    def pair_folders(self) -> Answer:
        """List the subfolders that hold pictures."""
        with os.scandir(self._workspace.folder) as entries:
            names = [
                each.name for each in entries if each.is_dir(follow_symlinks=False) and each.name[0] != "."
            ]
        return {"folders": sorted(name for name in names if _holds_pictures(self._workspace.folder / name))}

    def learn(self, before: str, after: str) -> Answer:
        """Learn from two of those folders, where "" is the opened one. Returns the recipe's text and the report."""
        from labedit.learning.pairing import pair_files
        from labedit.tools.learning import learn

        if gone := {before, after} - {"", *self.pair_folders()["folders"]}:
            raise InputError(f"{min(gone)}: is no longer a folder of pictures here; choose another")
        pairs, unpaired = pair_files(self._workspace.folder / before, self._workspace.folder / after)
        if outside := [path for pair in pairs for path in pair if not self._workspace.may_read(path)]:
            raise InputError(
                f"{outside[0].name}: is a link that leads outside the folder; copy the photo here"
            )
        with self._running:  # a run that was just stopped may not have ended yet
            self._stop.clear()
            recipe = learn(pairs, progress=self._report_progress)
        folder = f"{self._workspace.folder}{os.sep}"
        notices = [line.replace(folder, "") for line in recipe.report.notices]
        if unpaired:
            notices.append(f"without a partner: {', '.join(path.name for path in unpaired)}")
        rows = [[Path(each.after).name, each.untouched, each.learnt] for each in recipe.report.pairs]
        return {"text": recipe.to_toml(), "rows": rows, "notices": notices}

    def learning_progress(self, stop: bool = False) -> Answer:
        if stop:
            self._stop.set()
        return self._progress

    def _report_progress(self, label: str, done: int, total: int) -> None:
        if self._stop.is_set():
            raise InputError("learning was stopped")
        self._progress = {"label": label, "done": done, "total": total}


def _holds_pictures(folder: Path) -> bool:
    return os.access(folder, os.R_OK) and any(
        path.suffix.lower() in PICTURE_SUFFIXES for path in folder.iterdir()
    )
