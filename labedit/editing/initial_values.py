"""The initial values of a new step, mask or key."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from labedit.editing.curves import identity_curve
from labedit.editing.things import OBJECT, new_thing
from labedit.masks.base import Mask, MaskParam
from labedit.masks.named import READY_MADE
from labedit.params import kinds
from labedit.params.channels import ChannelNames, Channels, find_channels
from labedit.params.colors import Color
from labedit.params.declaration import REQUIRED, Declared, Param
from labedit.recipe.reference import prose_and_example
from labedit.segmentation.classes import THINGS
from labedit.steps.base import Step
from labedit.steps.heal import Heal
from labedit.steps.registry import StepList

CHOOSE = "choose"  # { choose = "picture" } stands for a file that the user has yet to choose
# Red, orange, yellow, green, cyan, blue and magenta. Skin is among the oranges, and foliage among the greens.
USUAL_HUES = {"lch": (25, 55, 95, 130, 195, 265, 325), "hsv": (0, 25, 55, 100, 180, 215, 300)}

_BY_KIND: dict[type, Any] = {
    kinds.Position: [0.5, 0.5],
    kinds.Line: [[0.5, 0.15], [0.5, 0.6]],
    kinds.Region: [0.3, 0.3, 0.7, 0.7],
    Color: [60, 0, 0],
    kinds.Distance: 2,
    kinds.Flag: False,
    ChannelNames: "L",
    MaskParam: "midtones",
    StepList: [],
}
_MASK_LABELS = {
    "near": "A colour",
    "linear": "Gradient",
    "radial": "Oval",
    "even": "Even colour",
    "file": "A grey picture",
    "channel": "Blend If",
    "name": "Ready-made",
    "find": "Thing",
    "all": "All of",
    "any": "Any of",
}


def new_step(kind: type[Step]) -> dict[str, Any]:
    table = {"op": kind.op, **_required_values(kind)}
    return table | {"mask": {"strokes": []}} if kind is Heal else table


def new_masks() -> Iterator[tuple[str, Any]]:
    """Yield the label and value of each mask that can be added."""
    yield from ((name.capitalize(), new_thing(name)) for name in (*THINGS, OBJECT))
    for name in "LabCh":
        yield f"Blend If {name}", {"channel": name, "range": full_span(find_channels(name))}
    for key, kind in Mask.kinds.items():
        if key not in ("channel", "name", "all", "any", "not", "find", "strokes", OBJECT):
            yield mask_label(key), _required_values(kind)
    yield from ((ready_made_label(name).capitalize(), name) for name in READY_MADE)


def ready_made_label(name: str) -> str:
    """Return the words for a ready-made mask, or for "not" one, which tell it from the thing of that name."""
    return f"{name}, by colour" if name.removeprefix("not ") in THINGS else name


def mask_label(key: str) -> str:
    return _MASK_LABELS.get(key, key.capitalize())


def full_span(channels: Channels) -> list[float]:
    return [channels.axes[0].low] * 2 + [channels.axes[0].high] * 2


def new_value(param: Param[Any, Any], channels: Channels | None = None) -> Any:
    """Return a value that changes little. `channels` are those that its step or mask works on."""
    if isinstance(param, kinds.OrWord):
        return new_value(param.other, channels)
    if param.picks:
        return {CHOOSE: param.picks}
    if isinstance(param, kinds.HuePoints):
        return [[hue, param.neutral] for hue in USUAL_HUES["lch"]]
    if isinstance(param, kinds.Points):
        if not (isinstance(param, kinds.Curves) and channels):
            return [[0, 0], [1, 1]]
        curves = [identity_curve(axis) for axis in channels.axes]
        return curves if len(curves) > 1 else curves[0]
    if isinstance(param, kinds.Span) and channels:
        return full_span(channels)
    for kind, value in _BY_KIND.items():
        if isinstance(param, kind):
            return value
    if isinstance(param, kinds.Number):
        low, high = param.usual or (param.low, param.high)
        return min(max(1, low), high)
    if isinstance(param, kinds.Table):
        values = _required_values(param.kind)
        return values | {"mask": {"rectangle": _BY_KIND[kinds.Region]}} if "mask" in values else values
    if isinstance(param, kinds.Several):
        return [new_value(param.item)] * param.least if param.least > 1 else new_value(param.item)
    return param.options[0] if isinstance(param, kinds.Choice) else ""


def _required_values(kind: type[Declared]) -> dict[str, Any]:
    """Return values for the keys with no default: from the kind's example, unless drawn, pointed at or chosen."""
    example: dict[str, Any] = {}
    with suppress(tomllib.TOMLDecodeError):
        example = tomllib.loads(prose_and_example(kind)[1])
    if issubclass(kind, Mask):
        example = example.get("mask", example)
    table, channels = {}, None
    for key, param in kind.params.items():
        if param.default is REQUIRED:
            is_drawn = isinstance(param, kinds.Curves | StepList | kinds.Line | kinds.Region)
            is_own = is_drawn or param.picks or key not in example
            table[key] = new_value(param, channels) if is_own else example[key]
            channels = find_channels(table[key]) if isinstance(param, ChannelNames) else channels
    return table
