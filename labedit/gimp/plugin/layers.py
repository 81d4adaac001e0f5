"""Moving pixels between GIMP's layers and the worker, in the layers' own precision and colour space."""

import base64
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

from gi.repository import Babl, Gegl, Gimp

from .client import Failure, Worker

SENT, COMPUTED = 0.3, 0.7  # how far along the progress bar each part of the work ends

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


def check_editable(layer: Any, *, in_place: bool, is_limited: bool = True) -> None:
    name = f"“{layer.get_name()}”"
    if not layer.is_layer():
        raise Failure(f"{name} is a mask or a channel, which has no Lab colour; select a layer")
    if layer.is_group():
        raise Failure(f"{name} is a layer group; select a layer in it, or use Layer > New from Visible")
    if in_place and is_locked(layer):
        raise Failure(f"the pixels of {name} are locked; unlock them, or write to a new layer")
    if is_limited and not layer.mask_intersect()[0]:
        raise Failure(f"the selection misses {name}; select part of that layer, or use Select > None")


def is_locked(item: Any) -> bool:
    return any(each.get_lock_content() for each in _with_parents(item))


def _with_parents(item: Any) -> Iterator[Any]:
    while item:
        yield item
        item = item.get_parent()


def filters_note(layers: list[Any]) -> str:
    """Empty, unless some of them have live filters."""
    names = [
        f"“{each.get_name()}”" for each in layers if any(one.get_visible() for one in each.get_filters())
    ]
    return (
        f"The live filters of {', '.join(names)} are not seen here. To include them, merge them first."
        * bool(names)
    )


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


def send_selection(worker: Worker, layer: Any, selection: Any) -> None:
    """For previews, histograms and subjects. GIMP itself blends the real result by the selection."""
    if selection:
        area = area_of(layer)
        worker.ask("select", size=area[2] * area[3], chunks=_read(selection, area, "Y u8"))


def selection_of(image: Any) -> Any:
    return None if Gimp.Selection.is_empty(image) else image.get_selection()


def fingerprint(layer: Any) -> int:
    """Changes when the layer is painted on."""
    return reduce(
        lambda total, band: zlib.crc32(band, total),
        _read(layer, (0, 0, *area_of(layer)[2:]), Encoding(layer).name),
        0,
    )


def on_progress(share: float | None) -> None:
    """The worker's progress, as the middle of the bar."""
    if share is None:
        Gimp.progress_pulse()
    else:
        Gimp.progress_update(SENT + share * (COMPUTED - SENT))


def copy_of(layer: Any, name: str) -> Any:
    copy = layer.copy()
    copy.set_name(name)
    copy.set_lock_content(False)
    return copy


def insert_above(new: Any, layer: Any) -> None:
    image = layer.get_image()
    beside = (
        list(_with_parents(layer))[-1] if is_locked(layer.get_parent()) else layer
    )  # or it would be locked too
    image.insert_layer(new, beside.get_parent(), image.get_item_position(beside))


def prepare(layer: Any, pixels: bytes, encoding: Encoding) -> None:
    """Put pixels in the layer's shadow, so that cancelling meanwhile leaves the image as it was."""
    write(layer.get_shadow_buffer(), layer, pixels, encoding)


def merge(layer: Any) -> None:
    """Change the selected part of the layer to what was prepared."""
    if not layer.merge_shadow(True):
        raise Failure(Gimp.get_pdb().get_last_error())
    layer.free_shadow()
    layer.update(0, 0, layer.get_width(), layer.get_height())


def pixels_of(layer: Any, encoding: Encoding) -> bytes:
    return b"".join(_read(layer, (0, 0, *area_of(layer)[2:]), encoding.name))


@contextmanager
def selecting(image: Any, channel: Any) -> Iterator[None]:
    """With a channel selected, or nothing, for a while."""
    layers, kept = image.get_selected_layers(), selection_of(image) and Gimp.Selection.save(image)
    _select(image, channel)
    try:
        yield
    finally:
        _select(image, kept)
        if kept:
            image.remove_channel(kept)
            image.set_selected_layers(layers)


def _select(image: Any, channel: Any) -> None:
    if channel:
        image.select_item(Gimp.ChannelOps.REPLACE, channel)
    else:
        Gimp.Selection.none(image)


@contextmanager
def one_undo_step(image: Any) -> Iterator[None]:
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


def write(buffer: Any, layer: Any, pixels: bytes, encoding: Encoding) -> None:
    width, height = layer.get_width(), layer.get_height()
    row = width * encoding.pixel_size
    for band in _bands((0, 0, width, height)):
        buffer.set(band, encoding.name, pixels[band.y * row : (band.y + band.height) * row])
        Gimp.progress_update(COMPUTED + (1 - COMPUTED) * band.y / height)
    buffer.flush()
    Gimp.progress_update(1)
