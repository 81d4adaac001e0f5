"""The page's requests to export, as `labedit apply` does. Photos are written in the background, and can be stopped."""

import os
import re
from contextvars import copy_context
from dataclasses import dataclass, field
from pathlib import Path
from threading import Thread
from typing import Any, Literal

from labedit.color.profiles import NAMED_PROFILES
from labedit.editing.drafts import Draft
from labedit.editing.files import file_version
from labedit.errors import InputError, LabeditError, prefix_notices
from labedit.files.options import Delivery, OutputOptions
from labedit.params.kinds import read_number
from labedit.recipe.recipe import Recipe, with_cache
from labedit.tools.batches import batch
from labedit.tools.batches.worker import BatchResult
from labedit.tools.output import render_to_file
from labedit.web.protocol import AlreadyExists, Answer
from labedit.web.scheduling import Scheduler
from labedit.web.workspace import PROFILE_SUFFIXES, Workspace, is_clip

_OPTIONS = ("format", "size", "quality", "profile", *Delivery.__annotations__)
_WATERMARK_SUFFIXES = (".png",)

IfExists = Literal["replace", "skip"]  # None until the user has been asked


class _Cancelled(Exception):
    pass


@dataclass
class _Job:
    total: int
    is_running: bool = True
    is_stopping: bool = False
    statuses: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)

    def state(self) -> Answer:
        is_running = self.is_running  # read first, so that a finished job's counts are complete
        counts = {status: self.statuses.count(status) for status in ("done", "skipped", "failed")}
        return {"isRunning": is_running, "total": self.total, **counts, "lines": list(self.lines)}


class ExportRequests:
    def __init__(self, workspace: Workspace, scheduler: Scheduler) -> None:
        self._workspace, self._scheduler = workspace, scheduler
        self._job: _Job | None = None

    def export(
        self, draft: Draft, photo: str, is_all: bool, path: str, existing: IfExists | None, options: Answer
    ) -> Answer:
        workspace, recipe = self._workspace, draft.recipe
        chosen = self._read_options(options)
        chosen["force"] = existing == "replace"
        target = workspace.check_writable(workspace.folder / path)
        if self._job and self._job.is_running:
            raise InputError("an export is still running; wait for it, or stop it")
        if recipe.stack:
            if "sizes" in chosen:
                raise InputError("a stack is exported at one size at a time")
            self._check_outputs([target], workspace.frames(photo), may_exist=existing == "replace")
            return self._export_stack(recipe, photo, target, OutputOptions(**chosen))
        if is_all:
            inputs = [workspace.photo(name) for name in workspace.photos() if not is_clip(name)]
            output = f"{target}{os.sep}"
        else:
            inputs, output = [workspace.photo(photo)], str(target)
            recipe = with_cache(recipe, self._scheduler.session.files.cache(file_version(inputs[0])))
        plan = batch(recipe, inputs, output, **{**chosen, "dry_run": True, "force": True})
        self._check_outputs([each.output for each in plan], inputs, may_exist=bool(existing))
        chosen["skip_existing"] = existing == "skip"
        job = self._job = _Job(len(plan))
        Thread(target=copy_context().run, args=(self._run, job, recipe, inputs, output, chosen)).start()
        return job.state()

    def export_files(self) -> Answer:
        """List the profiles and the watermarks to choose from."""
        files = self._workspace.files
        return {"profiles": [*files(*PROFILE_SUFFIXES)], "watermarks": [*files(*_WATERMARK_SUFFIXES)]}

    def _read_options(self, options: Answer) -> dict[str, Any]:
        """Turn the dialog's texts into keywords for `batch`. Files are given by the names that were listed."""
        chosen = {key: options[key] for key in _OPTIONS if options.get(key)}
        if (
            len(sizes := re.split(r"\s*(?:;|,\s|,(?=\d{3}))\s*", str(chosen.get("size", "")).strip(" ,;")))
            > 1
        ):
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
            self._job.is_stopping = True
        return {"stack": self._scheduler.stack_progress, "export": self._job.state() if self._job else None}

    def _check_outputs(self, outputs: list[Path], inputs: list[Path], may_exist: bool) -> None:
        existing = [path.name for path in outputs if self._workspace.check_writable(path).exists()]
        self._workspace.protect_originals(outputs, inputs)
        if len(existing) == 1 and not may_exist:
            raise AlreadyExists(f"{existing[0]} exists already.")
        if existing and not may_exist:
            raise AlreadyExists(f"{len(existing)} of the results exist already.")

    def _export_stack(self, recipe: Recipe, photo: str, target: Path, options: OutputOptions) -> Answer:
        with self._scheduler.open(photo, recipe.stack) as session:
            stacked, cache = session.photo, session.cache
        notices = render_to_file(with_cache(recipe, cache), stacked, target, options)
        self._workspace.add_result(target)
        return _Job(1, is_running=False, statuses=["done"], lines=list(notices)).state()

    def _run(
        self, job: _Job, recipe: Recipe, inputs: list[Path], output: str, options: dict[str, Any]
    ) -> None:
        def record(result: BatchResult, total: int) -> None:
            if result.status == "done":
                self._workspace.add_result(result.output)
            job.statuses.append(result.status)
            job.lines += [result.error] if result.error else prefix_notices(result.input.name, result.notices)
            if job.is_stopping:
                raise _Cancelled

        try:
            batch(recipe, inputs, output, progress=record, **options)
        except _Cancelled:
            pass
        except LabeditError as error:
            job.lines.insert(0, str(error))
        finally:
            job.is_running = False
