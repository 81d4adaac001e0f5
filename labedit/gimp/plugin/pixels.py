"""The transfer of pixels between GIMP's layers and the worker, in the layers' own precision and colour space."""

import base64
import zlib
from collections.abc import Iterator
from typing import Any

from gi.repository import Babl, Gegl, Gimp

from .client import Worker
from .layers import Area, get_area, get_bounds, weights_format
from .wire import Message

PROGRESS_SENT, PROGRESS_COMPUTED = 0.3, 0.7  # where on the progress bar each part of the work ends
_TONE_CURVES = {"'": "profile", "~": "srgb"}  # by the mark in babl's names: R'G'B', R~G~B~, Y' and Y~
_BAND_ROWS = 256  # a whole number of GIMP's tiles


class Encoding:
    """The format in which a layer's pixels are sent: as stored, except that the rarer precisions go as float."""

    def __init__(self, layer: Any, *, alpha: bool | None = None) -> None:
        stored = layer.get_format()
        model, _, sample_type = Babl.format_get_encoding(stored).partition(" ")
        model = model.rstrip("A")
        self.channels = 1 if layer.is_gray() else 3
        if alpha or (alpha is None and layer.has_alpha()):
            model += "A"
            self.channels += 1
        self.depth = {"u8": 8, "u16": 16}.get(sample_type, 32)
        self.tone = _TONE_CURVES.get(model[1:2], "linear")
        name = f"{model} {sample_type if self.depth < 32 else 'float'}"
        # A bare name would mean sRGB, and have babl convert the colours.
        self.name = Babl.get_name(Babl.format_with_space(name, Babl.format_get_space(stored)))
        self.pixel_size = self.channels * self.depth // 8


def send_layer(worker: Worker, layer: Any, area: Area, encoding: Encoding, done: float, share: float) -> None:
    """Send the layer's pixels in an area of the canvas. The progress bar moves on by `share`, from `done`."""
    x, y, width, height = area
    left, top, _, _ = get_area(layer)

    def read_bands() -> Iterator[bytes]:
        for number, band in enumerate(_read(layer, (x - left, y - top, width, height), encoding.name)):
            Gimp.progress_update(done + share * number * _BAND_ROWS / height)
            yield band

    profile = layer.get_image().get_color_profile()
    icc = base64.b64encode(bytes(profile.get_icc_profile())).decode() if profile else None
    shape = [height, width, encoding.channels]
    layout: Message = {"shape": shape, "depth": encoding.depth, "tone": encoding.tone}
    size = width * height * encoding.pixel_size
    worker.ask("load", size=size, chunks=read_bands(), name=layer.get_name(), icc=icc, **layout)


def read_selection(selection: Any, area: Area) -> bytes:
    return b"".join(_read(selection, area, weights_format(selection)))


def send_weights(worker: Worker, weights: bytes) -> None:
    worker.ask("select", size=len(weights), chunks=[weights])


def read_srgb(layer: Any, area: Area) -> Iterator[bytes]:
    """Yield an area within a layer as 8-bit sRGB with alpha, whatever its precision and profile."""
    return _read(layer, area, "R'G'B'A u8")


def checksum(layer: Any) -> int:
    total = 0
    for band in _read(layer, get_bounds(layer), Encoding(layer).name):
        total = zlib.crc32(band, total)
    return total


def show_progress(share: float | None) -> None:
    """Show the worker's progress in the middle part of the bar."""
    if share is None:
        Gimp.progress_pulse()
    else:
        Gimp.progress_update(PROGRESS_SENT + share * (PROGRESS_COMPUTED - PROGRESS_SENT))


def write_shadow(layer: Any, data: bytes, area: Area) -> None:
    """Put an area's pixels in the layer's shadow buffer, so that cancelling meanwhile leaves the image as it was."""
    shadow, encoding, bounds = layer.get_shadow_buffer(), Encoding(layer), get_bounds(layer)
    if area != bounds:  # the rest stays as it is
        for band, own in zip(_bands(bounds), _read(layer, bounds, encoding.name), strict=True):
            shadow.set(band, encoding.name, own)
    write(shadow, area, data, encoding)


def write(buffer: Any, area: Area, data: bytes, encoding: Encoding) -> None:
    _, top, width, height = area
    stride = width * encoding.pixel_size
    for band in _bands(area):
        row = band.y - top
        buffer.set(band, encoding.name, data[row * stride : (row + band.height) * stride])
        Gimp.progress_update(PROGRESS_COMPUTED + (1 - PROGRESS_COMPUTED) * row / height)
    buffer.flush()
    Gimp.progress_update(1)


def _bands(area: Area) -> Iterator[Any]:
    x, y, width, height = area
    for top in range(0, height, _BAND_ROWS):
        yield Gegl.Rectangle.new(x, y + top, width, min(_BAND_ROWS, height - top))


def _read(drawable: Any, area: Area, format_name: str) -> Iterator[bytes]:
    buffer = drawable.get_buffer()
    return (buffer.get(band, 1.0, format_name, Gegl.AbyssPolicy.NONE) for band in _bands(area))
