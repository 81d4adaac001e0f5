"""One run of Auto, Apply Recipe or Curves on a layer. A dialog changes its settings and `edits_again`."""

from typing import Any

from . import layers, pixels
from .client import Worker
from .parasites import Origin
from .settings import KEYS, recipe_spec
from .wire import Message


class Job:
    def __init__(self, name: str, config: Any, layer: Any, origin: Origin | None) -> None:
        self.name, self.config, self.layer, self.origin = name, config, layer, origin
        self.edits_again = bool(origin and origin.source and not origin.is_painted)

    @property
    def settings(self) -> dict[str, str]:
        return {key: self.config.get_property(key) or "" for key in KEYS[self.name]}

    def recipe_spec(self) -> Message:
        return recipe_spec(self.name, self.settings)

    @property
    def source(self) -> Any:
        return self.origin.source if self.edits_again and self.origin else self.layer

    @property
    def stored_selection(self) -> Any:
        """The channel that the layer was made with, if it is being edited again."""
        return self.origin.selection if self.edits_again and self.origin else None

    @property
    def selection(self) -> Any:
        return layers.get_selection(self.layer.get_image()) or self.stored_selection

    def send(self, worker: Worker, with_selection: bool, progress_share: float) -> None:
        """Send the source's pixels, and perhaps the selection, for previews, histograms and subjects."""
        area = layers.get_area(self.source)
        pixels.send_layer(worker, self.source, area, pixels.Encoding(self.layer), 0, progress_share)
        if with_selection and self.selection:
            pixels.send_selection(worker, self.selection, layers.get_area(self.layer))
