"""A wrapper for libvips: it is set up once, and arrays pass into and out of it without copies.

It is never given a path, since it takes square brackets in one for options. Its errors' text is never used, since
all threads share one buffer for it. Its own threads do not survive a fork, and a child would wait for them for ever:
so a forked child fetches pixels on its own thread, and leaves encoding to a fresh process.
"""

import os
import pickle
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyvips

from labedit.color.cie import Array

pyvips.cache_set_max(0)  # the cache would keep whole pictures alive

Error = pyvips.Error
KEEP_EXIF, KEEP_XMP, KEEP_ICC = 1, 2, 8
PNG_FILTER_UP = 0x20

_IMPORTING_PID = os.getpid()
_STRIP_ROWS = 16
_FORMATS = {"uchar": "uint8", "ushort": "uint16", "float": "float32"}
_Fields = Mapping[str, bytes | str | None]


def has_threads() -> bool:
    """Whether libvips' own threads can be used, which they cannot in a forked child."""
    return os.getpid() == _IMPORTING_PID


def load(kind: str, data: bytes | bytearray, **options: Any) -> pyvips.Image:
    """Open an image, reading only its header. It borrows `data`, and must not outlive it."""
    source = pyvips.Source.new_from_memory(data)
    return pyvips.Operation.call(f"{kind}load_source", source, access="sequential", **options)


def decode(kind: str, data: bytes | bytearray, **options: Any) -> Array:
    return _to_array(load(kind, data, **options))


def save(
    kind: str, pixels: Array, alpha: Array | None, fields: _Fields | None = None, /, **options: Any
) -> bytes:
    """Return the encoded file, with no metadata unless `keep` is among the options."""
    if not has_threads():
        return _save_in_subprocess(pickle.dumps(((kind, pixels, alpha, fields), options)))
    image = from_array(pixels)
    if alpha is not None:
        image = image.bandjoin(from_array(alpha[..., None]))
    grey, color = ("grey16", "rgb16") if pixels.dtype == np.uint16 else ("b-w", "srgb")
    image = _with_metadata(image, grey if pixels.shape[2] == 1 else color, fields or {})
    return pyvips.Operation.call(f"{kind}save_buffer", image, **{"keep": 0} | options)


def _save_in_subprocess(arguments: bytes) -> bytes:
    import subprocess

    script = (
        f"import pickle, sys; sys.path[:] = sys.argv[1:]; from {__name__} import save;"
        "args, kwargs = pickle.load(sys.stdin.buffer); sys.stdout.buffer.write(save(*args, **kwargs))"
    )
    command = [sys.executable, "-P", "-c", script, *sys.path]
    done = subprocess.run(command, input=arguments, capture_output=True, check=False)
    if done.returncode:
        raise Error("unable to encode")
    return done.stdout


def _to_array(image: pyvips.Image) -> Array:
    # NumPy asks for huge pages, so its memory is much quicker to fill than libvips' own.
    samples = np.empty((image.height, image.width, image.bands), _FORMATS[image.format])
    if has_threads():
        image.write(from_array(samples))
        return samples
    region = pyvips.Region.new(image)
    for top in range(0, image.height, _STRIP_ROWS):
        strip = samples[top : top + _STRIP_ROWS]
        strip.reshape(-1)[:] = np.frombuffer(region.fetch(0, top, image.width, len(strip)), samples.dtype)
    return samples


def from_array(samples: Array) -> pyvips.Image:
    """Wrap `samples` in an image. They are copied only if they are not contiguous."""
    height, width, bands = samples.shape
    kind = next(name for name, dtype in _FORMATS.items() if dtype == samples.dtype)
    return pyvips.Image.new_from_memory(np.ascontiguousarray(samples).data, width, height, bands, kind)


def apply_orientation(samples: Array, orientation: int) -> Array:
    """Rotate or flip as an EXIF orientation asks. libvips does it several times faster than NumPy."""
    image = from_array(samples).copy()
    image.set_type(pyvips.GValue.gint_type, "orientation", orientation)
    return _to_array(image.autorot())


def srgb_from_cmyk(inks: Array, icc: bytes | None) -> Array:
    """Convert as Photoshop does: relative colorimetric, with black point compensation."""
    image = _with_metadata(from_array(inks), "cmyk", {"icc-profile-data": icc})  # None: libvips' own
    options = {"intent": "relative", "black_point_compensation": True, "depth": inks.itemsize * 8}
    return _to_array(image.icc_transform("srgb", embedded=bool(icc), input_profile="cmyk", **options))


def _with_metadata(image: pyvips.Image, interpretation: str, fields: _Fields) -> pyvips.Image:
    image = image.copy(interpretation=interpretation)
    for name, value in fields.items():
        if value:
            kind = pyvips.GValue.blob_type if isinstance(value, bytes) else pyvips.GValue.refstr_type
            image.set_type(kind, name, value)
    return image
