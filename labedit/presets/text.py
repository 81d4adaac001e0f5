"""Parsing the lines and numbers of text presets."""

import re
from collections.abc import Iterator

from labedit.errors import RecipeError

MAX_NUMBER = 1e30  # leaves room for arithmetic in float32

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


def split_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the words of each line that holds more than a comment."""
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split():
            yield number, words


def first_words(text: str) -> list[str]:
    return next((words for _, words in split_lines(text)), [])


def parse_number(word: str, low: float = -MAX_NUMBER, high: float = MAX_NUMBER) -> float:
    if not _NUMBER.fullmatch(word):
        hint = "write a decimal point" if _NUMBER.fullmatch(word.replace(",", ".")) else "correct it"
        raise RecipeError(f"{word[:30]!r} is not a number; {hint}")
    if not low <= float(word) <= high:
        raise RecipeError(f"{word[:30]} is out of range; it must be from {low:g} to {high:g}")
    return float(word)
