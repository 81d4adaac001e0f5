"""One channel's curve over its histogram, with points to drag.

It is drawn as SVG, which every GIMP can show, because not every GIMP has Python's Cairo bindings.
"""

from collections.abc import Callable
from typing import Any

from .toolkit import Gdk, GdkPixbuf, Gtk
from .wire import Message

Points = list[list[float]]

SIDE, BORDER = 300, 14  # pixels of the plot, and round it
BACKGROUND = "#1f2124"
_REACH = 9  # how near a click must be to take hold of a point
_GAP = 1  # the least difference between two points' inputs
_ARROWS = {"Left": (-1, 0), "Right": (1, 0), "Up": (0, 1), "Down": (0, -1)}


class CurveGraph:
    def __init__(self, axis: Message, on_edit: Callable[[], None]) -> None:
        """`axis` is the worker's account of a channel: its range, its histogram and the colours along it."""
        self._axis, self._on_edit = axis, on_edit
        self.low, self.high = axis["low"], axis["high"]
        self.straight: Points = [[self.low, self.low], [self.high, self.high]]
        self.points, self.chosen = self.straight, 0
        self._line: list[float] = [self.low, self.high]
        self._grip: tuple[float, float] | None = None  # from the pointer to the point it holds

        self._image = Gtk.Image()
        self.widget = Gtk.EventBox(child=self._image, can_focus=True, halign=Gtk.Align.CENTER)
        self.widget.add_events(Gdk.EventMask.BUTTON1_MOTION_MASK)
        self.widget.connect("button-press-event", self._pressed)
        self.widget.connect("motion-notify-event", self._dragged)
        self.widget.connect("key-press-event", self._typed)
        self._draw()

    def show_line(self, line: list[float]) -> None:
        """The curve's outputs at evenly spaced inputs."""
        self._line = line
        self._draw()

    def set_points(self, points: Points, chosen: int = 0) -> None:
        self.points, self.chosen = points, chosen
        self._draw()
        self._on_edit()

    def move_chosen(self, x: float, y: float) -> None:
        before, after = self.points[: self.chosen], self.points[self.chosen + 1 :]
        least = before[-1][0] + _GAP if before else self.low
        most = after[0][0] - _GAP if after else self.high
        x = min(max(x, least), most) if least <= most else self.points[self.chosen][0]
        point = [round(x, 1), round(min(max(y, self.low), self.high), 1)]
        self.set_points([*before, point, *after], self.chosen)

    def _remove_chosen(self) -> None:
        if len(self.points) > 2:
            rest = self.points[: self.chosen] + self.points[self.chosen + 1 :]
            self.set_points(rest, max(self.chosen - 1, 0))

    def _pressed(self, _: Any, event: Any) -> bool:
        self.widget.grab_focus()
        self._grip = None
        x, y = self._values(event.x, event.y)
        reach = _REACH * (self.high - self.low) / SIDE
        nearest = min(range(len(self.points)), key=lambda n: abs(self.points[n][0] - x))
        near_x, near_y = self.points[nearest]
        if abs(near_x - x) <= reach:
            self.set_points(self.points, nearest)
            if event.button == Gdk.BUTTON_SECONDARY:
                self._remove_chosen()
            elif abs(near_y - y) <= reach:
                self._grip = near_x - x, near_y - y
            else:
                self._grip = near_x - x, 0
                self.move_chosen(near_x, round(y))
        elif event.button == Gdk.BUTTON_PRIMARY and self.low <= x <= self.high:
            self._grip = 0, 0
            self.chosen = sum(point[0] < x for point in self.points)
            self.points = [*self.points[: self.chosen], [x, y], *self.points[self.chosen :]]
            self.move_chosen(round(x), round(y))
        return True

    def _dragged(self, _: Any, event: Any) -> None:
        if self._grip:
            x, y = self._values(event.x, event.y)
            self.move_chosen(round(x + self._grip[0]), round(y + self._grip[1]))

    def _typed(self, _: Any, event: Any) -> bool:
        key = Gdk.keyval_name(event.keyval)
        if key in _ARROWS:
            (x, y), (right, up) = self.points[self.chosen], _ARROWS[key]
            self.move_chosen(x + right, y + up)
        elif key in ("Delete", "BackSpace"):
            self._remove_chosen()
        else:
            return False
        return True

    def _values(self, left: float, top: float) -> tuple[float, float]:
        unit = (self.high - self.low) / SIDE
        return self.low + (left - BORDER) * unit, self.high - (top - BORDER) * unit

    def _along(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low) * SIDE

    def _draw(self) -> None:
        whole = SIDE + 2 * BORDER
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{whole}" height="{whole}">'
            f'<rect width="{whole}" height="{whole}" fill="{BACKGROUND}"/>'
            f'<g transform="translate({BORDER} {BORDER + SIDE}) scale(1 -1)">'
            f"{self._backdrop()}{self._curve()}</g></svg>"
        )
        loader = GdkPixbuf.PixbufLoader.new_with_type("svg")
        loader.write(svg.encode())
        loader.close()
        self._image.set_from_pixbuf(loader.get_pixbuf())

    def _backdrop(self) -> str:
        colors = self._axis["colors"]
        stops = "".join(
            f'<stop offset="{n / (len(colors) - 1)}" stop-color="{color}"/>' for n, color in enumerate(colors)
        )
        bars = _polyline([0.9 * SIDE * height for height in self._axis["histogram"]])
        quarters = "".join(f"M{SIDE * n / 4} 0V{SIDE}M0 {SIDE * n / 4}H{SIDE}" for n in range(5))
        strip = f'y="-11" width="{SIDE}" height="6" fill="url(#axis)"'
        return (
            f'<linearGradient id="axis">{stops}</linearGradient>'
            f'<rect {strip}/><rect {strip} transform="matrix(0 1 1 0 0 0)"/>'
            f'<polygon points="0,0 {bars} {SIDE},0" fill="#565b62"/>'
            f'<path d="{quarters}M0 0L{SIDE} {SIDE}" stroke="#fff" stroke-opacity="0.16"/>'
        )

    def _curve(self) -> str:
        line = _polyline([self._along(value) for value in self._line])
        dots = "".join(
            f'<circle cx="{self._along(x)}" cy="{self._along(y)}" r="4.5" '
            f'fill="{"#fff" if number == self.chosen else BACKGROUND}"/>'
            for number, (x, y) in enumerate(self.points)
        )
        return f'<g stroke="#fff" stroke-width="1.5"><polyline points="{line}" fill="none"/>{dots}</g>'


def _polyline(heights: list[float]) -> str:
    return " ".join(f"{SIDE * n / (len(heights) - 1):.1f},{height:.1f}" for n, height in enumerate(heights))
