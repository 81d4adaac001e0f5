"""The header of a JPEG XL codestream (ISO/IEC 18181-1), of which imagecodecs tells nothing."""

from dataclasses import dataclass, field

from labedit.color.cicp import Cicp, tagged_profile
from labedit.color.cie import D65_XY, Chromaticity
from labedit.color.profiles import SRGB, Profile
from labedit.color.tone import LINEAR, SRGB_CURVE, PowerCurve
from labedit.errors import InputError
from labedit.files.codecs.jxl_entropy import Bits
from labedit.files.codecs.jxl_icc import read_icc

ALPHA, SPOT_COLOUR, BLACK, _FILTER_ARRAY = 0, 2, 4, 5  # kinds of extra channel

_RATIOS = {1: (1, 1), 2: (12, 10), 3: (4, 3), 4: (3, 2), 5: (16, 9), 6: (5, 4), 7: (2, 1)}
_RGB, _GREY, _CUSTOM = 0, 1, 2
_WHITES = {1: D65_XY, 10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
_PRIMARIES = {
    1: [(0.64, 0.33), (0.30, 0.60), (0.15, 0.06)],
    9: [(0.708, 0.292), (0.170, 0.797), (0.131, 0.046)],
    11: [(0.680, 0.320), (0.265, 0.690), (0.150, 0.060)],
}
_REC_709_CURVE = PowerCurve(1 / 0.45, 1 / 1.099, 0.099 / 1.099, 1 / 4.5, 0.081)
_CURVES = {1: _REC_709_CURVE, 8: LINEAR, 13: SRGB_CURVE, 17: PowerCurve(2.6)}


@dataclass
class Header:
    width: int  # as stored, before any turn
    height: int
    orientation: int = 1
    animated: bool = False
    bits: int = 8
    is_float: bool = False
    extra_channels: list[int] = field(default_factory=list)
    premultiplied: bool = False
    is_xyb: bool = True  # coded in the format's own colour space, as lossy files are
    is_grey: bool = False
    profile: Profile = SRGB
    hdr: Cicp | None = None
    icc: bytes | None = None
    places: dict[str, range] = field(default_factory=dict)  # in bits


def read_header(codestream: bytes) -> Header:
    bits = Bits(codestream, 16)
    header, has_rarities, has_icc = Header(*_size(bits)), False, False
    if not bits.flag():
        if has_rarities := bits.flag():
            _rarities(bits, header)
        start = bits.place
        header.is_float, header.bits = _depth(bits)
        header.places["depth"] = range(start, bits.place)
        bits.take(1)
        for _ in range(bits.choice((0, 0), (1, 0), (2, 4), (1, 12))):
            _extra_channel(bits, header)
        header.is_xyb, start = bits.flag(), bits.place
        has_icc = not bits.flag() and _colour(bits, header)
        header.places["colour"] = range(start, bits.place)
        if has_rarities and not bits.flag():
            bits.take(49)  # tone mapping
        bits.skip(sum([bits.long() for _ in range(bits.long().bit_count())]))  # extensions
    if not bits.flag():
        bits.skip(16 * 16 if header.is_xyb and not bits.flag() else 0)  # a matrix
        bits.skip(sum([16 * count * bits.flag() for count in (15, 55, 210)]))  # weights for upsampling
    start = bits.place
    header.icc = read_icc(bits) if has_icc else None
    header.places["icc"] = range(start, bits.place)
    return header


def asking_for_light(codestream: bytes, header: Header) -> bytes:
    """The codestream with a header that asks for float linear sRGB in place of its depth and its ICC profile."""
    float32 = "1 00 1110"
    linear = "0 0 10 10 0 01 0110 10" if header.is_grey else "0 0 00 10 10 0 01 0110 10"
    depth, colour, icc = (header.places[name] for name in ("depth", "colour", "icc"))
    old = "".join(f"{byte:08b}"[::-1] for byte in codestream[: icc.start // 8 + 1])  # in the order of reading
    parts = old[: depth.start], float32, old[depth.stop : colour.start], linear, old[colour.stop : icc.start]
    new = "".join(parts).replace(" ", "")
    return int(new[::-1], 2).to_bytes(-(-len(new) // 8), "little") + codestream[-(-icc.stop // 8) :]


def _size(bits: Bits, *, of_preview: bool = False) -> tuple[int, int]:
    in_eights = bits.flag()

    def side() -> int:
        if of_preview and in_eights:
            return 8 * bits.choice((16, 0), (32, 0), (1, 5), (33, 9))
        if of_preview:
            return bits.choice((1, 6), (65, 8), (321, 10), (1345, 12))
        return 8 * (1 + bits.take(5)) if in_eights else bits.choice((1, 9), (1, 13), (1, 18), (1, 30))

    height, ratio = side(), _RATIOS.get(bits.take(3))
    return height * ratio[0] // ratio[1] if ratio else side(), height


def _rarities(bits: Bits, header: Header) -> None:
    header.orientation = 1 + bits.take(3)
    if bits.flag():
        _size(bits)  # to be shown at
    if bits.flag():
        _size(bits, of_preview=True)
    if bits.flag():
        header.animated = True
        bits.choice((100, 0), (1000, 0), (1, 10), (1, 30))  # its speed and loops
        bits.choice((1, 0), (1001, 0), (1, 8), (1, 10))
        bits.choice((0, 0), (0, 3), (0, 16), (0, 32))
        bits.take(1)


def _depth(bits: Bits) -> tuple[bool, int]:
    if not bits.flag():
        return False, bits.choice((8, 0), (10, 0), (12, 0), (1, 6))
    depth = bits.choice((32, 0), (16, 0), (24, 0), (1, 6))
    bits.take(4)  # how many of them are the exponent
    return True, depth


def _extra_channel(bits: Bits, header: Header) -> None:
    kind = ALPHA
    if not bits.flag():
        kind = bits.enum()
        _depth(bits)
        bits.choice((0, 0), (3, 0), (4, 0), (1, 3))  # its subsampling
        bits.skip(8 * bits.choice((0, 0), (0, 4), (16, 5), (48, 10)))  # its name
        if kind == ALPHA and bits.flag():
            header.premultiplied |= ALPHA not in header.extra_channels
        elif kind == SPOT_COLOUR:
            bits.skip(64)
        elif kind == _FILTER_ARRAY:
            bits.choice((1, 0), (0, 2), (3, 4), (19, 8))
    header.extra_channels.append(kind)


def _colour(bits: Bits, header: Header) -> bool:
    """Reads the colour tags. Returns whether an ICC profile follows the header instead."""

    def place() -> Chromaticity:
        x, y = (bits.choice((0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21)) for _ in "xy")
        return (x >> 1 ^ -(x & 1)) / 1e6, (y >> 1 ^ -(y & 1)) / 1e6

    has_icc, space = bits.flag(), bits.enum()
    header.is_grey = space == _GREY
    if has_icc:
        return True
    unknown = InputError("has colour tags that cannot be followed; save it again with an ICC profile")
    if space not in (_RGB, _GREY):
        raise unknown
    white = place() if (code := bits.enum()) == _CUSTOM else _WHITES.get(code)
    code = 1 if header.is_grey else bits.enum()
    primaries = [place(), place(), place()] if code == _CUSTOM else _PRIMARIES.get(code)
    transfer = 0 if bits.flag() else bits.enum()
    curve = _CURVES.get(transfer) if transfer else PowerCurve(1e7 / bits.take(24))
    bits.enum()  # the rendering intent
    tags = Cicp(12 if code == 11 and white == D65_XY else code, transfer)
    if tags.hdr and code != _CUSTOM:
        header.hdr = tags
    elif white and primaries and curve:
        header.profile = tagged_profile(primaries, D65_XY if header.is_grey else white, curve)
    else:
        raise unknown
    return False
