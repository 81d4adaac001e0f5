"""Camera RAW, developed plainly by LibRaw through rawpy: the camera's white balance, exposure and frame."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.color.tone import SRGB_CURVE
from labedit.errors import InputError, cut_short, import_extra
from labedit.files.bands import bands
from labedit.files.codecs import dng
from labedit.files.codecs.raw_metadata import read_metadata
from labedit.files.metadata import ifd
from labedit.files.source import Decoded, Source, upright_size
from labedit.threads import in_parallel, on_own_thread

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's, for each of LibRaw's flips
_LOWEST_CLIP = 0.75  # as a share of the stated white
_BURNT_OUT = 16  # this many sites at the very top are no chance
_SHOULDER = 0.25  # of the sensor's range: above it, a lowered exposure bends back up to white


@contextmanager
def _opened(source: Source) -> Iterator[tuple[Any, Any]]:
    rawpy = import_extra("rawpy", "raw", "camera RAW")
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(source.data))
            yield rawpy, raw
    except rawpy.LibRawIOError:
        raise cut_short() from None
    except rawpy.LibRawFileUnsupportedError:
        raise InputError(
            "is damaged, or from a camera that LibRaw does not know; try converting it to DNG"
        ) from None


def size(source: Source) -> tuple[int, int]:
    with _opened(source) as (_, raw):
        sizes = on_own_thread(lambda: raw.sizes)
    rows, columns = _frame(sizes) or np.s_[0 : sizes.height, 0 : sizes.width]
    return upright_size(columns.stop - columns.start, rows.stop - rows.start, _ORIENTATIONS[sizes.flip & 7])


def decode(source: Source) -> Decoded:
    return on_own_thread(lambda: _decode(source))


def _decode(source: Source) -> Decoded:
    is_tiff = source.data[:4] in (b"II*\0", b"MM\0*")
    directories = ifd.Reader(io.BytesIO(source.data)).with_subdirectories() if is_tiff else [ifd.Exif()]
    _check_strips(directories, len(source.data))
    with _opened(source) as (rawpy, raw):
        sizes = raw.sizes
        source.admit(sizes.width, sizes.height)
        metadata, notices = read_metadata(source.data, rawpy, raw), dng.correct_shading(raw, directories)
        white, clip = _ranges(raw)
        # The exposure must not follow what is in the frame, or it would differ through a burst.
        light = raw.postprocess(
            use_camera_wb=raw.camera_whitebalance[0] != 0,  # if it gives none, daylight rather than a guess
            no_auto_bright=True,
            adjust_maximum_thr=0,
            user_sat=clip,
            user_flip=0,
            gamma=(1, 1),
            output_bps=16,
        )
    if light.shape[:2] == (sizes.height, sizes.width):  # not so where LibRaw has straightened slanting pixels
        light = light[_frame(sizes) or ...]
    if "exif" not in metadata:
        notices.append("its EXIF cannot be read, and is not kept")
    samples = _exposed(light, clip / white, dng.exposure(directories[0]))
    return Decoded(samples, orientation=_ORIENTATIONS[sizes.flip & 7], metadata=metadata, notices=notices)


def _ranges(raw: Any) -> tuple[int, int]:
    """Above black: the level that stands for white, and the level at which the sensor has clipped.

    Some clip short of white. Unless all colours are cut off there together, burnt-out highlights are pink.
    """
    black, white, data = min(raw.black_level_per_channel), raw.white_level, raw.raw_image_visible
    if _LOWEST_CLIP < (stated := min((raw.camera_white_level_per_channel or [0])[:3])) / white < 1:
        white = stated
    if data.ndim == 2 and data.max() > _LOWEST_CLIP * white:
        greens = data[raw.raw_colors_visible == 1]
        peak = int(greens.max(initial=0))
        if _LOWEST_CLIP < peak / white < 1 and np.count_nonzero(greens > 0.995 * peak) >= _BURNT_OUT:
            return white - black, peak - black
    return white - black, white - black


def _frame(sizes: Any) -> tuple[slice, slice] | None:
    """The part of LibRaw's picture that the camera shows."""
    top, left = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    # To start on a whole tile of the mosaic, LibRaw may itself leave out the frame's first row or column.
    if not (sizes.crop_height and sizes.crop_width and -1 <= top < sizes.height and -1 <= left < sizes.width):
        return None
    top, left = max(top, 0), max(left, 0)
    return np.s_[
        top : min(top + sizes.crop_height, sizes.height), left : min(left + sizes.crop_width, sizes.width)
    ]


def _exposed(light: Array, top: float, stops: float) -> Array:
    """In place, from linear light that ends at `top` to sRGB."""
    levels, gain = np.linspace(0, top, 65536), 2**stops
    shoulder = max(1 - gain, 0) * ((levels - _SHOULDER).clip(0) / (1 - _SHOULDER)) ** 2
    table = (SRGB_CURVE.from_linear((levels * gain + shoulder).clip(0, 1)) * 65535 + 0.5).astype(np.uint16)
    in_parallel(lambda rows: np.copyto(light[rows], table.take(light[rows])), bands(*light.shape[:2]))
    return light


def _check_strips(directories: list[ifd.Exif], length: int) -> None:
    """LibRaw reads on past the end of some kinds of file."""
    for tags in directories:
        for offsets, sizes in ((273, 279), (324, 325)):
            spans = zip(tags.numbers(0, offsets), tags.numbers(0, sizes), strict=False)
            if any(start + size > length for start, size in spans):
                raise cut_short()
