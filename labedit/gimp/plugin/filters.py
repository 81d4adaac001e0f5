"""The filter procedures. Each changes a layer in place, changes a copy, or remakes a result from its source."""

from typing import Any

from gi.repository import Gimp

from . import layers, origins, parasites, pixels
from .client import PluginError, Worker
from .job import Job


def filter_layer(procedure: Any, drawables: list[Any], config: Any, interactive: bool) -> Any:
    """Return the layer that holds the result, or None if the user cancelled."""
    job = Job(procedure.get_name(), config, layers.only_one(drawables))
    if interactive:
        from .dialogs import run_filter_dialog

        layers.check_editable(job.layer, in_place=False)
        if not run_filter_dialog(procedure, job):
            return None
    return _write_pixels(job)


def _write_pixels(job: Job) -> Any:
    """Run the recipe. The layer is read afresh, since it can be painted on while the dialog is open."""
    layer = job.layer
    is_copy = job.config.get_property("new-layer") and not job.edits_again
    layers.check_editable(layer, in_place=not is_copy)
    if job.edits_again:
        _check_unchanged(job)
    frame, spec = job.frame, job.recipe_spec()
    with Worker() as worker:
        title = worker.ask("check", look=spec)[0]["title"]
        Gimp.progress_init(title)
        job.send(worker, job.has_subject or job.edits_again, progress_share=pixels.PROGRESS_SENT)
        answer, data = worker.ask(
            "apply", look=spec, blends=job.edits_again, on_progress=pixels.show_progress
        )
        edit = {"procedure": job.name, "settings": job.settings, **worker.ask("to_store", look=spec)[0]}
        name = f"{job.source.get_name()} ({title})"
        target = layers.duplicate(layer, name) if is_copy else layer
        pixels.write_shadow(target, data, frame.result_area)
        with layers.undo_group(layer.get_image()):
            if is_copy:
                layers.insert_above(target, layer)
            elif job.edits_again and layer.get_name().startswith(f"{job.source.get_name()} ("):
                layer.set_name(name)
            # When editing again, the worker has blended the result into the source.
            layers.merge_shadow(target, within_selection=not (job.has_subject or job.edits_again))
            origins.preserve(target)
            parasites.attach(target, answer["toml"], job.name, job.settings)
            if is_copy:
                origins.forget(target)
            if is_copy or job.edits_again:
                is_translucent = origins.record(worker, target, frame, edit, job.read_selection())
                if is_copy and (is_translucent or layers.shows_through(layer)):
                    layer.set_visible(False)  # or both would show
    return target


def _check_unchanged(job: Job) -> None:
    assert job.origin
    if not job.source.is_valid():
        raise PluginError("the layer's source is gone, so nothing was replaced")
    if origins.state_of(job.source, job.layer) != job.origin.state:
        raise PluginError(
            "the layer was changed while the dialog was open, so nothing was replaced; open it again"
        )
