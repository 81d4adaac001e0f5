"""The menu entry on Linux and the BSDs, after freedesktop.org's specifications."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from labedit.desktop.files import ICON, entry_folder, write_file, write_shell_script
from labedit.errors import InputError
from labedit.user_data import data_home

_NAME = "labedit.desktop"
_MARK = "X-Labedit-Generated=true"
_DEFAULTS = b"[Default Applications]\n"
_IMAGE_TYPES = (
    "jpeg png tiff webp avif gif bmp heif heic jxl vnd.adobe.photoshop x-adobe-dng x-canon-cr2 x-canon-cr3 "
    "x-canon-crw x-fuji-raf x-kodak-dcr x-minolta-mrw x-nikon-nef x-nikon-nrw x-olympus-orf x-panasonic-rw2 "
    "x-pentax-pef x-sigma-x3f x-sony-arw x-sony-sr2 x-sony-srf"
)
_TYPES = ["inode/directory", *(f"image/{name}" for name in _IMAGE_TYPES.split())]


def entry_path() -> Path:
    return data_home() / "applications" / _NAME


def is_ours() -> bool:
    return _MARK.encode() in entry_path().read_bytes()


def install() -> None:
    if not str(entry_folder()).isprintable():
        raise InputError(
            f"{entry_folder()}: a menu entry cannot hold this name; set XDG_DATA_HOME to another"
        )
    icon = write_file(entry_folder() / "icon.svg", ICON.read_bytes())
    script = re.sub(r'["`$\\]', r"\\\g<0>", str(write_shell_script())).replace("%", "%%")
    lines = [
        "[Desktop Entry]",
        "Type=Application",
        "Name=labedit",
        "GenericName=Photo Editor",
        "Comment=Retouch photos in Lab colour",
        f"Icon={icon}",
        f'Exec=/bin/sh "{script}" %f',
        "Terminal=false",
        "Categories=Graphics;Photography;",
        f"MimeType={';'.join(_TYPES)};",
        "InitialPreference=0",  # KDE ranks programs by this
        _MARK,
    ]
    before = {kind: _default_program(kind) for kind in _TYPES}
    write_file(entry_path(), "".join(f"{line}\n" for line in lines).replace("\\", "\\\\").encode())
    _update_cache()
    # Where no default is stated, a desktop prefers the user's own programs to the system's.
    displaced = [kind for kind in _TYPES if before[kind] and _default_program(kind) == _NAME]
    _state_defaults([os.fsencode(f"{kind}={before[kind]};\n") for kind in displaced])


def uninstall() -> None:
    if entry_path().exists():
        entry_path().unlink()
    _update_cache()
    _withdraw_defaults()


def _default_program(kind: str) -> str | None:
    """Ask the desktop which entry opens a type of file."""
    for command in (["gio", "mime"], ["xdg-mime", "query", "default"]):
        if shutil.which(command[0]):
            answer = subprocess.run([*command, kind], capture_output=True, env={**os.environ, "LC_ALL": "C"})
            found = re.match(r"(?:.*: )?(.+\.desktop)\b", os.fsdecode(answer.stdout))
            return found[1] if found else None
    return None


def _update_cache() -> None:
    cache = entry_path().with_name("mimeinfo.cache")
    if shutil.which("update-desktop-database") and cache.parent.is_dir():
        subprocess.run(["update-desktop-database", cache.parent], capture_output=True)
        if cache.is_file() and b"=" not in cache.read_bytes():
            cache.unlink()


def _list_and_record() -> tuple[Path, Path]:
    """Return the user's list of defaults that ranks lowest, and the record of the lines that were added to it."""
    return entry_path().with_name("mimeapps.list"), entry_folder() / "added-defaults"


def _read_lines(path: Path) -> list[bytes]:
    return [line + b"\n" for line in path.read_bytes().splitlines()] if path.is_file() else []


def _state_defaults(added: list[bytes]) -> None:
    if not added:
        return
    path, record = _list_and_record()
    lines = _read_lines(path)
    header = [] if _DEFAULTS in lines else [_DEFAULTS]
    lines += header
    # At the group's end, since the last line for a type counts, and an earlier one may name a program that has gone.
    later_groups = (n for n in range(lines.index(_DEFAULTS) + 1, len(lines)) if lines[n].startswith(b"["))
    end = next(later_groups, len(lines))
    write_file(record, b"".join(header + added))
    write_file(path, b"".join(lines[:end] + added + lines[end:]))


def _withdraw_defaults() -> None:
    path, record = _list_and_record()
    if not (added := _read_lines(record)):
        return
    lines = [line for line in _read_lines(path) if line == _DEFAULTS or line not in added]
    if _DEFAULTS in added and lines[-1:] == [_DEFAULTS]:
        lines.pop()
    if lines or path.is_symlink():
        write_file(path, b"".join(lines))
    else:
        path.unlink(missing_ok=True)
