"""A graph of one channel's curve over its histogram, with points to drag."""

from collections.abc import Callable
from typing import Any

from .messages import Histogram, Histograms
from .toolkit import Gdk, Gtk, clamp, render_svg, svg_gradient

Points = list[list[float]]

SIDE, BORDER = 280, 14  # pixels of the plot, and round it
_BACKGROUND, _MARK_COLOR = "#1f2124", "#ffb020"
_GRAB_RADIUS = 9  # how near a click must be to a point, in pixels
_MIN_GAP = 1  # between two points' inputs
_ARROWS = {"Left": (-1, 0), "Right": (1, 0), "Up": (0, 1), "Down": (0, -1)}


class CurveGraph:
    def __init__(
        self, channel: Histograms, on_edit: Callable[[], None], on_commit: Callable[[], None]
    ) -> None:
        """`on_edit` is called for each change, and `on_commit` when a drag or a key press ends."""
        self.histograms, self._on_edit = channel, on_edit
        self.low, self.high = channel["whole"]["low"], channel["whole"]["high"]
        self.is_zoomed = self.is_linked = bool(channel["zoomed"])
        self.mark: float | None = None  # the value that was clicked in the picture
        self.points = self.identity = [[self.low, self.low], [self.high, self.high]]
        self.selected = 0  # the index of a point
        self.line = [self.low, self.high]  # the curve's outputs at evenly spaced inputs
        self._grab: tuple[float, float] | None = None  # from the pointer to the point that it drags

        self._image = Gtk.Image()
        self.widget = Gtk.EventBox(child=self._image, can_focus=True, halign=Gtk.Align.CENTER)
        self.widget.add_events(Gdk.EventMask.BUTTON1_MOTION_MASK)
        self.widget.connect("button-press-event", self._on_press)
        self.widget.connect("motion-notify-event", self._on_drag)
        self.widget.connect("key-press-event", self._on_key)
        for signal in ("button-release-event", "key-release-event"):
            self.widget.connect(signal, lambda *_: on_commit())

    def set_points(self, points: Points, selected: int = 0) -> None:
        self.points, self.selected = points, selected
        self.draw()
        self._on_edit()

    def move_selected(self, x: float, y: float) -> None:
        points, last = list(self.points), len(self.points) - 1

        def move(index: int, x: float, y: float) -> None:
            least = points[index - 1][0] + _MIN_GAP if index else self.low
            most = points[index + 1][0] - _MIN_GAP if index < last else self.high
            x = clamp(x, least, most) if least <= most else points[index][0]
            points[index] = [round(x, 1), round(clamp(y, self.low, self.high), 1)]

        move(self.selected, x, y)
        if self.is_linked and self.selected in (0, last):
            move(last - self.selected, -points[self.selected][0], -points[self.selected][1])
        self.set_points(points, self.selected)

    def add_point(self, x: float, y: float | None = None) -> None:
        """Add a point, on the curve unless `y` is given; or select one that is at `x` already."""
        for index, point in enumerate(self.points):
            if abs(point[0] - x) < _MIN_GAP:
                return self.set_points(self.points, index)
        if y is None:
            position = clamp((x - self.low) / (self.high - self.low), 0, 0.9999) * (len(self.line) - 1)
            index, fraction = int(position), position % 1
            y = self.line[index] * (1 - fraction) + self.line[index + 1] * fraction
        self.points = sorted([*self.points, [x, y]])
        self.selected = self.points.index([x, y])
        self.move_selected(x, y)

    def _remove_selected(self) -> None:
        if len(self.points) > 2:
            rest = self.points[: self.selected] + self.points[self.selected + 1 :]
            self.set_points(rest, max(self.selected - 1, 0))

    def _on_press(self, _: Any, event: Any) -> bool:
        self.widget.grab_focus()
        self._grab = None
        x, y = self._to_values(event)
        radius = _GRAB_RADIUS * (self._view["high"] - self._view["low"]) / SIDE
        dots = [self._clip_to_view(point) for point in self.points]
        nearest = min(range(len(dots)), key=lambda n: abs(dots[n][0] - x))
        dx, dy = dots[nearest][0] - x, dots[nearest][1] - y
        if abs(dx) <= radius:
            self.set_points(self.points, nearest)
            if event.button == Gdk.BUTTON_SECONDARY:
                self._remove_selected()
            elif abs(dy) <= radius:
                self._grab = dx, dy
            else:  # a click above or below a point brings it there
                self._grab = dx, 0
                self._on_drag(None, event)
        elif event.button == Gdk.BUTTON_PRIMARY and self._view["low"] <= x <= self._view["high"]:
            self._grab = 0, 0
            self.add_point(round(x), round(y))
        return True

    def _on_drag(self, _: Any, event: Any) -> None:
        if self._grab:
            low, high = self._view["low"], self._view["high"]
            x, y = self._to_values(event)
            x, y = clamp(x + self._grab[0], low, high), clamp(y + self._grab[1], low, high)
            is_zoomed_end = high < self.high and self.selected in (0, len(self.points) - 1)
            scale = self.high / max(abs(x), abs(y), 1) if is_zoomed_end else 1  # undoes _clip_to_view
            self.move_selected(round(x * scale), round(y * scale))

    def _on_key(self, _: Any, event: Any) -> bool:
        key = Gdk.keyval_name(event.keyval)
        if key in _ARROWS:
            x, y = self.points[self.selected]
            self.move_selected(x + _ARROWS[key][0], y + _ARROWS[key][1])
        elif key in ("Delete", "BackSpace"):
            self._remove_selected()
        else:
            return False
        return True

    @property
    def _view(self) -> Histogram:
        """The histogram that is shown: the zoomed one, unless that would hide a point other than the ends."""
        zoomed = self.histograms["zoomed"]
        extent = max((abs(value) for point in self.points[1:-1] for value in point), default=0)
        return zoomed if zoomed and self.is_zoomed and extent <= zoomed["high"] else self.histograms["whole"]

    def _clip_to_view(self, point: list[float]) -> list[float]:
        """Return where a point is drawn. An end out of view goes where a line from it to grey leaves the graph."""
        scale = min(self._view["high"] / max(abs(point[0]), abs(point[1]), 1), 1)
        return [value * scale for value in point]

    def _to_values(self, event: Any) -> tuple[float, float]:
        low, high = self._view["low"], self._view["high"]
        return low + (event.x - BORDER) * (high - low) / SIDE, high - (event.y - BORDER) * (high - low) / SIDE

    def draw(self) -> None:
        view, size = self._view, SIDE + 2 * BORDER

        def pixel(value: float) -> float:
            return round((value - view["low"]) / (view["high"] - view["low"]) * SIDE, 1)

        bar_width = SIDE / (len(view["heights"]) - 1)
        bars = " ".join(f"{n * bar_width:.1f},{0.9 * SIDE * h:.1f}" for n, h in enumerate(view["heights"]))
        step = (self.high - self.low) / (len(self.line) - 1)
        line = " ".join(f"{pixel(self.low + n * step)},{pixel(value)}" for n, value in enumerate(self.line))
        grid = "".join(f"M{SIDE * n / 4} 0V{SIDE}M0 {SIDE * n / 4}H{SIDE}" for n in range(5))
        strip = f'y="-11" width="{SIDE}" height="6" fill="url(#axis)"'
        mark = dots = ""
        if self.mark is not None:
            mark = f'<rect x="{round(pixel(self.mark)) - 1}" width="2" height="{SIDE}" fill="{_MARK_COLOR}"/>'
        for index, (x, y) in enumerate(map(self._clip_to_view, self.points)):
            fill = "#fff" if index == self.selected else _BACKGROUND
            dots += f'<circle cx="{pixel(x)}" cy="{pixel(y)}" r="4.5" fill="{fill}"/>'
        shapes = (
            f'{svg_gradient(view["colors"])}<rect width="{size}" height="{size}" fill="{_BACKGROUND}"/>'
            f'<g transform="translate({BORDER} {BORDER + SIDE}) scale(1 -1)">'
            f'<rect {strip}/><rect {strip} transform="matrix(0 1 1 0 0 0)"/>'
            f'<polygon points="0,0 {bars} {SIDE},0" fill="#565b62"/>'
            f'<path d="{grid}M0 0L{SIDE} {SIDE}" stroke="#fff" stroke-opacity="0.16"/>{mark}'
            f'<g stroke="#fff" stroke-width="1.5"><svg width="{SIDE}" height="{SIDE}">'
            f'<polyline points="{line}" fill="none"/></svg>{dots}</g></g>'
            f'<text x="{BORDER + 4}" y="{BORDER + 14}" fill="#aaa" font-size="11">'
            f"{view['low']:g} to {view['high']:g}</text>"
        )
        self._image.set_from_pixbuf(render_svg(size, size, shapes))
