"""Choosing a recipe by how the layer looks under it."""

import os
from collections.abc import Callable
from typing import Any

from .client import Worker
from .toolkit import GdkPixbuf, GLib, Gtk, Latest, button, choose_file, column, drawn, row, watch
from .wire import Message

_ROOM = [112, 76]


class Gallery:
    def __init__(
        self, adviser: Worker, painter: Worker, config: Any, on_choice: Callable[[str], None]
    ) -> None:
        self._config, self._on_choice = config, on_choice
        self._latest, self._waiting = Latest(painter, "thumbnail", self._arrived), list[str]()
        self._rows = Gtk.ListStore(
            str, str, GdkPixbuf.Pixbuf, str
        )  # the recipe, its name, picture and tooltip
        listed = adviser.ask("recipes")[0]
        for name in listed["names"]:
            self._add(name, listed["about"][name])
        self._view = Gtk.IconView(model=self._rows, tooltip_column=3, columns=2, item_padding=3, margin=2)
        self._view.set_properties(row_spacing=2, column_spacing=0)
        # Its own cell for text would be nearly twice as wide as the picture.
        caption = Gtk.CellRendererText(
            wrap_width=_ROOM[0], width=_ROOM[0], wrap_mode=2, alignment=1, xalign=0.5, yalign=0, scale=0.9
        )
        for cell, attribute, number in ((Gtk.CellRendererPixbuf(), "pixbuf", 2), (caption, "text", 1)):
            self._view.pack_start(cell, False)
            self._view.add_attribute(cell, attribute, number)
        self._view.set_selection_mode(Gtk.SelectionMode.BROWSE)
        self._view.connect("selection-changed", self._chosen)
        scroller = Gtk.ScrolledWindow(
            hscrollbar_policy=Gtk.PolicyType.NEVER, width_request=2 * _ROOM[0] + 32, child=self._view
        )
        label = Gtk.Label(label="Recip_e:", use_underline=True, mnemonic_widget=self._view, xalign=0)
        browse = button("_File...", self._browse, "Open a recipe, or another editor's preset")
        self.widget = column(row(label, browse, grow=label), scroller, grow=scroller)
        watch(config, "notify::recipe", self._show, self.widget)
        self._show()
        GLib.timeout_add(300, self.start_afresh)  # after the large picture

    def start_afresh(self) -> None:
        self._waiting = [each[0] for each in self._rows]
        self._ask()

    def _add(self, recipe: str, about: str) -> None:
        self._rows.append(
            [
                recipe,
                os.path.basename(recipe),
                drawn(_ROOM[0], _ROOM[1], ""),
                GLib.markup_escape_text(about or recipe),
            ]
        )

    def _ask(self) -> None:
        if self._waiting and not self._latest.is_busy:
            self._latest.ask(recipe=self._waiting.pop(0), room=_ROOM)

    def _arrived(self, asked: Message, answer: Message, pixels: bytes) -> None:
        for each in (each for each in self._rows if each[0] == asked["recipe"] and pixels):
            width, height = answer["width"], answer["height"]
            picture = GdkPixbuf.Pixbuf.new_from_bytes(
                GLib.Bytes(pixels), GdkPixbuf.Colorspace.RGB, True, 8, width, height, 4 * width
            )
            each[2] = frame = drawn(_ROOM[0], _ROOM[1], "")  # of one size, so that nothing moves
            picture.copy_area(0, 0, width, height, frame, (_ROOM[0] - width) // 2, _ROOM[1] - height)
        self._ask()

    def _show(self) -> None:
        if not (recipe := self._config.get_property("recipe")):
            return
        if recipe not in (each[0] for each in self._rows):
            self._add(recipe, "")
            self._waiting.append(recipe)
            self._ask()
        path = next(each.path for each in self._rows if each[0] == recipe)
        self._view.select_path(path)
        self._view.scroll_to_path(path, False, 0, 0)

    def _chosen(self, view: Any) -> None:
        for path in view.get_selected_items():
            self._on_choice(self._rows[path][0])

    def _browse(self) -> None:
        if path := choose_file("Open a Recipe", self.widget):
            self._on_choice(path)
