"""The photo files that an editor has read."""

from pathlib import Path
from typing import NamedTuple


class FileVersion(NamedTuple):
    path: Path
    modified: int


def file_version(path: Path) -> FileVersion:
    return FileVersion(path, path.stat().st_mtime_ns)
