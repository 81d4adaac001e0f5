"""Protecting a file that is about to be replaced: recognising it, backing it up, and keeping its attributes."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

BACKUP_SUFFIX = ".original"  # no picture's extension, so that no later batch takes a backup for an input

_COPYFILE_ACL_AND_XATTR = 1 | 4


def same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Return whether two paths lead to one file, which need not exist yet."""
    with suppress(OSError):
        first, second = os.stat(one), os.stat(other)
        if first.st_ino and second.st_ino:  # on some network drives, Windows gives every file 0
            return os.path.samestat(first, second)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def back_up(path: str | os.PathLike[str]) -> Path:
    """Back the file up as NAME.original, or as NAME.2.original and so on: no earlier backup is replaced."""
    original = Path(os.path.realpath(path))
    backup, number = Path(f"{original}{BACKUP_SUFFIX}"), 1
    while os.path.lexists(backup):
        number += 1
        backup = Path(f"{original}.{number}{BACKUP_SUFFIX}")
    try:
        os.link(original, backup)
    except OSError:  # not every disk can link
        _copy(original, backup)
    return backup


def _copy(original: Path, copy: Path) -> None:
    import shutil

    with original.open("rb") as source, copy.open("xb") as target:
        try:
            shutil.copyfileobj(source, target)
            target.flush()
            os.fsync(target.fileno())
        except BaseException:
            with suppress(OSError):
                target.close()
            copy.unlink()
            raise
    with suppress(OSError):
        shutil.copystat(original, copy)


def copy_attributes(old: Path, new: Path) -> None:
    """Give `new` the owner, extended attributes and permissions of `old`, as far as the system allows."""
    try:
        status = old.stat()
    except OSError:
        return
    if sys.platform == "linux":
        with suppress(OSError):
            for name in os.listxattr(old):
                with suppress(OSError):
                    os.setxattr(new, name, os.getxattr(old, name))
    elif sys.platform == "darwin":  # where Python has no call for them, and the Finder keeps its tags there
        import ctypes

        ctypes.CDLL(None).copyfile(bytes(old), bytes(new), None, _COPYFILE_ACL_AND_XATTR)
    if sys.platform != "win32":
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):  # either may be forbidden
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(status.st_mode))
