"""Typer's classes, changed so that every error is one line and a missing value is never guessed."""

import re
import sys
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from labedit.cli.messages import print_err
from labedit.errors import LabeditError, RecipeError, on_command_line, unknown


def _options_by_flag(command: TyperCommand | TyperGroup, context: Any) -> dict[str, Any]:
    return {flag: each for each in command.get_params(context) for flag in each.opts if flag[0] == "-"}


class Group(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:  # true during shell completion
            args = [*args[1:2], "--help"] if args[:1] in ([], ["help"]) else args
            if args[0] not in self.commands and args[0] not in _options_by_flag(self, ctx):
                if args[0].startswith("-"):
                    misplaced = RecipeError(
                        f"unknown option {args[0]!r}; a command's own options go after it"
                    )
                    print_err(
                        f"labedit: {unknown('option', args[0], _options_by_flag(self, ctx), misplaced)}"
                    )
                else:
                    print_err(f"labedit: {unknown('command', args[0], self.commands)}")
                raise typer.Exit(RecipeError.exit_status)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        token = on_command_line.set(True)
        try:
            status = super().invoke(ctx) or 0
            sys.stdout.flush()  # here, so that Typer handles a broken pipe
            raise typer.Exit(status)
        except LabeditError as error:
            message, status = str(error), error.exit_status
        except typer.TyperException as error:
            message, status = error.format_message().rstrip("."), RecipeError.exit_status
            if message.startswith("Missing") and (missing := getattr(error, "param", None)):
                wanted = "/".join(missing.opts) if missing.opts[0][0] == "-" else missing.metavar
                message = f"The following arguments are required: {wanted}"
            message = (
                f"{message[0].lower()}{message[1:]}; see labedit {ctx.invoked_subcommand or 'COMMAND'} --help"
            )
        except MemoryError:
            message, status = "ran out of memory; close other programs, or use fewer or smaller pictures", 1
        except KeyboardInterrupt:
            message, status = "stopped; finished files are kept", 130
        finally:
            on_command_line.reset(token)
        print_err(f"labedit: {message}")
        raise typer.Exit(status)


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags, end, normalized = (
            _options_by_flag(self, ctx),
            args.index("--") if "--" in args else len(args),
            list[str](),
        )
        for word, following in zip(args[:end], [*args[1:], ""], strict=False):
            flag, equals, value = word.partition("=")
            takes_value = flag in flags and not flags[flag].is_flag
            if not ctx.resilient_parsing:
                if re.fullmatch(r"--[\w-]+", flag) and flag not in flags:
                    raise unknown("option", flag, flags)
                if (
                    takes_value and not equals and re.match(r"-[-a-z]", following)
                ):  # Typer would take it for the value
                    raise RecipeError(f"{flag} needs a value; see labedit {self.name} --help")
            normalized += (
                [flag, value] if takes_value and equals else [word]
            )  # or -o=x would name a file "=x"
        return super().parse_args(ctx, normalized + args[end:])
