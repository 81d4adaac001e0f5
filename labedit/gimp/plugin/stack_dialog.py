"""The dialog of Stack Layers, and its report."""

from typing import Any

from . import layers
from .client import PluginError, Worker, read_installation
from .model_offer import ModelOffer
from .toolkit import AsyncRequest, Gtk, alert, column, label, procedure_dialog, run_dialog, watch


def run_stack_dialog(procedure: Any, config: Any, frames: list[Any], remark: str) -> bool:
    with Worker() as worker, procedure_dialog(procedure, config, "Stack Layers") as dialog:
        methods = read_installation()["stack"]["method"]["options"]
        description = label(is_dim=True)
        description.set_size_request(-1, 44)

        offer = ModelOffer(lambda: None)

        def on_models(_arguments: Any, answer: Any, _data: bytes) -> None:
            offer.show([] if isinstance(answer, PluginError) else answer["models"], is_needed=False)

        request = AsyncRequest(worker, "stack_models", on_models)

        def on_settings() -> None:
            method = config.get_property("method")
            description.set_text(methods[method])
            for key in ("select-doubt", "fill"):
                dialog.get_widget(key, Gtk.CheckButton).set_sensitive(method == "consensus")
            request.send(fill=config.get_property("fill") and method == "consensus")

        watch(config, "notify", on_settings, dialog)
        on_settings()
        warning = layers.live_filter_warning(frames)
        summary = label(f"The {len(frames)} visible layers are combined into a new one. {remark} {warning}")
        options = dialog.fill_box("options", ["align", "match", "fill", "aligned-frames", "select-doubt"])
        return run_dialog(
            dialog, column(summary, dialog.fill_box("choice", ["method"]), description, options, offer.widget)
        )


def show_stack_report(report: str, is_poor: bool) -> None:
    kind = Gtk.MessageType.WARNING if is_poor else Gtk.MessageType.INFO
    alert("Look the stack over" if is_poor else "Stacked", report, kind)
