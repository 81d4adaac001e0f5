"""Making a maker note self-contained, so that it can be moved.

Most notes are a tag directory after a signature. Their values are addressed from the start of the EXIF or of the note,
and may lie anywhere in the file, whatever length the note is said to have.
"""

import struct
from collections.abc import Callable, Collection
from itertools import product
from typing import NamedTuple

from labedit.files.metadata.tags import TYPE_SIZES

Read = Callable[[int, int], bytes]  # reads from the file, given an offset and a length

_MIN_OFFSET = 16  # after the longest TIFF header
_MAX_END, _SAFE_OFFSET = 60_000, 4096  # a note must end within a JPEG's segment, or at least start early
_MAX_VALUE_BYTES = 32_000  # anything larger that lies outside the note is a preview
_DIRECTORY_OFFSETS = (0, 6, 8, 10, 12, 14, 16, 18, 20)
# For notes whose pointers count from within the note: where they count from, by signature.
_RELATIVE_BASES = dict.fromkeys((b"OLYMPUS\0", b"OM SYSTEM", b"FUJIFILM", b"Apple iOS", b"PENTAX \0"), 0)
_RELATIVE_BASES[b"Nikon\0\2"] = 10
_OLYMPUS_DIRECTORIES = (0x2010, 0x2020, 0x2030, 0x2031, 0x2040, 0x2050, 0x3000, 0x4000)
_IFD_TYPE = 13


class MakerNote(NamedTuple):
    offset: int  # where it must lie in the EXIF
    data: bytes
    overflow: bytes  # what must follow it


class _Entry(NamedTuple):
    field_offset: int  # of its pointer, in the note
    tag: int
    kind: int
    size: int  # of its value
    pointer: int


def make_self_contained(note: MakerNote, read: Read) -> MakerNote:
    """Return the note with any values from outside it appended; moved only if it lies too far in for a JPEG.

    A note that is not understood is returned as it is.
    """
    if not (layout := _find_directory(note)):
        return note
    start, order, base = layout
    return _Relocator(note, read, order, base).relocate(start)


def blank_values(note: MakerNote, tags: Collection[int]) -> MakerNote | None:
    """Return the note with zeros for the values of some tags; None if those cannot be found for certain."""
    if not tags:
        return note
    if not (layout := _find_directory(note)):
        return None
    (start, order, base), body = layout, bytearray(note.data + note.overflow)
    for entry in _read_entries(body, start, order):
        if entry.tag in tags:
            at = entry.pointer + base - note.offset if entry.size > 4 else entry.field_offset
            if not 0 <= at <= len(body) - entry.size:
                return None
            body[at : at + entry.size] = bytes(entry.size)
    return MakerNote(note.offset, bytes(body[: len(note.data)]), bytes(body[len(note.data) :]))


def _find_directory(note: MakerNote) -> tuple[int, str, int] | None:
    """Return where the note's directory starts, its byte order, and where in the file its pointers count from."""
    body, shifts = note.data + note.overflow, _RELATIVE_BASES.items()
    base = next((note.offset + shift for signature, shift in shifts if body.startswith(signature)), 0)
    for start, order in product(_DIRECTORY_OFFSETS, "<>"):
        if len(entries := _read_entries(body, start, order)) > 1:
            return None if _is_displaced(note, entries, base) else (start, order, base)
    return None


def _read_entries(body: bytes | bytearray, start: int, order: str) -> list[_Entry]:
    """Return the entries of the directory at `start`; none if it does not look like one."""
    (count,) = struct.unpack(order + "H", body[start : start + 2].ljust(2, b"\0"))
    if count > 512 or start + 2 + 12 * count > len(body):
        return []
    entries = []
    for field_offset in range(start + 2, start + 2 + 12 * count, 12):
        tag, kind, number, pointer = struct.unpack_from(order + "HHII", body, field_offset)
        entries.append(_Entry(field_offset + 8, tag, kind, number * TYPE_SIZES.get(kind, 0), pointer))
    return entries if sum(each.kind in TYPE_SIZES for each in entries) > 0.7 * count else []


def _is_displaced(note: MakerNote, entries: list[_Entry], base: int) -> bool:
    """Return whether the values would fit in the note, yet lie elsewhere: it has an unknown base, or was moved."""
    values = [each for each in entries if 4 < each.size <= _MAX_VALUE_BYTES and each.pointer]
    if not values:
        return False
    first = min(each.pointer for each in values) + base - note.offset
    last = max(each.pointer + each.size for each in values) + base - note.offset
    table_end = entries[-1].field_offset + 4
    return last - first <= len(note.data) - table_end and not table_end <= first < last <= len(note.data)


class _Relocator:
    def __init__(self, note: MakerNote, read: Read, order: str, base: int) -> None:
        self._note, self._read, self._order, self._base = note, read, order, base
        self._body = bytearray(note.data + note.overflow)
        # For each span of the file that the body holds, its offset in the body.
        self._spans = {range(note.offset, note.offset + len(self._body)): 0}

    def relocate(self, start: int) -> MakerNote:
        note, body = self._note, self._body
        pointers = self._collect_pointers(start)
        if note.data[-8:-4] in (b"II*\0", b"MM\0*"):  # Canon's ends by saying where it starts
            pointers[len(note.data) - 4] = 0
        stays = _MIN_OFFSET <= note.offset <= max(_MAX_END - len(body), _SAFE_OFFSET)
        offset = note.offset if stays else _MIN_OFFSET
        to_start = note.offset - self._base if self._base else offset  # a pointer to the note's start
        has_grown = len(self._spans) > 1
        if has_grown or not stays:
            for field_offset, target in pointers.items():
                struct.pack_into(self._order + "I", body, field_offset, (to_start + target) % 2**32)
        length = len(body) if has_grown else len(note.data)
        return MakerNote(offset, bytes(body[:length]), bytes(body[length:]))

    def _collect_pointers(self, start: int) -> dict[int, int]:
        """Map the offset of each pointer, in this directory and those under it, to its target's in the body."""
        pointers, tables = {}, [start]
        sub_ifd_tags = _OLYMPUS_DIRECTORIES if self._body.startswith((b"OLYMP", b"OM SYSTEM")) else ()
        for table in tables:
            for field_offset, tag, kind, size, pointer in _read_entries(self._body, table, self._order):
                is_sub_ifd = size > 0 and (kind == _IFD_TYPE or tag in sub_ifd_tags)
                if is_sub_ifd:
                    head = self._read(self._base + pointer, 2).ljust(2, b"\0")
                    (count,) = struct.unpack(self._order + "H", head)
                    size = max(size, 6 + 12 * count if count <= 512 else 0)
                if size > 4 and pointer and (target := self._include(self._base + pointer, size)) is not None:
                    pointers[field_offset] = target
                    if is_sub_ifd and target not in tables and len(tables) < 32:
                        tables.append(target)
        return pointers

    def _include(self, offset: int, size: int) -> int | None:
        """Return the offset in the body of this span of the file, which is appended if need be; None for a preview."""
        for span, start in self._spans.items():
            if offset in span and offset + size <= span.stop:
                return start + offset - span.start
        value = self._read(offset, size) if size <= _MAX_VALUE_BYTES and len(self._spans) < 2000 else b""
        if len(value) < size or value.startswith(b"\xff\xd8\xff") or len(self._body) > 1 << 20:
            return None
        self._body += bytes(len(self._body) % 2)
        start = self._spans[range(offset, offset + size)] = len(self._body)
        self._body += value
        return start
