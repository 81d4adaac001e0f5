"""The controls for a step or a mask, built from its declaration and from its values as they are written."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from labedit.editing import channel_controls, controls, joining, things
from labedit.editing.controls import Control, Option, Shape, ThingButton, group, set_option
from labedit.editing.curves import hue_color
from labedit.editing.edits import Edit, KeyPath, remove_value, set_value
from labedit.editing.folding import count_strokes
from labedit.editing.initial_values import USUAL_HUES, mask_label, new_masks, new_value, ready_made_label
from labedit.errors import RecipeError
from labedit.masks.base import Mask, MaskParam, kind_keys
from labedit.masks.matted import ModelMask
from labedit.masks.named import READY_MADE
from labedit.masks.object import Object
from labedit.params import kinds
from labedit.params.channels import ChannelNames, Channels
from labedit.params.colors import Color
from labedit.params.declaration import REQUIRED, Declared, Param, canonical, canonical_keys, parameter_name
from labedit.params.strokes import Corners, StrokeList
from labedit.segmentation.classes import THINGS
from labedit.steps.registry import StepList

_MAJOR_KEYS = ("opacity", "mask", "blur", "invert")  # of the keys that all steps or all masks have
_MAX_COUNT_SPAN = 98
_WEIGHT = kinds.Number(low=-100, high=100, usual=(-2, 2))
_SHAPES: dict[type, Shape] = {kinds.Position: "place", kinds.Line: "line", kinds.Region: "region"}


@dataclass(frozen=True)
class Form:
    """What a control depends on besides its own value."""

    parameters: Mapping[str, tuple[KeyPath, Any]]  # the path and value of each of the recipe's own
    channels: Channels | None = None  # of the step or mask at hand
    seed: Sequence[Edit] = ()
    space: str = "lch"  # in which the step at hand counts hues

    def fields(self, kind: type[Declared], table: Mapping[str, Any], path: KeyPath) -> dict[str, Control]:
        """Return a labelled control for each key."""
        table = canonical_keys(table)
        space = canonical(self._resolve([], table.get("space"))[1])
        channels = self._find_channels(kind, table)
        form = replace(self, channels=channels, space=space if space in USUAL_HUES else "lch")
        fields: dict[str, Control] = {}
        for key, param in kind.params.items():
            if isinstance(param, StepList) or (isinstance(param, StrokeList) and key not in table):
                continue
            value = table.get(key, None if param.default is REQUIRED else param.default)
            own_form = form if key in table else form._with_default([*path, key], value)
            control = own_form.control(param, value, [*path, key])
            if isinstance(param, ChannelNames):
                options = channel_controls.channel_options(param, control, kind, table, path)
                control |= Control(kind="choice", options=options)
            centers = [each for each in fields.values() if each["kind"] == "place"]
            if isinstance(param, kinds.Ring) and control["kind"] == "slider" and centers:
                centers[-1].setdefault("rings", []).append(control)
            reset = [remove_value([*path, key])] if key in table and param.default is not REQUIRED else []
            is_minor = key not in table and key in kind.common and key not in _MAJOR_KEYS
            is_minor |= key == "models" or (issubclass(kind, ModelMask) and key == "fallback")
            label = mask_label(key) if key in ("all", "any") else controls.label_of(key)
            fields[key] = Control(label=label, help=param.help, reset=reset, isMinor=is_minor) | control
            if key not in table:
                first = not value if isinstance(param, kinds.Flag) else new_value(param, channels)
                fields[key]["start"] = [set_value([*path, key], first)]
        return fields

    def control(self, param: Param[Any, Any], value: Any, path: KeyPath) -> Control:
        target, value = self._resolve(path, value)
        try:
            control = self._of_kind(param, value, target)
        except (RecipeError, TypeError, ValueError, LookupError):  # it is wrong, so it can only be retyped
            control = controls.for_text(value)
        if target != path:
            control["parameter"] = str(target[1])
        return Control(path=target, seed=list(self.seed)) | control

    def with_things(self, control: Control, mask: Any) -> Control:
        """Return the control of a step's mask with its one-click things. The rarer ones stay in its menu."""
        path, mask = control["path"], self._resolve([], mask)[1]
        rarer = [name for name in THINGS if name not in things.BUTTONS]
        buttons = [self._thing_button(mask, path, name) for name in things.BUTTONS]
        options = [each for name in rarer if not (each := self._thing_button(mask, path, name))["isOn"]]
        labels = [name.capitalize() for name in (*things.BUTTONS, *rarer)]
        menu = [each for each in control["options"] if isinstance(each, dict)]
        others = [each for each in menu if each["label"] not in labels]
        return control | Control(things=buttons, options=[*options, *others])

    def _thing_button(self, mask: Any, path: KeyPath, name: str) -> ThingButton:
        found = things.find_thing(mask, path, name)
        addition, new_path = things.add_thing(mask, path, name)
        help = f"Select the {name}, as a model finds it"
        button = ThingButton(label=name.capitalize(), help=help, isOn=bool(found), edits=[addition])
        if name == things.OBJECT:
            button["help"] = "Select any one thing, by clicking on it"
            button["places"] = [*new_path, name]
            if found:
                button["edits"] = []
                button["places"] = self._resolve([*found.path, name], canonical_keys(found.value)[name])[0]
        elif found:
            button["edits"] = [things.remove_thing(mask, path, found)]
        return button

    def _find_channels(self, kind: type[Declared], table: Mapping[str, Any]) -> Channels | None:
        for key, param in kind.params.items():
            if isinstance(param, ChannelNames):
                with suppress(RecipeError):
                    return param.parse(self._resolve([], table.get(key, param.default))[1])
        return None

    def _with_default(self, path: KeyPath, value: Any) -> "Form":
        """Return a form whose controls first write a default list into the text, so that an item can be set."""
        if not isinstance(value, list):
            return self
        return replace(self, seed=[*self.seed, Edit(do="default", path=path, value=value)])

    def _resolve(self, path: KeyPath, value: Any) -> tuple[KeyPath, Any]:
        """Return the path and value; for a "$name", those of that parameter."""
        return self.parameters.get(parameter_name(value) or "", (path, value))

    def _of_kind(self, param: Param[Any, Any], value: Any, path: KeyPath) -> Control:
        if param.picks:
            return controls.for_file(param.picks, value)
        match param:
            case kinds.Number():
                return controls.for_number(param, value)
            case kinds.Distance():
                in_other_unit = 2 if kinds.is_percentage(value) else "0.5%"
                return controls.for_distance(value) | {"swap": [set_value(path, in_other_unit)]}
            case kinds.Flag():
                return Control(kind="flag", value=value is not None and param.parse(value))
            case kinds.Choice():
                return controls.choice(value, path, param.options)
            case kinds.OrWord():
                return self._or_word(param, value, path)
            case Color():
                return controls.for_color(value)
            case kinds.Position() | kinds.Line() | kinds.Region():
                return self._shape(param, value, path)
            case Corners():
                return Control(kind="polygon", value=param.parse(value).tolist())
            case StrokeList():
                return Control(kind="note", value=f"{count_strokes(value)} painted")
            case kinds.Places() if any(param is each for each in Object.params.values()):
                return Control(kind="object", value=param.parse(value or []))
            case kinds.Span() if self.channels:
                return channel_controls.for_span(param, value, self.channels)
            case kinds.Curves() if self.channels:
                return channel_controls.for_curves(param, value, path, self.channels)
            case kinds.Matrix() if self.channels:
                return self._matrix(value, path, self.channels)
            case kinds.HuePoints():
                return self._hue_points(param, value, path)
            case MaskParam():
                return self._masks(value, path)
            case kinds.Table():
                return group([*self.fields(param.kind, value, path).values()])
            case kinds.Several(item=kinds.Number() as item):
                return self._numbers(param, item, value, path)
            case kinds.Points() | kinds.Several(item=kinds.Several()):
                return controls.for_text(value)
            case kinds.Several():
                return self._list(param, value, path)
        if param.schema.get("type") == "integer" and "maximum" in param.schema:
            low = param.schema.get("minimum", 0)
            high = min(param.schema["maximum"], low + _MAX_COUNT_SPAN)
            return controls.slider(controls.number_or_none(value), low, high) | {"step": 1}
        return controls.for_text(value)

    def _or_word(self, param: kinds.OrWord[Any], value: Any, path: KeyPath) -> Control:
        if isinstance(param.other, kinds.Flag):
            words = {"no": False, "yes": True, param.word: param.word}
            shown = next(label for label, each in words.items() if each == param.parse(value))
            options = [set_option(label, path, each) for label, each in words.items()]
            return Control(kind="choice", value=shown, options=options)
        is_word = canonical(value) == param.word
        toggle = [set_value(path, new_value(param) if is_word else param.word)]
        control = replace(self, seed=())._of_kind(param.other, None if is_word else value, path)
        return control | Control(word=param.word, isWord=is_word, toggle=toggle)

    def _shape(self, param: kinds.Several[Any], value: Any, path: KeyPath) -> Control:
        kind = next(shape for declared, shape in _SHAPES.items() if isinstance(param, declared))
        if value is None:
            return Control(kind=kind, value=None)
        if not any(map(parameter_name, value)):
            return Control(kind=kind, value=param.parse(value))
        paths, numbers = zip(*(self._resolve([*path, n], each) for n, each in enumerate(value)), strict=True)
        return Control(kind=kind, value=param.parse(list(numbers)), paths=paths)

    def _numbers(self, param: kinds.Several[Any], item: kinds.Number, value: Any, path: KeyPath) -> Control:
        form = self
        axes = self.channels.axes if self.channels else []
        is_unbounded = item.high - item.low > 1000
        if axes and is_unbounded and param.default is None:  # a value of the channel, such as a pivot
            item = kinds.Number(low=axes[0].low, high=axes[0].high)
        if axes and isinstance(param, kinds.Pair) and value is None:  # such as the ends of levels
            value = [axes[0].low, axes[0].high]
            form = self._with_default(path, value)
        if not isinstance(value, list):
            control = controls.for_number(item, value)
            if param.least == 1 and len(axes) > 1 and value is not None:
                control["options"] = [set_option("Each", path, [value] * len(axes))]
            return control
        names = getattr(param, "names", None) or _item_names(len(value))
        if len(axes) == len(value) and param.least == 1:
            names = [axis.name for axis in axes]
        sliders = [form.control(item, value[n], [*path, n]) | {"label": name} for n, name in enumerate(names)]
        return group(sliders)

    def _matrix(self, value: Any, path: KeyPath, channels: Channels) -> Control:
        """Return a slider for the weight of each channel in each."""
        form, names = self, [axis.name for axis in channels.axes]
        if value is None:
            value = [[int(row == column) for column in names] for row in names]
            form = self._with_default(path, value)
        return group(
            [
                form.control(_WEIGHT, value[row][column], [*path, row, column])
                | {"label": f"{made} from {used}"}
                for row, made in enumerate(names)
                for column, used in enumerate(names)
            ]
        )

    def _hue_points(self, param: kinds.HuePoints, value: Any, path: KeyPath) -> Control:
        """Return a slider for each hue. Until there are points, the usual hues stand in."""
        form, item = self, kinds.Number(usual=param.usual)
        if value is None:
            value = [[hue, param.neutral] for hue in USUAL_HUES[self.space]]
            form = self._with_default(path, value)
        hues, sliders = [float(self._resolve([], hue)[1]) for hue, _ in value], []
        for n, hue in enumerate(hues):
            label = f"Hue {hue:g}"
            reset = [*form.seed, remove_value([*path, n])] if len(hues) > param.least else []
            place = form.control(kinds.Number(low=0, high=359), value[n][0], [*path, n, 0])
            place |= Control(label=f"{label} position", swatch=hue_color(hue, self.space))
            sliders.append(
                form.control(item, value[n][1], [*path, n, 1]) | Control(label=label, hue=place, reset=reset)
            )
        ends = [*hues, hues[0] + 360]
        gap = max(range(len(hues)), key=lambda n: ends[n + 1] - ends[n])
        hue = round((ends[gap] + ends[gap + 1]) / 2) % 360
        index = sum(each < hue for each in hues)
        return group(
            sliders, [set_option("Add a hue", path, [*value[:index], [hue, param.neutral], *value[index:]])]
        )

    def _list(self, param: kinds.Several[Any], value: Any, path: KeyPath) -> Control:
        if isinstance(value, list):
            values, paths = value, [[*path, n] for n in range(len(value))]
        else:  # one item may stand for a list of one
            values, paths = ([], []) if value is None else ([value], [list(path)])
        can_shrink = len(values) > param.least or path[-1] == "default" or path[-2] == "params"
        items = []
        for number, (each, item_path) in enumerate(zip(values, paths, strict=True), 1):
            item = Control(label=str(number), reset=[]) | self.control(param.item, each, item_path)
            if can_shrink or (param.default is not REQUIRED and len(values) == 1):
                item["reset"] = [remove_value(item_path if can_shrink else path)]
            items.append(item)
        if isinstance(param.item, MaskParam):
            return group(items, [set_option(label, path, [*values, each]) for label, each in new_masks()])
        if isinstance(param.item, Color) and len(values) > 1:
            colors = [param.item.parse(self._resolve([], each)[1]) for each in values]
            return group(items, [set_option("Add", path, _with_middle_color(values, colors))])
        if not (key := controls.place_key(param)):
            add = set_option("Add", path, [*values, new_value(param.item)])
            return group(items, [add] if len(values) + 1 >= param.least else [])
        for item in items:
            item["items"] = [field for field in item.get("items", ()) if field.get("value", True)]
            for field in item["items"]:
                if field["kind"] != "group":  # the item is nothing without its place or colour
                    field["reset"] = []
        seed = [] if isinstance(value, list) and not self.seed else [set_value(path, values)]
        return group(items) | {"pointing": Control(path=[*path, len(values), key], seed=seed)}

    def _masks(self, value: Any, path: KeyPath) -> Control:
        """Return the controls of a mask, and the masks that can be joined to it."""
        options = [
            Option(label=label, edits=[Edit(do="join", path=path, value=each, by="and")])
            for label, each in new_masks()
        ]
        control = group(self._mask_fields(value, path), options)
        if not joining.is_blank(value):
            control["masks"] = options
        if isinstance(path[-1], int):  # its list has a menu that adds to it
            control |= Control(label=_title(value), options=[])
        return control

    def _mask_fields(self, value: Any, path: KeyPath) -> list[Control]:
        if value is None:
            return []
        if isinstance(value, str):
            names = [each for name in READY_MADE for each in (name, f"not {name}")]
            return [_ready_made_menu(value, path, names) | Control(label="Ready-made", path=[*path, "name"])]
        if isinstance(value, list):
            listed = self._list(kinds.Several("", None, of=MaskParam("")), value, path)
            return [*joining.controls_for(value, path), *listed["items"]]
        key, *_ = kind_keys(canonical_keys(value))
        fields = self.fields(Mask.kinds[key], value, path)
        first = fields[key]
        if key == "name" and first["kind"] == "choice":
            first |= _ready_made_menu(first["value"], first["path"], [*READY_MADE])
        elif key == things.OBJECT:
            _join_places(fields)
        elif key in ("all", "any", "not"):  # these keys mostly belong to the masks inside
            for field in fields.values():
                field["isMinor"] = "start" in field
        return [*joining.controls_for(value, path), *fields.values()]


def _title(mask: Any) -> str:
    if isinstance(mask, str):
        return ready_made_label(mask).capitalize()
    return mask_label("all" if isinstance(mask, list) else kind_keys(canonical_keys(mask))[0])


def _item_names(count: int) -> list[str]:
    return ["Low", "High"] if count == 2 else [str(n + 1) for n in range(count)]


def _with_middle_color(written: list[Any], colors: Sequence[Sequence[float]]) -> list[Any]:
    """Return a list of colours with one more, halfway between the two neighbours that differ most in L."""
    index = max(range(1, len(colors)), key=lambda n: abs(colors[n][0] - colors[n - 1][0]))
    middle = [
        round((one + other) / 2, 1) + 0.0 for one, other in zip(*colors[index - 1 : index + 1], strict=True)
    ]
    return [*written[:index], middle, *written[index:]]


def _ready_made_menu(value: str, path: KeyPath, names: Sequence[str]) -> Control:
    options = [set_option(ready_made_label(name), path, name) for name in names]
    return Control(kind="choice", value=ready_made_label(value), options=options)


def _join_places(fields: dict[str, Control]) -> None:
    """Make an object's two lists of places one control. If either is wrong, both stay text."""
    on, off = fields["object"], fields["without"]
    if on["kind"] == off["kind"] == "object":
        on |= Control(label="Places", without=fields.pop("without"))
        return
    for each in (on, off):
        if each["kind"] == "object":
            each |= controls.for_text([*map(list, each["value"])])
