"""Care of a file that is about to be replaced: knowing it under any name, and losing nothing of it."""

import os
import stat
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path

KEPT = ".original"  # no picture's extension, so that no later batch takes a kept file for an input

_COPYFILE_ACL_AND_XATTR = 1 | 4


def same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Whether two names lead to one file, which need not exist yet."""
    with suppress(OSError):
        first, second = os.stat(one), os.stat(other)
        if first.st_ino and second.st_ino:  # on some network drives, Windows gives every file 0
            return os.path.samestat(first, second)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def keep_beside(path: str | os.PathLike[str]) -> Path:
    """Give the file a second name, NAME.original, which never replaces one that was kept before."""
    original = Path(os.path.realpath(path))
    names = (Path(f"{original}{f'.{number}' if number > 1 else ''}{KEPT}") for number in count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    try:
        os.link(original, kept)
    except OSError:  # not every disk can link
        _copy(original, kept)
    return kept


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


def pass_on_attributes(old: Path, new: Path) -> None:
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
