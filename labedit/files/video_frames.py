"""Converting a clip's frame to RGB by its matrix and range (ITU-T H.273), with its orientation, date and location."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import cv2
import numpy as np

from labedit.color.cicp import Cicp
from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.errors import InputError
from labedit.files.aperture import Aperture
from labedit.files.metadata import Metadata, gps, ifd
from labedit.files.metadata.ifd import EXIF_IFD, GPS_IFD, UNDEFINED, Directory, Exif, Value
from labedit.files.metadata.tags import Tag
from labedit.files.source import Decoded
from labedit.files.video import Clip

_REC_709, _REC_601, _REC_2020, _UNSPECIFIED = 1, 6, 9, 2
_FULL_RANGE = 2
# Red's and blue's shares of luma, by the matrix's code.
_LUMA = {
    _REC_709: (0.2126, 0.0722),
    4: (0.30, 0.11),
    5: (0.299, 0.114),
    _REC_601: (0.299, 0.114),
    7: (0.212, 0.087),
    _REC_2020: (0.2627, 0.0593),
}
_STANDARD_DEFINITION = 576  # lines
_DOLBY_ONLY = ("dvh1", "dvhe")  # with no matrix named, these hold no ordinary picture
# EXIF's orientation, by the signs of the display matrix's rotation part.
_ORIENTATIONS = {
    (-1, 0, 0, 1): 2,
    (-1, 0, 0, -1): 3,
    (1, 0, 0, -1): 4,
    (0, 1, 1, 0): 5,
    (0, 1, -1, 0): 6,
    (0, -1, -1, 0): 7,
    (0, -1, 1, 0): 8,
}
_TAKEN_ZONE = 0x9011  # a tag
# ISO 6709: degrees, with or without minutes and seconds, and perhaps a height in metres.
_LOCATION = re.compile(
    r"([+-])(\d\d)((?:\d\d){0,2})(\.\d+)?([+-])(\d{3})((?:\d\d){0,2})(\.\d+)?([+-]\d{1,6}(?:\.\d+)?)?"
)


def grey(frame: Any, longest: int) -> Array:
    """Return a quick 8-bit copy of the luma, for scoring a frame."""
    scale = min(longest / max(frame.width, frame.height), 1)
    width, height = (max(round(side * scale), 1) for side in (frame.width, frame.height))
    return cv2.resize(_luma(frame), (width, height), interpolation=cv2.INTER_AREA)


def convert_frame(clip: Clip, frame: Any, seconds: float, reduction: int = 1) -> Decoded:
    """Convert the frame that is shown `seconds` into the clip, at its own size or `reduction` times smaller."""
    if clip.stream.codec_context.codec_tag in _DOLBY_ONLY and frame.colorspace == _UNSPECIFIED:
        raise InputError("has only Dolby Vision's own colours; export it as HLG, HDR10 or standard range")
    tagged = frame if hasattr(frame, "color_trc") else clip.stream.codec_context  # as before PyAV 17
    cicp = Cicp(tagged.color_primaries, tagged.color_trc)
    samples = _rgb(frame, tagged.color_primaries, reduction)
    if clip.aperture:
        shown = Aperture(*(each / reduction for each in clip.aperture))
        samples = np.ascontiguousarray(samples[shown.slices(*samples.shape[1::-1])])
    if clip.aspect != 1:
        size = round(samples.shape[1] * max(clip.aspect, 1)), round(samples.shape[0] / min(clip.aspect, 1))
        clip.source.check_size(*size)
        samples = cv2.resize(samples, size, interpolation=cv2.INTER_CUBIC)
    # Newer FFmpeg joins a tag's repeated values by semicolons, and PyAV 19 keeps stray bytes as surrogates.
    tags = {**clip.stream.metadata, **clip.container.metadata}.items()
    metadata = _metadata(
        {key: text.partition(";")[0].encode(errors="replace").decode() for key, text in tags}, seconds
    )
    return Decoded(samples, orientation=_orientation(frame), cicp=cicp, metadata=metadata)


def _is_planar_yuv(frame: Any) -> bool:
    return frame.format.name.startswith("yuv") and len(frame.planes) >= 3 and not frame.format.is_big_endian


def _plane(frame: Any, number: int) -> Array:
    plane, dtype = frame.planes[number], np.dtype("u1" if frame.format.components[0].bits <= 8 else "<u2")
    return np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width]


def _luma(frame: Any) -> Array:
    if not _is_planar_yuv(frame):
        return frame.to_ndarray(format="gray")
    return cv2.convertScaleAbs(_plane(frame, 0), alpha=2.0 ** (8 - frame.format.components[0].bits))


def _downsample(samples: Array, reduction: int) -> Array:
    if reduction == 1:
        return samples
    size = [max(round(side / reduction), 1) for side in samples.shape[1::-1]]
    return cv2.resize(samples, size, interpolation=cv2.INTER_AREA)


def _rgb(frame: Any, primaries: int, reduction: int) -> Array:
    """Convert to RGB. FFmpeg would take untagged HD for Rec. 601, and repeat chroma rather than interpolate it."""
    bits = frame.format.components[0].bits
    dtype = np.dtype(np.uint8 if bits <= 8 else np.uint16)
    if not _is_planar_yuv(frame):
        return _downsample(frame.to_ndarray(format="rgb24" if bits <= 8 else "rgb48le"), reduction)
    planes = [_downsample(_plane(frame, number), reduction).astype(np.float32) for number in range(3)]
    down, across = (round(full / own) for full, own in zip(planes[0].shape, planes[1].shape, strict=True))
    # Chroma lies with the left of its columns, and midway between its rows.
    siting = np.array([[1 / across, 0, 0], [0, 1 / down, (1 / down - 1) / 2]])
    flags, size = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, planes[0].shape[::-1]
    for number in (1, 2):
        planes[number] = cv2.warpAffine(planes[number], siting, size, None, flags, cv2.BORDER_REPLICATE)
    max_value = max_value_of(dtype)
    rgb = cv2.transform(cv2.merge(planes), _matrix(frame, primaries, bits) * max_value)
    return np.rint(rgb.clip(0, max_value, out=rgb), out=rgb).astype(dtype)


def _matrix(frame: Any, primaries: int, bits: int) -> Array:
    """Return the matrix from Y, Cb, Cr and 1 to RGB that runs from 0 to 1."""
    code = frame.colorspace
    if code in (0, _UNSPECIFIED):  # as players guess; 0 means RGB, which these planes are not
        is_jpeg = frame.format.name.startswith("yuvj")
        shorter, longer = sorted((frame.width, frame.height))
        is_small = shorter <= _STANDARD_DEFINITION and longer < 1280
        code = _REC_601 if is_small or is_jpeg else _REC_709
        if primaries == _REC_2020:
            code = _REC_2020
    if code not in _LUMA:
        raise InputError(f"has a colour matrix that cannot be read (number {code}); export it as Rec. 709")
    red, blue = _LUMA[code]
    luma, step = np.array([red, 1 - red - blue, blue]), 2 ** (bits - 8)
    forward = np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])
    is_full = frame.color_range == _FULL_RANGE or frame.format.name.startswith("yuvj")
    spans = np.full(3, 2**bits - 1) if is_full else np.array([219, 224, 224]) * step
    back = np.linalg.inv(forward) / spans
    return np.column_stack([back, -back @ [0 if is_full else 16, 128, 128] * step])


def _orientation(frame: Any) -> int:
    if not (matrix := frame.side_data.get("DISPLAYMATRIX")):
        return 1
    rotation = np.frombuffer(bytes(matrix), np.int32)[[0, 1, 3, 4]].astype(float)
    signs = np.rint(rotation / max(np.abs(rotation).max(), 1)).astype(int)
    return _ORIENTATIONS.get(tuple(signs.tolist()), 1)


def _metadata(tags: Mapping[str, str], seconds: float) -> Metadata:
    tags = {name.lower(): value for name, value in tags.items()}  # Matroska's are in capitals
    make, model = (tags.get(f"com.apple.quicktime.{name}") or tags.get(name) for name in ("make", "model"))
    camera = {tag: ifd.text(value) for tag, value in ((Tag.MAKE, make), (Tag.MODEL, model)) if value}
    shot: Directory = {}
    for name in "creation_time", "com.apple.quicktime.creationdate":  # the second has local time, and wins
        with suppress(KeyError, ValueError, OverflowError):
            taken = datetime.fromisoformat(tags[name]) + timedelta(seconds=seconds)
            date = ifd.text(f"{taken:%Y:%m:%d %H:%M:%S}")
            shot = {Tag.EXIF_VERSION: Value(UNDEFINED, b"0232"), Tag.DATE_TIME_ORIGINAL: date}
            if zone := f"{taken:%z}":
                shot[_TAKEN_ZONE] = ifd.text(f"{zone[:3]}:{zone[3:5]}")
    position = _gps_tags(tags.get("com.apple.quicktime.location.iso6709") or tags.get("location", ""))
    directories = {0: camera, EXIF_IFD: shot} | ({GPS_IFD: position} if position else {})
    return Metadata(exif=Exif(directories=directories)) if camera or shot or position else Metadata()


def _gps_tags(location: str) -> Directory:
    """Convert a location in ISO 6709's form to EXIF's GPS tags."""
    if not (found := _LOCATION.match(location)):
        return {}
    parts, coordinates = found.groups(""), []
    for sign, whole, sixtieths, fraction in parts[:4], parts[4:8]:
        units = [int(whole), *map(int, re.findall("..", sixtieths)), float(f"0{fraction}")]
        units[-2:] = [units[-2] + units[-1]]  # the fraction is of the last unit given
        coordinates.append(int(f"{sign}1") * sum(each / 60**n for n, each in enumerate(units)))
    tags = gps.position_tags(Exif(), *coordinates)
    return tags | gps.altitude_tags(Exif(), float(parts[8])) if parts[8] else tags
