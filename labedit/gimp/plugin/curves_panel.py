"""The L, a and b curves, a page each, and saving them as a recipe."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .client import Failure, Worker
from .curve_graph import CurveGraph
from .toolkit import Gtk, Latest, column, note, row, store
from .wire import Message

_HINT = "Click to add a point; right-click to remove it."


class CurvesPanel:
    def __init__(self, worker: Worker, config: Any, histograms: Message, look: Callable[[], Message]) -> None:
        self._worker, self._look = worker, look
        pages = Gtk.Notebook()
        for channel, axis in histograms.items():
            page = _Page(worker, config, channel, axis).widget
            pages.append_page(page, Gtk.Label(label=channel))
            pages.child_set_property(page, "tab-expand", True)
        save = Gtk.Button.new_with_mnemonic("Sa_ve as Recipe...")
        save.connect("clicked", self._save)
        self._status = note(_HINT)
        self.widget = column(pages, self._status, save)

    def _save(self, _: Any) -> None:
        chooser = Gtk.FileChooserNative.new(
            "Save as Recipe", self.widget.get_toplevel(), Gtk.FileChooserAction.SAVE, None, None
        )
        chooser.set_do_overwrite_confirmation(True)
        with suppress(Failure, OSError):  # any other folder will do
            folder = self._worker.ask("recipes")[0]["folder"]
            os.makedirs(folder, exist_ok=True)
            chooser.set_current_folder(folder)
        chooser.set_current_name("my-curves.toml")
        path = chooser.get_filename() if chooser.run() == Gtk.ResponseType.ACCEPT else None
        chooser.destroy()
        if path:
            try:
                saved = self._worker.ask("save", look=self._look(), path=path)[0]["path"]
                self._status.set_text(f"Saved as {os.path.basename(saved)}.")
            except Failure as failure:
                self._complain(str(failure))

    def _complain(self, text: str) -> None:
        alert = Gtk.MessageDialog(
            transient_for=self.widget.get_toplevel(),
            message_type=Gtk.MessageType.ERROR,
            buttons=Gtk.ButtonsType.CLOSE,
            text="The recipe was not saved",
            secondary_text=text,
        )
        alert.run()
        alert.destroy()


class _Page:
    """Shows and edits one channel's setting, such as `curve-a`."""

    def __init__(self, worker: Worker, config: Any, channel: str, axis: Message) -> None:
        self._worker, self._config, self._channel = worker, config, channel
        self._key = f"curve-{channel.lower()}"
        self._syncing = False
        self._graph = graph = CurveGraph(axis, self._edited)
        self._latest = Latest(worker, "curve", self._line_arrived)

        self._fields = [Gtk.SpinButton.new_with_range(graph.low, graph.high, 1) for _ in range(2)]
        numbers = row()
        for field, text in zip(self._fields, ("_In:", "O_ut:"), strict=True):
            field.set_digits(1)
            field.connect("value-changed", self._number_typed)
            numbers.add(row(Gtk.Label(label=text, use_underline=True, mnemonic_widget=field), field))
        straighten = Gtk.Button.new_from_icon_name("gimp-reset", Gtk.IconSize.BUTTON)
        straighten.set_tooltip_text("Straighten this curve")
        straighten.connect("clicked", lambda _: graph.set_points(graph.straight))
        numbers.pack_end(straighten, False, False, 0)
        self.widget = column(graph.widget, numbers)
        self.widget.set_border_width(6)

        handler = config.connect(f"notify::{self._key}", self._setting_changed)
        self.widget.connect("destroy", lambda _: config.disconnect(handler))
        self._setting_changed()

    def _setting_changed(self, *_: Any) -> None:
        if self._syncing:
            return
        try:
            text = self._config.get_property(self._key) or ""
            points = self._worker.ask("curve", channel=self._channel, text=text)[0]["points"]
        except Failure:
            points = self._graph.straight
        self._graph.set_points(points)

    def _edited(self) -> None:
        points = self._graph.points
        text = "" if points == self._graph.straight else json.dumps(points)
        self._syncing = True
        for field, value in zip(self._fields, points[self._graph.chosen], strict=True):
            field.set_value(value)
        store(self._config, {self._key: text})
        self._syncing = False
        self._latest.ask(channel=self._channel, text=text)

    def _number_typed(self, _: Any) -> None:
        if not self._syncing:
            self._graph.move_chosen(*(field.get_value() for field in self._fields))

    def _line_arrived(self, asked: Message, answer: Message, _: bytes) -> None:
        if "line" in answer:
            self._graph.show_line(answer["line"])
