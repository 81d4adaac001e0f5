"""TIFF's tag directories, which are also the structure of EXIF.

Libraries rewrite these as they see fit, and move the maker note, whose contents many cameras address from
the start of the whole block. Here every value keeps its bytes, and the maker note its place if that can be.
"""

import io
import struct
from dataclasses import dataclass, field, replace
from typing import BinaryIO, NamedTuple

from labedit.files.metadata.maker_note import Note, gathered

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, LONG8 = 1, 2, 3, 4, 5, 7, 16
EXIF_IFD, GPS_IFD, INTEROP_IFD, MAKER_NOTE = 0x8769, 0x8825, 0xA005, 0x927C

_SIZES = {
    1: 1,
    2: 1,
    3: 2,
    4: 4,
    5: 8,
    6: 1,
    7: 1,
    8: 2,
    9: 4,
    10: 8,
    11: 4,
    12: 8,
    13: 4,
    16: 8,
    18: 8,
    129: 1,
}
_WHOLE_NUMBERS = {1: "B", 3: "H", 4: "I", 5: "I", 8: "h", 9: "i", 10: "i", 13: "I", 16: "Q", 18: "Q"}
_CHILDREN = {0: (EXIF_IFD, GPS_IFD), EXIF_IFD: (INTEROP_IFD,)}
_LARGEST_DIRECTORY = 64 << 20  # bytes of values; layers, which can be more, are not wanted
_SUBDIRECTORIES = 330
_FARTHEST_NOTE = 60_000


class Value(NamedTuple):
    kind: int
    data: bytes


Directory = dict[int, Value]


@dataclass(frozen=True)
class Exif:
    order: str = "<"
    directories: dict[int, Directory] = field(default_factory=dict)  # by the tag that leads there, or 0
    note_offset: int = 0
    note_overflow: bytes = b""  # some cameras write more than the length that they give

    def __getitem__(self, directory: int) -> Directory:
        return self.directories.get(directory, {})

    def numbers(self, directory: int, tag: int) -> tuple[int, ...]:
        """A tag's whole numbers, two for each rational; none if it is absent."""
        return _numbers(self.order, self[directory].get(tag))

    def pack(self, kind: int, *numbers: int) -> Value:
        return Value(kind, struct.pack(f"{self.order}{len(numbers)}{_WHOLE_NUMBERS[kind]}", *numbers))

    def changed(self, directory: int, changes: dict[int, Value | None]) -> "Exif":
        """A copy with these tags set, or removed where the value is None."""
        tags = {tag: value for tag, value in (self[directory] | changes).items() if value is not None}
        return replace(self, directories=self.directories | {directory: tags})


def _numbers(order: str, value: Value | None) -> tuple[int, ...]:
    if value is None or value.kind not in _WHOLE_NUMBERS:
        return ()
    return tuple(number for (number,) in struct.iter_unpack(order + _WHOLE_NUMBERS[value.kind], value.data))


class Reader:
    """Reads directories from a TIFF structure, passing over whatever in them is broken."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._length = file, file.seek(0, io.SEEK_END)
        self._note, self._starts = range(0), [self._length]
        header = self._bytes(0, 16).ljust(16, b"\0")
        self.order = ">" if header[:2] == b"MM" else "<"
        big = header[2:4] in (b"+\0", b"\0+")
        self._count, self._word = (struct.Struct(self.order + code) for code in ("QQ" if big else "HI"))
        self._entry = struct.Struct(self.order + ("HHQ8s" if big else "HHI4s"))
        self.first = self._word.unpack_from(header, self._word.size)[0] if header[:2] in (b"II", b"MM") else 0

    def exif(self, offset: int | None = None) -> Exif:
        """The directory at `offset`, or else the first, with its EXIF, GPS and interoperability directories."""
        directories: dict[int, Directory] = {}
        pending = [(0, self.first if offset is None else offset)]
        for name, start in pending:
            tags = directories[name] = self._directory(start)
            for child in _CHILDREN.get(name, ()):
                pending += [(child, place) for place in _numbers(self.order, tags.pop(child, None))[:1]]
        if MAKER_NOTE not in directories.get(EXIF_IFD, {}) or not self._note:
            return Exif(self.order, directories)
        note, kind = self.note(self._note), directories[EXIF_IFD][MAKER_NOTE].kind
        directories[EXIF_IFD][MAKER_NOTE] = Value(kind if _SIZES[kind] == 1 else UNDEFINED, note.data)
        return Exif(self.order, directories, note.offset, note.overflow)

    def note(self, place: range) -> Note:
        """The maker note there, with what follows it up to the next thing that is known, or that is a thumbnail."""
        size = min((start for start in self._starts if start >= place.stop), default=place.stop) - place.stop
        overflow = self._peek(place.stop, min(size, 2048)).partition(b"\xff\xd8\xff")[0]
        return gathered(Note(place.start, self._peek(place.start, len(place)), overflow), self._peek, _SIZES)

    def with_subdirectories(self) -> list[Exif]:
        """The first directory and those under it, where a camera keeps the sensor's data."""
        first = self.exif()
        return [first, *map(self.exif, first.numbers(0, _SUBDIRECTORIES)[:8])]

    def _directory(self, start: int) -> Directory:
        if not 0 < start <= self._length - self._count.size:
            return {}
        (count,) = self._count.unpack(self._bytes(start, self._count.size))
        table = self._bytes(start + self._count.size, min(count, 4096) * self._entry.size)
        tags, room = {}, min(_LARGEST_DIRECTORY, 2 * self._length)
        for index in range(len(table) // self._entry.size):
            tag, kind, count, inline = self._entry.unpack_from(table, index * self._entry.size)
            size, (offset,) = count * _SIZES.get(kind, 0), self._word.unpack(inline)
            if kind in _SIZES and size <= len(inline):
                tags[tag] = Value(kind, inline[:size])
            elif 0 < size <= min(room, self._length - offset):
                tags[tag], room = Value(kind, self._bytes(offset, size)), room - size
                if tag == MAKER_NOTE:
                    self._note = range(offset, offset + size)
        return tags

    def _bytes(self, offset: int, size: int) -> bytes:
        self._starts.append(offset)
        return self._peek(offset, size)

    def _peek(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)


def serialise(exif: Exif, *, big: bool = False) -> bytes:
    """A TIFF header and the directories. Their length does not depend on the tags' values."""
    order, word = exif.order, struct.Struct(exif.order + ("Q" if big else "I"))
    magic = struct.pack(order + "HHH", 43, 8, 0) if big else struct.pack(order + "H", 42)
    block = bytearray((b"II" if order == "<" else b"MM") + magic + bytes(word.size))
    note = exif[EXIF_IFD].get(MAKER_NOTE)
    gap = range(0)  # the room in front of the maker note
    if note and len(block) <= exif.note_offset <= _FARTHEST_NOTE:
        gap = range(len(block), exif.note_offset)
        block += bytes(len(gap)) + note.data + exif.note_overflow
    else:
        note = None

    def place(data: bytes) -> int:
        nonlocal gap
        size = len(data) + len(data) % 2
        if size <= len(gap):
            start, gap = gap.start, gap[size:]
        else:
            start = len(block) + len(block) % 2
            block.extend(bytes(start + size - len(block)))
        block[start : start + len(data)] = data
        return start

    def holds_tags(name: int) -> bool:
        return bool(exif[name]) or any(map(holds_tags, _CHILDREN.get(name, ())))

    def write(name: int) -> int:
        tags = sorted({*exif[name], *filter(holds_tags, _CHILDREN.get(name, ()))})
        table = struct.pack(order + ("Q" if big else "H"), len(tags))
        start = place(bytes(len(table) + len(tags) * (4 + 2 * word.size) + word.size))
        for tag in tags:
            is_child = tag in _CHILDREN.get(name, ())
            value = exif.pack(LONG8 if big else LONG, write(tag)) if is_child else exif[name][tag]
            inline = value.data.ljust(word.size, b"\0")
            if len(inline) > word.size:
                inline = word.pack(exif.note_offset if value is note else place(value.data))
            count = len(value.data) // _SIZES[value.kind]
            table += struct.pack(order + "HH", tag, value.kind) + word.pack(count) + inline
        block[start : start + len(table)] = table
        return start

    word.pack_into(block, word.size, write(0))
    return bytes(block)
