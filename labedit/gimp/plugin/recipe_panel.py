"""A control for each of a recipe's parameters, and the reasons for what it measures."""

import json
import math
import os
from typing import Any

from .client import Failure, Worker
from .filtering import AUTO, Job
from .preview import Markers, Preview
from .toolkit import GimpUi, GLib, Gtk, Latest, button, column, drawn, note, row, store, watch
from .wire import Message

_FIRST_RECIPE = "canyon"
_REST_MS = 500  # after a change, before the whole layer is measured for the reasons


class RecipePanel:
    """Shows and edits the settings `recipe` and `parameters`."""

    def __init__(self, adviser: Worker, painter: Worker, job: Job, preview: Preview) -> None:
        self._adviser, self._job, self._config, self._preview = adviser, job, job.config, preview
        self._values: dict[str, str] = {}  # only those the user has set; the rest follow the recipe's file
        self._left: dict[str, str] = {}  # the parameters of each recipe, as the user left them
        self._adjustments: dict[str, Any] = {}
        self._markers: list[Markers] = []
        self._syncing, self._timer = False, 0
        self._latest = Latest(painter, "reasons", self._reasons_arrived)
        self._description, self._reasons, self._controls = note(), note(), column()
        inside = column(
            self._description,
            *((self._reasons, self._controls) if job.name == AUTO else (self._controls, self._reasons)),
        )
        self.widget = Gtk.ScrolledWindow(
            hscrollbar_policy=Gtk.PolicyType.NEVER, width_request=320, overlay_scrolling=False, child=inside
        )
        if job.name == AUTO:
            self._reasons.set_properties(height_request=170, yalign=0)
        for key in {"recipe", "parameters"} & job.settings.keys():
            watch(self._config, f"notify::{key}", self._settings_changed, self.widget)
        watch(self._config, "notify", self.start_afresh, self.widget)
        self._settings_changed(starts=not job.again)
        self.start_afresh()

    def choose(self, recipe: str) -> None:
        if recipe != (old := self._config.get_property("recipe")):
            self._left[old], self._syncing = self._parameters(), True
            store(self._config, {"recipe": recipe, "parameters": self._left.get(recipe, "")})
            self._syncing = False
            self._settings_changed(starts=True)

    def start_afresh(self) -> None:
        def ask() -> None:
            self._timer = 0
            self._latest.ask(look=self._job.look())

        if self._timer:
            GLib.source_remove(self._timer)
        self._reasons.set_opacity(0.4)
        self._timer = GLib.timeout_add(_REST_MS, ask)

    def _reasons_arrived(self, asked: Message, answer: Message, _: bytes) -> None:
        self._reasons.set_text("\n".join(f"• {each}" for each in dict.fromkeys(answer.get("reasons", ()))))
        self._reasons.set_opacity(1 if asked["look"] == self._job.look() else 0.4)

    def _settings_changed(self, starts: bool = False) -> None:
        if self._syncing:
            return
        self._syncing = True
        try:
            self._show(self._job.look()["recipe"] or _FIRST_RECIPE, starts)
        finally:
            self._syncing = False

    def _show(self, recipe: str, starts: bool) -> None:
        try:
            answer, _ = self._adviser.ask(
                "describe", recipe=recipe, parameters=self._job.look()["parameters"]
            )
        except Failure:  # the preview says why
            answer = {"description": "", "controls": [], "values": {}, "subject": False}
        self._values, self._markers = answer["values"], []
        settings = {"recipe": recipe, "parameters": self._parameters()}
        settings |= {"selection": "subject" if answer["subject"] else "limit"} if starts else {}
        store(self._config, {key: value for key, value in settings.items() if key in self._job.settings})
        self._description.set_text(f"{os.path.basename(recipe)}: {answer['description']}".rstrip(": "))
        self._controls.foreach(Gtk.Widget.destroy)
        for control in answer["controls"]:
            if widget := getattr(self, f"_{control['kind']}")(control):
                widget.set_tooltip_text(control["help"])
                is_explained = control["help"] and self._job.name != AUTO  # whose room goes to its reasons
                group = column(widget, is_explained and note(control["help"], is_dim=True))
                group.set_spacing(2)
                self._controls.pack_start(group, False, False, 0)
        self._controls.show_all()
        self._preview.show_markers(self._markers)

    def _parameters(self) -> str:
        return "; ".join(f"{name}={value}" for name, value in self._values.items())

    def _set(self, control: Message, *values: str) -> None:
        self._values.update(zip(control["names"], values, strict=True))
        self._syncing = True
        self._config.set_property("parameters", self._parameters())
        self._syncing = False

    def _slider(self, control: Message) -> Any:
        low, high, unit = control["min"], control["max"], control["unit"]
        digits = max(0, 2 - math.floor(math.log10(high - low)))
        while digits < 6 and abs(round(control["value"], digits) - control["value"]) > 1e-9:
            digits += 1
        step = 10 ** math.floor(math.log10((high - low) / 20))
        adjustment = self._adjustments[control["names"][0]] = Gtk.Adjustment.new(
            control["value"], low, high, step, 10 * step, 0
        )

        def moved(_: Any) -> None:
            self._set(control, f"{min(max(round(adjustment.get_value(), digits), low), high):.10g}{unit}")

        adjustment.connect("value-changed", moved)
        meaning = control.get("of", unit)
        return GimpUi.SpinScale.new(adjustment, control["label"] + f" ({meaning})" * bool(meaning), digits)

    def _flag(self, control: Message) -> Any:
        box = Gtk.CheckButton(label=control["label"], active=control["value"])
        box.connect("toggled", lambda _: self._set(control, str(box.get_active()).lower()))
        return box

    def _choice(self, control: Message) -> Any:
        menu = Gtk.ComboBoxText()
        for option in control["options"]:
            menu.append(option, option)
        menu.set_active_id(control["value"])
        menu.connect("changed", lambda _: self._set(control, menu.get_active_id()))
        return row(Gtk.Label(label=control["label"]), menu, grow=menu)

    def _entry(self, control: Message) -> Any:
        entry = Gtk.Entry(text=control["value"], width_chars=10)
        entry.connect("changed", lambda _: self._set(control, entry.get_text()))
        return entry

    def _text(self, control: Message) -> Any:
        return row(Gtk.Label(label=control["label"]), entry := self._entry(control), grow=entry)

    def _color(self, control: Message) -> Any:
        entry, patch = self._entry(control), Gtk.Image()

        def show(color: str | None) -> None:
            patch.set_from_pixbuf(
                drawn(28, 20, f'<rect width="28" height="20" fill="{color or "none"}" stroke="#888"/>')
            )

        def choose() -> None:
            chooser = Gtk.ColorChooserDialog(
                title="Choose a Colour", transient_for=entry.get_toplevel(), use_alpha=False, show_editor=True
            )
            (color := chooser.get_rgba()).parse(
                self._adviser.ask("color", value=entry.get_text())[0]["swatch"] or "grey"
            )
            chooser.set_rgba(color)
            if chooser.run() == Gtk.ResponseType.OK:
                color = chooser.get_rgba()
                entry.set_text(
                    "#" + bytes(round(255 * each) for each in (color.red, color.green, color.blue)).hex()
                )
            chooser.destroy()

        def take(place: list[float]) -> None:
            entry.set_text(", ".join(f"{each:g}" for each in self._preview.lab_at(place)))

        entry.connect(
            "changed", lambda _: show(self._adviser.ask("color", value=entry.get_text())[0]["swatch"])
        )
        show(control["swatch"])
        swatch = Gtk.Button(image=patch, tooltip_text="Choose a colour")
        swatch.connect("clicked", lambda _: choose())
        pick = button(
            "Pick",
            lambda: self._preview.point(f"Click the colour for {control['label']}.", take),
            "Take it from the picture",
        )
        return row(
            Gtk.Label(label=control["label"], width_chars=5, xalign=0), swatch, entry, pick, grow=entry
        )

    def _place(self, control: Message) -> None:
        """A marker to drag, which follows the two sliders too."""
        adjustments = [self._adjustments.get(name) for name in control["names"]]

        def moved() -> None:
            self._set(control, *map(str, markers.places[0]))
            for adjustment, value in zip(adjustments, list(markers.places[0]), strict=True):
                if adjustment:
                    adjustment.set_value(value)

        def slid(adjustment: Any, axis: int) -> None:
            markers.places[0][axis] = adjustment.get_value()
            self._preview.show_markers(self._markers)

        self._markers.append(markers := Markers([control["value"]], False, moved))
        for axis, adjustment in enumerate(adjustments):
            if adjustment:
                adjustment.connect("value-changed", slid, axis)

    def _places(self, control: Message) -> Any:
        def changed() -> None:
            self._set(
                control,
                f"[{', '.join('{ ' + control['key'] + f' = {json.dumps(each)} }}' for each in markers.places)}]",
            )

        def clear() -> None:
            markers.places.clear()
            self._preview.show_markers(self._markers)
            changed()

        self._markers.append(markers := Markers(control["value"], True, changed))
        hint = note(f"{control['label']}: click them in the picture. A right click removes one.")
        return row(hint, button("Clear", clear), grow=hint)
