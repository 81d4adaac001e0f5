"""The dialogs. Each only edits the procedure's settings, which GIMP remembers, resets and saves."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from gi.repository import Gimp

from . import layers
from .client import Worker, read_installation
from .curves_panel import CurvesPanel
from .gallery import Gallery
from .job import Job
from .preview import Preview
from .recipe_panel import RecipePanel
from .settings import APPLY_RECIPE, AUTO, CURVES
from .toolkit import GimpUi, Gtk, alert, column, label, row, update, watch

_TITLES = {AUTO: "Lab Auto", APPLY_RECIPE: "Apply Lab Recipe", CURVES: "Lab Curves"}


def run_filter_dialog(procedure: Any, job: Job) -> bool:
    """Show a recipe's or the curves' controls beside a preview. Return whether the user chose OK."""
    config, last_used = job.config, job.settings
    if job.origin and job.origin.source:
        update(config, {key: value for key, value in job.origin.settings.items() if key in last_used})
    elif job.name == CURVES:  # or another photo's curves would be at work unseen
        update(config, dict.fromkeys(last_used, ""))
    if layers.is_locked(job.layer):
        job.edits_again = False
        config.set_property("new-layer", True)
    # The renderer holds the pixels. The controls have a worker of their own, so as never to wait for it.
    with Worker() as renderer, Worker() as worker, _dialog(procedure, config, _TITLES[job.name]) as dialog:
        _send_source(renderer, job)
        enable_ok = partial(dialog.set_response_sensitive, Gtk.ResponseType.OK)
        preview = Preview(renderer, job.recipe_spec, enable_ok, has_mask=job.name == CURVES)
        panel: CurvesPanel | RecipePanel
        gallery = selection = buttons = None
        if job.name == CURVES:
            panel = CurvesPanel(worker, job, preview, last_used)
            buttons = panel.buttons
            dialog.connect("key-press-event", panel.on_key)
        else:
            panel = RecipePanel(worker, job, preview)
            if job.name == APPLY_RECIPE:
                gallery = Gallery(worker, renderer, config, panel.choose_recipe)
                selection = job.selection and dialog.get_widget("selection", GimpUi.IntRadioFrame)
        watch(config, "notify", preview.refresh, dialog)
        new_layer = dialog.get_widget("new-layer", Gtk.CheckButton)
        new_layer.set_sensitive(not job.edits_again)

        def on_edit_again(box: Any) -> None:
            job.edits_again = box.get_active()
            new_layer.set_sensitive(not job.edits_again)
            _send_source(renderer, job)
            for part in filter(None, (preview, panel, gallery)):
                part.reload()

        edit_again, remark = _edit_again_box(job, on_edit_again)
        warning = layers.live_filter_warning([job.source])
        notes = [label(text, is_dim=True) for text in (remark, warning) if text]
        controls = column(panel.widget, selection, edit_again, new_layer, *notes, grow=panel.widget)
        picture = column(preview.widget, buttons, grow=preview.widget)
        return _run(dialog, row(gallery and gallery.widget, picture, controls, grow=picture))


def _send_source(worker: Worker, job: Job) -> None:
    Gimp.progress_init("Reading the layer")
    worker.ask("clear")
    job.send(worker, with_selection=True, progress_share=1)
    Gimp.progress_end()


def _edit_again_box(job: Job, on_toggle: Any) -> tuple[Any, str]:
    """Return a check box for editing a result again, or None if it cannot be; and a remark about that."""
    if not job.origin:
        return None, ""
    if not job.origin.source:
        return None, "This layer is a result already, and its source is gone, so this goes on top."
    box = Gtk.CheckButton(label="Edit again, from its so_urce", use_underline=True, active=job.edits_again)
    box.connect("toggled", on_toggle)
    remark = f"This layer was made from “{job.origin.source.get_name()}”."
    if job.origin.is_painted:
        remark += " It has been changed since, and editing it again would undo that."
    return box, remark


def run_stack_dialog(procedure: Any, config: Any, frames: list[Any]) -> bool:
    with _dialog(procedure, config, "Stack Layers") as dialog:
        methods = read_installation()["stack"]["method"]["options"]
        description = label(is_dim=True)
        description.set_size_request(-1, 44)

        def on_method() -> None:
            method = config.get_property("method")
            description.set_text(methods[method])
            dialog.get_widget("select-doubt", Gtk.CheckButton).set_sensitive(method == "consensus")

        watch(config, "notify::method", on_method, dialog)
        on_method()
        warning = layers.live_filter_warning(frames)
        summary = label(f"The {len(frames)} visible layers are combined into a new one. {warning}")
        options = dialog.fill_box("options", ["align", "match", "aligned-frames", "select-doubt"])
        return _run(dialog, column(summary, dialog.fill_box("choice", ["method"]), description, options))


def show_stack_report(report: str, is_poor: bool) -> None:
    kind = Gtk.MessageType.WARNING if is_poor else Gtk.MessageType.INFO
    alert("Look the stack over" if is_poor else "Stacked", report, kind)


@contextmanager
def _dialog(procedure: Any, config: Any, title: str) -> Iterator[Any]:
    GimpUi.init("labedit")
    dialog = GimpUi.ProcedureDialog.new(procedure, config, title)
    try:
        yield dialog
    finally:
        dialog.destroy()


def _run(dialog: Any, content: Any) -> bool:
    content.set_spacing(12)
    dialog.get_content_area().pack_start(content, True, True, 0)
    content.show_all()
    return dialog.run()
