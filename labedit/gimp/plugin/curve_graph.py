"""One channel's curve over its histogram, with points to drag."""

from collections.abc import Callable
from typing import Any

from .toolkit import Gdk, Gtk, drawn, gradient
from .wire import Message

Points = list[list[float]]

SIDE, BORDER = 280, 14  # pixels of the plot, and round it
BACKGROUND, MARK = "#1f2124", "#ffb020"
_REACH = 9  # how near a click must be to take hold of a point
_GAP = 1  # the least difference between two points' inputs
_ARROWS = {"Left": (-1, 0), "Right": (1, 0), "Up": (0, 1), "Down": (0, -1)}


class CurveGraph:
    def __init__(self, histograms: Message, on_edit: Callable[[], None], on_rest: Callable[[], None]) -> None:
        """`histograms` is the worker's account of a channel. `on_rest` hears that a drag or a key has ended."""
        self.histograms, self._on_edit = histograms, on_edit
        self.low, self.high = histograms["whole"]["low"], histograms["whole"]["high"]
        self.is_zoomed = self.is_linked = bool(histograms["zoomed"])
        self.mark: float | None = None  # the value of a place in the picture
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
        for signal in ("button-release-event", "key-release-event"):
            self.widget.connect(signal, lambda *_: on_rest())
        self.draw()

    def show_line(self, line: list[float]) -> None:
        """The curve's outputs at evenly spaced inputs."""
        self._line = line
        self.draw()

    def set_points(self, points: Points, chosen: int = 0) -> None:
        self.points, self.chosen = points, chosen
        self.draw()
        self._on_edit()

    def move_chosen(self, x: float, y: float) -> None:
        points, last = list(self.points), len(self.points) - 1

        def put(number: int, x: float, y: float) -> None:
            least = points[number - 1][0] + _GAP if number else self.low
            most = points[number + 1][0] - _GAP if number < last else self.high
            x = min(max(x, least), most) if least <= most else points[number][0]
            points[number] = [round(x, 1), round(min(max(y, self.low), self.high), 1)]

        put(self.chosen, x, y)
        if self.is_linked and self.chosen in (0, last):
            put(last - self.chosen, *(-each for each in points[self.chosen]))
        self.set_points(points, self.chosen)

    def add_point(self, x: float, y: float | None = None) -> None:
        """On the curve, unless `y` is given."""
        if near := [number for number, point in enumerate(self.points) if abs(point[0] - x) < _GAP]:
            return self.set_points(self.points, near[0])
        if y is None:
            whole, share = divmod(
                min(max((x - self.low) / (self.high - self.low), 0), 0.9999) * (len(self._line) - 1), 1
            )
            y = self._line[int(whole)] * (1 - share) + self._line[int(whole) + 1] * share
        self.chosen = sum(point[0] < x for point in self.points)
        self.points = [*self.points[: self.chosen], [x, y], *self.points[self.chosen :]]
        self.move_chosen(x, y)

    def _remove_chosen(self) -> None:
        if len(self.points) > 2:
            rest = self.points[: self.chosen] + self.points[self.chosen + 1 :]
            self.set_points(rest, max(self.chosen - 1, 0))

    def _pressed(self, _: Any, event: Any) -> bool:
        self.widget.grab_focus()
        self._grip = None
        x, y = self._values(event.x, event.y)
        reach = _REACH * (self._view["high"] - self._view["low"]) / SIDE
        shown = [*map(self._shown, self.points)]
        nearest = min(range(len(shown)), key=lambda n: abs(shown[n][0] - x))
        near_x, near_y = shown[nearest]
        if abs(near_x - x) <= reach:
            self.set_points(self.points, nearest)
            if event.button == Gdk.BUTTON_SECONDARY:
                self._remove_chosen()
            else:
                self._grip = near_x - x, near_y - y if abs(near_y - y) <= reach else 0
                if abs(near_y - y) > reach:
                    self._dragged(None, event)
        elif event.button == Gdk.BUTTON_PRIMARY and self._view["low"] <= x <= self._view["high"]:
            self._grip = 0, 0
            self.add_point(round(x), round(y))
        return True

    def _dragged(self, _: Any, event: Any) -> None:
        if self._grip:
            view = self._view
            x, y = (
                min(max(sum(pair), view["low"]), view["high"])
                for pair in zip(self._values(event.x, event.y), self._grip, strict=True)
            )
            is_beyond = view["high"] < self.high and self.chosen in (0, len(self.points) - 1)
            stretch = self.high / max(abs(x), abs(y), 1) if is_beyond else 1
            self.move_chosen(round(x * stretch), round(y * stretch))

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

    @property
    def _view(self) -> Message:
        """Zoomed, unless that would hide a point other than the ends."""
        zoomed = self.histograms["zoomed"]
        fits = (
            zoomed
            and self.is_zoomed
            and all(abs(each) <= zoomed["high"] for point in self.points[1:-1] for each in point)
        )
        return zoomed if fits else self.histograms["whole"]

    def _shown(self, point: list[float]) -> list[float]:
        """An end that is out of view is shown where a line from it to grey leaves the graph."""
        return [each * min(self._view["high"] / max(*map(abs, point), 1), 1) for each in point]

    def _values(self, left: float, top: float) -> tuple[float, float]:
        low, high = self._view["low"], self._view["high"]
        return low + (left - BORDER) * (high - low) / SIDE, high - (top - BORDER) * (high - low) / SIDE

    def draw(self) -> None:
        view, whole = self._view, SIDE + 2 * BORDER

        def along(value: float) -> float:
            return round((value - view["low"]) / (view["high"] - view["low"]) * SIDE, 1)

        bars = " ".join(
            f"{SIDE * n / (len(view['heights']) - 1):.1f},{0.9 * SIDE * each:.1f}"
            for n, each in enumerate(view["heights"])
        )
        step = (self.high - self.low) / (len(self._line) - 1)
        line = " ".join(f"{along(self.low + n * step)},{along(value)}" for n, value in enumerate(self._line))
        quarters = "".join(f"M{SIDE * n / 4} 0V{SIDE}M0 {SIDE * n / 4}H{SIDE}" for n in range(5))
        strip = f'y="-11" width="{SIDE}" height="6" fill="url(#axis)"'
        mark = (
            ""
            if self.mark is None
            else f'<rect x="{round(along(self.mark)) - 1}" width="2" height="{SIDE}" fill="{MARK}"/>'
        )
        dots = "".join(
            f'<circle cx="{along(x)}" cy="{along(y)}" r="4.5" fill="{"#fff" if n == self.chosen else BACKGROUND}"/>'
            for n, (x, y) in enumerate(map(self._shown, self.points))
        )
        shapes = (
            f'{gradient(view["colors"])}<rect width="{whole}" height="{whole}" fill="{BACKGROUND}"/>'
            f'<g transform="translate({BORDER} {BORDER + SIDE}) scale(1 -1)">'
            f'<rect {strip}/><rect {strip} transform="matrix(0 1 1 0 0 0)"/>'
            f'<polygon points="0,0 {bars} {SIDE},0" fill="#565b62"/>'
            f'<path d="{quarters}M0 0L{SIDE} {SIDE}" stroke="#fff" stroke-opacity="0.16"/>{mark}'
            f'<g stroke="#fff" stroke-width="1.5"><svg width="{SIDE}" height="{SIDE}">'
            f'<polyline points="{line}" fill="none"/></svg>{dots}</g></g>'
            f'<text x="{BORDER + 4}" y="{BORDER + 14}" fill="#aaa" font-size="11">'
            f"{view['low']:g} to {view['high']:g}</text>"
        )
        self._image.set_from_pixbuf(drawn(whole, whole, shapes))
