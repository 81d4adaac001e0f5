"""GTK and GIMP's widgets, which only dialogs load, and the few helpers that the dialogs share."""

import threading
from collections.abc import Callable
from typing import Any

import gi

for _library in ("Gdk", "GimpUi", "Gtk"):
    gi.require_version(_library, "3.0")
gi.require_version("GdkPixbuf", "2.0")

from gi.repository import Gdk, GdkPixbuf, GimpUi, GLib, Gtk  # noqa: E402

from .client import Failure, Worker  # noqa: E402
from .wire import Message  # noqa: E402

__all__ = ["Gdk", "GdkPixbuf", "GimpUi", "Gtk", "Latest", "column", "note", "row", "store"]


class Latest:
    """Asks a worker without freezing the dialog. Of the requests made while it is busy, only the last is sent."""

    def __init__(
        self, worker: Worker, request: str, on_answer: Callable[[Message, Message, bytes], None]
    ) -> None:
        self._worker, self._request, self._on_answer = worker, request, on_answer
        self._waiting: Message | None = None
        self._busy = False

    def ask(self, **arguments: Any) -> None:
        self._waiting = arguments
        if not self._busy:
            self._start()

    def _start(self) -> None:
        arguments, self._waiting, self._busy = self._waiting, None, True
        threading.Thread(target=self._fetch, args=(arguments,), daemon=True).start()

    def _fetch(self, arguments: Message) -> None:
        try:
            answer, data = self._worker.ask(self._request, **arguments)
        except Failure as failure:
            answer, data = {"error": str(failure)}, b""
        except ValueError:  # the dialog has closed, and the pipes with it
            return
        # Ahead of redrawing, which a drag would otherwise keep in front of the answer.
        GLib.idle_add(self._deliver, arguments, answer, data, priority=GLib.PRIORITY_DEFAULT)

    def _deliver(self, arguments: Message, answer: Message, data: bytes) -> None:
        self._busy = False
        if self._waiting is not None:
            self._start()
        self._on_answer(arguments, answer, data)


def store(config: Any, settings: dict[str, str]) -> None:
    """Set only what differs. GObject restarts a notification whose handler sets the same property, for ever."""
    config.set_properties(
        **{key: value for key, value in settings.items() if config.get_property(key) != value}
    )


def row(*children: Any, grow: Any = None) -> Any:
    return _box(Gtk.Orientation.HORIZONTAL, children, grow)


def column(*children: Any, grow: Any = None) -> Any:
    return _box(Gtk.Orientation.VERTICAL, children, grow)


def _box(orientation: Any, children: tuple[Any, ...], grow: Any) -> Any:
    box = Gtk.Box(orientation=orientation, spacing=8)
    for child in children:
        box.pack_start(child, child is grow, True, 0)
    return box


def note(text: str = "") -> Any:
    """Plain text that wraps to the room it is given, rather than widening the dialog."""
    return Gtk.Label(label=text, xalign=0, wrap=True, wrap_mode=2, width_chars=30, max_width_chars=30)
