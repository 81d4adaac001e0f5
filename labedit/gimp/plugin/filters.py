"""The filter procedures. Each adds or changes a live filter, or writes pixels in place, to a copy or over a result."""

from typing import Any

from gi.repository import Gimp

from . import layers, live, origins, parasites, pixels
from .client import PluginError, Worker
from .job import Job
from .settings import APPLY_RECIPE, TITLES
from .wire import Message


def filter_layer(procedure: Any, drawables: list[Any], config: Any, interactive: bool) -> Any:
    """Return the layer that holds the result, or None if the user cancelled."""
    job = Job(procedure.get_name(), config, layers.only_one(drawables))
    if interactive:
        from .dialogs import run_filter_dialog

        layers.check_editable(job.layer, in_place=False)
        if not run_filter_dialog(procedure, job):
            return None
        config.set_property("live", job.is_live)  # for Filters > Repeat
    spec = job.recipe_spec()
    if not job.is_live:
        return _write_pixels(job, spec, config.get_property("new-layer"))
    layers.check_editable(job.layer, in_place=False)
    answer = {"problem": obstacle} if (obstacle := live.find_obstacle(job.layer)) else _compile(job, spec)
    if "problem" not in answer:
        return _write_filter(job, answer)
    if not interactive:  # the dialog has said so
        Gimp.message(live.explain_fallback(answer["problem"]))
    job.edits_again = job.wants_live = False
    return _write_pixels(job, spec, to_new_layer=True)


def _compile(job: Job, spec: Message) -> Message:
    """Measure the layer afresh. Return all that a live filter stores, or the `problem` that rules one out."""
    if job.stored_filter and job.stored_filter.effect not in job.layer.get_filters():
        raise PluginError("the filter was removed while the dialog was open, so nothing was changed")
    with Worker() as worker:
        title = worker.ask("check", look=spec)[0]["title"]
        Gimp.progress_init(title)
        job.send(worker, job.has_subject, progress_share=pixels.PROGRESS_SENT)
        answer = worker.ask("compile_live", look=spec, downloads=True, on_progress=pixels.show_progress)[0]
        return {**answer, "title": title, "text": worker.ask("to_store", look=spec)[0]["recipe"]}


def _write_filter(job: Job, compiled: Message) -> Any:
    layer, stored, mask = job.layer, job.stored_filter, job.filter_mask
    has_new_mask = not job.keeps_mask and (mask is None or job.has_subject)
    stays = stored if stored and not live.can_replace(layer, stored.effect, has_new_mask) else None
    edit = {"procedure": job.name, "settings": job.settings, "recipe": compiled["text"]}
    edit["masked"] = stays.is_masked if stays else mask != b""
    contents = live.Contents(
        compiled["program"], compiled["toml"], live.describe(layer, edit, job.read_selection())
    )
    name = f"Lab recipe: {compiled['title']}" if job.name == APPLY_RECIPE else TITLES[job.name]
    with layers.undo_group(layer.get_image()):  # even an empty one marks the image as changed
        if stays:
            live.write(stays.effect, contents)
        elif stored:
            live.replace(layer, stored.effect, name, contents, mask)
        else:
            live.append(layer, name, contents, mask)
    return layer


def _write_pixels(job: Job, spec: Message, to_new_layer: bool) -> Any:
    """Run the recipe. The layer is read afresh, since it can be painted on while the dialog is open."""
    layer = job.layer
    is_copy = to_new_layer and not job.edits_again
    layers.check_editable(layer, in_place=not is_copy)
    if job.edits_again:
        _check_unchanged(job)
    frame = job.frame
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
