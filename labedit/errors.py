"""The errors that users see. Each is one line that gives the file, the context and a hint at the fix."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from types import ModuleType


class LabeditError(Exception):
    """The base of all errors that the user can put right."""

    exit_status = 1


class InputError(LabeditError):
    """A picture cannot be read, used or written."""


class RecipeError(LabeditError, ValueError):
    """A recipe, an option or an argument is wrong."""

    exit_status = 2


class Advice(str):
    """A notice about how a result was made, as against one about something of the original that it lacks."""


on_command_line: ContextVar[bool] = ContextVar("whether options are flags", default=False)
option_labels: ContextVar[Mapping[str, str] | None] = ContextVar("options' labels in a dialog", default=None)


def format_option(name: str, value: object = None) -> str:
    """Spell an option as the caller would type it: force=True in Python, and --force on the command line.

    In an editor it is the label of its control.
    """
    if (labels := option_labels.get()) is not None:
        label = labels.get(name) or name.replace("_", " ").capitalize()
        return label if value is None or value is True else f"{label} {'off' if value is False else value}"
    if not on_command_line.get():
        return name if value is None else f"{name}={value!r}"
    flag = ("--no-" if value is False else "--") + name.replace("_", "-")
    return flag if value is None or isinstance(value, bool) else f"{flag} {value}"


@contextmanager
def error_context(context: object) -> Iterator[None]:
    """Prefix `context`, unless it is None, to the message of any LabeditError raised inside."""
    try:
        yield
    except LabeditError as error:
        raise error if context is None else type(error)(f"{context}: {error}") from None


def escape_unprintable(text: object) -> str:
    """Escape control characters, so that a file name or a recipe cannot send commands to the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(text))


def prefix_notices(context: object, notices: Iterable[str]) -> tuple[str, ...]:
    """Prefix `context` to each notice that does not start with it already."""
    return tuple(each if each.startswith(f"{context}: ") else f"{context}: {each}" for each in notices)


def closest_name(name: object, valid: Iterable[str]) -> str | None:
    """Return the valid name that a wrong one is the plural of, or else is spelt most like; None if none is close."""
    from difflib import get_close_matches

    lowered, word = {each.lower(): each for each in valid}, str(name).lower()
    singular = word.removesuffix("ies") + "y" if word.endswith("ies") else word.removesuffix("s")
    near = [singular] if singular in lowered else get_close_matches(word, lowered, n=1)
    return lowered[near[0]] if near else None


def unknown_name_error(
    kind: str, name: object, valid: Iterable[str], otherwise: RecipeError | None = None
) -> RecipeError:
    """Return the error for a name not in `valid`, suggesting the closest; if none is close, `otherwise`."""
    names = list(valid)
    if near := closest_name(name, names):
        return RecipeError(f"unknown {kind} {name!r}; did you mean {near!r}?")
    hint = f"choose from {', '.join(names)}" if names else "there are none here"
    return otherwise or RecipeError(f"unknown {kind} {name!r}; {hint}")


def truncation_error() -> InputError:
    return InputError("is truncated: the picture's data ends early; copy the file again")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a package that comes with an extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{purpose} needs the {extra!r} extra; {extra_command(extra)}") from None


def extra_command(extra: str) -> str:
    """Say how to install an extra."""
    is_pipx = os.path.exists(os.path.join(sys.prefix, "pipx_metadata.json"))
    installer = "pipx install --force" if is_pipx else "pip install"
    return f'in your clone of labedit, run: {installer} ".[{extra}]"'
