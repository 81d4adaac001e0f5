"""A picture in memory."""

import os
from dataclasses import dataclass, replace
from typing import IO, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Array, Planes
from labedit.color.conversion import as_colors, find_space
from labedit.color.gamut import find_gamut
from labedit.color.profiles import Profile, channel_views
from labedit.errors import InputError
from labedit.files.bands import band_slices, map_bands
from labedit.files.options import NO_METADATA, Delivery, OutputOptions, PathLike
from labedit.files.sizes import Size
from labedit.kernel.arrays import evaluate_into
from labedit.photo.quantizing import Quantizer, write_quantized
from labedit.photo.raster import Raster
from labedit.threads import parallel_map


@dataclass(frozen=True, eq=False, repr=False)
class Photo(Raster):
    """Pixels at their file's depth, the right way up, with what is needed to write them back."""

    def lab(self) -> Array:
        """Return D50 Lab through the photo's own profile, as a new float32 array shaped (height, width, 3)."""
        shape = self.height, self.width, 3
        return map_bands(lambda rows: np.stack(self.profile.decode(self.pixels[rows]), -1), shape, np.float32)

    def with_lab(self, lab: ArrayLike, *, gamut: str = "fit") -> Self:
        """Return a copy in these colours, with the same profile, depth, alpha and metadata."""
        colors, shape = as_colors(lab, find_space("lab")), (self.height, self.width, 3)
        if colors.shape != shape:
            raise InputError(f"lab must be shaped {shape}, as lab() gives it, not {colors.shape}")
        if not np.isfinite([colors.min(), colors.max()]).all():
            raise InputError("lab holds NaN or infinity; replace them, as np.nan_to_num does")

        def write(outs: Planes, storing: Quantizer) -> None:
            def band(rows: slice) -> None:
                new = np.moveaxis(colors[rows].astype(np.float32), -1, 0)
                evaluate_into([out[rows] for out in outs], storing, [*new, *channel_views(self.pixels[rows])])

            parallel_map(band, band_slices(self.height, self.width))

        pixels, profile = write_quantized(self.pixels, self.profile, write, gamut=find_gamut(gamut))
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
        profile: PathLike | Profile | None = None,
        **delivery: Unpack[Delivery],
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
            profile=profile,
            **delivery,
        )
        if isinstance(path, str | os.PathLike):
            return write(self, path, options)
        return write_into(self, path, options)

    def _repr_png_(self) -> bytes:
        """Return the PNG that Jupyter shows."""
        from labedit.photo.downsampling import downsample
        from labedit.photo.writing import to_bytes

        return to_bytes(downsample(self, 1000), "png", NO_METADATA)[0]

    def __repr__(self) -> str:
        return f"<Photo {self.width}x{self.height}, {self.depth}-bit {self.profile.name}>"
