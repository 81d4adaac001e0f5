"""The controls for a recipe's own parameters."""

from collections.abc import Iterator, Mapping
from typing import Any

from labedit.editing import controls
from labedit.editing.controls import Control
from labedit.editing.edits import KeyPath
from labedit.editing.forms import Form
from labedit.masks import Object
from labedit.params import kinds
from labedit.params.colors import Color
from labedit.recipe.parameters import Parameter
from labedit.recipe.text import inline


def named_controls(parameters: Mapping[str, Parameter]) -> Iterator[Control]:
    """Yield controls that set parameters by their `names`, for GIMP. An x and a y also give one for their place."""
    x_names: dict[Any, str] = {}
    for name, each in parameters.items():
        yield Control(names=[name], label=controls.label_of(name), help=each.help) | _control(each)
        if isinstance(each.serves, kinds.Position) and each.is_number:
            if x_name := x_names.pop(each.serves, None):
                place = [controls.number_or_none(parameters[key].default) for key in (x_name, name)]
                yield Control(kind="place", names=[x_name, name], label="Place", help="", value=place)
            else:
                x_names[each.serves] = name


def text_controls(parameters: Mapping[str, Parameter], paths: Mapping[str, KeyPath]) -> Iterator[Control]:
    """Yield controls that set parameters at their paths in the recipe's text."""
    on, off = (_places_controls(parameters, paths, key) for key in ("object", "without"))
    is_pair = len(on) == len(off) == 1  # of several, it is not known which go together
    joined = dict(zip(on, off, strict=True)) if is_pair else {}
    for control in named_controls(parameters):
        name = control["names"][0]
        parameter, path = parameters[name], paths[control["names"][-1]]
        if name in joined.values():
            continue
        if name in on:
            control |= on[name]
            if name in joined:
                control["without"] = off[joined[name]]
        elif name == "models" or (parameter.serves and parameter.serves.key == "models"):
            control["isMinor"] = True
        elif parameter.serves and parameter.serves.picks:
            control |= controls.for_file(parameter.serves.picks, parameter.default)
        elif parameter.serves and controls.place_key(parameter.serves):
            control |= Form({}).control(parameter.serves, parameter.default, path)
        elif control["kind"] == "choice":
            control |= controls.choice(control["value"], path, map(str, control["options"]))
        control["paths"] = [paths[name] for name in control["names"]]
        yield control | {"path": [*path, "place"] if control["kind"] == "place" else path}


def _places_controls(
    parameters: Mapping[str, Parameter], paths: Mapping[str, KeyPath], key: str
) -> dict[str, Control]:
    """Return a control for each parameter that stands for one key of an object mask."""
    param = Object.params[key]
    return {
        name: Form({}).control(param, each.default, paths[name])
        for name, each in parameters.items()
        if each.serves is param
    }


def _control(parameter: Parameter) -> Control:
    value, serves = parameter.default, parameter.serves
    if isinstance(value, bool):
        return Control(kind="flag", value=value)
    if isinstance(serves.other if isinstance(serves, kinds.OrWord) else serves, Color):
        return controls.for_color(value)
    key = controls.place_key(serves)
    if key and isinstance(value, list) and all(isinstance(each, dict) and [*each] == [key] for each in value):
        return Control(kind="places", key=key, value=[each[key] for each in value])
    if isinstance(serves, kinds.Choice):
        return Control(kind="choice", value=value, options=list(serves.options))
    low, high = kinds.read_number(parameter.min), kinds.read_number(parameter.max)
    if low is None or high is None or low == high:
        return Control(kind="text", value=inline(value) if isinstance(value, list) else str(value))
    scale, unit = (100, "%") if kinds.is_percentage(value) else (1, "")
    control = controls.slider(scale * (kinds.read_number(value) or 0), scale * low, scale * high, unit)
    if isinstance(serves, kinds.Distance):
        control["of"] = controls.for_distance(value)["of"]
    return control
