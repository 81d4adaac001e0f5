"""The files that the editor may reach: the opened folder, the recipe folders, and what the command line named."""

import os
import re
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from labedit.editing.files import FileVersion, file_version
from labedit.errors import InputError
from labedit.files.edits import spare_folder
from labedit.files.inputs import CLIP_SUFFIXES, PICTURE_SUFFIXES
from labedit.library import SHIPPED_FOLDER, find_recipe, named_recipes, recipe_files, user_folder
from labedit.photo.loading import picture_size

PROFILE_SUFFIXES = (".icc", ".icm")
_OPEN_HINT = "name a photo, a clip, or a folder of them"


def is_clip(name: str) -> bool:
    return name.lower().endswith(CLIP_SUFFIXES)


def natural_key(name: str) -> tuple[list[Any], str]:
    """Return a key that sorts IMG_2 before IMG_10, whatever the letters' case."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)], name


def as_written(path: Path, folder: Path) -> str:
    """Return how a recipe in a folder names a file."""
    if path.parent == SHIPPED_FOLDER:
        return path.stem
    written = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
    return f"./{written}" if written.lstrip()[0] in "$~" or "." not in written else written


class Workspace:
    def __init__(self, opened: str, recipe: str | None, output: str | None = None) -> None:
        if not os.path.exists(opened):
            raise InputError(f"{opened}: no such file or folder; {_OPEN_HINT}")
        path = Path(os.path.abspath(opened))
        self.folder = path if path.is_dir() else path.parent
        self.first = None if path.is_dir() else path.name
        self.recipe = Path(os.path.abspath(find_recipe(recipe))) if recipe else None
        self.output = Path(os.path.abspath(output)) if output else None
        self._named = {_real_path(each) for each in (path, self.recipe) if each}
        self._results: set[FileVersion] = set()
        if self.first and not _has_known_suffix(path):
            picture_size(opened)  # refuses what is no picture
        if output and os.path.isfile(output):
            raise InputError(f"{output}: is a file; name a folder for the exports")
        if not self.photos():
            raise InputError(f"{opened}: holds no pictures; {_OPEN_HINT}")

    def photos(self) -> list[str]:
        """Return the names of the folder's photos and clips, in their natural order."""
        return sorted((path.name for path in self._list() if self._is_offered(path)), key=natural_key)

    def photo(self, name: str) -> Path:
        path = self.folder / name
        if Path(name).name != name or not self._is_offered(path):
            raise InputError(f"{name}: is not among the photos of {self.folder}; reload the page")
        return path

    def frames(self, name: str, only: Sequence[str] | None) -> list[Path]:
        """Return what a stack is made of: the frames that it names, this clip, or the photos but for results."""
        if only or is_clip(name):
            return [self.photo(each) for each in only or [name]]
        photos = [self.folder / each for each in sorted(self.photos()) if not is_clip(each)]
        return [each for each in photos if not self._is_result(each)]

    def recipes(self) -> dict[str, Path]:
        """Return the recipes beside the photos, by their files' names, and then the named recipes."""
        found = {path.name: path for path in recipe_files(self.folder)} | named_recipes()
        return {name: path for name, path in found.items() if self.may_read(path)}

    def look(self, name: str) -> Path:
        if not (path := self.recipes().get(name)):
            raise InputError(f"{name}: is no longer among the looks; choose another")
        return path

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
        folders = self.folder, user_folder(), SHIPPED_FOLDER, spare_folder(self.folder)
        return _real_path(path) in self._named or _is_within(path, *folders)

    def check_output(self, path: Path) -> Path:
        """Return a path that is in the opened folder, or in the one that was named for exports."""
        if not _is_within(path, *(folders := list(filter(None, (self.folder, self.output))))):
            hint = "choose a name inside it, or start labedit edit with -o and the folder that you want"
            raise InputError(f"{path}: is outside {folders[-1]}; {hint}")
        return path

    def check_look(self, path: Path) -> Path:
        """Return a path that is in the opened folder or among the user's recipes, or is the recipe that was named."""
        is_named = _real_path(path) in self._named and not _is_within(path, SHIPPED_FOLDER)
        if not (is_named or _is_within(path, self.folder, user_folder())):
            raise InputError(
                f"{path}: is outside {self.folder} and your recipe folder; save it in one of those"
            )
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
        if path.name == self.first:
            return os.path.isfile(path)
        if path.name.startswith(".") or not _has_known_suffix(path):
            return False
        return (not os.path.islink(path) or _is_within(path, self.folder)) and os.path.isfile(path)


def _has_known_suffix(path: Path) -> bool:
    return path.suffix.lower() in PICTURE_SUFFIXES or is_clip(path.name)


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
