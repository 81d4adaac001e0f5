"""GTK and GIMP's widgets, which only dialogs load, and the few helpers that the dialogs share."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import gi

gi.require_versions({"Gdk": "3.0", "GdkPixbuf": "2.0", "GimpUi": "3.0", "Gtk": "3.0"})

from gi.repository import Gdk, GdkPixbuf, GimpUi, GLib, Gtk  # noqa: E402

from .client import PluginError, Worker  # noqa: E402
from .messages import Request  # noqa: E402
from .wire import Message  # noqa: E402

__all__ = ["GLib", "Gdk", "GdkPixbuf", "GimpUi", "Gtk"]


class AsyncRequest:
    """A request that is made on a thread. Of those made while it is busy, only the last is sent.

    `on_answer` is called in the main loop with the arguments, the answer or a `PluginError`, and the pixels.
    """

    def __init__(self, worker: Worker, request: Request, on_answer: Callable[..., None]) -> None:
        self._worker, self._request, self._on_answer = worker, request, on_answer
        self._pending: Message | None = None
        self.is_busy = self.is_closed = False

    def send(self, **arguments: Any) -> None:
        self._pending = arguments if self.is_busy else None
        if not self.is_busy:
            self.is_busy = True
            threading.Thread(target=self._fetch, args=(arguments,), daemon=True).start()

    def _fetch(self, arguments: Message) -> None:
        try:
            answer, data = self._worker.ask(self._request, **arguments)
        except PluginError as failure:
            answer, data = failure, b""
        except ValueError:  # the dialog has closed, and the pipes with it
            return
        # Ahead of redrawing, which a drag would otherwise keep in front of the answer.
        GLib.idle_add(self._finish, arguments, answer, data, priority=GLib.PRIORITY_DEFAULT)

    def _finish(self, arguments: Message, answer: Any, data: bytes) -> None:
        self.is_busy = False
        if self.is_closed or self._worker.is_closed:
            return
        if self._pending is not None:
            self.send(**self._pending)
        self._on_answer(arguments, answer, data)


@contextmanager
def procedure_dialog(procedure: Any, config: Any, title: str) -> Iterator[Any]:
    GimpUi.init("labedit")  # which does nothing a second time
    dialog = GimpUi.ProcedureDialog.new(procedure, config, title)
    try:
        yield dialog
    finally:
        dialog.destroy()


def run_dialog(dialog: Any, content: Any) -> bool:
    """Show the content, and return whether the user chose OK."""
    content.set_spacing(12)
    dialog.get_content_area().pack_start(content, True, True, 0)
    content.show_all()
    return dialog.run()


def watch(config: Any, signal: str, handler: Callable[[], Any], widget: Any) -> None:
    """Call `handler` on a signal of the settings, until `widget` is destroyed."""
    handler_id = config.connect(signal, lambda *_: handler())
    widget.connect("destroy", lambda _: config.disconnect(handler_id))


def button(text: str | None, action: Callable[[], Any], tooltip: str | None = None, icon: Any = None) -> Any:
    widget = Gtk.Button(label=text, use_underline=True, tooltip_text=tooltip, image=icon)
    widget.connect("clicked", lambda _: action())
    return widget


def render_svg(width: int, height: int, shapes: str) -> Any:
    """Return a pixbuf of SVG shapes. Every GIMP can show SVG, but not every one has Python's Cairo bindings."""
    loader = GdkPixbuf.PixbufLoader.new_with_type("svg")
    attributes = f'xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
    loader.write(f'<svg {attributes} font-family="sans-serif">{shapes}</svg>'.encode())
    loader.close()
    return loader.get_pixbuf()


def svg_gradient(colors: list[str]) -> str:
    """Return a gradient that shapes can be filled with, as url(#axis)."""
    last = len(colors) - 1
    stops = "".join(f'<stop offset="{n / last}" stop-color="{color}"/>' for n, color in enumerate(colors))
    return f'<linearGradient id="axis">{stops}</linearGradient>'


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def choose_file(title: str, parent: Any, folder: str | None = None, name: str | None = None) -> str | None:
    """Ask for a file to open; or, given a name to suggest, for one to save."""
    action = Gtk.FileChooserAction.SAVE if name else Gtk.FileChooserAction.OPEN
    chooser = Gtk.FileChooserNative.new(title, parent.get_toplevel(), action, None, None)
    chooser.set_do_overwrite_confirmation(True)
    if folder:
        chooser.set_current_folder(folder)
    if name:
        chooser.set_current_name(name)
    path = chooser.get_filename() if chooser.run() == Gtk.ResponseType.ACCEPT else None
    chooser.destroy()
    return path


def alert(title: str, text: str, kind: Any, parent: Any = None) -> None:
    dialog = Gtk.MessageDialog(title=title, message_type=kind, buttons=Gtk.ButtonsType.CLOSE, text=title)
    dialog.set_properties(transient_for=parent and parent.get_toplevel(), secondary_text=text)
    dialog.run()
    dialog.destroy()


def update(config: Any, settings: Message) -> None:
    """Set only what differs. GObject restarts a notification whose handler sets the same property, for ever."""
    changes = {key: value for key, value in settings.items() if config.get_property(key) != value}
    config.set_properties(**changes)


def _box(orientation: Any, *children: Any, grow: Any = None, spacing: int = 8) -> Any:
    """Return a box of the children that are not None. The child `grow` takes any spare space."""
    box = Gtk.Box(orientation=orientation, spacing=spacing)
    for child in filter(None, children):
        box.pack_start(child, child is grow, True, 0)
    return box


row = partial(_box, Gtk.Orientation.HORIZONTAL)
column = partial(_box, Gtk.Orientation.VERTICAL)


def label(text: str = "", is_dim: bool = False) -> Any:
    """Return a label that wraps to the width it is given, rather than widening the dialog."""
    widget = Gtk.Label(label=text, xalign=0, wrap=True, wrap_mode=2, width_chars=30, max_width_chars=30)
    if is_dim:
        widget.get_style_context().add_class("dim-label")
    return widget
