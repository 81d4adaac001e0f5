"""Pairing the files of two folders by name."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from labedit.errors import InputError, RecipeError
from labedit.files.inputs import RAW_SUFFIXES, find_inputs

_BEFORE_WORDS = {"before", "input", "orig", "original", "raw", "source", "unedited"}

_Words = tuple[str, ...]


class Pairing(NamedTuple):
    pairs: list[tuple[Path, Path]]
    unpaired: list[Path]


def pair_files(before: Path, after: Path) -> Pairing:
    """Pair two files, or the pictures of two folders. One folder may be given as both.

    A picture is the edit of the one whose name is the longest part of its own: IMG_1-Edit.jpg is of IMG_1.nef.
    """
    for path in (before, after):
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
    if before.is_dir() != after.is_dir():
        raise RecipeError(f"{before} and {after}: one is a folder and one a file; give two of a kind")
    if not before.is_dir():
        return Pairing([(before, after)], [])
    is_one_folder = before.samefile(after)
    originals = [each.path for each in find_inputs([before])]
    edits = originals if is_one_folder else [each.path for each in find_inputs([after])]
    if not (pairs := _match(originals, edits, is_one_folder)):
        names = str(before) if is_one_folder else f"{before} and {after}"
        if _match(edits, originals, is_one_folder):
            raise InputError(f"{names}: the first holds the edits; give the originals first")
        raise InputError(f"{names}: no names match; name each edit after its original, like IMG_1-Edit.jpg")
    used = {path for pair in pairs for path in pair}
    return Pairing(pairs, [path for path in dict.fromkeys([*originals, *edits]) if path not in used])


def _match(originals: list[Path], edits: list[Path], is_one_folder: bool) -> list[tuple[Path, Path]]:
    by_name: dict[_Words, Path] = {}
    # Beside its JPEG, a RAW file is the original. Among originals, the JPEG is what the look will be used on.
    for path in sorted(originals, key=lambda each: _is_raw(each) != is_one_folder):
        words = _words(path)
        by_name.setdefault(tuple(word for word in words if word not in _BEFORE_WORDS) or words, path)
    pairs = []
    for edit in edits:
        matches = [by_name[part] for part in _parts(_words(edit)) if by_name.get(part, edit) != edit]
        if matches and not (is_one_folder and _is_raw(edit)):
            pairs.append((matches[0], edit))
    return pairs


def _is_raw(path: Path) -> bool:
    return path.suffix.lower() in RAW_SUFFIXES


def _words(path: Path) -> _Words:
    """Split a name into runs of letters and runs of digits. An iPhone's IMG_E1234 is taken as IMG_1234 edited."""
    name = re.sub(r"^img_e(\d+)", r"img_\1 edited", unicodedata.normalize("NFC", path.stem).casefold())
    return tuple(re.findall(r"\d+|[^\W\d_]+", name)) or (name,)


def _parts(words: _Words) -> list[_Words]:
    """Return every run of consecutive words, the longest first, and then the earliest."""
    count = len(words)
    return [words[start : start + size] for size in range(count, 0, -1) for start in range(count - size + 1)]
