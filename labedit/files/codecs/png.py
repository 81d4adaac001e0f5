"""PNG. libvips codes the pixels; the other chunks are read and written here."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from labedit.color.cicp import Cicp, tagged_profile
from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.color.tone import PowerCurve
from labedit.errors import InputError, truncation_error
from labedit.files import vips
from labedit.files.codecs import Buffer, EncodeRequest, decode_text, losses
from labedit.files.metadata import Metadata, exif, photoshop, xmp
from labedit.files.source import Decoded, Source, upright_size

_IHDR_END = 33
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
# Chunks that are kept, or that only describe the old file's coding.
_KNOWN = b"""IHDR PLTE tRNS IEND cICP iCCP sRGB gAMA cHRM mDCV cLLI pHYs eXIf tEXt zTXt iTXt acTL fcTL
    tIME bKGD sBIT hIST sPLT iDOT vpAg oFFs caNv orNT""".split()
_NOTICES = {b"caBX": losses.CREDENTIALS, b"gdAT": losses.GAIN_MAP, b"gmAP": losses.GAIN_MAP}
_SRGB_XY = np.array([(0.3127, 0.329), (0.64, 0.33), (0.3, 0.6), (0.15, 0.06)])  # white, red, green, blue
_XMP_KEYWORD = "XML:com.adobe.xmp"
_RAW_KEYWORD = "Raw profile type "  # ImageMagick's keyword for EXIF and IPTC in hex, which others use too
_MAX_INFLATED_BYTES = 64 << 20
_INCHES_PER_METRE = 1 / 0.0254


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Yield each chunk's type and the whole of it, length and checksum included."""
    start, name = 8, b""
    while name != b"IEND":
        end = start + 12 + int.from_bytes(data[start : start + 4])
        name = data[start + 4 : start + 8]
        if end > len(data) or not name.isalpha():
            raise truncation_error()
        yield name, memoryview(data)[start:end]
        start = end


def size(source: Source) -> tuple[int, int]:
    width, height = struct.unpack_from(">II", source.data, 16)
    return upright_size(width, height, _parse_metadata(_non_pixel_chunks(source.data))[1])


def decode(source: Source) -> Decoded:
    chunks = _non_pixel_chunks(source.data)
    source.check_size(*struct.unpack_from(">II", source.data, 16))
    # Given only the chunks that pixels need, libpng cannot fail on a flaw in the others.
    pixel_chunks = [chunk for name, chunk in _chunks(source.data) if name in _PIXEL_CHUNKS]
    if any(zlib.crc32(chunk[4:-4]) != int.from_bytes(chunk[-4:]) for chunk in pixel_chunks):
        raise InputError("is damaged: its pixels do not match their checksum")
    samples = vips.decode("png", b"".join([source.data[:8], *pixel_chunks]), fail_on="error", unlimited=True)
    metadata, orientation = _parse_metadata(chunks)
    decoded = Decoded(samples, orientation=orientation, metadata=metadata)
    found = dict(chunks)
    _read_color_chunks(found, decoded)
    decoded.note_first_only(int.from_bytes(found.get(b"acTL", b"")[:4]), "frames")
    end = 8 + sum(len(chunk) for _, chunk in _chunks(source.data))
    decoded.notices += losses.part_notices(found, _KNOWN, _NOTICES)
    decoded.notices += losses.trailer_notices(source.data[end:])
    return decoded


def _read_color_chunks(found: dict[bytes, bytes], decoded: Decoded) -> None:
    """Set the colour space from the first there is, in the standard's order: cICP, iCCP, sRGB, cHRM and gAMA."""
    if len(found.get(b"cICP", b"")) == 4:
        primaries, transfer, matrix, is_full_range = found[b"cICP"]
        if (tags := Cicp(primaries, transfer)).is_supported and not matrix:
            decoded.cicp = tags
            if not is_full_range:
                _expand_narrow_range(decoded.samples)
            return
        if b"iCCP" not in found:
            hint = "save it again with an ICC profile"
            raise InputError(f"has unknown colour tags ({tags}, matrix {matrix}); {hint}")
    if b"iCCP" in found:
        decoded.icc = _inflate(found[b"iCCP"].partition(b"\0")[2][1:]) or b"damaged"
    elif b"sRGB" not in found and found.keys() & {b"gAMA", b"cHRM"}:
        power = int.from_bytes(found.get(b"gAMA", b"")) / 100_000 or 1 / 2.2
        has_chrm = len(found.get(b"cHRM", b"")) == 32 and any(found[b"cHRM"]) and decoded.samples.shape[2] > 2
        xy = np.frombuffer(found[b"cHRM"], ">u4").reshape(4, 2) / 100_000 if has_chrm else _SRGB_XY
        # Programs mark sRGB with its primaries and a gamma of 2.2, since these chunks cannot give its curve.
        if abs(power * 2.2 - 1) > 0.02 or not np.allclose(xy, _SRGB_XY, atol=2e-3):
            white, *primaries_xy = ((x, y) for x, y in xy.tolist())
            decoded.default_profile = tagged_profile(primaries_xy, white, PowerCurve(1 / power))


def _expand_narrow_range(samples: Array) -> None:
    """Expand in place from video levels, where black is 16 and white is 235."""
    max_value = max_value_of(samples.dtype)
    table = ((np.arange(max_value + 1) * 256 / (max_value + 1) - 16) / 219).clip(0, 1) * max_value + 0.5
    for row in samples[..., : 3 if samples.shape[2] > 2 else 1]:
        row[:] = table[row]


def _non_pixel_chunks(data: bytes) -> list[tuple[bytes, bytes]]:
    return [(name, bytes(chunk[8:-4])) for name, chunk in _chunks(data) if name not in (b"IDAT", b"fdAT")]


def _parse_metadata(chunks: list[tuple[bytes, bytes]]) -> tuple[Metadata, int]:
    metadata, found, texts = Metadata(), dict(chunks), []
    block = found.get(b"eXIf", b"")
    for keyword, text in _read_texts(chunks):
        if keyword == _XMP_KEYWORD:
            metadata["xmp"] = (text,)
        elif keyword.startswith(_RAW_KEYWORD):
            data = _from_hex(text)
            if data.startswith((exif.PREFIX, b"II*\0", b"MM\0*")):
                block = block or data
            elif data.startswith((photoshop.PREFIX, b"8BIM")):
                photoshop.read_into(data.removeprefix(photoshop.PREFIX), metadata)
            elif data and keyword.endswith("iptc"):
                metadata["iptc"] = data
            elif data and keyword.endswith("xmp"):
                metadata.setdefault("xmp", (data.removeprefix(xmp.PREFIX),))
        elif not keyword.startswith(("exif:", "icc:", "tiff:", "date:")):  # ImageMagick's copies, soon stale
            texts.append((keyword, decode_text(text)))
    if texts:
        metadata["text"] = tuple(texts)
    orientation = exif.read_into(block, metadata)
    if len(found.get(b"pHYs", b"")) == 9:
        x, y, metric = struct.unpack(">IIB", found[b"pHYs"])
        if metric and x and y:
            metadata["resolution"] = (_per_inch(x), _per_inch(y))
    return metadata, orientation


def _per_inch(per_metre: int) -> float:
    """Convert to pixels per inch, giving the whole number that was meant, if any: 11811 to the metre is 300."""
    exact = per_metre / _INCHES_PER_METRE
    return round(exact) if abs(round(exact) - exact) < 0.0254 < exact else exact


def _read_texts(chunks: list[tuple[bytes, bytes]]) -> Iterator[tuple[str, bytes]]:
    remaining = _MAX_INFLATED_BYTES
    for name, body in chunks:
        keyword, _, text = body.partition(b"\0")
        if name == b"zTXt":
            text = _inflate(text[1:], remaining)
        elif name == b"iTXt":
            compressed, text = text[:1] == b"\1", text[2:].split(b"\0", 2)[-1]
            text = _inflate(text, remaining) if compressed else text
        elif name != b"tEXt":
            continue
        remaining -= len(text)
        if remaining <= 0:
            return
        if keyword and text:
            yield keyword.decode("latin-1"), text


def _inflate(data: bytes, max_bytes: int = _MAX_INFLATED_BYTES) -> bytes:
    with suppress(zlib.error):
        return zlib.decompressobj().decompress(data, max_bytes)
    return b""


def _from_hex(text: bytes) -> bytes:
    with suppress(ValueError, IndexError):
        return bytes.fromhex(text.split(b"\n", 3)[3].decode())
    return b""


def encode(job: EncodeRequest) -> Iterator[Buffer]:
    data = vips.save("png", job.pixels, job.alpha, compression=3, filter=vips.PNG_FILTER_UP)
    yield data[:_IHDR_END]
    for name, body in _metadata_chunks(job):
        yield struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
    yield from (chunk for name, chunk in _chunks(data) if name in (b"IDAT", b"IEND"))


def _metadata_chunks(job: EncodeRequest) -> Iterator[tuple[bytes, bytes]]:
    metadata = job.metadata
    if job.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(job.icc)
    if "resolution" in metadata:
        x, y = (min(round(each * _INCHES_PER_METRE), 2**31 - 1) for each in metadata["resolution"])
        yield b"pHYs", struct.pack(">IIB", x, y, 1)
    if block := exif.encode(metadata):
        yield b"eXIf", block
    if block := photoshop.encode(metadata):
        listing = f"\niptc\n{len(block):8}\n" + block.hex("\n", -36) + "\n"
        yield b"zTXt", f"{_RAW_KEYWORD}iptc\0\0".encode() + zlib.compress(listing.encode())
    for packet in metadata.get("xmp", ()):
        yield b"iTXt", _XMP_KEYWORD.encode() + bytes(5) + packet
    for keyword, text in metadata.get("text", ()):
        name, gap = (b"tEXt", 1) if text.isascii() else (b"iTXt", 5)
        yield name, keyword.encode("latin-1") + bytes(gap) + text.encode()
