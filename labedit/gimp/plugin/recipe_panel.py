"""Choosing a recipe, and a control for each of its parameters."""

import math
import os
from typing import Any

from .client import Failure, Worker
from .toolkit import GimpUi, Gtk, column, note, row, store
from .wire import Message

_FIRST_RECIPE = "canyon"


class RecipePanel:
    """Shows and edits the settings `recipe` and `parameters`."""

    def __init__(self, worker: Worker, config: Any) -> None:
        self._worker, self._config = worker, config
        self._values: dict[str, str] = {}  # only those the user has set; the rest follow the recipe's file
        self._syncing = False

        self._names = worker.ask("recipes")[0]["names"]
        self._chooser = Gtk.ComboBoxText()
        self._chooser.get_cells()[0].set_property("ellipsize", 3)
        for name in self._names:
            self._chooser.append(name, name)
        self._chooser.connect("changed", lambda chooser: self._choose(chooser.get_active_id()))
        label = Gtk.Label(label="Recip_e:", use_underline=True, mnemonic_widget=self._chooser)
        browse = Gtk.Button.new_with_mnemonic("_File...")
        browse.set_tooltip_text("Open a recipe, or another editor's preset")
        browse.connect("clicked", self._browse)
        self._description, self._controls = note(), column()
        scroller = Gtk.ScrolledWindow(hscrollbar_policy=Gtk.PolicyType.NEVER, width_request=320)
        scroller.add(self._controls)
        self.widget = column(
            row(label, self._chooser, browse, grow=self._chooser), self._description, scroller, grow=scroller
        )
        handlers = [
            config.connect(f"notify::{key}", self._settings_changed) for key in ("recipe", "parameters")
        ]
        self.widget.connect("destroy", lambda _: [config.disconnect(each) for each in handlers])
        self._settings_changed()

    def _choose(self, recipe: str) -> None:
        if not self._syncing:
            store(self._config, {"recipe": recipe, "parameters": ""})

    def _browse(self, _: Any) -> None:
        chooser = Gtk.FileChooserNative.new(
            "Open a Recipe", self.widget.get_toplevel(), Gtk.FileChooserAction.OPEN, None, None
        )
        if chooser.run() == Gtk.ResponseType.ACCEPT:
            self._choose(chooser.get_filename())
        chooser.destroy()

    def _settings_changed(self, *_: Any) -> None:
        if self._syncing:
            return
        self._syncing = True
        try:
            self._show(self._config.get_property("recipe") or _FIRST_RECIPE)
        finally:
            self._syncing = False

    def _show(self, recipe: str) -> None:
        if recipe not in self._names:
            self._names.append(recipe)
            self._chooser.append(recipe, os.path.basename(recipe))
        self._chooser.set_active_id(recipe)
        try:
            parameters = self._config.get_property("parameters") or ""
            answer, _ = self._worker.ask("describe", recipe=recipe, parameters=parameters)
        except Failure:  # the preview says why
            answer = {"description": "", "controls": [], "values": {}}
        self._values = answer["values"]
        store(self._config, {"recipe": recipe, "parameters": self._parameters()})
        self._description.set_text(answer["description"])
        self._controls.foreach(Gtk.Widget.destroy)
        for control in answer["controls"]:
            widget = {"slider": self._slider, "flag": self._flag, "text": self._entry}[control["kind"]](
                control
            )
            explanation = note(control["help"])
            explanation.get_style_context().add_class("dim-label")
            group = column(widget, explanation) if control["help"] else column(widget)
            group.set_spacing(2)
            self._controls.pack_start(group, False, False, 0)
        self._controls.show_all()

    def _parameters(self) -> str:
        return "; ".join(f"{name}={value}" for name, value in self._values.items())

    def _set(self, name: str, value: str) -> None:
        self._values[name] = value
        self._syncing = True
        self._config.set_property("parameters", self._parameters())
        self._syncing = False

    def _slider(self, control: Message) -> Any:
        low, high, unit = control["min"], control["max"], control["unit"]
        digits = max(0, 2 - math.floor(math.log10(high - low)))
        while digits < 6 and abs(round(control["value"], digits) - control["value"]) > 1e-9:
            digits += 1
        step = 10 ** math.floor(math.log10((high - low) / 20))
        adjustment = Gtk.Adjustment.new(control["value"], low, high, step, 10 * step, 0)

        def moved(_: Any) -> None:
            value = min(max(round(adjustment.get_value(), digits), low), high)
            self._set(control["name"], f"{value:.10g}{unit}")

        adjustment.connect("value-changed", moved)
        label = _label(control) + (f" ({unit})" if unit else "")
        return GimpUi.SpinScale.new(adjustment, label, digits)

    def _flag(self, control: Message) -> Any:
        button = Gtk.CheckButton(label=_label(control), active=control["value"])
        button.connect("toggled", lambda _: self._set(control["name"], str(button.get_active()).lower()))
        return button

    def _entry(self, control: Message) -> Any:
        entry = Gtk.Entry(text=control["value"], width_chars=10)
        entry.connect("changed", lambda _: self._set(control["name"], entry.get_text()))
        return row(Gtk.Label(label=_label(control)), entry, grow=entry)


def _label(control: Message) -> str:
    return control["name"].replace("-", " ").capitalize()
