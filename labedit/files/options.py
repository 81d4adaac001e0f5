"""The options of every command and function that writes a picture, as one object."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, cast

import numpy as np

from labedit.color.gamut import find_gamut
from labedit.color.profiles import SRGB, Profile
from labedit.errors import RecipeError, format_option, unknown_name_error
from labedit.files.formats import Format, output_format
from labedit.files.sizes import Size, SizeLimit, byte_limit, size_limit

if TYPE_CHECKING:
    from labedit.color.press import Intent, Press

PathLike = str | os.PathLike[str]

STREAM = Path("-")  # standard input or output
KEEP_QUALITY = "keep"  # as a quality: reuse the input JPEG's tables

_COMPRESSIONS = ("none", "deflate", "lzw", "zstd")
_DTYPES = {8: np.uint8, 16: np.uint16, 32: np.float32}
_INTENTS = ("relative", "perceptual")
_CORNERS = (
    "top-left",
    "top",
    "top-right",
    "left",
    "center",
    "right",
    "bottom-left",
    "bottom",
    "bottom-right",
)
_MAX_DPI = 65535  # as JPEG stores it


class Delivery(TypedDict, total=False):
    """Keywords of every function that writes a picture. Each is as the flag of its name."""

    intent: str | None
    max_bytes: int | str | None
    dpi: float | None
    strip_location: bool
    watermark: PathLike | None
    watermark_corner: str | None
    watermark_size: float | str | None
    watermark_opacity: float | str | None


class Watermark(NamedTuple):
    file: Path
    at: tuple[float, float]  # 0 is left or top, and 1 is right or bottom
    size: float  # its longer side, as a share of the picture's
    opacity: float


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
    intent: str | None = None
    max_bytes: int | str | None = None
    dpi: float | None = None
    strip_location: bool = False
    watermark: PathLike | None = None
    watermark_corner: str | None = None
    watermark_size: float | str | None = None
    watermark_opacity: float | str | None = None

    def __post_init__(self) -> None:
        if self.dpi is not None and not (isinstance(self.dpi, Real) and 1 <= self.dpi <= _MAX_DPI):
            raise RecipeError(
                f"{format_option('dpi')}: must be a number from 1 to {_MAX_DPI}, not {self.dpi!r}"
            )
        for name, kinds in (("profile", str | os.PathLike | Profile), ("watermark", str | os.PathLike)):
            if not isinstance(value := getattr(self, name), kinds | None):
                raise RecipeError(f"{name}: must be a file's path, not {type(value).__name__}; save it first")
        _ = self.working_profile, self.size_limit, self.byte_limit, self.mark  # each refuses what is wrong
        output_dtype(self.depth)
        find_gamut(self.gamut or "fit")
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
        if self.quality == KEEP_QUALITY and self.max_bytes:
            clash = f"{format_option('quality', KEEP_QUALITY)} and {format_option('max_bytes')}"
            raise RecipeError(f"{clash} both choose the quality; leave one out")

    @cached_property
    def press(self) -> "Press | None":
        """What LittleCMS converts to at the very end: a CMYK profile, or one that is given with an intent."""
        intent = str(self.intent).strip().lower() if self.intent else None
        if intent and intent not in _INTENTS:
            raise unknown_name_error("intent", self.intent, _INTENTS)
        if self.profile is None:
            if intent:
                raise RecipeError(
                    f"{format_option('intent')} is for converting; add {format_option('profile')}"
                )
            return None
        from labedit.files.profiles import find_press

        return find_press(self.profile, cast("Intent | None", intent))

    @property
    def working_profile(self) -> Profile | None:
        """The profile to render in; None for the photo's own."""
        return None if self.press else output_profile(self.profile)

    @property
    def size_limit(self) -> SizeLimit:
        return size_limit(self.size, self.dpi)

    @property
    def byte_limit(self) -> int | None:
        return None if self.max_bytes is None else byte_limit(self.max_bytes)

    @property
    def mark(self) -> Watermark | None:
        corner, size, opacity = self.watermark_corner, self.watermark_size, self.watermark_opacity
        if self.watermark is None:
            if (corner, size, opacity) != (None, None, None):
                raise RecipeError(
                    f"there is no watermark to place; add {format_option('watermark', 'logo.png')}"
                )
            return None
        name = "-".join(
            str(corner or "bottom-right").lower().replace("centre", "center").replace("_", " ").split()
        )
        if name not in _CORNERS:
            raise unknown_name_error("corner for the watermark", corner, _CORNERS)
        row, column = divmod(_CORNERS.index(name), 3)
        shares = _share("watermark_size", size, 0.2), _share("watermark_opacity", opacity, 1)
        return Watermark(Path(self.watermark), (column / 2, row / 2), *shares)

    def once_resized(self) -> "OutputOptions":
        """Return the options for a picture that has its final size. One on paper still sets the resolution."""
        return self if self.size_limit.dpi else replace(self, size=None)

    def without_watermark(self) -> "OutputOptions":
        return replace(
            self, watermark=None, watermark_corner=None, watermark_size=None, watermark_opacity=None
        )

    def stored_as(self, format: Format, profile: Profile, dtype: np.dtype) -> tuple[Profile, np.dtype]:
        """Return the profile and sample type for a file. With a press, the profile is the one it converts from."""
        if not self.press:
            return format.stored_as(profile, dtype)
        return profile, format.stored_as(SRGB, np.uint16 if dtype.kind == "f" else dtype)[1]

    def loss_notices(self, format: Format, profile: Profile, dtype: np.dtype) -> list[str]:
        return [] if self.press else format.loss_notices(profile, dtype)

    def working_dtype(self, size: tuple[int, int], stored: np.dtype) -> np.dtype:
        """Return the type to render into: `stored`, or uint16 if 8 bits are yet to be resized or dithered."""
        needs_more_bits = self.dither or self.size_limit.fit(*size) != size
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
        profile, dtype = self.working_profile, output_dtype(self.depth)
        if self.press and self.press.is_cmyk and not format.cmyk:
            raise RecipeError(f"{output}: {format.name} cannot hold CMYK; write a .tif or .jpg file")
        if (mark := self.mark) and not mark.file.is_file():
            raise RecipeError(f"{format_option('watermark')}: {mark.file}: no such file")
        if self.press and self.depth == 32:
            raise RecipeError(
                f"{self.press.name} is written at 8 or 16 bits; choose one as {format_option('depth')}"
            )
        if profile and profile.model == "lab" and not format.lab:
            raise RecipeError(f"{output}: {format.name} cannot hold Lab; write a .tif file")
        if dtype is not None and dtype not in format.dtypes:
            raise RecipeError(f"{output}: {format.name} cannot hold {self.depth} bits; write a .tif file")
        return format


def _share(option: str, value: Any, default: float) -> float:
    text = str(default if value is None else value).strip().replace(",", ".")
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = 0
    if not 0 < share <= 1:
        raise RecipeError(
            f"{format_option(option)}: must be above 0 and up to 100%, like 20% or 0.2, not {value!r}"
        )
    return share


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
