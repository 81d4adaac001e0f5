"""A whole JPEG is read, however it is padded, and one with a part missing never is."""

import io
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

from labedit import InputError
from labedit.photo.reading import read

RESTART = rb"\xff[\xd0-\xd7]"
JUNK = b"\x12\x34\x56\x78" * 8


@pytest.fixture(params=[{}, {"progressive": True}], ids=["baseline", "progressive"])
def jpeg(request, noise, by_pillow):
    return by_pillow(noise(np.uint8, size=(160, 64)), "JPEG", restart_marker_rows=1, **request.param)


def padded(jpeg, padding):
    return re.sub(RESTART, lambda found: padding + found[0], jpeg)


def test_padding_and_a_missing_end_marker_are_forgiven(jpeg):
    for whole in (
        padded(jpeg, bytes(60)),
        padded(jpeg, b"\xff" * 3),
        jpeg[:-2],
        jpeg[:-1],
        jpeg[:-2] + bytes(99),
        padded(jpeg, bytes(9))[:-2],
        jpeg[:-2] + JUNK + jpeg[-2:],
    ):
        photo = read(whole)
        assert np.array_equal(photo.pixels, Image.open(io.BytesIO(jpeg))) and not photo.notices


def test_whatever_byte_the_last_scan_ends_in(by_pillow):
    random, endings = np.random.default_rng(0), set()
    for _ in range(150):
        jpeg = by_pillow(random.integers(0, 256, (8, 8), np.uint8), "JPEG", quality=100)
        assert np.array_equal(read(jpeg[:-2]).pixels[..., 0], Image.open(io.BytesIO(jpeg)))
        endings.add(jpeg[-4:-2])
    assert b"\xff\0" in endings


def test_stray_bytes_that_could_mean_damage_are_mentioned(jpeg):
    photo = read(padded(jpeg, JUNK))
    assert np.array_equal(photo.pixels, Image.open(io.BytesIO(jpeg))) and "stray bytes" in photo.notices[0]


def test_a_missing_part_is_refused_wherever_it_is(jpeg):
    jpeg = padded(jpeg, bytes(9))
    at, last_scan = [found.start() for found in re.finditer(RESTART, jpeg)], jpeg.rindex(b"\xff\xda")
    for cut in (
        jpeg[: at[-2]] + jpeg[-2:],  # the last runs
        jpeg[: at[-1]],
        jpeg[: at[2]] + jpeg[at[3] :],  # a run
        jpeg[: at[0]] + jpeg[at[8] :],  # eight, so that their numbers still follow on
        jpeg[: at[-3] - 40] + jpeg[at[-3] :],  # the end of one
        jpeg[:last_scan],
    ):
        with pytest.raises(InputError, match="truncated"):
            read(cut)


def test_no_verdict_depends_on_another_threads_file(jpeg, noise, by_pillow):
    webp = by_pillow(noise(np.uint8), "WEBP")
    files = [jpeg[:-2] + JUNK + jpeg[-2:], jpeg[:-99] + jpeg[-2:], webp[:20] + bytes(len(webp) - 20)]

    def verdict(data):
        try:
            return read(data).width
        except InputError as error:
            return str(error)

    alone = list(map(verdict, files))
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(verdict, files * 40)) == alone * 40 and alone[0] == 64
