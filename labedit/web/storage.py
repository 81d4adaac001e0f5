"""What the editor stores about a shoot: each photo's edit, history and pins; and the marks and settings."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import RLock
from typing import Any

from labedit.encodings import decode
from labedit.errors import InputError
from labedit.files.atomic import write_all
from labedit.files.edits import EDIT_SUFFIX, newest, spare_folder
from labedit.web.workspace import Workspace

BLANK = "format = 1\n"
_HIDDEN = ".labedit"
KEPT_FILES = f"{_HIDDEN}/files"
_SHOOT = f"{_HIDDEN}/shoot.json"
_FORMAT = 1


class Outdated(Exception):
    """An edit is no longer at the revision that a change was meant for."""


@dataclass(frozen=True)
class StoredEdit:
    """A photo's edit in its history. A text of None means that the photo has no edit."""

    history: Sequence[str | None] = (None,)
    at: int = 0  # the index of the present text; the later ones can be redone
    pins: Sequence[Any] = field(default_factory=list)

    @property
    def text(self) -> str | None:
        return self.history[self.at]

    @property
    def revision(self) -> str:
        return hashlib.sha256(json.dumps([self.history, self.at]).encode()).hexdigest()[:16]

    def changed_to(self, text: str | None) -> "StoredEdit":
        if text == self.text:
            return self
        return replace(self, history=[*self.history[: self.at + 1], text], at=self.at + 1)


class Storage:
    """Each file is written whole or not at all: beside the photos, or in the spare folder if it cannot be there."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._folders = workspace.folder, spare_folder(workspace.folder)
        self._lock = RLock()

    def edit_file(self, photo: str) -> Path | None:
        return self._find(photo + EDIT_SUFFIX)

    def read_text(self, photo: str) -> str | None:
        """Return the text of a photo's edit, if it has one."""
        self._workspace.photo(photo)
        return self._read(photo + EDIT_SUFFIX)

    def read_edit(self, photo: str) -> StoredEdit:
        """Return a photo's edit. If another program has changed its file, that is one more step of its history."""
        with self._lock:
            text, kept = self.read_text(photo), self._read_json(_history_name(photo))
        history, at, pins = kept.get("history"), kept.get("at"), kept.get("pins")
        is_sound = isinstance(history, list) and all(isinstance(each, str | None) for each in history)
        if not (history and is_sound and isinstance(at, int) and 0 <= at < len(history)):
            history, at = [text], 0
        return StoredEdit(history, at, pins if isinstance(pins, list) else []).changed_to(text)

    def change_edit(
        self, photo: str, revision: str, change: Callable[[StoredEdit], StoredEdit]
    ) -> StoredEdit:
        """Store what `change` makes of a photo's edit, which must be at `revision`."""
        with self._lock:
            old = self.read_edit(photo)
            if revision != old.revision:
                raise Outdated
            new = change(old)
            if new.text != old.text:  # first, since the history can be caught up with it
                self._write_edit(photo, new.text)
            if new != old:
                self._write_json(_history_name(photo), vars(new))
            return self.read_edit(photo)

    def read_shoot(self) -> dict[str, dict[str, Any]]:
        """Return the photos' marks, and the page's settings."""
        kept = self._read_json(_SHOOT)
        return {key: kept[key] if isinstance(kept.get(key), dict) else {} for key in ("marks", "settings")}

    def change_shoot(self, key: str, changes: Mapping[str, Any]) -> None:
        """Set some marks or settings. None removes one."""
        with self._lock:
            shoot = self.read_shoot()
            merged = {name: value for name, value in {**shoot[key], **changes}.items() if value is not None}
            if merged != shoot[key]:
                self._write_json(_SHOOT, shoot | {key: merged})

    def keep_file(self, name: str, content: bytes) -> Path:
        """Store a copy of a file that edits use, unless there is one of that name. Return its path."""
        return self._find(f"{KEPT_FILES}/{name}") or self._write(f"{KEPT_FILES}/{name}", content)

    def _write_edit(self, photo: str, text: str | None) -> None:
        name = photo + EDIT_SUFFIX
        if text is None:
            with suppress(OSError):
                for folder in self._folders:
                    if os.path.lexists(folder / name):
                        (folder / name).unlink()
                return
            text = BLANK  # a newer, blank edit hides one that cannot be removed
        self._write(name, text.encode(errors="replace"))

    def _paths(self, name: str) -> list[Path]:
        """Return where a file may be. A link is never followed, since it may lead outside or to an original."""
        paths = [Path(os.path.realpath(folder), name) for folder in self._folders]
        return [
            folder / name
            for folder, path in zip(self._folders, paths, strict=True)
            if os.path.realpath(path) == str(path)
        ]

    def _find(self, name: str) -> Path | None:
        if not any(os.path.lexists(folder / name) for folder in self._folders):  # which is quicker
            return None
        return newest(*self._paths(name))

    def _read(self, name: str) -> str | None:
        path = self._find(name)
        return decode(read_file(path)) if path else None

    def _write(self, name: str, content: bytes) -> Path:
        failures = []
        for path in self._paths(name):
            try:
                write_all({path: lambda: content}, force=True)
                break
            except InputError as error:
                failures.append(error)
        else:
            raise failures[0] if failures else InputError(f"{name}: is a link; remove it")
        if path != (spare := self._folders[1] / name):
            with suppress(OSError):
                spare.unlink()
        elif (other := self._find(name)) and other != path:
            # The other's date is in the future, and this must count as newer.
            os.utime(path, (later := other.stat().st_mtime + 2, later))
        return path

    def _read_json(self, name: str) -> dict[str, Any]:
        with suppress(InputError, ValueError):  # without it, the edits themselves are still whole
            if isinstance(kept := json.loads(self._read(name) or "{}"), dict):
                return kept
        return {}

    def _write_json(self, name: str, table: Mapping[str, Any]) -> None:
        self._write(name, json.dumps({"format": _FORMAT, **table}, indent=1).encode())


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {str(error.strerror).lower()}") from None


def _history_name(photo: str) -> str:
    return f"{_HIDDEN}/history/{photo}.json"
