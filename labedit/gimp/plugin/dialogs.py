"""The dialogs. Each only edits the procedure's settings, which GIMP remembers, resets and saves."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from gi.repository import Gimp

from . import layers
from .client import Worker
from .curves_panel import CurvesPanel
from .preview import Preview
from .recipe_panel import RecipePanel
from .toolkit import GimpUi, Gtk, column, note, row
from .wire import Message


def ask_for_look(procedure: Any, config: Any, layer: Any, look: Callable[[], Message]) -> bool:
    """Show a recipe's or the curves' controls beside a preview of `look()`. True if the user chose OK."""
    curves = "curves" in look()
    with ExitStack() as cleanup:
        # The controls have a worker of their own, so that they never wait for a preview.
        painter, adviser = cleanup.enter_context(Worker()), cleanup.enter_context(Worker())
        dialog = _new_dialog(procedure, config, "Lab Curves" if curves else "Apply Lab Recipe")
        cleanup.callback(dialog.destroy)
        Gimp.progress_init("Reading the layer")
        layers.send_layer(painter, layer, layers.area_of(layer), layers.Encoding(layer), 0, 1)
        layers.send_selection(painter, layer)
        Gimp.progress_end()

        panel = (
            CurvesPanel(adviser, config, painter.ask("histograms")[0], look)
            if curves
            else RecipePanel(adviser, config)
        )
        preview = Preview(painter, look, lambda ok: dialog.set_response_sensitive(Gtk.ResponseType.OK, ok))
        cleanup.callback(config.disconnect, config.connect("notify", lambda *_: preview.refresh()))
        new_layer = dialog.get_widget("new-layer", Gtk.CheckButton)
        if layers.is_locked(layer):
            config.set_property("new-layer", True)
        controls = column(panel.widget, new_layer, grow=panel.widget)
        return _shown(dialog, row(preview.widget, controls, grow=preview.widget))


def ask_how_to_stack(procedure: Any, config: Any, count: int) -> bool:
    dialog = _new_dialog(procedure, config, "Stack Layers")
    try:
        summary = note(f"The {count} visible layers are combined into a new one, without what moved.")
        return _shown(dialog, column(summary, dialog.fill_box("options", ["method", "align", "match"])))
    finally:
        dialog.destroy()


def _new_dialog(procedure: Any, config: Any, title: str) -> Any:
    GimpUi.init("labedit")
    return GimpUi.ProcedureDialog.new(procedure, config, title)


def _shown(dialog: Any, content: Any) -> bool:
    content.set_spacing(12)
    dialog.get_content_area().pack_start(content, True, True, 0)
    content.show_all()
    return dialog.run()
