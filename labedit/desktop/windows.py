"""The menu entry on Windows: a shortcut in the Start menu, and keys in the user's part of the registry."""

import ctypes
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import UUID

from labedit.desktop.files import entry_folder, icon_as, launcher_file, write_file
from labedit.files.inputs import PICTURE_SUFFIXES

assert sys.platform == "win32"  # which also tells the type checker

import winreg  # noqa: E402

_CLASSES = r"Software\Classes"
_PROGRAM = "labedit.photo"
_FOLDER_VERB = r"Directory\shell\labedit"
_ASSOCIATIONS_CHANGED = 0x08000000

_SHELL_LINK_CLASS = UUID("00021401-0000-0000-c000-000000000046").bytes_le
_SHELL_LINK = UUID("000214f9-0000-0000-c000-000000000046").bytes_le
_PERSIST_FILE = UUID("0000010b-0000-0000-c000-000000000046").bytes_le
# The methods' places in the tables of IUnknown, IPersistFile and IShellLinkW.
_QUERY_INTERFACE, _RELEASE, _SAVE, _SET_ARGUMENTS, _SET_ICON, _SET_PATH = 0, 2, 6, 11, 17, 20


def entry_path() -> Path:
    roaming = os.environ.get("APPDATA") or Path.home() / "AppData/Roaming"
    return Path(roaming, "Microsoft/Windows/Start Menu/Programs/labedit.lnk")


def is_ours() -> bool:
    return launcher_file().name.encode("utf-16-le") in entry_path().read_bytes()


def install() -> None:
    windowless = Path(sys.executable).with_name("pythonw.exe")
    python = str(windowless) if windowless.is_file() else sys.executable
    icon = write_file(entry_folder() / "icon.ico", icon_as("ICO"))
    _write_shortcut(python, subprocess.list2cmdline(["-P", launcher_file()]), str(icon))
    command = f'"{python}" -P "{launcher_file()}"'.replace("%", "%%") + ' "%1"'
    keys = {
        # Despite its name, this value keeps Windows from choosing the program as a type's default.
        _PROGRAM: {"": "Photo", "AllowSilentDefaultTakeOver": ""},
        rf"{_PROGRAM}\Application": {"ApplicationName": "labedit", "ApplicationIcon": f"{icon},0"},
        rf"{_PROGRAM}\DefaultIcon": {"": f"{icon},0"},
        rf"{_PROGRAM}\shell\open": {"FriendlyAppName": "labedit"},
        rf"{_PROGRAM}\shell\open\command": {"": command},
        _FOLDER_VERB: {"": "Open with labedit", "Icon": f"{icon},0"},
        rf"{_FOLDER_VERB}\command": {"": command},
        **{rf"{suffix}\OpenWithProgids": {_PROGRAM: ""} for suffix in PICTURE_SUFFIXES},
    }
    for path, values in keys.items():
        with winreg.CreateKey(winreg.HKEY_CURRENT_USER, rf"{_CLASSES}\{path}") as key:
            for name, value in values.items():
                winreg.SetValueEx(key, name, 0, winreg.REG_SZ, value)
    ctypes.windll.shell32.SHChangeNotify(_ASSOCIATIONS_CHANGED, 0, None, None)


def uninstall() -> None:
    entry_path().unlink(missing_ok=True)
    for path in (_PROGRAM, _FOLDER_VERB):
        with suppress(FileNotFoundError):
            _delete_tree(path)
            _delete_if_empty(path.rpartition("\\")[0])
    for path in (rf"{suffix}\OpenWithProgids" for suffix in PICTURE_SUFFIXES):
        with suppress(FileNotFoundError):
            with _open_key(path) as key:
                winreg.DeleteValue(key, _PROGRAM)
            _delete_if_empty(path)
    ctypes.windll.shell32.SHChangeNotify(_ASSOCIATIONS_CHANGED, 0, None, None)


def _open_key(path: str) -> winreg.HKEYType:
    return winreg.OpenKey(winreg.HKEY_CURRENT_USER, rf"{_CLASSES}\{path}", access=winreg.KEY_ALL_ACCESS)


def _delete_tree(path: str) -> None:
    with _open_key(path) as key:
        children = [winreg.EnumKey(key, n) for n in range(winreg.QueryInfoKey(key)[0])]
    for child in children:
        _delete_tree(rf"{path}\{child}")
    winreg.DeleteKey(winreg.HKEY_CURRENT_USER, rf"{_CLASSES}\{path}")


def _delete_if_empty(path: str) -> None:
    """Delete a key that holds nothing, and then its parents likewise."""
    while path:
        with _open_key(path) as key:
            if any(winreg.QueryInfoKey(key)[:2]):
                return
        _delete_tree(path)
        path = path.rpartition("\\")[0]


def _write_shortcut(program: str, arguments: str, icon: str) -> None:
    """Have the shell write the shortcut. No text passes through a script, so none needs escaping."""
    entry_path().parent.mkdir(parents=True, exist_ok=True)
    link, file = ctypes.c_void_p(), ctypes.c_void_p()
    ctypes.windll.ole32.CoInitialize(None)
    ctypes.oledll.ole32.CoCreateInstance(_SHELL_LINK_CLASS, None, 1, _SHELL_LINK, ctypes.byref(link))
    try:
        _call(link, _SET_PATH, program)
        _call(link, _SET_ARGUMENTS, arguments)
        _call(link, _SET_ICON, icon, 0)
        _call(link, _QUERY_INTERFACE, _PERSIST_FILE, ctypes.byref(file))
        _call(file, _SAVE, str(entry_path()), 1)
    finally:
        for each in filter(None, (file, link)):
            _call(each, _RELEASE)


def _call(interface: ctypes.c_void_p, method: int, *arguments: Any) -> None:
    """Call a method of a COM interface. A failure raises OSError."""
    prototype = ctypes.WINFUNCTYPE(ctypes.HRESULT, *[ctypes.c_void_p] * len(arguments))
    prototype(method, "method")(interface, *arguments)
