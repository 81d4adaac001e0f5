"""Photoshop's image resources, which are also where a JPEG keeps its IPTC."""

import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple

from labedit.files.metadata import Metadata

PREFIX = b"Photoshop 3.0\0"
RESOLUTION, IPTC, ICC, EXIF, XMP, IPTC_DIGEST = 1005, 1028, 1039, 1058, 1060, 1061
_RIGHTS = (1034, 1035, IPTC_DIGEST)  # the first two are the copyright flag and its URL
_PATHS = range(2000, 3000)
_CLIPPING_PATH_NAME = 2999
_KNOTS = (1, 2, 4, 5)  # the kinds of a path's record that hold three points, each as y and x
_ONE = 1 << 24  # the picture's side, in a path's fixed-point numbers


class Resource(NamedTuple):
    number: int
    name: bytes
    data: bytes

    def __bytes__(self) -> bytes:
        name = _pad_to_even(bytes([len(self.name)]) + self.name)
        data = _pad_to_even(struct.pack(">I", len(self.data)) + self.data)
        return struct.pack(">4sH", b"8BIM", self.number) + name + data


def read_resources(block: bytes) -> Iterator[Resource]:
    start = 0
    while block[start : start + 4] == b"8BIM" and start + 12 <= len(block):
        number, length = struct.unpack_from(">HB", block, start + 4)
        name = block[start + 7 : start + 7 + length]
        start += 7 + (length | 1)  # with its length byte, the name is padded to an even size
        size = int.from_bytes(block[start : start + 4])
        if start + 4 + size > len(block):
            return
        yield Resource(number, name, block[start + 4 : start + 4 + size])
        start += 4 + size + size % 2


def read_into(block: bytes, metadata: Metadata) -> None:
    """Put into `metadata` the resources that stay valid after an edit, unlike the thumbnail, slices and guides."""
    kept = b""
    for resource in read_resources(block):
        if resource.number == IPTC and resource.data:
            metadata.setdefault("iptc", resource.data)
        elif resource.number == RESOLUTION and len(resource.data) == 16:
            x, y = struct.unpack(">I4xI4x", resource.data)
            if x and y:
                metadata.setdefault("resolution", (x / 65536, y / 65536))
        elif resource.number in _RIGHTS or resource.number in _PATHS:
            kept += bytes(resource)
    if kept:
        metadata["photoshop"] = kept


def without_paths(block: bytes) -> bytes:
    return b"".join(bytes(resource) for resource in read_resources(block) if resource.number not in _PATHS)


def move_paths(block: bytes, move: Callable[[float, float], tuple[float, float]]) -> bytes:
    """Map every point of the paths. `move` takes and gives an x and y, as fractions of the picture's sides."""

    def moved(resource: Resource) -> Resource:
        if resource.number not in _PATHS or resource.number == _CLIPPING_PATH_NAME:
            return resource
        data = bytearray(resource.data)
        for record in range(0, len(data) - 25, 26):
            if int.from_bytes(data[record : record + 2]) in _KNOTS:
                for start in range(record + 2, record + 26, 8):
                    y, x = (each / _ONE for each in struct.unpack_from(">ii", data, start))
                    x, y = (round(min(max(each, -16), 16) * _ONE) for each in move(x, y))
                    struct.pack_into(">ii", data, start, y, x)
        return resource._replace(data=bytes(data))

    return b"".join(bytes(moved(resource)) for resource in read_resources(block))


def with_digest_of(new: bytes, old: bytes, block: bytes) -> bytes:
    """Return resources whose digest of the IPTC, if it was that of the old bytes, is that of the new."""
    from hashlib import md5

    stale, fresh = (
        bytes(Resource(IPTC_DIGEST, b"", md5(each, usedforsecurity=False).digest())) for each in (old, new)
    )
    return block.replace(stale, fresh)


def has_paths(metadata: Metadata) -> bool:
    return any(resource.number in _PATHS for resource in read_resources(metadata.get("photoshop", b"")))


def encode(metadata: Metadata) -> bytes:
    iptc = bytes(Resource(IPTC, b"", metadata["iptc"])) if "iptc" in metadata else b""
    return iptc + metadata.get("photoshop", b"")


def _pad_to_even(data: bytes) -> bytes:
    return data + bytes(len(data) % 2)
