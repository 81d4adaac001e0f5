"""One run of Auto, Apply Recipe or Curves on a layer. A dialog changes its settings and `edits_again`."""

from contextlib import nullcontext
from typing import Any

from . import layers, live, pixels
from .client import Worker
from .origins import Frame, Origin
from .settings import CURVES, KEYS, recipe_spec
from .wire import Message


class Job:
    def __init__(self, name: str, config: Any, layer: Any, origin: Origin | None = None) -> None:
        self.name, self.config, self.layer, self.origin = name, config, layer, origin
        self.edits_again = False
        self.uses_stored_recipe = True  # when editing again, rather than the file of that name
        self.wants_live = bool(config.get_property("live"))

    @property
    def stored_filter(self) -> live.StoredFilter | None:
        return self.origin.filter if self.edits_again and self.origin else None

    @property
    def is_live(self) -> bool:
        """Whether the result is to be a live filter, if it can be. An edit that is made again keeps its kind."""
        return bool(self.stored_filter) if self.edits_again else self.wants_live

    @property
    def keeps_mask(self) -> bool:
        return bool(self.stored_filter and self.stored_filter.keeps_mask)

    @property
    def settings(self) -> dict[str, str]:
        return {key: self.config.get_property(key) or "" for key in KEYS[self.name]}

    def recipe_spec(self) -> Message:
        spec = recipe_spec(self.name, self.settings)
        if self.uses_stored_recipe and (text := self.stored_recipe):
            spec["text"] = text
        return spec

    @property
    def stored_recipe(self) -> str | None:
        """The text that the layer was made with, while it is being edited again with the same recipe."""
        if not (self.edits_again and self.origin) or self.name == CURVES:
            return None
        return (
            self.origin.recipe if self.origin.settings.get("recipe") == self.settings.get("recipe") else None
        )

    @property
    def frame(self) -> Frame:
        if self.edits_again and self.origin and self.origin.frame:
            return self.origin.frame
        return Frame(self.layer, layers.get_bounds(self.layer))

    @property
    def source(self) -> Any:
        return self.frame.source

    @property
    def has_selection(self) -> bool:
        return bool(layers.get_selection(self.layer.get_image()) or self._stored_selection)

    @property
    def has_subject(self) -> bool:
        return self.settings.get("selection") == "subject"

    def read_selection(self) -> bytes:
        """Return the weights in the frame of the image's selection, or else of the stored one; b"" for none."""
        selection = layers.get_selection(self.layer.get_image())
        if self.stored_filter and self.keeps_mask and (self.stored_filter.is_masked or not self.has_subject):
            return self.filter_mask or b""
        if not selection:
            return self._stored_selection
        return pixels.read_selection(selection, layers.to_canvas(self.layer, self.frame.result_area))

    @property
    def filter_mask(self) -> bytes | None:
        """A new live filter's mask: weights for the layer's pixels, b"" for none, or None for the selection."""
        if self.stored_filter and self.keeps_mask:
            return self._stored_selection if self.stored_filter.is_masked else b""
        if self.has_subject:
            return b""
        return None if layers.get_selection(self.layer.get_image()) else self._stored_selection

    def send(self, worker: Worker, with_selection: bool, progress_share: float) -> None:
        """Send the source's pixels, and perhaps the selection, for previews, histograms and subjects."""
        area = layers.to_canvas(self.source, self.frame.area)
        effect = self.stored_filter and self.stored_filter.effect
        with live.as_seen_by(self.layer, effect) if self.is_live else nullcontext(self.source) as source:
            pixels.send_layer(worker, source, area, pixels.Encoding(self.layer), 0, progress_share)
        if with_selection and (weights := self.read_selection()):
            pixels.send_weights(worker, weights)

    @property
    def _stored_selection(self) -> bytes:
        return self.origin.selection if self.edits_again and self.origin else b""
