"""A control for each of a recipe's parameters, and the reasons for what it measures."""

import math
import os
from typing import Any

from .client import PluginError, Worker
from .job import Job
from .messages import Control, Place
from .preview import Markers, Preview
from .settings import AUTO, format_places, format_values
from .toolkit import AsyncRequest, GimpUi, GLib, Gtk, button, column, label, render_svg, row, update, watch
from .wire import Message

_DEFAULT_RECIPE = "canyon"
_DEBOUNCE_MS = 500  # after a change, before the whole layer is measured for the reasons
_PLACES_HINT = "click them in the picture. A right click removes one."
_OBJECT_HINT = "Object: click it in the picture, and with Shift what is not part of it."


class RecipePanel:
    """The editor of the settings `recipe` and `parameters`. `_build_KIND` makes each kind of control."""

    def __init__(self, worker: Worker, job: Job, preview: Preview) -> None:
        self._worker, self._job, self._preview = worker, job, preview
        self._values: dict[str, str] = {}  # only those the user has set; the rest follow the recipe's file
        self._parameters_by_recipe: dict[str, str] = {}  # as the user left them
        self._adjustments: dict[str, Any] = {}
        self._markers: list[tuple[Control, Markers]] = []
        self._rows: dict[str, Any] = {}  # each control's widgets, by its first parameter
        self._has_selection = job.has_selection
        self._syncing = False  # true while this panel writes the settings
        self._timer = 0
        self._reasons_request = AsyncRequest(preview.worker, "reasons", self._on_reasons)
        self._description, self._reasons, self._controls = label(), label(), column()
        self._reasons.set_yalign(0)
        self.reasons = None  # a column of their own, for Auto, which has many
        if job.name == AUTO:
            self.reasons = _scrolled(self._reasons, 250)
        self.widget = _scrolled(
            column(self._description, self._controls, None if self.reasons else self._reasons), 320
        )
        if self.reasons:  # all the sliders stay in view
            self.widget.set_property("vscrollbar-policy", Gtk.PolicyType.NEVER)
        for key in {"recipe", "parameters"} & job.settings.keys():
            watch(job.config, f"notify::{key}", self._rebuild, self.widget)
        watch(job.config, "notify", self._on_settings, self.widget)
        # The places that were last used may have been in another photo.
        self._rebuild(is_new_recipe=not job.edits_again, keeps_places=job.edits_again)
        self._on_settings()

    def choose_recipe(self, recipe: str) -> None:
        previous = self._job.settings["recipe"]
        if recipe != previous:
            self._parameters_by_recipe[previous] = format_values(self._values)
            self._store({"recipe": recipe, "parameters": self._parameters_by_recipe.get(recipe, "")})
            self._rebuild(is_new_recipe=True)

    def reload(self) -> None:
        """Follow a change of the source, of the recipe's text, or of the models on the machine."""
        self._has_selection = self._job.has_selection
        self._rebuild()
        self._on_settings()

    def _on_settings(self) -> None:
        """Show the places that count, and ask for the reasons again once the changes pause."""
        self._show_places()
        if self._timer:
            GLib.source_remove(self._timer)
        self._reasons.set_opacity(0.4)
        self._timer = GLib.timeout_add(_DEBOUNCE_MS, self._request_reasons)

    def _request_reasons(self) -> None:
        self._timer = 0
        self._reasons_request.send(look=self._job.recipe_spec())

    def _on_reasons(self, arguments: Message, answer: Message | PluginError, _: bytes) -> None:
        reasons = [] if isinstance(answer, PluginError) else answer["reasons"]
        self._reasons.set_text("\n".join(f"• {reason}" for reason in dict.fromkeys(reasons)))
        self._reasons.set_opacity(1 if arguments["look"] == self._job.recipe_spec() else 0.4)

    def _rebuild(self, is_new_recipe: bool = False, keeps_places: bool = True) -> None:
        if self._syncing:
            return
        spec = self._job.recipe_spec()
        recipe = spec["recipe"] or _DEFAULT_RECIPE
        try:
            stored = {
                "parameters": spec["parameters"],
                "text": spec.get("text"),
                "keeps_places": keeps_places,
            }
            answer, _ = self._worker.ask("describe", recipe=recipe, **stored)
        except PluginError:  # the preview says why
            answer = {"description": "", "controls": [], "values": {}, "subject": False}
        self._values = answer["values"]
        self._markers, self._rows = [], {}
        settings = {"recipe": recipe, "parameters": format_values(self._values)}
        if is_new_recipe:
            settings["selection"] = "subject" if answer["subject"] else "limit"
        self._store({key: value for key, value in settings.items() if key in self._job.settings})
        self._description.set_text(f"{os.path.basename(recipe)}: {answer['description']}".rstrip(": "))
        self._controls.foreach(Gtk.Widget.destroy)
        for control in answer["controls"]:
            if widget := getattr(self, f"_build_{control['kind']}")(control):
                widget.set_tooltip_text(control["help"])
                # Auto has too many sliders for their help, and an object's row says what to do.
                shows_help = control["help"] and self._job.name != AUTO and "isObject" not in control
                help_text = label(control["help"], is_dim=True) if shows_help else None
                self._rows[control["names"][0]] = box = column(widget, help_text, spacing=2)
                self._controls.pack_start(box, False, False, 0)
                if "isObject" in control:
                    self._controls.reorder_child(box, 0)
        self._controls.show_all()
        self._show_places()

    def _show_places(self) -> None:
        """Show the markers, and switch off those for a subject that is named in a better way."""
        has_subject = self._has_selection and self._job.has_subject
        has_object = any(
            each.get("isObject") and each.get("isSubject") and each["value"] for each, _ in self._markers
        )
        active = []
        for control, markers in self._markers:
            is_replaced = has_subject or (has_object and control["kind"] == "place")
            is_active = not (control.get("isSubject") and is_replaced)
            for name in self._rows.keys() & control["names"]:
                self._rows[name].set_properties(sensitive=is_active, opacity=1 if is_active else 0.4)
            if is_active:
                active.append((control, markers))
        # The first takes a plain click: an object, unless that needs a download and there is another.
        active.sort(key=lambda pair: {True: 0, None: 1, False: 2}[pair[0].get("hasModel")])
        self._preview.show_markers([markers for _, markers in active])

    def _store(self, settings: dict[str, str]) -> None:
        self._syncing = True
        update(self._job.config, settings)
        self._syncing = False

    def _set(self, control: Control, *values: str) -> None:
        self._values.update(zip(control["names"], values, strict=True))
        self._store({"parameters": format_values(self._values)})

    def _build_slider(self, control: Control) -> Any:
        value, low, high, unit = control["value"], control["min"], control["max"], control["unit"]
        digits = max(0, 2 - math.floor(math.log10(high - low)))
        while digits < 6 and abs(round(value, digits) - value) > 1e-9:
            digits += 1
        step = 10 ** math.floor(math.log10((high - low) / 20))
        adjustment = Gtk.Adjustment.new(value, low, high, step, 10 * step, 0)
        self._adjustments[control["names"][0]] = adjustment

        def on_change(_: Any) -> None:
            self._set(control, f"{min(max(round(adjustment.get_value(), digits), low), high):.10g}{unit}")

        adjustment.connect("value-changed", on_change)
        unit_name = control.get("of", unit)
        text = f"{control['label']} ({unit_name})" if unit_name else control["label"]
        return GimpUi.SpinScale.new(adjustment, text, digits)

    def _build_flag(self, control: Control) -> Any:
        box = Gtk.CheckButton(label=control["label"], active=control["value"])
        box.connect("toggled", lambda _: self._set(control, str(box.get_active()).lower()))
        return box

    def _build_choice(self, control: Control) -> Any:
        menu = Gtk.ComboBoxText()
        for option in control["options"]:
            menu.append(option, option)
        menu.set_active_id(control["value"])
        menu.connect("changed", lambda _: self._set(control, menu.get_active_id()))
        return row(Gtk.Label(label=control["label"]), menu, grow=menu)

    def _new_entry(self, control: Control) -> Any:
        entry = Gtk.Entry(text=control["value"], width_chars=10)
        entry.connect("changed", lambda _: self._set(control, entry.get_text()))
        return entry

    def _build_text(self, control: Control) -> Any:
        entry = self._new_entry(control)
        return row(Gtk.Label(label=control["label"]), entry, grow=entry)

    def _build_color(self, control: Control) -> Any:
        entry, patch = self._new_entry(control), Gtk.Image()

        def typed_color() -> str | None:
            return self._worker.ask("color", value=entry.get_text())[0]["swatch"]

        def show(color: str | None) -> None:
            shape = f'<rect width="28" height="20" fill="{color or "none"}" stroke="#888"/>'
            patch.set_from_pixbuf(render_svg(28, 20, shape))

        def choose() -> None:
            chooser = Gtk.ColorChooserDialog(title="Choose a Colour", transient_for=entry.get_toplevel())
            chooser.set_properties(use_alpha=False, show_editor=True)
            color = chooser.get_rgba()
            color.parse(typed_color() or "grey")
            chooser.set_rgba(color)
            if chooser.run() == Gtk.ResponseType.OK:
                color = chooser.get_rgba()
                levels = bytes(round(255 * value) for value in (color.red, color.green, color.blue))
                entry.set_text(f"#{levels.hex()}")
            chooser.destroy()

        def on_pick(place: Place) -> None:
            entry.set_text(", ".join(f"{value:g}" for value in self._preview.original_lab(place)))

        entry.connect("changed", lambda _: show(typed_color()))
        show(control["swatch"])
        swatch = button(None, choose, "Choose a colour", patch)
        prompt = f"Click the colour for {control['label']}."
        pick = button("Pick", lambda: self._preview.set_picker(prompt, on_pick), "Take it from the picture")
        caption = Gtk.Label(label=control["label"], width_chars=5, xalign=0)
        return row(caption, swatch, entry, pick, grow=entry)

    def _build_place(self, control: Control) -> None:
        """Add a marker to drag, which follows the two sliders too."""
        adjustments = [self._adjustments.get(name) for name in control["names"]]
        places = [control["value"]]

        def on_drag() -> None:
            self._set(control, *map(str, places[0]))
            for adjustment, value in zip(adjustments, list(places[0]), strict=True):
                if adjustment:
                    adjustment.set_value(value)

        def on_slide(adjustment: Any, axis: int) -> None:
            places[0][axis] = adjustment.get_value()
            self._show_places()

        self._markers.append((control, Markers(places, False, on_drag)))
        for axis, adjustment in enumerate(adjustments):
            if adjustment:
                adjustment.connect("value-changed", on_slide, axis)

    def _build_places(self, control: Control) -> Any:
        def on_change() -> None:
            self._set(control, format_places(control["value"], control["key"]))

        def clear() -> None:
            for other, markers in self._markers:
                if other is control or (control.get("isObject") and other.get("isExcluded")):
                    markers.places.clear()
                    markers.on_change()

        self._markers.append((control, Markers(control["value"], True, on_change, "isExcluded" in control)))
        if "isExcluded" in control:  # the object's row tells of these
            return None
        hint = label(_OBJECT_HINT if "isObject" in control else f"{control['label']}: {_PLACES_HINT}")
        hint.set_width_chars(20)
        clear_button = button("Clear", clear)
        clear_button.set_valign(Gtk.Align.CENTER)
        return row(hint, clear_button, grow=hint)


def _scrolled(child: Any, width: int) -> Any:
    window = Gtk.ScrolledWindow(hscrollbar_policy=Gtk.PolicyType.NEVER, overlay_scrolling=False)
    window.set_properties(width_request=width, child=child)
    return window
