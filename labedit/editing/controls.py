"""The control that suits a value, from its declaration alone. A control is a table, for any toolkit to draw."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from labedit.errors import RecipeError
from labedit.params.colors import Color
from labedit.params.declaration import Param
from labedit.params.kinds import (
    Choice,
    Distance,
    Number,
    OrWord,
    Position,
    Several,
    Table,
    is_percentage,
    read_number,
)
from labedit.recipe.parameters import Parameter
from labedit.recipe.text import inline
from labedit.tools.analysis.pixels import hex_of

Control = dict[str, Any]

_MAX_SLIDER_SPAN = 720  # beyond this, a number's limits say nothing of its usual size


def label_of(name: str) -> str:
    return name.replace("-", " ").capitalize()


def number_or_none(value: Any) -> float | None:
    with suppress(RecipeError):
        return read_number(value)
    return None


def slider(value: float | None, low: float, high: float, unit: str = "") -> Control:
    """It widens to take in a value that was typed."""
    step = 10 ** math.floor(math.log10((high - low) / 100) + 1e-9)
    low, high = (low, high) if value is None else (min(low, value), max(high, value))
    numbers = {"value": value, "min": low, "max": high, "step": step}
    return {"kind": "slider", "unit": unit} | {key: n and round(n, 10) for key, n in numbers.items()}


def for_number(param: Number, value: Any) -> Control:
    low, high = param.usual or (param.low, param.high)
    if high - low > _MAX_SLIDER_SPAN:
        reach = 4 * abs(number_or_none(param.default) or 10)
        low, high = max(low, -reach), min(high, max(low, 0) + reach)
    return slider(number_or_none(value), low, high if high > low else low + 1)


def for_distance(value: Any) -> Control:
    number = number_or_none(value) or 0
    control = slider(100 * number, 0, 5, "%") if is_percentage(value) else slider(number, 0, 30)
    return control | {"of": "% of the longer side" if is_percentage(value) else "pixels"}


def for_color(value: Any) -> Control:
    swatch = None
    with suppress(RecipeError):
        swatch = hex_of(Color("").parse(value))
    text = ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value or "")
    return {"kind": "color", "value": text, "swatch": swatch}


def place_key(param: Param[Any, Any] | None) -> str | None:
    """If it is a list of tables that may each be a place, the key for that."""
    keys = param.item.kind.params if isinstance(param, Several) and isinstance(param.item, Table) else {}
    return next((key for key, each in keys.items() if isinstance(each, Position)), None)


def for_parameters(parameters: Mapping[str, Parameter]) -> Iterator[Control]:
    """A recipe's own. Each control `names` the parameter that it sets; a place sets two."""
    across: dict[Param[Any, Any] | None, str] = {}
    for name, each in parameters.items():
        yield {"names": [name], "label": label_of(name), "help": each.help, **_for_parameter(each)}
        if isinstance(each.serves, Position) and each.is_number:
            if first := across.pop(each.serves, None):
                place = [number_or_none(parameters[key].default) for key in (first, name)]
                yield {"kind": "place", "names": [first, name], "label": "Place", "help": "", "value": place}
            else:
                across[each.serves] = name


def _for_parameter(parameter: Parameter) -> Control:
    value, serves = parameter.default, parameter.serves
    if isinstance(value, bool):
        return {"kind": "flag", "value": value}
    if isinstance(serves.other if isinstance(serves, OrWord) else serves, Color):
        return for_color(value)
    if (
        (key := place_key(serves))
        and isinstance(value, list)
        and all(isinstance(each, dict) and [*each] == [key] for each in value)
    ):
        return {"kind": "places", "key": key, "value": [each[key] for each in value]}
    if isinstance(serves, Choice):
        return {"kind": "choice", "value": value, "options": list(serves.options)}
    low, high = read_number(parameter.min), read_number(parameter.max)
    if low is None or high is None or low == high:
        return {"kind": "text", "value": inline(value) if isinstance(value, list) else str(value)}
    scale, unit = (100, "%") if is_percentage(value) else (1, "")
    control = slider(scale * (read_number(value) or 0), scale * low, scale * high, unit)
    return control | ({"of": for_distance(value)["of"]} if isinstance(serves, Distance) else {})
