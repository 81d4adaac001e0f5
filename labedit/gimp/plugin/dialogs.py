"""The dialogs. Each only edits the procedure's settings, which GIMP remembers, resets and saves."""

from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from gi.repository import Gimp

from . import live
from .client import Worker
from .curves_panel import CurvesPanel
from .gallery import Gallery
from .job import Job
from .live_panel import CanvasPreview, LivePanel
from .origin_panel import OriginPanel
from .preview import VIEWS, Preview
from .recipe_panel import RecipePanel
from .settings import APPLY_RECIPE, CURVES, LIVE_IN_DIALOG, TITLES
from .toolkit import GimpUi, Gtk, column, procedure_dialog, row, run_dialog, update, watch


def run_filter_dialog(procedure: Any, job: Job) -> bool:
    """Show a recipe's or the curves' controls beside a preview. Return whether the user chose OK."""
    config, last_used = job.config, job.settings
    if job.name == CURVES:  # or another photo's curves would be at work unseen
        update(config, dict.fromkeys(last_used, ""))
    job.wants_live = config.get_property(LIVE_IN_DIALOG) and live.is_installed(job.layer)
    # The renderer holds the pixels. The controls have a worker of their own, so as never to wait for it.
    with (
        Worker() as renderer,
        Worker() as worker,
        closing(CanvasPreview(job)) as canvas,
        ExitStack() as stack,
    ):
        GimpUi.init("labedit")
        Gimp.progress_init("Reading the layer")
        origin = OriginPanel(renderer, job, canvas.clear)
        Gimp.progress_end()
        # Only now, since Reset goes back to the settings that the dialog was made with.
        dialog = stack.enter_context(procedure_dialog(procedure, config, TITLES[job.name]))
        enable_ok = partial(dialog.set_response_sensitive, Gtk.ResponseType.OK)
        views = VIEWS | {"mask": "Blend If's mask"} if job.name == CURVES else VIEWS
        preview = Preview(renderer, job.recipe_spec, enable_ok, views)
        panel: CurvesPanel | RecipePanel
        gallery = side = selection = buttons = None
        if job.name == CURVES:
            panel = CurvesPanel(worker, job, preview, last_used)
            buttons = panel.buttons
            dialog.connect("key-press-event", panel.on_key)
        else:
            panel = RecipePanel(worker, job, preview)
            side = panel.reasons
            if job.name == APPLY_RECIPE:
                gallery = Gallery(worker, renderer, config, panel.choose_recipe)
                side = gallery.widget
            if gallery and (job.has_selection or (job.origin and job.origin.selection)):
                selection = dialog.get_widget("selection", GimpUi.IntRadioFrame)
                selection.show_all()
                selection.set_properties(no_show_all=True, visible=job.has_selection)
        watch(config, "notify", preview.refresh, dialog)
        result = LivePanel(renderer, job, dialog, canvas)

        def reload() -> None:
            if selection:
                selection.set_visible(job.has_selection)
            for part in filter(None, (panel, preview, gallery, result)):
                part.reload()
            Gimp.progress_end()

        def read_again() -> None:
            if job.layer.is_valid():
                origin.send_source()
                reload()

        # After a download, reading again drops what was decided without the model.
        origin.on_change, preview.on_models, result.on_change = reload, read_again, read_again
        picture = column(preview.widget, buttons, grow=preview.widget)
        if job.name == CURVES:
            # Under the graph, a remark would make the dialog too tall for a laptop's screen.
            top = row(
                picture, column(panel.widget, result.widget, grow=panel.widget), grow=picture, spacing=12
            )
            return run_dialog(dialog, column(top, origin.as_row(), grow=top))
        controls = column(panel.widget, selection, origin.widget, result.widget, grow=panel.widget)
        return run_dialog(dialog, row(side, picture, controls, grow=picture))
