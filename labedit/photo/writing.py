"""Saving a Photo."""

import io
import os
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import IO

import numpy as np

from labedit.color.cie import Array
from labedit.color.icc import icc_bytes, profile_for_channels, standard_match
from labedit.color.profiles import SRGB, MatrixProfile, Profile, max_value_of
from labedit.errors import Advice, InputError, RecipeError, error_context, format_option
from labedit.files import vips
from labedit.files.atomic import atomic_write
from labedit.files.bands import RowSource, map_bands
from labedit.files.codecs import Buffer, EncodeRequest
from labedit.files.formats import JPEG, TIFF, WRITABLE_SUFFIXES, Format, output_format
from labedit.files.metadata import Metadata, photoshop
from labedit.files.options import KEEP_QUALITY, STREAM, OutputOptions, PathLike, output_dtype
from labedit.files.originals import back_up, same_file
from labedit.files.sizes import size_limit
from labedit.files.source import name_of_file
from labedit.photo.export import prepare_export
from labedit.photo.metadata import update_metadata
from labedit.photo.raster import AnyRaster, Raster
from labedit.threads import thread_count

_NOT_WORTH_MENTION = {"Software"}


def write(
    photo: Raster, path: PathLike, options: OutputOptions, rows: RowSource | None = None
) -> tuple[str, ...]:
    """Write the file whole or not at all. Returns a line for each thing that its format could not hold.

    If replacing the photo's own file would lose data, that file is backed up first.
    Where `can_stream` allows, `rows` stands in for its pixels.
    """
    format, notices = options.format_for(Path(path)), list[str]()
    with atomic_write(path, force=options.force) as temporary, error_context(path):
        with temporary.open("wb") as file:
            file.writelines(_encode(photo, format, options, notices, rows))
        is_in_place = os.path.exists(path) and any(same_file(path, each) for each in photo.sources)
        losses = [each for each in (*notices, *photo.notices) if not isinstance(each, Advice)]
        if is_in_place and (losses or _loses_data(photo, format, options)):
            notices.append(f"the result holds less than the original, which is kept as {back_up(path).name}")
        if options.keep_date:
            copy_date(temporary, photo)
    return tuple(notices)


def can_stream(
    photo: Raster,
    size: tuple[int, int],
    profile: Profile,
    format: Format,
    options: OutputOptions,
    margin: int,
) -> bool:
    """Whether a result of this size and profile can go straight to the encoder, band by band, and whether that pays.

    Each band needs `margin` more rows on either side.
    """
    is_plain = photo.alpha is None and photo.pixels.shape[2] == 3 and profile.model == "rgb"
    is_final = options.working_dtype(size, np.dtype(np.uint8)) == np.uint8
    if not (format is JPEG and options.quality != KEEP_QUALITY and is_plain and is_final):
        return False
    from labedit.files.codecs.jpeg_writing import band_height

    width, height = size
    band = band_height(height, width)
    return 4 * margin <= band and height > band * (2 * thread_count() - 1)


def copy_date(path: Path, photo: Raster) -> None:
    """Give a file the time at which the photo's own was last changed."""
    if (origin := photo.metadata.get("origin")) and origin.modified is not None:
        os.utime(path, ns=(origin.modified, origin.modified))


def write_into(photo: Raster, file: IO[bytes], options: OutputOptions) -> tuple[str, ...]:
    """Write to a file object, which is left open, and is given nothing until the whole is ready."""
    if isinstance(file, io.TextIOBase) or not hasattr(file, "write"):
        raise InputError(f'give a path, or a file that is open in mode "wb", not {type(file).__name__}')
    name = name_of_file(file) or "the file object"
    if not options.format and Path(name).suffix.lower() not in WRITABLE_SUFFIXES:
        raise RecipeError(
            f"{name}: has no extension to tell the format by; add {format_option('format', 'png')}, or another"
        )
    with error_context(name):
        data, notices = to_bytes(photo, options.format_for(STREAM if options.format else Path(name)), options)
        try:
            count = file.write(data)
            while isinstance(file, io.RawIOBase) and (data := data[count or 0 :]):  # it may take only a part
                count = file.write(data)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot be written: {str(cause).lower()}") from None
    return notices


def to_bytes(
    photo: Raster, format: Format | str, options: OutputOptions | None = None
) -> tuple[bytes, tuple[str, ...]]:
    """Return the file's contents, and the lines that `write` would return."""
    format, notices = format if isinstance(format, Format) else output_format(format), list[str]()
    return b"".join(_encode(photo, format, options or OutputOptions(), notices)), tuple(notices)


def _loses_data(photo: Raster, format: Format, options: OutputOptions) -> bool:
    """Whether the result differs from the photo's own file in format or size, has fewer bits, or is lossier."""
    if not (origin := photo.metadata.get("origin")):
        return False
    width, height = size_limit(options.size).fit(photo.width, photo.height)
    return (
        origin.codec != format.codec.removesuffix("_writing")
        or width * height != origin.pixel_count
        or (options.depth or photo.depth) < origin.depth
        or (photo.metadata.get("lossless", False) and options.quality != 100)
    )


def _encode(
    photo: Raster, format: Format, options: OutputOptions, notices: list[str], rows: RowSource | None = None
) -> Iterator[Buffer]:
    size = size_limit(options.size).fit(photo.width, photo.height)
    if max(size) > format.longest_side:
        raise InputError(
            f"{size[0]} x {size[1]} is too large for {format.name}, "
            f"whose sides stop at {format.longest_side}; write a TIFF"
        )
    coding = photo.metadata.get("coding", ()) if options.quality == KEEP_QUALITY and format is JPEG else ()
    if options.quality == KEEP_QUALITY and format.quality and not coding:
        notices.append(f"quality can be kept only from JPEG to JPEG; written at {format.quality}")
    quality = format.quality if options.quality in (None, KEEP_QUALITY) else int(options.quality or 0)
    try:
        photo = _fit_to_format(photo, format, options, notices)
        if options.strip:  # the resolution says nothing about anyone, and is kept where that needs no EXIF
            kept = format.iptc and "resolution" in photo.metadata
            metadata = Metadata(resolution=photo.metadata["resolution"]) if kept else Metadata()
        else:
            metadata = update_metadata(photo, notices)
            notices += _metadata_losses(metadata, format)
        lab, icc = photo.profile.model == "lab", _icc(photo, options.strip)
        compression = options.compression or "none"
        job = EncodeRequest(
            photo.pixels, photo.alpha, lab, icc, metadata, quality, notices, compression, coding, rows
        )
        yield from import_module(f"labedit.files.codecs.{format.codec}").encode(job)
    except MemoryError:
        raise InputError("there is not enough memory to write it") from None
    except vips.Error:
        raise InputError(f"cannot be encoded as {format.name}; write another format") from None


def _fit_to_format(photo: AnyRaster, format: Format, options: OutputOptions, notices: list[str]) -> AnyRaster:
    """Convert the photo to a profile, depth and channels that the format can hold."""
    wanted = output_dtype(options.depth) or photo.pixels.dtype
    profile, dtype = format.stored_as(photo.profile, wanted)
    notices += format.loss_notices(photo.profile, wanted)
    photo = prepare_export(photo, profile, dtype, options)
    pixels, alpha = photo.pixels, photo.alpha
    if alpha is not None and not format.alpha:
        if alpha.min() < max_value_of(dtype):
            pixels = _flatten_on_white(pixels, alpha)
            notices.append(f"{format.name} has no alpha, so its transparent parts were made white")
        alpha = None
    if pixels.shape[2] == 1 and not (format.grey and isinstance(profile, MatrixProfile)):
        pixels = pixels.repeat(3, axis=2)
    if pixels.shape[2] == 3:
        profile = profile_for_channels(profile, 3)
    return replace(photo, pixels=pixels, alpha=alpha, profile=profile)


def _flatten_on_white(pixels: Array, alpha: Array) -> Array:
    top = np.float32(max_value_of(pixels.dtype))

    def flatten(rows: slice) -> Array:
        return top + 0.5 - (top - pixels[rows]) * (alpha[rows, :, None] / top)

    return map_bands(flatten, pixels.shape, pixels.dtype)


def _icc(photo: Raster, strip: bool) -> bytes | None:
    """Return the profile to embed. Lab needs none, and untagged is sRGB."""
    channels = photo.pixels.shape[2]
    untagged = (strip and standard_match(photo.profile) is SRGB) or (channels == 1 and photo.profile is SRGB)
    if untagged or photo.profile.model == "lab":
        return None
    return icc_bytes(profile_for_channels(photo.profile, channels))


def _metadata_losses(metadata: Metadata, format: Format) -> list[str]:
    """Return a notice of the metadata that the format cannot hold."""
    lost = []
    if not format.iptc and "iptc" in metadata:
        lost.append("IPTC")
    if not format.iptc and photoshop.has_paths(metadata):
        lost.append("Photoshop paths")
    if format.keywords is not None:
        keywords = {keyword for keyword, _ in metadata.get("text", ())} - set(format.keywords)
        lost += [f"{keyword.lower()} text" for keyword in sorted(keywords - _NOT_WORTH_MENTION)[:8]]
    if "grid" in metadata and format is not TIFF:
        lost.append("position on the map")
    return [f"{format.name} has no place for its {' or '.join(lost)}"] if lost else []
