"""The ICC profile in a JPEG XL header, which is stored as commands and data for rebuilding it."""

import io
import struct

from labedit.files.codecs.jxl_entropy import BitReader, EntropyDecoder

_MAX_BYTES = 4 << 20
_TAGS = b"cprt wtpt bkpt rXYZ gXYZ bXYZ kXYZ rTRC gTRC bTRC kTRC chad desc chrm dmnd dmdd lumi".split()
_XYZ_TAGS = (*_TAGS[1:7], b"lumi")
_TYPES = (b"XYZ ", b"desc", b"text", b"mluc", b"para", b"curv", b"sf32", b"gbd ")
_PLATFORMS = {b"A": b"APPL", b"M": b"MSFT", b"SG": b"SGI ", b"SU": b"SUNW"}
_PREDICTORS = ((1,), (2, -1), (3, -3, 1))  # weights of the values before, for each order


def read_icc(bits: BitReader) -> bytes:
    if (length := bits.read_u64()) > _MAX_BYTES:
        raise ValueError("its ICC profile is too large")
    decoder, coded = EntropyDecoder(bits, 41), bytearray()
    for index in range(length):
        coded.append(decoder.read(_context(coded[-1], coded[-2]) if index > 128 else 0))
    data = io.BytesIO(coded)
    size = _read_varint(data)
    commands = io.BytesIO(data.read(_read_varint(data)))
    icc = _decode_header(data.read(128), size)
    icc += _decode_tag_table(commands, data)
    while command := commands.read(1):
        _run_command(command[0], commands, data, icc)
    if len(icc) != size:
        raise ValueError("its ICC profile is damaged")
    return bytes(icc)


def write_icc(icc: bytes) -> str:
    """Return the bits, in the order of reading, that store a profile without compressing it."""
    residuals = b""
    for byte in icc[:128]:
        residuals += bytes([(byte - _decode_header(residuals + b"\0", len(icc))[-1]) % 256])
    commands = b"\0\1" + _varint(len(icc) - 128)  # no tag table; then copy the rest
    coded = _varint(len(icc)) + _varint(len(commands)) + commands + residuals + icc[128:]
    digits = f"{len(coded):028b}"[::-1]
    length = f"11 {digits[:12]} 1 {digits[12:20]} 1 {digits[20:]} 0"
    # No LZ77, one cluster, a prefix code, no raw bits, 256 symbols; and then that each symbol has a code of 8 bits.
    entropy_code = f"0 1 00 1 1111 1 1110 1111111 00 {'00' * 10} 10 {'00' * 7}"
    return length + entropy_code + "".join(f"{byte:08b}" for byte in coded)


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([128 + number % 128]) + _varint(number >> 7)


def _context(last: int, before: int) -> int:
    """Return the entropy context that follows these two bytes."""
    finer = {0: 2, 1: 3, 255: 6}.get(last, (0, 1, 4, 5, 7)[_byte_kind(last)])
    return 1 + finer + 8 * _byte_kind(before)


def _byte_kind(byte: int) -> int:
    if bytes([byte]).isalpha():
        return 0
    if byte in b"0123456789.,":
        return 1
    if byte < 16:
        return 2
    return 3 if byte > 240 else 4


def _read_varint(stream: io.BytesIO) -> int:
    byte = stream.read(1)[0]
    return byte if byte < 128 else byte - 128 + (_read_varint(stream) << 7)


def _decode_header(residuals: bytes, size: int) -> bytearray:
    """Rebuild the profile's header from its differences from a typical one."""
    d50 = 63190, 65536, 54061
    predicted = bytearray(struct.pack(">I4xB3x12s12x4s28x3I48x", size, 4, b"mntrRGB XYZ ", b"acsp", *d50))
    header = bytearray()
    for index, residual in enumerate(residuals):
        if index == 8:
            predicted[80:84] = header[4:8]
        if index in (41, 42):
            predicted[40:44] = _PLATFORMS.get(bytes(header[40:]), predicted[40:44])
        header.append((predicted[index] + residual) % 256)
    return header


def _decode_tag_table(commands: io.BytesIO, data: io.BytesIO) -> bytes:
    if (count := _read_varint(commands) - 1) < 0:
        return b""
    table, start, size = struct.pack(">I", count), 128 + 12 * count, 0
    while (command := int.from_bytes(commands.read(1))) & 63:
        code = command & 63
        name = data.read(4) if code == 1 else {2: b"rTRC", 3: b"rXYZ"}.get(code) or _TAGS[code - 4]
        start = _read_varint(commands) if command & 64 else start + size
        if command & 128:
            size = _read_varint(commands)
        elif name in _XYZ_TAGS:
            size = 20
        table += struct.pack(">4sII", name, start, size)
        if code in (2, 3):  # green and blue too: with red's curve, or with the colours that follow red's
            stride = size if code == 3 else 0
            for steps, letter in enumerate((b"g", b"b"), 1):
                table += struct.pack(">4sII", letter + name[1:], start + steps * stride, size)
    return table


def _run_command(command: int, commands: io.BytesIO, data: io.BytesIO, icc: bytearray) -> None:
    if command in (1, 2, 3):
        icc += _unshuffle(data.read(_read_varint(commands)), 1 << (command - 1))
    elif command == 4:  # numbers, as residuals from a linear prediction
        flags = commands.read(1)[0]
        width, weights = (flags & 3) + 1, _PREDICTORS[flags >> 2 & 3]
        stride = _read_varint(commands) if flags & 16 else width
        residuals = _unshuffle(data.read(_read_varint(commands)), width)
        for start in range(0, len(residuals), width):
            earlier = (int.from_bytes(icc[-n * stride :][:width]) for n in (1, 2, 3))
            prediction = sum(weight * value for weight, value in zip(weights, earlier, strict=False))
            predicted = (prediction % 256**width).to_bytes(width)
            pairs = zip(predicted, residuals[start : start + width], strict=False)
            icc += bytes((one + other) % 256 for one, other in pairs)
    elif command == 10:
        icc += b"XYZ " + bytes(4) + data.read(12)
    else:
        icc += _TYPES[command - 16] + bytes(4)


def _unshuffle(planes: bytes, width: int) -> bytes:
    count = -(-len(planes) // width)
    return b"".join(planes[start::count] for start in range(count))
