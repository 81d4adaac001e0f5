"""Making a maker note whole in itself, and fit to be moved.

Most notes are a tag directory after a signature. Their values are addressed from the start of the EXIF or of the note,
and may lie anywhere in the file, whatever length the note is said to have.
"""

import struct
from collections.abc import Callable, Mapping
from typing import NamedTuple

Read = Callable[[int, int], bytes]  # from the file: an offset and a length

_FIRST_PLACE = 16  # after the longest TIFF header
_JPEG_ROOM, _EARLY = 60_000, 4096
_LARGEST_VALUE = 32_000  # anything larger that lies outside the note is a preview
_DIRECTORY_STARTS = (0, 6, 8, 10, 12, 14, 16, 18, 20)
_COUNTED_FROM_NOTE = {b"Nikon\0\2": 10} | dict.fromkeys(
    (b"OLYMPUS\0", b"OM SYSTEM", b"FUJIFILM", b"Apple iOS", b"PENTAX \0"), 0
)
_OLYMPUS_DIRECTORIES = (0x2010, 0x2020, 0x2030, 0x2031, 0x2040, 0x2050, 0x3000, 0x4000)
_DIRECTORY_KIND = 13


class Note(NamedTuple):
    offset: int  # where it must lie in the EXIF
    data: bytes
    overflow: bytes  # what must follow it


class _Entry(NamedTuple):
    place: int  # of its pointer
    tag: int
    kind: int
    size: int  # of its value
    pointer: int


def gathered(note: Note, read: Read, sizes: Mapping[int, int]) -> Note:
    """The note with any values from outside it added at its end; moved only if it lies too far in for a JPEG.

    `sizes` has the length of each kind of value. A note that is not understood is left as it is.
    """
    body, shifts = note.data + note.overflow, _COUNTED_FROM_NOTE.items()
    base = next((note.offset + shift for signature, shift in shifts if body.startswith(signature)), 0)
    layouts = ((start, order) for start in _DIRECTORY_STARTS for order in "<>")
    for start, order in layouts:
        if len(entries := _directory(body, start, order, sizes)) > 1:
            if _is_displaced(note, entries, base):
                break
            return _Gathering(note, read, sizes, order, base).from_directory(start)
    return note


def _directory(body: bytes | bytearray, start: int, order: str, sizes: Mapping[int, int]) -> list[_Entry]:
    """Its entries; none if it does not look like one."""
    (count,) = struct.unpack(order + "H", body[start : start + 2].ljust(2, b"\0"))
    if count > 512 or start + 2 + 12 * count > len(body):
        return []
    entries = []
    for place in range(start + 2, start + 2 + 12 * count, 12):
        tag, kind, number, pointer = struct.unpack_from(order + "HHII", body, place)
        entries.append(_Entry(place + 8, tag, kind, number * sizes.get(kind, 0), pointer))
    return entries if sum(each.kind in sizes for each in entries) > 0.7 * count else []


def _is_displaced(note: Note, entries: list[_Entry], base: int) -> bool:
    """Whether it has room for its values, yet points elsewhere: it counts in its own way, or was moved before."""
    values = [each for each in entries if 4 < each.size <= _LARGEST_VALUE and each.pointer]
    if not values:
        return False
    first = min(each.pointer for each in values) + base - note.offset
    last = max(each.pointer + each.size for each in values) + base - note.offset
    table_end = entries[-1].place + 4
    return last - first <= len(note.data) - table_end and not table_end <= first < last <= len(note.data)


class _Gathering:
    def __init__(self, note: Note, read: Read, sizes: Mapping[int, int], order: str, base: int) -> None:
        self._note, self._read, self._sizes, self._order, self._base = note, read, sizes, order, base
        self._body = bytearray(note.data + note.overflow)
        self._held = {
            range(note.offset, note.offset + len(self._body)): 0
        }  # parts of the file, and their places

    def from_directory(self, start: int) -> Note:
        note, body = self._note, self._body
        pointers = self._pointers(start)
        if note.data[-8:-4] in (b"II*\0", b"MM\0*"):  # Canon's ends by saying where it starts
            pointers[len(note.data) - 4] = 0
        stays = _FIRST_PLACE <= note.offset <= max(_JPEG_ROOM - len(body), _EARLY)
        offset = note.offset if stays else _FIRST_PLACE
        zero = note.offset - self._base if self._base else offset  # a pointer to its start
        for place, target in pointers.items() if len(self._held) > 1 or not stays else ():
            struct.pack_into(self._order + "I", body, place, (zero + target) % 2**32)
        length = len(body) if len(self._held) > 1 else len(note.data)
        return Note(offset, bytes(body[:length]), bytes(body[length:]))

    def _pointers(self, start: int) -> dict[int, int]:
        """Places in the body: of each pointer in this directory and those under it, and of what it points to."""
        pointers, tables = {}, [start]
        leading_on = _OLYMPUS_DIRECTORIES if self._body.startswith((b"OLYMP", b"OM SYSTEM")) else ()
        for table in tables:
            for place, tag, kind, size, pointer in _directory(self._body, table, self._order, self._sizes):
                if leads_on := size and (kind == _DIRECTORY_KIND or tag in leading_on):
                    (count,) = struct.unpack(
                        self._order + "H", self._read(self._base + pointer, 2).ljust(2, b"\0")
                    )
                    size = max(size, 6 + 12 * count if count <= 512 else 0)
                if size > 4 and pointer and (target := self._hold(self._base + pointer, size)) is not None:
                    pointers[place] = target
                    if leads_on and target not in tables and len(tables) < 32:
                        tables.append(target)
        return pointers

    def _hold(self, offset: int, size: int) -> int | None:
        """The place in the body of this part of the file, which is added if need be, unless it is a preview."""
        for part, place in self._held.items():
            if offset in part and offset + size <= part.stop:
                return place + offset - part.start
        value = self._read(offset, size) if size <= _LARGEST_VALUE and len(self._held) < 2000 else b""
        if len(value) < size or value.startswith(b"\xff\xd8\xff") or len(self._body) > 1 << 20:
            return None
        self._body += bytes(len(self._body) % 2)
        place = self._held[range(offset, offset + size)] = len(self._body)
        self._body += value
        return place
