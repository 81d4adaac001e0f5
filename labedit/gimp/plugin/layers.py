"""Operations on GIMP's layers and selections."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from gi.repository import Babl, Gegl, Gimp

from .client import PluginError

Area = tuple[int, int, int, int]  # x, y, width, height


def only_one(drawables: list[Any]) -> Any:
    if len(drawables) != 1:
        raise PluginError(f"{len(drawables)} layers are selected; select one")
    return drawables[0]


def check_present(item: Any, noun: str = "layer") -> None:
    """Refuse a layer or an image that was deleted while a dialog was open."""
    if not item.is_valid():
        raise PluginError(f"the {noun} is gone, so nothing was changed")


def check_editable(layer: Any, *, in_place: bool) -> None:
    check_present(layer)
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


def get_bounds(layer: Any) -> Area:
    """Return the whole layer as an area within itself."""
    return 0, 0, layer.get_width(), layer.get_height()


def to_canvas(layer: Any, area: Area) -> Area:
    _, x, y = layer.get_offsets()
    return area[0] + x, area[1] + y, area[2], area[3]


def walk(items: list[Any]) -> Iterator[Any]:
    """Yield layers and groups at any depth, from the top down."""
    for item in items:
        yield item
        if item.is_group():
            yield from walk(item.get_children())


def shows_through(layer: Any) -> bool:
    """Return whether a layer's opacity, mask or mode lets what is under it show."""
    is_normal = layer.get_mode() in (Gimp.LayerMode.NORMAL, Gimp.LayerMode.NORMAL_LEGACY)
    return layer.get_opacity() < 100 or bool(layer.get_mask()) or not is_normal


def get_selection(image: Any) -> Any:
    return None if Gimp.Selection.is_empty(image) else image.get_selection()


def duplicate(layer: Any, name: str) -> Any:
    image = layer.get_image()
    if layer.get_filters() and get_selection(image):  # GIMP would crop the copy's filters to the selection
        with without_undo(image), without_selection(image):
            copy = layer.copy()
    else:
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


def merge_shadow(layer: Any, within_selection: bool = True) -> None:
    """Replace the selected part of the layer, or all of it, with its shadow buffer."""
    with nullcontext() if within_selection else without_selection(layer.get_image()):
        if not layer.merge_shadow(True):
            raise PluginError(Gimp.get_pdb().get_last_error())
    layer.free_shadow()
    layer.update(*get_bounds(layer))


@contextmanager
def without_selection(image: Any) -> Iterator[None]:
    """Select nothing for a while."""
    selected_layers = image.get_selected_layers()
    if saved := get_selection(image) and Gimp.Selection.save(image):
        Gimp.Selection.none(image)
        image.set_selected_layers(selected_layers)
    try:
        yield
    finally:
        if saved:
            with _without_feathering():
                image.select_item(Gimp.ChannelOps.REPLACE, saved)
            image.remove_channel(saved)
            image.set_selected_layers(selected_layers)


def weights_format(channel: Any) -> str:
    """Return the 8-bit format in which a channel's values are its weights.

    In an 8-bit image a channel claims a tone curve, which GIMP ignores when it makes a selection of it.
    """
    return f"{Babl.format_get_encoding(channel.get_format()).split()[0]} u8"


def select_weights(image: Any, weights: bytes, area: Area, operation: Any = Gimp.ChannelOps.REPLACE) -> None:
    """Combine 8-bit weights, for an area of the canvas, with the selection."""
    selected_layers = image.get_selected_layers()
    channel = Gimp.Channel.new(
        image, "Weights", image.get_width(), image.get_height(), 50, Gegl.Color.new("red")
    )
    buffer, (x, y, width, height) = channel.get_buffer(), area
    # Writing beyond the left or the top of the canvas would end the plug-in.
    left, top = max(-x, 0), max(-y, 0)
    if left < width and top < height:
        inside = b"".join(weights[row * width + left : (row + 1) * width] for row in range(top, height))
        buffer.set(
            Gegl.Rectangle.new(x + left, y + top, width - left, height - top), weights_format(channel), inside
        )
    buffer.flush()
    image.insert_channel(channel, None, 0)
    with _without_feathering():
        image.select_item(operation, channel)
    image.remove_channel(channel)
    image.set_selected_layers(selected_layers)


@contextmanager
def _without_feathering() -> Iterator[None]:
    """A script that calls a procedure may have turned feathering on for its own selections."""
    Gimp.context_push()
    Gimp.context_set_feather(False)
    try:
        yield
    finally:
        Gimp.context_pop()


@contextmanager
def without_undo(image: Any) -> Iterator[None]:
    """Make a change that will be taken back, and so is no step to undo and no reason to save."""
    is_clean = not image.is_dirty()
    image.undo_freeze()
    try:
        yield
    finally:
        image.undo_thaw()
        if is_clean:
            image.clean_all()


@contextmanager
def undo_group(image: Any) -> Iterator[None]:
    image.undo_group_start()
    try:
        yield
    finally:
        image.undo_group_end()
        Gimp.displays_flush()
