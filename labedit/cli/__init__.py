"""The command line: it parses, calls the library and shows. Imaging libraries load only when a command runs."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, NoReturn

import typer

import labedit
from labedit.cli import (
    apply,
    calibrate,
    catalog,
    channels,
    color,
    diff,
    edit,
    gimp,
    inspecting,
    lut,
    preview,
    segment,
    stack,
    suggest,
)
from labedit.cli.manners import Command, Group

_PANELS: dict[str, list[Callable[..., object]]] = {
    "Retouch": [apply.apply, edit.edit, suggest.suggest, stack.stack, preview.preview],
    "Recipes": [catalog.recipes, catalog.steps, catalog.check, lut.lut],
    "Measure": [inspecting.inspect, diff.diff, color.color, calibrate.calibrate, segment.segment],
    "Other tools": [channels.split, channels.merge, gimp.gimp],
}
_COMMANDS = {command.__name__: (panel, command) for panel, each in _PANELS.items() for command in each}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"labedit {labedit.__version__}")
        raise typer.Exit


def _labedit(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Lab-colour retouching as readable recipes.

    Examples:
      labedit apply auto photo.jpg -o better.jpg
      labedit edit photo.jpg
      labedit preview canyon photo.jpg -o sheet.jpg --vary strength
      labedit stack burst/ -o empty.jpg
    """


def _app_of(*names: str) -> typer.Typer:
    made = typer.Typer(
        name="labedit",
        cls=Group,
        callback=_labedit,
        context_settings={"help_option_names": ["-h", "--help"]},
        pretty_exceptions_enable=False,
    )
    for panel, command in map(_COMMANDS.__getitem__, names):
        made.command(cls=Command, rich_help_panel=panel)(command)
    return made


app = _app_of(*_COMMANDS)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if arguments is None:
        _prepare_process()
    # Given no list, Typer would expand patterns on Windows, where we do that ourselves.
    words = sys.argv[1:] if arguments is None else arguments
    chosen = _app_of(words[0]) if words and words[0] in _COMMANDS else app  # one is built sooner than all
    sys.exit(chosen(words, prog_name="labedit"))


def _prepare_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only compete with the tile pool
    gc.set_threshold(50_000)  # importing makes many objects and little garbage
    atexit.register(gc.freeze)  # nor is there any point in collecting it on the way out
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a half-written file is cleared away
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
