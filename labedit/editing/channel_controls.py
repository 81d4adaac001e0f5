"""The controls that work in a channel's own units, curves and Blend If, and the menu that changes the channel."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from labedit.color.spaces import SPACES
from labedit.editing.controls import Control, Graph, Option, set_option
from labedit.editing.curves import axis_colors, identity_curve, sample_curve
from labedit.editing.edits import KeyPath, set_value
from labedit.editing.initial_values import full_span, new_value
from labedit.errors import RecipeError
from labedit.params.channels import ChannelNames, Channels
from labedit.params.declaration import Declared, Param
from labedit.params.kinds import Curves, Span

_USUAL_CHANNELS = ("L", "ab", "a", "b", "C", "h", "Lab", "rgb", "rgb.r", "rgb.g", "rgb.b")
_OTHER_CHANNELS = [
    name
    for space in SPACES.values()
    if space.name not in ("lab", "lch")
    for name in (space.name, *(f"{space.name}.{axis.name.lower()}" for axis in space.axes))
]


def _full_names(channels: Channels) -> list[str]:
    return [f"{channels.space}.{axis.name.lower()}" for axis in channels.axes]


def for_span(param: Span, value: Any, channels: Channels) -> Control:
    corners = list(param.parse(value)) if value else full_span(channels)
    if len(corners) == 2:
        corners = [corners[0], *corners, corners[1]]
    low, high = channels.axes[0].low, channels.axes[0].high
    colors, is_hue = axis_colors(channels, low, high), channels.axes[0].role == "hue"
    return Control(kind="span", value=corners, min=low, max=high, colors=colors, isCircular=is_hue)


def for_curves(param: Curves, value: Any, path: KeyPath, channels: Channels) -> Control:
    def graph(points: Any, indexes: tuple[int, ...], path: KeyPath) -> Graph:
        axes = replace(channels, indexes=indexes).axes
        label = " and ".join(axis.name for axis in axes)
        names = _full_names(replace(channels, indexes=indexes))
        line, straight = sample_curve(points, axes[0].low, axes[0].high), identity_curve(axes[0])
        return Graph(path=path, label=label, channels=names, value=points, line=line, straight=straight)

    parsed = param.parse(value)
    if isinstance(parsed[0][0], tuple):  # a curve for each channel
        pairs = enumerate(zip(parsed, channels.indexes, strict=True))
        graphs = [graph(points, (index,), [*path, n]) for n, (points, index) in pairs]
        return Control(kind="curves", graphs=graphs, options=[])
    options = [set_option("A curve for each", path, [value] * len(channels))] if len(channels) > 1 else []
    return Control(kind="curves", graphs=[graph(parsed, channels.indexes, path)], options=options)


def channel_options(
    param: ChannelNames, control: Control, kind: type[Declared], table: Mapping[str, Any], path: KeyPath
) -> list[Option]:
    """Return the options of a channel menu. Spans start afresh, and so does the curve of a channel that had none."""

    def value_for(other: Param[Any, Any], new: Channels) -> Any:
        with suppress(RecipeError, KeyError):
            old, points = param.parse(control["value"]), other.parse(table[other.key])
            if isinstance(other, Curves) and old.space == new.space:
                curves = table[other.key] if isinstance(points[0][0], tuple) else [table[other.key]]
                known = dict(zip(old.indexes, old.one_each(other.key, curves), strict=True))
                kept = [known.get(n, identity_curve(new.axes[i])) for i, n in enumerate(new.indexes)]
                return kept if len(kept) > 1 else kept[0]
        return new_value(other, new)

    options = []
    drawn = {key: each for key, each in kind.params.items() if isinstance(each, Curves | Span)}
    for name in dict.fromkeys([*_USUAL_CHANNELS, *_OTHER_CHANNELS]):
        with suppress(RecipeError):
            new = param.parse(name)
            edits = [set_value([*path, key], value_for(each, new)) for key, each in drawn.items()]
            edits.insert(0, set_value(control["path"], name))
            options.append(Option(label=name, edits=edits))
            if any(isinstance(each, Curves) for each in drawn.values()):
                options[-1]["channels"] = _full_names(new)
    return options
