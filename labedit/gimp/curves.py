"""Conversion between the Curves dialog's settings and a recipe. Points and ranges travel as JSON text."""

import json
from collections.abc import Mapping
from typing import Any

from labedit.editing.curves import identity_curve, sample_curve
from labedit.errors import RecipeError, error_context
from labedit.gimp.plugin.wire import Message
from labedit.masks import All, Channel
from labedit.params.channels import find_channels
from labedit.recipe.recipe import Recipe
from labedit.steps import Curve, Group


def build_recipe(curves: Mapping[str, str], ranges: Mapping[str, str]) -> Recipe:
    steps = [_step(channel, text) for channel, text in curves.items() if text.strip()]
    with error_context("blend-if"):
        example = "a range like [20, 40, 100, 100]"
        masks = [Channel(channel, _parse_json(text, example)) for channel, text in ranges.items()]
    masked = [Group(steps, mask=masks if len(masks) > 1 else masks[0])] if masks else steps
    return Recipe(masked, description="Lab curves drawn in GIMP")


def curve(channel: str, text: str) -> Message:
    """Return a curve's points, and the line that the engine draws through them."""
    (axis,) = find_channels(channel).axes
    points = _step(channel, text).points if text.strip() else identity_curve(axis)
    return {"points": points, "line": sample_curve(points, axis.low, axis.high)}


def read_curves(path: str) -> Message:
    """Return the settings that give a recipe's picture, if the dialog can hold all of it."""
    recipe = Recipe.load(path)
    hint = "open it with Apply Lab Recipe"
    refusal = RecipeError(f"{path}: holds more than one curve on each of L, a and b; {hint}")
    steps = recipe.bound_steps
    masks: list[Any] = []
    if len(steps) == 1 and (mask := steps[0].mask):
        masks = list(mask.all) if isinstance(mask, All) and [*mask.table()] == ["all"] else [mask]
        steps = (steps[0].with_values(mask=None),)
    if len(steps) == 1 and isinstance(steps[0], Group) and {*steps[0].table()} == {"op", "step"}:
        steps = steps[0].step
    settings, ranges = dict.fromkeys(("curve-l", "curve-a", "curve-b"), ""), {}
    for step in steps:
        is_plain = {*step.table()} == {"op", "channels", "points"}
        if not (isinstance(step, Curve) and is_plain and step.channels.space == "lab"):
            raise refusal
        for axis, points in zip(step.channels.axes, step.curves, strict=True):
            if settings[key := f"curve-{axis.name.lower()}"]:
                raise refusal
            settings[key] = json.dumps(points)
    for mask in masks:
        is_plain = {*mask.table()} == {"channel", "range"}
        if not is_plain or mask.channel.space != "lab" or mask.channel.axes[0].name in ranges:
            raise refusal
        ranges[mask.channel.axes[0].name] = sorted(mask.range * (4 // len(mask.range)))
    if recipe.gamut != "fit":
        raise refusal
    return settings | {"blend-if": "; ".join(f"{name}={corners}" for name, corners in ranges.items())}


def _step(channel: str, text: str) -> Curve:
    with error_context(f"curve-{channel.lower()}"):
        return Curve(channel, points=_parse_json(text, "points like [[0, 0], [50, 60], [100, 100]]"))


def _parse_json(text: str, example: str) -> Any:
    try:
        return json.loads(text, parse_float=_parse_float)
    except ValueError:
        raise RecipeError(f"{text!r}: write {example}") from None


def _parse_float(number: str) -> float:
    """Read a number. A whole one loses its ".0", which reads better in a saved recipe."""
    return int(float(number)) if float(number).is_integer() else float(number)
