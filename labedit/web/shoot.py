"""The page's requests about the shoot: its photos, and reading, saving and changing their own edits."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any, Literal

from labedit.editing.drafts import Draft
from labedit.editing.files import FileVersion, file_version
from labedit.editing.looks import add_steps, replace_steps
from labedit.errors import InputError, LabeditError
from labedit.files.metadata.taken import time_taken
from labedit.library import SHIPPED_FOLDER, user_folder
from labedit.recipe.recipe import Recipe
from labedit.tools.batches.plan import result_suffix
from labedit.web.looks import Looks
from labedit.web.protocol import Answer, WithPixels
from labedit.web.scheduling import Scheduler
from labedit.web.storage import BLANK, Outdated, Storage, StoredEdit
from labedit.web.workspace import Workspace, is_clip

Action = Literal["auto", "replace", "add", "reset", "undo", "redo"]

_FAULTY_TEXTS = 30  # how far back to look for one that can be shown


class ShootRequests:
    def __init__(self, workspace: Workspace, scheduler: Scheduler, storage: Storage, looks: Looks) -> None:
        self._workspace, self._scheduler, self._storage, self._looks = workspace, scheduler, storage, looks
        self._next, self._preparing = "", Lock()

    def start(self) -> Answer:
        workspace, settings = self._workspace, self._storage.read_shoot()["settings"]
        names, recipe = workspace.photos(), workspace.recipe
        if not names:
            raise InputError(
                f"{workspace.folder}: holds no pictures now; put some there, and reload the page"
            )
        is_editable = recipe and recipe.suffix.lower() == ".toml" and recipe.parent != SHIPPED_FOLDER
        return {
            "folder": workspace.folder,
            "recipeFolder": user_folder(),
            "output": workspace.output,
            "first": workspace.first or (settings["photo"] if settings.get("photo") in names else names[0]),
            "text": self._looks.draft_of(None).text,
            "look": recipe and {"name": recipe.stem, "folder": recipe.parent if is_editable else None},
            "settings": settings,
        }

    def photos(self, known: str | None = None) -> Answer:
        """List the photos, unless nothing has changed since the answer whose stamp is `known`."""
        marks, listed = self._storage.read_shoot()["marks"], []
        for name in self._workspace.photos():
            with suppress(OSError):  # it has just gone
                listed.append(self._describe(self._workspace.folder / name, marks.get(name)))
        used = {str(each.path): str(each.modified) for each in self._scheduler.session.watched_versions()}
        stamp = hashlib.sha256(ascii([listed, used]).encode()).hexdigest()[:16]
        return {} if stamp == known else {"photos": listed, "used": used, "stamp": stamp}

    def times_taken(self) -> Answer:
        times = {}
        for name in self._workspace.photos():
            with suppress(OSError):
                times[name] = _time_taken(file_version(self._workspace.folder / name))
        return {"times": times}

    def mark(self, photos: list[str], mark: Literal["picked", "rejected"] | None) -> Answer:
        self._storage.change_shoot("marks", {self._workspace.photo(name).name: mark for name in photos})
        return {}

    def remember(self, settings: Answer) -> Answer:
        self._storage.change_shoot("settings", settings)
        return {}

    def open_edit(self, photo: str, known: str | None = None) -> Answer:
        """Return a photo's edit, its history and its latest text without a fault; nothing if at revision `known`."""
        edit = self._storage.read_edit(photo)
        if edit.revision == known:
            return {}
        valid = self._latest_valid(edit)
        shown = {"text": valid.text, "stacks": bool(valid.stack), "crop": valid.crop and valid.crop.table()}
        return {**vars(edit), **self._saved(photo, edit), "valid": shown}

    def revisions(self, photos: list[str]) -> Answer:
        revisions = {}
        for photo in photos:
            with suppress(LabeditError):  # changing it says why
                revisions[photo] = self._storage.read_edit(photo).revision
        return {"revisions": revisions}

    def save_edit(
        self, photo: str, revision: str, history: list[str | int | None], at: int, pins: list[Any] | None
    ) -> Answer:
        """Store an edit, unless it has changed since `revision`. A number in `history` is an index into that one's."""

        def change(old: StoredEdit) -> StoredEdit:
            texts = [old.history[each] if isinstance(each, int) else each for each in history]
            return StoredEdit(texts, at, old.pins if pins is None else pins)

        try:
            return self._saved(photo, self._storage.change_edit(photo, revision, change))
        except Outdated:
            return {"isOutdated": True}

    def change_edit(self, photo: str, action: Action, revision: str | None = None, text: str = "") -> Answer:
        """Change a photo's stored edit, as one step of its history. `text` has the steps to put in or to add."""
        old = self._storage.read_edit(photo)
        if action in ("undo", "redo"):
            new = replace(old, at=min(max(old.at + (1 if action == "redo" else -1), 0), len(old.history) - 1))
        else:
            new = old.changed_to(None if action == "reset" else self._changed_text(photo, old, action, text))
        with suppress(Outdated):
            if revision in (None, old.revision):
                saved = self._storage.change_edit(
                    photo, old.revision, lambda now: replace(new, pins=now.pins)
                )
                return {"revision": saved.revision, "isChanged": new != old}
        return {"isOutdated": True}

    def own_thumbnail(self, photo: str, side: int) -> WithPixels:
        """Render a photo under its own edit. Of a stack it shows the one frame."""
        with self._preparing:  # the next photo comes first
            pass
        with self._scheduler.background() as session:
            recipe = self._latest_valid(self._storage.read_edit(photo)).recipe
            picture = session.thumbnail(recipe, [side, side], self._workspace.photo(photo))
        return {**picture.window, "stacks": bool(recipe.stack)}, [picture.rgba]

    def prepare(self, photo: str) -> Answer:
        """Get a photo ready that is likely to be opened next. Of the requests that wait, only the newest is done."""
        self._next = photo
        with self._preparing, suppress(LabeditError):
            recipe = self._latest_valid(self._storage.read_edit(photo)).recipe
            if self._next == photo and not (recipe.stack or is_clip(photo)):
                self._scheduler.session.prepare(self._workspace.photo(photo), recipe)
        return {}

    def _describe(self, path: Path, mark: str | None) -> Answer:
        edit = self._storage.edit_file(path.name)
        return {
            "name": path.name,
            "isClip": is_clip(path.name),
            "suffix": result_suffix(path),
            "mark": mark,
            "version": str(file_version(path).modified),
            "edit": edit and str(file_version(edit).modified),
        }

    def _saved(self, photo: str, edit: StoredEdit) -> Answer:
        return {"revision": edit.revision, "file": self._storage.edit_file(photo)}

    def _latest_valid(self, edit: StoredEdit) -> Draft:
        for text in edit.history[edit.at :: -1][:_FAULTY_TEXTS]:
            with suppress(LabeditError):
                return self._looks.draft_of(text).checked()
        return self._looks.draft_of(BLANK)

    def _changed_text(self, photo: str, edit: StoredEdit, action: Action, text: str) -> str:
        old = self._latest_valid(edit)
        if action == "add":
            return add_steps(self._looks.draft_of(edit.text), self._looks.draft_of(text)).text
        return replace_steps(
            old, self._looks.draft_of(self._measure(photo, old) if action == "auto" else text)
        ).text

    def _measure(self, photo: str, draft: Draft) -> str:
        """Return the text of `auto` as measured on a photo, or on its stack, within its crop."""
        auto = Recipe.load(SHIPPED_FOLDER / "auto.toml").with_crop(draft.crop)
        if draft.stack or is_clip(photo):
            with self._scheduler.open(photo, draft.stack) as session:
                measured = session.measure(auto)
        else:
            with self._scheduler.background() as session:
                measured = session.measure(auto, self._workspace.photo(photo))
        return measured.with_crop(None).to_toml()


@lru_cache(100_000)
def _time_taken(file: FileVersion) -> float:
    return time_taken(file.path)
