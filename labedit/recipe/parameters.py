"""A recipe's own parameters: the [params] table."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from labedit.errors import RecipeError, error_context, unknown_name_error
from labedit.params.declaration import Declared, Param, canonical, canonical_keys, to_toml_types
from labedit.params.files import File, Picture
from labedit.params.kinds import Distance, Flag, is_percentage, read_number
from labedit.recipe.text import parse

_KEYS = ("default", "min", "max", "help")


@dataclass(frozen=True)
class Parameter:
    """A value that the user of a recipe may set. The default's type says what it is: a number, a flag or text."""

    default: Any
    min: float | str | None = None
    max: float | str | None = None
    help: str = ""
    # The step's key that it stands for.
    serves: Param[Any, Any] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for key, limit in (("min", self.min), ("max", self.max)):
            if limit is not None and (read_number(limit) is None or not self.is_number):
                raise RecipeError(f"{key}: both it and the default must be numbers")
        if not isinstance(self.help, str):
            raise RecipeError("help: must be text in quotes")
        self._validate(self.default)

    @property
    def is_number(self) -> bool:
        # Where limits say that it is a number, a comma is a decimal one, which `read_number` refuses.
        has_limits = self.min is not None or self.max is not None
        is_list = isinstance(self.default, str) and "," in self.default and not has_limits
        return not is_list and read_number(self.default) is not None

    def set_to(self, value: Any) -> "Parameter":
        return replace(self, default=self._validate(value))

    def table(self) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in _KEYS}
        return {key: value for key, value in values.items() if key == "default" or value not in (None, "")}

    def describe(self) -> str:
        if self.min is not None and self.max is not None:
            return f"from {self.min} to {self.max}"
        if self.min is not None:
            return f"of at least {self.min}"
        return "" if self.max is None else f"of at most {self.max}"

    def _validate(self, value: Any) -> Any:
        if isinstance(value, str) and value.strip().startswith("$"):
            raise RecipeError(f"{value!r}: a parameter cannot refer to another; give a value")
        if isinstance(self.serves, File | Picture):
            return self.serves.adopt(value)
        value = to_toml_types(value)
        if isinstance(self.default, bool):
            return Flag("").parse(value)
        if isinstance(self.default, list) and isinstance(value, str) and value.lstrip().startswith("["):
            return parse(f"value = {value}")["value"]
        if not self.is_number:
            return value
        number, low, high = read_number(value), read_number(self.min), read_number(self.max)
        if number is None or (low is not None and number < low) or (high is not None and number > high):
            raise RecipeError(f"must be a number {self.describe()}".rstrip() + f", not {value}")
        # For a radius "1%" and 0.01 are different things, so the limits say which is meant.
        if is_percentage(value):
            if isinstance(self.serves, Distance) and high is not None and not is_percentage(self.max):
                raise RecipeError(f"must be pixels {self.describe()}, not {value}")
            return value
        if is_percentage(self.max):
            return f"{100 * number:.10g}%"
        return number if isinstance(value, str) else value


def read_parameters(table: Any, users: Iterable[Declared | None]) -> dict[str, Parameter]:
    if not isinstance(table, Mapping):
        raise RecipeError("params: must be a table; write [params] on a line of its own")
    parameters, uses = {}, dict(pair for each in users if each for pair in each.references())
    for name, given in canonical_keys(table).items():
        with error_context(f"parameter {name}"):
            if not re.fullmatch(r"\w[\w-]*", name):
                raise RecipeError("a name may hold only letters, digits and hyphens")
            if name in ("gamut", "description", "format") and name not in uses:
                raise RecipeError("belongs to the whole recipe; move it above [params]")
            parameter = given if isinstance(given, Parameter) else _read(to_toml_types(given))
            parameter = replace(parameter, serves=uses.get(name))
            if isinstance(parameter.serves, File | Picture):  # so that its path is made absolute
                parameter = parameter.set_to(parameter.default)
            parameters[name] = parameter
    return parameters


def _read(given: Any) -> Parameter:
    entries = canonical_keys(given) if isinstance(given, Mapping) else {"default": given}
    for key in entries:
        if key not in _KEYS:
            raise unknown_name_error("key", key, _KEYS)
    if "default" not in entries:
        raise RecipeError("has no default; write it like { default = 1, min = 0, max = 2 }")
    return Parameter(**entries)


def with_values(parameters: Mapping[str, Parameter], values: Mapping[str, Any]) -> dict[str, Parameter]:
    result = dict(parameters)
    for name, value in values.items():
        key = canonical(name)
        if key not in result:
            raise unknown_name_error("parameter", name, result)
        with error_context(f"parameter {key}"):
            result[key] = result[key].set_to(value)
    return result
