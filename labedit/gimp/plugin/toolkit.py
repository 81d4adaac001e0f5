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

__all__ = ["GLib", "Gdk", "GdkPixbuf", "GimpUi", "Gtk"]


class Latest:
    """Asks a worker without freezing the dialog. Of the requests made while it is busy, only the last is sent."""

    def __init__(
        self, worker: Worker, request: str, on_answer: Callable[[Message, Message, bytes], None]
    ) -> None:
        self._worker, self._request, self._on_answer = worker, request, on_answer
        self._waiting: Message | None = None
        self.is_busy = False

    def ask(self, **arguments: Any) -> None:
        self._waiting = arguments
        if not self.is_busy:
            self._start()

    def _start(self) -> None:
        arguments, self._waiting, self.is_busy = self._waiting, None, True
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
        self.is_busy = False
        if self._worker.is_closed:
            return
        if self._waiting is not None:
            self._start()
        self._on_answer(arguments, answer, data)


def watch(config: Any, signal: str, handler: Callable[[], Any], widget: Any) -> None:
    """Hear of changes to the settings, for as long as a widget lasts."""
    number = config.connect(signal, lambda *_: handler())
    widget.connect("destroy", lambda _: config.disconnect(number))


def button(label: str, action: Callable[[], Any], meaning: str | None = None) -> Any:
    made = Gtk.Button(label=label, use_underline=True, tooltip_text=meaning)
    made.connect("clicked", lambda _: action())
    return made


def drawn(width: int, height: int, shapes: str) -> Any:
    """A picture from SVG, which every GIMP can show, because not every GIMP has Python's Cairo bindings."""
    loader = GdkPixbuf.PixbufLoader.new_with_type("svg")
    attributes = (
        f'xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif"'
    )
    loader.write(f"<svg {attributes}>{shapes}</svg>".encode())
    loader.close()
    return loader.get_pixbuf()


def gradient(colors: list[str]) -> str:
    """To fill a shape with, as url(#axis)."""
    stops = "".join(
        f'<stop offset="{n / (len(colors) - 1)}" stop-color="{color}"/>' for n, color in enumerate(colors)
    )
    return f'<linearGradient id="axis">{stops}</linearGradient>'


def choose_file(title: str, over: Any, folder: str | None = None, name: str | None = None) -> str | None:
    """One to open; or, given a name to suggest, one to save."""
    action = Gtk.FileChooserAction.SAVE if name else Gtk.FileChooserAction.OPEN
    chooser = Gtk.FileChooserNative.new(title, over.get_toplevel(), action, None, None)
    chooser.set_do_overwrite_confirmation(True)
    if folder:
        chooser.set_current_folder(folder)
    if name:
        chooser.set_current_name(name)
    path = chooser.get_filename() if chooser.run() == Gtk.ResponseType.ACCEPT else None
    chooser.destroy()
    return path


def tell(title: str, text: str, kind: Any, over: Any = None) -> None:
    alert = Gtk.MessageDialog(
        transient_for=over and over.get_toplevel(),
        title=title,
        message_type=kind,
        buttons=Gtk.ButtonsType.CLOSE,
        text=title,
        secondary_text=text,
    )
    alert.run()
    alert.destroy()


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
    for child in filter(None, children):
        box.pack_start(child, child is grow, True, 0)
    return box


def note(text: str = "", is_dim: bool = False) -> Any:
    """Plain text that wraps to the room it is given, rather than widening the dialog."""
    label = Gtk.Label(label=text, xalign=0, wrap=True, wrap_mode=2, width_chars=30, max_width_chars=30)
    if is_dim:
        label.get_style_context().add_class("dim-label")
    return label
