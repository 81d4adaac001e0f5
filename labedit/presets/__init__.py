"""Other editors' presets: detecting their format from their content, and reading them."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Literal

from labedit.encodings import decode
from labedit.errors import RecipeError, unknown_name_error
from labedit.presets import acv, cube, gimp, gimp_legacy, hald, lustre
from labedit.presets.transforms import PresetTransform
from labedit.presets.unsupported import check_supported

_Format = Literal["acv", "cube", "gimp", "gimp_legacy", "hald", "lustre"]

MAX_BYTES = 256 << 20  # a .cube with 200 points a side
_HEAD_BYTES = 64 << 10

# A file too damaged to be recognised still gets the right reader's error.
_BY_SUFFIX: dict[str, _Format] = {
    ".3dl": "lustre",
    ".acv": "acv",
    ".crv": "gimp_legacy",
    ".cube": "cube",
    ".settings": "gimp",
    ".vlt": "cube",
}
_TEXT_FORMATS: dict[_Format, ModuleType] = {
    "gimp": gimp,
    "cube": cube,
    "lustre": lustre,
    "gimp_legacy": gimp_legacy,
}


def is_preset(path: Path) -> bool:
    """Return whether the file is meant as a preset, even if it is damaged."""
    try:
        if _detect_format(path) is None:
            return False
        read_presets(path)
    except (OSError, hald.NotHald):
        return False
    except RecipeError:
        pass
    return True


def read_presets(path: Path) -> Sequence[PresetTransform]:
    """Read all the presets in a file. Errors name the line or the curve, but not the file."""
    try:
        status = path.stat()
        return _read(path.absolute(), (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except OSError as error:
        raise RecipeError(f"cannot be read: {str(error.strerror).lower()}") from None


def choose_preset(presets: Sequence[PresetTransform], wanted: str) -> PresetTransform:
    """Return a preset by its name, by its number counting from 1, or the "newest"."""
    for normalize in (str, str.casefold):
        if named := [preset for preset in presets if normalize(preset.name) == normalize(wanted)]:
            return named[0]
    if wanted.casefold() == "newest":
        if len(presets) > 1 and not any(preset.time for preset in presets):
            hint = f"set preset to one of {format_preset_list(presets)}"
            raise RecipeError(f"none of its presets has a date; {hint}")
        return max(presets, key=lambda preset: preset.time)
    numbers = {str(number): preset for number, preset in enumerate(presets, 1)}
    if wanted in numbers:
        return numbers[wanted]
    raise unknown_name_error("preset", wanted, [preset.name or number for number, preset in numbers.items()])


def format_preset_list(presets: Sequence[PresetTransform]) -> str:
    return ", ".join(f'{number} "{preset.name}"' for number, preset in enumerate(presets, 1))


@lru_cache(maxsize=2)  # loading a recipe asks several times
def _read(path: Path, file_version: object) -> Sequence[PresetTransform]:
    kind = _detect_format(path)
    if kind is None:
        raise RecipeError(
            "is not a preset; use GIMP curves or levels, an .acv, a .cube, .3dl or .vlt, or a Hald CLUT"
        )
    if kind == "hald":
        return [hald.read(path)]
    if path.stat().st_size > MAX_BYTES:
        raise RecipeError(f"is larger than {MAX_BYTES >> 20} MB, the limit for a preset; use a smaller table")
    data = path.read_bytes()
    return [acv.read(data)] if kind == "acv" else _TEXT_FORMATS[kind].read(decode(data))


def _detect_format(path: Path) -> _Format | None:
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
    if (kind := next(by_content, None)) is None:
        check_supported(text, path.suffix.lower())
    return kind or _BY_SUFFIX.get(path.suffix.lower())
