"""Opening a picture file as a Photo."""

import io
import os
from dataclasses import replace
from pathlib import Path
from typing import IO

from labedit.errors import InputError
from labedit.files.source import name_of_file
from labedit.photo.loading import decoder_errors, load, load_deferred
from labedit.photo.photo import Photo
from labedit.photo.undecoded import Undecoded


def open(path: str | os.PathLike[str] | IO[bytes], *, max_pixels: int | None = None) -> Photo:
    """Read a picture, the right way up, with its profile and metadata: from a path, or from a binary file object.

    A picture of more than `max_pixels` is refused: 500 million, unless LABEDIT_MAX_PIXELS says otherwise.
    """
    if isinstance(path, str | bytes | os.PathLike):
        return read(path, max_pixels=max_pixels)
    if isinstance(path, io.TextIOBase) or not hasattr(path, "read"):
        raise InputError(f'give a path, or a file that is open in mode "rb", not {type(path).__name__}')
    name = name_of_file(path)
    with decoder_errors(name or "the input"):
        data = bytes(path.read())
    photo = read(data, name=name, max_pixels=max_pixels)
    is_plain_file = isinstance(path, io.BufferedReader | io.BufferedRandom | io.FileIO)
    if not (name and is_plain_file and os.path.isfile(name)):
        return photo
    origin = photo.metadata["origin"]._replace(modified=os.stat(name).st_mtime_ns)
    return replace(photo, sources=(Path(name),), metadata={**photo.metadata, "origin": origin})


def read(
    source: str | os.PathLike[str] | bytes,
    *,
    name: str | None = None,
    max_pixels: int | None = None,
    at_least: int | None = None,
) -> Photo:
    """Read a file, or a file's bytes, which messages call `name`.

    With `at_least`, a decoder that can shrink as it reads may do so while the longer side stays that long.
    """
    return Photo(**vars(load(source, name, max_pixels, at_least)))


def read_undecoded(path: Path, name: str, max_pixels: int | None) -> Photo:
    """Read a file as `read` does, but give an `Undecoded` for a JPEG whose pixels are used as they are stored."""
    raster, deferred = load_deferred(path, name, max_pixels)
    photo = Photo(**vars(raster))
    if not deferred:
        return photo

    def decoded() -> Photo:
        notices = [*photo.notices]
        with decoder_errors(name):
            pixels = deferred.decode(notices)
        return replace(photo, pixels=pixels, notices=tuple(notices))

    return Undecoded(photo, deferred, decoded)
