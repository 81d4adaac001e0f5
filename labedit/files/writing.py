"""Saving a Photo."""

import os

from labedit.color.icc import for_channels, icc_bytes
from labedit.files import vips
from labedit.files.atomic import replacing
from labedit.files.formats import JPEG, Format, output_format
from labedit.files.photo import Photo

__all__ = ["Format", "output_format", "to_bytes", "write"]


def write(
    photo: Photo,
    path: str | os.PathLike[str],
    *,
    quality: int | None = None,
    strip: bool = False,
    force: bool = False,
) -> tuple[str, ...]:
    data, notices = to_bytes(photo, output_format(path), quality=quality, strip=strip)
    with replacing(path, force=force) as temporary:
        temporary.write_bytes(data)
    return notices


def to_bytes(
    photo: Photo, format: Format, *, quality: int | None = None, strip: bool = False
) -> tuple[bytes, tuple[str, ...]]:
    image = vips.from_array(photo.pixels, photo.alpha)
    icc = icc_bytes(for_channels(photo.profile, photo.pixels.shape[2]))
    image.set_type(vips.pyvips.GValue.blob_type, "icc-profile-data", icc)
    options = {"Q": quality or 92, "subsample_mode": "off"} if format is JPEG else {}
    return image.write_to_buffer(format.suffixes[0], **options), ()
