"""What the plug-in's settings mean: a look is a recipe with its parameters, or three curves."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from labedit.color.curves import curve_through
from labedit.color.spaces import SPACES
from labedit.editing.controls import control
from labedit.errors import RecipeError, located
from labedit.gimp.plugin.wire import Message
from labedit.library import user_folder
from labedit.recipe.recipe import Recipe, for_one_photo
from labedit.steps import Curve
from labedit.tools.catalog import list_recipes

AXES = dict(zip("Lab", SPACES["lab"].axes, strict=True))
_LINE_POINTS = 301


def recipe_of(look: Message) -> Recipe:
    if "curves" in look:
        steps = [_curve_step(channel, text) for channel, text in look["curves"].items() if text.strip()]
        return Recipe(steps, description="Lab curves drawn in GIMP")
    if not look["recipe"]:
        raise RecipeError("recipe: give a recipe's name or file; labedit recipes lists the names")
    recipe = Recipe.load(look["recipe"], **_values(look["parameters"]))
    return for_one_photo(recipe, "use Colors > Lab > Stack Layers")


def check(look: Message) -> Message:
    recipe_of(look)
    return {"title": "Lab curves" if "curves" in look else Path(look["recipe"]).stem}


def recipes() -> Message:
    """The recipes to offer. A broken one stays, so that choosing it shows what is wrong."""
    names = [each.name for each in list_recipes() if not (each.recipe and each.recipe.stack)]
    return {"names": sorted(names), "folder": str(user_folder())}


def describe(recipe: str, parameters: str) -> Message:
    """A recipe's controls. Remembered values that it no longer takes are dropped."""
    loaded, values = Recipe.load(recipe), {}
    with suppress(RecipeError):
        for name, value in _values(parameters).items():
            with suppress(RecipeError):
                loaded = loaded.with_params(**{name: value})
                values[name] = value
    controls = [{"name": name, "help": each.help, **control(each)} for name, each in loaded.params.items()]
    return {"description": loaded.description, "controls": controls, "values": values}


def curve(channel: str, text: str) -> Message:
    """A curve's points, and the line that the engine draws through them."""
    low, high = AXES[channel].low, AXES[channel].high
    points = _curve_step(channel, text).points if text.strip() else ((low, low), (high, high))
    return {"points": points, "line": curve_through(points)(np.linspace(low, high, _LINE_POINTS)).tolist()}


def save(look: Message, path: str) -> Message:
    # The file chooser has asked about replacing the name it was given, but not one that is completed here.
    target = path if path.lower().endswith(".toml") else f"{path}.toml"
    if target != path and Path(target).exists():
        raise RecipeError(f"{target}: already exists; choose it in the list to replace it")
    recipe_of(look).save(target, force=target == path)
    return {"path": target}


def _values(parameters: str) -> dict[str, str]:
    """Read "a=1; b=2". A semicolon that no name follows is part of a value."""
    values = {}
    for setting in filter(None, re.split(r"[;\n]\s*(?=[\w-]+\s*=)", parameters.strip("; \n"))):
        name, equals, value = setting.partition("=")
        if not equals:
            raise RecipeError(f"parameters: {setting!r}: write NAME=VALUE, as in strength=1.5; radius=2")
        values[name.strip()] = value.strip()
    return values


def _curve_step(channel: str, text: str) -> Curve:
    with located(f"curve-{channel.lower()}"):
        try:
            points: Any = json.loads(text, parse_float=_tidy)
        except ValueError:
            raise RecipeError(f"{text!r}: write points like [[0, 0], [50, 60], [100, 100]]") from None
        return Curve(channel, points=points)


def _tidy(number: str) -> float:
    """Whole numbers read better in a saved recipe without their ".0"."""
    return int(float(number)) if float(number).is_integer() else float(number)
