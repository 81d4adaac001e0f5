""".cube files, in Adobe's dialect and in Resolve's, which may put a 1D shaper before the 3D table.

Panasonic's .vlt is the same, with a comment that names it and entries of 12 bits.
"""

import re
from collections.abc import Callable, Iterator

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.curves import Lookup
from labedit.errors import RecipeError, closest_name, error_context, unknown_name_error
from labedit.presets.text import first_words, is_number, parse_numbers, parse_rows, strip_padding
from labedit.presets.transforms import Lut3D, PerChannel, PresetTransform

# Each keyword, with how many numbers follow it.
_KEYWORDS = {
    "LUT_1D_SIZE": 1,
    "LUT_3D_SIZE": 1,
    "DOMAIN_MIN": 3,
    "DOMAIN_MAX": 3,
    "LUT_1D_INPUT_RANGE": 2,
    "LUT_3D_INPUT_RANGE": 2,
    "LUT_IN_VIDEO_RANGE": 0,
    "LUT_OUT_VIDEO_RANGE": 0,
}
_MAX_SIZES = {"LUT_1D_SIZE": 65536, "LUT_3D_SIZE": 256}
_KEYWORD_LINE = re.compile(r"\n[^\S\n]*((?!(?i:nan|inf)\b)[A-Za-z].*)")
_SIZE_LINE = re.compile(r"(?im)^[^\S\n]*LUT_[13]D_SIZE[^\S\n]+\d")
_VLT_MARK, _VLT_WHITE = "panasonic vlt file", 4095
_VIDEO_BLACK, _VIDEO_WHITE = 64 / 1023, 940 / 1023
_MAX_LINE_BYTES = 200  # the format allows 250

Header = dict[str, list[float]]


def recognizes(text: str) -> bool:
    start = " ".join(first_words(text))
    return bool(re.match(r"(?i)(TITLE|LUT_\w+|DOMAIN_M\w+)\b(?! ?=)", start) or _SIZE_LINE.search(text))


def read(text: str) -> list[PresetTransform]:
    text = strip_padding(text)
    title, header = _parse_header(text)
    if not header.keys() & _MAX_SIZES:
        raise RecipeError("has no LUT_3D_SIZE or LUT_1D_SIZE line; export it again as a .cube")
    size_1d, size_3d = (int(header.get(key, [0])[0]) for key in _MAX_SIZES)
    # No decimal comma has a space after it.
    rows = _KEYWORD_LINE.sub("\n", "\n" + text)[1:].replace(", ", " ")
    entries = parse_rows(rows, size_1d + size_3d**3)
    last = slice(size_1d if size_3d else 0, None)
    entries[last] = _scale(entries[last], is_vlt=_VLT_MARK in " ".join(text[:4096].lower().split()))
    maps: list[Callable[[Planes], Planes]] = []
    if "LUT_IN_VIDEO_RANGE" in header:
        maps.append(PerChannel([Lookup(0, 1, np.array([_VIDEO_BLACK, _VIDEO_WHITE]))] * 3))
    if size_1d:
        lows, highs = _domain(header, "LUT_1D_INPUT_RANGE", is_first=True)
        maps.append(PerChannel(list(map(Lookup, lows, highs, entries[:size_1d].T))))
    if size_3d:
        lows, highs = _domain(header, "LUT_3D_INPUT_RANGE", is_first=not size_1d)
        maps.append(Lut3D(entries[size_1d:].reshape(size_3d, size_3d, size_3d, 3), lows, highs))
    if "LUT_OUT_VIDEO_RANGE" in header:
        maps.append(PerChannel([Lookup(_VIDEO_BLACK, _VIDEO_WHITE, np.array([0.0, 1.0]))] * 3))
    return [PresetTransform(maps, title)]


def _parse_header(text: str) -> tuple[str, Header]:
    title, header = "", Header()
    line, offset = 1, 0
    for found in _KEYWORD_LINE.finditer("\n" + text):
        line += text.count("\n", offset, found.start())
        offset = found.start()
        if found[1].upper().startswith("TITLE"):
            title = found[1][len("TITLE") :].strip().strip('"')
            continue
        word, *values = first_words(found[1])
        key = word.upper()
        with error_context(f"line {line}"):
            if key not in _KEYWORDS:
                if _is_misspelt(word[:30], values):
                    raise unknown_name_error("keyword", word[:30], _KEYWORDS)
                continue
            numbers = parse_numbers(values, _KEYWORDS[key])
            if header.setdefault(key, numbers) != numbers:
                raise RecipeError(f"{key} is given twice; remove one")
            if key in _MAX_SIZES and numbers[0] not in range(2, _MAX_SIZES[key] + 1):
                raise RecipeError(f"{key} must be a whole number from 2 to {_MAX_SIZES[key]}")
    return title, header


def _is_misspelt(word: str, values: list[str]) -> bool:
    """Tell a slip in a keyword that matters from a program's own keyword, which can be passed over."""
    return all(map(is_number, values)) and closest_name(word, _KEYWORDS) is not None


def _scale(table: Array, is_vlt: bool) -> Array:
    """Return the last table with white at 1. Whole numbers in the hundreds would otherwise make everything white."""
    if table.max() < 128 or (table != table.round()).any():
        return table
    if not is_vlt:
        problem = f"its entries are whole numbers up to {table.max():.0f}, but a .cube's white is 1"
        raise RecipeError(f"{problem}; export it again, or begin a .vlt with '# {_VLT_MARK} version 1.0'")
    return table / np.float32(_VLT_WHITE)


def _domain(header: Header, key: str, is_first: bool) -> tuple[list[float], list[float]]:
    lows, highs = ([end] * 3 for end in header.get(key, [0, 1]))
    if is_first and key not in header:
        lows, highs, key = header.get("DOMAIN_MIN", lows), header.get("DOMAIN_MAX", highs), "DOMAIN_MAX"
    if any(high - low < 1e-6 for low, high in zip(lows, highs, strict=True)):
        raise RecipeError(f"{key}: each channel's range must end above where it starts; correct it")
    return lows, highs


def format_cube(table: Array, title: str, comment: str) -> Iterator[str]:
    """Yield the text of a 3D .cube file, in pieces, for a table shaped (blue, green, red, 3)."""
    yield f'TITLE "{_to_one_line(title)}"\n# {_to_one_line(comment)}\nLUT_3D_SIZE {len(table)}\n'
    for layer in table:
        yield "%.6f %.6f %.6f\n" * len(table) ** 2 % tuple(np.abs(layer).ravel().tolist())  # never -0.000000


def _to_one_line(text: str) -> str:
    """Make text safe for a title: the format has no escapes, and programs read its lines into short buffers."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    plain = " ".join(plain.replace('"', "'").replace("\\", "/").split())
    return plain.encode()[:_MAX_LINE_BYTES].decode(errors="ignore")
