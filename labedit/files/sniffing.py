"""Telling a file's format from its content."""

import io
import re
from typing import BinaryIO

from labedit.errors import InputError
from labedit.files.metadata import ifd
from labedit.files.source import Source

_SIGNATURES = {
    "jpeg": rb"\xff\xd8\xff",
    "png": rb"\x89PNG\r\n\x1a\n",
    "raw": rb"II\*\0....(CR|IIII)|IIR[OS]|MMOR|IIU\0|FUJIFILM|....ftypcrx |II....HEAPCCDR|\0MRM|FOVb",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "webp": rb"RIFF....WEBP",
    "heif": rb"....ftyp(hei[cxms]|hev[cx]|m[is]f[12]|avi[fs])",
    "gif": rb"GIF8[79]a",
    "bmp": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "jxl": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "psd": rb"8BPS\0[\x01\x02]",
}
VIDEO_SIGNATURES = {  # by FFmpeg's name for the container
    "mov": rb"....(ftyp|moov|mdat|wide|free|skip|pnot)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "avi": rb"RIFF....AVI ",
    "mpegts": rb"(G.{187}){3}G|(....G.{187}){3}....G",
}
_OTHER_VIDEO = rb"\0\0\x01\xba|0&\xb2u\x8ef\xcf\x11|FLV\x01|\x06\x0e\+4\x02\x05"  # MPG, WMV, FLV and MXF
_OTHER_THINGS = {
    "a PDF": rb"%PDF",
    "a video": b"|".join([*VIDEO_SIGNATURES.values(), _OTHER_VIDEO]),
    "a ZIP archive": rb"PK\x03\x04",
    "a GIMP document": rb"gimp xcf",
    "an OpenEXR file": rb"v/1\x01",
    "a JPEG 2000 file": rb"\0\0\0\x0cjP  ",
    "a web page or drawing": rb"(?i)\s*<(!doctype|html|svg|\?xml)",
    "a Git LFS pointer": rb"version https://git-lfs",
    "the Finder's notes on another file": rb"\0\x05\x16\x07",
}
_SENSOR_MODELS = {32803, 34892}  # a colour filter array, and DNG's linear raw
_SENSOR_COMPRESSIONS = {32767, 32769, 32770, 32772, 34713, 65000, 65535}
_RGB = 2
_RAW_LENGTHS = range(1 << 16, 1 << 30)  # in bytes


def sniff(file: BinaryIO) -> str:
    """The name of the module in `codecs` that reads this file."""
    head = file.read(1024)
    if not head:
        raise InputError("is empty")
    if codec := _match(_SIGNATURES, head):
        return "raw" if codec == "tiff" and _is_raw(file) else codec
    thing = _match(_OTHER_THINGS, head)
    if not thing and file.seek(0, io.SEEK_END) in _RAW_LENGTHS and _area_by_libraw(file):
        return "raw"
    cause = f"is {thing}, not a picture that can be read" if thing else "is not a picture in a known format"
    if thing == "a video":
        raise InputError(f"{cause}; export a frame, or stack it as MP4, MOV, MTS, MKV, WebM or AVI")
    raise InputError(f"{cause}; use JPEG, PNG, TIFF, WebP, AVIF, HEIC, GIF, BMP, JPEG XL, PSD or camera RAW")


def _match(patterns: dict[str, bytes], head: bytes) -> str | None:
    return next((name for name, pattern in patterns.items() if re.match(pattern, head, re.DOTALL)), None)


def _is_raw(file: BinaryIO) -> bool:
    """Most RAW files are TIFFs whose first page is a preview, which must not pass for the picture."""
    first, *below = directories = ifd.Reader(file).with_subdirectories()
    if any(
        _SENSOR_MODELS.intersection(tags.numbers(0, 262))
        or _SENSOR_COMPRESSIONS.intersection(tags.numbers(0, 259))
        for tags in directories
    ):
        return True
    if any(_area(tags) > _area(first) and tags.numbers(0, 262) != (_RGB,) for tags in below):
        return True
    # LibRaw takes any deep grey TIFF for a mosaic. So it is asked only of a camera's file whose first page is the
    # lesser part, and believed only if it finds a larger picture.
    stored, length = sum(first.numbers(0, 279) + first.numbers(0, 325)), file.seek(0, io.SEEK_END)
    is_lesser = 271 in first[0] and stored < length / 2 and length in _RAW_LENGTHS
    return is_lesser and not _is_paged(first) and _area_by_libraw(file) > _area(first)


def _is_paged(tags: ifd.Exif) -> bool:
    """Whether it is a scanner's grey page, or says that it is one of several."""
    kind = next(iter(tags.numbers(0, 254)), 0)
    return bool(kind & 2) or (not kind and tags.numbers(0, 262) in ((0,), (1,)))


def _area(tags: ifd.Exif) -> int:
    return sum(tags.numbers(0, 256)[:1]) * sum(tags.numbers(0, 257)[:1])


def _area_by_libraw(file: BinaryIO) -> int:
    """In pixels; none if LibRaw does not take the file for RAW, or is not installed."""
    try:
        from labedit.files.codecs import raw

        file.seek(0)
        width, height = raw.size(Source(file.read(), 0))
    except Exception:  # whatever it is that LibRaw dislikes
        return 0
    return width * height
