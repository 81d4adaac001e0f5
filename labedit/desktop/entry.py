"""Adding labedit to the desktop's menu and to "Open with", for this user, and removing it."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from labedit.desktop.files import entry_folder, launcher_file, launcher_text, write_file
from labedit.errors import InputError


def _system() -> ModuleType:
    """Return this system's module. Each has `entry_path`, `is_ours`, `install` and `uninstall`."""
    name = {"win32": "windows", "darwin": "macos"}.get(sys.platform, "freedesktop")
    return import_module(f"labedit.desktop.{name}")


def entry_path() -> Path:
    return _system().entry_path()


def install() -> None:
    """Add the entry, whole or not at all, in place of any earlier one."""
    uninstall()
    with _modifying():
        try:
            write_file(launcher_file(), launcher_text())
            _system().install()
        except BaseException:
            uninstall()
            raise


def uninstall() -> bool:
    """Remove all that `install` added, and return whether there was anything."""
    with _modifying():
        if entry_path().exists() and not _system().is_ours():
            raise InputError(f"{entry_path()}: was not made by labedit desktop install; move it away first")
        existed = entry_path().exists() or entry_folder().exists()
        if existed:
            _system().uninstall()
        if entry_folder().exists():
            shutil.rmtree(entry_folder())
    return existed


def find_problem() -> str | None:
    """Return why the menu would not start this labedit, or None."""
    try:
        if not entry_path().exists():
            return "not in the menu"
        if launcher_file().read_bytes() != launcher_text():
            return "the menu starts another install of labedit, or an older one"
    except OSError:
        return "the menu's launcher cannot be read"
    return None


@contextmanager
def _modifying() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = str(error.strerror or error).lower()
        hint = "quit labedit, and check the permissions"
        raise InputError(f"{error.filename or entry_path()}: cannot be changed: {cause}; {hint}") from None
