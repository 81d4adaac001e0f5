"""The Curves dialog's controls: a page for each of L, a and b; undo; and saving and opening a recipe."""

import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .blend_if import BlendIf
from .client import PluginError, Worker
from .curve_graph import CurveGraph
from .job import Job
from .messages import Histograms, Place
from .preview import Preview
from .toolkit import AsyncRequest, Gdk, Gtk, alert, button, choose_file, column, label, row, update, watch
from .wire import Message

_HINT = (
    "Click the picture to find a value; with Ctrl, to add its point. "
    "Split the Blend If sliders for a soft edge."
)


class CurvesPanel:
    def __init__(self, worker: Worker, job: Job, preview: Preview, last_used: dict[str, str]) -> None:
        self._worker, self._job, self._preview = worker, job, preview
        self._history = [job.settings]
        self._index = 0  # of the present settings in the history
        self._notebook = Gtk.Notebook()
        channels = preview.worker.ask("histograms")[0].items()
        self._pages = [_Page(worker, job.config, name, each, self._commit) for name, each in channels]
        for page in self._pages:
            self._notebook.append_page(page.widget, page.tab)
            self._notebook.child_set_property(page.widget, "tab-expand", True)
        self._undo = button("Undo", lambda: self._step_history(-1), "Ctrl+Z")
        self._redo = button("Redo", lambda: self._step_history(1), "Ctrl+Y")
        last = button("Las_t Used", lambda: self._load(last_used), "The curves that were applied last")
        last.set_sensitive(any(last_used.values()))
        open_button = button("O_pen...", self._open, "Open a recipe of curves")
        save_button = button("Sa_ve as Recipe...", self._save)
        spacer = Gtk.Box()
        self.buttons = row(self._undo, self._redo, last, spacer, open_button, save_button, grow=spacer)
        self._status = label(_HINT, is_dim=True)
        self.widget = column(self._notebook, self._status)
        preview.on_click = self._on_picture_click
        watch(job.config, "notify", self._on_settings, self.widget)
        self._on_settings()

    def reload(self) -> None:
        for page, each in zip(self._pages, self._preview.worker.ask("histograms")[0].values(), strict=True):
            page.graph.histograms = each
            page.graph.draw()

    def on_key(self, _: Any, event: Any) -> bool:
        key = Gdk.keyval_name(event.keyval)
        is_handled = bool(event.state & Gdk.ModifierType.CONTROL_MASK) and key in ("z", "Z", "y")
        if is_handled:
            self._step_history(-1 if key == "z" else 1)
        return is_handled

    def _on_picture_click(self, place: Place, adds_point: bool) -> None:
        for page, value in zip(self._pages, self._preview.original_lab(place), strict=True):
            page.mark(value)
        if adds_point:
            self._pages[self._notebook.get_current_page()].add_at_mark()

    def _on_settings(self) -> None:
        self._status.set_text(_HINT)
        is_dirty = self._job.settings != self._history[self._index]
        self._undo.set_sensitive(self._index > 0 or is_dirty)
        self._redo.set_sensitive(self._index + 1 < len(self._history) and not is_dirty)

    def _commit(self) -> None:
        """Make one undo step of whatever has changed since the last."""
        if self._job.settings != self._history[self._index]:
            self._index += 1
            self._history[self._index :] = [self._job.settings]

    def _step_history(self, steps: int) -> None:
        self._commit()
        self._index = min(max(self._index + steps, 0), len(self._history) - 1)
        update(self._job.config, self._history[self._index])

    def _load(self, settings: dict[str, str]) -> None:
        self._commit()
        update(self._job.config, settings)
        self._commit()

    def _recipe_folder(self) -> str | None:
        with suppress(PluginError, OSError):  # any other folder will do
            folder = self._worker.ask("recipes")[0]["folder"]
            os.makedirs(folder, exist_ok=True)
            return folder
        return None

    def _open(self) -> None:
        if path := choose_file("Open Curves", self.widget, self._recipe_folder()):
            try:
                self._load(self._worker.ask("read_curves", path=path)[0])
            except PluginError as failure:
                alert("The recipe was not opened", str(failure), Gtk.MessageType.ERROR, self.widget)

    def _save(self) -> None:
        if path := choose_file("Save as Recipe", self.widget, self._recipe_folder(), "my-curves.toml"):
            try:
                saved = self._worker.ask("save", look=self._job.recipe_spec(), path=path)[0]["path"]
                self._status.set_text(f"Saved as {os.path.basename(saved)}.")
            except PluginError as failure:
                alert("The recipe was not saved", str(failure), Gtk.MessageType.ERROR, self.widget)


class _Page:
    """The editor of one channel's setting, such as `curve-a`, and of its part of `blend-if`."""

    def __init__(
        self, worker: Worker, config: Any, channel: str, histograms: Histograms, commit: Callable[[], None]
    ) -> None:
        self._worker, self._config, self._channel, self._commit = worker, config, channel, commit
        self._key = f"curve-{channel.lower()}"
        self._syncing = False  # true while settings and widgets are copied one to the other
        self.graph = graph = CurveGraph(histograms, self._on_curve_edit, commit)
        self._blend_if = BlendIf(histograms["whole"], self._on_range_edit, commit)
        self._line_request = AsyncRequest(worker, "curve", self._on_line)
        self.tab = Gtk.Label(label=channel)

        self._fields = [Gtk.SpinButton.new_with_range(graph.low, graph.high, 1) for _ in range(2)]
        numbers = row()
        for field, text in zip(self._fields, ("_In:", "Out:"), strict=True):
            field.set_digits(1)
            field.connect("value-changed", self._on_number)
            numbers.add(row(Gtk.Label(label=text, use_underline=True, mnemonic_widget=field), field))
        icon = Gtk.Image.new_from_icon_name("gimp-reset", Gtk.IconSize.BUTTON)
        numbers.pack_end(button(None, self._straighten, "Straighten this curve", icon), False, False, 0)
        self._add = button("A_dd Point", self.add_at_mark, "At the value that was clicked in the picture")
        self._add.set_sensitive(False)
        options = row()
        if histograms["zoomed"]:
            options = row(self._check_box("Zoom", "is_zoomed"), self._check_box("Lin_k ends", "is_linked"))
        options.pack_end(self._add, False, False, 0)
        self.widget = column(graph.widget, self._blend_if.widget, numbers, options, spacing=4)
        self.widget.set_border_width(6)
        for key in (self._key, "blend-if"):
            watch(config, f"notify::{key}", self._on_settings, self.widget)
        self._on_settings()

    def mark(self, value: float) -> None:
        self.graph.mark = value
        self.graph.draw()
        self._add.set_sensitive(True)

    def add_at_mark(self) -> None:
        if self.graph.mark is not None:
            self.graph.add_point(self.graph.mark)
            self.graph.widget.grab_focus()
            self._commit()

    def _straighten(self) -> None:
        self.graph.set_points(self.graph.identity)
        self._commit()

    def _check_box(self, text: str, attribute: str) -> Any:
        box = Gtk.CheckButton(label=text, use_underline=True, active=True)
        box.connect("toggled", lambda _: setattr(self.graph, attribute, box.get_active()))
        box.connect("toggled", lambda _: self.graph.draw())
        return box

    def _read_ranges(self) -> dict[str, str]:
        return dict(re.findall(r"\b([Lab])\s*=\s*(\[[^]]*\])", self._config.get_property("blend-if") or ""))

    def _on_settings(self) -> None:
        if self._syncing:
            return
        points, handles = self.graph.identity, self._blend_if.full_range
        text = self._config.get_property(self._key) or ""
        with suppress(PluginError, ValueError, KeyError):
            points = self._worker.ask("curve", channel=self._channel, text=text)[0]["points"]
            handles = sorted((json.loads(self._read_ranges()[self._channel]) * 2)[:4])  # two are hard edges
        self._blend_if.set_handles(handles)
        self._syncing = True  # or the setting would be written back in other words
        self.graph.set_points(points, min(self.graph.selected, len(points) - 1))
        self._syncing = False

    def _on_curve_edit(self) -> None:
        was_syncing = self._syncing
        self._syncing = True
        text = "" if self.graph.points == self.graph.identity else json.dumps(self.graph.points)
        for field, value in zip(self._fields, self.graph.points[self.graph.selected], strict=True):
            field.set_value(value)
        if not was_syncing:
            update(self._config, {self._key: text})
        self._syncing = was_syncing
        self._update_tab()
        self._line_request.send(channel=self._channel, text=text)

    def _on_range_edit(self) -> None:
        handles, ranges = self._blend_if.handles, self._read_ranges()
        ranges[self._channel] = "" if handles == self._blend_if.full_range else json.dumps(handles)
        setting = "; ".join(f"{name}={text}" for name, text in ranges.items() if text)
        self._syncing = True
        update(self._config, {"blend-if": setting})
        self._syncing = False
        self._update_tab()

    def _update_tab(self) -> None:
        graph, blend_if = self.graph, self._blend_if
        is_changed = graph.points != graph.identity or blend_if.handles != blend_if.full_range
        self.tab.set_markup(f"<b>{self._channel} •</b>" if is_changed else self._channel)

    def _on_number(self, _: Any) -> None:
        if not self._syncing:
            self.graph.move_selected(*(field.get_value() for field in self._fields))
            self._commit()

    def _on_line(self, _arguments: Message, answer: Message | PluginError, _data: bytes) -> None:
        if not isinstance(answer, PluginError):
            self.graph.line = answer["line"]
            self.graph.draw()
