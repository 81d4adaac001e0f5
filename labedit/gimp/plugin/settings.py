"""The procedures' names and settings. Scripts and XCF files hold these, so they never change."""

import json
from collections.abc import Sequence
from typing import Any

from .wire import Message

AUTO, APPLY_RECIPE, CURVES = "labedit-auto", "labedit-apply-recipe", "labedit-curves"
STACK_LAYERS, SELECT, HEAL = "labedit-stack-layers", "labedit-select", "labedit-heal-selection"
THINGS = ("sky", "people", "skin", "faces", "foliage", "subject", "object")  # what SELECT finds
LIVE_IN_DIALOG = "live-in-dialog"  # apart from `live`, since its default differs
TITLES = {AUTO: "Lab Auto", APPLY_RECIPE: "Apply Lab Recipe", CURVES: "Lab Curves"}
KEYS = {
    AUTO: ("parameters",),
    APPLY_RECIPE: ("recipe", "parameters", "selection"),
    CURVES: ("curve-l", "curve-a", "curve-b", "blend-if"),
}


def format_places(places: Sequence[Sequence[float]], key: str) -> str:
    items = (f"{{ {key} = {json.dumps(place)} }}" if key else json.dumps(place) for place in places)
    return f"[{', '.join(items)}]"


def format_values(values: dict[str, str]) -> str:
    return "; ".join(f"{name}={value}" for name, value in values.items())


def select_spec(config: Any) -> Message:
    texts = {key: config.get_property(key) or "" for key in ("find", "object", "without")}
    return {**texts, "fringe": config.get_property("fringe")}


def recipe_spec(procedure: str, settings: dict[str, str]) -> Message:
    """Return what the worker builds a recipe from. Requests carry it under the key `look`."""
    if procedure == CURVES:
        curves = {channel: settings[f"curve-{channel.lower()}"] for channel in "Lab"}
        return {"curves": curves, "blend-if": settings["blend-if"]}
    return {"recipe": "auto", **settings}
