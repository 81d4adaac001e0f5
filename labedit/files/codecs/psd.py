"""The flattened picture in a Photoshop document, through psd-tools."""

import logging
import struct
import threading
import warnings
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.errors import InputError, import_extra, truncation_error
from labedit.files.bands import map_bands
from labedit.files.codecs.samples import normalize_samples, rescale_lab_to_icc
from labedit.files.metadata import exif, photoshop
from labedit.files.source import ColorModel, Decoded, Source

logging.getLogger("psd_tools").addHandler(logging.NullHandler())

_BITMAP, _GREY, _INDEXED, _RGB, _CMYK, _DUOTONE, _LAB = 0, 1, 2, 3, 4, 8, 9
_CHANNELS = {_BITMAP: 1, _GREY: 1, _INDEXED: 1, _RGB: 3, _CMYK: 4, _DUOTONE: 1, _LAB: 3}
_MODELS: dict[int, ColorModel] = {_LAB: "lab", _CMYK: "cmyk"}
_RAW, _RUN_LENGTH = 0, 1
_TRANSPARENT_INDEX, _ALPHA_IDENTIFIERS, _VERSION_INFO = 1047, 1053, 1057  # resources
_DISPLAY_INFO, _OLD_DISPLAY_INFO = 1077, 1007
_SPOT_INK = 2  # the other kinds of extra channel are selections
_warnings_lock = threading.Lock()  # the filters on warnings belong to all threads


def size(source: Source) -> tuple[int, int]:
    with source.open() as file:
        height, width = struct.unpack_from(">II", file.read(22), 14)
    return width, height


def decode(source: Source) -> Decoded:
    psd_tools = import_extra("psd_tools", "psd", "a Photoshop document")
    data = source.data
    palette, resources = _read_sections(data)
    count, height, width, bits, mode = struct.unpack_from(">HIIHH", data, 12)
    source.check_size(width, height)
    if mode not in _CHANNELS:
        hint = "convert it to RGB or Lab"
        raise InputError(f"is a multichannel Photoshop document, which cannot be read; {hint}")
    with source.open() as file:
        document = psd_tools.psd.PSD.read(file)
    found = {resource.number: resource.data for resource in photoshop.read_resources(resources)}
    if found.get(_VERSION_INFO, b"")[4:5] == b"\0":
        raise InputError('has no flattened picture; save it again with "Maximize Compatibility"')
    channels = _CHANNELS[mode]
    layers, has_transparency = _count_layers(document)
    extra = range(channels, count)
    kinds = dict(zip(reversed(extra), reversed(_channel_kinds(found)), strict=False))
    alpha = _find_alpha(extra, kinds, found.get(_ALPHA_IDENTIFIERS, b""), layers, has_transparency)
    samples = _read_samples(psd_tools, document, [*range(channels), *alpha], bits)

    if mode == _INDEXED:
        samples = _apply_palette(samples, palette, found.get(_TRANSPARENT_INDEX))
    elif alpha:
        samples = _remove_white_matte(samples, lab=mode == _LAB)
    if mode == _CMYK:
        samples[..., :4] = ~samples[..., :4]
    if mode == _LAB and bits == 16:
        rescale_lab_to_icc(samples, white=65535)

    decoded = Decoded(samples, _MODELS.get(mode, "rgb"), icc=found.get(photoshop.ICC))
    photoshop.read_into(resources, decoded.metadata)
    exif.read_into(found.get(photoshop.EXIF), decoded.metadata)  # Photoshop stores its pixels upright
    if found.get(photoshop.XMP):
        decoded.metadata["xmp"] = (found[photoshop.XMP],)
    inks = list(kinds.values()).count(_SPOT_INK)
    if inks:
        decoded.notices.append("its spot inks are not kept, and what they print is missing from the picture")
    if layers > 1 or len(extra) > len(alpha) + inks:
        decoded.notices.append("its layers and extra channels are not kept; the flattened picture is used")
    if mode == _DUOTONE:
        decoded.notices.append("is a duotone, and is read as grey")
    return decoded


def _read_sections(data: bytes) -> tuple[bytes, bytes]:
    """Return the palette and the image resources, having checked that the flattened picture is complete."""
    is_psb, start, sections = data[5:6] == b"\2", 26, []
    for length_bytes in (4, 4, 8 if is_psb else 4):
        end = start + length_bytes + int.from_bytes(data[start : start + length_bytes])
        sections.append(slice(start + length_bytes, end))
        start = end
    if start + 2 > len(data):
        raise truncation_error()
    count, height, width, bits = struct.unpack_from(">HIIH", data, 12)
    compression = int.from_bytes(data[start : start + 2])
    available, needed = len(data) - start - 2, 0
    if compression == _RAW:
        needed = count * height * -(-width * bits // 8)
    elif compression == _RUN_LENGTH:
        needed = count * height * (4 if is_psb else 2)  # the table of the rows' lengths
        if needed <= available:
            needed += int(np.frombuffer(data, ">u4" if is_psb else ">u2", count * height, start + 2).sum())
    if needed > available:
        raise truncation_error()
    return data[sections[0]], data[sections[1]]


def _count_layers(document: Any) -> tuple[int, bool]:
    """Return the number of layers, and whether the flattened picture is marked as having transparency."""
    section = document.layer_and_mask_information
    blocks = {getattr(key, "value", key): block.data for key, block in (section.tagged_blocks or {}).items()}
    layers = blocks.get(b"Lr16") or blocks.get(b"Lr32") or section.layer_info
    count = layers.layer_count if layers else 0
    return abs(count), count < 0 or bool(blocks.keys() & {b"Mtrn", b"Mt16", b"Mt32"})


def _channel_kinds(resources: dict[int, bytes]) -> bytes:
    """Return the kind of each extra channel that is described. It follows a colour and an opacity, of 12 bytes."""
    if _DISPLAY_INFO in resources:
        return resources[_DISPLAY_INFO][4:][12::13]  # after a version
    return resources.get(_OLD_DISPLAY_INFO, b"")[12::14]


def _find_alpha(
    extra: range, kinds: dict[int, int], identifiers: bytes, layers: int, has_transparency: bool
) -> list[int]:
    """Return the extra channel that is transparency, if any. Its identifier is 0, unlike a saved selection's."""
    listed = np.frombuffer(identifiers, ">u4", len(identifiers) // 4).tolist()
    if not has_transparency and (layers or (0 not in listed and (listed or kinds))):
        return []
    candidates = extra[listed.index(0) if 0 in listed else 0 :]
    return [channel for channel in candidates if kinds.get(channel) != _SPOT_INK][:1]


def _apply_palette(samples: Array, palette: bytes, transparent: bytes | None) -> Array:
    """Return RGB for indices, with alpha if they have that beside them or one index is `transparent`."""
    indices, alpha = samples[..., :1], samples[..., 1:]
    if transparent and (is_clear := indices == int.from_bytes(transparent[:2])).any():
        alpha = np.where(is_clear, np.uint8(0), alpha if alpha.size else np.uint8(255))
    return np.dstack([np.frombuffer(palette, np.uint8).reshape(3, -1).T[indices[..., 0]], alpha])


def _read_samples(psd_tools: Any, document: Any, wanted: list[int], bits: int) -> Array:
    header = document.header
    with _warnings_lock, warnings.catch_warnings():
        # psd-tools only warns of a broken channel, and makes it black.
        warnings.simplefilter("error", psd_tools.compression.PSDDecompressionWarning)
        planes = document.image_data.get_data(header)
    dtype = {1: "u1", 8: "u1", 16: ">u2", 32: ">f4"}[bits]
    samples = np.dstack([np.frombuffer(planes[n], dtype).reshape(header.height, -1) for n in wanted])
    if bits == 1:
        return normalize_samples(np.unpackbits(~samples, axis=1, count=header.width), 1)
    return normalize_samples(samples)


def _remove_white_matte(samples: Array, *, lab: bool) -> Array:
    """Undo the blend with white that Photoshop gives the flattened picture wherever it is transparent."""
    max_value = max_value_of(samples.dtype)
    white = np.array([max_value, (max_value + 1) / 2, (max_value + 1) / 2] if lab else max_value, np.float32)

    def unblend(rows: slice) -> Array:
        colors, alpha = samples[rows, :, :-1], samples[rows, :, -1:]
        colors = white + (colors - white) / np.where(alpha > 0, alpha / np.float32(max_value), 1)
        return np.dstack([colors if max_value == 1 else (colors + 0.5).clip(0, max_value), alpha])

    return map_bands(unblend, samples.shape, samples.dtype)
