""".cube files, in Adobe's dialect and in Resolve's, which may put a 1D shaper before the 3D table."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.curves import Lookup
from labedit.errors import RecipeError, error_context, unknown_name_error
from labedit.presets.text import MAX_NUMBER, first_words, parse_number, split_lines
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
_KEYWORD_LINE = re.compile(r"\n[^\S\n]*([A-Za-z].*)")
_VIDEO_BLACK, _VIDEO_WHITE = 64 / 1023, 940 / 1023
_MAX_LINE_BYTES = 200  # the format allows 250

Header = dict[str, list[float]]


def recognizes(text: str) -> bool:
    start = " ".join(first_words(text))
    return bool(re.match(r"(?i)(TITLE|LUT_\w+|DOMAIN_M\w+)\b(?! ?=)", start))


def read(text: str) -> list[PresetTransform]:
    title, header = _parse_header(text)
    if not header.keys() & _MAX_SIZES:
        raise RecipeError("has no LUT_3D_SIZE or LUT_1D_SIZE line; export it again as a .cube")
    size_1d, size_3d = (int(header.get(key, [0])[0]) for key in _MAX_SIZES)
    entries = _parse_entries(_KEYWORD_LINE.sub("\n", "\n" + text)[1:], size_1d + size_3d**3)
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
                raise unknown_name_error("keyword", word[:30], ["TITLE", *_KEYWORDS])
            numbers = _parse_numbers(values, _KEYWORDS[key])
            if header.setdefault(key, numbers) != numbers:
                raise RecipeError(f"{key} is given twice; remove one")
            if key in _MAX_SIZES and numbers[0] not in range(2, _MAX_SIZES[key] + 1):
                raise RecipeError(f"{key} must be a whole number from 2 to {_MAX_SIZES[key]}")
    return title, header


def _parse_numbers(words: list[str], count: int) -> list[float]:
    if len(words) != count:
        raise RecipeError(f"has {len(words)} values where {count} belong, with spaces between; correct it")
    return [parse_number(word) for word in words]


def _parse_entries(text: str, count: int) -> Array:
    with suppress(ValueError):  # the quick way, which cannot say where an error is
        if re.search(r"(?m)^\s*[^#\s]", text):
            entries = np.loadtxt(io.StringIO(text), ndmin=2)
            if entries.shape == (count, 3) and np.abs(entries).max() <= MAX_NUMBER:
                return entries.astype(np.float32)
    line, found = 1, list[list[float]]()
    for line, words in split_lines(text):
        with error_context(f"line {line}"):
            found.append(_parse_numbers(words, 3))
            if len(found) > count:
                hint = "correct the size"
                raise RecipeError(f"the table runs past the {count} rows that its size gives; {hint}")
    if len(found) < count:
        hint = "copy the file again"
        raise RecipeError(f"line {line}: the table ends after {len(found)} of {count} rows; {hint}")
    return np.array(found, np.float32)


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
