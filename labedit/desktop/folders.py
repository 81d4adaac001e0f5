"""The folders that the start page offers: the recent ones, and those inside any other."""

import json
import os
import stat
import string
import sys
from contextlib import suppress
from pathlib import Path

from labedit.desktop.files import write_file
from labedit.errors import InputError
from labedit.files.inputs import CLIP_SUFFIXES, PICTURE_SUFFIXES
from labedit.user_data import data_home
from labedit.web.protocol import Answer
from labedit.web.workspace import natural_key

_MAX_RECENT = 12


def _recent_file() -> Path:
    return data_home() / "labedit/recent-folders.json"


def _read_recent() -> list[str]:
    with suppress(OSError, ValueError, TypeError):
        return [each for each in json.loads(_recent_file().read_bytes()) if os.path.isabs(each)]
    return []


def remember(folder: Path) -> None:
    folders = list(dict.fromkeys([str(folder), *_read_recent()]))[:_MAX_RECENT]
    with suppress(InputError):  # the folder opens all the same
        write_file(_recent_file(), json.dumps(folders, indent=1).encode())


def recent_folders() -> list[Answer]:
    """Return the newest first. One on a card that has been taken out is kept, but not offered."""
    return [_describe(Path(each)) for each in _read_recent() if os.path.isdir(each)]


def places() -> list[Answer]:
    """Return the folders to start looking from: the user's own, and the disks."""
    home = Path.home()
    if sys.platform == "win32":
        disks = [Path(f"{letter}:\\") for letter in string.ascii_uppercase]
    else:
        disks = [Path("/Volumes"), Path("/media", home.name), Path("/run/media", home.name), Path("/")]
    own = [home / "Pictures", home, home / "Desktop", home / "Downloads"]
    names = {home: "Home", **dict.fromkeys(disks[:3] if os.name == "posix" else [], "Disks")}
    return [_describe(each, names.get(each)) for each in [*own, *disks] if os.path.isdir(each)]


def full_path(typed: str) -> Path:
    """Read a path that was typed or pasted. Windows copies one in quotes."""
    text = typed if os.path.lexists(typed) else typed.strip().strip('"')
    return Path(os.path.abspath(Path.home() / os.path.expanduser(text)))


def list_folder(folder: Path) -> Answer:
    """Name a folder's folders, and count its photos and clips."""
    try:
        with os.scandir(folder) as scan:
            entries = [each for each in scan if not _is_hidden(each)]
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", None) or error).lower()
        raise InputError(f"{folder}: cannot be opened: {cause}; choose another folder") from None
    inside = sorted((each.name for each in entries if os.path.isdir(each)), key=natural_key)
    suffixes = (*PICTURE_SUFFIXES, *CLIP_SUFFIXES)
    return {
        "path": str(folder),
        "parent": None if folder.parent == folder else str(folder.parent),
        "folders": [_describe(folder / name) for name in inside],
        "count": sum(each.name.lower().endswith(suffixes) and os.path.isfile(each) for each in entries),
    }


def _is_hidden(entry: os.DirEntry[str]) -> bool:
    if (
        sys.platform == "win32"
        and entry.stat(follow_symlinks=False).st_file_attributes & stat.FILE_ATTRIBUTE_HIDDEN
    ):
        return True
    return entry.name.startswith(".")


def _describe(folder: Path, name: str | None = None) -> Answer:
    return {"name": name or folder.name or str(folder), "path": str(folder)}
