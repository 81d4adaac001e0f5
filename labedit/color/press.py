"""Converting for a press or a printer, and proofing it, through LittleCMS."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from labedit import kernel
from labedit.color.cie import Array
from labedit.color.icc import icc_bytes, icc_model, icc_name, profile_for_channels
from labedit.color.profiles import LAB, SRGB, Profile
from labedit.errors import InputError
from labedit.threads import parallel_map

Intent = Literal["relative", "perceptual"]

_INTENT_CODES = {"perceptual": 0, "relative": 1}
_BLACK_POINT_COMPENSATION = 0x2000
_SPACES = {"rgb": ("rgb", 3), "grey": ("gray", 1), "cmyk": ("cmyk", 4), "lab": ("lab", 3)}
_NODES = 33  # along each side of the table, as LittleCMS itself has for RGB
_BAND_PIXELS = 1 << 21  # LittleCMS builds its table anew for each band


@dataclass(frozen=True)
class Press:
    """An output profile of any kind, with the intent by which colours reach it. Black point compensation is on."""

    icc: bytes = field(repr=False)
    intent: Intent = "relative"

    def __post_init__(self) -> None:
        self.convert(np.zeros((1, 1, 3), np.uint16), SRGB, np.dtype(np.uint8))  # to refuse it before any work

    @property
    def name(self) -> str:
        return icc_name(self.icc)

    @property
    def is_cmyk(self) -> bool:
        return icc_model(self.icc) == "cmyk"

    def convert(self, pixels: Array, profile: Profile, dtype: np.dtype) -> Array:
        """Convert 8-bit or 16-bit pixels to this profile's channels. In CMYK, 0 is no ink."""
        source = icc_bytes(profile_for_channels(profile, pixels.shape[2]))
        if not (kernel.compiled and pixels.dtype == dtype == np.uint8 and icc_model(source) == "rgb"):
            return _transform(pixels, source, self.icc, dtype, self.intent)
        table, apply_lut = _table(source, self), kernel.compiled.apply_lut
        out = np.empty((*pixels.shape[:2], _channels(self.icc)), dtype)

        def band(rows: slice) -> None:
            given = np.ascontiguousarray(pixels[rows]).reshape(-1, 3)
            apply_lut([out[rows].reshape(len(given), -1), given, table])

        parallel_map(band, _bands(pixels, _BAND_PIXELS // 8))
        return out

    def proof(self, device: Array) -> Array:
        """Return 8-bit sRGB that shows the press's values as they would print, with its weak black, on white paper."""
        return _transform(
            device, self.icc, icc_bytes(SRGB), np.dtype(np.uint8), "relative", compensates=False
        )

    def printed_lab(self, device: Array) -> Array:
        """Return the Lab of the press's values, with its black at L 0."""
        lab = _transform(device, self.icc, icc_bytes(LAB), np.dtype(np.uint16), "relative")
        return np.stack(LAB.decode(lab), -1)


def _channels(icc: bytes) -> int:
    return _SPACES[icc_model(icc) or ""][1]


def _bands(pixels: Array, count: int) -> list[slice]:
    rows = max(count // pixels.shape[1], 1)
    return [slice(top, top + rows) for top in range(0, len(pixels), rows)]


def _transform(
    pixels: Array, source: bytes, target: bytes, dtype: np.dtype, intent: Intent, compensates: bool = True
) -> Array:
    import imagecodecs

    options: dict[str, Any] = {
        "intent": _INTENT_CODES[intent],
        "flags": _BLACK_POINT_COMPENSATION if compensates else 0,
    }
    options["colorspace"], options["outcolorspace"] = (
        _SPACES[icc_model(each) or ""][0] for each in (source, target)
    )
    out = np.empty((*pixels.shape[:2], _channels(target)), dtype)

    def band(rows: slice) -> None:
        given = np.ascontiguousarray(pixels[rows] if pixels.shape[2] > 1 else pixels[rows, :, 0])
        try:
            converted = imagecodecs.cms_transform(given, source, target, outdtype=dtype, **options)
        except imagecodecs.CmsError:
            raise InputError(
                "the profile is damaged, or is a camera's or a scanner's; use the printer's own"
            ) from None
        out[rows] = converted.reshape(out[rows].shape)

    parallel_map(band, _bands(pixels, _BAND_PIXELS))
    return out


@lru_cache(maxsize=4)
def _table(source: bytes, press: Press) -> Array:
    """Sample the conversion for the kernel, which interpolates several times as fast as LittleCMS."""
    nodes = (np.indices((_NODES,) * 3).reshape(3, -1).T * (65535 / (_NODES - 1))).round().astype(np.uint16)
    levels = _transform(nodes[None], source, press.icc, nodes.dtype, press.intent)[0] / np.float32(257) + 0.5
    return np.pad(levels, [(0, 0), (0, 4 - levels.shape[1])])
