"""The errors that users see: each is one line that names the file, the place and the cure."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from types import ModuleType


class LabeditError(Exception):
    """Anything that the user can put right."""

    exit_status = 1


class InputError(LabeditError):
    """A picture cannot be read, used or written."""


class RecipeError(LabeditError, ValueError):
    """A recipe, an option or an argument is wrong."""

    exit_status = 2


on_command_line: ContextVar[bool] = ContextVar("whether options are flags", default=False)


def option(name: str, value: object = None) -> str:
    """An option as the caller would type it: force=True in Python, and --force on the command line."""
    if not on_command_line.get():
        return name if value is None else f"{name}={value!r}"
    flag = ("--no-" if value is False else "--") + name.replace("_", "-")
    return flag if value is None or isinstance(value, bool) else f"{flag} {value}"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, unless it is None, in front of any error raised inside."""
    try:
        yield
    except LabeditError as error:
        raise error if place is None else type(error)(f"{place}: {error}") from None


def printable(text: object) -> str:
    """Control characters in a file's name or a recipe must not reach the terminal as commands."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(text))


def about(place: object, notices: Iterable[str]) -> tuple[str, ...]:
    """Notices, each with `place` in front."""
    return tuple(each if each.startswith(f"{place}: ") else f"{place}: {each}" for each in notices)


def unknown(
    kind: str, name: object, valid: Iterable[str], otherwise: RecipeError | None = None
) -> RecipeError:
    """The error for a name that is not among `valid`, offering the nearest; if none is near, `otherwise`."""
    from difflib import get_close_matches

    names = list(valid)
    lowered = {each.lower(): each for each in names}
    if near := get_close_matches(str(name).lower(), lowered, n=1):
        return RecipeError(f"unknown {kind} {name!r}; did you mean {lowered[near[0]]!r}?")
    cure = f"choose from {', '.join(names)}" if names else "there are none here"
    return otherwise or RecipeError(f"unknown {kind} {name!r}; {cure}")


def cut_short() -> InputError:
    return InputError("is truncated: the picture's data ends early; copy the file again")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a package that comes with an extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        is_pipx = os.path.exists(os.path.join(sys.prefix, "pipx_metadata.json"))
        installer = "pipx install --force" if is_pipx else "pip install"
        raise InputError(
            f'{purpose} needs the {extra!r} extra; in your clone of labedit, run: {installer} ".[{extra}]"'
        ) from None
