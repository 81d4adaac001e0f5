"""What Windows asks of files: names that it can store, and patience with a file that another program has open."""

import os
import re
import sys
import time
from pathlib import Path

IS_WINDOWS = sys.platform == "win32"

_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?", re.IGNORECASE)
_MAX_PATH = 259
_WAITS = 0.01, 0.03, 0.1, 0.3, 0.6  # seconds; a virus scanner or a thumbnailer soon lets go


def name_problem(name: str) -> str | None:
    """Return why Windows cannot give a file or folder this name. Some it would change, or hide, without a word."""
    if found := re.search(r'[<>:"|?*\x00-\x1f]', name):
        return f"Windows allows no {found[0]!r} in a name"
    if _DEVICE.fullmatch(name):
        return f"Windows keeps the name {name.partition('.')[0].upper()} for a device"
    if name.endswith((".", " ")) and name != "..":
        return "Windows allows no name to end in a dot or a space"
    return None


def path_problem(path: Path) -> str | None:
    """Return why this system cannot write to a path; always None, except on Windows."""
    names = path.parts[1:] if path.anchor else path.parts
    return next(filter(None, map(name_problem, names)), None) if IS_WINDOWS else None


def replace(source: Path, target: Path) -> None:
    """Rename a file over another. Windows refuses while the other is open, so there it is tried for a second."""
    for seconds in _WAITS if IS_WINDOWS else ():
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(seconds)
    os.replace(source, target)


def explain(error: OSError) -> str | None:
    """Return the likely cause and cure of an error in writing, where Windows' own words would mislead."""
    if not IS_WINDOWS:
        return None
    if isinstance(error, PermissionError) and error.filename2:
        return "it is read-only, or open in another program; close it there"
    if (
        len(str(error.filename2 or error.filename)) > _MAX_PATH - 12
    ):  # a folder must leave room for a short name
        return f"its path is over Windows' limit of {_MAX_PATH} characters; shorten it, or enable long paths"
    return None
