"""Turning files, folders and patterns into a list of pictures."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from labedit.errors import InputError, format_option
from labedit.files.edits import is_edit
from labedit.files.originals import BACKUP_SUFFIX

RAW_SUFFIXES = frozenset(
    {".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".erf", ".iiq", ".mrw", ".nef", ".nrw", ".orf"}
    | {".dcr", ".fff", ".kdc", ".mef", ".mos", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw", ".x3f"}
)
# What to pick up from a folder, in lower case. Reading itself goes by content.
PICTURE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".png", ".tif", ".tiff", ".webp", ".avif", ".gif", ".bmp"}
    | {".heic", ".heif", ".hif", ".jxl", ".psd", ".psb"}
    | RAW_SUFFIXES
)
CLIP_SUFFIXES = (".mp4", ".mov", ".m4v", ".mts", ".m2ts", ".mkv", ".webm", ".avi")
_SIDECARS = {".aae", ".acr", ".arp", ".db", ".dop", ".ini", ".json", ".on1", ".pp3", ".thm", ".xmp"}
# The thumbnails, bins and snapshots that systems, network drives and photo managers keep among the pictures.
_SYSTEM_FOLDERS = re.compile(
    r"@(eadir|recycle|recently-snapshot|__thumb|transcode|sharebin|tmp)|#(recycle|snapshot)|~snapshot"
    r"|\$recycle\.bin|recycle[rd]|system volume information|lost\+found|__macosx|network trash folder|.*\.lrdata",
    re.IGNORECASE,
)


class InputFile(NamedTuple):
    path: Path
    folder: Path = Path()  # its subfolder, relative to the folder that was named
    named: bool = True  # by the user, rather than found in a folder or by a pattern


def find_inputs(
    inputs: Iterable[str | os.PathLike[str]],
    *,
    recursive: bool = False,
    avoid: Path | None = None,
    unless_named: bool = False,
) -> list[InputFile]:
    """Return each picture once, in order. Folders are searched, skipping hidden files and the folder `avoid`.

    A shell's * names `avoid` along with the rest, so it is skipped then too, `unless_named`.
    """
    texts = [os.fspath(each) for each in inputs]
    avoided = os.path.realpath(avoid) if avoid else None
    found: dict[str, InputFile] = {}
    for text in texts:
        if os.path.isdir(text):
            is_avoided = not unless_named and os.path.realpath(text) == avoided
            if len(texts) > 1 and (is_avoided or _SYSTEM_FOLDERS.fullmatch(Path(text).name)):
                continue
            matches = list(_walk(Path(text), Path(), recursive, avoided))
        elif not os.path.lexists(text) and re.search(r"[*?\[]", text):
            matches = list(_expand_pattern(text, recursive, avoided)) or [InputFile(Path(text))]
        elif len(texts) > 1 and _is_sidecar(Path(text)):
            continue  # a shell's * brings these along
        else:
            matches = [InputFile(Path(text))]
        for match in matches:
            found.setdefault(os.path.abspath(match.path), match)
    if not found:
        recurse = format_option("recursive", True)
        hint = "check the path" if recursive else f"add {recurse} to look in subfolders"
        raise InputError(f"{', '.join(texts) or 'inputs'}: no pictures found; {hint}")
    return list(found.values())


def _is_picture(path: Path) -> bool:
    return path.suffix.lower() in PICTURE_SUFFIXES and not path.name.startswith(".")


def _is_sidecar(path: Path) -> bool:
    return path.suffix.lower() in {*_SIDECARS, BACKUP_SUFFIX} or is_edit(path)


def _is_skipped(folder: Path, avoided: str | None) -> bool:
    is_system = folder.name.startswith(".") or _SYSTEM_FOLDERS.fullmatch(folder.name)
    return bool(is_system) or folder.is_symlink() or os.path.realpath(folder) == avoided


def _walk(root: Path, subfolder: Path, recursive: bool, avoided: str | None) -> Iterator[InputFile]:
    try:
        entries = sorted((root / subfolder).iterdir())
    except OSError:
        yield InputFile(root / subfolder, subfolder)  # reading it will fail, and be reported like any failure
        return
    for path in entries:
        if not path.is_dir():
            if _is_picture(path):
                yield InputFile(path, subfolder, named=False)
        elif recursive and not _is_skipped(path, avoided):
            yield from _walk(root, subfolder / path.name, recursive, avoided)


def _expand_pattern(pattern: str, recursive: bool, avoided: str | None) -> Iterator[InputFile]:
    # The part before the first * or ? may be a real folder with brackets in its name.
    root = Path(os.path.dirname(re.split(r"[*?]", pattern)[0]))
    if not root.is_dir():
        root = Path(os.path.dirname(re.split(r"[*?\[]", pattern)[0]))
    keeps_tree = recursive or "**" in pattern
    for match in sorted(glob.glob(str(Path(pattern).relative_to(root)), root_dir=root, recursive=True)):
        path = root / match
        real = Path(os.path.realpath(path))
        is_in_avoided = avoided and os.path.realpath(root) != avoided and Path(avoided) in real.parents
        if is_in_avoided or any(map(_SYSTEM_FOLDERS.fullmatch, Path(match).parts)):
            continue
        if path.is_dir():
            if recursive and str(real) != avoided:
                yield from _walk(root, Path(match), True, avoided)
        elif _is_picture(path):
            yield InputFile(path, Path(match).parent if keeps_tree else Path(), named=False)
