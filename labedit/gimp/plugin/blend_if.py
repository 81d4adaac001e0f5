"""Blend If: two sliders along a channel. Each has two handles: where the mask starts, and where it is full."""

from collections.abc import Callable
from typing import Any

from .curve_graph import BORDER, SIDE
from .messages import Histogram
from .toolkit import Gdk, Gtk, clamp, render_svg, svg_gradient

_BAR_HEIGHT, _HEIGHT, _HANDLE_WIDTH = 14, 42, 9


class BlendIf:
    def __init__(self, axis: Histogram, on_edit: Callable[[], None], on_commit: Callable[[], None]) -> None:
        self._axis, self._on_edit = axis, on_edit
        self.full_range = [axis["low"], axis["low"], axis["high"], axis["high"]]
        self._dragged = 0  # the index of a handle
        self._grab_dx = 0.0  # from the pointer to that handle
        self._image = Gtk.Image()
        self.widget = Gtk.EventBox(child=self._image, halign=Gtk.Align.CENTER)
        self.widget.add_events(Gdk.EventMask.BUTTON1_MOTION_MASK)
        self.widget.connect("button-press-event", self._on_press)
        self.widget.connect("motion-notify-event", self._on_drag)
        self.widget.connect("button-release-event", lambda *_: on_commit())
        self.set_handles(self.full_range)

    def set_handles(self, handles: list[float]) -> None:
        self.handles = handles
        xs = [self._to_pixel(value) for value in handles]
        ramp = f"{xs[0]},{_BAR_HEIGHT} {xs[1]},2 {xs[2]},2 {xs[3]},{_BAR_HEIGHT}"
        widths = [-_HANDLE_WIDTH, _HANDLE_WIDTH] * 2
        paths = "".join(f'<path d="M{xs[n]} {_BAR_HEIGHT}v13h{widths[n]}v-5z"/>' for n in range(4))
        shapes = (
            f"{svg_gradient(self._axis['colors'])}"
            f'<rect x="{BORDER}" width="{SIDE}" height="{_BAR_HEIGHT}" fill="url(#axis)"/>'
            f'<polyline points="{ramp}" fill="none" stroke="#000" stroke-width="2.5"/>'
            f'<polyline points="{ramp}" fill="none" stroke="#fff"/><g fill="#ddd" stroke="#222">{paths}</g>'
            f'<g fill="#999" font-size="11"><text x="{BORDER}" y="39">{handles[0]:g} / {handles[1]:g}</text>'
            f'<text x="{BORDER + SIDE / 2}" y="39" text-anchor="middle">Blend If</text>'
            f'<text x="{BORDER + SIDE}" y="39" text-anchor="end">{handles[2]:g} / {handles[3]:g}</text></g>'
        )
        self._image.set_from_pixbuf(render_svg(SIDE + 2 * BORDER, _HEIGHT, shapes))

    def _to_pixel(self, value: float) -> float:
        return BORDER + (value - self._axis["low"]) / (self._axis["high"] - self._axis["low"]) * SIDE

    def _on_press(self, _: Any, event: Any) -> None:
        dx = [self._to_pixel(value) - event.x for value in self.handles]
        to_middle = [-_HANDLE_WIDTH / 2, _HANDLE_WIDTH / 2] * 2
        self._dragged = min(range(4), key=lambda n: abs(dx[n] + to_middle[n]))
        self._grab_dx = dx[self._dragged]

    def _on_drag(self, _: Any, event: Any) -> None:
        """Move the handle, which pushes those in its way."""
        if not event.state & Gdk.ModifierType.BUTTON1_MASK:
            return
        low, high = self._axis["low"], self._axis["high"]
        value = clamp(round(low + (event.x + self._grab_dx - BORDER) / SIDE * (high - low)), low, high)
        below = [min(other, value) for other in self.handles[: self._dragged]]
        above = [max(other, value) for other in self.handles[self._dragged + 1 :]]
        self.set_handles([*below, value, *above])
        self._on_edit()
