"""JPEG XL. imagecodecs decodes the pixels, and `jxl_header` says what they mean."""

from contextlib import suppress

import imagecodecs
import numpy as np

from labedit.color import cicp, icc
from labedit.color.cie import Array
from labedit.color.profiles import SRGB, top_of
from labedit.errors import InputError
from labedit.files.bands import in_bands
from labedit.files.codecs import extras
from labedit.files.codecs.boxes import boxes
from labedit.files.codecs.jxl_header import ALPHA, BLACK, Header, asking_for_light, read_header
from labedit.files.codecs.samples import to_file_depth
from labedit.files.metadata import exif
from labedit.files.source import Decoded, Source, upright_size

_ORDINARY = (b"JXL ", b"ftyp", b"jxll", b"jxli", b"jbrd", b"Exif", b"xml ", b"free")
_MEANINGS = {b"jhgm": extras.GAIN_MAP, b"jumb": extras.CREDENTIALS}


def size(source: Source) -> tuple[int, int]:
    header = read_header(_unpacked(source.data)[0])
    return upright_size(header.width, header.height, header.orientation)


def decode(source: Source) -> Decoded:
    codestream, found = _unpacked(source.data)
    header = read_header(codestream)
    source.admit(header.width, header.height)
    if BLACK in header.extra_channels:
        raise InputError("is a CMYK JPEG XL, which cannot be read; convert it to TIFF")
    if header.is_xyb and header.icc:
        samples = _in_own_profile(_samples(asking_for_light(codestream, header), header), header, header.icc)
    else:
        samples = to_file_depth(_samples(codestream, header), header.bits)
    decoded = Decoded(
        samples,
        premultiplied=header.premultiplied,
        orientation=header.orientation,  # its EXIF only repeats this
        icc=header.icc,
        cicp=header.hdr,
        assumed=header.profile,
        notices=extras.in_parts(found, _ORDINARY, _MEANINGS),
    )
    if header.extra_channels not in ([], [ALPHA]):
        decoded.notices.append("its extra channels, other than transparency, are not kept")
    if header.animated:
        decoded.notices.append("only the first frame of its animation is used")
    if block := found.get(b"Exif"):
        exif.take(block[4 + int.from_bytes(block[:4]) :], decoded.metadata)
    if found.get(b"xml "):
        decoded.metadata["xmp"] = (found[b"xml "],)
    return decoded


def _unpacked(data: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    """The codestream, and the other boxes."""
    if data.startswith(b"\xff\x0a"):
        return data, {}
    parts, found = [], {}
    for name, body in boxes(data):
        if name in (b"jxlc", b"jxlp"):
            parts.append(body[4:] if name == b"jxlp" else body)
        elif name == b"brob":
            with suppress(RuntimeError):
                found[bytes(body[:4])] = bytes(imagecodecs.brotli_decode(body[4:], out=16 << 20))
        else:
            found[name] = bytes(body)
    return b"".join(parts), found


def _samples(codestream: bytes, header: Header) -> Array:
    """The colours, and any alpha."""
    samples = np.atleast_3d(imagecodecs.jpegxl_decode(codestream, index=0, keeporientation=True))
    if header.extra_channels in ([], [ALPHA]):
        return samples
    if samples.shape[:2] != (header.height, header.width):  # with several extra channels, it gives planes
        samples = np.moveaxis(samples, 0, -1)
    colours = 1 if header.is_grey else 3
    alpha = [colours + n for n, kind in enumerate(header.extra_channels) if kind == ALPHA][:1]
    return samples[..., [*range(colours), *alpha]]


def _in_own_profile(light: Array, header: Header, embedded: bytes) -> Array:
    """libjxl cannot decode a lossy file into an ICC profile. Left to itself, it clips it to 8-bit linear sRGB."""
    if cicp.in_icc(embedded):
        raise InputError(
            "is a lossy HDR JPEG XL with an ICC profile, which cannot be read; convert it to TIFF"
        )
    profile, colours = icc.profile_from_icc(embedded), 1 if header.is_grey else 3
    dtype = np.dtype(np.float32 if header.is_float else np.uint8 if header.bits <= 8 else np.uint16)
    top = top_of(dtype)

    def band(rows: slice) -> Array:
        planes = list(np.moveaxis(light[rows], -1, 0))
        device = profile.from_lab(SRGB.lab_from_linear((planes[:colours] * 3)[:3]))
        values = np.dstack([*device[:colours], *planes[colours:]])
        return values if top == 1 else values.clip(0, 1) * top + 0.5

    return in_bands(band, light.shape, dtype)
