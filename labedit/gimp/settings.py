"""Requests about a procedure's settings, called `look` on the wire: a recipe with its parameters, or curves."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from labedit.editing.controls import label_of
from labedit.editing.parameters import named_controls
from labedit.editing.subjects import has_subject, with_subject
from labedit.errors import RecipeError
from labedit.gimp import curves
from labedit.gimp.plugin.settings import format_places
from labedit.gimp.plugin.wire import Message
from labedit.library import user_folder
from labedit.masks import Object
from labedit.models.catalog import SAM
from labedit.params.declaration import canonical
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe, for_one_photo
from labedit.tools.catalog import list_recipes

_ERROR_CONTEXT = re.compile(r".*(?:step \d+ \([^)]*\): (?:[\w-]+: )+|parameter [\w-]+: )")


def load(recipe: str, text: str | None = None, /, **values: str) -> Recipe:
    """Load a recipe by its name or path, unless its `text` is given, as a layer stores it."""
    return Recipe.from_toml(text, **values) if text else Recipe.load(recipe, **values)


def build_recipe(look: Message) -> Recipe:
    if "curves" in look:
        return curves.build_recipe(look["curves"], parse_values(look.get("blend-if", ""), "blend-if"))
    if not look["recipe"]:
        raise RecipeError("recipe: give a recipe's name or file; labedit recipes lists the names")
    values = parse_values(look["parameters"])
    try:
        recipe = load(look["recipe"], look.get("text"), **values)
    except RecipeError as error:
        raise _name_control(error, look, values) from None
    if recipe.crop:
        hint = "remove its [crop], and use GIMP's own tools for that"
        raise RecipeError(f"{recipe.name}: crops the picture, but a layer keeps its size; {hint}")
    return for_one_photo(recipe, "use Colors > Lab > Stack Layers")


def _name_control(error: RecipeError, look: Message, values: dict[str, str]) -> RecipeError:
    """Return the error with its control's label for context, since a dialog shows no steps or keys."""
    try:
        valid = load(look["recipe"], look.get("text"))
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


def describe(recipe: str, parameters: str, text: str | None = None, keeps_places: bool = True) -> Message:
    """Return a recipe's controls. Stored values that it no longer takes are dropped, and places if asked."""
    loaded = load(recipe, text)
    places = [each for each in controls_of(loaded) if each["kind"] in ("place", "places")]
    dropped = [] if keeps_places else [name for control in places for name in control["names"]]
    values = {}
    with suppress(RecipeError):
        for name, value in parse_values(parameters).items():
            if canonical(name) not in dropped:
                with suppress(RecipeError):
                    loaded = loaded.with_params(**{name: value})
                    values[name] = value
    controls, subject = controls_of(loaded), has_subject(loaded)
    return {"description": loaded.description, "controls": controls, "values": values, "subject": subject}


def controls_of(recipe: Recipe) -> list[Message]:
    """Return the controls for a recipe's parameters, with an object's places as ones to click."""
    controls: list[Message] = [dict(each) for each in named_controls(recipe.params)]
    for control in controls:
        parameter = recipe.params[control["names"][0]]
        for key, mark in (("object", "isObject"), ("without", "isExcluded")):
            if parameter.serves is Object.params[key]:
                places = [list(each) for each in Object.params[key].parse(parameter.default)]
                control |= {"kind": "places", "key": "", "value": places, mark: True}
        if control.get("isObject"):
            control["hasModel"] = SAM.path.exists()
        if control["kind"] in ("place", "places"):
            control["isSubject"] = _only_names_subject(recipe, control)
    return controls


def _only_names_subject(recipe: Recipe, control: Message) -> bool:
    """Return whether a control's places make no difference once a selection is the subject."""
    other = 0.4321 if control["kind"] == "place" else format_places([[0.4321, 0.4321]], control["key"])
    selection = Photo(np.zeros((1, 1, 1), np.uint8))
    with suppress(RecipeError):
        changed = recipe.with_params(**{control["names"][0]: other})
        return with_subject(changed, selection).steps == with_subject(recipe, selection).steps
    return False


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
