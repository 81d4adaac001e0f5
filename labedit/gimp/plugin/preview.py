"""The live preview: the whole layer or a part at 100%, edited or not, with markers to drag."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from gi.repository import Gimp

from .client import PluginError, Worker
from .messages import Place, Request, Viewport
from .model_offer import ModelOffer
from .toolkit import AsyncRequest, Gdk, GimpUi, GLib, Gtk, clamp, column, label, render_svg, row
from .wire import Message

VIEWS = {"color": "Colour", "L": "L alone", "a": "a alone", "b": "b alone"}
_RADIUS = 10  # of a marker, in pixels
_BUSY_DELAY_MS = 300  # before a preview is said to be under way
_MIN_DRAG = 4  # a shorter one is a click
_RING = f'<circle cx="{_RADIUS}" cy="{_RADIUS}" r="7" fill="none" stroke="{{}}" stroke-width="{{}}"/>'
_CROSS = '<path d="M4 4l12 12M16 4l-12 12" stroke-linecap="round" stroke="{}" stroke-width="{}"/>'


class Markers(NamedTuple):
    places: list[Place]
    is_list: bool  # so that a click adds one, rather than moving the only one
    on_change: Callable[[], None]
    is_excluded: bool = False  # so that it takes the clicks with Shift or Ctrl


class Preview:
    def __init__(
        self,
        worker: Worker,
        get_spec: Callable[[], Message],
        on_valid: Callable[[bool], Any],
        views: dict[str, str],
        request: Request = "preview",
    ) -> None:
        """`on_valid` is told whether what `get_spec` gives can be applied. `views` has their labels by name."""
        self.worker, self._get_spec, self._on_valid = worker, get_spec, on_valid
        self._request = AsyncRequest(worker, request, self._on_preview)
        self._shows_values = request == "preview"
        self._sample_request = AsyncRequest(worker, "sample", self._on_sample)
        self._last_request: Message = {}
        self._viewport: Viewport | None = None  # the part of the layer that is shown
        self._rgba = b""
        self._size: list[int] = []  # of the widget
        self._centre = [0.5, 0.5]  # of the view at 100%
        self._pointer: Place | None = None  # when it was last over the picture
        self._markers: list[Markers] = []
        self._on_pick: Callable[[Place], None] | None = None
        self._press: tuple[float, float, Place] | None = None  # the pointer's x and y, and the centre then
        self._dragged: tuple[Markers, int] | None = None
        self.on_click: Callable[[Place, bool], None] = lambda place, with_control: None
        self.on_models: Callable[[], None] = self.reload  # after a download
        self._offer = ModelOffer(lambda: self.on_models())
        self._click_timer = 0  # while a click may yet become a double one, no model is run on it
        self._before_click: tuple[Markers, list[Place]] | None = None  # to undo, should it be a double click

        self._area = GimpUi.PreviewArea(halign=Gtk.Align.CENTER, valign=Gtk.Align.CENTER)
        self._area.set_color_config(Gimp.get_color_configuration())
        self._area.connect_after("size-allocate", lambda *_: self._draw())
        self._rings = Gtk.Fixed()
        self._error = label()
        self._alert = Gtk.InfoBar(message_type=Gtk.MessageType.ERROR, valign=Gtk.Align.END, no_show_all=True)
        self._alert.get_content_area().pack_start(self._error, True, True, 0)
        self._error.show()
        # An overlay takes no size from the picture, so the dialog can shrink again.
        frame = Gtk.Overlay(width_request=600, height_request=420, child=Gtk.Box())
        for child in (self._area, self._rings, self._alert):
            frame.add_overlay(child)
        self._surface = Gtk.EventBox(child=frame, above_child=True)
        self._surface.add_events(Gdk.EventMask.POINTER_MOTION_MASK)
        self._surface.connect("size-allocate", self._on_resize)
        self._surface.connect("button-press-event", self._on_press)
        self._surface.connect("motion-notify-event", self._on_motion)
        self._surface.connect("button-release-event", self._on_release)

        self._original = Gtk.CheckButton.new_with_mnemonic("Show ori_ginal")
        self._zoom = Gtk.CheckButton.new_with_mnemonic("_Zoom to 100%")
        self._zoom.set_tooltip_text("Or double-click the picture. Drag it to look around.")
        self._view = Gtk.ComboBoxText()
        for name, text in views.items():
            self._view.append(name, text)
        self._view.set_active(0)
        for widget, signal in ((self._original, "toggled"), (self._zoom, "toggled"), (self._view, "changed")):
            widget.connect(signal, lambda _: self.refresh())
        caption = Gtk.Label(label="Vie_w:", use_underline=True, mnemonic_widget=self._view)
        self._readout = Gtk.Label(label=" ", xalign=0, ellipsize=3)
        self._busy = Gtk.Label()  # GIMP's themes may have no picture for a spinner
        tools = row(self._original, self._zoom, caption, self._view, self._busy)
        self.widget = column(self._surface, self._readout, tools, self._offer.widget, grow=self._surface)
        self.widget.connect("hierarchy-changed", self._on_new_toplevel)

    def refresh(self) -> None:
        request = {
            "look": self._get_spec(),
            "room": self._size,
            "centre": self._centre if self._zoom.get_active() else None,
            "original": self._original.get_active(),
            "view": self._view.get_active_id(),
        }
        if self._size and not self._click_timer and request != self._last_request:
            if not (self._viewport or self._request.is_busy):
                # The layer itself shows until there is a result.
                self._request.send(**request | {"look": {"curves": {}}, "original": True})
            self._last_request = request
            GLib.timeout_add(_BUSY_DELAY_MS, self._show_busy, request)
            self._request.send(**request)

    def reload(self) -> None:
        self._last_request = {}
        self.refresh()

    def close(self) -> None:
        """Ignore the answers that are still to come."""
        self._request.is_closed = self._sample_request.is_closed = True

    def set_picker(self, prompt: str, on_pick: Callable[[Place], None] | None) -> None:
        """Give the next click to `on_pick`."""
        self._on_pick = on_pick
        self._readout.set_text(prompt)
        cursor = Gdk.Cursor.new_from_name(self._surface.get_display(), "crosshair") if on_pick else None
        self._surface.get_window().set_cursor(cursor)

    def original_lab(self, place: Place) -> list[float]:
        return self.worker.ask("sample", look=self._get_spec(), place=place)[0]["before"]["lab"]

    def show_markers(self, markers: list[Markers]) -> None:
        self._markers = markers
        self._rings.foreach(Gtk.Widget.destroy)
        for group, place in ((each, place) for each in markers for place in each.places if self._viewport):
            x, y = self._to_pixel(place)
            shape = _CROSS if group.is_excluded else _RING
            ring = render_svg(2 * _RADIUS, 2 * _RADIUS, shape.format("#000", 4) + shape.format("#fff", 2))
            if 0 <= x < self._size[0] and 0 <= y < self._size[1]:
                self._rings.put(Gtk.Image(pixbuf=ring, visible=True), round(x) - _RADIUS, round(y) - _RADIUS)

    def _on_preview(self, arguments: Message, answer: Any, rgba: bytes) -> None:
        failed = isinstance(answer, PluginError)
        models = answer.models if failed else answer.get("models", [])
        self._offer.show(models, is_needed=failed)
        if not self._request.is_busy:
            self._busy.set_text("")
        self._error.set_text(str(answer) if failed else "")
        self._alert.set_visible(failed and not models)
        self._area.set_opacity(0.3 if failed else 1)
        self._on_valid(not failed)
        if not self._shows_values:
            self._readout.set_text((not failed and answer.get("notice")) or " ")
        if not failed:
            self._show(answer, rgba)
            self._sample(arguments["look"])

    def _show_busy(self, request: Message) -> None:
        if self._request.is_busy and request is self._last_request:
            self._busy.set_text("Working…")

    def _show(self, viewport: Viewport, rgba: bytes) -> None:
        self._viewport, self._rgba = viewport, rgba
        self._area.set_size_request(viewport["width"], viewport["height"])
        self._draw()
        self.show_markers(self._markers)

    def _sample(self, look: Message) -> None:
        if self._pointer and self._shows_values and not self._click_timer:
            self._sample_request.send(look=look, place=self._pointer)

    def _draw(self) -> None:
        if self._viewport:
            width, height = self._viewport["width"], self._viewport["height"]
            self._area.draw(0, 0, width, height, Gimp.ImageType.RGBA_IMAGE, self._rgba, 4 * width)

    def _on_sample(self, _arguments: Message, answer: Message | PluginError, _data: bytes) -> None:
        if not isinstance(answer, PluginError) and not self._on_pick:
            text = "Before:  L {}   a {}   b {}          After:  L {}   a {}   b {}"
            self._readout.set_text(text.format(*map(round, answer["before"]["lab"] + answer["after"]["lab"])))

    def _on_new_toplevel(self, *_: Any) -> None:
        if isinstance(self.widget.get_toplevel(), Gtk.Dialog):
            self.widget.disconnect_by_func(self._on_new_toplevel)
            self._offer.move_beside_buttons()

    def _on_resize(self, _: Any, allocation: Any) -> None:
        self._size = [allocation.width, allocation.height]
        self.refresh()

    def _layer_area(self) -> tuple[int, ...]:
        """Return the whole layer's x, y, width and height, in the widget's pixels."""
        assert self._viewport
        left = (self._size[0] - self._viewport["width"]) // 2 - self._viewport["left"]
        top = (self._size[1] - self._viewport["height"]) // 2 - self._viewport["top"]
        return left, top, *self._viewport["whole"]

    def _to_pixel(self, place: Place) -> tuple[float, float]:
        left, top, width, height = self._layer_area()
        return left + place[0] * width, top + place[1] * height

    def _to_place(self, x: float, y: float) -> Place:
        left, top, width, height = self._layer_area()
        return [round(clamp(share, 0, 1), 4) for share in ((x - left) / width, (y - top) / height)]

    def _find_marker(self, x: float, y: float) -> tuple[Markers, int] | None:
        for group in self._markers:
            for index, place in enumerate(group.places):
                if math.dist(self._to_pixel(place), (x, y)) <= _RADIUS:
                    return group, index
        return None

    def _on_press(self, _: Any, event: Any) -> None:
        if not self._viewport:
            return
        if event.type == Gdk.EventType.DOUBLE_BUTTON_PRESS:
            self._press = self._dragged = None
            if self._before_click:
                group, group.places[:] = self._before_click
                self._update_markers(group)
            self._centre = self._to_place(event.x, event.y)
            self._zoom.set_active(not self._zoom.get_active())
        else:
            self._press = event.x, event.y, self._to_place(self._size[0] / 2, self._size[1] / 2)
            self._dragged = self._find_marker(event.x, event.y)

    def _on_motion(self, _: Any, event: Any) -> None:
        if not self._viewport:
            return
        self._pointer = self._to_place(event.x, event.y)
        if self._dragged and not self._on_pick:
            group, index = self._dragged
            group.places[index] = self._pointer
            self._update_markers(group)
        elif self._press and self._zoom.get_active():
            x, y, centre = self._press
            width, height = self._viewport["whole"]
            self._centre = [centre[0] + (x - event.x) / width, centre[1] + (y - event.y) / height]
            self.refresh()
        else:
            self._sample(self._get_spec())

    def _on_release(self, _: Any, event: Any) -> None:
        press, dragged = self._press, self._dragged
        self._press = self._dragged = self._before_click = None
        if not press or math.dist(press[:2], (event.x, event.y)) > _MIN_DRAG:
            return
        place = self._to_place(event.x, event.y)
        if on_pick := self._on_pick:
            self.set_picker(" ", None)
            on_pick(place)
        elif event.button == Gdk.BUTTON_SECONDARY:
            if dragged and dragged[0].is_list:
                del dragged[0].places[dragged[1]]
                self._update_markers(dragged[0])
        elif self._markers and not dragged:
            excludes = event.state & (Gdk.ModifierType.SHIFT_MASK | Gdk.ModifierType.CONTROL_MASK)
            group = next(
                (each for each in self._markers if each.is_excluded == bool(excludes)), self._markers[0]
            )
            self._before_click = group, list(group.places)
            if self._click_timer:
                GLib.source_remove(self._click_timer)
            delay = self._surface.get_settings().get_property("gtk-double-click-time")
            self._click_timer = GLib.timeout_add(delay, self._after_click)
            if not group.is_list:
                group.places.clear()
            group.places.append(place)
            self._update_markers(group)
        else:
            self.on_click(place, bool(event.state & Gdk.ModifierType.CONTROL_MASK))

    def _after_click(self) -> None:
        self._click_timer = 0
        if not (self._request.is_closed or self.worker.is_closed):
            self.refresh()

    def _update_markers(self, group: Markers) -> None:
        self.show_markers(self._markers)
        group.on_change()
