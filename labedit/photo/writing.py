"""Saving a Photo."""

import io
import os
from pathlib import Path
from typing import IO

import numpy as np

from labedit.color.profiles import Profile
from labedit.errors import Advice, InputError, RecipeError, error_context, format_option
from labedit.files.atomic import atomic_write
from labedit.files.bands import RowSource
from labedit.files.formats import JPEG, WRITABLE_SUFFIXES, Format, output_format
from labedit.files.options import KEEP_QUALITY, STREAM, OutputOptions, PathLike
from labedit.files.originals import back_up, same_file
from labedit.files.source import name_of_file
from labedit.photo.encoding import encode
from labedit.photo.raster import Raster
from labedit.threads import thread_count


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
            file.writelines(encode(photo, format, options, notices, rows))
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
    needs_all = options.press or options.watermark or options.max_bytes or "gain_map" in photo.metadata
    if needs_all or not (format is JPEG and options.quality != KEEP_QUALITY and is_plain and is_final):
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
    return b"".join(encode(photo, format, options or OutputOptions(), notices)), tuple(notices)


def _loses_data(photo: Raster, format: Format, options: OutputOptions) -> bool:
    """Whether the result has another format or size than the photo's file, fewer bits, more loss or a watermark."""
    if not (origin := photo.metadata.get("origin")):
        return False
    width, height = options.size_limit.fit(photo.width, photo.height)
    return (
        origin.codec != format.codec.removesuffix("_writing")
        or width * height != origin.pixel_count
        or (options.depth or photo.depth) < origin.depth
        or any((options.press, options.watermark, options.max_bytes))
        or (photo.metadata.get("lossless", False) and options.quality != 100)
    )
