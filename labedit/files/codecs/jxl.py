"""Reading JPEG XL. imagecodecs decodes the pixels, and `jxl_header` reads their depth and colour space."""

from contextlib import suppress
from dataclasses import replace

import imagecodecs
import numpy as np

from labedit.color import cicp, icc
from labedit.color.cie import Array
from labedit.color.profiles import SRGB, max_value_of
from labedit.color.tone import LINEAR
from labedit.errors import InputError
from labedit.files.bands import map_bands
from labedit.files.codecs import losses
from labedit.files.codecs.boxes import read_boxes
from labedit.files.codecs.jxl_header import ALPHA, BLACK, Header, read_header, with_colors
from labedit.files.codecs.samples import normalize_samples
from labedit.files.metadata import exif
from labedit.files.source import Decoded, Source, upright_size

_KNOWN = (b"JXL ", b"ftyp", b"jxll", b"jxli", b"jbrd", b"Exif", b"xml ", b"free")
_NOTICES = {b"jhgm": losses.GAIN_MAP, b"jumb": losses.CREDENTIALS}


def size(source: Source) -> tuple[int, int]:
    header = read_header(split_container(source.data)[0])
    return upright_size(header.width, header.height, header.orientation)


def decode(source: Source) -> Decoded:
    codestream, found = split_container(source.data)
    header = read_header(codestream)
    source.check_size(header.width, header.height)
    if BLACK in header.extra_channels:
        raise InputError("is a CMYK JPEG XL, which cannot be read; convert it to TIFF")
    if header.is_xyb and header.icc:
        codestream = with_colors(codestream, header, 32, replace(SRGB, curves=(LINEAR,) * 3))
        samples = _convert_to_profile(_decode_samples(codestream, header), header, header.icc)
    else:
        samples = normalize_samples(_decode_samples(codestream, header), header.bits)
    decoded = Decoded(
        samples,
        premultiplied=header.premultiplied,
        orientation=header.orientation,  # its EXIF only repeats this
        icc=header.icc,
        cicp=header.hdr,
        default_profile=header.profile,
        notices=losses.part_notices(found, _KNOWN, _NOTICES),
    )
    decoded.metadata["lossless"] = not header.is_xyb
    if header.extra_channels not in ([], [ALPHA]):
        decoded.notices.append("its extra channels, other than transparency, are not kept")
    if header.animated:
        decoded.notices.append("only the first frame of its animation is used")
    if block := found.get(b"Exif"):
        exif.read_into(block[4 + int.from_bytes(block[:4]) :], decoded.metadata)
    if found.get(b"xml "):
        decoded.metadata["xmp"] = (found[b"xml "],)
    return decoded


def split_container(data: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    """Return the codestream, and the other boxes by type."""
    if data.startswith(b"\xff\x0a"):
        return data, {}
    parts, found = [], {}
    for name, body in read_boxes(data):
        if name in (b"jxlc", b"jxlp"):
            parts.append(body[4:] if name == b"jxlp" else body)
        elif name == b"brob":
            with suppress(RuntimeError):
                found[bytes(body[:4])] = bytes(imagecodecs.brotli_decode(body[4:], out=16 << 20))
        else:
            found[name] = bytes(body)
    return b"".join(parts), found


def _decode_samples(codestream: bytes, header: Header) -> Array:
    """Decode the colour channels, and any alpha."""
    samples = np.atleast_3d(imagecodecs.jpegxl_decode(codestream, index=0, keeporientation=True))
    if header.extra_channels in ([], [ALPHA]):
        return samples
    if samples.shape[:2] != (header.height, header.width):  # with several extra channels, it gives planes
        samples = np.moveaxis(samples, 0, -1)
    colors = 1 if header.is_grey else 3
    alpha = [colors + n for n, kind in enumerate(header.extra_channels) if kind == ALPHA][:1]
    return samples[..., [*range(colors), *alpha]]


def _convert_to_profile(linear: Array, header: Header, embedded: bytes) -> Array:
    """Convert linear sRGB to the embedded profile. libjxl cannot, and would clip to 8-bit linear sRGB."""
    if cicp.cicp_from_icc(embedded):
        hint = "convert it to TIFF"
        raise InputError(f"is a lossy HDR JPEG XL with an ICC profile, which cannot be read; {hint}")
    profile, colors = icc.profile_from_icc(embedded), 1 if header.is_grey else 3
    integer_type = np.uint8 if header.bits <= 8 else np.uint16
    dtype = np.dtype(np.float32 if header.is_float else integer_type)
    max_value = max_value_of(dtype)

    def convert_band(rows: slice) -> Array:
        planes = list(np.moveaxis(linear[rows], -1, 0))
        device = profile.from_lab(SRGB.lab_from_linear([planes[0]] * 3 if header.is_grey else planes[:3]))
        values = np.dstack([*device[:colors], *planes[colors:]])
        return values if max_value == 1 else values.clip(0, 1) * max_value + 0.5

    return map_bands(convert_band, linear.shape, dtype)
