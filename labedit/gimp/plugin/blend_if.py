"""Blend If: two sliders along a channel, each split into where the mask starts and where it is full."""

from collections.abc import Callable
from typing import Any

from .curve_graph import BORDER, SIDE
from .toolkit import Gdk, Gtk, drawn, gradient
from .wire import Message

_BAR, _HEIGHT, _HALF = 14, 42, 9


class BlendIf:
    def __init__(self, axis: Message, on_edit: Callable[[], None], on_rest: Callable[[], None]) -> None:
        self._axis, self._on_edit = axis, on_edit
        self.open = [axis["low"]] * 2 + [axis["high"]] * 2
        self._held, self._grip = 0, 0.0
        self._image = Gtk.Image()
        self.widget = Gtk.EventBox(child=self._image, halign=Gtk.Align.CENTER)
        self.widget.set_tooltip_text(
            "The curves act between these sliders. Drag their halves apart for a soft edge."
        )
        self.widget.add_events(Gdk.EventMask.BUTTON1_MOTION_MASK)
        self.widget.connect("button-press-event", self._pressed)
        self.widget.connect("motion-notify-event", self._dragged)
        self.widget.connect("button-release-event", lambda *_: on_rest())
        self.show(self.open)

    def show(self, corners: list[float]) -> None:
        self.corners = corners
        places = [*map(self._along, corners)]
        ramp = " ".join(f"{x},{2 if n % 3 else _BAR}" for n, x in enumerate(places))
        halves = "".join(
            f'<path d="M{x} {_BAR}v13h{_HALF if n % 2 else -_HALF}v-5z"/>' for n, x in enumerate(places)
        )
        shapes = (
            f'{gradient(self._axis["colors"])}<rect x="{BORDER}" width="{SIDE}" height="{_BAR}" fill="url(#axis)"/>'
            f'<polyline points="{ramp}" fill="none" stroke="#000" stroke-width="2.5"/>'
            f'<polyline points="{ramp}" fill="none" stroke="#fff"/><g fill="#ddd" stroke="#222">{halves}</g>'
            f'<g fill="#999" font-size="11"><text x="{BORDER}" y="39">{corners[0]:g} / {corners[1]:g}</text>'
            f'<text x="{BORDER + SIDE / 2}" y="39" text-anchor="middle">Blend If</text>'
            f'<text x="{BORDER + SIDE}" y="39" text-anchor="end">{corners[2]:g} / {corners[3]:g}</text></g>'
        )
        self._image.set_from_pixbuf(drawn(SIDE + 2 * BORDER, _HEIGHT, shapes))

    def _along(self, value: float) -> float:
        return BORDER + (value - self.open[0]) / (self.open[3] - self.open[0]) * SIDE

    def _pressed(self, _: Any, event: Any) -> None:
        self._held = min(
            range(4), key=lambda n: abs(self._along(self.corners[n]) + (n % 2 - 0.5) * _HALF - event.x)
        )
        self._grip = self._along(self.corners[self._held]) - event.x

    def _dragged(self, _: Any, event: Any) -> None:
        """A half pushes those in its way."""
        if not event.state & Gdk.ModifierType.BUTTON1_MASK:  # a tooltip brings every movement here
            return
        low, high, held = self.open[0], self.open[3], self._held
        value = min(max(round(low + (event.x + self._grip - BORDER) / SIDE * (high - low)), low), high)
        self.show(
            [
                value if n == held else min(each, value) if n < held else max(each, value)
                for n, each in enumerate(self.corners)
            ]
        )
        self._on_edit()
