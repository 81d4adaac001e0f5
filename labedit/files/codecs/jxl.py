"""JPEG XL, through imagecodecs."""

import ctypes
import struct
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from labedit.errors import import_extra
from labedit.files.codecs.boxes import boxes
from labedit.files.codecs.samples import to_file_depth
from labedit.files.metadata import exif
from labedit.files.source import Decoded, Source, cut_short

_NEED_MORE_INPUT, _COLOR_ENCODING, _PROFILE_OF_PIXELS = 2, 0x100, 1


class _Header(NamedTuple):
    width: int
    height: int
    bits: int
    animated: bool
    premultiplied: bool
    icc: bytes


def _header(data: bytes) -> _Header | None:
    """Asks imagecodecs' own libjxl, for imagecodecs gives only pixels. None where that cannot be reached."""
    try:
        library = ctypes.CDLL(import_extra("imagecodecs._jpegxl", "jxl", "JPEG XL").__file__)
        library.JxlDecoderCreate.restype = ctypes.c_void_p
    except (OSError, AttributeError):
        return None
    decoder = ctypes.c_void_p(library.JxlDecoderCreate(None))
    try:
        library.JxlDecoderSubscribeEvents(decoder, _COLOR_ENCODING)
        library.JxlDecoderSetInput(decoder, data, ctypes.c_size_t(len(data)))
        if (status := library.JxlDecoderProcessInput(decoder)) != _COLOR_ENCODING:
            raise cut_short() if status == _NEED_MORE_INPUT else ValueError("unreadable header")
        info, length = ctypes.create_string_buffer(512), ctypes.c_size_t()
        library.JxlDecoderGetBasicInfo(decoder, info)
        library.JxlDecoderGetICCProfileSize(decoder, _PROFILE_OF_PIXELS, ctypes.byref(length))
        icc = ctypes.create_string_buffer(length.value)
        library.JxlDecoderGetColorAsICCProfile(decoder, _PROFILE_OF_PIXELS, icc, length)
    finally:
        library.JxlDecoderDestroy(decoder)
    return _Header._make([*struct.unpack_from("=4x3I28xI20xI", info), icc.raw])  # from JxlBasicInfo


def size(source: Source) -> tuple[int, int]:
    if header := _header(source.data):
        return header.width, header.height
    height, width, _ = decode(source).samples.shape
    return width, height


def decode(source: Source) -> Decoded:
    codecs, data = import_extra("imagecodecs", "jxl", "JPEG XL"), source.data
    found = {} if data.startswith(b"\xff\x0a") else _metadata_boxes(data, codecs)
    if header := _header(data):
        source.admit(header.width, header.height)
    try:
        samples = np.atleast_3d(codecs.jpegxl_decode(data, index=0))
    except RuntimeError as error:
        raise (cut_short() if "NEED_MORE_INPUT" in str(error) else error) from None
    if samples.shape[2] > 4:
        raise ValueError("it has channels besides colour and alpha")
    decoded = Decoded(to_file_depth(samples, header.bits if header else None))
    if header is None:
        decoded.notices.append("is read as sRGB, since its colour tag cannot be read on this system")
    else:
        decoded.icc, decoded.premultiplied = header.icc, bool(header.premultiplied)
        if header.animated:
            decoded.notices.append("only the first frame of its animation is used")
    if block := found.get(b"Exif"):
        exif.take(block[4 + int.from_bytes(block[:4]) :], decoded.metadata)  # the decoder has made the turn
    if found.get(b"xml "):
        decoded.metadata["xmp"] = (found[b"xml "],)
    return decoded


def _metadata_boxes(data: bytes, codecs: Any) -> dict[bytes, bytes]:
    found = {}
    for name, body in boxes(data):
        if name in (b"Exif", b"xml "):
            found[name] = bytes(body)
        elif name == b"brob":
            with suppress(RuntimeError):
                found[bytes(body[:4])] = bytes(codecs.brotli_decode(body[4:], out=16 << 20))
    return found
