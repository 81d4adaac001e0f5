"""The live preview: the whole layer or a part at 100%, with the look or without, to be pointed at."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from gi.repository import Gimp

from .client import Worker
from .toolkit import Gdk, GimpUi, Gtk, Latest, column, drawn, note, row
from .wire import Message

Place = list[float]  # from 0 to 1, across and down the layer

_SMALLEST = (600, 420)
_VIEWS = {"color": "Colour", "L": "L alone", "a": "a alone", "b": "b alone"}
_REACH = 10  # pixels from a marker's middle
_LEAST_DRAG = 4
_RING = f'<circle cx="{_REACH}" cy="{_REACH}" r="7" fill="none" stroke="{{}}" stroke-width="{{}}"/>'


class Markers(NamedTuple):
    places: list[Place]
    is_list: bool  # so that a click adds one, rather than moving the only one
    on_change: Callable[[], None]


class Preview:
    def __init__(
        self, worker: Worker, look: Callable[[], Message], on_verdict: Callable[[bool], None], has_mask: bool
    ) -> None:
        """`on_verdict` hears whether the look can be applied."""
        self._worker, self._look, self._on_verdict = worker, look, on_verdict
        self._latest, self._sampling = (
            Latest(worker, "preview", self._show),
            Latest(worker, "sample", self._sampled),
        )
        self._asked: Message = {}
        self._shown: tuple[Message, bytes] | None = None
        self._room: list[int] | None = None
        self._centre = [0.5, 0.5]  # of the view at 100%
        self._under: Place | None = None  # the pointer, when it was last over the picture
        self._markers: list[Markers] = []
        self._pick: Callable[[Place], None] | None = None
        self._start: tuple[float, float, Place] | None = (
            None  # the pointer when it was pressed, and the centre then
        )
        self._held: tuple[Markers, int] | None = None
        self.on_click: Callable[[Place, bool], None] = lambda place, with_control: None

        self._area = GimpUi.PreviewArea(halign=Gtk.Align.CENTER, valign=Gtk.Align.CENTER)
        self._area.set_color_config(Gimp.get_color_configuration())
        self._area.connect_after("size-allocate", lambda *_: self._paint())
        self._rings, self._problem = Gtk.Fixed(), note()
        self._alert = Gtk.InfoBar(message_type=Gtk.MessageType.ERROR, valign=Gtk.Align.END, no_show_all=True)
        self._alert.get_content_area().pack_start(self._problem, True, True, 0)
        self._problem.show()
        # An overlay takes no size from the picture, so the dialog can shrink again.
        frame = Gtk.Overlay(width_request=_SMALLEST[0], height_request=_SMALLEST[1], child=Gtk.Box())
        for each in (self._area, self._rings, self._alert):
            frame.add_overlay(each)
        self._surface = Gtk.EventBox(child=frame, above_child=True)
        self._surface.add_events(Gdk.EventMask.POINTER_MOTION_MASK)
        self._surface.connect("size-allocate", self._resized)
        self._surface.connect("button-press-event", self._pressed)
        self._surface.connect("motion-notify-event", self._moved)
        self._surface.connect("button-release-event", self._released)

        self._original = Gtk.CheckButton.new_with_mnemonic("Show ori_ginal")
        self._zoomed = Gtk.CheckButton.new_with_mnemonic("_Zoom to 100%")
        self._zoomed.set_tooltip_text("Or double-click the picture. Drag it to look around.")
        self._view, self._spinner = Gtk.ComboBoxText(), Gtk.Spinner()
        for name, label in (_VIEWS | {"mask": "Blend If's mask"} if has_mask else _VIEWS).items():
            self._view.append(name, label)
        self._view.set_active(0)
        for each, signal in ((self._original, "toggled"), (self._zoomed, "toggled"), (self._view, "changed")):
            each.connect(signal, lambda _: self.refresh())
        caption = Gtk.Label(label="Vie_w:", use_underline=True, mnemonic_widget=self._view)
        self._readout = Gtk.Label(label=" ", xalign=0, ellipsize=3)
        tools = row(self._original, self._zoomed, caption, self._view, self._spinner)
        self.widget = column(self._surface, self._readout, tools, grow=self._surface)

    def refresh(self) -> None:
        wanted = {
            "look": self._look(),
            "room": self._room,
            "centre": self._centre if self._zoomed.get_active() else None,
            "original": self._original.get_active(),
            "view": self._view.get_active_id(),
        }
        if self._room and wanted != self._asked:
            self._asked = wanted
            self._spinner.start()
            self._latest.ask(**wanted)

    def start_afresh(self) -> None:
        self._asked = {}
        self.refresh()

    def point(self, prompt: str | None, on_place: Callable[[Place], None] | None) -> None:
        """Give the next click to `on_place`."""
        self._pick = on_place
        self._readout.set_text(prompt or " ")
        cursor = Gdk.Cursor.new_from_name(self._surface.get_display(), "crosshair") if on_place else None
        self._surface.get_window().set_cursor(cursor)

    def lab_at(self, place: Place) -> list[float]:
        """Before the look."""
        return self._worker.ask("sample", look=self._look(), place=place)[0]["before"]["lab"]

    def show_markers(self, markers: list[Markers]) -> None:
        self._markers = markers
        self._rings.foreach(Gtk.Widget.destroy)
        for place in (place for each in markers for place in each.places if self._shown):
            x, y = self._pixel_of(place)
            ring = drawn(2 * _REACH, 2 * _REACH, _RING.format("#000", 4) + _RING.format("#fff", 2))
            if self._room and 0 <= x < self._room[0] and 0 <= y < self._room[1]:
                self._rings.put(Gtk.Image(pixbuf=ring, visible=True), round(x) - _REACH, round(y) - _REACH)

    def _show(self, asked: Message, answer: Message, pixels: bytes) -> None:
        failed = "error" in answer
        self._spinner.set_property("active", self._latest.is_busy)
        self._problem.set_text(answer.get("error", ""))
        self._alert.set_visible(failed)
        self._area.set_opacity(0.3 if failed else 1)
        self._on_verdict(not failed)
        if not failed:
            self._shown = answer, pixels
            self._area.set_size_request(answer["width"], answer["height"])
            self._paint()
            self.show_markers(self._markers)
            if self._under:
                self._sampling.ask(look=asked["look"], place=self._under)

    def _paint(self) -> None:
        if self._shown:
            answer, pixels = self._shown
            width, height = answer["width"], answer["height"]
            self._area.draw(0, 0, width, height, Gimp.ImageType.RGBA_IMAGE, pixels, 4 * width)

    def _sampled(self, asked: Message, answer: Message, _: bytes) -> None:
        if "error" not in answer and not self._pick:
            before, after = (
                "L {}   a {}   b {}".format(*map(round, answer[each]["lab"])) for each in ("before", "after")
            )
            self._readout.set_text(f"Before:  {before}          After:  {after}")

    def _resized(self, _: Any, room: Any) -> None:
        self._room = [room.width, room.height]
        self.refresh()

    def _axes(self) -> list[tuple[int, int]]:
        """Across and down: where the layer's edge is, in the pixels of the preview's room; and its size."""
        assert self._shown and self._room
        shown = self._shown[0]
        sides = zip(self._room, ("width", "height"), ("left", "top"), shown["whole"], strict=True)
        return [((room - shown[side]) // 2 - shown[start], whole) for room, side, start, whole in sides]

    def _pixel_of(self, place: Place) -> list[float]:
        return [edge + share * size for share, (edge, size) in zip(place, self._axes(), strict=True)]

    def _place_of(self, *pixel: float) -> Place:
        return [
            round(min(max((each - edge) / size, 0), 1), 4)
            for each, (edge, size) in zip(pixel, self._axes(), strict=True)
        ]

    def _pressed(self, _: Any, event: Any) -> None:
        if not (self._shown and self._room):
            return
        self._start = event.x, event.y, self._place_of(self._room[0] / 2, self._room[1] / 2)
        everyone = ((each, n) for each in self._markers for n in range(len(each.places)))
        self._held = next(
            (
                (each, n)
                for each, n in everyone
                if math.dist(self._pixel_of(each.places[n]), (event.x, event.y)) <= _REACH
            ),
            None,
        )
        if event.type == Gdk.EventType.DOUBLE_BUTTON_PRESS:
            self._start, self._held, self._centre = None, None, self._place_of(event.x, event.y)
            self._zoomed.set_active(not self._zoomed.get_active())

    def _moved(self, _: Any, event: Any) -> None:
        if not self._shown:
            return
        place = self._under = self._place_of(event.x, event.y)
        if self._held and not self._pick:
            self._held[0].places[self._held[1]] = place
            self._changed(self._held[0])
        elif self._start and self._zoomed.get_active():
            (x, y, centre), (width, height) = self._start, self._shown[0]["whole"]
            self._centre = [centre[0] + (x - event.x) / width, centre[1] + (y - event.y) / height]
            self.refresh()
        else:
            self._sampling.ask(look=self._look(), place=place)

    def _released(self, _: Any, event: Any) -> None:
        start, held, self._start, self._held = self._start, self._held, None, None
        if not start or math.dist(start[:2], (event.x, event.y)) > _LEAST_DRAG:
            return
        place = self._place_of(event.x, event.y)
        if pick := self._pick:
            self.point(None, None)
            pick(place)
        elif event.button == Gdk.BUTTON_SECONDARY:
            if held and held[0].is_list:
                del held[0].places[held[1]]
                self._changed(held[0])
        elif self._markers and not held:
            markers = self._markers[0]
            markers.places[:] = [*markers.places, place] if markers.is_list else [place]
            self._changed(markers)
        else:
            self.on_click(place, bool(event.state & Gdk.ModifierType.CONTROL_MASK))

    def _changed(self, markers: Markers) -> None:
        self.show_markers(self._markers)
        markers.on_change()
