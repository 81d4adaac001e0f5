"""The plain kinds of parameter: numbers, distances, choices, lists and files."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Generic

from labedit.errors import InputError, RecipeError, unknown
from labedit.params.declaration import REQUIRED, Param, Value, canonical

MAX_NUMBER = 10_000  # far beyond any channel's range, and far below what overflows float32
MAX_RADIUS = 10_000

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(%?)", re.IGNORECASE | re.ASCII)
PERCENT_SCHEMA = {"type": "string", "pattern": r"^\s*[+-]?[0-9.]+\s*%\s*$"}
REFERENCE_SCHEMA = {"$ref": "#/$defs/reference"}


def is_percentage(value: Any) -> bool:
    return isinstance(value, str) and value.strip().endswith("%")


def read_number(value: Any) -> float | None:
    """A finite number from a number, "1.5" or "50%"; otherwise None."""
    if isinstance(value, str):
        if re.fullmatch(r"\s*[+-]?\d+,\d+\s*%?\s*", value):
            raise RecipeError(f"{value!r} has a decimal comma; write {value.replace(',', '.').strip()}")
        match = _NUMBER.fullmatch(value.strip())
        value = float(match[1]) / (100 if match[2] else 1) if match else None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if abs(value) < 1e300 else None


class Number(Param[float]):
    """A number in a range. With `percent`, "50%" may stand for 0.5."""

    def __init__(
        self,
        help: str = "",
        default: Any = REQUIRED,
        *,
        low: float = -MAX_NUMBER,
        high: float = MAX_NUMBER,
        percent: bool = False,
    ) -> None:
        super().__init__(help, default)
        self.low, self.high, self.percent = low, high, percent

    def parse(self, value: Any) -> float:
        number = read_number(value)
        if is_percentage(value) and not self.percent:
            raise RecipeError(f"{value!r} is a percentage, which is ambiguous here; write a plain number")
        if number is None or not self.low <= number <= self.high:
            raise self.wrong(value)
        return number

    def expects(self) -> str:
        percentages = (
            f' (or "{self.low:.0%}" to "{self.high:.0%}")' if self.percent and self.high == 1 else ""
        )
        return f"a number from {self.low:g} to {self.high:g}{percentages}"

    def schema(self) -> dict[str, Any]:
        number = {"type": "number", "minimum": self.low, "maximum": self.high}
        return {"anyOf": [number, REFERENCE_SCHEMA, *([PERCENT_SCHEMA] if self.percent else [])]}


class Share(Number):
    def __init__(self, help: str = "", default: Any = REQUIRED) -> None:
        super().__init__(help, default, low=0, high=1, percent=True)


@dataclass(frozen=True)
class Length:
    amount: float
    relative: bool = False  # a share of the picture's longer side, rather than pixels

    def __bool__(self) -> bool:
        return self.amount > 0


class Distance(Param[Length]):
    def parse(self, value: Any) -> Length:
        number, relative = read_number(value), is_percentage(value)
        if number is None or not 0 <= number <= (1 if relative else MAX_RADIUS):
            raise self.wrong(value)
        return Length(number, relative)

    def expects(self) -> str:
        return f'pixels from 0 to {MAX_RADIUS}, or "0%" to "100%" of the longer side'

    def schema(self) -> dict[str, Any]:
        return Number(low=0, high=MAX_RADIUS, percent=True).schema()


class Flag(Param[bool]):
    def parse(self, value: Any) -> bool:
        if canonical(value) not in ("true", "false"):
            raise self.wrong(value)
        return canonical(value) == "true"

    def expects(self) -> str:
        return "true or false"

    def schema(self) -> dict[str, Any]:
        return {"type": "boolean"}


class Choice(Param[str]):
    def __init__(self, help: str, default: Any = REQUIRED, *, options: Iterable[str]) -> None:
        super().__init__(help, default)
        self.options = tuple(options)

    def parse(self, value: Any) -> str:
        for option in self.options:
            if canonical(value).replace("-", "") == option.replace("-", ""):
                return option
        raise unknown("value", value, self.options)

    def expects(self) -> str:
        return "one of " + ", ".join(f'"{option}"' for option in self.options)

    def schema(self) -> dict[str, Any]:
        return {"enum": list(self.options)}


class Several(Param[tuple[Value, ...]], Generic[Value]):
    """A list of values of one kind. Where one is enough, its brackets may be left out."""

    def __init__(
        self, help: str, default: Any = REQUIRED, *, of: Param[Value], least: int = 1, most: int = 1000
    ) -> None:
        super().__init__(help, default)
        self.item, self.least, self.most = of, least, most

    def adopt(self, value: Any) -> Any:
        return (
            [self.item.adopt(each) for each in value] if isinstance(value, list) else self.item.adopt(value)
        )

    def parse(self, value: Any) -> tuple[Value, ...]:
        items = value if isinstance(value, list | tuple) else [value]
        if not self.least <= len(items) <= self.most:
            raise self.wrong(value)
        return tuple(self.item.parse(each) for each in items)

    def expects(self) -> str:
        if self.least == 1 and isinstance(self.item, Several):
            return "a list of lists"
        if self.least == 1:
            return f"{self.item.expects()}, or a list of them"
        count = self.least if self.least == self.most else f"{self.least} to {self.most}"
        return f"a list of {count} values, each {self.item.expects()}"

    def schema(self) -> dict[str, Any]:
        array = {"type": "array", "items": self.item.schema(), "minItems": self.least, "maxItems": self.most}
        return {"anyOf": [array, self.item.schema()]} if self.least == 1 else array


class Pair(Several[float]):
    def __init__(self, help: str = "", default: Any = REQUIRED, *, of: Number | None = None) -> None:
        super().__init__(help, default, of=of or Number(), least=2, most=2)


class Position(Pair):
    """A place in the picture, whatever its size."""

    def __init__(self, help: str, default: Any = REQUIRED) -> None:
        super().__init__(help, default, of=Share())

    def expects(self) -> str:
        return "[x, y], each from 0 to 1 of the width and height, counted from the top left"


class Points(Several[tuple[float, ...]]):
    """The points of a curve."""

    def __init__(self, help: str, default: Any = REQUIRED) -> None:
        super().__init__(help, default, of=Pair(), least=2)

    def parse(self, value: Any) -> tuple[tuple[float, ...], ...]:
        points = super().parse(value)
        for (before, _), (after, _) in pairwise(points):
            if after <= before or math.isclose(after, before):
                raise RecipeError(f"the first numbers must rise, but {after:g} follows {before:g}")
        return points

    def expects(self) -> str:
        return "two or more [x, y] points, with x rising"


class OrWord(Param[Value | str], Generic[Value]):
    """Another kind of value, or one special word."""

    def __init__(self, word: str, other: Param[Value]) -> None:
        super().__init__(other.help, other.default)
        self.word, self.other = word, other

    def parse(self, value: Any) -> Value | str:
        if canonical(value) == self.word:
            return self.word
        if isinstance(value, str) and value.isalpha():
            raise self.wrong(value)
        return self.other.parse(value)

    def expects(self) -> str:
        return f'{self.other.expects()}, or "{self.word}"'

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [self.other.schema(), {"const": self.word}]}


_folder: ContextVar[Path] = ContextVar("folder of the recipe being read", default=Path())


@contextmanager
def paths_relative_to(folder: Path) -> Iterator[None]:
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


class File(Param[Path]):
    """An existing file, relative to the recipe that names it."""

    def adopt(self, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike) or str(value).startswith("$"):
            return value
        return Path(os.path.abspath(_folder.get() / os.path.expanduser(value)))

    def parse(self, value: Any) -> Path:
        if not isinstance(value, Path):
            raise self.wrong(value)
        if not os.path.isfile(value):
            cure = (
                "write / in place of \\" if "\\" in value.name else "paths are relative to the recipe's file"
            )
            raise RecipeError(f"there is no file {str(value)!r}; {cure}")
        return value

    def expects(self) -> str:
        return "the path of a file, relative to the recipe"

    def schema(self) -> dict[str, Any]:
        return {"type": "string"}


class Picture(File):
    def parse(self, value: Any) -> Path:
        from labedit.files.reading import picture_size

        try:
            picture_size(path := super().parse(value))
        except InputError as error:  # the recipe's fault, not each photo's
            raise RecipeError(str(error)) from None
        return path
