"""Typer's classes, changed so that every error is one line and a missing value is never guessed."""

import re
import sys
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from labedit.cli.output import print_err
from labedit.errors import LabeditError, RecipeError, on_command_line, unknown_name_error


def _flags(command: TyperCommand | TyperGroup, context: Any) -> dict[str, Any]:
    """Map each of a command's flags, such as -o, to its option."""
    options = command.get_params(context)
    return {flag: each for each in options for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"}


def _describe(error: typer.TyperException) -> str:
    message = error.format_message().rstrip(".")
    if message.startswith("Missing") and (param := getattr(error, "param", None)):
        name = "/".join(param.opts) if param.opts[0].startswith("-") else param.metavar
        return f"the following arguments are required: {name}"
    return message[0].lower() + message[1:]


class Group(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if ctx.resilient_parsing:  # true during shell completion
            return super().parse_args(ctx, args)
        if not args or args[0] == "help":
            args = [*args[1:2], "--help"]
        first, flags = args[0], _flags(self, ctx)
        if first in self.commands or first in flags:
            return super().parse_args(ctx, args)
        if first.startswith("-"):
            misplaced = RecipeError(f"unknown option {first!r}; a command's own options go after it")
            print_err(f"labedit: {unknown_name_error('option', first, flags, misplaced)}")
        else:
            print_err(f"labedit: {unknown_name_error('command', first, self.commands)}")
        raise typer.Exit(RecipeError.exit_status)

    def invoke(self, ctx: Any) -> Any:
        token = on_command_line.set(True)
        try:
            status = super().invoke(ctx) or 0
            sys.stdout.flush()  # here, so that Typer handles a broken pipe
            raise typer.Exit(status)
        except LabeditError as error:
            message, status = str(error), error.exit_status
        except typer.TyperException as error:
            hint = f"see labedit {ctx.invoked_subcommand or 'COMMAND'} --help"
            message, status = f"{_describe(error)}; {hint}", RecipeError.exit_status
        except MemoryError:
            message, status = "ran out of memory; close other programs, or use fewer or smaller pictures", 1
        except KeyboardInterrupt:
            message, status = "stopped; finished files are kept", 130
        except typer.Exit:
            raise
        except Exception as error:
            from labedit.steps.failures import describe_extension_failure

            if not (line := describe_extension_failure(error)):
                raise
            message, status = line, 1
        finally:
            on_command_line.reset(token)
        print_err(f"labedit: {message}")
        raise typer.Exit(status)


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = _flags(self, ctx)
        end = args.index("--") if "--" in args else len(args)
        split_args = []
        for arg, following in zip(args[:end], [*args[1:], ""], strict=False):
            flag, equals, value = arg.partition("=")
            takes_value = flag in flags and not flags[flag].is_flag
            if not ctx.resilient_parsing:
                if re.fullmatch(r"--[\w-]+", flag) and flag not in flags:
                    raise unknown_name_error("option", flag, flags)
                # Typer would take the next flag for the value.
                if takes_value and not equals and re.match(r"-[-a-z]", following):
                    raise RecipeError(f"{flag} needs a value; see labedit {self.name} --help")
            split_args += [flag, value] if takes_value and equals else [arg]  # or -o=x would name a file "=x"
        return super().parse_args(ctx, split_args + args[end:])
