import struct
from concurrent.futures import ThreadPoolExecutor

import imagecodecs
import numpy as np
import pytest

from labedit import InputError, Photo, RecipeError
from labedit.photo.loading import picture_size
from labedit.photo.reading import read
from labedit.photo.writing import to_bytes

KINDS = ["JPEG", "progressive", "PNG", "TIFF", "LZW", "WEBP", "AVIF", "GIF", "BMP", "JXL"]


@pytest.fixture(params=KINDS)
def sound(request, noise, by_pillow):
    pixels = noise(np.uint8)
    if request.param == "JXL":
        return bytes(imagecodecs.jpegxl_encode(pixels, effort=1))
    variants = {"progressive": ("JPEG", {"progressive": True}), "LZW": ("TIFF", {"compression": "tiff_lzw"})}
    format, options = variants.get(request.param, (request.param, {}))
    return by_pillow(pixels, format, **options)


def test_a_truncated_file_is_named_with_its_cause(sound, capfd):
    for length in np.linspace(24, len(sound) - 12, 25, dtype=int):
        with pytest.raises(InputError, match=r"^cut\.jpg: is (damaged or )?truncated[^\n]*$"):
            read(sound[:length], name="cut.jpg")
    assert capfd.readouterr() == ("", "")


def test_damage_anywhere_gives_a_photo_or_one_line(sound, capfd):
    random = np.random.default_rng(len(sound))
    for _ in range(40):
        damaged = bytearray(sound)
        damaged[random.choice([random.integers(200), -random.integers(1, 200)])] = random.integers(256)
        try:
            photo = read(bytes(damaged), max_pixels=100_000)
        except InputError as error:
            assert "\n" not in str(error)
        else:
            assert read(to_bytes(photo, "tif")[0]).pixels.shape == photo.pixels.shape
    assert capfd.readouterr() == ("", "")


def test_the_pixel_limit_can_be_set(sound, monkeypatch):
    with pytest.raises(InputError, match=r"45 x 37 .* 1,664 pixels.*with max_pixels"):
        read(sound, max_pixels=1664)
    monkeypatch.setenv("LABEDIT_MAX_PIXELS", "1000")
    with pytest.raises(InputError, match="1,000 pixels"):
        read(sound)
    assert read(sound, max_pixels=1665).width == 45
    monkeypatch.setenv("LABEDIT_MAX_PIXELS", "lots")
    with pytest.raises(RecipeError, match="LABEDIT_MAX_PIXELS"):
        read(sound)


def test_a_vast_picture_is_refused_from_its_header(picture, by_pillow, tmp_path):
    (path := tmp_path / "vast.jpg").write_bytes(
        by_pillow(picture, "JPEG").replace(
            struct.pack(">BHH", 8, 32, 48), struct.pack(">BHH", 8, 60000, 50000)
        )
    )
    assert picture_size(path) == (50000, 60000)
    with pytest.raises(InputError, match="500,000,000"):
        read(path)


def test_a_jpeg_that_ends_early_but_tidily_is_not_padded_with_grey(noise, by_pillow):
    jpeg = by_pillow(noise(np.uint8, size=(99, 99)), "JPEG")
    half = jpeg[: len(jpeg) // 2]
    for damaged in (
        half + b"\xff\xd9",
        half.replace(b"JFIF\0\1", b"JFIF\0\3") + b"\xff\xd9",
        half.ljust(len(jpeg), b"\0"),
        jpeg[:-90] + b"\xff\xd9",
        jpeg[:-9],
    ):
        with pytest.raises(InputError, match="truncated"):
            read(damaged)


@pytest.mark.parametrize(
    "content, cause",
    [
        (b"", "is empty"),
        (b"hello", "is not a picture"),
        (b"%PDF-1.7", "is a PDF"),
        (b"\0\0\0\x18ftypmp42", "is a video"),
    ],
)
def test_what_is_not_a_picture_is_named(content, cause, tmp_path):
    (path := tmp_path / "photo.jpg").write_bytes(content)
    for function in read, picture_size:
        with pytest.raises(InputError, match=f"photo.jpg: {cause}"):
            function(path)


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match=r"gone\.jpg: no such file"):
        read(tmp_path / "gone.jpg")
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)


def test_threads_do_not_get_each_others_verdicts(noise):
    jpeg, _ = to_bytes(Photo(noise(np.uint8)), "jpg")
    forgivable = jpeg.replace(b"JFIF\0\1", b"JFIF\0\3")

    def verdict(data):
        try:
            return read(data).width
        except InputError as error:
            return "truncated" in str(error)

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(verdict, [jpeg, jpeg[:-500], forgivable] * 60)) == [45, True, 45] * 60
