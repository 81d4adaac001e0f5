"""Decoding a picture file with the codec that its content calls for."""

import os
import re
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from labedit.color.cie import Array
from labedit.errors import InputError, LabeditError, RecipeError, error_context
from labedit.files import vips
from labedit.files.metadata import Origin, sidecar
from labedit.files.sniffing import sniff
from labedit.files.source import Deferred, Source
from labedit.photo.decoded import from_decoded
from labedit.photo.raster import Raster

MAX_PIXELS = 500_000_000


def load(
    source: str | os.PathLike[str] | bytes,
    name: str | None = None,
    max_pixels: int | None = None,
    at_least: int | None = None,
) -> Raster:
    """Do the work of `read`."""
    return _load(source, name, max_pixels, at_least, defers=False)[0]


def load_deferred(path: Path, name: str, max_pixels: int | None) -> tuple[Raster, Deferred | None]:
    """Load a file, and return what fills in its pixels too, if they could be left for later."""
    return _load(path, name, max_pixels, None, defers=True)


def _load(
    source: str | os.PathLike[str] | bytes,
    name: str | None,
    max_pixels: int | None,
    at_least: int | None,
    defers: bool,
) -> tuple[Raster, Deferred | None]:
    content = source if isinstance(source, bytes) else Path(source)
    limit = _limit(max_pixels)
    with decoder_errors(name or ("the input" if isinstance(source, bytes) else os.fspath(source))):
        kind, opened = _open_source(content, limit, at_least)
        opened.defers = defers
        decoded, modified = _codec(kind).decode(opened), None
        if isinstance(opened.content, Path):
            sidecar.read_into(opened.content, decoded)
            modified = opened.content.stat().st_mtime_ns
        del opened  # and with it the file's bytes
        height, width, _ = decoded.samples.shape
        depth, is_cmyk = decoded.samples.itemsize * 8, decoded.model == "cmyk"
        decoded.metadata["origin"] = Origin(kind, width * height, depth, modified, is_cmyk)
        return from_decoded(decoded, (content,) if isinstance(content, Path) else ()), decoded.deferred


def read_inks(path: Path) -> Array:
    """Return a CMYK file's own inks, the right way up."""
    with decoder_errors(os.fspath(path)):
        kind, source = _open_source(path, sys.maxsize)
        decoded = _codec(kind).decode(source)
        sidecar.read_into(path, decoded)
        return vips.apply_orientation(decoded.samples, decoded.orientation)[..., :4]


def picture_size(path: str | os.PathLike[str]) -> tuple[int, int]:
    """Return the upright width and height, without decoding the pixels. A sidecar may yet swap them."""
    with decoder_errors(os.fspath(path)):
        kind, source = _open_source(Path(path), sys.maxsize)
        width, height = _codec(kind).size(source)
        source.check_size(width, height)
        return width, height


def _open_source(content: Path | bytes, limit: int, at_least: int | None = None) -> tuple[str, Source]:
    if isinstance(content, Path) and content.is_dir():
        raise InputError("is a folder, not a picture")
    if isinstance(content, Path) and content.is_fifo():
        content = content.read_bytes()  # a pipe can be read only once
    source = Source(content, limit, at_least)
    with source.open() as file:
        return sniff(file), source


def _codec(kind: str) -> ModuleType:
    return import_module(f"labedit.files.codecs.{kind}")


def _limit(max_pixels: int | None) -> int:
    given = (os.environ.get("LABEDIT_MAX_PIXELS") or MAX_PIXELS) if max_pixels is None else max_pixels
    try:
        limit = int(float(given))
    except (ValueError, OverflowError):
        limit = 0
    if limit < 1:
        setting = "LABEDIT_MAX_PIXELS" if max_pixels is None else "max_pixels"
        raise RecipeError(f"{setting} must be a number of pixels, such as 800000000, not {given!r}")
    return limit


@contextmanager
def decoder_errors(name: str) -> Iterator[None]:
    """Turn whatever a decoder raises into one line that names the file."""
    with error_context(name):
        try:
            yield
        except (LabeditError, ImportError):
            raise
        except FileNotFoundError:
            raise InputError("no such file") from None
        except struct.error:
            raise InputError("is damaged or truncated: its header is incomplete") from None
        except (vips.Error, LookupError, TypeError):  # whose words would mislead, or mean nothing to the user
            raise InputError("is damaged or truncated, and cannot be decoded; copy the file again") from None
        except Exception as error:
            if isinstance(error, OSError) and error.strerror:
                raise InputError(f"cannot be read: {error.strerror.lower()}") from None
            says_memory = re.search("out of memory|can't start new thread", str(error))
            if isinstance(error, MemoryError) or says_memory:
                raise InputError("there is not enough memory to read it") from None
            cause = str(error).strip().partition("\n")[0]
            cause = "".join(filter(str.isprintable, cause))[:120] or "no cause given"
            raise InputError(f"is damaged or truncated, and cannot be decoded ({cause})") from None
