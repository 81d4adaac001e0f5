"""Opening a picture file as a Photo."""

import os
from pathlib import Path

import numpy as np
import pyvips

from labedit.color.icc import profile_from_icc
from labedit.color.profiles import SRGB
from labedit.errors import InputError
from labedit.files import vips
from labedit.files.photo import Photo

PICTURE_SUFFIXES = frozenset({".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".avif", ".gif"})


def open(path: str | os.PathLike[str], *, max_pixels: int | None = None) -> Photo:
    """Read a picture file, the right way up, with its profile and metadata."""
    return read(path, max_pixels=max_pixels)


def read(
    source: str | os.PathLike[str] | bytes,
    *,
    name: str | None = None,
    max_pixels: int | None = None,
    at_least: int | None = None,
) -> Photo:
    try:
        image = _load(source)
        samples = vips.to_array(image)
    except pyvips.Error:
        raise InputError(f"{name or source!s}: cannot be read") from None
    icc = image.get("icc-profile-data") if image.get_typeof("icc-profile-data") else None
    alpha = np.ascontiguousarray(samples[..., -1]) if image.hasalpha() else None
    pixels = samples if alpha is None else np.ascontiguousarray(samples[..., :-1])
    sources = () if isinstance(source, bytes) else (Path(source),)
    return Photo(pixels, profile_from_icc(icc) if icc else SRGB, alpha, sources=sources)


def picture_size(path: str | os.PathLike[str]) -> tuple[int, int]:
    photo = read(path)
    return photo.width, photo.height


def _load(source: str | os.PathLike[str] | bytes) -> pyvips.Image:
    data = source if isinstance(source, bytes) else Path(source).read_bytes()
    return pyvips.Image.new_from_buffer(data, "", fail_on="truncated").autorot()
