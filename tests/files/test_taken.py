"""The time taken is found without decoding, and is the one that ExifTool reads."""

import os
import shutil
import subprocess
from datetime import datetime

import pytest
from PIL import Image

from labedit.files.metadata.taken import time_taken


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "tif", "avif"])
def test_it_is_read_from_each_format_and_is_otherwise_the_files_date(tmp_path, suffix):
    exif, path = Image.Exif(), tmp_path / f"a.{suffix}"
    exif.get_ifd(0x8769).update({0x9003: "2021:03:04 05:06:07", 0x9291: "25"})
    Image.new("RGB", (16, 16)).save(path, exif=exif.tobytes())
    assert time_taken(path) == datetime(2021, 3, 4, 5, 6, 7, 250_000).timestamp()
    Image.new("RGB", (16, 16)).save(path)
    os.utime(path, (5, 5))
    assert time_taken(path) == 5


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("exiftool"), reason="needs ExifTool")
def test_cameras_files_agree_with_exiftool(shared_data):
    folders = [shared_data / "formats" / name for name in ("jpeg", "heic", "raw", "tiff")]
    command = [
        "exiftool",
        "-q",
        "-m",
        "-if",
        "$ExifIFD:DateTimeOriginal",
        "-p",
        "$FilePath|$ExifIFD:DateTimeOriginal",
    ]
    lines = subprocess.run([*command, *folders], capture_output=True, text=True).stdout.splitlines()
    wanted = dict(line.split("|") for line in lines if "|0000" not in line)
    assert len(wanted) > 5
    found = {
        path: f"{datetime.fromtimestamp(time_taken(shared_data / path)):%Y:%m:%d %H:%M:%S}" for path in wanted
    }
    assert found == wanted
