"""Other editors' presets: telling their kind from their content, and reading them."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from labedit.encodings import decode
from labedit.errors import RecipeError, unknown
from labedit.presets import acv, cube, gimp, gimp_old, hald
from labedit.presets.look import Look

MAX_BYTES = 256 << 20  # a .cube with 200 points a side
_HEAD_BYTES = 64 << 10

# A file too damaged to be told by its content still gets the right reader's complaint.
_SUFFIXES = {".acv": "acv", ".cube": "cube", ".crv": "gimp_old", ".settings": "gimp"}
_TEXT_FORMATS = {"gimp": gimp, "cube": cube, "gimp_old": gimp_old}


def is_preset(path: Path) -> bool:
    """Whether the file is meant as a preset, be it sound or damaged."""
    try:
        if _kind(path) is None:
            return False
        read_presets(path)
    except (OSError, hald.NotHald):
        return False
    except RecipeError:
        pass
    return True


def read_presets(path: Path) -> Sequence[Look]:
    """All the presets in a file. Errors name the place in it, but not the file."""
    try:
        status = path.stat()
        return _read(path.absolute(), (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except OSError as error:
        raise RecipeError(f"cannot be read: {str(error.strerror).lower()}") from None


def choose(looks: Sequence[Look], wanted: str) -> Look:
    """A preset by its name, by its number counting from 1, or the "newest"."""
    for spelling in (str, str.casefold):
        if named := [look for look in looks if spelling(look.name) == spelling(wanted)]:
            return named[0]
    if wanted.casefold() == "newest":
        if len(looks) > 1 and not any(look.time for look in looks):
            raise RecipeError(f"none of its presets has a date; set preset to one of {listed(looks)}")
        return max(looks, key=lambda look: look.time)
    numbers = {str(number): look for number, look in enumerate(looks, 1)}
    if wanted in numbers:
        return numbers[wanted]
    raise unknown("preset", wanted, [look.name or number for number, look in numbers.items()])


def listed(looks: Sequence[Look]) -> str:
    return ", ".join(f'{number} "{look.name}"' for number, look in enumerate(looks, 1))


@lru_cache(maxsize=2)  # loading a recipe asks several times
def _read(path: Path, version: object) -> Sequence[Look]:
    kind = _kind(path)
    if kind is None:
        raise RecipeError("is not a preset; use GIMP curves or levels, an .acv, a .cube or a Hald CLUT")
    if kind == "hald":
        return [hald.read(path)]
    if path.stat().st_size > MAX_BYTES:
        raise RecipeError(f"is larger than {MAX_BYTES >> 20} MB, the limit for a preset; use a smaller table")
    data = path.read_bytes()
    return [acv.read(data)] if kind == "acv" else _TEXT_FORMATS[kind].read(decode(data))


def _kind(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if acv.recognizes(head):
        return "acv"
    text = decode(head)
    if not text.strip():  # or it would pass for a recipe without steps
        raise RecipeError("is empty; export or copy it again")
    if "\0" in text and hald.is_picture(path):
        return "hald"
    by_content = (kind for kind, module in _TEXT_FORMATS.items() if module.recognizes(text))
    return next(by_content, _SUFFIXES.get(path.suffix.lower()))
