"""The bar that offers to download missing models, with progress and Cancel."""

import threading
from collections.abc import Callable
from contextlib import suppress

from .client import PluginError, Worker
from .toolkit import GLib, Gtk, button, label, row
from .wire import Message


class ModelOffer:
    def __init__(self, on_downloaded: Callable[[], None]) -> None:
        self._on_downloaded = on_downloaded
        self._models: list[Message] = []
        self._is_needed = False
        self._failure = ""
        self._worker: Worker | None = None  # of its own, so that Cancel can stop it
        self._text, self._bar = label(), Gtk.ProgressBar(valign=Gtk.Align.CENTER)
        self._button = button("", self._on_click)
        self._button.set_valign(Gtk.Align.CENTER)
        self.widget = row(self._text, self._bar, self._button, grow=self._text)
        self.widget.show_all()
        self.widget.set_no_show_all(True)
        self.widget.connect("destroy", lambda _: self._stop())
        self._refresh()

    def show(self, models: list[Message], is_needed: bool) -> None:
        """Offer some models, or none. A download that is under way goes on."""
        if not self._worker:
            self._failure = self._failure if models == self._models else ""
            self._models, self._is_needed = models, is_needed
            self._refresh()

    def move_beside_buttons(self) -> None:
        """Go to the dialog's last row, if its buttons are there, so that nothing moves when an offer shows."""
        buttons = self.widget.get_toplevel().get_widget_for_response(Gtk.ResponseType.CANCEL).get_parent()
        if isinstance(buttons, Gtk.ButtonBox):  # and not a header bar
            self.widget.get_parent().remove(self.widget)
            self.widget.set_properties(margin_start=12, margin_end=36)
            buttons.get_parent().pack_start(self.widget, True, True, 0)

    def _refresh(self) -> None:
        names = " and ".join(each["name"] for each in self._models)
        licences = ", ".join(dict.fromkeys(each["licence"] for each in self._models))
        size = f"{sum(each['bytes'] for each in self._models) / 1e6:.0f} MB"
        verb = "This needs" if self._is_needed else "This works better with"
        offer = f"{verb} the model{'s' if len(self._models) > 1 else ''} {names}: {size} from Hugging Face, {licences}."
        self._text.set_text(f"Downloading {names} ({size})" if self._worker else self._failure or offer)
        self._button.set_label("Cancel _Download" if self._worker else "_Download")
        self._bar.set_visible(bool(self._worker))
        self.widget.set_visible(bool(self._models))

    def _on_click(self) -> None:
        self._failure = ""
        if self._worker:
            self._stop()
        else:
            self._worker = Worker()
            self._bar.set_fraction(0)
            threading.Thread(target=self._download, args=(self._worker, self._models), daemon=True).start()
        self._refresh()

    def _download(self, worker: Worker, models: list[Message]) -> None:
        def on_progress(share: float | None) -> None:
            GLib.idle_add(self._show_progress, worker, share)

        with suppress(ValueError):  # it was cancelled, and the pipes are closed
            try:
                for model in models:
                    worker.ask("download", name=model["name"], on_progress=on_progress)
            except PluginError as failure:
                GLib.idle_add(self._finish, worker, str(failure))
            else:
                GLib.idle_add(self._finish, worker, "")

    def _show_progress(self, worker: Worker, share: float | None) -> None:
        if worker is self._worker:
            if share is None:
                self._bar.pulse()
            else:
                self._bar.set_fraction(share)

    def _finish(self, worker: Worker, failure: str) -> None:
        if worker is self._worker:
            self._stop()
            self._failure, self._models = failure, self._models if failure else []
            self._refresh()
            if not failure:
                self._on_downloaded()

    def _stop(self) -> None:
        worker, self._worker = self._worker, None
        if worker:
            worker.close()
