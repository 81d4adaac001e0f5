"""What pillow-heif does not say about a HEIC or AVIF: its rotation, and the colour tags in its video stream."""

import io
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce

from labedit.color.cicp import Cicp
from labedit.files.codecs.boxes import read_boxes
from labedit.files.orientation import compose

_UNSPECIFIED = 2
# Primaries that encoders put in a still's stream by default, and do not mean.
_STANDARD_DEFINITION = (4, 5, 6, 7)
# EXIF's orientation for each value of these two properties (ISO/IEC 23008-12, 6.5.10 and 6.5.12).
_ORIENTATIONS = {b"irot": (1, 8, 3, 6), b"imir": (4, 2)}

Boxes = dict[bytes, memoryview]


def orientation(meta: memoryview) -> int:
    """Return the rotation and flip that decoders give the main picture, as an EXIF orientation."""
    properties = _main_properties(_children(meta))
    steps = (codes[body[0] % len(codes)] for name, body in properties if (codes := _ORIENTATIONS.get(name)))
    return reduce(compose, steps, 1)


def color_tags(data: bytes, meta: memoryview, stated: Cicp | None) -> Cicp | None:
    """Return the container's `stated` tags, with what they leave unspecified taken from the HEVC or AV1 stream."""
    if stated and _UNSPECIFIED not in stated:
        return stated
    import av

    file = io.BytesIO(data.replace(b"colrnclx", b"freenclx"))  # or FFmpeg would report the container's tags
    with suppress(av.FFmpegError, IndexError), av.open(file, "r", format="mov") as container:
        main, streams = _main_item(_children(meta)), container.streams.video
        # A grid has no stream of its own; its tiles come first.
        codec = next((each for each in streams if each.id == main), streams[0]).codec_context
        primaries = _UNSPECIFIED if codec.color_primaries in _STANDARD_DEFINITION else codec.color_primaries
        pairs = zip(stated or (_UNSPECIFIED,) * 2, (primaries, codec.color_trc), strict=True)
        found = Cicp(*(in_stream if own == _UNSPECIFIED else own for own, in_stream in pairs))
        if found.hdr or (found.is_supported and found.primaries != _UNSPECIFIED):
            return found
    return stated


def _children(meta: memoryview) -> Boxes:
    return dict(read_boxes(bytes(meta[4:])))  # after its version and flags


def _main_item(boxes: Boxes) -> int:
    return int.from_bytes(boxes.get(b"pitm", b"")[4:])


def _main_properties(boxes: Boxes) -> Iterator[tuple[bytes, memoryview]]:
    """Yield the type and contents of each property of the main picture, in the order in which they apply."""
    parts = list(read_boxes(bytes(boxes.get(b"iprp", b""))))
    properties = dict(enumerate(read_boxes(bytes(dict(parts).get(b"ipco", b""))), 1))
    for table in (body for name, body in parts if name == b"ipma"):
        item_bytes, index_bytes = 4 if table[0] else 2, 2 if table[3] & 1 else 1
        file = io.BytesIO(table[8:])
        while item := file.read(item_bytes):
            for _ in range(int.from_bytes(file.read(1))):
                index = int.from_bytes(file.read(index_bytes)) % 2 ** (8 * index_bytes - 1)  # less a flag
                if int.from_bytes(item) == _main_item(boxes) and index in properties:
                    yield properties[index]
