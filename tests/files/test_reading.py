import io
import struct
import subprocess
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import pyvips
from PIL import Image, ImageCms, ImageOps

import labedit
from labedit.color.icc import icc_bytes
from labedit.color.profiles import ADOBE, P3, SRGB
from labedit.photo.loading import picture_size
from labedit.photo.reading import read


def with_chunk(png, name, body):
    return (
        png[:33]
        + struct.pack(">I", len(body))
        + name
        + body
        + struct.pack(">I", zlib.crc32(name + body))
        + png[33:]
    )


def with_segment(jpeg, marker, body):
    return jpeg[:2] + struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body + jpeg[2:]


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF", "GIF", "BMP"])
def test_format_is_told_from_content_under_any_name(format, picture, by_pillow, tmp_path):
    path = tmp_path / "été [Q=1]" / "a b[shrink=2].JPG[0]"
    path.parent.mkdir()
    path.write_bytes(by_pillow(picture, format))
    photo = labedit.open(path)
    assert np.abs(photo.pixels.astype(int) - np.array(Image.open(path).convert("RGB"))).mean() < 1.6
    assert (photo.profile, photo.sources, photo.notices, picture_size(path)) == (SRGB, (path,), (), (48, 32))


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF"])
def test_every_orientation_is_turned_once(format, picture, by_pillow, tmp_path):
    for orientation in range(1, 9):
        image = Image.fromarray(picture)
        image.getexif()[274] = orientation
        (path := tmp_path / "turned").write_bytes(
            by_pillow(picture, format, exif=image.getexif().tobytes(), quality=95)
            if format != "TIFF"
            else by_pillow(picture, format, tiffinfo={274: orientation})
        )
        upright, photo = ImageOps.exif_transpose(image), read(path)
        assert picture_size(path) == upright.size
        assert np.abs(photo.pixels.astype(int) - np.array(upright)).mean() < 3
        photo.save(again := tmp_path / "again.jpg", force=True)
        assert (
            np.abs(np.array(ImageOps.exif_transpose(Image.open(again)), int) - np.array(upright)).mean() < 3
        )


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF"])
def test_embedded_profile(format, picture, by_pillow):
    assert read(by_pillow(picture, format, icc_profile=icc_bytes(P3))).profile is P3


@pytest.mark.parametrize(
    "icc", [icc_bytes(P3)[:200], bytes(pyvips.Image.profile_load("cmyk"))], ids=["cut", "CMYK"]
)
def test_an_unusable_profile_is_never_passed_over_in_silence(icc, picture, by_pillow):
    photo = read(by_pillow(picture, "JPEG", icc_profile=icc))
    assert photo.profile is SRGB and "embedded profile" in photo.notices[0]


@pytest.mark.parametrize(
    "space, index, expected",
    [(0xFFFF, "R03", ADOBE), (2, "", ADOBE), (1, "R98", SRGB), (0xFFFF, "R98", SRGB)],
)
def test_adobe_rgb_declared_only_in_exif(space, index, expected, picture, by_pillow):
    exif = Image.Exif()
    exif[0x8769] = {0xA001: space, 0xA005: {1: index}}
    assert read(by_pillow(picture, "JPEG", exif=exif)).profile is expected
    assert read(by_pillow(picture, "JPEG", exif=exif, icc_profile=icc_bytes(P3))).profile is P3


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(
    "encode",
    [imagecodecs.png_encode, lambda a: imagecodecs.jpegxl_encode(a, lossless=True, effort=1)],
    ids=["png", "jxl"],
)
def test_lossless_samples_are_exact(encode, dtype, channels, noise):
    samples = noise(dtype, channels)
    photo = read(bytes(encode(samples)))
    assert photo.pixels.dtype == dtype
    assert np.array_equal(photo.pixels if channels % 2 else np.dstack([photo.pixels, photo.alpha]), samples)


def test_cmyk_goes_through_its_profile(picture, by_pillow):
    press, srgb = bytes(pyvips.Image.profile_load("cmyk")), ImageCms.createProfile("sRGB")
    inks = Image.fromarray(picture).convert("CMYK")
    expected = ImageCms.profileToProfile(
        inks, io.BytesIO(press), srgb, 1, "RGB", flags=ImageCms.Flags.BLACKPOINTCOMPENSATION
    )
    for data in by_pillow(inks, "JPEG", quality=100, icc_profile=press), by_pillow(inks, "TIFF"):
        photo = read(data)
        assert photo.profile is SRGB and "CMYK" in photo.notices[0]
        assert np.abs(photo.pixels.astype(int) - np.array(expected)).mean() < 1.5


def test_colour_tags_of_avif_and_png(picture, by_pillow, lab_from_samples):
    red = np.full((16, 16, 3), (255, 0, 0), np.uint8)
    assert read(bytes(imagecodecs.avif_encode(red, primaries=12, transfer=13))).profile is P3
    photo = read(with_chunk(by_pillow(red, "PNG"), b"cICP", bytes([9, 13, 0, 1])))
    assert lab_from_samples(photo)[0, 0] == pytest.approx(
        [59.80, 116.88, 106.76], abs=0.1
    )  # colour-science, BT.2020 red
    with pytest.raises(labedit.InputError, match="unknown colour tags"):
        read(with_chunk(by_pillow(picture, "PNG"), b"cICP", bytes([1, 99, 0, 1])))


def test_ten_bit_white_is_white():
    white = np.full((16, 16, 3), 1023, np.uint16)
    assert (read(bytes(imagecodecs.avif_encode(white, bitspersample=10))).pixels == 65535).all()


# ITU-R BT.2408: the signal for an 18% grey card, for reference white, and for 1000 candelas.
@pytest.mark.parametrize(
    "name, transfer, signals", [("PQ", 16, (0.38, 0.58, 0.75)), ("HLG", 18, (0.38, 0.75, 1))]
)
def test_hdr_is_converted_with_a_notice(name, transfer, signals, lab_from_samples):
    codes = np.round(np.array(signals) * 65535).astype(np.uint16).repeat(3).reshape(1, 3, 3)
    photo = read(with_chunk(bytes(imagecodecs.png_encode(codes)), b"cICP", bytes([9, transfer, 0, 1])))
    grey, white, peak = lab_from_samples(photo)[0, :, 0]
    assert name in photo.notices[0]
    assert grey == pytest.approx(42.5, abs=0.6)  # 26 candelas of 203
    assert 85 < white < 95 and peak == pytest.approx(100, abs=0.01)


@pytest.mark.parametrize("format", ["GIF", "PNG", "WEBP", "TIFF", "MPO", "AVIF"])
def test_further_frames_are_mentioned(format, picture, by_pillow):
    photo = read(by_pillow(picture, format, save_all=True, append_images=[Image.fromarray(~picture)]))
    assert np.abs(photo.pixels.astype(int) - picture).mean() < 6
    assert len(photo.notices) == 1 and "first" in photo.notices[0]


def test_a_motion_photo_gives_its_still(picture, by_pillow):
    still = by_pillow(picture, "JPEG", xmp=b'<x GCamera:MotionPhoto="1"/>')
    photo = read(still + b"\0\0\0\x18ftypmp42" + bytes(range(256)))
    assert np.array_equal(photo.pixels, np.array(Image.open(io.BytesIO(still))))
    assert "video" in photo.notices[0]


def test_flaws_that_cost_no_pixels_are_forgiven(picture, by_pillow):
    jpeg, png = by_pillow(picture, "JPEG"), by_pillow(picture, "PNG")
    for flawed in (
        jpeg[:-2],
        jpeg.replace(b"\x11\0\x3f\0", b"\x11\0\0\0", 1),
        jpeg.replace(b"\xff\xdb", b"\0\0\xff\xdb", 1),
        jpeg.replace(b"JFIF\0\1", b"JFIF\0\3"),
        with_segment(jpeg, 0xE1, b"Exif\0\0II*\0\xff\xff\xff\x7f"),
        with_segment(jpeg, 0xE1, b"Exif\0\0nonsense"),
    ):
        assert np.array_equal(read(flawed).pixels, np.array(Image.open(io.BytesIO(jpeg))))
    assert np.array_equal(read(with_chunk(png, b"zTXt", b"Comment\0\0not deflated")).pixels, picture)


def test_a_picture_that_really_ends_in_mid_grey_is_read(by_pillow):
    assert (read(by_pillow(np.full((20, 20, 3), 128, np.uint8), "JPEG")).pixels == 128).all()


def test_shrinking_on_load_stays_long_enough(by_pillow):
    data = by_pillow(np.zeros((400, 803, 3), np.uint8), "JPEG")
    assert [read(data, at_least=n).width for n in (100, 101, 401, 402, 9000)] == [100, 200, 401, 803, 803]


def test_the_jpeg_path_is_light_and_quiet(picture, by_pillow, tmp_path):
    (tmp_path / "in.jpg").write_bytes(by_pillow(picture, "JPEG").replace(b"JFIF\0\1", b"JFIF\0\3"))
    script = (
        "import sys, labedit; photo = labedit.open(sys.argv[1] + '/in.jpg');"
        "labedit.Recipe.load('flip-a').apply(photo).save(sys.argv[1] + '/out.jpg');"
        "print(*{'PIL', 'tifffile', 'cv2', 'pillow_heif'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr) == ("\n", "")
