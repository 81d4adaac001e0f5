"""`Declared`, the frozen base of steps and masks, and `Param`, the base of their parameters."""

import inspect
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Generic, Self, TypeVar

from labedit.errors import RecipeError, located, unknown

Value = TypeVar("Value")
REQUIRED: Any = object()


def canonical(name: object) -> str:
    """One spelling for a name, whatever its case, hyphens or side of the Atlantic."""
    plain = (
        unicodedata.normalize("NFKC", str(name))
        .strip()
        .lower()
        .rstrip("_")
        .replace("_", "-")
        .replace(" ", "-")
    )
    for british, american in (("colour", "color"), ("centre", "center"), ("alise", "alize")):
        plain = plain.replace(british, american)
    return plain


def canonical_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in table.items():
        if canonical(key) in result:
            raise RecipeError(f"{canonical(key)!r} is given twice; remove one")
        result[canonical(key)] = value
    return result


class Param(Generic[Value]):
    """One parameter. A subclass says how to read a value, and how to describe it to people and to editors."""

    name: str
    key: str

    def __init__(self, help: str, default: Any = REQUIRED) -> None:
        self.help, self.default = help, default

    def parse(self, value: Any) -> Value:
        raise NotImplementedError

    def expects(self) -> str:
        """What a value must be, as a phrase."""
        raise NotImplementedError

    def schema(self) -> dict[str, Any]:
        raise NotImplementedError

    def adopt(self, value: Any) -> Any:
        """The form in which a given value is kept for writing back. Tables become steps and masks here."""
        return value

    def wrong(self, value: Any) -> RecipeError:
        return RecipeError(f"must be {self.expects()}, not {_brief(value)}")

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.key = name, canonical(name)

    def __get__(self, instance: Any, owner: type) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        raise RecipeError(f"{self.key} waits for a recipe's parameter; put this step in a Recipe")


class Declared:
    """A frozen value whose parameters are its class's `Param` attributes.

    A value written "$name" is left unread until `bound` puts a recipe's parameter in its place.
    """

    params: ClassVar[dict[str, Param[Any]]] = {}
    common: ClassVar[tuple[str, ...]] = ()  # keyword-only parameters that a whole family shares
    _given: dict[str, Any]

    def __init_subclass__(cls) -> None:
        own = {param.key: param for param in vars(cls).values() if isinstance(param, Param)}
        cls.params = dict(sorted((cls.params | own).items(), key=lambda item: item[0] in cls.common))

    def __init__(self, /, *values: Any, **named: Any) -> None:
        positional = list(self.own_params())
        if len(values) > len(positional):
            raise RecipeError(f"{type(self).__name__} takes at most {len(positional)} unnamed values")
        given = dict(zip(positional, values, strict=False))
        for key, value in canonical_keys(named).items():
            if key not in self.params:
                if key in ("gamut", "description", "format"):
                    raise RecipeError(f"{key} belongs to the whole recipe; move it to the top of the file")
                raise unknown("key", key, self.params)
            if key in given:
                raise RecipeError(f"{key!r} is given twice; remove one")
            given[key] = value
        vars(self)["_given"] = {key: value for key, value in given.items() if value is not None}
        for param in self.params.values():
            with located(param.key):
                self._read(param)
        if all(param.name in vars(self) for param in self.params.values()):
            self.check()

    def _read(self, param: Param[Any]) -> None:
        if param.key in self._given:
            self._given[param.key] = param.adopt(plain(self._given[param.key]))
        value = self._given.get(param.key, param.default)
        if value is REQUIRED:
            raise RecipeError(f"is missing; give {param.expects()}")
        if not _has_reference(value):
            vars(self)[param.name] = None if value is None else param.parse(value)

    def check(self) -> None:
        """Refuse values that are each fine but wrong together."""

    @classmethod
    def own_params(cls) -> dict[str, Param[Any]]:
        return {key: param for key, param in cls.params.items() if key not in cls.common}

    @classmethod
    def explanation(cls) -> str:
        return inspect.getdoc(cls) or ""

    @classmethod
    def summary(cls) -> str:
        return cls.explanation().partition("\n")[0]

    def table(self) -> dict[str, Any]:
        """The values as they were given, in the order they are declared."""
        return {key: self._given[key] for key in self.params if key in self._given}

    def references(self) -> Iterator[tuple[str, Param[Any]]]:
        """Each "$name" at any depth, with the parameter that it is a value of."""
        for key, value in self._given.items():
            yield from _references(value, self.params[key])

    def bound(self, values: Mapping[str, Any]) -> Self:
        """A copy with each "$name" replaced by its value."""
        given = {}
        for key, value in self._given.items():
            with located(key):
                given[key] = substitute(value, values)
        return self if given == self._given else type(self)(**given)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is frozen; make a new one")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._given == self._given

    def __hash__(self) -> int:
        return hash((type(self), frozenset(self._given)))

    def __repr__(self) -> str:
        shown = (f"{self.params[key].name}={value!r}" for key, value in Declared.table(self).items())
        return f"{type(self).__name__}({', '.join(shown)})"


def substitute(value: Any, values: Mapping[str, Any]) -> Any:
    if isinstance(value, Declared):
        return value.bound(values)
    if isinstance(value, list):
        return [substitute(item, values) for item in value]
    if isinstance(value, dict):
        return {key: substitute(item, values) for key, item in value.items()}
    if not _has_reference(value):
        return value
    name = canonical(value.strip()[1:])
    if name not in values:
        error = unknown("parameter", f"${name}", [f"${each}" for each in values])
        raise error if values else RecipeError(f"{value!r} is not declared; add it under [params]")
    return values[name]


def _references(value: Any, param: Param[Any]) -> Iterator[tuple[str, Param[Any]]]:
    if isinstance(value, Declared):
        yield from value.references()
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _references(item, param)
    elif _has_reference(value):
        yield canonical(value.strip()[1:]), param


def _has_reference(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(_has_reference, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and value.strip().startswith("$")


def plain(value: Any) -> Any:
    """A private copy of a value, in the types that TOML has."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return value


def _brief(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
