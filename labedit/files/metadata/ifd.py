"""Reading and writing TIFF's image file directories (IFDs), which are also the structure of EXIF.

Libraries rewrite these as they see fit, and move the maker note, whose contents many cameras address from
the start of the whole block. Here every value keeps its bytes, and the maker note its offset where possible.
"""

import io
import struct
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import BinaryIO, Literal, NamedTuple

from labedit.files.metadata.maker_note import MakerNote, make_self_contained
from labedit.files.metadata.tags import TYPE_SIZES, Tag

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, DOUBLE, LONG8 = 1, 2, 3, 4, 5, 7, 12, 16  # field types
EXIF_IFD, GPS_IFD, INTEROP_IFD = 0x8769, 0x8825, 0xA005  # the tags that point to these directories
_INTEGER_FORMATS = {1: "B", 3: "H", 4: "I", 5: "I", 8: "h", 9: "i", 10: "i", 13: "I", 16: "Q", 18: "Q"}
_CHILDREN = {0: (EXIF_IFD, GPS_IFD), EXIF_IFD: (INTEROP_IFD,)}
_MAX_DIRECTORY_BYTES = 64 << 20  # of values; layers, which can be more, are not wanted
_MAX_NOTE_OFFSET = 60_000


class Value(NamedTuple):
    kind: int  # the field type
    data: bytes


Directory = dict[int, Value]


def text(words: str) -> Value:
    return Value(ASCII, words.encode() + b"\0")


def text_in(tags: Directory, tag: int) -> str:
    """Return a tag's text without its padding; empty if it is absent."""
    return tags[tag].data.decode("latin-1").strip("\0 ") if tag in tags else ""


@dataclass(frozen=True)
class Exif:
    order: Literal["<", ">"] = "<"  # the byte order, as `struct` spells it
    directories: dict[int, Directory] = field(default_factory=dict)  # by pointer tag; IFD0 is 0
    note_offset: int = 0
    note_overflow: bytes = b""  # some cameras write a maker note longer than its stated length

    def __getitem__(self, directory: int) -> Directory:
        return self.directories.get(directory, {})

    def numbers(self, directory: int, tag: int) -> tuple[int, ...]:
        """Return a tag's integers, two for each rational; none if it is absent."""
        return _unpack_integers(self.order, self[directory].get(tag))

    def number(self, directory: int, tag: int, default: int) -> int:
        return next(iter(self.numbers(directory, tag)), default)

    def pack(self, kind: int, *numbers: int) -> Value:
        return Value(kind, struct.pack(f"{self.order}{len(numbers)}{_INTEGER_FORMATS[kind]}", *numbers))

    def with_tags(self, directory: int, changes: Mapping[int, Value | None]) -> "Exif":
        """Return a copy with these tags set, or removed where the value is None."""
        tags = {tag: value for tag, value in {**self[directory], **changes}.items() if value is not None}
        return replace(self, directories=self.directories | {directory: tags})


def _unpack_integers(order: str, value: Value | None) -> tuple[int, ...]:
    if value is None or value.kind not in _INTEGER_FORMATS:
        return ()
    return tuple(number for (number,) in struct.iter_unpack(order + _INTEGER_FORMATS[value.kind], value.data))


class Reader:
    """A reader of the directories in a TIFF structure, which skips whatever in them is broken."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._length = file, file.seek(0, io.SEEK_END)
        self._note_span = range(0)
        self._known_offsets = [self._length]  # where something other than the maker note starts
        header = self._read(0, 16).ljust(16, b"\0")
        self.order: Literal["<", ">"] = ">" if header[:2] == b"MM" else "<"
        big = header[2:4] in (b"+\0", b"\0+")
        self._count, self._word = (struct.Struct(self.order + code) for code in ("QQ" if big else "HI"))
        self._entry = struct.Struct(self.order + ("HHQ8s" if big else "HHI4s"))
        self.first = self._word.unpack_from(header, self._word.size)[0] if header[:2] in (b"II", b"MM") else 0

    def exif(self, offset: int | None = None) -> Exif:
        """Read the directory at `offset`, or else the first, with its EXIF, GPS and interoperability ones."""
        directories: dict[int, Directory] = {}
        pending = [(0, self.first if offset is None else offset)]
        for name, start in pending:
            tags = directories[name] = self._read_directory(start)
            for child in _CHILDREN.get(name, ()):
                pending += [(child, at) for at in _unpack_integers(self.order, tags.pop(child, None))[:1]]
        if Tag.MAKER_NOTE not in directories.get(EXIF_IFD, {}) or not self._note_span:
            return Exif(self.order, directories)
        note = self.read_maker_note(self._note_span)
        kind = directories[EXIF_IFD][Tag.MAKER_NOTE].kind
        directories[EXIF_IFD][Tag.MAKER_NOTE] = Value(kind if TYPE_SIZES[kind] == 1 else UNDEFINED, note.data)
        return Exif(self.order, directories, note.offset, note.overflow)

    def read_maker_note(self, span: range) -> MakerNote:
        """Read the maker note there, with what follows it up to the next known value or a thumbnail."""
        end = min((start for start in self._known_offsets if start >= span.stop), default=span.stop)
        overflow = self._peek(span.stop, min(end - span.stop, 2048)).partition(b"\xff\xd8\xff")[0]
        note = MakerNote(span.start, self._peek(span.start, len(span)), overflow)
        return make_self_contained(note, self._peek)

    def with_sub_ifds(self) -> list[Exif]:
        """Read the first directory and its SubIFDs, where a camera keeps the sensor's data."""
        first = self.exif()
        return [first, *map(self.exif, first.numbers(0, Tag.SUB_IFDS)[:8])]

    def _read_directory(self, start: int) -> Directory:
        if not 0 < start <= self._length - self._count.size:
            return {}
        (count,) = self._count.unpack(self._read(start, self._count.size))
        table = self._read(start + self._count.size, min(count, 4096) * self._entry.size)
        tags, remaining = {}, min(_MAX_DIRECTORY_BYTES, 2 * self._length)
        for index in range(len(table) // self._entry.size):
            tag, kind, count, inline = self._entry.unpack_from(table, index * self._entry.size)
            size, (offset,) = count * TYPE_SIZES.get(kind, 0), self._word.unpack(inline)
            if kind in TYPE_SIZES and size <= len(inline):
                tags[tag] = Value(kind, inline[:size])
            elif 0 < size <= min(remaining, self._length - offset):
                tags[tag] = Value(kind, self._read(offset, size))
                remaining -= size
                if tag == Tag.MAKER_NOTE:
                    self._note_span = range(offset, offset + size)
        return tags

    def _read(self, offset: int, size: int) -> bytes:
        self._known_offsets.append(offset)
        return self._peek(offset, size)

    def _peek(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)


def serialize(exif: Exif, *, big: bool = False) -> bytes:
    """Return a TIFF header and the directories. The length does not depend on the tags' values."""
    order, word = exif.order, struct.Struct(exif.order + ("Q" if big else "I"))
    magic = struct.pack(order + "HHH", 43, 8, 0) if big else struct.pack(order + "H", 42)
    block = bytearray((b"II" if order == "<" else b"MM") + magic + bytes(word.size))
    note = exif[EXIF_IFD].get(Tag.MAKER_NOTE)
    gap = range(0)  # the free space in front of the maker note
    if note and len(block) <= exif.note_offset <= _MAX_NOTE_OFFSET:
        gap = range(len(block), exif.note_offset)
        block += bytes(len(gap)) + note.data + exif.note_overflow
    else:
        note = None

    def store(data: bytes) -> int:
        nonlocal gap
        size = len(data) + len(data) % 2
        if size <= len(gap):
            start, gap = gap.start, gap[size:]
        else:
            start = len(block) + len(block) % 2
            block.extend(bytes(start + size - len(block)))
        block[start : start + len(data)] = data
        return start

    def has_tags(name: int) -> bool:
        return bool(exif[name]) or any(map(has_tags, _CHILDREN.get(name, ())))

    def write(name: int) -> int:
        tags = sorted({*exif[name], *filter(has_tags, _CHILDREN.get(name, ()))})
        table = struct.pack(order + ("Q" if big else "H"), len(tags))
        start = store(bytes(len(table) + len(tags) * (4 + 2 * word.size) + word.size))
        for tag in tags:
            is_child = tag in _CHILDREN.get(name, ())
            value = exif.pack(LONG8 if big else LONG, write(tag)) if is_child else exif[name][tag]
            inline = value.data.ljust(word.size, b"\0")
            if len(inline) > word.size:
                inline = word.pack(exif.note_offset if value is note else store(value.data))
            count = len(value.data) // TYPE_SIZES[value.kind]
            table += struct.pack(order + "HH", tag, value.kind) + word.pack(count) + inline
        block[start : start + len(table)] = table
        return start

    word.pack_into(block, word.size, write(0))
    return bytes(block)
