"""Requests about a procedure's settings, called `look` on the wire: a recipe with its parameters, or curves."""

import re
from contextlib import suppress
from pathlib import Path

from labedit.editing.controls import label_of
from labedit.editing.parameters import named_controls
from labedit.editing.subjects import has_subject
from labedit.errors import RecipeError
from labedit.gimp import curves
from labedit.gimp.plugin.wire import Message
from labedit.library import user_folder
from labedit.params.declaration import canonical
from labedit.recipe.recipe import Recipe, for_one_photo
from labedit.tools.catalog import list_recipes

_ERROR_CONTEXT = re.compile(r".*(?:step \d+ \([^)]*\): (?:[\w-]+: )+|parameter [\w-]+: )")


def build_recipe(look: Message) -> Recipe:
    if "curves" in look:
        return curves.build_recipe(look["curves"], parse_values(look.get("blend-if", ""), "blend-if"))
    if not look["recipe"]:
        raise RecipeError("recipe: give a recipe's name or file; labedit recipes lists the names")
    values = parse_values(look["parameters"])
    try:
        recipe = Recipe.load(look["recipe"], **values)
    except RecipeError as error:
        raise _name_control(error, look["recipe"], values) from None
    if recipe.crop:
        hint = "remove its [crop], and use GIMP's own tools for that"
        raise RecipeError(f"{recipe.name}: crops the picture, but a layer keeps its size; {hint}")
    return for_one_photo(recipe, "use Colors > Lab > Stack Layers")


def _name_control(error: RecipeError, recipe: str, values: dict[str, str]) -> RecipeError:
    """Return the error with its control's label for context, since a dialog shows no steps or keys."""
    try:
        valid = Recipe.load(recipe)
    except RecipeError:
        return error
    for name, value in values.items():
        try:
            valid = valid.with_params(**{name: value})
        except RecipeError as own:
            if canonical(name) in valid.params:
                return RecipeError(f"{label_of(canonical(name))}: {_ERROR_CONTEXT.sub('', str(own), 1)}")
    return error


def check(look: Message) -> Message:
    build_recipe(look)
    return {"title": "Lab curves" if "curves" in look else Path(look["recipe"]).stem}


def recipes() -> Message:
    """List the recipes to offer. A broken one stays, so that choosing it shows what is wrong."""
    listed = [each for each in list_recipes() if not (each.recipe and each.recipe.stack)]
    about = {each.name: each.recipe.description if each.recipe else "" for each in listed}
    return {"names": sorted(about), "about": about, "folder": str(user_folder())}


def describe(recipe: str, parameters: str) -> Message:
    """Return a recipe's controls. Stored values that it no longer takes are dropped."""
    loaded = Recipe.load(recipe)
    values = {}
    with suppress(RecipeError):
        for name, value in parse_values(parameters).items():
            with suppress(RecipeError):
                loaded = loaded.with_params(**{name: value})
                values[name] = value
    controls = list(named_controls(loaded.params))
    subject = has_subject(loaded)
    return {"description": loaded.description, "controls": controls, "values": values, "subject": subject}


def save(look: Message, path: str) -> Message:
    # The file chooser has asked about replacing the name it was given, but not one that is completed here.
    target = path if path.lower().endswith(".toml") else f"{path}.toml"
    if target != path and Path(target).exists():
        raise RecipeError(f"{target}: already exists; choose it in the list to replace it")
    build_recipe(look).save(target, force=target == path)
    return {"path": target}


def parse_values(settings: str, argument: str = "parameters") -> dict[str, str]:
    """Read "a=1; b=2". A semicolon that no name follows is part of a value."""
    values = {}
    for setting in filter(None, re.split(r"[;\n]\s*(?=[\w-]+\s*=)", settings.strip("; \n"))):
        name, equals, value = setting.partition("=")
        if not equals:
            example = "strength=1.5; radius=2" if argument == "parameters" else "L=[20, 40, 100, 100]"
            raise RecipeError(f"{argument}: {setting!r}: write NAME=VALUE, as in {example}")
        values[name.strip()] = value.strip()
    return values
