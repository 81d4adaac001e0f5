"""Where a photo's own edit is kept: beside it, or in a spare folder if that cannot be written."""

import os
from contextlib import suppress
from pathlib import Path

from labedit.user_data import data_home

EDIT_SUFFIX = ".labedit.toml"


def is_edit(path: Path) -> bool:
    return path.name.lower().endswith(EDIT_SUFFIX)


def spare_folder(folder: Path) -> Path:
    """Return the folder, among the user's data, for whatever cannot be written into a folder of photos."""
    import hashlib

    real = Path(os.path.realpath(folder))
    name = f"{real.name[:40]}-{hashlib.sha256(os.fsencode(real)).hexdigest()[:12]}"
    return data_home() / "labedit/edits" / name


def newest(*paths: Path) -> Path | None:
    """Return the most recently changed of the files that exist; of equals, the last."""
    times = {}
    for path in reversed(paths):
        with suppress(OSError):
            times[path] = path.stat().st_mtime_ns
    return max(times, key=times.__getitem__, default=None)


def find_edit(photo: Path) -> Path | None:
    """Return the file of a photo's own edit, if it has one. Wherever that is, its paths are relative to the photo."""
    name = photo.name + EDIT_SUFFIX
    return newest(photo.parent / name, spare_folder(photo.parent) / name)
