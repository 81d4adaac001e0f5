"""Parsing the lines and numbers of text presets."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from labedit.color.cie import Array
from labedit.errors import RecipeError, error_context

MAX_NUMBER = 1e30  # leaves room for arithmetic in float32
ENTRIES_START = re.compile(r"(?m)^[^\S\n]*[^#\s]")  # of each line that holds more than a comment

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


def split_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the words of each line that holds more than a comment."""
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split():
            yield number, words


def first_words(text: str) -> list[str]:
    return next((words for _, words in split_lines(text)), [])


def strip_padding(text: str) -> str:
    """Remove the NULs that some programs end a table with. Its size still shows whether it is complete."""
    return text.rstrip("\0\x1a \t\n")


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


def parse_number(word: str, low: float = -MAX_NUMBER, high: float = MAX_NUMBER) -> float:
    if not is_number(word):
        hint = "write a decimal point" if is_number(word.replace(",", ".")) else "correct it"
        raise RecipeError(f"{word[:30]!r} is not a number; {hint}")
    if not low <= float(word) <= high:
        raise RecipeError(f"{word[:30]} is out of range; it must be from {low:g} to {high:g}")
    return float(word)


def parse_numbers(words: list[str], count: int) -> list[float]:
    if len(words) != count:
        raise RecipeError(f"has {len(words)} values where {count} belong, with spaces between; correct it")
    return [parse_number(word) for word in words]


def parse_rows(text: str, count: int) -> Array:
    """Parse a table of exactly `count` rows of three numbers."""
    with suppress(ValueError):  # the quick way, which cannot say where an error is
        if ENTRIES_START.search(text):
            entries = np.loadtxt(io.StringIO(text), ndmin=2)
            if entries.shape == (count, 3) and np.abs(entries).max() <= MAX_NUMBER:
                return entries.astype(np.float32)
    line, found = 1, list[list[float]]()
    for line, words in split_lines(text):
        with error_context(f"line {line}"):
            found.append(parse_numbers(words, 3))
            if len(found) > count:
                hint = "correct the size"
                raise RecipeError(f"the table runs past the {count} rows that its size gives; {hint}")
    if len(found) < count:
        hint = "copy the file again"
        raise RecipeError(f"line {line}: the table ends after {len(found)} of {count} rows; {hint}")
    return np.array(found, np.float32)
