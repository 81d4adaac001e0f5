"""A picture in memory."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from labedit.color.cie import Array
from labedit.color.profiles import SRGB, Profile


@dataclass(frozen=True, eq=False, repr=False)
class Photo:
    """Pixels at their file's depth, the right way up, with what is needed to write them back."""

    pixels: Array  # (height, width, 3), or (height, width, 1) for grey; uint8, uint16 or float32
    profile: Profile = SRGB
    alpha: Array | None = None  # (height, width), of the pixels' type, not premultiplied
    metadata: Mapping[str, Any] = field(default_factory=dict)
    sources: tuple[Path, ...] = ()  # the files it was made from
    notices: tuple[str, ...] = ()  # what the user should be told about it, a line each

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

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        quality: int | None = None,
        strip: bool = False,
        force: bool = False,
    ) -> tuple[str, ...]:
        """Write the photo, whole or not at all, in the format that the extension names.

        An existing file is replaced only with `force`. Returns a line for each thing the format could not hold.
        """
        from labedit.files.writing import write

        return write(self, path, quality=quality, strip=strip, force=force)

    def _repr_png_(self) -> bytes:
        """How Jupyter shows a photo."""
        from labedit.files.formats import PNG
        from labedit.files.reducing import reduced
        from labedit.files.writing import to_bytes

        return to_bytes(reduced(self, 1000), PNG, strip=True)[0]

    def __repr__(self) -> str:
        return f"<Photo {self.width}x{self.height}, {self.depth}-bit {self.profile.name}>"
