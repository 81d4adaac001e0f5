"""Reading a spectrum's CSV file, as instruments, spreadsheets and people save it."""

import re
import unicodedata
from pathlib import Path

import numpy as np

from labedit.encodings import decode
from labedit.errors import InputError, error_context, format_option
from labedit.files.options import PathLike
from labedit.tools.analysis.spectra import MAX_REFLECTANCE, Spectrum

_MAX_BYTES = 4 << 20
_VISIBLE = (360, 830)  # nm
_MAX_MEDIAN_REFLECTANCE = 1.2  # even fluorescent paper exceeds this only in the blue
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(nm|%)?", re.IGNORECASE)
_SPACED_NUMBERS = re.compile(r"\s*\d+(,\d+)?( +-?\d+(,\d+)?(e-?\d+)?%?)+\s*", re.IGNORECASE)  # "550 0,42"
# As a unit, rather than as in "18% grey card".
_PERCENT = re.compile(r"(?<!\d)(?<!\d )(%|per ?cent|pour ?cent|pro[zc]ent|\bpct\b)", re.IGNORECASE)


def read_spectrum(path: PathLike, emission: bool) -> Spectrum:
    with error_context(path):
        return _parse_spectrum(_read_text(Path(path)), emission)


def _parse_spectrum(text: str, emission: bool) -> Spectrum:
    """Read the rows of wavelength and value, skipping any lines before and after them."""
    lines = [(number, _split_cells(line)) for number, line in enumerate(text.splitlines(), 1)]
    lines = [(number, cells) for number, cells in lines if any(cells)]
    column = _wavelength_column([cells for _, cells in lines])
    if column == 1 and max(len(cells) for _, cells in lines) == 2:  # the values come first
        lines, column = [(number, cells[::-1]) for number, cells in lines], 0
    data = [index for index, (_, cells) in enumerate(lines) if _is_data(cells[column:])]
    if len(data) < 3:
        raise InputError("has fewer than three lines of wavelength and value, such as 550,0.42")
    headings = [cells for _, cells in lines[: data[0]]]
    rows, footer = lines[data[0] : data[-1] + 1], lines[data[-1] + 1 :]
    complete = [cells for cells in headings if all(cells[column:]) and len(cells) > column + 1]
    titles = complete[-1] if complete else []
    if _has_decimal_commas([cells[column:] for _, cells in rows], titles[column:]):
        raise _not_two_numbers(rows[0][0])
    wavelengths, values = np.array(sorted(_parse_row(cells[column:], number) for number, cells in rows)).T
    width = len(rows[0][1])
    notices = []
    if any(map(_NUMBER.fullmatch, rows[0][1][column + 2 :])):
        title = f" ({titles[column + 1]})" if len(titles) == width else ""
        notices.append(f"has further columns; only column {column + 2}{title} is used")
    if footer:
        last = footer[0][0] - 1
        notices.append(f"is read only as far as line {last}, since what follows is no wavelength and value")
    units = [cells[column + 1] if len(cells) == width else " ".join(cells) for cells in headings]
    says_percent = any(map(_PERCENT.search, units)) or any("%" in cells[column + 1] for _, cells in rows)
    is_too_high = values.max() > MAX_REFLECTANCE or np.median(values) > _MAX_MEDIAN_REFLECTANCE
    if not emission and (says_percent or is_too_high):
        values = values / 100
        flag = format_option("emission", True)
        notices.append(f"its values were read as percentages; if it is a light, add {flag}")
    return Spectrum(wavelengths, values, emission, tuple(notices))


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {str(error.strerror).lower()}") from None
    text = decode(data)
    if len(data) > _MAX_BYTES or "\0" in text:
        raise InputError("is not a spectrum's CSV file; for a picture, use inspect")
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")


def _split_cells(line: str) -> list[str]:
    """Split a line. Spreadsheets that write a decimal comma separate cells by semicolons or tabs, or quote them."""
    line = re.sub(r'"(-?\d+),(\d[^",]*)"', r"\1.\2", line.partition("#")[0])
    line = re.sub(r'"[^"]*"', lambda quoted: re.sub(r"[,;|\t]", " ", quoted[0][1:-1]), line).strip(" ")
    if re.search(r"[;|]|\S *\t+ *\S", line) and not re.search(r",\t", line):
        cells = re.split(r"[;|]|\t+", re.sub(r"(?<=\d),(?=\d)", ".", line))
    elif "," not in line or _SPACED_NUMBERS.fullmatch(line):
        cells = re.split(r"(?<=[\d%m]) +(?=[-+.\d])", line.replace(",", "."))
    else:
        cells = line.split(",")
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _parse_number(cell: str) -> float:
    return float(match[1]) if (match := _NUMBER.fullmatch(cell)) else np.nan


def _wavelength_column(lines: list[list[str]]) -> int:
    """Find the wavelengths: the first column, unless that is empty or holds values, row numbers or names."""
    for column in range(3):
        numbers = [_parse_number(cells[column]) for cells in lines if len(cells) > column]
        visible = {number for number in numbers if _VISIBLE[0] <= number <= _VISIBLE[1]}
        if len(visible) >= 2 and not {1, 2, 3} <= set(numbers):
            return column
    return 0


def _is_data(cells: list[str]) -> bool:
    """Tell data from a title that starts with a number. A visible wavelength counts even if its value is mistyped."""
    first, second = map(_parse_number, [*cells, "", ""][:2])
    return first > 0 and (not np.isnan(second) or _VISIBLE[0] <= first <= _VISIBLE[1])


def _has_decimal_commas(rows: list[list[str]], headings: list[str]) -> bool:
    """Detect rows such as 550,0,42, which would otherwise be read as a value of 0 and a further column."""
    all_whole = all(re.fullmatch(r"-?\d+%?", cell) for row in rows for cell in row[1:3])
    return all_whole and max(map(len, rows)) > max(len(headings), 2)


def _parse_row(cells: list[str], line: int) -> tuple[float, float]:
    wavelength, value = map(_parse_number, [*cells, "", ""][:2])
    if not (0 < wavelength < 1e6 and abs(value) < 1e100):
        raise _not_two_numbers(line)
    return wavelength, value


def _not_two_numbers(line: int) -> InputError:
    return InputError(f"line {line}: write two numbers, a wavelength and its value, as in 550,0.42")
