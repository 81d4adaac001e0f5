"""Saving a Photo."""

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module

import numpy as np

from labedit.color.cie import Array
from labedit.color.icc import for_channels, icc_bytes, standard_match
from labedit.color.profiles import SRGB, MatrixProfile, top_of
from labedit.errors import InputError, located
from labedit.files import vips
from labedit.files.atomic import replacing
from labedit.files.bands import at_depth, in_bands
from labedit.files.codecs import Job, Piece
from labedit.files.formats import Format, output_format
from labedit.files.metadata import Metadata, photoshop
from labedit.files.options import OutputOptions, PathLike
from labedit.photo.photo import Photo
from labedit.photo.refreshing import refreshed
from labedit.photo.storing import converted

_WORTH_MENTION = ("Title", "Author", "Description", "Copyright", "Comment")


def write(photo: Photo, path: PathLike, options: OutputOptions) -> tuple[str, ...]:
    """Write the file whole or not at all. Returns a line for each thing that its format could not hold."""
    format, notices = output_format(path), list[str]()
    with replacing(path, force=options.force) as temporary, temporary.open("wb") as file, located(path):
        file.writelines(_encoded(photo, format, options, notices))
    return tuple(notices)


def to_bytes(
    photo: Photo, format: Format | str, options: OutputOptions | None = None
) -> tuple[bytes, tuple[str, ...]]:
    """The file's contents, and the lines that `write` would return."""
    format, notices = format if isinstance(format, Format) else output_format(format), list[str]()
    return b"".join(_encoded(photo, format, options or OutputOptions(), notices)), tuple(notices)


def _encoded(photo: Photo, format: Format, options: OutputOptions, notices: list[str]) -> Iterator[Piece]:
    if max(photo.width, photo.height) > format.longest_side:
        raise InputError(
            f"{photo.width} x {photo.height} is too large for {format.name}, "
            f"whose sides stop at {format.longest_side}; write a TIFF"
        )
    try:
        photo = _storable(photo, format, notices)
        if options.strip:  # the resolution says nothing about anyone, and is kept where that needs no EXIF
            kept = format.iptc and "resolution" in photo.metadata
            metadata = Metadata(resolution=photo.metadata["resolution"]) if kept else Metadata()
        else:
            metadata = refreshed(photo, notices)
            notices += _left_out(metadata, format)
        lab, icc = photo.profile.model == "lab", _icc(photo, options.strip)
        job = Job(photo.pixels, photo.alpha, lab, icc, metadata, options.quality or format.quality, notices)
        yield from import_module(f"labedit.files.codecs.{format.codec}").encode(job)
    except MemoryError:
        raise InputError("there is not enough memory to write it") from None
    except vips.Error as error:
        cause = error.detail.strip().partition("\n")[0]
        raise InputError(f"cannot be encoded as {format.name} ({cause})") from None


def _storable(photo: Photo, format: Format, notices: list[str]) -> Photo:
    """The photo with a profile, depth and channels that the format can hold."""
    profile, dtype = format.storable(photo.profile, photo.pixels.dtype)
    pixels = (
        at_depth(photo.pixels, dtype)
        if profile is photo.profile
        else converted(photo.pixels, photo.profile, profile, dtype)
    )
    notices += format.losses(photo.profile, photo.pixels.dtype)
    alpha = None if photo.alpha is None else at_depth(photo.alpha, dtype)
    if alpha is not None and not format.alpha:
        if alpha.min() < top_of(dtype):
            pixels = _on_white(pixels, alpha)
            notices.append(f"{format.name} has no alpha, so its transparent parts were made white")
        alpha = None
    if pixels.shape[2] == 1 and not (format.grey and isinstance(profile, MatrixProfile)):
        pixels = pixels.repeat(3, axis=2)
    if pixels.shape[2] == 3:
        profile = for_channels(profile, 3)
    return replace(photo, pixels=pixels, alpha=alpha, profile=profile)


def _on_white(pixels: Array, alpha: Array) -> Array:
    top = np.float32(top_of(pixels.dtype))
    return in_bands(
        lambda rows: top + 0.5 - (top - pixels[rows]) * (alpha[rows, :, None] / top),
        pixels.shape,
        pixels.dtype,
    )


def _icc(photo: Photo, strip: bool) -> bytes | None:
    """The profile to embed. Lab needs none, and untagged is sRGB."""
    channels = photo.pixels.shape[2]
    untagged = (strip and standard_match(photo.profile) is SRGB) or (channels == 1 and photo.profile is SRGB)
    return (
        None if untagged or photo.profile.model == "lab" else icc_bytes(for_channels(photo.profile, channels))
    )


def _left_out(metadata: Metadata, format: Format) -> list[str]:
    lost = []
    if not format.iptc:
        lost += ["IPTC"] * ("iptc" in metadata) + ["Photoshop paths"] * photoshop.has_paths(metadata)
    if format.keywords is not None:
        keywords = {keyword for keyword, _ in metadata.get("text", ())} - set(format.keywords)
        lost += [f"{keyword.lower()} text" for keyword in _WORTH_MENTION if keyword in keywords]
    return [f"{format.name} has no place for its {' or '.join(lost)}"] if lost else []
