"""libvips, set up once, and arrays into and out of it without copies."""

import numpy as np
import pyvips

from labedit.color.cie import Array

pyvips.cache_set_max(0)  # the cache would keep whole pictures alive, and files open

_FORMATS = {"uchar": np.dtype(np.uint8), "ushort": np.dtype(np.uint16), "float": np.dtype(np.float32)}


def to_array(image: pyvips.Image) -> Array:
    samples = np.frombuffer(image.write_to_memory(), _FORMATS[image.format])
    return samples.reshape(image.height, image.width, image.bands)


def from_array(pixels: Array, alpha: Array | None = None) -> pyvips.Image:
    """An image over grey or RGB `pixels`, which are copied only if they are not contiguous."""
    height, width, bands = pixels.shape
    kind = next(name for name, dtype in _FORMATS.items() if dtype == pixels.dtype)
    image = pyvips.Image.new_from_memory(np.ascontiguousarray(pixels).data, width, height, bands, kind)
    if alpha is not None:
        image = image.bandjoin(from_array(alpha[..., None]))
    grey, colour = ("grey16", "rgb16") if kind == "ushort" else ("b-w", "srgb")
    return image.copy(interpretation=grey if bands == 1 else colour)
