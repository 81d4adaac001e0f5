"""The choice between a live filter and changed pixels, and the filter that shows a dialog's settings on the canvas."""

import time
from collections.abc import Callable
from typing import Any

from gi.repository import Gimp

from . import layers, live
from .client import PluginError, Worker
from .job import Job
from .settings import LIVE_IN_DIALOG, TITLES
from .toolkit import AsyncRequest, GLib, Gtk, column, label, row, watch
from .wire import Message

_LONGEST_DELAY_MS = 300


class CanvasPreview:
    """Shows programs on the layer, and leaves no trace."""

    def __init__(self, job: Job) -> None:
        self._job, self._undo = job, list[Callable[[], Any]]()
        self._effect: Any = None
        self._has_subject = False
        self._timer = self._delay_ms = 0

    def show(self, program: str) -> None:
        """GIMP is slow to answer while it renders a large layer. Then this waits for a pause, or a drag would stick."""

        def on_timer() -> None:
            self._timer, start = 0, time.monotonic()
            self._show_now(program)
            self._delay_ms = min(round(1000 * (time.monotonic() - start)), _LONGEST_DELAY_MS)

        self._stop_timer()
        self._timer = GLib.timeout_add(self._delay_ms, on_timer)

    def _stop_timer(self) -> None:
        if self._timer:
            GLib.source_remove(self._timer)
        self._timer = 0

    def _show_now(self, program: str) -> None:
        job, contents = self._job, live.Contents(program)
        if not job.layer.is_valid():
            return
        if self._effect and (self._has_subject != job.has_subject or not self._is_present(self._effect)):
            self.clear()
        old = job.stored_filter and job.stored_filter.effect
        if old and not self._is_present(old):
            return
        if self._effect:
            live.write(self._effect, live.read(self._effect)._replace(program=program))
        elif job.keeps_mask:
            stored = live.read(old)
            self._undo.append(lambda: live.write(old, stored) if self._is_present(old) else None)
            self._effect = old
            live.write(old, stored._replace(program=program))
        else:
            self._add(contents, old)
        self._has_subject = job.has_subject
        Gimp.displays_flush()

    def clear(self) -> None:
        self._stop_timer()
        if self._undo and self._job.layer.is_valid():
            for undo in self._undo:
                undo()
            Gimp.displays_flush()
        self._undo, self._effect = [], None

    close = clear

    def _add(self, contents: live.Contents, old: Any) -> None:
        job, image = self._job, self._job.layer.get_image()
        if old:
            old.set_visible(False)
            self._undo.append(lambda: self._is_present(old) and old.set_visible(True))
        with layers.without_undo(image):
            effect = self._effect = live.append(
                job.layer, f"{TITLES[job.name]} (preview)", contents, job.filter_mask, old
            )

        def remove() -> None:
            if self._is_present(effect):
                with layers.without_undo(image):
                    effect.delete()

        self._undo.append(remove)

    def _is_present(self, effect: Any) -> bool:
        """The user can remove or merge a filter while the dialog is open."""
        return effect in self._job.layer.get_filters()


class LivePanel:
    def __init__(self, renderer: Worker, job: Job, dialog: Any, canvas: CanvasPreview) -> None:
        self._job, self._canvas = job, canvas
        self.on_change: Callable[[], None] = lambda: None  # of the pixels that the recipe is given
        self._request = AsyncRequest(renderer, "compile_live", self._on_program)
        self._asked: Message | None = None
        self._obstacle = live.find_obstacle(job.layer)
        self._live = dialog.get_widget(LIVE_IN_DIALOG, Gtk.CheckButton)
        self._new_layer = dialog.get_widget("new-layer", Gtk.CheckButton)
        self._note = label()
        self._note.set_no_show_all(True)
        self._live.set_no_show_all(True)
        self._live.set_visible(self._obstacle != live.NOT_INSTALLED)
        self.widget = column(self._note, row(self._live, self._new_layer), spacing=4)
        watch(job.config, "notify", self._on_settings, self.widget)
        self.reload()

    def reload(self) -> None:
        self._asked = None
        self._refresh()

    def _on_settings(self) -> None:
        job = self._job
        wants_live = job.config.get_property(LIVE_IN_DIALOG) and self._obstacle != live.NOT_INSTALLED
        if wants_live != job.wants_live:
            job.wants_live = wants_live
            self._canvas.clear()
            if job.layer.is_valid() and job.layer.get_filters():  # which only a live filter is given
                self.on_change()
        self._refresh()

    def _refresh(self) -> None:
        job = self._job
        self._live.set_sensitive(not job.edits_again)
        self._new_layer.set_sensitive(not job.edits_again and not job.is_live)
        if not job.is_live:
            self._asked = None
            self._show_note(layers.live_filter_warning([job.source]) if job.source.is_valid() else "")
        elif self._obstacle:
            self._explain(self._obstacle)
        elif (spec := job.recipe_spec()) != self._asked:
            self._asked = spec
            self._request.send(look=spec)

    def _on_program(self, _arguments: Message, answer: Message | PluginError, _data: bytes) -> None:
        if self._asked is None or isinstance(answer, PluginError):  # the preview says why
            self._canvas.clear()
            return
        self._explain(answer.get("problem"))
        if "problem" in answer:
            self._canvas.clear()
        else:
            self._canvas.show(answer["program"])

    def _explain(self, problem: str | None) -> None:
        self._show_note(live.explain_fallback(problem) if problem else "")

    def _show_note(self, text: str) -> None:
        self._note.set_text(text)
        self._note.set_visible(bool(text))
