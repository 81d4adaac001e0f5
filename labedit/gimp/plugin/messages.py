"""The types of what the plug-in and its worker send each other."""

from typing import Any, Literal, TypedDict

Request = (
    Literal["clear", "load", "select", "histograms", "preview", "sample", "thumbnail", "reasons"]
    | Literal["check", "apply", "stack", "aligned", "doubt", "stack_models"]
    | Literal["find", "preview_found", "heal", "download"]
    | Literal["sign", "trace", "to_store", "compile_live", "has_newer", "gives_same"]
    | Literal["recipes", "describe", "color", "curve", "read_curves", "save"]
)
Place = list[float]  # x and y, from 0 to 1 across and down the layer


class Histogram(TypedDict):
    low: float
    high: float
    heights: list[float]  # from 0 to 1
    colors: list[str]  # to label the axis with


class Histograms(TypedDict):
    whole: Histogram
    zoomed: Histogram | None  # only for a and b


class Viewport(TypedDict):
    width: int
    height: int
    left: int
    top: int
    whole: list[int]  # the width and height of the whole layer, at the preview's scale


class Control(TypedDict, total=False):
    """A widget for a recipe's parameter. Its kind decides which of the keys after `value` it has."""

    kind: Literal["slider", "flag", "choice", "text", "color", "place", "places"]
    names: list[str]  # of the parameters that it sets: two for a place
    label: str
    help: str
    value: Any
    min: float
    max: float
    unit: str
    of: str  # the unit, in words
    options: list[str]
    swatch: str | None
    key: str  # under which each of several places is written; "" for bare places
    isObject: bool  # whether its places are on an object
    hasModel: bool  # whether the model that outlines that is on the machine
    isExcluded: bool  # whether they are off it
    isSubject: bool  # whether a selected subject takes its place
