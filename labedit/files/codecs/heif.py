"""HEIC and AVIF. pillow-heif reads the headers of both and decodes HEVC; libvips codes AV1."""

import io
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from labedit.color.cicp import Cicp
from labedit.errors import InputError, format_option, truncation_error
from labedit.files import vips
from labedit.files.codecs import Buffer, EncodeRequest, heif_header, jpeg_gain_maps, losses
from labedit.files.codecs.boxes import read_boxes, trailer
from labedit.files.metadata import exif
from labedit.files.source import Decoded, Source

_KNOWN = (b"ftyp", b"meta", b"mdat", b"free", b"skip")
_NOTICES = {b"moov": "only the first frame of its sequence is used", b"mpvd": losses.VIDEO}


def _open(source: Source) -> tuple[Any, dict[bytes, memoryview]]:
    import pillow_heif

    found = dict(read_boxes(source.data))
    if not found.keys() & {b"meta", b"moov"}:
        raise truncation_error()
    return pillow_heif.open_heif(io.BytesIO(source.data), convert_hdr_to_8bit=False), found


def size(source: Source) -> tuple[int, int]:
    return _open(source)[0].size


def decode(source: Source) -> Decoded:
    file, found = _open(source)
    source.check_size(*file.size)
    info, brands = file.info, bytes(found[b"ftyp"])
    if is_avif := b"avif" in brands or b"avis" in brands:
        samples = vips.decode("heif", source.data, fail_on="error", unlimited=True)
    else:
        samples = np.atleast_3d(np.array(file))
    if samples.dtype == np.uint16:
        for row in samples:
            row |= row >> info["bit_depth"]  # both decoders only shift, which leaves white short of 65535
    decoded = Decoded(samples, premultiplied=file.premultiplied_alpha, icc=info.get("icc_profile"))
    if tags := info.get("nclx_profile"):
        decoded.cicp = Cicp(tags["color_primaries"], tags["transfer_characteristics"])
    meta = found.get(b"meta", memoryview(b""))
    if not decoded.icc and (info["bit_depth"] > 8 or not is_avif):  # for AV1, that costs a second decoding
        decoded.cicp = heif_header.color_tags(source.data, meta, decoded.cicp)
    in_exif = exif.read_into(info["exif"], decoded.metadata)
    decoded.applied_orientation = heif_header.orientation(meta) if in_exif == 1 else in_exif
    if info.get("xmp"):
        decoded.metadata["xmp"] = (info["xmp"],)
    decoded.note_first_only(len(file), "pictures")
    kinds = [kind.lower() for kind in info.get("aux", ())]
    decoded.gain_map = _apple_gain_map(file, source)
    if not decoded.gain_map and (b"tmap" in brands or any("gainmap" in kind for kind in kinds)):
        decoded.notices.append(losses.GAIN_MAP)
    if info["depth_images"]:
        decoded.notices.append(losses.DEPTH)
    if not all("gainmap" in kind for kind in kinds):
        decoded.notices.append("its mattes and other helper pictures are not kept")
    decoded.notices += losses.part_notices(found, _KNOWN, _NOTICES)
    decoded.notices += losses.trailer_notices(trailer(source.data))
    return decoded


def _apple_gain_map(file: Any, source: Source) -> bytes:
    """Return an iPhone's gain map as a JPEG; nothing if there is none that libheif can decode."""
    for number in file.info.get("aux", {}).get(jpeg_gain_maps.APPLE_TYPE, [])[:1]:
        with suppress(ValueError, RuntimeError, EOFError):
            return jpeg_gain_maps.encode(
                np.array(file.get_aux_image(number)), jpeg_gain_maps.apple_parameters(source.data)
            )
    return b""


def encode(job: EncodeRequest) -> Iterator[Buffer]:
    block = exif.encode(job.metadata, job.notices, for_resolution=True)
    # libvips would rewrite the EXIF, so it is given a placeholder at least as long, which is then overwritten.
    placeholder = "labedit" * (len(block) // 7 + 1) if block else None
    fields = {
        "icc-profile-data": job.icc,
        "xmp-data": next(iter(job.metadata.get("xmp", ())), None),
        "exif-ifd0-ImageDescription": placeholder,
    }
    keep = vips.KEEP_ICC | vips.KEEP_XMP | (vips.KEEP_EXIF if block else 0)
    bits = 8 if job.pixels.dtype == np.uint8 else 10
    options = {"Q": job.quality, "bitdepth": bits, "compression": "av1", "subsample_mode": "off", "effort": 3}
    data = vips.save("heif", job.pixels, job.alpha, fields, keep=keep, **options)
    if placeholder:
        middle = data.find(placeholder.encode())
        start = max(data.rfind(magic, 0, middle) for magic in (b"II*\0\x08\0\0\0", b"MM\0*\0\0\0\x08"))
        if min(start, middle) < 0:
            hint = f"use {format_option('strip', True)} or another format"
            raise InputError(f"this libvips cannot put EXIF into AVIF; {hint}")
        end = middle + len(placeholder)
        data = data[:start] + block.ljust(end - start, b"\0") + data[end:]
    yield data
