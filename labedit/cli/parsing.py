"""A command is a function. Its signature gives the arguments, and its docstring the help."""

import argparse
import inspect
import re
from collections.abc import Callable, Sequence
from types import NoneType, UnionType
from typing import Any, NoReturn, get_args, get_origin

from labedit.errors import RecipeError, unknown

Command = Callable[..., int | None]


class Argument:
    """Marks a positional parameter: `Annotated[list[str], Argument("INPUT", help="...")]`."""

    def __init__(self, metavar: str, *, help: str) -> None:
        self.flags: tuple[str, ...] = ()
        self.metavar, self.help = metavar, help


class Option:
    """Marks an option. A bool is a switch, a list may be repeated, and one without a default is required."""

    def __init__(self, *flags: str, metavar: str | None = None, help: str) -> None:
        self.flags, self.metavar, self.help = flags, metavar, help


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise RecipeError(f"{message}; see {self.prog} --help")


def parser_for(name: str, command: Command) -> argparse.ArgumentParser:
    description, heading, examples = (inspect.getdoc(command) or "").partition("\n\nExample")
    parser = _Parser(
        f"labedit {name}",
        description=description,
        epilog=(heading + examples).strip(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    usage = ["%(prog)s"]
    for parameter in inspect.signature(command).parameters.values():
        usage += _add(parser, parameter)
    parser.usage = " ".join([*usage, "[options]"])
    return parser


def _add(parser: argparse.ArgumentParser, parameter: inspect.Parameter) -> list[str]:
    """Add one parameter, and give its words in the usage line."""
    kind, mark = get_args(parameter.annotation)
    if get_origin(kind) is UnionType:
        kind = next(each for each in get_args(kind) if each is not NoneType)
    many, required = get_origin(kind) is list, parameter.default is parameter.empty
    settings: dict[str, Any] = {
        "help": mark.help.replace("%", "%%"),
        "default": None if required else parameter.default,
    }
    if kind is bool:
        parser.add_argument(*mark.flags, dest=parameter.name, action="store_true", **settings)
        return []
    settings |= {"type": get_args(kind)[0] if many else kind, "metavar": mark.metavar}
    if mark.flags:
        parser.add_argument(
            *mark.flags,
            dest=parameter.name,
            action="append" if many else "store",
            required=required,
            **settings,
        )
        return [f"{min(mark.flags, key=len)} {mark.metavar}"] if required else []
    count = ("+" if required else "*") if many else (None if required else "?")
    parser.add_argument(parameter.name, nargs=count, **settings)
    word = mark.metavar + "..." * many
    return [word if required else f"[{word}]"]


def call(name: str, command: Command, arguments: Sequence[str]) -> int:
    parser = parser_for(name, command)
    flags = parser._option_string_actions
    for argument in arguments:
        if argument == "--":
            break
        flag = argument.partition("=")[0]
        if re.fullmatch(r"--[\w-]+", flag) and flag not in flags:
            raise unknown("option", flag, flags)
    return command(**vars(parser.parse_intermixed_args(arguments))) or 0
