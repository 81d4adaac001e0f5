""".3dl tables, as Autodesk's Lustre and Flame write them: whole numbers, with blue changing fastest.

A first row, the mesh, may list the input at each point of an axis. Lustre adds keywords before and after the table.
"""

import re
from itertools import islice

import numpy as np

from labedit.color.cie import Array
from labedit.errors import RecipeError, error_context
from labedit.presets.text import ENTRIES_START, parse_number, parse_rows, split_lines, strip_padding
from labedit.presets.transforms import Lut3D, PresetTransform

_KEYWORD_LINE = re.compile(r"(?im)^[^\S\n]*(3DMESH|Mesh|LUT\d+|gamma)\b.*")
_STATED_BITS = re.compile(r"(?im)^[^\S\n]*(?:Mesh\s+\d+|#\s*OUTPUT RANGE:)[^\S\n]+(8|10|12|14|16)\b")
_USUAL_BITS = (8, 10, 12, 16)
_EXPORT_AGAIN = "export it again, or as a .cube"


def recognizes(text: str) -> bool:
    rows = [words for _, words in islice(split_lines(text), 3)]
    if rows and rows[0][0].upper() in ("3DMESH", "MESH"):
        return True
    is_whole = all(word.isdecimal() for words in rows for word in words)
    return is_whole and [len(words) for words in rows[1:]] == [3, 3]


def read(text: str) -> list[PresetTransform]:
    stated = _STATED_BITS.search(text)
    text = _KEYWORD_LINE.sub("", strip_padding(text))
    count = len(ENTRIES_START.findall(text))
    line, mesh = next(split_lines(text), (1, []))
    size = round(count ** (1 / 3))
    if len(mesh) != 3 or count == 3**3 + 1:  # a mesh of three points looks like an entry
        with error_context(f"line {line}"):
            _check_mesh(np.array([parse_number(word) for word in mesh]))
        size, text = len(mesh), "\n" * line + "".join(text.split("\n", line)[line:])
    elif size < 2 or count != size**3:
        raise RecipeError(f"has {count} rows, which do not make a cube; copy the file again")
    entries = parse_rows(text, size**3)
    table = entries / np.float32(_white(entries, int(stated[1]) if stated else None))
    return [PresetTransform([Lut3D(np.ascontiguousarray(table.reshape(size, size, size, 3).swapaxes(0, 2)))])]


def _check_mesh(inputs: Array) -> None:
    """Refuse uneven inputs: some programs take them for the points' places, and others for a curve to apply first."""
    if len(inputs) < 2:
        raise RecipeError(f"has no mesh, such as 0 64 128 ... 1023; {_EXPORT_AGAIN}")
    if np.abs(inputs - np.linspace(0, inputs[-1], len(inputs))).max() > max(2, inputs[-1] / 500):
        raise RecipeError(
            "its mesh is not evenly spaced, which programs read in different ways; export a .cube"
        )


def _white(entries: Array, bits: int | None) -> int:
    """Return the entry for white. Without stated `bits`, it is the least that entries exceed by under twofold."""
    top = float(entries.max())
    if (entries != entries.round()).any() or (bits is None and top < 128):
        raise RecipeError(f"its entries are not whole numbers of 8 to 16 bits; {_EXPORT_AGAIN}")
    return 2 ** (bits or next((each for each in _USUAL_BITS if top < 2 ** (each + 1)), 16)) - 1
