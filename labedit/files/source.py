"""A decoder's input, which is a file or a stream's bytes, and its output."""

import io
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Literal, Protocol

from labedit.color.cicp import Cicp
from labedit.color.cie import Array
from labedit.color.profiles import SRGB, Profile
from labedit.errors import InputError, format_option
from labedit.files.metadata import Metadata

ColorModel = Literal["rgb", "cmyk", "lab"]  # "rgb" covers grey; CMYK counts ink; Lab is ICC's version 4


@dataclass
class Source:
    content: Path | bytes
    max_pixels: int
    min_side: int | None = None  # the decoder may downsample while the longer side stays this long
    defers: bool = False  # whether the decoder may leave the samples to be filled in

    def open(self) -> BinaryIO:
        return io.BytesIO(self.content) if isinstance(self.content, bytes) else self.content.open("rb")

    @cached_property
    def data(self) -> bytes:
        return self.content if isinstance(self.content, bytes) else self.content.read_bytes()

    def check_size(self, width: int, height: int) -> None:
        """Refuse a picture that is too large, from its header, before memory is spent on it."""
        if width <= 0 or height <= 0:
            raise InputError("is damaged: its header gives it no pixels")
        if width * height > self.max_pixels:
            problem = f"{width} x {height} is more than the limit of {self.max_pixels:,} pixels"
            raise InputError(f"{problem}; raise it with {format_option('max_pixels')} or LABEDIT_MAX_PIXELS")


class Deferred(Protocol):
    """What fills in samples that a decoder has left for later."""

    def fill(self, start: int, stop: int) -> bool:
        """Fill in these rows. Returns False if only `decode` can be trusted with this file."""

    def release(self, stop: int) -> None:
        """Give up the rows above this one."""

    def decode(self, notices: list[str]) -> Array:
        """Return all the samples."""


@dataclass
class Decoded:
    """The samples as the file stores them, and all that it says about them."""

    samples: Array  # (height, width, channels and perhaps alpha); uint8, uint16 or float32
    model: ColorModel = "rgb"
    premultiplied: bool = False
    orientation: int = 1  # EXIF's code for the rotation or flip that is still to be applied
    applied_orientation: int = 1  # the same, if the decoder has applied it to the pixels but not the metadata
    icc: bytes | None = None
    cicp: Cicp | None = None
    default_profile: Profile = SRGB  # the profile, if the file has neither of those
    metadata: Metadata = field(default_factory=Metadata)
    notices: list[str] = field(default_factory=list)
    gain_map: bytes = b""  # a JPEG, turned as the samples are
    deferred: Deferred | None = None  # while the samples have only their shape and type

    def note_first_only(self, count: int, kind: str) -> None:
        if count > 1:
            self.notices.append(f"only the first of its {count} {kind} is used")


def name_of_file(file: object) -> str | None:
    name = getattr(file, "name", None)
    return os.fspath(name) if isinstance(name, str | os.PathLike) else None


def upright_size(width: int, height: int, orientation: int) -> tuple[int, int]:
    return (height, width) if orientation >= 5 else (width, height)
