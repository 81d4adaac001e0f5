"""The flattened picture in a Photoshop document, through psd-tools."""

import logging
import struct
import threading
import warnings
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import top_of
from labedit.errors import InputError, cut_short, import_extra
from labedit.files.bands import in_bands
from labedit.files.codecs.samples import lab_from_offset, to_file_depth
from labedit.files.metadata import exif, photoshop
from labedit.files.source import Decoded, Source

logging.getLogger("psd_tools").addHandler(logging.NullHandler())

_BITMAP, _GREY, _INDEXED, _RGB, _CMYK, _DUOTONE, _LAB = 0, 1, 2, 3, 4, 8, 9
_CHANNELS = {_BITMAP: 1, _GREY: 1, _INDEXED: 1, _RGB: 3, _CMYK: 4, _DUOTONE: 1, _LAB: 3}
_RAW, _RUN_LENGTH = 0, 1
_ALPHA_NUMBERS, _VERSION = 1053, 1057  # resources
_watching = threading.Lock()  # the filters on warnings belong to all threads


def size(source: Source) -> tuple[int, int]:
    with source.open() as file:
        height, width = struct.unpack_from(">II", file.read(22), 14)
    return width, height


def decode(source: Source) -> Decoded:
    psd_tools = import_extra("psd_tools", "psd", "a Photoshop document")
    data = source.data
    palette, resources = _sections(data)
    count, height, width, bits, mode = struct.unpack_from(">HIIHH", data, 12)
    source.admit(width, height)
    if mode not in _CHANNELS:
        raise InputError(
            "is a multichannel Photoshop document, which cannot be read; convert it to RGB or Lab"
        )
    with source.open() as file:
        document = psd_tools.psd.PSD.read(file)
    found = {resource.number: resource.data for resource in photoshop.resources(resources)}
    if found.get(_VERSION, b"")[4:5] == b"\0":
        raise InputError('has no flattened picture; save it again with "Maximize Compatibility"')
    channels, (layers, is_marked) = _CHANNELS[mode], _layers(document)
    alpha = _transparency(range(channels, count), found.get(_ALPHA_NUMBERS, b""), layers, is_marked)
    samples = _samples(psd_tools, document, [*range(channels), *alpha], bits)

    if mode == _INDEXED:
        samples = np.frombuffer(palette, np.uint8).reshape(3, -1).T[samples[..., 0]]
    elif alpha:
        samples = _off_white(samples, lab=mode == _LAB)
    if mode == _CMYK:
        samples[..., :4] = ~samples[..., :4]
    if mode == _LAB and bits == 16:
        lab_from_offset(samples, white=65535)

    decoded = Decoded(
        samples, "lab" if mode == _LAB else "cmyk" if mode == _CMYK else "rgb", icc=found.get(photoshop.ICC)
    )
    photoshop.take(resources, decoded.metadata)
    exif.take(found.get(photoshop.EXIF), decoded.metadata)  # Photoshop stores its pixels upright
    if found.get(photoshop.XMP):
        decoded.metadata["xmp"] = (found[photoshop.XMP],)
    if layers > 1 or count > channels + len(alpha):
        decoded.notices.append("its layers and extra channels are not kept; the flattened picture is used")
    if mode == _DUOTONE:
        decoded.notices.append("is a duotone, and is read as grey")
    return decoded


def _sections(data: bytes) -> tuple[bytes, bytes]:
    """The palette and the resources, having made sure that the flattened picture after them is all there."""
    large, start, sections = data[5:6] == b"\2", 26, []
    for field in (4, 4, 8 if large else 4):
        end = start + field + int.from_bytes(data[start : start + field])
        sections.append(slice(start + field, end))
        start = end
    if start + 2 > len(data):
        raise cut_short()
    count, height, width, bits = struct.unpack_from(">HIIH", data, 12)
    compression, left, needed = int.from_bytes(data[start : start + 2]), len(data) - start - 2, 0
    if compression == _RAW:
        needed = count * height * -(-width * bits // 8)
    elif compression == _RUN_LENGTH and (needed := count * height * (4 if large else 2)) <= left:
        needed += int(np.frombuffer(data, ">u4" if large else ">u2", count * height, start + 2).sum())
    if needed > left:
        raise cut_short()
    return data[sections[0]], data[sections[1]]


def _layers(document: Any) -> tuple[int, bool]:
    """How many there are, and whether the flattened picture is marked as having transparency."""
    section = document.layer_and_mask_information
    blocks = {getattr(key, "value", key): block.data for key, block in (section.tagged_blocks or {}).items()}
    layers = blocks.get(b"Lr16") or blocks.get(b"Lr32") or section.layer_info
    count = layers.layer_count if layers else 0
    return abs(count), count < 0 or bool(blocks.keys() & {b"Mtrn", b"Mt16", b"Mt32"})


def _transparency(extra: range, numbers: bytes, layers: int, is_marked: bool) -> list[int]:
    """Which of the extra channels is transparency, if any. Saved selections have numbers, and it has 0."""
    listed = np.frombuffer(numbers, ">u4", len(numbers) // 4).tolist()
    if not is_marked and (layers or (listed and all(listed))):
        return []
    return list(extra[listed.index(0) if 0 in listed else 0 :][:1])


def _samples(psd_tools: Any, document: Any, wanted: list[int], bits: int) -> Array:
    header = document.header
    with _watching, warnings.catch_warnings():
        # It only warns of a broken channel, and makes it black.
        warnings.simplefilter("error", psd_tools.compression.PSDDecompressionWarning)
        planes = document.image_data.get_data(header)
    dtype = {1: "u1", 8: "u1", 16: ">u2", 32: ">f4"}[bits]
    samples = np.dstack([np.frombuffer(planes[n], dtype).reshape(header.height, -1) for n in wanted])
    if bits == 1:
        return to_file_depth(np.unpackbits(~samples, axis=1, count=header.width), 1)
    return to_file_depth(samples)


def _off_white(samples: Array, *, lab: bool) -> Array:
    """Photoshop blends the flattened picture with white wherever it is transparent."""
    top = top_of(samples.dtype)
    white = np.array([top, (top + 1) / 2, (top + 1) / 2] if lab else top, np.float32)

    def unblended(rows: slice) -> Array:
        colours, alpha = samples[rows, :, :-1], samples[rows, :, -1:]
        colours = white + (colours - white) / np.where(alpha > 0, alpha / np.float32(top), 1)
        return np.dstack([colours if top == 1 else (colours + 0.5).clip(0, top), alpha])

    return in_bands(unblended, samples.shape, samples.dtype)
