"""Removing from metadata where a photo was taken."""

import re
import struct
from dataclasses import replace
from typing import Any

from labedit.files.metadata import Metadata, maker_note, photoshop, xmp
from labedit.files.metadata.ifd import EXIF_IFD, GPS_IFD, Exif
from labedit.files.metadata.tags import Tag

# Names of XMP properties and PNG texts. EXIF's SubjectLocation is a place in the picture, and stays.
_NAMES = re.compile(
    r"(?i).*(gps|latitude|longt?itude|altitude|geotag|makernote|coordinates|(?<!subject)location).*|coverage|place|city|state|country.*|geo.*|lat|lon|lng"
)
_IPTC_DATASETS = (26, 27, 90, 92, 95, 100, 101)  # of record 2: location, city, sublocation, state and country

# By the start of the camera's make: the tags of its maker note that hold a place. Other makers' notes are not known.
_MAKERS: dict[bytes, tuple[int, ...]] = {
    **dict.fromkeys((b"apple", b"canon", b"fujifilm", b"sony", b"olympus", b"om digital", b"pentax"), ()),
    b"nikon": (0x39,),
    b"panasonic": (0x67, 0x69, 0x6B, 0x6D, 0x6F, 0x80),
}


def without_location(metadata: Metadata, notices: list[str]) -> Metadata:
    """Return a copy without coordinates or the names of places. What cannot be searched for them is left out whole."""
    metadata = metadata.copy()
    metadata.pop("grid", None)
    if "exif" in metadata:
        metadata["exif"] = _clean_exif(metadata["exif"], notices)
    if packets := metadata.pop("xmp", ()):
        if any(map(xmp.is_well_formed, packets)):
            if any(b"Makernote" in packet for packet in packets):
                notices.append("the maker note in its XMP is left out, since it may hold the location")
            metadata["xmp"] = (xmp.edit(packets, _clean_xmp),)
        else:
            notices.append("its XMP is left out, since it is damaged and may hold the location")
    if "iptc" in metadata and (iptc := _clean_iptc(metadata["iptc"])) != metadata["iptc"]:
        metadata["iptc"] = iptc
        resources = photoshop.read_resources(metadata.get("photoshop", b""))
        metadata["photoshop"] = b"".join(
            bytes(each) for each in resources if each.number != photoshop.IPTC_DIGEST
        )
    if "text" in metadata:
        metadata["text"] = tuple(
            each for each in metadata["text"] if not _NAMES.fullmatch(each[0].rpartition(":")[2])
        )
    return metadata


def _clean_exif(exif: Exif, notices: list[str]) -> Exif:
    exif = exif.with_tags(GPS_IFD, dict.fromkeys(exif[GPS_IFD]))
    if not (note := exif[EXIF_IFD].get(Tag.MAKER_NOTE)):
        return exif
    make = exif[0][Tag.MAKE].data.lower() if Tag.MAKE in exif[0] else b""
    tags = next((tags for maker, tags in _MAKERS.items() if make.startswith(maker)), None)
    whole = maker_note.MakerNote(exif.note_offset, note.data, exif.note_overflow)
    # A picture that is embedded in the note may have metadata of its own.
    has_own_metadata = any(mark in note.data for mark in (b"Exif\0\0", xmp.NAME))
    blanked = None if tags is None or has_own_metadata else maker_note.blank_values(whole, tags)
    if blanked is None:
        notices.append("its maker note is left out, since it may hold the location")
        return replace(exif.with_tags(EXIF_IFD, {Tag.MAKER_NOTE: None}), note_overflow=b"")
    exif = exif.with_tags(EXIF_IFD, {Tag.MAKER_NOTE: note._replace(data=blanked.data)})
    return replace(exif, note_overflow=blanked.overflow)


def _clean_xmp(document: Any) -> None:
    for element in document.getElementsByTagName("*"):
        for attribute in list(element.attributes.values()):
            if attribute.prefix != "xmlns" and _NAMES.fullmatch(attribute.localName):
                element.removeAttributeNode(attribute)
        if _NAMES.fullmatch(element.localName):
            element.parentNode.removeChild(element)


def _clean_iptc(data: bytes) -> bytes:
    """Copy the datasets that name no place, up to the first that is damaged."""
    kept, start = b"", 0
    while data[start : start + 1] == b"\x1c" and start + 5 <= len(data):
        record, dataset, length = struct.unpack_from(">xBBH", data, start)
        end = start + 5
        if length & 0x8000:  # it gives the length of the length
            end += length & 0x7FFF
            length = int.from_bytes(data[start + 5 : end])
        if not (record == 2 and dataset in _IPTC_DATASETS):
            kept += data[start : end + length]
        start = end + length
    return kept
