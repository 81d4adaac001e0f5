"""The ICC profile in a JPEG XL header, which is stored as commands and data for rebuilding it."""

import io
import struct

from labedit.files.codecs.jxl_entropy import Bits, Numbers

_LARGEST = 4 << 20
_TAGS = b"cprt wtpt bkpt rXYZ gXYZ bXYZ kXYZ rTRC gTRC bTRC kTRC chad desc chrm dmnd dmdd lumi".split()
_ONE_COLOUR = (*_TAGS[1:7], b"lumi")
_TYPES = (b"XYZ ", b"desc", b"text", b"mluc", b"para", b"curv", b"sf32", b"gbd ")
_PLATFORMS = {b"A": b"APPL", b"M": b"MSFT", b"SG": b"SGI ", b"SU": b"SUNW"}
_FORECASTS = ((1,), (2, -1), (3, -3, 1))  # weights of the values before, for each order


def read_icc(bits: Bits) -> bytes:
    if (length := bits.long()) > _LARGEST:
        raise ValueError("its ICC profile is too large")
    numbers, coded = Numbers(bits, 41), bytearray()
    for index in range(length):
        coded.append(numbers.next(_context(coded[-1], coded[-2]) if index > 128 else 0))
    data = io.BytesIO(coded)
    size = _number(data)
    commands = io.BytesIO(data.read(_number(data)))
    icc = _header(data.read(128), size)
    icc += _tag_table(commands, data)
    while command := commands.read(1):
        _add_content(command[0], commands, data, icc)
    if len(icc) != size:
        raise ValueError("its ICC profile is damaged")
    return bytes(icc)


def _context(last: int, before: int) -> int:
    def kind(byte: int) -> int:
        if bytes([byte]).isalpha():
            return 0
        return 1 if byte in b"0123456789.," else 2 if byte < 16 else 3 if byte > 240 else 4

    finer = {0: 2, 1: 3, 255: 6}.get(last, (0, 1, 4, 5, 7)[kind(last)])
    return 1 + finer + 8 * kind(before)


def _number(stream: io.BytesIO) -> int:
    byte = stream.read(1)[0]
    return byte if byte < 128 else byte - 128 + (_number(stream) << 7)


def _header(differences: bytes, size: int) -> bytearray:
    """From its differences from a usual one."""
    usual = bytearray(
        struct.pack(">I4xB3x12s12x4s28x3I48x", size, 4, b"mntrRGB XYZ ", b"acsp", 63190, 65536, 54061)
    )
    header = bytearray()
    for index, difference in enumerate(differences):
        if index == 8:
            usual[80:84] = header[4:8]
        if index in (41, 42):
            usual[40:44] = _PLATFORMS.get(bytes(header[40:]), usual[40:44])
        header.append((usual[index] + difference) % 256)
    return header


def _tag_table(commands: io.BytesIO, data: io.BytesIO) -> bytes:
    if (count := _number(commands) - 1) < 0:
        return b""
    table, start, size = struct.pack(">I", count), 128 + 12 * count, 0
    while (command := int.from_bytes(commands.read(1))) & 63:
        code = command & 63
        name = data.read(4) if code == 1 else {2: b"rTRC", 3: b"rXYZ"}.get(code) or _TAGS[code - 4]
        start = _number(commands) if command & 64 else start + size
        size = _number(commands) if command & 128 else 20 if name in _ONE_COLOUR else size
        table += struct.pack(">4sII", name, start, size)
        if code in (2, 3):  # green and blue too: with red's curve, or with the colours that follow red's
            for steps, letter in enumerate((b"g", b"b"), 1):
                table += struct.pack(">4sII", letter + name[1:], start + steps * size * (code == 3), size)
    return table


def _add_content(command: int, commands: io.BytesIO, data: io.BytesIO, icc: bytearray) -> None:
    if command in (1, 2, 3):
        icc += _interleaved(data.read(_number(commands)), 1 << command - 1)
    elif command == 4:  # numbers, as differences from a forecast
        flags = commands.read(1)[0]
        width, weights = (flags & 3) + 1, _FORECASTS[flags >> 2 & 3]
        stride = _number(commands) if flags & 16 else width
        differences = _interleaved(data.read(_number(commands)), width)
        for start in range(0, len(differences), width):
            earlier = (int.from_bytes(icc[-n * stride :][:width]) for n in (1, 2, 3))
            forecast = sum(weight * value for weight, value in zip(weights, earlier, strict=False))
            pairs = zip(
                (forecast % 256**width).to_bytes(width), differences[start : start + width], strict=False
            )
            icc += bytes((one + other) % 256 for one, other in pairs)
    elif command == 10:
        icc += b"XYZ " + bytes(4) + data.read(12)
    else:
        icc += _TYPES[command - 16] + bytes(4)


def _interleaved(planes: bytes, width: int) -> bytes:
    count = -(-len(planes) // width)
    return b"".join(planes[start::count] for start in range(count))
