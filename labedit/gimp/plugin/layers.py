"""Moving pixels between GIMP's layers and the worker, in the layers' own precision and colour space."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gi.repository import Babl, Gegl, Gimp

from .client import Failure, Worker

Area = tuple[int, int, int, int]  # x, y, width, height

_BAND_ROWS = 256  # a whole number of GIMP's tiles


class Encoding:
    """How a layer's pixels travel: as they are stored, except that the rarer precisions go as float."""

    def __init__(self, layer: Any, *, alpha: bool | None = None) -> None:
        stored = layer.get_format()
        model, _, kind = Babl.format_get_encoding(stored).partition(" ")
        self.alpha = layer.has_alpha() if alpha is None else alpha
        self.channels = (1 if layer.is_gray() else 3) + self.alpha
        self.depth = {"u8": 8, "u16": 16}.get(kind, 32)
        self.tone = "profile" if "'" in model else "srgb" if "~" in model else "linear"
        name = f"{model.rstrip('A')}{'A' * self.alpha} {kind if self.depth < 32 else 'float'}"
        # A bare name would mean sRGB, and have babl convert the colours.
        self.name = Babl.get_name(Babl.format_with_space(name, Babl.format_get_space(stored)))
        self.pixel_size = self.channels * self.depth // 8


def check_editable(layer: Any, *, in_place: bool) -> None:
    name = f"“{layer.get_name()}”"
    if not layer.is_layer():
        raise Failure(f"{name} is a mask or a channel, which has no Lab colour; select a layer")
    if layer.is_group():
        raise Failure(f"{name} is a layer group; select a layer in it, or use Layer > New from Visible")
    if in_place and is_locked(layer):
        raise Failure(f"the pixels of {name} are locked; unlock them, or write to a new layer")
    if not layer.mask_intersect()[0]:
        raise Failure(f"the selection misses {name}; select part of that layer, or use Select > None")


def is_locked(item: Any) -> bool:
    return any(each.get_lock_content() for each in _with_parents(item))


def _with_parents(item: Any) -> Iterator[Any]:
    while item:
        yield item
        item = item.get_parent()


def visible_layers(layers: list[Any]) -> Iterator[Any]:
    """From the top down, looking inside groups."""
    for layer in layers:
        if layer.get_visible():
            yield from visible_layers(layer.get_children()) if layer.is_group() else [layer]


def area_of(layer: Any) -> Area:
    _, x, y = layer.get_offsets()
    return x, y, layer.get_width(), layer.get_height()


def send_layer(worker: Worker, layer: Any, area: Area, encoding: Encoding, done: float, share: float) -> None:
    """Send an area of the canvas as `layer` has it. The progress bar moves on by `share`, from `done`."""
    x, y, width, height = area
    left, top, _, _ = area_of(layer)

    def bands() -> Iterator[bytes]:
        for number, band in enumerate(_read(layer, (x - left, y - top, width, height), encoding.name)):
            Gimp.progress_update(done + share * number * _BAND_ROWS / height)
            yield band

    profile = layer.get_image().get_color_profile()
    worker.ask(
        "load",
        size=width * height * encoding.pixel_size,
        chunks=bands(),
        name=layer.get_name(),
        shape=[height, width, encoding.channels],
        depth=encoding.depth,
        tone=encoding.tone,
        icc=base64.b64encode(bytes(profile.get_icc_profile())).decode() if profile else None,
    )


def send_selection(worker: Worker, layer: Any) -> None:
    """For previews and histograms. GIMP itself blends the real result by the selection."""
    image, area = layer.get_image(), area_of(layer)
    if not Gimp.Selection.is_empty(image):
        worker.ask("select", size=area[2] * area[3], chunks=_read(image.get_selection(), area, "Y u8"))


def replace_pixels(layer: Any, pixels: bytes, encoding: Encoding, done: float, copy_name: str | None) -> Any:
    """Change the selected part of a layer, or of a duplicate just above it, and give the layer changed.

    The pixels go to a shadow first, so that cancelling leaves the image as it was.
    """
    image, target = layer.get_image(), layer.copy() if copy_name else layer
    if copy_name:
        target.set_name(copy_name)
        target.set_lock_content(False)
    _write(target.get_shadow_buffer(), target, pixels, encoding, done)
    with _one_undo_step(image):
        if copy_name:  # a locked group would lock the copy too
            beside = list(_with_parents(layer))[-1] if is_locked(layer.get_parent()) else layer
            image.insert_layer(target, beside.get_parent(), image.get_item_position(beside))
        if not target.merge_shadow(True):
            raise Failure(Gimp.get_pdb().get_last_error())
        target.free_shadow()
        target.update(0, 0, target.get_width(), target.get_height())
    return target


def add_canvas_layer(image: Any, name: str, pixels: bytes, encoding: Encoding, done: float) -> Any:
    """A new top layer that fills the canvas. Any selection becomes its mask."""
    grey = image.get_base_type() == Gimp.ImageBaseType.GRAY
    kind = getattr(Gimp.ImageType, f"{'GRAY' if grey else 'RGB'}{'A' * encoding.alpha}_IMAGE")
    mode = image.get_default_new_layer_mode()
    layer = Gimp.Layer.new(image, name, image.get_width(), image.get_height(), kind, 100, mode)
    _write(layer.get_buffer(), layer, pixels, encoding, done)
    with _one_undo_step(image):
        image.insert_layer(layer, None, 0)
        if not Gimp.Selection.is_empty(image):
            layer.add_mask(layer.create_mask(Gimp.AddMaskType.SELECTION))
            layer.set_edit_mask(False)
    return layer


@contextmanager
def _one_undo_step(image: Any) -> Iterator[None]:
    image.undo_group_start()
    try:
        yield
    finally:
        image.undo_group_end()
        Gimp.displays_flush()


def _bands(area: Area) -> Iterator[Any]:
    x, y, width, height = area
    for top in range(0, height, _BAND_ROWS):
        yield Gegl.Rectangle.new(x, y + top, width, min(_BAND_ROWS, height - top))


def _read(drawable: Any, area: Area, encoding: str) -> Iterator[bytes]:
    buffer = drawable.get_buffer()
    return (buffer.get(band, 1.0, encoding, Gegl.AbyssPolicy.NONE) for band in _bands(area))


def _write(buffer: Any, layer: Any, pixels: bytes, encoding: Encoding, done: float) -> None:
    width, height = layer.get_width(), layer.get_height()
    row = width * encoding.pixel_size
    for band in _bands((0, 0, width, height)):
        buffer.set(band, encoding.name, pixels[band.y * row : (band.y + band.height) * row])
        Gimp.progress_update(done + (1 - done) * band.y / height)
    buffer.flush()
    Gimp.progress_update(1)
