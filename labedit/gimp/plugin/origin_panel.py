"""The controls for editing a result again: whether to, with which recipe, and what is known of the layer."""

from collections.abc import Callable
from typing import Any

from . import layers, live, origins
from .client import Worker
from .job import Job
from .settings import TITLES
from .toolkit import Gtk, column, label, row, update, watch


class OriginPanel:
    def __init__(self, renderer: Worker, job: Job, before_reading: Callable[[], None]) -> None:
        """Find the layer's origin, and start on it if nothing is in doubt. `renderer` is sent the pixels."""
        self._renderer, self._job, self._before_reading = renderer, job, before_reading
        self.on_change: Callable[[], None] = lambda: None  # of the source, or of the recipe's text
        self._has_newer = False
        origin = live.find_origin(job.layer, job.name) or origins.find(renderer, job.layer, job.name)
        job.origin, is_filter = origin, bool(origin and origin.filter)
        is_locked = layers.is_locked(job.layer)
        if (origin and not is_filter) or is_locked:  # so that nothing is replaced unless it is edited again
            job.config.set_property("new-layer", True)
        text = "_Update that filter" if is_filter else "Edit again, from its so_urce"
        self._edit_again = Gtk.CheckButton(label=text, use_underline=True)
        self._edit_again.set_properties(
            no_show_all=True, visible=bool(origin and origin.frame), sensitive=not is_locked
        )
        self._newer = Gtk.CheckButton(label="Use the c_hanged recipe", use_underline=True, no_show_all=True)
        self._newer.set_tooltip_text(
            "The recipe has changed since. Without this, the layer's own copy is used."
        )
        self._edit_again.set_active(bool(origin and (origin.is_certain or is_filter) and not is_locked))
        self._start()
        self._edit_again.connect("toggled", lambda _: self._on_edit_again())
        self._newer.connect("toggled", lambda _: self._on_newer())
        self._text = self._remark()
        self.widget = column(self._text, self._edit_again, self._newer, spacing=4)
        watch(job.config, "notify", self._show_offer, self.widget)

    def as_row(self) -> Any:
        """Return the widget laid out to span the dialog, or None if it has nothing to show."""
        if not self._text:
            return None
        self.widget.set_orientation(Gtk.Orientation.HORIZONTAL)
        self.widget.child_set_property(self._text, "expand", True)
        return self.widget

    def send_source(self) -> None:
        self._before_reading()
        self._renderer.ask("clear")
        self._job.send(self._renderer, with_selection=True, progress_share=1)

    def _start(self) -> None:
        job = self._job
        job.edits_again, job.uses_stored_recipe = self._edit_again.get_active(), True
        self.send_source()
        if job.edits_again and job.origin:
            update(job.config, job.origin.settings)
        if text := job.stored_recipe:
            spec = job.recipe_spec()
            self._has_newer = self._renderer.ask("has_newer", look=spec)[0]["newer"]
            job.uses_stored_recipe = not self._newer.get_active()
            # For a subject the first release stored only measured numbers, which have no sliders.
            is_measured = self._has_newer and job.has_subject and "[params]" not in text
            if is_measured and self._renderer.ask("gives_same", look=spec)[0]["same"]:
                self._has_newer = job.uses_stored_recipe = False
        self._show_offer()

    def _on_edit_again(self) -> None:
        job = self._job
        if job.origin and job.origin.frame and job.layer.is_valid() and job.origin.frame.source.is_valid():
            self._start()
            self.on_change()
        else:  # it has been deleted meanwhile, which OK will say
            job.edits_again = self._edit_again.get_active()

    def _on_newer(self) -> None:
        job = self._job
        job.uses_stored_recipe = not self._newer.get_active()
        if job.origin and not job.settings["parameters"]:  # the other recipe may not have taken them
            update(job.config, {"parameters": job.origin.settings["parameters"]})
        self.on_change()

    def _show_offer(self) -> None:
        self._newer.set_visible(self._has_newer and bool(self._job.stored_recipe))

    def _remark(self) -> Any:
        job = self._job
        if not job.origin:
            title = TITLES.get(str(origins.procedure_of(job.layer)))
            text = f"This layer is a result of {title}. Editing it again there undoes a change made in place."
            return label(text, is_dim=True) if title else None
        if job.origin.is_certain:
            replaces = (
                job.origin.selection and not job.keeps_mask and layers.get_selection(job.layer.get_image())
            )
            more = " The present selection takes the place of its own." if replaces else ""
            return label(job.origin.remark + more, is_dim=True)
        text = label(
            job.origin.remark if job.origin.frame else f"{job.origin.remark} So this goes on top of it."
        )
        icon = Gtk.Image(
            icon_name="dialog-warning", icon_size=Gtk.IconSize.LARGE_TOOLBAR, valign=Gtk.Align.START
        )
        return row(icon, text, grow=text)
