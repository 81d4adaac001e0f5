"""The options of every command and function that writes a picture, as one object."""

import os
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

import numpy as np

from labedit.color.gamut import find_gamut
from labedit.color.profiles import Profile
from labedit.errors import RecipeError, format_option, unknown_name_error
from labedit.files.formats import Format, output_format
from labedit.files.sizes import Size, size_limit

PathLike = str | os.PathLike[str]

STREAM = Path("-")  # standard input or output
KEEP_QUALITY = "keep"  # as a quality: reuse the input JPEG's tables

_COMPRESSIONS = ("none", "deflate", "lzw", "zstd")
_DTYPES = {8: np.uint8, 16: np.uint16, 32: np.float32}


@dataclass(frozen=True)
class OutputOptions:
    gamut: str | None = None
    profile: PathLike | Profile | None = None
    depth: int | None = None
    quality: int | str | None = None  # 1 to 100, or KEEP
    strip: bool = False
    force: bool = False
    format: str | None = None
    size: Size | None = None
    compression: str | None = None
    dither: bool = False
    keep_date: bool = False

    def __post_init__(self) -> None:
        output_profile(self.profile)
        output_dtype(self.depth)
        find_gamut(self.gamut or "fit")
        size_limit(self.size)
        if isinstance(self.quality, str):  # as typed on the command line
            text = self.quality
            object.__setattr__(self, "quality", int(text) if text.strip().isdecimal() else text.lower())
        is_in_range = isinstance(self.quality, Integral) and 1 <= self.quality <= 100
        if self.quality not in (None, KEEP_QUALITY) and not is_in_range:
            raise RecipeError(
                f"quality: must be from 1 to 100, and whole, or {KEEP_QUALITY}; not {self.quality!r}"
            )
        if self.compression is not None:
            object.__setattr__(self, "compression", str(self.compression).lower())
            if self.compression not in _COMPRESSIONS:
                raise unknown_name_error("compression", self.compression, _COMPRESSIONS)
        if self.format:
            output_format(self.format)

    def working_dtype(self, size: tuple[int, int], stored: np.dtype) -> np.dtype:
        """Return the type to render into: `stored`, or uint16 if 8 bits are yet to be resized or dithered."""
        needs_more_bits = self.dither or size_limit(self.size).fit(*size) != size
        return np.dtype(np.uint16) if stored == np.uint8 and needs_more_bits else stored

    def format_for(self, output: Path) -> Format:
        """Return the format to write `output` in, refusing one that cannot hold what was asked for."""
        if output == STREAM and not self.format:
            hint = f"add {format_option('format', 'jpg')}, or another"
            raise RecipeError(f"standard output has no extension to tell the format by; {hint}")
        format = output_format(self.format if output == STREAM and self.format else output)
        if self.format and output_format(self.format) is not format:
            hint = f"rename it, or leave out {format_option('format')}"
            raise RecipeError(f"{output}: is not named as a {self.format} file; {hint}")
        profile, dtype = output_profile(self.profile), output_dtype(self.depth)
        if profile and profile.model == "lab" and not format.lab:
            raise RecipeError(f"{output}: {format.name} cannot hold Lab; write a .tif file")
        if dtype is not None and dtype not in format.dtypes:
            raise RecipeError(f"{output}: {format.name} cannot hold {self.depth} bits; write a .tif file")
        return format


def output_profile(profile: PathLike | Profile | None) -> Profile | None:
    if profile is None or isinstance(profile, Profile):
        return profile
    from labedit.files.profiles import find_profile

    return find_profile(profile)


def output_dtype(depth: int | None) -> np.dtype | None:
    if depth is not None and depth not in _DTYPES:
        raise RecipeError(f"depth: must be 8, 16, or 32 for float, not {depth!r}")
    return None if depth is None else np.dtype(_DTYPES[depth])


NO_METADATA = OutputOptions(strip=True)  # for pictures that are not photos: channels, masks, thumbnails
