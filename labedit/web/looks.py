"""Looks: recipes that are saved by name, to start other photos from. Each keeps its own copy of its files."""

import hashlib
import re
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

from labedit.editing.drafts import Draft
from labedit.editing.looks import keep_parts, list_parts, relocate
from labedit.encodings import decode
from labedit.errors import InputError, LabeditError
from labedit.files.atomic import write_all
from labedit.files.windows import name_problem
from labedit.library import SHIPPED_FOLDER, recipes_in, user_folder
from labedit.params.declaration import canonical
from labedit.recipe.loading import guard_cycles
from labedit.recipe.recipe import Recipe
from labedit.recipe.text import inline
from labedit.web.protocol import AlreadyExists, Answer
from labedit.web.storage import BLANK, KEPT_FILES, Storage, read_file
from labedit.web.workspace import Workspace, as_written

_FILES_FOLDER = ".look-files"  # hidden, so that no batch takes a mask in it for a photo


class Looks:
    """Reads looks, and makes photos' edits of them."""

    def __init__(self, workspace: Workspace, storage: Storage) -> None:
        self._workspace, self._storage = workspace, storage

    @cached_property
    def _start(self) -> Draft:
        recipe = self._workspace.recipe
        return self.for_photos(self.read(recipe)) if recipe else Draft(BLANK, self._workspace.folder)

    def draft_of(self, text: str | None) -> Draft:
        """Return the draft of a photo's edit; for a photo with none, that of the editor's starting recipe."""
        return Draft(self._start.text if text is None else text, self._workspace.folder)

    def read(self, path: Path) -> Draft:
        """Read a recipe's text. A preset is given as the recipe that applies it."""
        text = decode(read_file(path)) if _is_recipe(path) else Recipe.load(path).to_toml(path.parent)
        return Draft(text, path.parent)

    def for_photos(self, look: Draft) -> Draft:
        """Return a look as a photo's edit, which no later change of the look or of its files affects."""
        folder = self._workspace.folder

        def place(path: Path) -> Path:
            is_beside = path.parent == folder and not _is_recipe(path)
            return path if is_beside else self.copy_file(path, folder / KEPT_FILES, self._storage.keep_file)

        return relocate(look, folder, place, self._workspace.may_read)

    def copy_file(self, path: Path, folder: Path, keep: Callable[[str, bytes], Path]) -> Path:
        """Have `keep` store a file in a folder, under a name that no other content has; a recipe's files too."""
        content = read_file(path)
        if _is_recipe(path):
            with guard_cycles(path):
                copy = partial(self.copy_file, folder=folder, keep=keep)
                content = relocate(self.read(path), folder, copy, self._workspace.may_read).text.encode()
        stem = re.sub(r"-[0-9a-f]{8}$", "", path.stem)[:80]
        return keep(f"{stem}-{hashlib.sha256(content).hexdigest()[:8]}{path.suffix}", content)


class LookRequests:
    def __init__(self, workspace: Workspace, looks: Looks) -> None:
        self._workspace, self._looks = workspace, looks

    def looks(self) -> Answer:
        """List the looks, the user's own first. A broken one stays, so that choosing it shows what is wrong."""
        listed = []
        for name, path in sorted(
            self._workspace.recipes().items(), key=lambda each: each[1].parent == SHIPPED_FOLDER
        ):
            try:
                recipe = Recipe.load(path)
                if not recipe.stack or path.parent != SHIPPED_FOLDER:
                    listed.append({"name": name, "about": recipe.description})
            except LabeditError as error:
                listed.append({"name": name, "about": str(error)})
        return {"looks": listed}

    def read_look(self, name: str, is_followed: bool = False) -> Answer:
        """Return a look's text for a photo: a copy, or else a step that uses the look as it is at the time."""
        path, folder = self._workspace.look(name), self._workspace.folder
        if not is_followed:
            return {"text": self._looks.for_photos(self._looks.read(path)).text}
        step = f'[[step]]\nop = "use"\nrecipe = {inline(as_written(path, folder))}\n'
        return {"text": Draft(f"{BLANK}\n{step}", folder).checked().text}

    def parts(self, draft: Draft) -> Answer:
        return {"parts": list_parts(draft)}

    def copy_parts(self, draft: Draft, parts: list[int | str]) -> Answer:
        return {"text": keep_parts(draft, parts).text}

    def save_look(self, draft: Draft, name: str, folder: str, replace: bool) -> Answer:
        """Write a draft as a look, with copies of its files in a folder beside it."""
        target = self._choose_file(name, Path(folder))
        if target.exists() and not replace:
            raise AlreadyExists(f"There is a look called {target.stem} already.")
        files: dict[Path, bytes] = {}
        files_folder = target.parent / _FILES_FOLDER

        def keep(name: str, content: bytes) -> Path:
            files[self._workspace.check_look(files_folder / name)] = content
            return files_folder / name

        def place(path: Path) -> Path:
            is_beside = path.parent in (target.parent, files_folder) and not _is_recipe(path)
            return path if is_beside else self._looks.copy_file(path, files_folder, keep)

        files[target] = relocate(
            draft.checked(), target.parent, place, self._workspace.may_read
        ).text.encode()
        # The last one to be written is the first to get its name.
        write_all({path: partial(bytes, content) for path, content in reversed(files.items())}, force=True)
        return {"file": target}

    def _choose_file(self, name: str, folder: Path) -> Path:
        """Return the file for a look of some name. One whose name is only spelt differently is the same look."""
        named = self._workspace.recipe
        if not (named and named == folder / f"{name}.toml"):
            if folder not in (self._workspace.folder, user_folder()):
                raise InputError(f"{folder}: is outside the folders of looks; save it beside the photos")
            name = _check_name(name)
            named = recipes_in(folder).get(canonical(name), folder / f"{name}.toml")
        return self._workspace.check_look(named)


def _check_name(name: str) -> str:
    """Return a look's name without spaces round it or .toml, if it can be a file's name on any system."""
    name = re.sub(r"(?i)\.toml$", "", name.strip()).strip()
    wrong = next((letter for letter in name if letter in "/\\" or not letter.isprintable()), None)
    problem: str | None
    if not name:
        problem = "A look needs a name"
    elif len(name.encode(errors="replace")) > 120:
        problem = "That name is too long for a file"
    elif wrong:
        problem = f"A name cannot hold {wrong!r}"
    elif name.startswith((".", "$", "~")):
        problem = "A name cannot start with . $ or ~"
    elif name.lower().endswith(".labedit"):
        problem = "A name that ends in .labedit is that of a photo's own edit"
    elif canonical(name) in recipes_in(SHIPPED_FOLDER):
        problem = f"{canonical(name)} is a look that comes with labedit"
    else:
        problem = name_problem(name)
    if problem:
        raise InputError(f"{problem}; type another")
    return name


def _is_recipe(path: Path) -> bool:
    return path.suffix.lower() == ".toml"
