"""Operations on GIMP's layers and selections."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gi.repository import Gimp

from .client import PluginError

Area = tuple[int, int, int, int]  # x, y, width, height


def check_editable(layer: Any, *, in_place: bool) -> None:
    name = f"“{layer.get_name()}”"
    if not layer.is_layer():
        raise PluginError(f"{name} is a mask or a channel, which has no Lab colour; select a layer")
    if layer.is_group():
        raise PluginError(f"{name} is a layer group; select a layer in it, or use Layer > New from Visible")
    if in_place and is_locked(layer):
        raise PluginError(f"the pixels of {name} are locked; unlock them, or write to a new layer")
    if not layer.mask_intersect()[0]:
        raise PluginError(f"the selection misses {name}; select part of that layer, or use Select > None")


def is_locked(item: Any) -> bool:
    return item is not None and (item.get_lock_content() or is_locked(item.get_parent()))


def live_filter_warning(layers: list[Any]) -> str:
    """Return a warning about the layers that have visible live filters, or "" if none has."""
    filtered = [layer for layer in layers if any(each.get_visible() for each in layer.get_filters())]
    if not filtered:
        return ""
    names = ", ".join(f"“{layer.get_name()}”" for layer in filtered)
    return f"The live filters of {names} are not seen here. To include them, merge them first."


def get_area(layer: Any) -> Area:
    _, x, y = layer.get_offsets()
    return x, y, layer.get_width(), layer.get_height()


def get_selection(image: Any) -> Any:
    return None if Gimp.Selection.is_empty(image) else image.get_selection()


def duplicate(layer: Any, name: str) -> Any:
    copy = layer.copy()
    copy.set_name(name)
    copy.set_lock_content(False)
    return copy


def insert_above(new: Any, layer: Any) -> None:
    if is_locked(layer.get_parent()):  # go outside its groups, or the new layer would be locked too
        while layer.get_parent():
            layer = layer.get_parent()
    image = layer.get_image()
    image.insert_layer(new, layer.get_parent(), image.get_item_position(layer))


def merge_shadow(layer: Any) -> None:
    """Replace the selected part of the layer with its shadow buffer."""
    if not layer.merge_shadow(True):
        raise PluginError(Gimp.get_pdb().get_last_error())
    layer.free_shadow()
    layer.update(0, 0, layer.get_width(), layer.get_height())


def merge_shadow_within(layer: Any, channel: Any) -> None:
    """Merge the shadow buffer within a channel, or everywhere for None, and restore the selection."""
    image = layer.get_image()
    selected_layers = image.get_selected_layers()
    saved = get_selection(image) and Gimp.Selection.save(image)
    _select(image, channel)
    try:
        merge_shadow(layer)
    finally:
        _select(image, saved)
        if saved:
            image.remove_channel(saved)
            image.set_selected_layers(selected_layers)


def _select(image: Any, channel: Any) -> None:
    if channel:
        image.select_item(Gimp.ChannelOps.REPLACE, channel)
    else:
        Gimp.Selection.none(image)


@contextmanager
def undo_group(image: Any) -> Iterator[None]:
    image.undo_group_start()
    try:
        yield
    finally:
        image.undo_group_end()
        Gimp.displays_flush()
