"""The dialog of Select Things: what to find, a preview to click an object in, and how to combine the result."""

import json
from contextlib import suppress
from typing import Any

from gi.repository import Gimp

from . import layers
from .client import Worker
from .preview import Markers, Preview
from .settings import THINGS, format_places, select_spec
from .toolkit import (
    GimpUi,
    GLib,
    Gtk,
    button,
    column,
    label,
    procedure_dialog,
    row,
    run_dialog,
    update,
    watch,
)

_THINGS = dict(
    zip(THINGS, ("S_ky", "_People", "Sk_in", "_Faces", "Foliag_e", "S_ubject", "Ob_ject"), strict=True)
)
_OPERATIONS = {
    Gimp.ChannelOps.REPLACE: "Rep_lace the selection",
    Gimp.ChannelOps.ADD: "_Add to it",
    Gimp.ChannelOps.SUBTRACT: "Su_btract from it",
    Gimp.ChannelOps.INTERSECT: "I_ntersect with it",
}
_VIEWS = {"tint": "Tinted", "mask": "Mask"}
_HINT = (
    "For an object, click it in the picture. Click again where some is missed, "
    "and with Shift where too much is taken. A right click removes a place."
)


def run_select_dialog(procedure: Any, config: Any, worker: Worker, layer: Any) -> bool:
    """Return whether the user chose OK."""
    on: list[list[float]] = []
    off: list[list[float]] = []
    before_click = "object"  # what was to be found, which comes back if the click is undone
    has_selection = bool(layers.get_selection(layer.get_image()))
    last = config.get_property("find")
    update(config, {"find": last if last in THINGS else "subject", "object": "", "without": ""})
    if not has_selection:  # there is nothing to subtract from
        config.set_property("operation", Gimp.ChannelOps.REPLACE)
    with procedure_dialog(procedure, config, "Lab Select Things") as dialog:

        def enable_ok(is_valid: bool) -> None:
            has_thing = bool(on) or config.get_property("find") != "object"
            dialog.set_response_sensitive(Gtk.ResponseType.OK, is_valid and has_thing)

        def on_places() -> None:
            places = {
                "object": format_places(on, "") if on else "",
                "without": format_places(off, "") if off else "",
            }
            nonlocal before_click
            if not config.get_property("object") and not config.get_property("without"):
                before_click = config.get_property("find")
            update(config, {"find": "object" if on or off else before_click, **places})

        def clear() -> None:
            update(config, {"object": "", "without": ""})

        def on_settings() -> None:
            """Follow the settings, which Reset and Load Saved Settings change too."""
            if not config.get_property("find"):
                GLib.idle_add(update, config, {"find": "subject"})
            elif config.get_property("find") != "object":
                clear()
            on[:], off[:] = (_read_places(config.get_property(key)) for key in ("object", "without"))
            preview.show_markers(markers)
            clear_button.set_sensitive(bool(on or off))
            preview.refresh()

        preview = Preview(worker, lambda: select_spec(config), enable_ok, _VIEWS, "preview_found")
        markers = [Markers(on, True, on_places), Markers(off, True, on_places, is_excluded=True)]
        clear_button = button("Clear Places", clear)
        operations = _radio_group("Mode", config, "operation", _OPERATIONS)
        operations.set_sensitive(has_selection)
        things = _radio_group("Select", config, "find", _THINGS)
        notes = filter(None, [_HINT, layers.live_filter_warning([layer])])
        fringe = dialog.get_widget("fringe", Gtk.CheckButton)
        controls = column(
            things, *(label(text, is_dim=True) for text in notes), clear_button, fringe, operations
        )
        watch(config, "notify", on_settings, dialog)
        on_settings()
        dialog.set_default_size(1100, 690)  # for small things, and within a laptop's screen
        enable_ok(True)
        try:
            return run_dialog(dialog, row(preview.widget, controls, grow=preview.widget))
        finally:
            preview.close()


def _read_places(text: str | None) -> list[list[float]]:
    with suppress(ValueError, TypeError):
        return [[float(x), float(y)] for x, y in json.loads(text or "[]")]
    return []


def _radio_group(title: str, config: Any, key: str, options: dict[Any, str]) -> Any:
    """Return a frame of radio buttons that follow one of the settings."""
    radios: dict[Any, Any] = {}

    def on_toggle(radio: Any, value: Any) -> None:
        if radio.get_active():
            update(config, {key: value})

    def follow() -> None:
        if radio := radios.get(config.get_property(key)):
            radio.set_active(True)

    for value, text in options.items():
        radios[value] = Gtk.RadioButton.new_with_mnemonic_from_widget(next(iter(radios.values()), None), text)
    follow()
    for value, radio in radios.items():
        radio.connect("toggled", on_toggle, value)
    frame = GimpUi.Frame(label=title, child=column(*radios.values(), spacing=2))
    watch(config, f"notify::{key}", follow, frame)
    return frame
