"""ICC version 4 files for the profiles that were not read from one."""

import struct
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from labedit.color import cie
from labedit.color.profiles import MatrixProfile, Profile
from labedit.color.tone import PowerCurve, ToneCurve


@lru_cache(maxsize=32)
def write_icc(profile: Profile) -> bytes:
    tags = {
        b"desc": _text(profile.name),
        b"cprt": _text("No copyright, use freely"),
        b"wtpt": _numbers(b"XYZ ", cie.D50),
    }
    if not isinstance(profile, MatrixProfile):
        # Lab to Lab: three straight curves and nothing else.
        layout = struct.pack(">4xBB2x5I", 3, 3, 32, 0, 0, 0, 0) + (b"curv" + bytes(8)) * 3
        return _assemble(b"spacLab Lab ", tags | {b"A2B0": b"mAB " + layout, b"B2A0": b"mBA " + layout})
    if profile.white is not None and not np.allclose(profile.white, cie.D50):
        tags[b"chad"] = _numbers(b"sf32", cie.adaptation(profile.white, cie.D50).flat)
    if profile.model == "grey":
        return _assemble(b"mntrGRAYXYZ ", tags | {b"kTRC": _curve(profile.curves[1])})
    # Rounded so that the primaries still add up to the white, which keeps grey neutral in other programs.
    columns = np.round(profile.to_ratios * cie.D50[:, None] * 65536)
    columns[range(3), columns.argmax(axis=1)] += np.round(cie.D50 * 65536) - columns.sum(axis=1)
    for color, column, curve in zip((b"r", b"g", b"b"), columns.T / 65536, profile.curves, strict=True):
        tags |= {color + b"XYZ": _numbers(b"XYZ ", column), color + b"TRC": _curve(curve)}
    return _assemble(b"mntrRGB XYZ ", tags)


def _assemble(kinds: bytes, tags: dict[bytes, bytes]) -> bytes:
    start = 132 + 12 * len(tags)
    table, body = struct.pack(">I", len(tags)), b""
    offsets: dict[bytes, int] = {}
    for name, tag in tags.items():
        if tag not in offsets:
            offsets[tag] = start + len(body)
            body += tag + bytes(-len(tag) % 4)
        table += struct.pack(">4sII", name, offsets[tag], len(tag))
    version, date = 0x04200000, (2026, 1, 1, 0, 0, 0)
    header = struct.pack(">I4xI12s6H4s28x", start + len(body), version, kinds, *date, b"acsp")
    return (header + _fixed(cie.D50)).ljust(128, b"\0") + table + body


def _fixed(values: Iterable[float]) -> bytes:
    return b"".join(struct.pack(">i", round(value * 65536)) for value in values)


def _numbers(kind: bytes, values: Iterable[float]) -> bytes:
    return kind + bytes(4) + _fixed(values)


def _text(text: str) -> bytes:
    encoded = text.encode("utf-16-be")
    return struct.pack(">4s4xII4sII", b"mluc", 1, 12, b"enUS", len(encoded), 28) + encoded


def _curve(curve: ToneCurve) -> bytes:
    if not isinstance(curve, PowerCurve):
        table = np.round(curve.table.clip(0, 1) * 65535).astype(">u2")
        return struct.pack(">4s4xI", b"curv", len(table)) + table.tobytes()
    if not curve.knee:
        return struct.pack(">4s4xH2x", b"para", 0) + _fixed([curve.gamma])
    values = [curve.gamma, curve.scale, curve.offset, curve.toe_slope, curve.knee]
    return struct.pack(">4s4xH2x", b"para", 3) + _fixed(values)
