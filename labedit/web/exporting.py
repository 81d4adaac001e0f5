"""The page's requests to export, as `labedit export` does. Photos are written in the background, and can be stopped."""

import os
import re
from contextvars import copy_context
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event, Lock, Thread
from typing import Any, Literal

from labedit.color.profiles import NAMED_PROFILES
from labedit.editing.files import file_version
from labedit.errors import InputError, LabeditError, prefix_notices
from labedit.files.options import Delivery, OutputOptions
from labedit.params.kinds import read_number
from labedit.recipe.recipe import Recipe, load_as_if_in, with_cache, with_stack
from labedit.steps.failures import describe_failure
from labedit.tools.batches.plan import FilePair
from labedit.tools.batches.running import Batch
from labedit.tools.batches.worker import BatchResult
from labedit.web.looks import Looks
from labedit.web.protocol import AlreadyExists, Answer
from labedit.web.scheduling import Scheduler
from labedit.web.storage import Storage
from labedit.web.workspace import PROFILE_SUFFIXES, Workspace, is_clip

# Messages name an option by its label in the page, where that is not simply its name.
OPTION_LABELS = {
    "name": "Names",
    "max_bytes": "At most",
    "force": "Replace",
    "strip_location": "Location",
    "watermark_corner": "Its corner",
    "watermark_size": "Its size",
    "watermark_opacity": "Its opacity",
}
_OPTIONS = ("format", "size", "quality", "profile", "name", *Delivery.__annotations__)
_WATERMARK_SUFFIXES = (".png",)
_SIZE_SEPARATOR = re.compile(r"\s*(?:;|,\s|,(?=\d{3}))\s*")  # but not a decimal comma, as in 10,5cm

IfExists = Literal["replace", "skip"]  # None until the user has been asked


@dataclass
class _Job:
    total: int
    path: str
    is_running: bool = True
    stop: Event = field(default_factory=Event)
    statuses: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)

    def state(self) -> Answer:
        is_running = self.is_running  # read first, so that a finished job's counts are complete
        counts = {status: self.statuses.count(status) for status in ("done", "skipped", "failed")}
        return {
            "isRunning": is_running,
            "total": self.total,
            "path": self.path,
            **counts,
            "lines": list(self.lines),
        }


class ExportRequests:
    def __init__(self, workspace: Workspace, scheduler: Scheduler, storage: Storage, looks: Looks) -> None:
        self._workspace, self._scheduler, self._storage, self._looks = workspace, scheduler, storage, looks
        self._job: _Job | None = None
        self._lock = Lock()

    def export(
        self, photos: list[str], folder: str, file: str | None, existing: IfExists | None, options: Answer
    ) -> Answer:
        """Start to write photos under their stored edits into a folder. A single photo may be given a file's name."""
        workspace, chosen = self._workspace, self._read_options(options)
        inputs = [workspace.photo(name) for name in photos]
        target = workspace.check_output(workspace.folder / os.path.expanduser(folder))
        output = str(target / file) if file else f"{target}{os.sep}"
        name, sizes = chosen.pop("name", None), chosen.pop("sizes", ())
        batch = Batch(
            Recipe(),
            OutputOptions(**chosen, force=existing == "replace"),
            lambda path: self._read_edit(path, is_alone=len(inputs) == 1),
            name=name,
            sizes=sizes,
            skip_existing=existing == "skip",
        )
        pairs = batch.plan(inputs, output)
        self._check_outputs([pair.output for pair in pairs], inputs, may_exist=bool(existing))
        with self._lock:
            if self._job and self._job.is_running:
                raise InputError("an export is still running; wait for it, or stop it")
            job = self._job = _Job(len(pairs), os.path.join(folder, file) if file else folder)
        Thread(target=copy_context().run, args=(self._run, job, batch, pairs)).start()
        return job.state()

    def _read_edit(self, photo: Path, is_alone: bool) -> Recipe:
        path = self._storage.edit_file(photo.name)
        recipe = load_as_if_in(path, photo.parent) if path else self._looks.draft_of(None).recipe
        if is_alone and not recipe.stack:  # it has been measured for the page
            return with_cache(recipe, self._scheduler.session.files.cache(file_version(photo)))
        if not recipe.stack or (is_clip(photo.name) and not recipe.stack.only):
            return recipe
        # Name the frames, so that they are those that the page showed.
        names = [each.name for each in self._workspace.frames(photo.name, recipe.stack.only)]
        return with_stack(recipe, recipe.stack.with_values(only=names))

    def export_files(self) -> Answer:
        """List the profiles and the watermarks to choose from."""
        files = self._workspace.files
        return {"profiles": [*files(*PROFILE_SUFFIXES)], "watermarks": [*files(*_WATERMARK_SUFFIXES)]}

    def _read_options(self, options: Answer) -> dict[str, Any]:
        """Turn the dialog's texts into keywords for `export`. Files are given by the names that were listed."""
        chosen = {key: options[key] for key in _OPTIONS if options.get(key)}
        sizes = _SIZE_SEPARATOR.split(str(chosen.get("size", "")).strip(" ,;"))
        if len(sizes) > 1:
            chosen |= {"size": None, "sizes": sizes}
        if "dpi" in chosen:
            chosen["dpi"] = read_number(chosen["dpi"]) or chosen["dpi"]
        if chosen.get("profile", "srgb") not in NAMED_PROFILES:
            chosen["profile"] = self._workspace.file(chosen["profile"], *PROFILE_SUFFIXES)
        if "watermark" in chosen:
            chosen["watermark"] = self._workspace.file(chosen["watermark"], *_WATERMARK_SUFFIXES)
        return chosen | {"strip_location": "strip_location" in chosen}

    def progress(self, stop: bool = False) -> Answer:
        if stop and self._job:
            self._job.stop.set()
        return {"stack": self._scheduler.stack_progress, "export": self._job.state() if self._job else None}

    def _check_outputs(self, outputs: list[Path], inputs: list[Path], may_exist: bool) -> None:
        existing = [path.name for path in outputs if self._workspace.check_output(path).exists()]
        self._workspace.protect_originals(outputs, inputs)
        if len(existing) == 1 and not may_exist:
            raise AlreadyExists(f"{existing[0]} exists already.")
        if existing and not may_exist:
            raise AlreadyExists(f"{len(existing)} of the results exist already.")

    def _run(self, job: _Job, batch: Batch, pairs: list[FilePair]) -> None:
        def record(result: BatchResult, total: int) -> None:
            if result.status == "done":
                self._workspace.add_result(result.output)
            job.statuses.append(result.status)
            lines = [result.error] if result.error else prefix_notices(result.input.name, result.notices)
            at = job.statuses.count("failed") - 1 if result.error else len(job.lines)  # failures come first
            job.lines[at:at] = [line.replace(f"{self._workspace.folder}{os.sep}", "") for line in lines]

        try:
            batch.run(pairs, record, job.stop)
        except Exception as error:  # the page is the only place where its user would see it
            job.lines.insert(0, str(error) if isinstance(error, LabeditError) else describe_failure(error))
        finally:
            job.is_running = False
