"""The L, a and b curves, a page each; undoing; and saving and opening them as a recipe."""

import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .blend_if import BlendIf
from .client import Failure, Worker
from .curve_graph import CurveGraph
from .filtering import Job
from .preview import Place, Preview
from .toolkit import Gdk, Gtk, Latest, button, choose_file, column, note, row, store, tell, watch
from .wire import Message

_HINT = "Click the picture to find a value; with Ctrl, to add its point."


class CurvesPanel:
    def __init__(
        self, adviser: Worker, painter: Worker, job: Job, preview: Preview, last_used: Message
    ) -> None:
        self._adviser, self._painter, self._job, self._preview = adviser, painter, job, preview
        self._history, self._now = [job.settings], 0
        self._book = Gtk.Notebook()
        self._pages = [
            _Page(adviser, job.config, *each, self._rested) for each in painter.ask("histograms")[0].items()
        ]
        for page in self._pages:
            self._book.append_page(page.widget, page.tab)
            self._book.child_set_property(page.widget, "tab-expand", True)
        self._undo, self._redo = (
            button("Undo", lambda: self._travel(-1), "Ctrl+Z"),
            button("Redo", lambda: self._travel(1), "Ctrl+Y"),
        )
        last = button("Las_t Used", lambda: self._take(last_used), "The curves that were applied last")
        last.set_sensitive(any(last_used.values()))
        files = (
            button("O_pen...", self._open, "Open a recipe of curves"),
            button("Sa_ve as Recipe...", self._save),
        )
        self.buttons = row(self._undo, self._redo, last, space := Gtk.Box(), *files, grow=space)
        self._status = note(_HINT, is_dim=True)
        self.widget = column(self._book, self._status)
        preview.on_click = self._clicked
        watch(job.config, "notify", self._changed, self.widget)
        self._changed()

    def start_afresh(self) -> None:
        for page, histograms in zip(self._pages, self._painter.ask("histograms")[0].values(), strict=True):
            page.graph.histograms = histograms
            page.graph.draw()

    def typed(self, _: Any, event: Any) -> bool:
        key = Gdk.keyval_name(event.keyval)
        if is_ours := bool(event.state & Gdk.ModifierType.CONTROL_MASK) and key in ("z", "Z", "y"):
            self._travel(-1 if key == "z" else 1)
        return is_ours

    def _clicked(self, place: Place, adds_point: bool) -> None:
        for page, value in zip(self._pages, self._preview.lab_at(place), strict=True):
            page.mark(value)
        if adds_point:
            self._pages[self._book.get_current_page()].add_marked()

    def _changed(self) -> None:
        self._status.set_text(_HINT)
        is_moved = self._job.settings != self._history[self._now]
        self._undo.set_sensitive(self._now > 0 or is_moved)
        self._redo.set_sensitive(self._now + 1 < len(self._history) and not is_moved)

    def _rested(self) -> None:
        """What has changed since the last rest is one step to undo."""
        if self._job.settings != self._history[self._now]:
            self._history[self._now + 1 :] = [self._job.settings]
            self._now += 1

    def _travel(self, steps: int) -> None:
        self._rested()
        self._now = min(max(self._now + steps, 0), len(self._history) - 1)
        store(self._job.config, self._history[self._now])

    def _take(self, settings: Message) -> None:
        self._rested()
        store(self._job.config, settings)
        self._rested()

    def _folder(self) -> str | None:
        with suppress(Failure, OSError):  # any other folder will do
            os.makedirs(folder := self._adviser.ask("recipes")[0]["folder"], exist_ok=True)
            return folder
        return None

    def _open(self) -> None:
        if path := choose_file("Open Curves", self.widget, self._folder()):
            try:
                self._take(self._adviser.ask("read_curves", path=path)[0])
            except Failure as failure:
                tell("The recipe was not opened", str(failure), Gtk.MessageType.ERROR, self.widget)

    def _save(self) -> None:
        if path := choose_file("Save as Recipe", self.widget, self._folder(), "my-curves.toml"):
            try:
                saved = self._adviser.ask("save", look=self._job.look(), path=path)[0]["path"]
                self._status.set_text(f"Saved as {os.path.basename(saved)}.")
            except Failure as failure:
                tell("The recipe was not saved", str(failure), Gtk.MessageType.ERROR, self.widget)


class _Page:
    """Shows and edits one channel's setting, such as `curve-a`, and its part of `blend-if`."""

    def __init__(
        self, worker: Worker, config: Any, channel: str, histograms: Message, on_rest: Callable[[], None]
    ) -> None:
        self._worker, self._config, self._channel, self._on_rest = worker, config, channel, on_rest
        self._key = f"curve-{channel.lower()}"
        self._syncing = False
        self.graph = graph = CurveGraph(histograms, self._edited, on_rest)
        self._blend_if = BlendIf(histograms["whole"], self._range_edited, on_rest)
        self._latest = Latest(worker, "curve", self._line_arrived)
        self.tab = Gtk.Label(label=channel)

        self._fields = [Gtk.SpinButton.new_with_range(graph.low, graph.high, 1) for _ in range(2)]
        numbers = row()
        for field, text in zip(self._fields, ("_In:", "Out:"), strict=True):
            field.set_digits(1)
            field.connect("value-changed", self._number_typed)
            numbers.add(row(Gtk.Label(label=text, use_underline=True, mnemonic_widget=field), field))
        straighten = Gtk.Button.new_from_icon_name("gimp-reset", Gtk.IconSize.BUTTON)
        straighten.set_tooltip_text("Straighten this curve")
        straighten.connect("clicked", lambda _: graph.set_points(graph.straight))
        straighten.connect("clicked", lambda _: on_rest())
        numbers.pack_end(straighten, False, False, 0)
        self._add = button("A_dd Point", self.add_marked, "At the value that was clicked in the picture")
        self._add.set_sensitive(False)
        options = (
            row(self._flag("Zoom", "is_zoomed"), self._flag("Lin_k ends", "is_linked"))
            if histograms["zoomed"]
            else row()
        )
        options.pack_end(self._add, False, False, 0)
        self.widget = column(graph.widget, self._blend_if.widget, numbers, options)
        self.widget.set_properties(border_width=6, spacing=4)
        for key in (self._key, "blend-if"):
            watch(config, f"notify::{key}", self._setting_changed, self.widget)
        self._setting_changed()

    def mark(self, value: float) -> None:
        self.graph.mark = value
        self.graph.draw()
        self._add.set_sensitive(True)

    def add_marked(self) -> None:
        if self.graph.mark is not None:
            self.graph.add_point(self.graph.mark)
            self.graph.widget.grab_focus()
            self._on_rest()

    def _flag(self, label: str, name: str) -> Any:
        box = Gtk.CheckButton(label=label, use_underline=True, active=True)
        box.connect("toggled", lambda _: setattr(self.graph, name, box.get_active()))
        box.connect("toggled", lambda _: self.graph.draw())
        return box

    def _ranges(self) -> dict[str, str]:
        return dict(re.findall(r"\b([Lab])\s*=\s*(\[[^]]*\])", self._config.get_property("blend-if") or ""))

    def _setting_changed(self) -> None:
        if self._syncing:
            return
        points, corners, text = (
            self.graph.straight,
            self._blend_if.open,
            self._config.get_property(self._key) or "",
        )
        with suppress(Failure, ValueError, KeyError):
            points = self._worker.ask("curve", channel=self._channel, text=text)[0]["points"]
            corners = sorted((json.loads(self._ranges()[self._channel]) * 2)[:4])
        self._blend_if.show(corners)
        self._syncing = True  # or the setting would be written back in other words
        self.graph.set_points(points, min(self.graph.chosen, len(points) - 1))
        self._syncing = False

    def _edited(self) -> None:
        points, was_syncing, self._syncing = self.graph.points, self._syncing, True
        text = "" if points == self.graph.straight else json.dumps(points)
        for field, value in zip(self._fields, points[self.graph.chosen], strict=True):
            field.set_value(value)
        if not was_syncing:
            store(self._config, {self._key: text})
        self._syncing = was_syncing
        self._show_tab()
        self._latest.ask(channel=self._channel, text=text)

    def _range_edited(self) -> None:
        corners, ranges = self._blend_if.corners, self._ranges()
        ranges[self._channel] = "" if corners == self._blend_if.open else json.dumps(corners)
        self._syncing = True
        store(
            self._config, {"blend-if": "; ".join(f"{name}={text}" for name, text in ranges.items() if text)}
        )
        self._syncing = False
        self._show_tab()

    def _show_tab(self) -> None:
        is_changed = self.graph.points != self.graph.straight or self._blend_if.corners != self._blend_if.open
        self.tab.set_markup(f"<b>{self._channel} •</b>" if is_changed else self._channel)

    def _number_typed(self, _: Any) -> None:
        if not self._syncing:
            self.graph.move_chosen(*(field.get_value() for field in self._fields))
            self._on_rest()

    def _line_arrived(self, asked: Message, answer: Message, _: bytes) -> None:
        if "line" in answer:
            self.graph.show_line(answer["line"])
