"""The live preview: the whole layer or a part at 100%, with the look or without."""

from collections.abc import Callable
from typing import Any

from gi.repository import Gimp

from .client import Worker
from .toolkit import Gdk, GimpUi, Gtk, Latest, column, note, row
from .wire import Message

_SMALLEST = (600, 420)


class Preview:
    def __init__(
        self, worker: Worker, look: Callable[[], Message], on_verdict: Callable[[bool], None]
    ) -> None:
        """`on_verdict` hears whether the look can be applied."""
        self._look, self._on_verdict = look, on_verdict
        self._latest = Latest(worker, "preview", self._show)
        self._asked: Message = {}
        self._shown: tuple[Message, bytes] | None = None
        self._room: list[int] | None = None
        self._centre = [0.5, 0.5]  # of the view at 100%, as shares of the layer
        self._grip: tuple[float, float, list[float]] | None = None

        self._area = GimpUi.PreviewArea(halign=Gtk.Align.CENTER, valign=Gtk.Align.CENTER)
        self._area.set_color_config(Gimp.get_color_configuration())
        self._area.connect_after("size-allocate", lambda *_: self._paint())
        # An overlay takes no size from the picture, so the dialog can shrink again.
        frame = Gtk.Overlay(width_request=_SMALLEST[0], height_request=_SMALLEST[1])
        frame.add(Gtk.Box())
        frame.add_overlay(self._area)
        surface = Gtk.EventBox(child=frame, above_child=True)
        surface.add_events(Gdk.EventMask.BUTTON1_MOTION_MASK)
        surface.connect("size-allocate", self._resized)
        surface.connect("button-press-event", self._pressed)
        surface.connect("motion-notify-event", self._dragged)

        self._original = Gtk.CheckButton.new_with_mnemonic("Show ori_ginal")
        self._zoomed = Gtk.CheckButton.new_with_mnemonic("_Zoom to 100%")
        self._zoomed.set_tooltip_text("Or double-click the picture. Drag it to look around.")
        for button in (self._original, self._zoomed):
            button.connect("toggled", lambda _: self.refresh())
        self._problem = note()
        self._alert = Gtk.InfoBar(message_type=Gtk.MessageType.ERROR, valign=Gtk.Align.END, no_show_all=True)
        self._alert.get_content_area().pack_start(self._problem, True, True, 0)
        self._problem.show()
        frame.add_overlay(self._alert)
        self.widget = column(surface, row(self._original, self._zoomed), grow=surface)

    def refresh(self) -> None:
        wanted = {
            "look": self._look(),
            "room": self._room,
            "centre": self._centre if self._zoomed.get_active() else None,
            "original": self._original.get_active(),
        }
        if self._room and wanted != self._asked:
            self._asked = wanted
            self._latest.ask(**wanted)

    def _show(self, asked: Message, answer: Message, pixels: bytes) -> None:
        failed = "error" in answer
        self._problem.set_text(answer.get("error", ""))
        self._alert.set_visible(failed)
        self._area.set_opacity(0.3 if failed else 1)
        self._on_verdict(not failed)
        if not failed:
            self._shown = answer, pixels
            self._area.set_size_request(answer["width"], answer["height"])
            self._paint()

    def _paint(self) -> None:
        if self._shown:
            answer, pixels = self._shown
            width, height = answer["width"], answer["height"]
            self._area.draw(0, 0, width, height, Gimp.ImageType.RGBA_IMAGE, pixels, 4 * width)

    def _resized(self, _: Any, room: Any) -> None:
        self._room = [room.width, room.height]
        self.refresh()

    def _pressed(self, _: Any, event: Any) -> None:
        if not (self._shown and self._room):
            return
        answer = self._shown[0]
        self._grip = event.x, event.y, answer["centre"]
        if event.type == Gdk.EventType.DOUBLE_BUTTON_PRESS:
            self._grip = None
            self._centre = self._moved(
                answer["centre"], event.x - self._room[0] / 2, event.y - self._room[1] / 2
            )
            self._zoomed.set_active(not self._zoomed.get_active())

    def _dragged(self, _: Any, event: Any) -> None:
        if self._grip and self._zoomed.get_active():
            x, y, centre = self._grip
            self._centre = self._moved(centre, x - event.x, y - event.y)
            self.refresh()

    def _moved(self, centre: list[float], right: float, down: float) -> list[float]:
        assert self._shown
        width, height = self._shown[0]["whole"]
        return [centre[0] + right / width, centre[1] + down / height]
