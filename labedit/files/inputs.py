"""Turning files, folders and patterns into a list of pictures."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from labedit.errors import InputError, option
from labedit.files.originals import KEPT

# What to pick up from a folder, in lower case. Reading itself goes by content.
PICTURE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".png", ".tif", ".tiff", ".webp", ".avif", ".gif", ".bmp"}
    | {".heic", ".heif", ".hif", ".jxl", ".psd", ".psb"}
    | {".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".erf", ".iiq", ".mrw", ".nef", ".nrw", ".orf"}
    | {".dcr", ".fff", ".kdc", ".mef", ".mos", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw", ".x3f"}
)
_SIDECARS = {".aae", ".acr", ".arp", ".db", ".dop", ".ini", ".json", ".on1", ".pp3", ".thm", ".xmp", KEPT}
# The thumbnails, bins and snapshots that systems, network drives and photo managers keep among the pictures.
_HOUSEKEEPING = re.compile(
    r"@(eadir|recycle|recently-snapshot|__thumb|transcode|sharebin|tmp)|#(recycle|snapshot)|~snapshot"
    r"|\$recycle\.bin|recycle[rd]|system volume information|lost\+found|__macosx|network trash folder|.*\.lrdata",
    re.IGNORECASE,
)


class Found(NamedTuple):
    path: Path
    folder: Path = Path()  # where it lies below the folder that was named
    named: bool = True  # rather than come upon in a folder or by a pattern


def find_inputs(
    inputs: Iterable[str | os.PathLike[str]],
    *,
    recursive: bool = False,
    avoid: Path | None = None,
    unless_named: bool = False,
) -> list[Found]:
    """Each picture once, in order. Folders are searched for pictures, passing over hidden ones and `avoid`.

    A shell's * names that folder along with the rest, so it is passed over then too, `unless_named`.
    """
    texts = [os.fspath(each) for each in inputs]
    avoided = os.path.realpath(avoid) if avoid else None
    found: dict[str, Found] = {}
    for text in texts:
        if os.path.isdir(text):
            is_avoided = not unless_named and os.path.realpath(text) == avoided
            if len(texts) > 1 and (is_avoided or _HOUSEKEEPING.fullmatch(Path(text).name)):
                continue
            matches = list(_walk(Path(text), Path(), recursive, avoided))
        elif not os.path.lexists(text) and re.search(r"[*?\[]", text):
            matches = list(_matching(text, recursive, avoided)) or [Found(Path(text))]
        else:  # a shell's * brings sidecars along
            matches = [] if len(texts) > 1 and Path(text).suffix.lower() in _SIDECARS else [Found(Path(text))]
        for match in matches:
            found.setdefault(os.path.abspath(match.path), match)
    if not found:
        cure = "check the path" if recursive else f"add {option('recursive', True)} to look in subfolders"
        raise InputError(f"{', '.join(texts) or 'inputs'}: no pictures found; {cure}")
    return list(found.values())


def _is_picture(path: Path) -> bool:
    return path.suffix.lower() in PICTURE_SUFFIXES and not path.name.startswith(".")


def _is_passed_over(folder_name: str) -> bool:
    return folder_name.startswith(".") or bool(_HOUSEKEEPING.fullmatch(folder_name))


def _walk(root: Path, below: Path, recursive: bool, avoided: str | None) -> Iterator[Found]:
    try:
        entries = sorted((root / below).iterdir())
    except OSError:
        yield Found(root / below, below)  # reading it will fail, and be reported with the other failures
        return
    for path in entries:
        if not path.is_dir():
            yield from [Found(path, below, named=False)] if _is_picture(path) else []
        elif recursive and not (
            _is_passed_over(path.name) or path.is_symlink() or os.path.realpath(path) == avoided
        ):
            yield from _walk(root, below / path.name, recursive, avoided)


def _matching(pattern: str, recursive: bool, avoided: str | None) -> Iterator[Found]:
    # The part before the first * or ? may be a real folder with brackets in its name.
    root = Path(os.path.dirname(re.split(r"[*?]", pattern)[0]))
    root = root if root.is_dir() else Path(os.path.dirname(re.split(r"[*?\[]", pattern)[0]))
    keeps_tree = recursive or "**" in pattern
    for match in sorted(glob.glob(str(Path(pattern).relative_to(root)), root_dir=root, recursive=True)):
        path = root / match
        if any(map(_HOUSEKEEPING.fullmatch, Path(match).parts)):
            continue
        if (
            avoided
            and os.path.realpath(root) != avoided
            and Path(avoided) in Path(os.path.realpath(path)).parents
        ):
            continue
        if path.is_dir():
            yield from (
                _walk(root, Path(match), True, avoided)
                if recursive and os.path.realpath(path) != avoided
                else []
            )
        elif _is_picture(path):
            yield Found(path, Path(match).parent if keeps_tree else Path(), named=False)
