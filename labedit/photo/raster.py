"""A photo's validated data. Resizing and writing work on this, and `Photo` adds the public methods that call them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import SRGB, Profile
from labedit.errors import InputError

_BRIGHTEST_FLOAT = 64  # six stops over white; 8-bit levels and Lab held in floats go higher


@dataclass(frozen=True, eq=False, repr=False)
class Raster:
    pixels: Array  # (height, width, 3), or (height, width, 1) for grey; uint8, uint16 or float32
    profile: Profile = SRGB
    alpha: Array | None = None  # (height, width), of the pixels' type, not premultiplied
    metadata: Mapping[str, Any] = field(default_factory=dict)
    sources: tuple[Path, ...] = ()  # the files it was made from
    notices: tuple[str, ...] = ()  # what the user should be told about it, a line each

    def __post_init__(self) -> None:
        pixels = _samples("pixels", self.pixels)
        object.__setattr__(self, "pixels", pixels)
        if pixels.ndim != 3 or pixels.shape[2] not in (1, 3) or not pixels.size:
            raise InputError(
                f"pixels must be shaped (height, width, 3), or (height, width, 1) for grey, not {pixels.shape}; "
                "alpha has an argument of its own"
            )
        if self.alpha is not None:
            alpha = _samples("alpha", self.alpha)
            object.__setattr__(self, "alpha", alpha)
            if (alpha.shape, alpha.dtype) != (pixels.shape[:2], pixels.dtype):
                wanted = f"{pixels.dtype} shaped {pixels.shape[:2]}"
                found = f"{alpha.dtype} shaped {alpha.shape}"
                raise InputError(f"alpha must be {wanted}, as the pixels are, not {found}")
        if not isinstance(self.profile, Profile):
            raise InputError(
                f"profile must be another photo's profile, or left out for sRGB, not {self.profile!r}"
            )
        if pixels.dtype.kind == "f" and not (self.sources or self.metadata):  # a file's may be brighter
            brightest, opacity = pixels.max(), 1 if self.alpha is None else self.alpha.max()
            if not np.isfinite([pixels.min(), brightest, opacity]).all():
                raise InputError("the array holds NaN or infinity; replace them, as np.nan_to_num does")
            if brightest > _BRIGHTEST_FLOAT:
                hint = "divide it by 255, or give Lab to a photo's with_lab"
                raise InputError(f"a float array runs from 0 to 1, but this reaches {brightest:g}; {hint}")

    @property
    def width(self) -> int:
        return self.pixels.shape[1]

    @property
    def height(self) -> int:
        return self.pixels.shape[0]

    @property
    def depth(self) -> int:
        """Bits per channel: 8, 16, or 32 for float."""
        return self.pixels.itemsize * 8


AnyRaster = TypeVar("AnyRaster", bound=Raster)


def longer_side(photo: Raster) -> int:
    return max(photo.width, photo.height)


def _samples(name: str, array: object) -> Array:
    """Return the array as uint8, uint16 or float32, in this machine's byte order."""
    if not isinstance(array, np.ndarray):
        hint = "read a file with labedit.open"
        raise InputError(f"{name} must be a NumPy array, not {type(array).__name__}; {hint}")
    if array.dtype.kind == "f":
        return array.astype(np.float32, copy=False)
    if array.dtype.kind != "u" or array.itemsize > 2:
        raise InputError(f"{name} must be uint8, uint16 or float, not {array.dtype}; convert it with astype")
    return array.astype(array.dtype.newbyteorder("="), copy=False)
