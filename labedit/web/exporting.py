"""Writing results as `labedit apply` does, in the background, with progress and a way to stop."""

from contextvars import copy_context
from pathlib import Path
from threading import Thread
from typing import Any

from labedit.errors import InputError, LabeditError, about
from labedit.recipe.recipe import Recipe
from labedit.tools.batches import batch
from labedit.tools.batches.running import Result
from labedit.web.workspace import Workspace


class AlreadyExists(InputError):
    """Something would be replaced, so the user must be asked."""


class _Cancelled(Exception):
    pass


class Export:
    def __init__(
        self,
        workspace: Workspace,
        recipe: Recipe,
        inputs: list[Path],
        output: str,
        existing: str | None,
        options: dict[str, Any],
    ) -> None:
        """`existing` is what the user has said to do about files that are there: "replace" or "skip"."""
        plan = batch(recipe, inputs, output, dry_run=True, force=True, **options)
        workspace.protect_originals([each.output for each in plan], inputs)
        self._workspace = workspace
        there = [each.output.name for each in plan if workspace.check_writable(each.output).exists()]
        if there and not existing:
            raise AlreadyExists(
                f"{there[0]} exists already."
                if len(there) == 1
                else f"{len(there)} of the results exist already."
            )
        self.total, self.is_stopping, self.is_running = len(plan), False, True
        self._results: list[Result] = []
        self._faults: list[str] = []
        options |= {"force": existing == "replace", "skip_existing": existing == "skip"}
        Thread(target=copy_context().run, args=(self._run, recipe, inputs, output, options)).start()

    def state(self) -> dict[str, Any]:
        is_running, results = self.is_running, list(self._results)
        counts = {
            status: sum(each.status == status for each in results) for status in ("done", "skipped", "failed")
        }
        lines = [
            line
            for each in results
            for line in ([each.error] if each.error else about(each.input.name, each.notices))
        ]
        return {"isRunning": is_running, "total": self.total, **counts, "lines": self._faults + lines}

    def _run(self, recipe: Recipe, inputs: list[Path], output: str, options: dict[str, Any]) -> None:
        def note(result: Result, total: int) -> None:
            if result.status == "done":
                self._workspace.add_result(result.output)
            self._results.append(result)
            if self.is_stopping:
                raise _Cancelled

        try:
            batch(recipe, inputs, output, progress=note, **options)
        except _Cancelled:
            pass
        except LabeditError as error:
            self._faults.append(str(error))
        finally:
            self.is_running = False
