"""The files that the editor may reach: the opened folder, the recipe folders, and what the command line named."""

import os
from pathlib import Path

from labedit.errors import InputError
from labedit.files.inputs import PICTURE_SUFFIXES
from labedit.library import SHIPPED, find_recipe, named_recipes, recipes_in, user_folder

CLIP_SUFFIXES = (".mp4", ".mov", ".m4v", ".mts", ".m2ts", ".mkv", ".webm", ".avi")


class Workspace:
    def __init__(self, opened: str, recipe: str | None) -> None:
        if not os.path.exists(opened):
            raise InputError(f"{opened}: no such file or folder; name a photo, a clip, or a folder of them")
        path = Path(os.path.abspath(opened))
        self.folder = path if path.is_dir() else path.parent
        self.first = None if path.is_dir() else path.name
        self.recipe = Path(os.path.abspath(find_recipe(recipe))) if recipe else None
        self._named = {_real(each) for each in (path, self.recipe) if each}
        if not self.photos():
            raise InputError(f"{opened}: holds no pictures; name a photo, a clip, or a folder of them")

    def photos(self) -> list[str]:
        """The names of the folder's photos and clips."""
        try:
            paths = list(self.folder.iterdir())
        except OSError:
            paths = [self.folder / self.first] if self.first else []
        return sorted(path.name for path in paths if path.name == self.first or self._is_offered(path))

    def photo(self, name: str) -> Path:
        path = self.folder / name
        if Path(name).name != name or not (name == self.first or self._is_offered(path)):
            raise InputError(f"{name}: is not among the photos of {self.folder}; reload the page")
        return path

    def recipes(self) -> dict[str, Path]:
        """Those beside the photos, by their files' names; and then those that have a name anywhere."""
        found = {path.name: path for path in recipes_in(self.folder).values()} | named_recipes()
        return {name: path for name, path in found.items() if self.may_read(path)}

    def may_read(self, path: Path) -> bool:
        return _real(path) in self._named or _is_within(path, self.folder, user_folder(), SHIPPED)

    def writable(self, path: Path, is_recipe: bool = False) -> Path:
        """The path, if it lies in the opened folder; or, for a recipe, in the user's own or where it came from."""
        is_named = is_recipe and _real(path) in self._named and not _is_within(path, SHIPPED)
        if not (is_named or _is_within(path, self.folder, *[user_folder()] * is_recipe)):
            raise InputError(f"{path}: is outside {self.folder}; choose a name inside it")
        return path

    def _is_offered(self, path: Path) -> bool:
        is_picture = path.suffix.lower() in {*PICTURE_SUFFIXES, *CLIP_SUFFIXES} and not path.name.startswith(
            "."
        )
        return is_picture and _is_within(path, self.folder) and os.path.isfile(path)


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _is_within(path: Path, *folders: Path) -> bool:
    """Links are followed first. On Windows, so much as asking about a network path would send the user's name."""
    if path.drive and path.drive.lower() not in [folder.drive.lower() for folder in folders]:
        return False
    return any(_real(path).is_relative_to(_real(folder)) for folder in folders)
