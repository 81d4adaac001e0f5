"""The Typer app. Each command's module is imported only when that command is added to one."""

from importlib import import_module
from typing import Annotated

import typer

import labedit
from labedit.cli.usage_errors import Command, Group

_PANELS = {
    "Retouch": ["apply", "edit", "export", "suggest", "stack", "preview"],
    "Recipes": ["recipes", "steps", "check", "lut", "learn"],
    "Measure": ["inspect", "diff", "color", "calibrate", "segment"],
    "Other tools": ["split", "merge", "models", "gimp", "desktop", "doctor"],
}
# The commands that do not have a module of their own name.
_MODULES = {"export": "apply", "steps": "recipes", "check": "recipes", "merge": "split"}
_PANEL_OF = {name: panel for panel, names in _PANELS.items() for name in names}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"labedit {labedit.__version__}")
        raise typer.Exit


def _root(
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


def build_app(command: str = "") -> typer.Typer:
    """Build the app with only the named command, which is faster, or with all if there is no such command."""
    app = typer.Typer(
        name="labedit",
        cls=Group,
        callback=_root,
        context_settings={"help_option_names": ["-h", "--help"]},
        pretty_exceptions_enable=False,
    )
    for name in [command] if command in _PANEL_OF else _PANEL_OF:
        module = import_module(f"labedit.cli.{_MODULES.get(name, name)}")
        app.command(cls=Command, rich_help_panel=_PANEL_OF[name])(getattr(module, name))
    return app
