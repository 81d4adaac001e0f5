"""WebP. libvips codes the pixels; the chunks round them are read and written here."""

import struct
from collections.abc import Iterator

from labedit.errors import truncation_error
from labedit.files import vips
from labedit.files.codecs import Buffer, EncodeRequest, losses
from labedit.files.metadata import Metadata, exif
from labedit.files.source import Decoded, Source, upright_size

_FLAGS = {b"ICCP": 0x20, b"EXIF": 0x08, b"XMP ": 0x04}
_ALPHA_FLAG = 0x10
_PIXEL_CHUNKS = (b"ALPH", b"VP8 ", b"VP8L")
_KNOWN = (*_FLAGS, *_PIXEL_CHUNKS, b"VP8X", b"ANIM", b"ANMF")


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    start, end = 12, 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise truncation_error()
    while start + 8 <= end:
        name, length = struct.unpack_from("<4sI", data, start)
        yield name, memoryview(data)[start + 8 : start + 8 + length]
        start += 8 + length + length % 2


def size(source: Source) -> tuple[int, int]:
    orientation = exif.read_into(bytes(dict(_chunks(source.data)).get(b"EXIF", b"")), Metadata())
    image = vips.load("webp", source.data)
    return upright_size(image.width, image.height, orientation)


def decode(source: Source) -> Decoded:
    chunks = list(_chunks(source.data))
    found = {name: bytes(body) for name, body in chunks if name in _FLAGS}
    source.check_size(*size(source))
    decoded = Decoded(vips.decode("webp", source.data, fail_on="error"), icc=found.get(b"ICCP"))
    decoded.orientation = exif.read_into(found.get(b"EXIF"), decoded.metadata)
    if found.get(b"XMP "):
        decoded.metadata["xmp"] = (found[b"XMP "],)
    decoded.metadata["lossless"] = b"VP8L" in dict(chunks)
    decoded.note_first_only(sum(name == b"ANMF" for name, _ in chunks), "frames")
    decoded.notices += losses.part_notices(dict(chunks), _KNOWN, {b"C2PA": losses.CREDENTIALS})
    decoded.notices += losses.trailer_notices(source.data[8 + int.from_bytes(source.data[4:8], "little") :])
    return decoded


def encode(job: EncodeRequest) -> Iterator[Buffer]:
    options = {"lossless": True} if job.quality == 100 else {"Q": job.quality, "smart_subsample": True}
    data = vips.save("webp", job.pixels, job.alpha, **options)
    chunks: list[tuple[bytes, Buffer]] = [
        (b"ICCP", job.icc or b""),
        *((name, body) for name, body in _chunks(data) if name in _PIXEL_CHUNKS),
        (b"EXIF", exif.encode(job.metadata, for_resolution=True)),
        *((b"XMP ", packet) for packet in job.metadata.get("xmp", ())),
    ]
    chunks = [(name, body) for name, body in chunks if body]
    flags = sum(_FLAGS.get(name, 0) for name, _ in chunks) + (0 if job.alpha is None else _ALPHA_FLAG)
    canvas = b"".join((side - 1).to_bytes(3, "little") for side in job.pixels.shape[1::-1])
    pieces: list[Buffer] = []
    for name, body in [(b"VP8X", struct.pack("<I", flags) + canvas), *chunks]:
        pieces += [struct.pack("<4sI", name, len(body)), body, bytes(len(body) % 2)]
    yield struct.pack("<4sI4s", b"RIFF", 4 + sum(map(len, pieces)), b"WEBP")
    yield from pieces
