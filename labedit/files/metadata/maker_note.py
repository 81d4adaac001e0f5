"""Making a maker note whole in itself, and fit to be moved.

Most notes are a tag directory after a signature. Their values are addressed from the start of the EXIF or of the note,
and may lie anywhere in the file, whatever length the note is said to have.
"""

import struct
from collections.abc import Callable, Mapping
from typing import NamedTuple

Read = Callable[[int, int], bytes]  # an offset and a length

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


def gathered(note: Note, read: Read, sizes: Mapping[int, int]) -> Note:
    """The note with any values from outside it added at its end; moved only if it lies too far in for a JPEG.

    `sizes` has the length of each kind of value. A note that is no directory is left as it is.
    """
    body = bytearray(note.data + note.overflow)
    own = len(body)
    layouts = ((start, order) for start in _DIRECTORY_STARTS for order in "<>")
    start, order = next((each for each in layouts if _is_directory(body, *each, sizes)), (0, ""))
    if not order:
        return note
    base = _base(note, body, start, order, sizes)
    pointers: dict[int, int] = {}  # places in the body: of each pointer, and of what it points to
    is_olympus, tables = body.startswith((b"OLYMP", b"OM SYSTEM")), [start]
    for table in tables:
        for place, tag, kind, size, pointer in _entries(body, table, order, sizes):
            leads_on = size > 0 and (kind == _DIRECTORY_KIND or (is_olympus and tag in _OLYMPUS_DIRECTORIES))
            if leads_on:
                size = max(
                    size, 6 + 12 * struct.unpack(order + "H", read(base + pointer, 2).ljust(2, b"\0"))[0]
                )
            if size <= 4:
                continue
            target = base + pointer - note.offset
            if not 0 <= target <= own - size:
                value = read(base + pointer, size) if pointer and size <= _LARGEST_VALUE else b""
                if len(value) < size or value.startswith(b"\xff\xd8\xff") or len(body) > 1 << 20:
                    continue
                target = len(body) + len(body) % 2
                body += bytes(len(body) % 2) + value
            pointers[place] = target
            if (
                leads_on
                and target not in tables
                and len(tables) < 32
                and _is_directory(body, target, order, sizes)
            ):
                tables.append(target)
    if note.data[-8:-4] in (b"II*\0", b"MM\0*"):  # Canon's ends by saying where it starts
        pointers[len(note.data) - 4] = 0
    stays = _FIRST_PLACE <= note.offset <= max(_JPEG_ROOM - len(body), _EARLY)
    if stays and len(body) == own:
        return note
    offset = note.offset if stays else _FIRST_PLACE
    for place, target in pointers.items():
        struct.pack_into(
            order + "I", body, place, (target + (note.offset - base if base else offset)) % 2**32
        )
    length = len(body) if len(body) > own else len(note.data)
    return Note(offset, bytes(body[:length]), bytes(body[length:]))


def _entries(
    body: bytearray, table: int, order: str, sizes: Mapping[int, int]
) -> list[tuple[int, int, int, int, int]]:
    """For each tag: the place of its pointer, its number, its kind, its value's length, and the pointer."""
    (count,) = struct.unpack(order + "H", body[table : table + 2].ljust(2, b"\0"))
    places = range(table + 2, min(table + 2 + 12 * min(count, 512), len(body) - 11), 12)
    entries = ((place, *struct.unpack_from(order + "HHII", body, place)) for place in places)
    return [
        (place + 8, tag, kind, n * sizes.get(kind, 0), pointer) for place, tag, kind, n, pointer in entries
    ]


def _is_directory(body: bytearray, table: int, order: str, sizes: Mapping[int, int]) -> bool:
    kinds = [kind for _, _, kind, _, _ in _entries(body, table, order, sizes)]
    is_whole = body[table : table + 2] == struct.pack(order + "H", len(kinds))
    return is_whole and sum(kind in sizes for kind in kinds) > len(kinds) * 0.7


def _base(note: Note, body: bytearray, table: int, order: str, sizes: Mapping[int, int]) -> int:
    """The place in the file that the note's pointers count from."""
    for signature, shift in _COUNTED_FROM_NOTE.items():
        if body.startswith(signature):
            return note.offset + shift
    entries = _entries(body, table, order, sizes)
    first = min((pointer for *_, size, pointer in entries if size > 4 and pointer), default=0)
    # Of other makers, those that count from the note have their first value just after the table.
    table_end = table + 2 + 12 * len(entries)
    return note.offset if table_end <= first <= table_end + 16 and first < note.offset + table_end else 0
