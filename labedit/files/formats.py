"""The formats that can be written, and what each can hold."""

import os
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from labedit.color.profiles import SRGB, MatrixProfile, Profile
from labedit.color.tone import SRGB_CURVE
from labedit.errors import RecipeError


class Format(NamedTuple):
    name: str
    codec: Literal[
        "jpeg_writing", "png", "tiff_writing", "webp", "heif", "jxl_writing"
    ]  # the module that encodes it
    suffixes: tuple[str, ...]  # the usual one first
    dtypes: tuple[type, ...]  # fewest bits first
    longest_side: int
    quality: int | None = None  # the default; None for the lossless formats
    alpha: bool = True
    grey: bool = True
    lab: bool = False
    cmyk: bool = False
    iptc: bool = True
    keywords: tuple[str, ...] | None = ()  # of the text entries that it can hold; None for any

    def stored_as(self, profile: Profile, dtype: DTypeLike) -> tuple[Profile, np.dtype]:
        """Return the profile and sample type that this format stores when asked for these."""
        wanted = np.dtype(dtype)
        stored = wanted if wanted in self.dtypes else np.dtype(self.dtypes[-1])
        if profile.model == "lab":
            return profile if self.lab else SRGB, np.dtype(np.uint16) if stored.kind == "f" else stored
        if stored != wanted and isinstance(profile, MatrixProfile):
            return _without_linear_curve(profile), stored
        return profile, stored

    def loss_notices(self, profile: Profile, dtype: DTypeLike) -> list[str]:
        """Return a notice if the format cannot store this profile and sample type as they are."""
        new_profile, stored = self.stored_as(profile, dtype)
        is_10_bit = self is AVIF and stored == np.uint16
        if new_profile is profile and stored == dtype and not is_10_bit:
            return []
        depth = "float" if np.dtype(dtype).kind == "f" else f"{np.dtype(dtype).itemsize * 8}-bit"
        bits = 10 if is_10_bit else stored.itemsize * 8
        return [f"{self.name} cannot hold {depth} {profile.name}; written as {bits}-bit {new_profile.name}"]


@lru_cache(maxsize=8)
def _without_linear_curve(profile: MatrixProfile) -> Profile:
    """Replace a near-linear tone curve, which would band the shadows at a low depth, with sRGB's."""
    if profile.curves[1].to_linear(np.array(0.5)) < 0.45:
        return profile
    if profile.model == "rgb" and np.allclose(profile.to_ratios, SRGB.to_ratios, atol=1e-3):
        return SRGB
    return replace(profile, name=f"{profile.name} with the sRGB curve", icc=None, curves=(SRGB_CURVE,) * 3)


_8, _16, _FLOAT = np.uint8, np.uint16, np.float32
_JPEG_SUFFIXES = (".jpg", ".jpeg", ".jpe", ".jfif")
JPEG = Format(
    "JPEG", "jpeg_writing", _JPEG_SUFFIXES, (_8,), 65500, 92, alpha=False, cmyk=True, keywords=("Comment",)
)
PNG = Format("PNG", "png", (".png",), (_8, _16), 1_000_000, keywords=None)
TIFF = Format("TIFF", "tiff_writing", (".tif", ".tiff"), (_8, _16, _FLOAT), 2**32 - 1, lab=True, cmyk=True)
WEBP = Format("WebP", "webp", (".webp",), (_8,), 16383, 92, grey=False, iptc=False)
AVIF = Format("AVIF", "heif", (".avif",), (_8, _16), 16384, 80, grey=False, iptc=False)
JXL = Format("JPEG XL", "jxl_writing", (".jxl",), (_8, _16), 2**18, 90, iptc=False)
FORMATS = (JPEG, PNG, TIFF, WEBP, AVIF, JXL)
WRITABLE_SUFFIXES = {suffix for format in FORMATS for suffix in format.suffixes}
_NEAREST = dict.fromkeys((".heic", ".heif", ".hif", ".mpo"), ".jpg") | {".gif": ".png", ".bmp": ".png"}
_NEAREST[".jxl"] = ".tif"  # it may be lossless, or float


def output_format(path_or_name: str | os.PathLike[str]) -> Format:
    """Return the format named by a path's extension, or by a bare name such as "jpg"."""
    text = os.fspath(path_or_name)
    suffix = Path(text).suffix or "." + text.removeprefix(".")
    for each in FORMATS:
        if suffix.lower() in each.suffixes:
            return each
    cause = f"cannot write {suffix} files" if Path(text).suffix else "names no format that can be written"
    raise RecipeError(f"{text}: {cause}; use one of {', '.join(each.suffixes[0] for each in FORMATS)}")


def nearest_writable(suffix: str) -> str:
    """Return the extension for the result of such a file: its own, or else the one that best suits such pictures."""
    return _NEAREST.get(suffix.lower(), suffix if suffix.lower() in WRITABLE_SUFFIXES else ".tif")
