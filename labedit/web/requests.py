"""Passing each request of the page to its handler, and encoding the answer or the error."""

import json
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from threading import Thread

from labedit.editing.blocks import find_error_line
from labedit.editing.drafts import Draft
from labedit.errors import LabeditError, option_labels
from labedit.models.catalog import DINOV2
from labedit.models.runtime import preload
from labedit.params.files import files_limited_to
from labedit.recipe.linking import optional_models, required_models
from labedit.steps.failures import describe_failure
from labedit.threads import using
from labedit.web.choices import ChoiceRequests
from labedit.web.exporting import OPTION_LABELS, ExportRequests
from labedit.web.learning import LearningRequests
from labedit.web.looks import LookRequests, Looks
from labedit.web.pictures import PictureRequests
from labedit.web.protocol import AlreadyExists
from labedit.web.recipes import RecipeRequests
from labedit.web.scheduling import Scheduler, Superseded
from labedit.web.shoot import ShootRequests
from labedit.web.storage import Storage
from labedit.web.workspace import Workspace


class Requests:
    """All that the page may ask: each public method of the classes of handlers."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._scheduler = workspace, Scheduler(workspace)
        storage = self._storage = Storage(workspace)
        looks = self._looks = Looks(workspace, storage)
        self._shoot = ShootRequests(workspace, self._scheduler, storage, looks)
        self.exports = ExportRequests(workspace, self._scheduler, storage, looks)
        groups = (
            RecipeRequests(workspace, self._scheduler),
            PictureRequests(workspace, self._scheduler),
            ChoiceRequests(workspace, self._scheduler),
            LookRequests(workspace, looks),
            LearningRequests(workspace),
            self._shoot,
            self.exports,
        )
        self.handlers = {
            name: getattr(group, name) for group in groups for name in dir(group) if not name.startswith("_")
        }

    def prefetch(self) -> None:
        """Read and measure the first photo while the browser starts, and meanwhile load what that will need."""
        with suppress(LabeditError), files_limited_to(self._admit):
            first = self._shoot.start()["first"]
            Thread(
                target=self.respond, args=("prepare", json.dumps({"photo": first}).encode()), daemon=True
            ).start()
            import_module("cv2")
            steps = self._looks.draft_of(self._storage.read_text(first)).recipe.bound_steps
            if DINOV2 in optional_models(steps) | required_models(steps):
                preload("dinov2", DINOV2)

    def respond(self, name: str, body: bytes) -> tuple[bytes, int]:
        """Return a line of JSON followed by any pictures as RGBA, and the HTTP status."""
        status, pictures, draft = 200, [], None
        try:
            arguments = json.loads(body)
            if given := arguments.get("draft"):
                draft = arguments["draft"] = Draft(given["text"], Path(given["folder"]))
            with files_limited_to(self._admit), using(option_labels, OPTION_LABELS):
                answer = self.handlers[name](**arguments)
            if isinstance(answer, tuple):
                answer, pictures = answer
        except Superseded:
            answer = {"isSuperseded": True}
        except AlreadyExists as error:
            status, answer = 409, {"error": str(error), "exists": True}
        except LabeditError as error:
            status, answer = 422, {"error": str(error)}
            if draft and str(error).startswith(("step ", "line ", "parameter ", "crop: ")):
                answer["line"] = find_error_line(draft.text, str(error))
        except MemoryError:
            status, answer = 500, {"error": "ran out of memory; close other programs, or use smaller photos"}
        except Exception as error:  # the page is the only place where its user would see it
            status, answer = 500, {"error": describe_failure(error)}
        return b"".join([_to_json(answer).encode(), b"\n", *(each.data for each in pictures)]), status

    def _admit(self, path: Path) -> bool:
        """Return whether a recipe may read a file, and if so watch it for changes."""
        if not self._workspace.may_read(path):
            return False
        with suppress(OSError, ValueError):  # the recipe says that it is missing
            self._scheduler.session.watch(path)
        return True


def _to_json(answer: object) -> str:
    """Encode an answer. A wrong recipe may hold nan or inf, which JSON lacks, so those become text."""
    try:
        return json.dumps(answer, default=str, allow_nan=False)
    except ValueError:
        return json.dumps(
            json.loads(json.dumps(answer, default=str), parse_constant=lambda word: str(float(word)))
        )
