"""BMP, through Pillow."""

import io
import struct

import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from labedit.errors import truncation_error
from labedit.files.source import Decoded, Source

_INFO = 14  # the offset of the info header


def size(source: Source) -> tuple[int, int]:
    with source.open() as file:
        return BmpImageFile(file).size


def decode(source: Source) -> Decoded:
    data = source.data
    try:
        image = BmpImageFile(io.BytesIO(data))
        source.check_size(*image.size)
        converted = image.convert({"1": "L", "P": "RGB"}.get(image.mode, image.mode))
    except (OSError, ValueError):
        if len(data) < int.from_bytes(data[2:6], "little"):
            raise truncation_error() from None
        raise
    decoded = Decoded(np.atleast_3d(np.array(converted)))
    if data[_INFO] >= 124 and data[_INFO + 56 : _INFO + 60] == b"DEBM":  # PROFILE_EMBEDDED
        start, length = struct.unpack_from("<II", data, _INFO + 112)
        decoded.icc = data[_INFO + start : _INFO + start + length]
    x, y = image.info.get("dpi", (0, 0))
    if min(x, y) >= 1:
        decoded.metadata["resolution"] = (round(x), round(y))
    return decoded
