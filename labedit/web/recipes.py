"""The page's requests to change a recipe's text."""

from collections.abc import Sequence

from labedit.editing.changes import make_change
from labedit.editing.drafts import Draft
from labedit.editing.edits import Edit, KeyPath
from labedit.editing.gestures import Gesture, apply_gesture
from labedit.editing.initial_values import new_step
from labedit.engine.crop import Crop
from labedit.steps.registry import known_steps
from labedit.web.protocol import Answer
from labedit.web.scheduling import Scheduler
from labedit.web.workspace import Workspace


class RecipeRequests:
    def __init__(self, workspace: Workspace, scheduler: Scheduler) -> None:
        self._workspace, self._scheduler = workspace, scheduler

    def step_kinds(self) -> Answer:
        return {
            "steps": [{"summary": kind.summary(), "table": new_step(kind)} for kind in known_steps().values()]
        }

    def edit(
        self, draft: Draft, edits: Sequence[Edit], opened: KeyPath | None, seen: str | None = None
    ) -> Answer:
        return make_change(draft, edits, opened, seen)

    def gesture(
        self, draft: Draft, photo: str, size: list[int], gesture: Gesture, opened: KeyPath | None
    ) -> Answer:
        """Make a tool's change, and open the step that it changed. It waits for a picture only to measure a tilt."""

        def resolve(crop: Crop) -> Crop:
            if crop.angle != "auto":
                return crop
            with self._scheduler.open(photo, draft.stack) as session:
                return crop.resolve(session.cache)

        changed, step = apply_gesture(draft, gesture, (size[0], size[1]), resolve)
        return {**changed.outline(step or opened), "opened": step or opened}
