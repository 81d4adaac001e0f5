"""`Declared`, the frozen base of steps and masks, and `Param`, the base of their parameters."""

import inspect
import unicodedata
from collections.abc import Hashable, Iterator, Mapping
from copy import copy
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, Self, TypeVar, dataclass_transform

from labedit.errors import RecipeError, error_context, unknown_name_error

Given = TypeVar("Given")
Value = TypeVar("Value")
FileKind = Literal["picture", "preset", "recipe", "frame"]
REQUIRED: Any = object()


def canonical(name: object) -> str:
    """Return a name's standard spelling: lower case, with hyphens, and American."""
    plain = unicodedata.normalize("NFKC", str(name)).strip().lower()
    plain = plain.rstrip("_").replace("_", "-").replace(" ", "-")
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


class Param(Generic[Given, Value]):
    """One parameter, which takes a `Given` and holds a `Value`. A subclass says how to read and describe it."""

    name: str
    key: str
    expects: str  # what a value must be, as a phrase
    schema: Mapping[str, Any]
    picks: FileKind | None = None  # what an editor offers to choose from

    def __init__(self, help: str, default: Any = REQUIRED) -> None:
        self.help, self.default = help, default

    def parse(self, value: Any) -> Value:
        """Validate a given value, and return it as the step uses it."""
        raise NotImplementedError

    def adopt(self, value: Any) -> Any:
        """Convert a given value to the form that is kept for saving. Tables become steps and masks here."""
        return to_toml_types(value)

    def wrong(self, value: Any) -> RecipeError:
        """Return the error for a value that is not what it `expects`."""
        return RecipeError(f"must be {self.expects}, not {_brief(value)}")

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.key = name, canonical(name)

    def __get__(self, instance: Any, owner: type) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        raise RecipeError(f"{self.key} waits for a recipe's parameter; put this step in a Recipe")

    if TYPE_CHECKING:  # this is where a type checker finds the type of a step's argument

        def __set__(self, instance: Any, value: Given | None) -> None: ...


@dataclass_transform()
class Declared:
    """A frozen value whose parameters are its class's `Param` attributes. Annotate them, for type checkers.

    A value written "$name" is left unread until `bound` puts a recipe's parameter in its place.
    """

    params: ClassVar[dict[str, Param[Any, Any]]] = {}
    common: ClassVar[tuple[str, ...]] = ()  # keyword-only parameters that a whole family shares
    __signature__: ClassVar[inspect.Signature]  # for help() and notebooks
    _given: dict[str, Any]

    def __init_subclass__(cls, kw_only: bool = False) -> None:
        own = {param.key: param for param in vars(cls).values() if isinstance(param, Param)}
        if kw_only:
            cls.common += tuple(own)
        cls.params = dict(sorted((cls.params | own).items(), key=lambda item: item[0] in cls.common))
        arguments = [_argument(param, key in cls.common) for key, param in cls.params.items()]
        cls.__signature__ = inspect.Signature(arguments, __validate_parameters__=False)

    def __init__(self, /, *values: Any, **named: Any) -> None:
        positional = list(self.own_params())
        if len(values) > len(positional):
            raise RecipeError(f"{type(self).__name__} takes at most {len(positional)} unnamed values")
        given = dict(zip(positional, values, strict=False))
        for key, value in canonical_keys(named).items():
            if key not in self.params:
                if key in ("gamut", "description", "format"):
                    raise RecipeError(f"{key} belongs to the whole recipe; move it to the top of the file")
                raise unknown_name_error("key", key, self.params)
            if key in given:
                raise RecipeError(f"{key!r} is given twice; remove one")
            given[key] = value
        object.__setattr__(self, "_given", {key: value for key, value in given.items() if value is not None})
        for param in self.params.values():
            with error_context(param.key):
                self._read(param)
        if all(param.name in vars(self) for param in self.params.values()):
            self.check()

    def _read(self, param: Param[Any, Any]) -> None:
        if param.key in self._given:
            self._given[param.key] = param.adopt(self._given[param.key])
        value = self._given.get(param.key, param.default)
        if value is REQUIRED:
            raise RecipeError(f"is missing; give {param.expects}")
        if not _has_reference(value):
            object.__setattr__(self, param.name, None if value is None else param.parse(value))

    def check(self) -> None:
        """Refuse values that are each fine but wrong together."""

    @classmethod
    def own_params(cls) -> dict[str, Param[Any, Any]]:
        return {key: param for key, param in cls.params.items() if key not in cls.common}

    @classmethod
    def explanation(cls) -> str:
        return inspect.getdoc(cls) or ""

    @classmethod
    def summary(cls) -> str:
        return cls.explanation().partition("\n")[0]

    @classmethod
    def is_traceable(cls) -> bool:
        """Whether the kernel may run its formulas: labedit's own, or those of a class that sets `traceable = True`.

        A subclass does not inherit that, since it may bring other formulas.
        """
        return cls.__dict__.get("traceable") is True or cls.__module__.startswith("labedit.")

    @classmethod
    def named_kind(cls) -> "type[Declared] | None":
        """Return the class that reading this one's table from a recipe file would give."""
        return cls

    def table(self) -> dict[str, Any]:
        """Return the values as they were given, in the order they are declared."""
        return {key: self._given[key] for key in self.params if key in self._given}

    def common_table(self) -> dict[str, Any]:
        """Return the part of `table` that all of its family share, such as a step's opacity and mask."""
        return {key: value for key, value in self.table().items() if key in self.common}

    def references(self) -> Iterator[tuple[str, Param[Any, Any]]]:
        """Yield each "$name" at any depth, with the parameter that it is a value of."""
        for key, value in self._given.items():
            if not self._is_array(key):
                yield from _references_in(value, self.params[key])

    def bound(self, values: Mapping[str, Any]) -> Self:
        """Return a copy with each "$name" replaced by its value."""
        given = {}
        for key, value in self._given.items():
            with error_context(key):
                given[key] = value if self._is_array(key) else substitute(value, values)
        return self if given == self._given else type(self)(**given)

    def _is_array(self, key: str) -> bool:
        """Whether a value has been read as an array of numbers, which is too long to search for "$name" again."""
        return hasattr(vars(self).get(self.params[key].name), "ndim")

    def with_values(self, /, **values: Any) -> Self:
        """Return a copy with other values for some keys. None takes a key away."""
        return type(self)(**self._given | canonical_keys(values))

    def apart_from(self, key: str) -> Hashable:
        """Return a cache key that is equal for any two that differ only in this key."""
        twin = copy(self)
        rest = {each: value for each, value in self._given.items() if each != key}
        object.__setattr__(twin, "_given", rest)
        return twin

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is frozen; make a new one")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._given == self._given

    def __hash__(self) -> int:
        return hash((type(self), frozenset(self._given)))

    def __repr__(self) -> str:
        shown = (f"{self.params[key].name}={value!r}" for key, value in Declared.table(self).items())
        return f"{type(self).__name__}({', '.join(shown)})"


def _argument(param: Param[Any, Any], is_common: bool) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY if is_common else inspect.Parameter.POSITIONAL_OR_KEYWORD
    default = inspect.Parameter.empty if param.default is REQUIRED else param.default
    return inspect.Parameter(param.name, kind, default=default)


def require_result(result: Value | None, owner: Declared, method: str) -> Value:
    """Return the result of a method that a user may have written, and refuse a forgotten `return`."""
    if result is None:
        raise RecipeError(f"{type(owner).__name__}.{method} returned nothing; end it with a `return`")
    return result


def load_extensions() -> None:
    """Import the steps and masks that other packages add through the `labedit.steps` entry point."""
    from importlib.metadata import entry_points

    for entry in entry_points(group="labedit.steps"):
        try:
            entry.load()
        except Exception as error:
            problem = f"the step {entry.value} failed to load ({error})"
            raise RecipeError(f"{problem}; repair or remove its package") from None


def parameter_name(value: Any) -> str | None:
    """Return the name of the parameter that a "$name" stands for; None for any other value."""
    is_name = isinstance(value, str) and value.strip().startswith("$")
    return canonical(value.strip()[1:]) if is_name else None


def substitute(value: Any, values: Mapping[str, Any]) -> Any:
    """Replace each "$name" in a value, at any depth."""
    if isinstance(value, Declared):
        return value.bound(values)
    if isinstance(value, list):
        return [substitute(item, values) for item in value]
    if isinstance(value, dict):
        return {key: substitute(item, values) for key, item in value.items()}
    if (name := parameter_name(value)) is None:
        return value
    if name not in values:
        error = unknown_name_error("parameter", f"${name}", [f"${each}" for each in values])
        raise error if values else RecipeError(f"{value!r} is not declared; add it under [params]")
    return values[name]


def _references_in(value: Any, param: Param[Any, Any]) -> Iterator[tuple[str, Param[Any, Any]]]:
    if isinstance(value, Declared):
        yield from value.references()
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _references_in(item, param)
    elif (name := parameter_name(value)) is not None:
        yield name, param


def _has_reference(value: Any) -> bool:
    if type(value) is float:  # strokes have thousands
        return False
    if isinstance(value, list | dict):
        return any(map(_has_reference, value.values() if isinstance(value, dict) else value))
    return parameter_name(value) is not None


def to_toml_types(value: Any) -> Any:
    """Return a private copy of a value, in the types that TOML has."""
    if type(value) is float:
        return value
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [to_toml_types(item) for item in value]
    if isinstance(value, Mapping):
        return {key: to_toml_types(item) for key, item in value.items()}
    return value


def _brief(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
