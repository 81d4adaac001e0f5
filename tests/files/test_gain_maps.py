"""HDR gain maps are carried into JPEG. libultrahdr, Pillow and ExifTool are the readers."""

import io
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from PIL import Image

import labedit
from labedit import Recipe
from labedit.files import jpeg_segments
from labedit.files.codecs.boxes import read_boxes
from labedit.steps import Curve, Heal, Negate

APPLE_TYPE = b"urn:com:apple:photo:2020:aux:hdrgainmap"
LIFT = Curve("L", [[0, 0], [40, 55], [100, 100]])


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scene():
    """Linear light: a ramp, with a lamp of four times white."""
    light = np.linspace(0.02, 0.5, 240)[None, :, None] * np.ones((160, 1, 3))
    light[30:60, 150:190] = 4
    return light


def hdr_of(path):
    return imagecodecs.ultrahdr_decode(Path(path).read_bytes())[..., 1].astype(float)


def write_ultra_hdr(orientation=1):
    pixels = np.dstack([scene(), np.ones((160, 240))]).astype(np.float16)
    data = imagecodecs.ultrahdr_encode(pixels, scale=2)
    exif = Image.Exif()
    exif[0x112] = orientation
    Path("in.jpg").write_bytes(jpeg_segments.pack_header([(0xE1, exif.tobytes())]) + data[2:])


def test_an_unchanged_photo_looks_the_same_in_hdr(exiftool):
    write_ultra_hdr()
    photo = labedit.open("in.jpg")
    assert photo.notices == photo.save("out.jpg") == ()
    assert hdr_of("out.jpg").max() > 3
    assert np.abs(hdr_of("out.jpg") - hdr_of("in.jpg")).mean() < 0.01
    tags = exiftool("out.jpg")
    assert tags["MPImage1:MPImageLength"] == tags["MPImage2:MPImageStart"]
    assert tags["MPImage2:MPImageStart"] + tags["MPImage2:MPImageLength"] == Path("out.jpg").stat().st_size


@pytest.mark.parametrize(
    ("orientation", "crop", "flags"),
    [
        (6, None, []),
        (2, {"area": [0.1, 0, 0.9, 0.7]}, ["--strip"]),
        (1, {"angle": 8}, ["--size", 120]),
        (7, {"angle": 90}, ["--size", "40%", "--max-bytes", "5kB"]),
        (1, None, ["--quality", "keep"]),
    ],
)
def test_the_map_is_turned_cropped_and_resized_with_the_picture(cli, orientation, crop, flags):
    write_ultra_hdr(orientation)
    Recipe([LIFT], crop=crop).save("edit.toml")
    assert cli("apply", "edit.toml", "in.jpg", "-o", "out.jpg", *flags) == (0, "", "")
    standard = np.asarray(Image.open("out.jpg"))[..., 1]
    is_lamp, shines = standard > (standard.max() + np.quantile(standard, 0.85)) / 2, hdr_of("out.jpg") > 2.2
    assert (is_lamp & shines).sum() / (is_lamp | shines).sum() > 0.8


@pytest.mark.parametrize(
    "step", [Negate("L"), Heal(mask={"rectangle": [0.58, 0.13, 0.84, 0.43]})], ids=["negative", "heal"]
)
def test_a_map_that_an_edit_makes_wrong_is_dropped_with_a_line(step):
    write_ultra_hdr()
    (notice,) = Recipe([step]).apply("in.jpg").save("out.jpg")
    assert "gain map is left out" in notice and b"MPF" not in Path("out.jpg").read_bytes()


def test_a_highlight_does_not_shine_through_a_watermark():
    write_ultra_hdr()
    Image.new("L", (40, 40), 255).save("mark.png")
    labedit.open("in.jpg").save(
        "out.jpg", watermark="mark.png", watermark_corner="top-right", watermark_size="30%"
    )
    hdr = hdr_of("out.jpg")
    assert hdr[45, 155] > 3 and hdr[10:70, 170:230].max() < 1.2


def test_a_stack_and_other_formats_say_that_they_lose_it():
    write_ultra_hdr()
    assert "gain map" in labedit.open("in.jpg").save("out.png")[0]
    stacked = labedit.stack([labedit.open("in.jpg")] * 3, method="median", align=False)
    assert "gain map" in stacked.save("out.jpg")[0]


def test_a_damaged_or_missing_map_costs_only_itself():
    write_ultra_hdr()
    Path("cut.jpg").write_bytes(Path("in.jpg").read_bytes()[:-200])
    photo = labedit.open("cut.jpg")
    assert "gain map" in " ".join(photo.notices + photo.save("out.jpg"))
    assert Image.open("out.jpg").format == "JPEG"


def box(name, body):
    return struct.pack(">I4s", len(body) + 8, name) + bytes(body)


def write_apple_heic():
    """Write the map as a HEIC's alpha, and then rename that auxiliary picture."""
    standard = (scene().clip(0, 1) ** (1 / 2.2) * 255).astype(np.uint8)
    gains = np.where(scene()[..., :1] > 1, 255, 0).astype(np.uint8)
    pillow_heif.from_pillow(Image.fromarray(np.dstack([standard, gains]))).save(
        file := io.BytesIO(), quality=95
    )
    old = file.getvalue()

    def renamed(data):
        for name, body in read_boxes(bytes(data)):
            skip = {b"meta": 4, b"iprp": 0, b"ipco": 0}.get(name)
            if skip is not None:
                body = bytes(body[:skip]) + b"".join(renamed(body[skip:]))
            yield box(name, bytes(4) + APPLE_TYPE + b"\0" if name == b"auxC" else body)

    new = bytearray(b"".join(renamed(old)))
    at = new.index(b"iloc") + 8
    assert new[at - 4 : at + 2] == b"\0\0\0\0\x44\x40"  # each item then has one extent, and a base offset
    for offset in range(at + 8, at + 8 + 18 * new[at + 3], 18):
        struct.pack_into(">I", new, offset, int.from_bytes(new[offset : offset + 4]) + len(new) - len(old))
    Path("in.heic").write_bytes(new)


def test_apples_map_comes_from_heic_and_survives_another_edit():
    write_apple_heic()
    assert Recipe([LIFT]).apply("in.heic").save("once.jpg") == ()
    result = Recipe(crop={"angle": 90}).apply("once.jpg")
    assert result.notices == result.save("twice.jpg") == ()
    with Image.open("twice.jpg") as image:
        image.seek(1)
        assert APPLE_TYPE in image.info["xmp"]
        assert np.array_equal(np.asarray(image) > 128, np.rot90(scene()[..., 0] > 1, -1))


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["auto", "picture-postcard", "black-and-white"])
def test_a_phones_own_ultra_hdr_keeps_its_gains(cli, shared_data, exiftool, recipe):
    source = shared_data / "formats" / "jpeg" / "ultrahdr-pixel6pro.jpg"
    assert "gain map" not in cli("apply", recipe, source, "-o", "out.jpg", "--size", 1000)[2]

    def mean_gain(path):
        light = (np.asarray(Image.open(path))[..., 1] / 255) ** 2.2
        return np.log2(hdr_of(path)[light > 0.02] / light[light > 0.02]).mean()

    assert mean_gain("out.jpg") == pytest.approx(mean_gain(source), abs=0.15)
    tags = exiftool("out.jpg")
    assert tags["XMP-Container:DirectoryItemLength"] == tags["MPImage2:MPImageLength"]
