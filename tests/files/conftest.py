import io
import json
import shutil
import struct
import subprocess

import imagecodecs
import numpy as np
import pytest
from PIL import Image


@pytest.fixture
def picture():
    """48 x 32 smooth, colourful 8-bit pixels that no turn or flip leaves alike."""
    y, x = np.mgrid[:32, :48]
    return np.dstack([40 + x * 4, 50 + y * 5, 200 - x * 2 - y]).astype(np.uint8)


@pytest.fixture
def noise():
    """Seeded samples over the whole range of a type."""

    def make(dtype, channels=3, size=(37, 45)):
        values = np.random.default_rng(channels).random((*size, channels))
        return (values if np.dtype(dtype).kind == "f" else values * (np.iinfo(dtype).max + 1.0)).astype(dtype)

    return make


@pytest.fixture
def by_pillow():
    """The bytes of a file that Pillow writes from an array or an image."""

    def encode(pixels, format, **options):
        image = Image.fromarray(pixels) if isinstance(pixels, np.ndarray) else pixels
        image.save(file := io.BytesIO(), format, **options)
        return file.getvalue()

    return encode


@pytest.fixture
def lab_from_samples():
    """A Photo's colours as (height, width, 3) Lab."""
    return lambda photo: np.dstack(photo.profile.decode(photo.pixels))


@pytest.fixture
def littlecms_lab():
    """Lab as LittleCMS gives it, for (height, width, 1 or 3) device values from 0 to 1."""

    def convert(values, icc, intent=1, flags=0):
        grey = values.shape[2] == 1
        return imagecodecs.cms_transform(
            (values[..., 0] if grey else values).astype(np.float32),
            icc,
            imagecodecs.cms_profile("lab4"),
            colorspace="gray" if grey else "rgb",
            outcolorspace="lab",
            outdtype=np.float32,
            intent=intent,
            flags=flags,
        )

    return convert


@pytest.fixture
def icc_file():
    """An ICC version 2 file with these tags."""

    def make(tags, kinds=b"mntrRGB XYZ "):
        table, body, start = b"", b"", 132 + 12 * len(tags)
        for name, tag in tags.items():
            table += struct.pack(">4sII", name, start + len(body), len(tag))
            body += tag + bytes(-len(tag) % 4)
        header = struct.pack(
            ">I4xI12s12x4s28x3I", start + len(body), 0x02100000, kinds, b"acsp", 63190, 65536, 54061
        )
        return header.ljust(128, b"\0") + struct.pack(">I", len(tags)) + table + body

    return make


@pytest.fixture
def exiftool():
    """A file's tags as {"Group:Name": value}, after setting any given as "-Name=value"."""
    if not shutil.which("exiftool"):
        pytest.skip("exiftool is not installed")

    def run(*paths, set=()):
        if set:
            subprocess.run(["exiftool", "-q", "-overwrite_original", *set, *paths], check=True)
        listing = subprocess.run(
            ["exiftool", "-json", "-G1", "-a", "-n", *paths], check=True, capture_output=True
        )
        tags = json.loads(listing.stdout)
        return tags if len(paths) > 1 else tags[0]

    return run
