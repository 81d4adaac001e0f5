"""Controls: descriptions of sliders, menus and the like, for any toolkit to draw. These are the simple ones."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, NotRequired, TypedDict

from labedit.editing.edits import Edit, KeyPath, set_value
from labedit.errors import RecipeError
from labedit.params import kinds
from labedit.params.colors import Color
from labedit.params.declaration import FileKind, Param
from labedit.recipe.text import inline
from labedit.tools.analysis.pixels import lab_to_hex

Shape = Literal["place", "line", "region", "polygon"]
Kind = (
    Shape
    | Literal[
        "slider",
        "flag",
        "choice",
        "text",
        "file",
        "color",
        "places",
        "object",
        "span",
        "curves",
        "group",
        "note",
    ]
)

_MAX_SLIDER_SPAN = 720  # beyond this, a number's limits say nothing of its usual size


class Option(TypedDict):
    label: str
    edits: list[Edit]
    channels: NotRequired[list[str]]  # whose curves its last edit sets


class ThingButton(Option):
    help: str
    isOn: bool
    places: NotRequired[KeyPath]  # of an object, for clicks on the picture to set


class Graph(TypedDict):
    path: KeyPath
    label: str
    channels: list[str]
    value: Sequence[Sequence[float]]
    line: list[float]
    straight: list[list[float]]


class Control(TypedDict, total=False):
    """One control. web/page/types.js says which keys each kind has."""

    kind: Kind
    label: str
    help: str
    value: Any
    path: KeyPath  # that it sets
    paths: Sequence[KeyPath]  # one for each number of a place, where those are parameters
    seed: list[Edit]  # to make before its own edit, since a default is not in the text
    reset: list[Edit]
    start: list[Edit]  # gives a value to a key that is absent
    isMinor: bool
    parameter: str  # the recipe's own, if it sets one
    names: list[str]  # of the parameters that it sets
    key: str  # under which each of "places" is written
    min: float
    max: float
    step: float
    unit: str
    of: str  # what the unit is of
    swap: list[Edit]  # changes the unit
    word: str  # such as "auto", which may stand for a value
    toggle: list[Edit]  # between the word and a value
    isWord: bool
    options: Sequence[Option | str]
    masks: list[Option]  # that can be joined to this one
    picks: FileKind
    hue: "Control"  # at which a slider acts
    isCircular: bool  # whether a span is of hues
    items: list["Control"]
    pointing: "Control"  # an item to add by pointing at the picture
    rings: list["Control"]  # distances from a place, the least first
    things: list[ThingButton]  # of a step's mask
    without: "Control"  # the places that are not on an object
    swatch: str | None
    graphs: list[Graph]
    colors: list[str]


def label_of(name: str) -> str:
    return name.replace("-", " ").capitalize()


def number_or_none(value: Any) -> float | None:
    with suppress(RecipeError):
        return kinds.read_number(value)
    return None


def is_on(step: Mapping[str, Any]) -> bool:
    """Return whether a step, as it is written, is switched on."""
    return number_or_none(step.get("opacity", 1)) != 0


def place_key(param: Param[Any, Any] | None) -> str | None:
    """For a list of tables that may each hold a place, return the key of that place."""
    if not (isinstance(param, kinds.Several) and isinstance(param.item, kinds.Table)):
        return None
    params = param.item.kind.params
    return next((key for key in params if isinstance(params[key], kinds.Position)), None)


def slider(value: float | None, low: float, high: float, unit: str = "") -> Control:
    """Return a slider, widened to take in a value that was typed."""
    step = round(10 ** math.floor(math.log10((high - low) / 100) + 1e-9), 10)
    if value is not None:
        value = round(value, 10)
        low, high = min(low, value), max(high, value)
    return Control(kind="slider", unit=unit, value=value, min=round(low, 10), max=round(high, 10), step=step)


def for_number(param: kinds.Number, value: Any) -> Control:
    low, high = param.usual or (param.low, param.high)
    if high - low > _MAX_SLIDER_SPAN:
        extent = 4 * abs(number_or_none(param.default) or 10)
        low = max(low, -extent)
        high = min(high, max(low, 0) + extent)
    return slider(number_or_none(value), low, high if high > low else low + 1)


def for_distance(value: Any) -> Control:
    number = number_or_none(value) or 0
    if kinds.is_percentage(value):
        return slider(100 * number, 0, 5, "%") | {"of": "% of the longer side"}
    return slider(number, 0, 30) | {"of": "pixels"}


def for_color(value: Any) -> Control:
    swatch = None
    with suppress(RecipeError):
        swatch = lab_to_hex(Color("").parse(value))
    text = ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value or "")
    return Control(kind="color", value=text, swatch=swatch)


def for_text(value: Any) -> Control:
    return Control(kind="text", value=(value or "") if isinstance(value, str | None) else inline(value))


def for_file(kind: FileKind, value: Any) -> Control:
    return Control(kind="file", picks=kind, value="" if value is None else str(value))


def set_option(label: str, path: KeyPath, value: Any) -> Option:
    return Option(label=label, edits=[set_value(path, value)])


def choice(value: Any, path: KeyPath, words: Iterable[str]) -> Control:
    return Control(kind="choice", value=value or "", options=[set_option(each, path, each) for each in words])


def flatten(listed: Iterable[Control]) -> Iterator[Control]:
    """Yield each control, and those inside it."""
    for each in listed:
        yield each
        yield from flatten(each.get("items", ()))


def group(items: list[Control], options: Sequence[Option] = ()) -> Control:
    return Control(kind="group", items=items, options=options)
