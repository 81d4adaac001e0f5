"""GIMP's old curves and levels files: a row of numbers each for value, red, green, blue and alpha."""

import re

from labedit.color.curves import Lookup
from labedit.errors import RecipeError, located
from labedit.presets.gimp_tools import Levels, Point, smooth_curve
from labedit.presets.look import Look, colors_then_composite
from labedit.presets.words import first_row, number, rows

_CURVE_NUMBERS, _LEVELS_NUMBERS = 34, 5


def recognizes(text: str) -> bool:
    words = first_row(text)
    if not all(re.fullmatch(r"-?\d[\d.,]*", word) for word in words):
        return False
    return len(words) in (_CURVE_NUMBERS, _LEVELS_NUMBERS) or bool(re.match(r"(?i)\s*#.*\bGIMP\b", text))


def read(text: str) -> list[Look]:
    lines = list(rows(text))
    is_levels = len(first_row(text)) == _LEVELS_NUMBERS or re.match(r"(?i)\s*#\s*GIMP Levels", text)
    count, channel = (_LEVELS_NUMBERS, _levels) if is_levels else (_CURVE_NUMBERS, _curve)
    transfers, place = [], 1
    for place, words in lines:
        with located(f"line {place}"):
            if len(words) != count:
                raise RecipeError(f"has {len(words)} numbers where {count} belong; export it from GIMP again")
            transfers.append(channel(words))
    if len(lines) not in (5, 6):  # CinePaint adds a row
        raise RecipeError(
            f"line {place}: ends with {len(lines)} rows where 5 belong; export it from GIMP again"
        )
    return [Look(colors_then_composite(transfers), has_composite=True)]


def _curve(words: list[str]) -> Lookup | None:
    numbers = [number(word, -1, 255) / 255 for word in words]
    pairs = zip(numbers[::2], numbers[1::2], strict=True)
    return smooth_curve([Point(x, max(y, 0)) for x, y in pairs if x >= 0])  # an unused point has x = -1


def _levels(words: list[str]) -> Levels:
    low_input, high_input, low_output, high_output = (number(word, 0, 255) / 255 for word in words[:4])
    gamma = number(words[4].replace(",", "."), 0.1, 10)  # early versions wrote it in the user's locale
    return Levels(low_input, high_input, low_output, high_output, gamma, clamp_input=True, clamp_output=True)
