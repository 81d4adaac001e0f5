"""The colour tags of HEIC, AVIF, JPEG XL and PNG (ITU-T H.273), and HDR (ITU-R BT.2100) brought to standard range."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from labedit.color import cie
from labedit.color.cie import Array, Chromaticity
from labedit.color.icc import icc_tags, standard_match
from labedit.color.profiles import Profile, from_primaries
from labedit.color.tone import LINEAR, SRGB_CURVE, PowerCurve

_REC_709 = ("Rec. 709", cie.REC_709_XY, cie.D65_XY)
_SMPTE_C = ("SMPTE C", [(0.630, 0.340), (0.310, 0.595), (0.155, 0.070)], cie.D65_XY)
_PRIMARIES = {
    1: _REC_709,
    2: _REC_709,  # unspecified
    4: ("NTSC", [(0.67, 0.33), (0.21, 0.71), (0.14, 0.08)], (0.310, 0.316)),
    5: ("PAL", [(0.64, 0.33), (0.29, 0.60), (0.15, 0.06)], cie.D65_XY),
    6: _SMPTE_C,
    7: _SMPTE_C,
    9: ("Rec. 2020", cie.REC_2020_XY, cie.D65_XY),
    11: ("DCI-P3", cie.P3_XY, (0.314, 0.351)),
    12: ("Display P3", cie.P3_XY, cie.D65_XY),
    22: ("EBU 3213", [(0.630, 0.340), (0.295, 0.605), (0.155, 0.077)], cie.D65_XY),
}
_PQ, _HLG = 16, 18
# The video curves describe a camera, not a screen, and browsers show stills that carry them with sRGB's.
_CURVES = dict.fromkeys((1, 2, 6, 7, 11, 12, 13, 14, 15, _PQ, _HLG), SRGB_CURVE) | {
    4: PowerCurve(2.2),
    5: PowerCurve(2.8),
    8: LINEAR,
    17: PowerCurve(2.6),
}
_LUMINANCE = np.array([[0.2627], [0.678], [0.0593]], np.float32)
_REFERENCE_WHITE = 203  # candelas per square metre, from ITU-R BT.2408
_KNEE = 0.5  # of reference white: what is darker stays as it is


class Cicp(NamedTuple):
    primaries: int
    transfer: int

    @property
    def hdr(self) -> str | None:
        return {_PQ: "PQ", _HLG: "HLG"}.get(self.transfer)

    @property
    def is_supported(self) -> bool:
        return self.primaries in _PRIMARIES and self.transfer in _CURVES

    def profile(self) -> Profile:
        """Return the profile that the tags describe; for HDR, that of what `to_standard_range` gives."""
        return _profile(self.primaries if self.primaries in _PRIMARIES else 9, _CURVES[self.transfer])

    def __str__(self) -> str:
        return f"primaries {self.primaries}, transfer {self.transfer}"


@cache
def _profile(code: int, curve: PowerCurve) -> Profile:
    return _build_profile(*_PRIMARIES[code], curve)


def _build_profile(name: str, xy: Sequence[Chromaticity], white: Chromaticity, curve: PowerCurve) -> Profile:
    tone = "a video curve" if curve.knee else f"gamma {curve.gamma:.3g}"
    if curve is SRGB_CURVE:
        tone = "the sRGB curve"
    profile = from_primaries(f"{name} with {tone}", xy, cie.white_from_xy(white), curve)
    return standard_match(profile) or profile


def tagged_profile(primaries: Sequence[Chromaticity], white: Chromaticity, curve: PowerCurve) -> Profile:
    """Return the profile for primaries and a white given as numbers. Raise ValueError if those make no sense."""
    if min(white) <= 0 or sum(white) >= 1 or not 0.1 < curve.gamma < 20 or not all(y for _, y in primaries):
        raise ValueError("its colour tags make no sense")
    for code, (_, known, known_white) in _PRIMARIES.items():
        if np.allclose([*primaries, white], [*known, known_white], atol=1e-3):
            return _profile(code, curve)
    return _build_profile("RGB", primaries, white, curve)


def cicp_from_icc(data: bytes) -> Cicp | None:
    """Return the tags in an HDR profile, whose curves and tables are only a stand-in for them."""
    tag = icc_tags(data).get(b"cicp", b"")
    return Cicp(*tag[8:10]) if len(tag) >= 10 and tag[9] in (_PQ, _HLG) else None


def to_standard_range(tags: Cicp, brightest: int) -> Callable[[Array], Array]:
    """Return a tone mapping from 16-bit HDR pixels to unrounded 16-bit pixels in `tags.profile()`.

    Light above the knee is compressed so that the code `brightest` just reaches white, where brighter ones stay.
    A pixel's channels are scaled together, which keeps its hue.
    """
    signal = np.linspace(0, 1, 65536)
    table = (_pq_eotf(signal) if tags.transfer == _PQ else _hlg_inverse_oetf(signal)).astype(np.float32)

    def to_linear(codes: Array) -> Array:
        linear = table[codes]
        if tags.transfer == _HLG:  # as a display of 1000 candelas shows it
            luminance = linear @ _LUMINANCE if linear.shape[-1] == 3 else linear
            linear = 1000 * luminance**0.2 * linear
        return linear / _REFERENCE_WHITE

    max_over = max((float(to_linear(np.array([brightest]))[0]) - _KNEE) / (1 - _KNEE), 1)

    def convert(codes: Array) -> Array:
        linear = to_linear(codes)
        peak = np.maximum.reduce([linear[..., n] for n in range(linear.shape[-1])]).clip(_KNEE)
        over = (peak - _KNEE) / (1 - _KNEE)
        mapped = _KNEE + (1 - _KNEE) * over * (1 + over / max_over**2) / (1 + over)  # Reinhard's curve
        return (
            SRGB_CURVE.from_linear(linear * (np.minimum(mapped, 1) / peak)[..., None]).clip(0, 1) * 65535
            + 0.5
        )

    return convert


def _pq_eotf(signal: Array) -> Array:
    power = signal ** (32 / 2523)
    return 10_000 * (np.maximum(power - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * power)) ** (8192 / 1305)


def _hlg_inverse_oetf(signal: Array) -> Array:
    highlights = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.where(signal <= 0.5, signal**2 / 3, highlights)
