"""The header of a JPEG XL codestream (ISO/IEC 18181-1), which imagecodecs does not expose."""

from dataclasses import dataclass, field
from math import ceil

import numpy as np

from labedit.color.cicp import Cicp, tagged_profile
from labedit.color.cie import D50, D65_XY, P3_XY, REC_709_XY, REC_2020_XY, Chromaticity
from labedit.color.icc import icc_bytes, standard_match
from labedit.color.profiles import P3, SRGB, MatrixProfile, Profile
from labedit.color.tone import LINEAR, REC_709_CURVE, SRGB_CURVE, PowerCurve
from labedit.errors import InputError
from labedit.files.codecs.jxl_entropy import BitReader
from labedit.files.codecs.jxl_icc import read_icc, write_icc

ALPHA, _SPOT_COLOR, BLACK, _FILTER_ARRAY = 0, 2, 4, 5  # kinds of extra channel

_ASPECT_RATIOS = {1: (1, 1), 2: (12, 10), 3: (4, 3), 4: (3, 2), 5: (16, 9), 6: (5, 4), 7: (2, 1)}
_DEPTHS = {8: "0 00", 16: "0 11 111100", 32: "1 00 1110"}  # as bits, in the order of reading
_RGB, _GREY, _CUSTOM = 0, 1, 2
_WHITES = {1: D65_XY, 10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
_PRIMARIES = {1: REC_709_XY, 9: REC_2020_XY, 11: P3_XY}
_CURVES = {1: REC_709_CURVE, 8: LINEAR, 13: SRGB_CURVE, 17: PowerCurve(2.6)}


@dataclass
class Header:
    width: int  # as stored, before the orientation is applied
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
    depth_span: range = range(0)  # where these three fields lie, in bits
    color_span: range = range(0)
    icc_span: range = range(0)


def read_header(codestream: bytes) -> Header:
    bits = BitReader(codestream, 16)
    header = Header(*_read_size(bits))
    has_icc = False
    if not bits.read_bool():  # each such bit says that a bundle of fields is all default
        if has_extra_fields := bits.read_bool():
            _read_extra_fields(bits, header)
        start = bits.offset
        header.is_float, header.bits = _read_bit_depth(bits)
        header.depth_span = range(start, bits.offset)
        bits.read(1)  # whether 16-bit buffers are enough
        for _ in range(bits.read_u32((0, 0), (1, 0), (2, 4), (1, 12))):
            _read_extra_channel(bits, header)
        header.is_xyb = bits.read_bool()
        start = bits.offset
        has_icc = not bits.read_bool() and _read_color_encoding(bits, header)
        header.color_span = range(start, bits.offset)
        if has_extra_fields and not bits.read_bool():
            bits.skip(49)  # tone mapping
        bits.skip(sum([bits.read_u64() for _ in range(bits.read_u64().bit_count())]))  # extensions
    if not bits.read_bool():
        if header.is_xyb and not bits.read_bool():
            bits.skip(16 * 16)  # the opsin inverse matrix
        bits.skip(sum(16 * count for count in (15, 55, 210) if bits.read_bool()))  # weights for upsampling
    start = bits.offset
    header.icc = read_icc(bits) if has_icc else None
    header.icc_span = range(start, bits.offset)
    return header


def with_colors(codestream: bytes, header: Header, depth: int, profile: Profile) -> bytes:
    """Return the codestream with a header that gives another depth and profile. A depth of 32 is float.

    For a lossy file, this changes what decoders give; for a lossless one, what its samples mean.
    """
    space, standard = "10" if header.is_grey else "00", standard_match(profile)
    # Most decoders give a lossy file's own colours only if they are stated as tags.
    tags = _color_tags(standard or profile, header.is_grey) if header.is_xyb or standard is SRGB else None
    fields = f"0 0 {space} {tags} 10" if tags else f"0 1 {space}"
    old_depth, color, icc = header.depth_span, header.color_span, header.icc_span
    old = "".join(f"{byte:08b}"[::-1] for byte in codestream[: icc.start // 8 + 1])  # in the order of reading
    parts = (
        old[: old_depth.start],
        _DEPTHS[depth],
        old[old_depth.stop : color.start],
        fields,
        old[color.stop : icc.start],
    )
    new = "".join([*parts, "" if tags else write_icc(icc_bytes(profile))]).replace(" ", "")
    return int(new[::-1], 2).to_bytes(ceil(len(new) / 8), "little") + codestream[ceil(icc.stop / 8) :]


def _color_tags(profile: Profile, is_grey: bool) -> str | None:
    """Return the bits of a profile's white, primaries and tone curve; None if tags cannot describe it."""
    if not isinstance(profile, MatrixProfile) or len(set(profile.curves)) > 1:
        return None
    curve = profile.curves[0]
    if curve is SRGB_CURVE or curve == LINEAR:
        transfer = "0 01 1101" if curve is SRGB_CURVE else "0 01 0110"
    elif isinstance(curve, PowerCurve) and not curve.knee and curve.gamma > 1:
        transfer = "1 " + _bits(round(1e7 / curve.gamma), 24)
    else:
        return None
    if is_grey:
        return f"10 {transfer}"
    for known, code in ((SRGB, "10"), (P3, "01 1001")):
        if np.allclose(profile.to_ratios, known.to_ratios, atol=1e-4):
            return f"10 {code} {transfer}"
    colors = np.array([D50, *(profile.to_ratios * D50[:, None]).T])
    xy = np.round(1e6 * colors[:, :2] / colors.sum(axis=1, keepdims=True)).astype(int).ravel().tolist()
    packed = [2 * each if each >= 0 else -2 * each - 1 for each in xy]
    if max(packed) >= 1 << 21:
        return None
    fields = [
        f"01 {_bits(n - (1 << 20), 20)}" if n >> 20 else _bits(n >> 19, 2) + _bits(n % (1 << 19), 19)
        for n in packed
    ]
    return f"01 0000 {''.join(fields[:2])} 01 0000 {''.join(fields[2:])} {transfer}"


def _bits(number: int, count: int) -> str:
    return f"{number:0{count}b}"[::-1]


def _read_size(bits: BitReader, *, of_preview: bool = False) -> tuple[int, int]:
    is_multiple_of_8 = bits.read_bool()

    def read_side() -> int:
        if of_preview and is_multiple_of_8:
            return 8 * bits.read_u32((16, 0), (32, 0), (1, 5), (33, 9))
        if of_preview:
            return bits.read_u32((1, 6), (65, 8), (321, 10), (1345, 12))
        if is_multiple_of_8:
            return 8 * (1 + bits.read(5))
        return bits.read_u32((1, 9), (1, 13), (1, 18), (1, 30))

    height, ratio = read_side(), _ASPECT_RATIOS.get(bits.read(3))
    return height * ratio[0] // ratio[1] if ratio else read_side(), height


def _read_extra_fields(bits: BitReader, header: Header) -> None:
    header.orientation = 1 + bits.read(3)
    if bits.read_bool():
        _read_size(bits)  # the intrinsic size
    if bits.read_bool():
        _read_size(bits, of_preview=True)
    if bits.read_bool():
        header.animated = True
        bits.read_u32((100, 0), (1000, 0), (1, 10), (1, 30))  # its speed and loops
        bits.read_u32((1, 0), (1001, 0), (1, 8), (1, 10))
        bits.read_u32((0, 0), (0, 3), (0, 16), (0, 32))
        bits.read(1)  # whether it has timecodes


def _read_bit_depth(bits: BitReader) -> tuple[bool, int]:
    if not bits.read_bool():
        return False, bits.read_u32((8, 0), (10, 0), (12, 0), (1, 6))
    depth = bits.read_u32((32, 0), (16, 0), (24, 0), (1, 6))
    bits.read(4)  # how many of them are the exponent
    return True, depth


def _read_extra_channel(bits: BitReader, header: Header) -> None:
    kind = ALPHA
    if not bits.read_bool():
        kind = bits.read_enum()
        _read_bit_depth(bits)
        bits.read_u32((0, 0), (3, 0), (4, 0), (1, 3))  # its subsampling
        bits.skip(8 * bits.read_u32((0, 0), (0, 4), (16, 5), (48, 10)))  # its name
        if kind == ALPHA and bits.read_bool():
            header.premultiplied |= ALPHA not in header.extra_channels
        elif kind == _SPOT_COLOR:
            bits.skip(64)
        elif kind == _FILTER_ARRAY:
            bits.read_u32((1, 0), (0, 2), (3, 4), (19, 8))
    header.extra_channels.append(kind)


def _read_color_encoding(bits: BitReader, header: Header) -> bool:
    """Read the colour tags into `header`. Return whether an ICC profile follows the header instead."""

    def read_xy() -> Chromaticity:
        x, y = (bits.read_u32((0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21)) for _ in "xy")
        return (x >> 1 ^ -(x & 1)) / 1e6, (y >> 1 ^ -(y & 1)) / 1e6  # the lowest bit is the sign

    has_icc, space = bits.read_bool(), bits.read_enum()
    header.is_grey = space == _GREY
    if has_icc:
        return True
    unsupported = InputError("has colour tags that cannot be followed; save it again with an ICC profile")
    if space not in (_RGB, _GREY):
        raise unsupported
    code = bits.read_enum()
    white = read_xy() if code == _CUSTOM else _WHITES.get(code)
    code = 1 if header.is_grey else bits.read_enum()
    primaries = [read_xy(), read_xy(), read_xy()] if code == _CUSTOM else _PRIMARIES.get(code)
    transfer = 0 if bits.read_bool() else bits.read_enum()
    curve = _CURVES.get(transfer) if transfer else PowerCurve(1e7 / bits.read(24))
    bits.read_enum()  # the rendering intent
    tags = Cicp(12 if code == 11 and white == D65_XY else code, transfer)
    if tags.hdr and code != _CUSTOM:
        header.hdr = tags
    elif white and primaries and curve:
        header.profile = tagged_profile(primaries, D65_XY if header.is_grey else white, curve)
    else:
        raise unsupported
    return False
