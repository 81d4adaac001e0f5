"""Lines and numbers in text presets."""

import re
from collections.abc import Iterator

from labedit.errors import RecipeError

LARGEST = 1e30  # leaves room for arithmetic in float32

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


def rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that holds more than a comment."""
    for place, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split():
            yield place, words


def first_row(text: str) -> list[str]:
    return next((words for _, words in rows(text)), [])


def number(word: str, low: float = -LARGEST, high: float = LARGEST) -> float:
    if not _NUMBER.fullmatch(word):
        cure = "write a decimal point" if _NUMBER.fullmatch(word.replace(",", ".")) else "correct it"
        raise RecipeError(f"{word[:30]!r} is not a number; {cure}")
    if not low <= float(word) <= high:
        raise RecipeError(f"{word[:30]} is out of range; it must be from {low:g} to {high:g}")
    return float(word)
