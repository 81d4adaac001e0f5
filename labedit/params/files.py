"""The kinds of parameter that name a file, and which files a recipe may name."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from labedit.errors import InputError, RecipeError
from labedit.params.declaration import REQUIRED, FileKind, Param
from labedit.photo import pictures
from labedit.photo.photo import Photo
from labedit.threads import using

_folder: ContextVar[Path] = ContextVar("folder of the recipe being read", default=Path())
_is_allowed: ContextVar[Callable[[Path], bool]] = ContextVar("files to allow", default=lambda path: True)


def files_limited_to(is_allowed: Callable[[Path], bool]) -> AbstractContextManager[None]:
    return using(_is_allowed, is_allowed)


def paths_relative_to(folder: Path) -> AbstractContextManager[None]:
    return using(_folder, folder)


class File(Param[str | os.PathLike[str], Path]):
    """An existing file, relative to the recipe that names it."""

    expects = "the path of a file, relative to the recipe"
    schema = {"type": "string"}

    def __init__(self, help: str, default: Any = REQUIRED, *, picks: FileKind | None = None) -> None:
        super().__init__(help, default)
        self.picks = picks

    def adopt(self, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike) or str(value).startswith("$"):
            return super().adopt(value)
        return Path(os.path.abspath(_folder.get() / os.path.expanduser(value)))

    def parse(self, value: Any) -> Path:
        if not isinstance(value, Path):
            raise self.wrong(value)
        is_allowed = _is_allowed.get()
        if not is_allowed(value):
            hint = "copy it into one"
            raise RecipeError(f"{str(value)!r} is outside the opened folder and the recipe folders; {hint}")
        if not os.path.isfile(value):
            hint = "paths are relative to the recipe's file"
            if "\\" in value.name:
                hint = "write / in place of \\"
            raise RecipeError(f"there is no file {str(value)!r}; {hint}")
        return value


ANY_FILE = File("")  # for kinds that take a file among other things


class Picture(Param[pictures.Picture, Path | Photo]):
    """A picture's file; or, in Python, the picture itself."""

    expects, schema = ANY_FILE.expects, ANY_FILE.schema
    picks = "picture"

    def adopt(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):  # copied, since a step is frozen
            value = value.astype(np.float32 if value.dtype == bool else value.dtype)
        is_picture = hasattr(type(value), "__array_interface__")
        return pictures.as_photo(value)[0] if is_picture else ANY_FILE.adopt(value)

    def parse(self, value: Any) -> Path | Photo:
        from labedit.photo.loading import picture_size

        if isinstance(value, Photo):
            return value
        try:
            picture_size(path := ANY_FILE.parse(value))
        except InputError as error:  # the recipe's fault, not each photo's
            raise RecipeError(str(error)) from None
        return path
