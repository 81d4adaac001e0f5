"""A RAW file's metadata: its own EXIF, or else its preview's, or else what LibRaw knows."""

import io
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from fractions import Fraction
from typing import Any

from labedit.errors import InputError
from labedit.files.codecs import jpeg, tiff
from labedit.files.metadata import Metadata, ifd, xmp
from labedit.files.metadata.ifd import EXIF_IFD, GPS_IFD, MAKER_NOTE, Exif, Value

_NEAR_START = 1 << 20
_MAKE, _MODEL, _SOFTWARE, _ARTIST, _LENS = 271, 272, 305, 315, 0xA434
_TIME, _APERTURE, _ISO, _VERSION, _TAKEN, _FOCAL_LENGTH = 0x829A, 0x829D, 0x8827, 0x9000, 0x9003, 0x920A


def read_metadata(data: bytes, rawpy: Any, raw: Any) -> Metadata:
    metadata = Metadata()
    if tags := own_tags(data):
        tiff.read_metadata(tags, metadata)
    if not metadata.get("exif", Exif())[EXIF_IFD]:
        with suppress(rawpy.LibRawError, InputError):
            if isinstance(preview := raw.extract_thumb().data, bytes):
                _take_from_preview(preview, metadata)
    if hasattr(type(raw), "other"):  # not in the last rawpy for Intel Macs
        _fill_in(metadata, raw, counts_seconds=data[6:14] == b"HEAPCCDR")
    if "xmp" in metadata:
        metadata["xmp"] = (xmp.without_develop_settings(metadata["xmp"]),)
    return metadata


def own_tags(data: bytes) -> Exif | None:
    def reader_after(name: bytes, gap: int = 0) -> ifd.Reader:
        start = data.find(name, 0, _NEAR_START)
        return ifd.Reader(io.BytesIO(data[start + len(name) + gap :][:_NEAR_START] if start > 0 else b""))

    if data[:4] in (b"II*\0", b"MM\0*", b"IIRO", b"IIRS", b"MMOR"):
        return ifd.Reader(io.BytesIO(data)).exif()
    if data[:4] == b"\0MRM":  # Minolta's has a TIFF in one of its blocks
        return reader_after(b"\0TTW", 4).exif()
    if data[8:12] == b"crx ":  # Canon's CR3 has each directory in a box of its own
        boxes = {0: b"CMT1", EXIF_IFD: b"CMT2", GPS_IFD: b"CMT4"}
        tags = Exif("<", {directory: reader_after(name).exif()[0] for directory, name in boxes.items()})
        if (start := data.find(b"CMT3II*\0", 4, _NEAR_START)) > 0:
            note = reader_after(b"CMT3").note(range(8, int.from_bytes(data[start - 4 : start]) - 8))
            tags = replace(
                tags.changed(EXIF_IFD, {MAKER_NOTE: Value(ifd.UNDEFINED, note.data)}), note_offset=note.offset
            )
        return tags
    return None


def _take_from_preview(preview: bytes, metadata: Metadata) -> None:
    """To a preview with no EXIF, LibRaw adds some of its own, of which only the camera's name is worth having."""
    found = jpeg.read_metadata(io.BytesIO(preview))
    tags, own = found.get("exif", Exif())[0], metadata.get("exif", Exif())
    if _SOFTWARE in tags and tags[_SOFTWARE].data.startswith(b"dcraw"):
        metadata["exif"] = own.changed(0, {tag: own[0].get(tag, tags.get(tag)) for tag in (_MAKE, _MODEL)})
    else:
        metadata |= found


def _fill_in(metadata: Metadata, raw: Any, *, counts_seconds: bool) -> None:
    """Add the date and the settings that LibRaw has found, where the EXIF lacks them.

    Canon's CRW counts seconds by the camera's clock, which rawpy shifts into this computer's time zone.
    """
    tags = metadata.get("exif", Exif())
    try:
        shot, lens = raw.other, raw.lens.model
        taken = shot.timestamp.astimezone(UTC) if counts_seconds else shot.timestamp
    except (OSError, ValueError, OverflowError):  # a date or a name that rawpy cannot convert
        return

    def text(words: str) -> Value | None:
        return Value(ifd.ASCII, words.encode() + b"\0") if words.strip() else None

    def ratio(number: float, digits: int) -> Value | None:
        if not 0 < number < 1e5:
            return None
        rounded = 1 / Fraction(f"{1 / number:.4g}") if number < 0.3 else Fraction(f"{number:.{digits}g}")
        return tags.pack(ifd.RATIONAL, *rounded.limit_denominator(1_000_000).as_integer_ratio())

    known = {
        _TAKEN: text(f"{taken:%Y:%m:%d %H:%M:%S}" if taken.year > 1970 else ""),
        _TIME: ratio(shot.shutter_speed, 2),
        _APERTURE: ratio(shot.aperture, 2),
        _FOCAL_LENGTH: ratio(shot.focal_length, 4),
        _ISO: tags.pack(ifd.SHORT, min(round(shot.iso_speed), 65535)) if shot.iso_speed >= 1 else None,
        _LENS: text(lens),
    }
    if any(known.values()):
        tags = tags.changed(EXIF_IFD, known | {_VERSION: Value(ifd.UNDEFINED, b"0232")} | tags[EXIF_IFD])
        metadata["exif"] = tags.changed(0, {_ARTIST: text(shot.artist), **tags[0]})
