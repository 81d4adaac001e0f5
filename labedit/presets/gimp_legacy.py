"""GIMP's curves and levels files before 2.6: a row of numbers each for value, red, green, blue and alpha."""

import re

from labedit.color.curves import Lookup
from labedit.errors import RecipeError, error_context
from labedit.presets.gimp_tools import EXPORT_AGAIN, Levels, Point, smooth_curve
from labedit.presets.text import first_words, parse_number, split_lines
from labedit.presets.transforms import PresetTransform, channels_then_composite

_CURVE_NUMBERS, _LEVELS_NUMBERS = 34, 5


def recognizes(text: str) -> bool:
    words = first_words(text)
    if not all(re.fullmatch(r"-?\d[\d.,]*", word) for word in words):
        return False
    return len(words) in (_CURVE_NUMBERS, _LEVELS_NUMBERS) or bool(re.match(r"(?i)\s*#.*\bGIMP\b", text))


def read(text: str) -> list[PresetTransform]:
    rows = list(split_lines(text))
    is_levels = len(first_words(text)) == _LEVELS_NUMBERS or re.match(r"(?i)\s*#\s*GIMP Levels", text)
    count, read_channel = (_LEVELS_NUMBERS, _read_levels) if is_levels else (_CURVE_NUMBERS, _read_curve)
    transfers, line = [], 1
    for line, words in rows:
        with error_context(f"line {line}"):
            if len(words) != count:
                raise RecipeError(f"has {len(words)} numbers where {count} belong; {EXPORT_AGAIN}")
            transfers.append(read_channel(words))
    if len(rows) not in (5, 6):  # CinePaint adds a row
        raise RecipeError(f"line {line}: ends with {len(rows)} rows where 5 belong; {EXPORT_AGAIN}")
    return [PresetTransform(channels_then_composite(transfers), has_composite=True)]


def _read_curve(words: list[str]) -> Lookup | None:
    numbers = [parse_number(word, -1, 255) / 255 for word in words]
    pairs = zip(numbers[::2], numbers[1::2], strict=True)
    return smooth_curve([Point(x, max(y, 0)) for x, y in pairs if x >= 0])  # an unused point has x = -1


def _read_levels(words: list[str]) -> Levels:
    low_input, high_input, low_output, high_output = (parse_number(word, 0, 255) / 255 for word in words[:4])
    gamma = parse_number(words[4].replace(",", "."), 0.1, 10)  # early versions wrote it in the user's locale
    return Levels(low_input, high_input, low_output, high_output, gamma, clamp_input=True, clamp_output=True)
