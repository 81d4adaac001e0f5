"""A picture in memory."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Array, Planes
from labedit.color.conversion import as_colors, find_space
from labedit.color.gamut import find_gamut
from labedit.color.profiles import SRGB, Profile, samples_of
from labedit.errors import InputError
from labedit.files.bands import bands, in_bands
from labedit.files.options import BARE, OutputOptions
from labedit.files.sizes import Size
from labedit.kernel.arrays import fill
from labedit.photo.storing import Storing, stored
from labedit.threads import in_parallel

_BRIGHTEST_FLOAT = 64  # six stops over white; 8-bit levels and Lab held in floats go higher


@dataclass(frozen=True, eq=False, repr=False)
class Photo:
    """Pixels at their file's depth, the right way up, with what is needed to write them back."""

    pixels: Array  # (height, width, 3), or (height, width, 1) for grey; uint8, uint16 or float32
    profile: Profile = SRGB
    alpha: Array | None = None  # (height, width), of the pixels' type, not premultiplied
    metadata: Mapping[str, Any] = field(default_factory=dict)
    sources: tuple[Path, ...] = ()  # the files it was made from
    notices: tuple[str, ...] = ()  # what the user should be told about it, a line each

    def __post_init__(self) -> None:
        pixels = vars(self)["pixels"] = _samples("pixels", self.pixels)
        if pixels.ndim != 3 or pixels.shape[2] not in (1, 3) or not pixels.size:
            raise InputError(
                f"pixels must be shaped (height, width, 3), or (height, width, 1) for grey, not {pixels.shape}; "
                "alpha has an argument of its own"
            )
        if self.alpha is not None:
            alpha = vars(self)["alpha"] = _samples("alpha", self.alpha)
            if (alpha.shape, alpha.dtype) != (pixels.shape[:2], pixels.dtype):
                wanted, found = (
                    f"{pixels.dtype} shaped {pixels.shape[:2]}",
                    f"{alpha.dtype} shaped {alpha.shape}",
                )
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
                raise InputError(
                    f"a float array runs from 0 to 1, but this reaches {brightest:g}; divide it by 255, "
                    "or give Lab to a photo's with_lab"
                )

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

    def lab(self) -> Array:
        """D50 Lab through the photo's own profile, as a new float32 array shaped (height, width, 3)."""
        shape = self.height, self.width, 3
        return in_bands(lambda rows: np.stack(self.profile.decode(self.pixels[rows]), -1), shape, np.float32)

    def with_lab(self, lab: ArrayLike, *, gamut: str = "fit") -> Self:
        """A copy in these colours, with the same profile, depth, alpha and metadata."""
        colors, shape = as_colors(lab, find_space("lab")), (self.height, self.width, 3)
        if colors.shape != shape:
            raise InputError(f"lab must be shaped {shape}, as lab() gives it, not {colors.shape}")
        if not np.isfinite([colors.min(), colors.max()]).all():
            raise InputError("lab holds NaN or infinity; replace them, as np.nan_to_num does")

        def write(outs: Planes, storing: Storing) -> None:
            def band(rows: slice) -> None:
                planes = [
                    *np.moveaxis(colors[rows].astype(np.float32), -1, 0),
                    *samples_of(self.pixels[rows]),
                ]
                fill([out[rows] for out in outs], storing, planes)

            in_parallel(band, bands(self.height, self.width))

        pixels, profile = stored(self.pixels, self.profile, write, gamut=find_gamut(gamut))
        return replace(self, pixels=pixels, profile=profile)

    def save(
        self,
        path: str | os.PathLike[str] | IO[bytes],
        *,
        format: str | None = None,
        quality: int | str | None = None,
        size: Size | None = None,
        compression: str | None = None,
        depth: int | None = None,
        dither: bool = False,
        strip: bool = False,
        keep_date: bool = False,
        force: bool = False,
    ) -> tuple[str, ...]:
        """Write the photo, whole or not at all, to a path or a binary file object. The keywords are as the flags.

        The format is the one that the extension names; a file object with no such name needs `format`. An existing
        file is replaced only with `force`. Returns a line for each thing the format could not hold.
        """
        from labedit.photo.writing import write, write_into

        options = OutputOptions(
            format=format,
            quality=quality,
            size=size,
            compression=compression,
            depth=depth,
            dither=dither,
            strip=strip,
            keep_date=keep_date,
            force=force,
        )
        return (
            write(self, path, options)
            if isinstance(path, str | os.PathLike)
            else write_into(self, path, options)
        )

    def _repr_png_(self) -> bytes:
        """How Jupyter shows a photo."""
        from labedit.photo.reducing import reduced
        from labedit.photo.writing import to_bytes

        return to_bytes(reduced(self, 1000), "png", BARE)[0]

    def __repr__(self) -> str:
        return f"<Photo {self.width}x{self.height}, {self.depth}-bit {self.profile.name}>"


def _samples(name: str, array: object) -> Array:
    """The array as uint8, uint16 or float32, in this machine's byte order."""
    if not isinstance(array, np.ndarray):
        raise InputError(
            f"{name} must be a NumPy array, not {type(array).__name__}; read a file with labedit.open"
        )
    if array.dtype.kind == "f":
        return array.astype(np.float32, copy=False)
    if array.dtype.kind != "u" or array.itemsize > 2:
        raise InputError(f"{name} must be uint8, uint16 or float, not {array.dtype}; convert it with astype")
    return array.astype(array.dtype.newbyteorder("="), copy=False)
