"""The list of recipes, each with a thumbnail of the layer under it."""

import os
from collections.abc import Callable
from typing import Any

from .client import PluginError, Worker
from .messages import Viewport
from .toolkit import AsyncRequest, GdkPixbuf, GLib, Gtk, button, choose_file, column, render_svg, row, watch
from .wire import Message

_WIDTH, _HEIGHT = 112, 76  # of a thumbnail
_RECIPE, _CAPTION, _PICTURE, _TOOLTIP = range(4)  # the columns of the list


class Gallery:
    def __init__(
        self, worker: Worker, renderer: Worker, config: Any, on_choice: Callable[[str], Any]
    ) -> None:
        self._config, self._on_choice = config, on_choice
        self._request = AsyncRequest(renderer, "thumbnail", self._on_thumbnail)
        self._queue: list[str] = []  # the recipes that need a thumbnail
        self._rows = Gtk.ListStore(str, str, GdkPixbuf.Pixbuf, str)
        recipes = worker.ask("recipes")[0]
        for name in recipes["names"]:
            self._add(name, recipes["about"][name])
        self._view = Gtk.IconView(model=self._rows, tooltip_column=_TOOLTIP, columns=2)
        self._view.set_properties(item_padding=3, margin=2, row_spacing=2, column_spacing=0)
        # Its own cell for text would be nearly twice as wide as the picture.
        text = Gtk.CellRendererText(wrap_width=_WIDTH, width=_WIDTH, wrap_mode=2, scale=0.9)
        text.set_properties(alignment=1, xalign=0.5, yalign=0)
        for cell, name, index in ((Gtk.CellRendererPixbuf(), "pixbuf", _PICTURE), (text, "text", _CAPTION)):
            self._view.pack_start(cell, False)
            self._view.add_attribute(cell, name, index)
        self._view.set_selection_mode(Gtk.SelectionMode.BROWSE)
        self._view.connect("selection-changed", self._on_select)
        scroller = Gtk.ScrolledWindow(hscrollbar_policy=Gtk.PolicyType.NEVER, child=self._view)
        scroller.set_size_request(2 * _WIDTH + 32, -1)
        title = Gtk.Label(label="Recip_e:", use_underline=True, mnemonic_widget=self._view, xalign=0)
        browse = button("_File...", self._browse, "Open a recipe, or another editor's preset")
        self.widget = column(row(title, browse, grow=title), scroller, grow=scroller)
        watch(config, "notify::recipe", self._select_current, self.widget)
        self._select_current()
        GLib.timeout_add(300, self.reload)  # after the large preview

    def reload(self) -> None:
        self._queue = [item[_RECIPE] for item in self._rows]
        self._request_next()

    def _add(self, recipe: str, description: str) -> None:
        tooltip = GLib.markup_escape_text(description or recipe)
        self._rows.append([recipe, os.path.basename(recipe), render_svg(_WIDTH, _HEIGHT, ""), tooltip])

    def _find(self, recipe: str) -> Any:
        return next((item for item in self._rows if item[_RECIPE] == recipe), None)

    def _request_next(self) -> None:
        if self._queue and not self._request.is_busy:
            self._request.send(recipe=self._queue.pop(0), room=[_WIDTH, _HEIGHT])

    def _on_thumbnail(self, arguments: Message, answer: Viewport | PluginError, data: bytes) -> None:
        if not isinstance(answer, PluginError):
            width, height = answer["width"], answer["height"]
            pixels, rgb = GLib.Bytes(data), GdkPixbuf.Colorspace.RGB
            picture = GdkPixbuf.Pixbuf.new_from_bytes(pixels, rgb, True, 8, width, height, 4 * width)
            frame = render_svg(_WIDTH, _HEIGHT, "")  # of one size, so that nothing moves
            picture.copy_area(0, 0, width, height, frame, (_WIDTH - width) // 2, _HEIGHT - height)
            self._find(arguments["recipe"])[_PICTURE] = frame
        self._request_next()

    def _select_current(self) -> None:
        if recipe := self._config.get_property("recipe"):
            if self._find(recipe) is None:
                self._add(recipe, "")
                self._queue.append(recipe)
                self._request_next()
            self._view.select_path(self._find(recipe).path)
            self._view.scroll_to_path(self._find(recipe).path, False, 0, 0)

    def _on_select(self, view: Any) -> None:
        for path in view.get_selected_items():
            self._on_choice(self._rows[path][_RECIPE])

    def _browse(self) -> None:
        if path := choose_file("Open a Recipe", self.widget):
            self._on_choice(path)
