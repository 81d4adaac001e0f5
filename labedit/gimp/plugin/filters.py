"""The filter procedures. Each changes a layer in place, changes a copy, or remakes a result from its source."""

from typing import Any

from gi.repository import Gimp

from . import layers, parasites, pixels
from .client import PluginError, Worker
from .job import Job


def filter_layer(procedure: Any, drawables: list[Any], config: Any, interactive: bool) -> Any:
    """Return the layer that holds the result, or None if the user cancelled."""
    if len(drawables) != 1:
        raise PluginError(f"{len(drawables)} layers are selected; select one")
    layer, name = drawables[0], procedure.get_name()
    if interactive:
        from .dialogs import run_filter_dialog

        layers.check_editable(layer, in_place=False)
        job = Job(name, config, layer, parasites.find_origin(layer, name))
        if not run_filter_dialog(procedure, job):
            return None
    else:
        job = Job(name, config, layer, origin=None)
    # The layer is read afresh, since it can be painted on while the dialog is open.
    is_copy = config.get_property("new-layer") and not job.edits_again
    layers.check_editable(layer, in_place=not is_copy)
    is_subject = job.settings.get("selection") == "subject"
    with Worker() as worker:
        title = worker.ask("check", look=job.recipe_spec())[0]["title"]
        Gimp.progress_init(title)
        job.send(worker, with_selection=is_subject, progress_share=pixels.PROGRESS_SENT)
        answer, data = worker.ask("apply", look=job.recipe_spec(), on_progress=pixels.show_progress)
    target = layers.duplicate(layer, f"{layer.get_name()} ({title})") if is_copy else layer
    pixels.write_shadow(target, data)
    with layers.undo_group(layer.get_image()):
        if is_copy:
            layers.insert_above(target, layer)
        if job.edits_again and layer.get_name().startswith(f"{job.source.get_name()} ("):
            layer.set_name(f"{job.source.get_name()} ({title})")
        selection = _save_selection(job, target) if is_copy or job.edits_again else None
        _merge_result(job, target, data, selection, is_subject)
        source = job.source if target != job.source else None
        parasites.attach(target, answer["toml"], name, job.settings, source, selection)
    return target


def _save_selection(job: Job, target: Any) -> Any:
    """Return a hidden channel that holds the selection, for editing the result again; or None."""
    image = target.get_image()
    if not layers.get_selection(image):
        return job.stored_selection
    channel = Gimp.Selection.save(image)
    channel.set_name(f"Selection for {target.get_name()}")
    channel.set_visible(False)
    if job.stored_selection:
        image.remove_channel(job.stored_selection)
    image.set_selected_layers([target])
    return channel


def _merge_result(job: Job, target: Any, data: bytes, selection: Any, is_subject: bool) -> None:
    """Merge the result from the shadow buffer. GIMP blends it by the selection, unless that is the subject."""
    if is_subject:
        layers.merge_shadow_within(target, None)
    elif job.edits_again:
        if selection:  # what lies outside it goes back to the source's pixels
            pixels.write_shadow(target, b"".join(pixels.read_layer(job.source, pixels.Encoding(target))))
            layers.merge_shadow_within(target, None)
            pixels.write_shadow(target, data)
        layers.merge_shadow_within(target, selection)
    else:
        layers.merge_shadow(target)
