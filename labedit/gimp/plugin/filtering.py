"""Running a recipe or curves on one layer: in place, into a copy, or again from the layer that it came from."""

from contextlib import nullcontext
from typing import Any

from gi.repository import Gimp

from . import layers, memory
from .client import Failure, Worker
from .wire import Message

AUTO, APPLY_RECIPE, CURVES = "labedit-auto", "labedit-apply-recipe", "labedit-curves"
_KEYS = {
    AUTO: ("parameters",),
    APPLY_RECIPE: ("recipe", "parameters", "selection"),
    CURVES: ("curve-l", "curve-a", "curve-b", "blend-if"),
}


class Job:
    """What is to be done. A dialog changes the settings, and whether it is done `again`."""

    def __init__(self, name: str, config: Any, layer: Any, earlier: memory.Earlier | None) -> None:
        self.name, self.config, self.layer, self.earlier = name, config, layer, earlier
        self.again = bool(earlier and earlier.source and not earlier.is_painted)

    @property
    def settings(self) -> Message:
        return {key: self.config.get_property(key) or "" for key in _KEYS[self.name]}

    def look(self) -> Message:
        settings = self.settings
        if self.name == CURVES:
            return {
                "curves": {each: settings[f"curve-{each.lower()}"] for each in "Lab"},
                "blend-if": settings["blend-if"],
            }
        return {"recipe": "auto", **settings}

    @property
    def source(self) -> Any:
        return self.earlier.source if self.again and self.earlier else self.layer

    @property
    def selection(self) -> Any:
        """The present one; or, when there is none, the one that the layer was made with."""
        present = layers.selection_of(self.layer.get_image())
        return present or (self.earlier.selection if self.again and self.earlier else None)

    @property
    def encoding(self) -> layers.Encoding:
        return layers.Encoding(self.layer)


def filter_layer(procedure: Any, drawables: list[Any], config: Any, interactive: bool) -> Any:
    if len(drawables) != 1:
        raise Failure(f"{len(drawables)} layers are selected; select one")
    (layer,), name = drawables, procedure.get_name()
    if interactive:
        layers.check_editable(layer, in_place=False)
    job = Job(name, config, layer, memory.recall(layer, name) if interactive else None)
    if interactive:
        from .dialogs import ask_for_look

        if not ask_for_look(procedure, job):
            return None
    # The layer is read afresh, since it can be painted on while the dialog is open.
    is_copy = config.get_property("new-layer") and not job.again
    layers.check_editable(layer, in_place=not is_copy)
    is_subject = job.settings.get("selection") == "subject"
    with Worker() as worker:
        title = worker.ask("check", look=job.look())[0]["title"]
        Gimp.progress_init(title)
        layers.send_layer(worker, job.source, layers.area_of(job.source), job.encoding, 0, layers.SENT)
        layers.send_selection(worker, layer, is_subject and job.selection)
        answer, pixels = worker.ask("apply", look=job.look(), on_progress=layers.on_progress)
    target = layers.copy_of(layer, f"{layer.get_name()} ({title})") if is_copy else layer
    layers.prepare(target, pixels, job.encoding)
    with layers.one_undo_step(layer.get_image()):
        if is_copy:
            layers.insert_above(target, layer)
        if job.again and layer.get_name().startswith(f"{job.source.get_name()} ("):
            layer.set_name(f"{job.source.get_name()} ({title})")
        kept = _kept_selection(job, target) if is_copy or job.again else None
        _write(job, target, pixels, kept, is_subject)
        memory.remember(
            target, answer["toml"], name, job.settings, job.source if target != job.source else None, kept
        )
    return target


def _kept_selection(job: Job, target: Any) -> Any:
    """A hidden channel that holds the selection, for editing the result again."""
    image = target.get_image()
    if not layers.selection_of(image):
        return job.selection
    channel = Gimp.Selection.save(image)
    channel.set_name(f"Selection for {target.get_name()}")
    channel.set_visible(False)
    if job.again and job.earlier and job.earlier.selection:
        image.remove_channel(job.earlier.selection)
    image.set_selected_layers([target])
    return channel


def _write(job: Job, target: Any, pixels: bytes, kept: Any, is_subject: bool) -> None:
    image = target.get_image()
    if job.again and kept and not is_subject:  # what lies outside the selection goes back to the source's
        with layers.selecting(image, None):
            layers.prepare(target, layers.pixels_of(job.source, job.encoding), job.encoding)
            layers.merge(target)
        layers.prepare(target, pixels, job.encoding)
    with layers.selecting(image, None if is_subject else kept) if is_subject or job.again else nullcontext():
        layers.merge(target)
