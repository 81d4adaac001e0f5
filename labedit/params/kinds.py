"""The plain kinds of parameter: numbers, distances, choices, lists and places."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Generic, TypeVar

from labedit.color.cie import Array
from labedit.errors import RecipeError, closest_name, unknown_name_error
from labedit.params.declaration import REQUIRED, Declared, Param, Value, canonical

MAX_NUMBER = 10_000  # far beyond any channel's range, and far below what overflows float32
MAX_RADIUS = 10_000
MAX_PLACES = 100

Record = TypeVar("Record", bound=Declared)
Listed = Sequence[Any] | Array | Mapping[str, Any] | Declared | float  # a list, or its one item

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(%?)", re.IGNORECASE | re.ASCII)
PERCENT_SCHEMA = {"type": "string", "pattern": r"^\s*[+-]?[0-9.]+\s*%\s*$"}
REFERENCE_SCHEMA = {"$ref": "#/$defs/reference"}


def is_percentage(value: Any) -> bool:
    return isinstance(value, str) and value.strip().endswith("%")


def read_number(value: Any) -> float | None:
    """Return the finite number that a number, "1.5" or "50%" stands for; otherwise None."""
    if isinstance(value, str):
        if re.fullmatch(r"\s*[+-]?\d+,\d+\s*%?\s*", value):
            raise RecipeError(f"{value!r} has a decimal comma; write {value.replace(',', '.').strip()}")
        match = _NUMBER.fullmatch(value.strip())
        value = float(match[1]) / (100 if match[2] else 1) if match else None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if abs(value) < 1e300 else None


class Number(Param[float | str, float]):
    """A number in a range. With `percent`, "50%" may stand for 0.5. A slider covers the `usual` range."""

    def __init__(
        self,
        help: str = "",
        default: Any = REQUIRED,
        *,
        low: float = -MAX_NUMBER,
        high: float = MAX_NUMBER,
        percent: bool = False,
        usual: tuple[float, float] | None = None,
    ) -> None:
        super().__init__(help, default)
        self.low, self.high, self.percent, self.usual = low, high, percent, usual
        self.expects = f"a number from {low:g} to {high:g}"
        if percent and high == 1:
            self.expects += f' (or "{low:.0%}" to "100%")'
        forms = [{"type": "number", "minimum": low, "maximum": high}, REFERENCE_SCHEMA]
        self.schema = {"anyOf": [*forms, PERCENT_SCHEMA] if percent else forms}

    def parse(self, value: Any) -> float:
        number = read_number(value)
        if is_percentage(value) and not self.percent:
            raise RecipeError(f"{value!r} is a percentage, which is ambiguous here; write a plain number")
        if number is None or not self.low <= number <= self.high:
            raise self.wrong(value)
        return number


class Share(Number):
    """A fraction from 0 to 1, or a percentage."""

    def __init__(self, help: str = "", default: Any = REQUIRED) -> None:
        super().__init__(help, default, low=0, high=1, percent=True)


@dataclass(frozen=True)
class Length:
    """A distance as a step holds it."""

    amount: float
    relative: bool = False  # a share of the picture's longer side, rather than pixels

    def __bool__(self) -> bool:
        return self.amount > 0


class Distance(Param[float | str, Length]):
    """A distance in pixels, or as a percentage of the picture's longer side."""

    expects = f'pixels from 0 to {MAX_RADIUS}, or "0%" to "100%" of the longer side'
    schema = Number(low=0, high=MAX_RADIUS, percent=True).schema

    def parse(self, value: Any) -> Length:
        number, relative = read_number(value), is_percentage(value)
        if number is None or not 0 <= number <= (1 if relative else MAX_RADIUS):
            raise self.wrong(value)
        return Length(number, relative)


class Flag(Param[bool | str, bool]):
    expects = "true or false"
    schema = {"type": "boolean"}

    def parse(self, value: Any) -> bool:
        if canonical(value) not in ("true", "false"):
            raise self.wrong(value)
        return canonical(value) == "true"


class Choice(Param[str, str]):
    """One of some words. `hints` gives the advice for wrong words that are right somewhere else."""

    def __init__(
        self,
        help: str,
        default: Any = REQUIRED,
        *,
        options: Iterable[str],
        hints: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(help, default)
        self.options, self._hints = tuple(options), hints or {}
        self.expects = "one of " + ", ".join(f'"{option}"' for option in self.options)
        self.schema = {"enum": list(self.options)}

    def parse(self, value: Any) -> str:
        for option in self.options:
            if canonical(value).replace("-", "") == option.replace("-", ""):
                return option
        word = closest_name(value, [*self.options, *self._hints]) if self._hints else None
        if word and word in self._hints and word not in self.options:
            raise RecipeError(f"unknown value {value!r}; {self._hints[word]}")
        raise unknown_name_error("value", value, self.options)


class Several(Param[Listed, tuple[Value, ...]], Generic[Value]):
    """A list of values of one kind. Where one is enough, its brackets may be left out."""

    def __init__(
        self, help: str, default: Any = REQUIRED, *, of: Param[Any, Value], least: int = 1, most: int = 1000
    ) -> None:
        super().__init__(help, default)
        self.item, self.least, self.most = of, least, most
        array = {"type": "array", "items": of.schema, "minItems": least, "maxItems": most}
        self.schema = {"anyOf": [array, of.schema]} if least == 1 else array
        if least != 1:
            count = least if least == most else f"{least} to {most}"
            self.expects = f"a list of {count} values, each {of.expects}"
        elif isinstance(of, Several):
            self.expects = "a list of lists"
        else:
            self.expects = f"{of.expects}, or a list of them"

    def adopt(self, value: Any) -> Any:
        is_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
        return [self.item.adopt(each) for each in value] if is_list else self.item.adopt(value)

    def parse(self, value: Any) -> tuple[Value, ...]:
        items = value if isinstance(value, list | tuple) else [value]
        if not self.least <= len(items) <= self.most:
            raise self.wrong(value)
        return tuple(self.item.parse(each) for each in items)


class Table(Param[Mapping[str, Any], Record], Generic[Record]):
    """A table whose keys are declared as a step's are. The class's docstring says what to write."""

    def __init__(self, kind: type[Record]) -> None:
        super().__init__("")
        self.kind, self.expects = kind, kind.summary()
        self.schema = {
            "type": "object",
            "properties": {key: param.schema for key, param in kind.params.items()},
            "required": [key for key, param in kind.params.items() if param.default is REQUIRED],
            "additionalProperties": False,
        }

    def adopt(self, value: Any) -> Any:
        return self.kind(**value) if isinstance(value, Mapping) else value

    def parse(self, value: Any) -> Record:
        if not isinstance(value, self.kind):
            raise self.wrong(value)
        return value


class Pair(Several[float]):
    def __init__(
        self, help: str = "", default: Any = REQUIRED, *, of: Number | None = None, names: Sequence[str] = ()
    ) -> None:
        super().__init__(help, default, of=of or Number(), least=2, most=2)
        self.names = names  # to label its two controls


class Position(Pair):
    """A place in the picture, whatever its size."""

    def __init__(self, help: str, default: Any = REQUIRED) -> None:
        super().__init__(help, default, of=Share())
        self.expects = "[x, y], each from 0 to 1 of the width and height, counted from the top left"

    def parse(self, value: Any) -> tuple[float, ...]:
        is_pair = isinstance(value, list | tuple) and len(value) == 2 and not any(map(is_percentage, value))
        numbers = [read_number(each) or 0 for each in value] if is_pair else [0]
        if max(numbers) >= 2 and min(numbers) >= 0:
            raise RecipeError(
                f"{numbers[0]:g},{numbers[1]:g} looks like pixels; divide by the width and height, "
                "to give a place from 0 to 1, as in 0.4,0.6"
            )
        return super().parse(value)


class Places(Several[tuple[float, ...]]):
    """Any number of places, none included. One may stand bare, and text such as "0.4,0.6 0.5,0.2" is read too."""

    def __init__(self, help: str, default: Any = REQUIRED) -> None:
        super().__init__(help, default, of=Position(""), least=0, most=MAX_PLACES)
        example = "[[0.4, 0.6]]"
        self.expects = f"up to {MAX_PLACES} places, like {example}, each from 0 to 1 of the width and height"

    def parse(self, value: Any) -> tuple[tuple[float, ...], ...]:
        if isinstance(value, str):
            places = re.split(r"[;\s]+", re.sub(r"\s*,\s*", ",", value))
            value = [place.split(",") for place in places if place]
        is_bare = isinstance(value, list) and value and not isinstance(value[0], list)
        return super().parse([value] if is_bare else value)


class Ring(Number):
    """A distance from the `Position` that is declared before it, as a share of the width and of the height."""

    def __init__(self, help: str, default: Any = REQUIRED) -> None:
        super().__init__(help, default, low=0, high=2, percent=True)


class Line(Several[tuple[float, ...]]):
    """Two places: a start and an end."""

    def __init__(self, help: str) -> None:
        super().__init__(help, of=Position(""), least=2, most=2)


class Region(Several[float]):
    """A rectangle: left, top, right and bottom, each from 0 to 1."""

    def __init__(self, help: str, default: Any = REQUIRED) -> None:
        super().__init__(help, default, of=Share(), least=4, most=4)


class Span(Several[float]):
    """Two or four values along a channel, between which a mask rises and falls."""

    def __init__(self, help: str) -> None:
        super().__init__(help, None, of=Number(), least=2, most=4)


class Matrix(Several[tuple[float, ...]]):
    """A row for each of a step's channels, with the weight of each channel in it."""

    def __init__(self, help: str) -> None:
        row = Several("", of=Number(low=-100, high=100, percent=True), most=4)
        super().__init__(help, None, of=row, most=4)


class Points(Several[tuple[float, ...]]):
    """The points of a curve."""

    def __init__(self, help: str, default: Any = REQUIRED) -> None:
        super().__init__(help, default, of=Pair(), least=2)
        self.expects = "two or more [x, y] points, with x rising"

    def parse(self, value: Any) -> tuple[tuple[float, ...], ...]:
        points = super().parse(value)
        for (before, _), (after, _) in pairwise(points):
            if after <= before or math.isclose(after, before):
                raise RecipeError(f"the first numbers must rise, but {after:g} follows {before:g}")
        return points


class HuePoints(Points):
    """Points of a hue and a value. The `neutral` value changes nothing, and a slider covers the `usual` range."""

    def __init__(self, help: str, *, neutral: float, usual: tuple[float, float]) -> None:
        super().__init__(help, None)
        self.neutral, self.usual = neutral, usual


class Curves(Points):
    """One curve's points, or a list of several curves."""

    def __init__(self, help: str) -> None:
        super().__init__(help)
        self.expects += "; or such a list for each channel"
        self.schema = {"anyOf": [self.schema, {"type": "array", "items": self.schema}]}

    def parse(self, value: Any) -> tuple[Any, ...]:
        items = value if isinstance(value, list) else []
        are_curves = (isinstance(each, list) and each and isinstance(each[0], list) for each in items)
        return tuple(map(super().parse, items)) if items and all(are_curves) else super().parse(value)


class OrWord(Param[Listed, Value | str], Generic[Value]):
    """Another kind of value, or one special word."""

    def __init__(self, word: str, other: Param[Any, Value]) -> None:
        super().__init__(other.help, other.default)
        self.word, self.other = word, other
        self.expects = f'{other.expects}, or "{word}"'
        self.schema = {"anyOf": [other.schema, {"const": word}]}

    def parse(self, value: Any) -> Value | str:
        if canonical(value) == self.word:
            return self.word
        if isinstance(value, str) and value.isalpha() and isinstance(self.other, Number | Several | Distance):
            raise self.wrong(value)
        return self.other.parse(value)
