"""Camera RAW, developed plainly by LibRaw through rawpy: with the camera's white balance, exposure and crop."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.color.tone import SRGB_CURVE
from labedit.errors import InputError, import_extra, truncation_error
from labedit.files.bands import band_slices
from labedit.files.codecs import dng
from labedit.files.codecs.raw_metadata import read_metadata
from labedit.files.metadata import ifd
from labedit.files.metadata.tags import Tag
from labedit.files.source import Decoded, Source, upright_size
from labedit.threads import parallel_map, run_on_new_thread

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's, for each of LibRaw's flips
_OFFSETS_AND_SIZES = ((Tag.STRIP_OFFSETS, Tag.STRIP_BYTE_COUNTS), (Tag.TILE_OFFSETS, Tag.TILE_BYTE_COUNTS))
_MIN_CLIP_LEVEL = 0.75  # as a fraction of the stated white level
_MIN_CLIPPED = 16  # so many sites at the highest level mean that the sensor has clipped
_SHOULDER = 0.25  # of the sensor's range: above it, a lowered exposure bends back up to white


@contextmanager
def _open(source: Source) -> Iterator[tuple[Any, Any]]:
    rawpy = import_extra("rawpy", "raw", "camera RAW")
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(source.data))
            yield rawpy, raw
    except rawpy.LibRawIOError:
        raise truncation_error() from None
    except rawpy.LibRawFileUnsupportedError:
        hint = "try converting it to DNG"
        raise InputError(f"is damaged, or from a camera that LibRaw does not know; {hint}") from None


def size(source: Source) -> tuple[int, int]:
    with _open(source) as (_, raw):
        sizes = run_on_new_thread(lambda: raw.sizes)
    rows, columns = _default_crop(sizes) or np.s_[0 : sizes.height, 0 : sizes.width]
    return upright_size(columns.stop - columns.start, rows.stop - rows.start, _ORIENTATIONS[sizes.flip & 7])


def decode(source: Source) -> Decoded:
    return run_on_new_thread(lambda: _decode(source))


def _decode(source: Source) -> Decoded:
    is_tiff = source.data[:4] in (b"II*\0", b"MM\0*")
    directories = ifd.Reader(io.BytesIO(source.data)).with_sub_ifds() if is_tiff else [ifd.Exif()]
    _check_strips(directories, len(source.data))
    with _open(source) as (rawpy, raw):
        sizes = raw.sizes
        source.check_size(sizes.width, sizes.height)
        metadata, notices = read_metadata(source.data, rawpy, raw), dng.correct_shading(raw, directories)
        white, clip = _white_and_clip_levels(raw)
        # The exposure must not follow what is in the frame, or it would differ through a burst.
        linear = raw.postprocess(
            use_camera_wb=raw.camera_whitebalance[0] != 0,  # otherwise daylight, rather than a guess
            no_auto_bright=True,
            adjust_maximum_thr=0,
            user_sat=clip,
            user_flip=0,
            gamma=(1, 1),
            output_bps=16,
        )
    if linear.shape[:2] == (sizes.height, sizes.width):  # unless LibRaw has straightened slanting pixels
        linear = linear[_default_crop(sizes) or ...]
    if "exif" not in metadata:
        notices.append("its EXIF cannot be read, and is not kept")
    samples = _apply_exposure(linear, clip / white, dng.exposure_in_stops(directories[0]))
    return Decoded(samples, orientation=_ORIENTATIONS[sizes.flip & 7], metadata=metadata, notices=notices)


def _white_and_clip_levels(raw: Any) -> tuple[int, int]:
    """Return the level that stands for white, and the level at which the sensor has clipped, both above black.

    Some sensors clip short of white. Unless all colours are cut off there together, burnt-out highlights are pink.
    """
    black, white, data = min(raw.black_level_per_channel), raw.white_level, raw.raw_image_visible
    stated = min((raw.camera_white_level_per_channel or [0])[:3])
    if _MIN_CLIP_LEVEL < stated / white < 1:
        white = stated
    if data.ndim == 2 and data.max() > _MIN_CLIP_LEVEL * white:
        greens = data[raw.raw_colors_visible == 1]
        peak = int(greens.max(initial=0))
        if _MIN_CLIP_LEVEL < peak / white < 1 and np.count_nonzero(greens > 0.995 * peak) >= _MIN_CLIPPED:
            return white - black, peak - black
    return white - black, white - black


def _default_crop(sizes: Any) -> tuple[slice, slice] | None:
    """Return the rows and columns of LibRaw's picture that the camera shows, if it says."""
    top, left = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    # To start on a whole tile of the mosaic, LibRaw may itself leave out the crop's first row or column.
    if not (sizes.crop_height and sizes.crop_width and -1 <= top < sizes.height and -1 <= left < sizes.width):
        return None
    top, left = max(top, 0), max(left, 0)
    bottom, right = min(top + sizes.crop_height, sizes.height), min(left + sizes.crop_width, sizes.width)
    return np.s_[top:bottom, left:right]


def _apply_exposure(linear: Array, clip: float, stops: float) -> Array:
    """Apply the exposure in place, and encode as sRGB. The largest sample stands for `clip` times white."""
    levels, gain = np.linspace(0, clip, 65536), 2**stops
    shoulder = max(1 - gain, 0) * ((levels - _SHOULDER).clip(0) / (1 - _SHOULDER)) ** 2
    table = (SRGB_CURVE.from_linear((levels * gain + shoulder).clip(0, 1)) * 65535 + 0.5).astype(np.uint16)
    bands = band_slices(*linear.shape[:2])
    parallel_map(lambda rows: np.copyto(linear[rows], table.take(linear[rows])), bands)
    return linear


def _check_strips(directories: list[ifd.Exif], length: int) -> None:
    """Refuse a file whose strips or tiles run past its end, since LibRaw reads on for some kinds of file."""
    for tags in directories:
        for offsets, sizes in _OFFSETS_AND_SIZES:
            spans = zip(tags.numbers(0, offsets), tags.numbers(0, sizes), strict=False)
            if any(start + size > length for start, size in spans):
                raise truncation_error()
