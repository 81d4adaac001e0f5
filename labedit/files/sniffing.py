"""Detecting a file's format from its content."""

import io
import re
from typing import BinaryIO, Literal, TypeVar

from labedit.errors import InputError
from labedit.files.metadata import ifd
from labedit.files.metadata.tags import Tag
from labedit.files.source import Source

Codec = Literal["jpeg", "png", "raw", "tiff", "webp", "heif", "gif", "bmp", "jxl", "psd"]
_Name = TypeVar("_Name")

_SIGNATURES: dict[Codec, bytes] = {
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
_VIDEO = "a video"
_UNSUPPORTED = {
    "a PDF": rb"%PDF",
    _VIDEO: b"|".join([*VIDEO_SIGNATURES.values(), _OTHER_VIDEO]),
    "a ZIP archive": rb"PK\x03\x04",
    "a GIMP document": rb"gimp xcf",
    "an OpenEXR file": rb"v/1\x01",
    "a JPEG 2000 file": rb"\0\0\0\x0cjP  ",
    "a web page or drawing": rb"(?i)\s*<(!doctype|html|svg|\?xml)",
    "a Git LFS pointer": rb"version https://git-lfs",
    "the Finder's notes on another file": rb"\0\x05\x16\x07",
}
_RAW_PHOTOMETRICS = {32803, 34892}  # a colour filter array, and DNG's linear raw
_RAW_COMPRESSIONS = {32767, 32769, 32770, 32772, 34713, 65000, 65535}
_RGB = 2
_RAW_LENGTHS = range(1 << 16, 1 << 30)  # in bytes


def sniff(file: BinaryIO) -> Codec:
    """Return the name of the module in `codecs` that reads this file."""
    head = file.read(1024)
    if not head:
        raise InputError("is empty")
    if codec := match_signature(_SIGNATURES, head):
        return "raw" if codec == "tiff" and _is_raw(file) else codec
    other = match_signature(_UNSUPPORTED, head)
    if not other and file.seek(0, io.SEEK_END) in _RAW_LENGTHS and _area_by_libraw(file):
        return "raw"
    cause = f"is {other}, not a picture that can be read" if other else "is not a picture in a known format"
    if other == _VIDEO:
        raise InputError(f"{cause}; export a frame, or stack it as MP4, MOV, MTS, MKV, WebM or AVI")
    raise InputError(f"{cause}; use JPEG, PNG, TIFF, WebP, AVIF, HEIC, GIF, BMP, JPEG XL, PSD or camera RAW")


def match_signature(patterns: dict[_Name, bytes], head: bytes) -> _Name | None:
    return next((name for name, pattern in patterns.items() if re.match(pattern, head, re.DOTALL)), None)


def _is_raw(file: BinaryIO) -> bool:
    """Return whether a TIFF is camera RAW, whose first page is a preview that must not pass for the picture."""
    first, *sub_ifds = ifd.Reader(file).with_sub_ifds()
    for tags in (first, *sub_ifds):
        photometric, compression = tags.numbers(0, Tag.PHOTOMETRIC), tags.numbers(0, Tag.COMPRESSION)
        if _RAW_PHOTOMETRICS.intersection(photometric) or _RAW_COMPRESSIONS.intersection(compression):
            return True
        if _area(tags) > _area(first) and photometric != (_RGB,):
            return True
    # LibRaw takes any deep grey TIFF for a mosaic. So it is asked only about a camera's file whose first page is
    # under half of it, and believed only if it finds a larger picture.
    stored = sum(first.numbers(0, Tag.STRIP_BYTE_COUNTS) + first.numbers(0, Tag.TILE_BYTE_COUNTS))
    length = file.seek(0, io.SEEK_END)
    may_be_preview = Tag.MAKE in first[0] and stored < length / 2 and length in _RAW_LENGTHS
    return may_be_preview and not _is_document_page(first) and _area_by_libraw(file) > _area(first)


def _is_document_page(tags: ifd.Exif) -> bool:
    """Return whether it is a scanner's grey page, or is marked as one page of several."""
    kind = tags.number(0, Tag.SUBFILE_TYPE, default=0)
    return bool(kind & 2) or (not kind and tags.numbers(0, Tag.PHOTOMETRIC) in ((0,), (1,)))


def _area(tags: ifd.Exif) -> int:
    return tags.number(0, Tag.WIDTH, default=0) * tags.number(0, Tag.HEIGHT, default=0)


def _area_by_libraw(file: BinaryIO) -> int:
    """Return the pixel count, or 0 if LibRaw does not take the file for RAW or is not installed."""
    try:
        from labedit.files.codecs import raw

        file.seek(0)
        width, height = raw.size(Source(file.read(), 0))
    except Exception:  # LibRaw refuses files in many ways
        return 0
    return width * height
