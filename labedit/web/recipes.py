"""The page's requests to start, and to list, open, edit and save recipes."""

from collections.abc import Sequence
from pathlib import Path

from labedit.editing.changes import make_change
from labedit.editing.drafts import Draft
from labedit.editing.edits import Edit, KeyPath
from labedit.editing.gestures import Gesture, apply_gesture, with_handwork
from labedit.editing.initial_values import new_step
from labedit.encodings import decode
from labedit.engine.crop import Crop
from labedit.errors import LabeditError, RecipeError
from labedit.files.atomic import write_all
from labedit.files.formats import nearest_writable
from labedit.library import SHIPPED_FOLDER, user_folder
from labedit.recipe.recipe import Recipe
from labedit.steps.registry import known_steps
from labedit.web.protocol import AlreadyExists, Answer
from labedit.web.scheduling import Scheduler
from labedit.web.workspace import Workspace, is_clip


class RecipeRequests:
    def __init__(self, workspace: Workspace, scheduler: Scheduler) -> None:
        self._workspace, self._scheduler = workspace, scheduler

    def start(self) -> Answer:
        workspace = self._workspace
        names, recipe = workspace.photos(), workspace.recipe
        kinds = known_steps().values()
        blank = {"text": "format = 1\n", "folder": workspace.folder}
        is_editable = recipe and recipe.suffix.lower() == ".toml" and recipe.parent != SHIPPED_FOLDER
        return {
            "folder": workspace.folder,
            "recipeFolder": user_folder(),
            "photos": [_describe_photo(name) for name in names],
            "first": workspace.first or names[0],
            "draft": self._read_draft(recipe) if recipe else blank,
            "file": recipe if is_editable else None,
            "steps": [{"summary": kind.summary(), "table": new_step(kind)} for kind in kinds],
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

    def recipes(self) -> Answer:
        """List the recipes that can start an edit. A broken one stays, so that choosing it shows what is wrong."""
        listed = []
        for name, path in self._workspace.recipes().items():
            try:
                recipe = Recipe.load(path)
                if not recipe.stack or path.parent != SHIPPED_FOLDER:
                    listed.append({"name": name, "about": recipe.description})
            except LabeditError as error:
                listed.append({"name": name, "about": str(error)})
        return {"recipes": listed}

    def open_recipe(self, name: str, draft: Draft | None = None) -> Answer:
        """Read a recipe to start from, and add to it what was done by hand in the draft."""
        path = self._workspace.recipes()[name]
        read = self._read_draft(path)
        new = with_handwork(Draft(**read), draft) if draft else Draft(**read)
        answer = {**read, "text": new.text, "original": read["text"]}
        if path.parent == SHIPPED_FOLDER:
            return {**answer, "usedAs": name, "file": None}
        return {**answer, "usedAs": path.as_posix(), "file": path}

    def save(self, draft: Draft, path: str, known: str | None, replace: bool) -> Answer:
        """Write the draft. `known` is the file's text as the page last saw it, which may be replaced unasked."""
        name = path if path.lower().endswith(".toml") else f"{path}.toml"
        target = self._workspace.check_writable(self._workspace.folder / name, is_recipe=True)
        recipe = draft.recipe
        try:
            is_same = Recipe.from_toml(draft.text, target.parent) == recipe
        except LabeditError:
            is_same = False
        if not is_same:
            raise RecipeError(f"it names files by their paths from {draft.folder}; save it there")
        if target.is_file() and not replace and _read_text(target) != known:
            cause = "exists already" if known is None else "has been changed by another program"
            raise AlreadyExists(f"{target.name} {cause}.")
        write_all({target: draft.text.encode}, force=target.is_file())
        return {"file": target}

    def _read_draft(self, path: Path) -> Answer:
        """Read a recipe's text. A preset is given as the recipe that applies it."""
        folder = self._workspace.folder if path.parent == SHIPPED_FOLDER else path.parent
        text = _read_text(path) if path.suffix.lower() == ".toml" else Recipe.load(path).to_toml(folder)
        return {"text": text, "folder": folder}


def _read_text(path: Path) -> str:
    return decode(path.read_bytes()).replace("\r\n", "\n")


def _describe_photo(name: str) -> Answer:
    suffix = ".jpg" if is_clip(name) else nearest_writable(Path(name).suffix)
    return {"name": name, "isClip": is_clip(name), "result": Path(name).stem + suffix}
