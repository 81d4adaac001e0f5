"""A RAW file's metadata: its own EXIF, or else its preview's, or else what LibRaw knows."""

import io
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from fractions import Fraction
from typing import Any

from labedit.errors import InputError
from labedit.files.codecs import jpeg, tiff
from labedit.files.metadata import Metadata, exif, ifd, xmp
from labedit.files.metadata.ifd import EXIF_IFD, GPS_IFD, Exif, Value
from labedit.files.metadata.tags import Tag

_SEARCH_BYTES = 1 << 20  # metadata lies this near to the start


def read_metadata(data: bytes, rawpy: Any, raw: Any) -> Metadata:
    metadata = Metadata()
    if tags := read_exif(data):
        tiff.read_metadata(tags, metadata)
    if not metadata.get("exif", Exif())[EXIF_IFD]:
        with suppress(rawpy.LibRawError, InputError):
            if isinstance(preview := raw.extract_thumb().data, bytes):
                _read_preview_metadata(preview, metadata)
    if hasattr(type(raw), "other"):  # not in the last rawpy for Intel Macs
        _add_libraw_metadata(metadata, raw, is_crw=data[6:14] == b"HEAPCCDR")
    if "xmp" in metadata:
        metadata["xmp"] = (xmp.edit(metadata["xmp"], xmp.remove_develop_settings),)
    return metadata


def read_exif(data: bytes) -> Exif | None:
    def reader_after(name: bytes, gap: int = 0) -> ifd.Reader:
        start = data.find(name, 0, _SEARCH_BYTES)
        return ifd.Reader(io.BytesIO(data[start + len(name) + gap :][:_SEARCH_BYTES] if start > 0 else b""))

    if data[:4] in (b"II*\0", b"MM\0*", b"IIRO", b"IIRS", b"MMOR"):
        return ifd.Reader(io.BytesIO(data)).exif()
    if data[:4] == b"\0MRM":  # Minolta's has a TIFF in one of its blocks
        return reader_after(b"\0TTW", 4).exif()
    if data[8:12] == b"crx ":  # Canon's CR3 has each directory in a box of its own
        boxes = {0: b"CMT1", EXIF_IFD: b"CMT2", GPS_IFD: b"CMT4"}
        tags = Exif("<", {directory: reader_after(name).exif()[0] for directory, name in boxes.items()})
        if (start := data.find(b"CMT3II*\0", 4, _SEARCH_BYTES)) > 0:
            length = int.from_bytes(data[start - 4 : start]) - 8
            note = reader_after(b"CMT3").read_maker_note(range(8, length))
            tags = tags.with_tags(EXIF_IFD, {Tag.MAKER_NOTE: Value(ifd.UNDEFINED, note.data)})
            tags = replace(tags, note_offset=note.offset)
        return tags
    return None


def _read_preview_metadata(preview: bytes, metadata: Metadata) -> None:
    """Add the preview's metadata. If its EXIF is what LibRaw makes up, only the camera's name is worth having."""
    found = jpeg.read_metadata(io.BytesIO(preview))
    tags, own = found.get("exif", Exif())[0], metadata.get("exif", Exif())
    if Tag.SOFTWARE in tags and tags[Tag.SOFTWARE].data.startswith(b"dcraw"):
        camera = {tag: own[0].get(tag, tags.get(tag)) for tag in (Tag.MAKE, Tag.MODEL)}
        metadata["exif"] = own.with_tags(0, camera)
    else:
        metadata |= found


def _add_libraw_metadata(metadata: Metadata, raw: Any, *, is_crw: bool) -> None:
    """Add the date and the settings that LibRaw has found, where the EXIF lacks them.

    Canon's CRW counts seconds by the camera's clock, which rawpy shifts into this computer's time zone.
    """
    tags = metadata.get("exif", Exif())
    try:
        shot, lens = raw.other, raw.lens.model
        date = shot.timestamp.astimezone(UTC) if is_crw else shot.timestamp
    except (OSError, ValueError, OverflowError):  # a date or a name that rawpy cannot convert
        return

    def text(words: str) -> Value | None:
        return ifd.text(words) if words.strip() else None

    def rational(number: float, digits: int) -> Value | None:
        if not 0 < number < 1e5:
            return None
        rounded = 1 / Fraction(f"{1 / number:.4g}") if number < 0.3 else Fraction(f"{number:.{digits}g}")
        return tags.pack(ifd.RATIONAL, *rounded.limit_denominator(1_000_000).as_integer_ratio())

    known = {
        Tag.DATE_TIME_ORIGINAL: text(f"{date:%Y:%m:%d %H:%M:%S}" if date.year > 1970 else ""),
        Tag.EXPOSURE_TIME: rational(shot.shutter_speed, 2),
        Tag.F_NUMBER: rational(shot.aperture, 2),
        Tag.FOCAL_LENGTH: rational(shot.focal_length, 4),
        Tag.ISO: tags.pack(ifd.SHORT, min(round(shot.iso_speed), 65535)) if shot.iso_speed >= 1 else None,
        Tag.LENS_MODEL: text(lens),
    }
    if any(known.values()):
        known[Tag.EXIF_VERSION] = exif.VERSION
        tags = tags.with_tags(EXIF_IFD, known | tags[EXIF_IFD])
        metadata["exif"] = tags.with_tags(0, {Tag.ARTIST: text(shot.artist), **tags[0]})
