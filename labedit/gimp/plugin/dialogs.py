"""The dialogs. Each only edits the procedure's settings, which GIMP remembers, resets and saves."""

from contextlib import ExitStack
from typing import Any

from gi.repository import Gimp

from . import layers
from .client import Worker, installed_settings
from .curves_panel import CurvesPanel
from .filtering import APPLY_RECIPE, AUTO, CURVES, Job
from .gallery import Gallery
from .preview import Preview
from .recipe_panel import RecipePanel
from .toolkit import GimpUi, Gtk, column, note, row, store, tell, watch

_TITLES = {AUTO: "Lab Auto", APPLY_RECIPE: "Apply Lab Recipe", CURVES: "Lab Curves"}


def ask_for_look(procedure: Any, job: Job) -> bool:
    """Show a recipe's or the curves' controls beside a preview. True if the user chose OK."""
    config, last_used = job.config, job.settings
    if job.earlier and job.earlier.source:
        store(config, {key: value for key, value in job.earlier.settings.items() if key in last_used})
    elif job.name == CURVES:  # another photo's would be at work unseen
        store(config, dict.fromkeys(last_used, ""))
    if layers.is_locked(job.layer):
        job.again = False
        config.set_property("new-layer", True)
    with ExitStack() as cleanup:
        # The controls have a worker of their own, so that they never wait for a preview.
        painter, adviser = cleanup.enter_context(Worker()), cleanup.enter_context(Worker())
        dialog = _new_dialog(procedure, config, _TITLES[job.name])
        cleanup.callback(dialog.destroy)
        _send(painter, job)
        preview = Preview(
            painter,
            job.look,
            lambda ok: dialog.set_response_sensitive(Gtk.ResponseType.OK, ok),
            job.name == CURVES,
        )
        panel: CurvesPanel | RecipePanel
        gallery = selection = None
        if job.name == CURVES:
            panel = CurvesPanel(adviser, painter, job, preview, last_used)
            dialog.connect("key-press-event", panel.typed)
        else:
            panel = RecipePanel(adviser, painter, job, preview)
        if job.name == APPLY_RECIPE and isinstance(panel, RecipePanel):
            gallery = Gallery(adviser, painter, config, panel.choose)
            selection = job.selection and dialog.get_widget("selection", GimpUi.IntRadioFrame)
        watch(config, "notify", preview.refresh, dialog)
        new_layer = dialog.get_widget("new-layer", Gtk.CheckButton)
        new_layer.set_sensitive(not job.again)

        def start_from(box: Any) -> None:
            job.again = box.get_active()
            new_layer.set_sensitive(not job.again)
            _send(painter, job)
            for each in filter(None, (preview, panel, gallery)):
                each.start_afresh()

        again, remark = _history(job, start_from)
        remarks = [note(each, is_dim=True) for each in (remark, layers.filters_note([job.source])) if each]
        controls = column(panel.widget, selection, again, new_layer, *remarks, grow=panel.widget)
        picture = column(
            preview.widget, isinstance(panel, CurvesPanel) and panel.buttons, grow=preview.widget
        )
        return _shown(dialog, row(gallery and gallery.widget, picture, controls, grow=picture))


def _send(worker: Worker, job: Job) -> None:
    Gimp.progress_init("Reading the layer")
    worker.ask("clear")
    layers.send_layer(worker, job.source, layers.area_of(job.source), job.encoding, 0, 1)
    layers.send_selection(worker, job.layer, job.selection)
    Gimp.progress_end()


def _history(job: Job, on_toggle: Any) -> tuple[Any, str]:
    """A box for editing a result again, if it can be; and what should be known about that."""
    if not job.earlier:
        return None, ""
    if not job.earlier.source:
        return None, "This layer is a result already, and its source is gone, so this goes on top."
    box = Gtk.CheckButton(label="Edit again, from its so_urce", use_underline=True, active=job.again)
    box.connect("toggled", on_toggle)
    painted = " It has been changed since, and editing it again would undo that." * job.earlier.is_painted
    return box, f"This layer was made from “{job.earlier.source.get_name()}”.{painted}"


def ask_how_to_stack(procedure: Any, config: Any, frames: list[Any]) -> bool:
    dialog = _new_dialog(procedure, config, "Stack Layers")
    try:
        meanings, meaning = installed_settings()["stack"]["method"]["options"], note(is_dim=True)
        meaning.set_size_request(-1, 44)

        def explain() -> None:
            meaning.set_text(meanings[config.get_property("method")])
            dialog.get_widget("select-doubt", Gtk.CheckButton).set_sensitive(
                config.get_property("method") == "consensus"
            )

        watch(config, "notify::method", explain, dialog)
        explain()
        summary = note(
            f"The {len(frames)} visible layers are combined into a new one. {layers.filters_note(frames)}"
        )
        options = dialog.fill_box("options", ["align", "match", "aligned-frames", "select-doubt"])
        return _shown(dialog, column(summary, dialog.fill_box("choice", ["method"]), meaning, options))
    finally:
        dialog.destroy()


def report_stack(report: str, is_poor: bool) -> None:
    tell(
        "Look the stack over" if is_poor else "Stacked",
        report,
        Gtk.MessageType.WARNING if is_poor else Gtk.MessageType.INFO,
    )


def _new_dialog(procedure: Any, config: Any, title: str) -> Any:
    GimpUi.init("labedit")
    return GimpUi.ProcedureDialog.new(procedure, config, title)


def _shown(dialog: Any, content: Any) -> bool:
    content.set_spacing(12)
    dialog.get_content_area().pack_start(content, True, True, 0)
    content.show_all()
    return dialog.run()
