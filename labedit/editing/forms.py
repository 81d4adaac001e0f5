"""The controls for one step of a recipe's text, built from its declaration and from the values as they are written.

Each control has the `path` that it sets, and perhaps `seed`: edits to make first, since a default is not in the text.
A choice, or a menu, carries the edits for each of its options.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from labedit.editing import controls, curves, initial_values
from labedit.editing.controls import Control
from labedit.editing.edits import Edit, KeyPath, remove_value, set_value
from labedit.errors import RecipeError
from labedit.masks.base import Mask, MaskParam
from labedit.masks.named import READY_MADE
from labedit.params.channels import ChannelNames, Channels
from labedit.params.colors import Color
from labedit.params.declaration import REQUIRED, Declared, Param, canonical, canonical_keys
from labedit.params.kinds import (
    Choice,
    Curves,
    Distance,
    Flag,
    Line,
    Number,
    OrWord,
    Pair,
    Points,
    Position,
    Region,
    Ring,
    Several,
    Span,
    Table,
)
from labedit.recipe.parameters import Parameter
from labedit.recipe.text import inline
from labedit.steps.base import StepList

_USUAL_CHANNELS = ("L", "ab", "a", "b", "C", "h", "Lab", "rgb", "rgb.r", "rgb.g", "rgb.b")


def option(label: str, *edits: Edit) -> dict[str, Any]:
    return {"label": label, "edits": list(edits)}


def parameter_controls(
    parameters: Mapping[str, Parameter], paths: Mapping[str, KeyPath]
) -> Iterator[Control]:
    for control in controls.for_parameters(parameters):
        places = [list(paths[name]) for name in control["names"]]
        parameter = parameters[control["names"][0]]
        if parameter.serves and controls.place_key(parameter.serves):
            control |= Form({}).control(parameter.serves, parameter.default, places[0])
        if control["kind"] == "choice":
            control["options"] = [option(each, set_value(places[0], each)) for each in control["options"]]
        yield control | {"path": places[-1] + ["place"] * (len(places) > 1), "paths": places}


@dataclass(frozen=True)
class Form:
    """`parameters` are the recipe's own: the path and the value of each."""

    parameters: Mapping[str, tuple[KeyPath, Any]]
    channels: Channels | None = None  # of the step or mask at hand
    seed: Sequence[Edit] = ()

    def fields(self, kind: type[Declared], table: Mapping[str, Any], path: KeyPath) -> list[Control]:
        table, form = canonical_keys(table), replace(self, channels=None)
        params = {key: each for key, each in kind.params.items() if not isinstance(each, StepList)}
        for key, param in reversed(params.items()):
            if isinstance(param, ChannelNames):
                with suppress(RecipeError):
                    form = replace(
                        self, channels=param.parse(self._resolve([], table.get(key, param.default))[1])
                    )
        fields = []
        for key, param in params.items():
            value = table.get(key, None if param.default is REQUIRED else param.default)
            own = form if key in table else replace(form, seed=[*form.seed, *_seed([*path, key], value)])
            control = own.control(param, value, [*path, key])
            if isinstance(param, ChannelNames):
                control = _channel_choice(param, control, params, table, path)
            is_optional = key in table and param.default is not REQUIRED
            is_minor = (
                key not in table and key in kind.common and key not in ("opacity", "mask", "blur", "invert")
            )
            extras = {"reset": [remove_value([*path, key])] * is_optional, "isMinor": is_minor}
            fields.append({"label": controls.label_of(key), "help": param.help, **extras, **control})
            if isinstance(param, Ring) and control["kind"] == "slider":
                for center in [each for each in fields if each["kind"] == "place"][-1:]:
                    center.setdefault("rings", []).append(control)
        return fields

    def control(self, param: Param[Any, Any], value: Any, path: KeyPath) -> Control:
        target, shown = self._resolve(path, value)
        try:
            control = self._of_kind(param, shown, target)
        except (RecipeError, TypeError, ValueError, LookupError):  # it is wrong, so it can only be retyped
            control = _text(shown)
        shared = {"parameter": target[1]} if target != path else {}
        return {"path": list(target), "seed": list(self.seed), **shared, **control}

    def _resolve(self, path: KeyPath, value: Any) -> tuple[KeyPath, Any]:
        """For a "$name", the parameter's path and value."""
        is_name = isinstance(value, str) and value.strip().startswith("$")
        return self.parameters.get(canonical(value.strip()[1:]), (path, value)) if is_name else (path, value)

    def _of_kind(self, param: Param[Any, Any], value: Any, path: KeyPath) -> Control:
        match param:
            case Number():
                return controls.for_number(param, value)
            case Distance():
                other = controls.for_distance(value)["unit"] == "%"
                return controls.for_distance(value) | {"swap": [set_value(path, 2 if other else "0.5%")]}
            case Flag():
                return {"kind": "flag", "value": value is not None and param.parse(value)}
            case Choice():
                return _choice(value, [option(each, set_value(path, each)) for each in param.options])
            case OrWord():
                return self._or_word(param, value, path)
            case Color():
                return controls.for_color(value)
            case Position() | Line() | Region():
                return self._shape(param, value, path)
            case Span() if self.channels:
                corners = list(param.parse(value)) if value else initial_values.full_span(self.channels)
                low, high = self.channels.axes[0].low, self.channels.axes[0].high
                corners = corners if len(corners) == 4 else [corners[0]] * 2 + [corners[1]] * 2
                colors = curves.axis_colors(self.channels, low, high)
                return {"kind": "span", "value": corners, "low": low, "high": high, "colors": colors}
            case Curves() if self.channels:
                return self._curves(param, value, path, self.channels)
            case MaskParam():
                return self._masks(value, path)
            case Table():
                return _group(self.fields(param.kind, value, path))
            case Several() if not isinstance(param, Points) and not isinstance(param.item, Several):
                return self._several(param, value, path)
        return _text(value)

    def _or_word(self, param: OrWord[Any], value: Any, path: KeyPath) -> Control:
        if isinstance(param.other, Flag):
            words = {"no": False, "yes": True, param.word: param.word}
            shown = next(label for label, each in words.items() if each == param.parse(value))
            return _choice(shown, [option(label, set_value(path, each)) for label, each in words.items()])
        is_word = canonical(value) == param.word
        word = {"word": param.word, "isWord": is_word}
        toggle = [set_value(path, initial_values.new_value(param) if is_word else param.word)]
        return (
            replace(self, seed=())._of_kind(param.other, None if is_word else value, path)
            | word
            | {"toggle": toggle}
        )

    def _shape(self, param: Several[Any], value: Any, path: KeyPath) -> Control:
        kind = "place" if isinstance(param, Position) else "line" if isinstance(param, Line) else "region"
        if value is None:
            return {"kind": kind, "value": None}
        if not any(isinstance(each, str) and "$" in each for each in value):
            return {"kind": kind, "value": param.parse(value)}
        paths, numbers = zip(*(self._resolve([*path, n], each) for n, each in enumerate(value)), strict=True)
        return {"kind": kind, "value": param.parse(list(numbers)), "paths": paths}

    def _curves(self, param: Curves, value: Any, path: KeyPath, channels: Channels) -> Control:
        parsed = param.parse(value)
        is_shared = not isinstance(parsed[0][0], tuple)

        def graph(points: Any, indexes: tuple[int, ...], place: KeyPath) -> Control:
            axes = replace(channels, indexes=indexes).axes
            return {
                "path": list(place),
                "label": " and ".join(axis.name for axis in axes),
                "channels": [f"{channels.space}.{axis.name}" for axis in axes],
                "value": points,
                "line": curves.sample_curve(points, axes[0].low, axes[0].high),
                "straight": curves.identity_curve(axes[0]),
            }

        if is_shared:
            apart = [option("A curve for each", set_value(path, [value] * len(channels)))] * (
                len(channels) > 1
            )
            return {"kind": "curves", "graphs": [graph(parsed, channels.indexes, path)], "options": apart}
        pairs = enumerate(zip(parsed, channels.indexes, strict=True))
        return {
            "kind": "curves",
            "graphs": [graph(each, (index,), [*path, n]) for n, (each, index) in pairs],
            "options": [],
        }

    def _several(self, param: Several[Any], value: Any, path: KeyPath) -> Control:
        item, form = param.item, self
        if isinstance(item, Number):
            axes = self.channels.axes if self.channels else []
            if value is None and isinstance(param, Pair) and axes:  # as levels' ends are
                value = [axes[0].low, axes[0].high]
                form = replace(self, seed=[*self.seed, *_seed(path, value)])
            if isinstance(param, Pair) and axes and item.high - item.low > 1000:
                item = Number(low=axes[0].low, high=axes[0].high)
            if not isinstance(value, list):
                return controls.for_number(item, value)
            names = (
                [axis.name for axis in axes]
                if len(axes) == len(value) and param.least == 1
                else getattr(param, "names", None) or [""] * len(value)
            )
            return _group(
                [{"label": name, **form.control(item, value[n], [*path, n])} for n, name in enumerate(names)]
            )
        listed = value if isinstance(value, list) else [] if value is None else [value]
        items = [
            {
                "label": str(n + 1),
                **self.control(item, each, place),
                "reset": self._removal(param, listed, path, place),
            }
            for n, each in enumerate(listed)
            for place in [[*path, n] if isinstance(value, list) else path]
        ]
        if isinstance(item, MaskParam):
            return _group(
                items,
                [
                    option(label, set_value(path, [*listed, each]))
                    for label, each in initial_values.new_masks()
                ],
            )
        control = _group(items, [option("Add", set_value(path, [*listed, initial_values.new_value(item)]))])
        if key := controls.place_key(param):
            seed = [set_value(path, [*listed, initial_values.new_value(item)])]
            control |= {"options": [], "pointing": {"path": [*path, len(listed), key], "seed": seed}}
            for each in items:
                each["items"] = [field for field in each.get("items", ()) if field.get("value", 1)]
        return control

    def _removal(self, param: Several[Any], listed: list[Any], path: KeyPath, place: KeyPath) -> list[Edit]:
        if len(listed) > param.least or path[-1] == "default" or path[-2] == "params":
            return [remove_value(place)]
        return [] if param.default is REQUIRED else [remove_value(path)]

    def _masks(self, value: Any, path: KeyPath) -> Control:
        """A list must all hold, so another is added by making one."""
        if isinstance(value, list):
            return self._several(Several("", None, of=MaskParam("")), value, path)
        is_listed = isinstance(path[-1], int)
        options = [
            option(label, set_value(path, [value, each] if value else each))
            for label, each in initial_values.new_masks()
        ]
        options = [] if is_listed else options
        if value is None:
            return _group([], options)
        if isinstance(value, str):
            names = [
                option(each, set_value(path, each)) for name in READY_MADE for each in (name, f"not {name}")
            ]
            return _group(
                [{"label": "Ready-made", "path": [*path, "name"], **_choice(value, names)}], options
            )
        key = [key for key in canonical_keys(value) if key in Mask.kinds][0]  # noqa: RUF015 (none is a LookupError)
        title = {"label": initial_values.mask_label(key)} if is_listed else {}
        return _group(self.fields(Mask.kinds[key], value, path), options) | title


def _channel_choice(
    param: ChannelNames,
    control: Control,
    others: Mapping[str, Param[Any, Any]],
    table: Mapping[str, Any],
    path: KeyPath,
) -> Control:
    """Curves and spans are in a channel's own units, so they start afresh for one that had none."""

    def carried(other: Param[Any, Any], new: Channels) -> Any:
        with suppress(RecipeError, KeyError):
            old, points = param.parse(control["value"]), other.parse(table[other.key])
            if isinstance(other, Curves) and old.space == new.space:
                each = table[other.key] if isinstance(points[0][0], tuple) else [table[other.key]]
                known = dict(zip(old.indexes, old.one_each(other.key, each), strict=True))
                kept = [
                    known.get(index, curves.identity_curve(axis))
                    for index, axis in zip(new.indexes, new.axes, strict=True)
                ]
                return kept if len(kept) > 1 else kept[0]
        return initial_values.new_value(other, new)

    options = []
    for name in _USUAL_CHANNELS:
        with suppress(RecipeError):
            new = param.parse(name)
            drawn = [
                set_value([*path, key], carried(each, new))
                for key, each in others.items()
                if isinstance(each, Curves | Span)
            ]
            options.append(option(name, set_value(control["path"], name), *drawn))
    return control | _choice(control["value"], options)


def _seed(path: KeyPath, value: Any) -> list[Edit]:
    return [{"do": "default", "path": list(path), "value": value}] if isinstance(value, list) else []


def _choice(value: Any, options: list[dict[str, Any]]) -> Control:
    return {"kind": "choice", "value": value or "", "options": options}


def _group(items: list[Control], options: Sequence[dict[str, Any]] = ()) -> Control:
    return {"kind": "group", "items": items, "options": list(options)}


def _text(value: Any) -> Control:
    return {
        "kind": "text",
        "value": value if isinstance(value, str) else "" if value is None else inline(value),
    }
