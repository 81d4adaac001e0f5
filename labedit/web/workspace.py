"""The files that the editor may reach: the opened folder, the recipe folders, and what the command line named."""

import os
from collections.abc import Hashable, Iterable
from contextlib import suppress
from pathlib import Path

from labedit.editing.files import FileVersion, file_version
from labedit.errors import InputError
from labedit.files.inputs import PICTURE_SUFFIXES
from labedit.library import SHIPPED_FOLDER, find_recipe, named_recipes, recipes_in, user_folder

CLIP_SUFFIXES = (".mp4", ".mov", ".m4v", ".mts", ".m2ts", ".mkv", ".webm", ".avi")
PROFILE_SUFFIXES = (".icc", ".icm")


def is_clip(name: str) -> bool:
    return name.lower().endswith(CLIP_SUFFIXES)


class Workspace:
    def __init__(self, opened: str, recipe: str | None) -> None:
        if not os.path.exists(opened):
            raise InputError(f"{opened}: no such file or folder; name a photo, a clip, or a folder of them")
        path = Path(os.path.abspath(opened))
        self.folder = path if path.is_dir() else path.parent
        self.first = None if path.is_dir() else path.name
        self.recipe = Path(os.path.abspath(find_recipe(recipe))) if recipe else None
        self._named = {_real_path(each) for each in (path, self.recipe) if each}
        self._results: set[FileVersion] = set()
        if not self.photos():
            raise InputError(f"{opened}: holds no pictures; name a photo, a clip, or a folder of them")

    def photos(self) -> list[str]:
        """Return the names of the folder's photos and clips."""
        return sorted(path.name for path in self._list() if path.name == self.first or self._is_offered(path))

    def photo(self, name: str) -> Path:
        path = self.folder / name
        if Path(name).name != name or not (name == self.first or self._is_offered(path)):
            raise InputError(f"{name}: is not among the photos of {self.folder}; reload the page")
        return path

    def frames(self, name: str) -> list[Path]:
        """Return what a stack is made of: this clip, or else the folder's photos but for results."""
        path = self.photo(name)
        if is_clip(name):
            return [path]
        photos = [self.folder / each for each in self.photos() if not is_clip(each)]
        return [each for each in photos if not self._is_result(each)]

    def recipes(self) -> dict[str, Path]:
        """Return the recipes beside the photos, by their files' names, and then the named recipes."""
        found = {path.name: path for path in recipes_in(self.folder).values()} | named_recipes()
        return {name: path for name, path in found.items() if self.may_read(path)}

    def files(self, *suffixes: str) -> dict[str, Path]:
        """Return by name the files of some kinds, such as profiles, beside the photos or among the user's recipes."""
        own = user_folder().glob("*") if user_folder().is_dir() else []
        found = {path.name: path for path in [*own, *self._list()] if path.suffix.lower() in suffixes}
        return {name: found[name] for name in sorted(found) if name[0] != "." and self.may_read(found[name])}

    def file(self, name: str, *suffixes: str) -> Path:
        if not (path := self.files(*suffixes).get(name)):
            raise InputError(f"{name}: is no longer in {self.folder}; choose another")
        return path

    def may_read(self, path: Path) -> bool:
        return _real_path(path) in self._named or _is_within(path, self.folder, user_folder(), SHIPPED_FOLDER)

    def check_writable(self, path: Path, is_recipe: bool = False) -> Path:
        """Return a path that is in the opened folder. A recipe may also be in the user's folder, or where it was."""
        is_named = is_recipe and _real_path(path) in self._named and not _is_within(path, SHIPPED_FOLDER)
        folders = [self.folder, user_folder()] if is_recipe else [self.folder]
        if not (is_named or _is_within(path, *folders)):
            raise InputError(f"{path}: is outside {self.folder}; choose a name inside it")
        return path

    def add_result(self, path: Path) -> None:
        """Record a file that was just exported. It counts as an original again once anything else changes it."""
        self._results.add(file_version(_real_path(path)))

    def _is_result(self, path: Path) -> bool:
        return file_version(_real_path(path)) in self._results

    def protect_originals(self, outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
        """Refuse an output that is, under any name, an input, or a file of the folder that was not exported here."""
        originals = [path for path in self._list() if os.path.isfile(path) and not self._is_result(path)]
        protected = {key: path for path in [*originals, *inputs] for key in _identities(path)}
        for key in (key for output in outputs for key in _identities(output)):
            if key in protected:
                name = protected[key].name
                raise InputError(f"{name}: is an original, and is never replaced; export somewhere else")

    def _list(self) -> list[Path]:
        try:
            return list(self.folder.iterdir())
        except OSError:
            return [self.folder / self.first] if self.first else []

    def _is_offered(self, path: Path) -> bool:
        if path.name.startswith(".") or path.suffix.lower() not in {*PICTURE_SUFFIXES, *CLIP_SUFFIXES}:
            return False
        return _is_within(path, self.folder) and os.path.isfile(path)


def _real_path(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _identities(path: Path) -> list[Hashable]:
    """Return what a file's other names have in common with this one: links, and spellings in another case."""
    identities: list[Hashable] = [str(_real_path(path)).casefold()]
    with suppress(OSError):
        status = _real_path(path).stat()
        if status.st_ino:  # on some network drives, Windows gives every file 0
            identities.append((status.st_dev, status.st_ino))
    return identities


def _is_within(path: Path, *folders: Path) -> bool:
    """Return whether a path leads into one of some folders, after following links."""
    # On Windows, so much as asking about a network path would send the user's name.
    if path.drive and path.drive.lower() not in [folder.drive.lower() for folder in folders]:
        return False
    return any(_real_path(path).is_relative_to(_real_path(folder)) for folder in folders)
