"""The procedure that heals what is selected."""

from typing import Any

from gi.repository import Gimp

from . import layers, pixels
from .client import PluginError, Worker


def heal_selection(drawables: list[Any]) -> Any:
    """Heal the layer in place, and return it."""
    layer = layers.only_one(drawables)
    layers.check_editable(layer, in_place=True)
    if not (selection := layers.get_selection(layer.get_image())):
        raise PluginError("nothing is selected; select what to remove, with a little of its surroundings")
    area = layers.get_area(layer)
    Gimp.progress_init("Healing")
    with Worker() as worker:
        pixels.send_layer(worker, layer, area, pixels.Encoding(layer), 0, pixels.PROGRESS_SENT)
        pixels.send_weights(worker, pixels.read_selection(selection, area))
        answer, data = worker.ask("heal", on_progress=pixels.show_progress)
    pixels.write_shadow(layer, data, layers.get_bounds(layer))
    with layers.undo_group(layer.get_image()):
        layers.merge_shadow(layer)
    for notice in answer["notices"]:
        Gimp.message(notice)
    return layer
