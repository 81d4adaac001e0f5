"""Writing JPEG XL. imagecodecs encodes the pixels but takes no profile, so that is put into the header afterwards."""

import struct
from collections.abc import Iterator

import imagecodecs
import numpy as np

from labedit.color.cie import Array
from labedit.color.icc import profile_from_icc, standard_match
from labedit.color.profiles import SRGB, Profile, max_value_of
from labedit.files.bands import map_bands
from labedit.files.codecs import Buffer, EncodeRequest
from labedit.files.codecs.jxl import split_container
from labedit.files.codecs.jxl_header import read_header, with_colors
from labedit.files.metadata import exif
from labedit.threads import thread_count

_EFFORT = 4  # of 9; more takes several times as long, for a few percent


def encode(job: EncodeRequest) -> Iterator[Buffer]:
    profile = profile_from_icc(job.icc) if job.icc else SRGB
    standard, is_lossless = standard_match(profile), job.quality == 100
    samples = job.pixels if job.alpha is None else np.dstack([job.pixels, job.alpha])
    is_plain = standard is SRGB and samples.dtype == np.uint8  # which is what imagecodecs takes 8 bits to be
    if not (is_lossless or is_plain):
        samples = _to_linear_srgb(samples, job.pixels.shape[2], profile)
    options = (
        {"lossless": True} if is_lossless else {"distance": _distance(job.quality or 1), "lossless": False}
    )
    samples = np.ascontiguousarray(samples if samples.shape[2] > 1 else samples[..., 0])
    data = imagecodecs.jpegxl_encode(
        samples, effort=_EFFORT, planar=False, usecontainer=True, numthreads=thread_count(), **options
    )
    codestream, boxes = split_container(data)
    if not is_plain:
        # Half-float alpha keeps its 16 bits, and decoders want the colours' to match.
        depth = 8 * (job.pixels if job.alpha is None else samples).itemsize
        codestream = with_colors(codestream, read_header(codestream), depth, profile)
    block = exif.encode(job.metadata, for_resolution=True)
    contents = {name: boxes.get(name, b"") for name in (b"JXL ", b"ftyp", b"jxll")}
    contents |= {
        b"Exif": block and bytes(4) + block,
        b"xml ": b"".join(job.metadata.get("xmp", ())),
        b"jxlc": codestream,
    }
    for name, body in contents.items():
        if body:
            length = len(body) + 8 if len(body) < 2**32 - 8 else 0  # 0 means up to the file's end
            yield struct.pack(">I4s", length, name)
            yield body


def _distance(quality: int) -> float:
    """Return the Butteraugli distance that libjxl's own tools take a quality to mean."""
    return 0.1 + (100 - quality) * 0.09 if quality >= 30 else 53 / 3000 * quality**2 - 23 / 20 * quality + 25


def _to_linear_srgb(samples: Array, channels: int, profile: Profile) -> Array:
    """Convert to half floats, which lossy coding starts from. Colours beyond sRGB have negative values."""

    def convert_band(rows: slice) -> Array:
        linear = SRGB.linear_from_lab(profile.decode(samples[rows, :, :channels]))
        alpha = samples[rows, :, channels:] / max_value_of(samples.dtype)
        return np.dstack([*(linear if channels == 3 else linear[1:2]), alpha])

    return map_bands(convert_band, samples.shape, np.float16)
