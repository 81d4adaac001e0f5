"""Whatever a file holds is kept or named, and replacing an original loses nothing."""

import io
import os
import struct
import sys
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageOps, PngImagePlugin

import labedit
from labedit.files.originals import same_file
from labedit.photo.reading import read
from tests.files.test_reading import with_chunk, with_segment

VIDEO = b"\0\0\0\x18ftypmp42" + bytes(range(256))
GRID = [
    (33550, "d", 3, (0.1, 0.1, 0)),
    (33922, "d", 6, (0, 0, 0, 500_000, 4_000_000, 0)),
    (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32633)),
]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(*entries):
    return (
        struct.pack("<H", len(entries)) + b"".join(struct.pack("<HHII", *each) for each in entries) + bytes(4)
    )


def olympus_exif(at, counted_from_note):
    """Of the note, only its first table lies within its stated length. The rest is far behind a thumbnail."""
    base, signature = (at, b"OLYMPUS\0II\3\0") if counted_from_note else (0, b"OLYMP\0\2\0")
    far = at + 5000
    note = signature + table((0x207, 2, 8, far - base), (0x2010, 13, 1, far + 8 - base))
    parts = {
        0: b"II*\0\x08\0\0\0" + table((271, 2, 8, 60), (0x8769, 4, 1, 70)),
        60: b"OLYMPUS\0",
        70: table((0x927C, 7, len(note), at)),
        at: note + b"\xff\xd8\xffold thumbnail",
        far: b"TESTCAM\0" + table((0x101, 2, 10, far + 100 - base)),
        far + 100: b"SERIAL123\0",
    }
    block = b""
    for offset, part in parts.items():
        block = block.ljust(offset, b"\0") + part
    return block


def test_maker_notes_survive_any_layout(picture, by_pillow, exiftool):
    paths = []
    for at, counted_from_note in [
        (200, False),
        (200, True),
        (59_990, False),
        (90_000, False),
        (90_000, True),
    ]:
        Path(source := f"{len(paths)}.png").write_bytes(
            by_pillow(picture, "PNG", exif=olympus_exif(at, counted_from_note))
        )
        assert read(source).save(f"{source}.tif") == read(f"{source}.tif").save(f"{source}.jpg") == ()
        assert b"old thumbnail" not in Path(f"{source}.jpg").read_bytes()
        paths += [source, f"{source}.tif", f"{source}.jpg"]
    for tags in exiftool(*paths):
        assert (tags.get("Olympus:CameraType"), tags.get("Olympus:SerialNumber")) == (
            "TESTCAM",
            "SERIAL123",
        ), tags


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, tag", [("values-outside.jpg", "Olympus:CameraType"), ("after-pixels.tif", "Panasonic:LensType")]
)
def test_reported_maker_notes(name, tag, shared_data, exiftool):
    read(source := shared_data / f"faults/maker-note-{name}").save("out.jpg")
    before, after = exiftool(source, "out.jpg")
    assert after[tag] == before[tag]


@pytest.mark.parametrize("shift", [-100, 40])
def test_a_note_that_counts_in_its_own_way_is_left_as_it_is(shift, picture, by_pillow):
    note = b"MAKER\0" + table((1, 2, 8, 136 + shift), (2, 2, 8, 144 + shift)) + b"first..\0second.\0"
    block = (b"II*\0\x08\0\0\0" + table((0x8769, 4, 1, 26)) + table((0x927C, 7, len(note), 100))).ljust(
        100, b"\0"
    )
    read(by_pillow(picture, "PNG", exif=block + note + bytes(range(99)))).save("out.jpg")
    assert Image.open("out.jpg").getexif().get_ifd(0x8769)[0x927C] == note


def test_regions_turn_and_shrink_with_the_picture(exiftool):
    image = Image.new("L", (200, 120))
    image.paste(255, (20, 12, 80, 36))
    image.save("in.png")
    exiftool(
        "in.png",
        set=[
            "-SubjectArea=50 24 60 24",
            "-XMP:SubjectLocation=50",
            "-XMP:SubjectLocation=24",
            "-RegionInfo={AppliedToDimensions={W=200,H=120,Unit=pixel},RegionList=[{Area={X=.25,Y=.2,W=.3,H=.2}}]}",
            "-RegionInfoMP={Regions=[{Rectangle=0.1|, 0.1|, 0.3|, 0.2}]}",
            "-ImageRegion=[{RegionBoundary={RbShape=rectangle,RbUnit=pixel,RbX=20,RbY=12,RbW=60,RbH=24}}]",
        ],
    )
    boxes = []
    exif = Image.open("in.png").getexif()
    for orientation in range(1, 9):
        exif[274] = image.getexif()[274] = orientation
        exif.get_ifd(0x8769)
        image.save(file := io.BytesIO(), "JPEG", exif=exif, xmp=Image.open("in.png").info["xmp"])
        read(file.getvalue()).save(f"{orientation}.jpg", size="50%")
        upright = ImageOps.exif_transpose(image)
        boxes.append((np.array(upright.getbbox()) / 2, np.array(upright.size) / 2))
    for (box, size), tags in zip(boxes, exiftool(*(f"{n}.jpg" for n in range(1, 9))), strict=True):
        corner, sides, centre = box[:2], box[2:] - box[:2], (box[:2] + box[2:]) / 2
        assert tags["ExifIFD:SubjectArea"] == " ".join(f"{n:g}" for n in (*centre, *sides))
        assert tags["XMP-exif:SubjectLocation"] == list(centre)
        assert [tags[f"XMP-mwg-rs:RegionArea{n}"] for n in "XYWH"] == pytest.approx(
            [*centre / size, *sides / size]
        )
        assert [tags[f"XMP-mwg-rs:RegionAppliedToDimensions{n}"] for n in "WH"] == list(size)
        rectangle = list(map(float, tags["XMP-MP:RegionRectangle"].split(",")))
        assert rectangle == pytest.approx([*corner / size, *sides / size])
        assert [tags[f"XMP-iptcExt:ImageRegionBoundary{n}"] for n in "XYWH"] == pytest.approx(
            [*corner, *sides]
        )


def test_what_else_a_file_holds_is_named(picture, by_pillow):
    jpeg, png, webp = (by_pillow(picture, format) for format in ("JPEG", "PNG", "WEBP"))
    pillow_heif.from_pillow(Image.fromarray(picture)).save(heic := io.BytesIO())
    for data, word in [
        (jpeg + VIDEO, "video"),
        (by_pillow(picture, "JPEG", progressive=True) + VIDEO, "video"),
        (heic.getvalue() + struct.pack(">I4s", 8 + len(VIDEO), b"mpvd") + VIDEO, "video"),
        (heic.getvalue() + b"\xff" * 8 + VIDEO, "video"),
        (jpeg + b"DualShot_DepthMap_1" + bytes(range(256)), "depth"),
        (jpeg + jpeg, f"{len(jpeg)} bytes"),
        (with_segment(jpeg, 0xE1, b"FLIR\0\1\0\0FFF"), "thermal"),
        (with_segment(jpeg, 0xE3, b"temperatures"), "APP3"),
        (with_chunk(png, b"caBX", b"signed"), "Credentials"),
        (with_chunk(png, b"mkBF", b"layers"), "mkBF"),
        (png + VIDEO, "video"),
        (webp + VIDEO, "video"),
    ]:
        (notice,) = read(data).notices
        assert word in notice


def test_padding_and_previews_are_not_worth_a_line(picture, by_pillow):
    mpo = by_pillow(picture, "MPO", save_all=True, append_images=[Image.fromarray(picture[::2, ::2])])
    entry = mpo.index(struct.pack("<II", 0x030000, mpo.rindex(b"\xff\xd8"))) + 16
    with_preview = mpo[:entry] + struct.pack("<I", 0x010001) + mpo[entry + 4 :]
    assert read(with_preview).notices == read(by_pillow(picture, "JPEG") + bytes(5000)).notices == ()
    assert "video" in read(with_preview + VIDEO).notices[0]


def test_a_text_with_no_place_is_named(picture, by_pillow):
    (texts := PngImagePlugin.PngInfo()).add_text("Recipe", "two eggs")
    assert "recipe text" in read(by_pillow(picture, "PNG", pnginfo=texts)).save("out.jpg")[0]


@pytest.mark.parametrize("order", "<>")
def test_a_place_on_the_map_is_kept_or_named(order, picture):
    tifffile.imwrite("map.tif", picture, extratags=GRID, byteorder=order)
    photo = read("map.tif")
    assert (
        photo.save("same.tif")
        == photo.save("half.tif", size="50%")
        == photo.save("bare.tif", strip=True)
        == ()
    )
    before, same, half, bare = (geo(f"{name}.tif") for name in ("map", "same", "half", "bare"))
    assert same == before and half == before | {"ModelPixelScale": [0.2, 0.2, 0]} and not bare
    assert "map" in photo.save("out.jpg")[0]
    assert "map" in labedit.Photo(picture[1:], metadata=photo.metadata).save("cropped.tif")[0] and not geo(
        "cropped.tif"
    )


def test_a_grid_of_points_stays_on_its_ground(picture):
    matrix = np.array([[2, 1, 0, 100], [1, -2, 0, 900], [0, 0, 0, 0], [0, 0, 0, 1]], float)
    tags = [(34264, "d", 16, matrix.ravel()), (34735, "H", 8, (1, 1, 0, 1, 1025, 0, 1, 2))]
    tifffile.imwrite("map.tif", picture, extratags=tags)
    read("map.tif").save("quarter.tif", size="25%")
    assert geo("quarter.tif")["ModelTransformation"] @ np.array([3, 2, 0, 1]) == pytest.approx(
        matrix @ [13.5, 9.5, 0, 1]
    )


def geo(path):
    with tifffile.TiffFile(path) as tiff:
        return tiff.geotiff_metadata


@pytest.mark.parametrize("software, is_alpha", [("Scanner 9", False), (False, True)])
def test_a_fourth_channel_of_no_stated_kind(software, is_alpha, noise):
    samples = noise(np.uint16, 4)
    tifffile.imwrite(file := io.BytesIO(), samples, photometric="rgb", software=software)
    photo = read(file.getvalue().replace(struct.pack("<HH", 338, 3), struct.pack("<HH", 65000, 3), 1))
    assert np.array_equal(photo.pixels, samples[..., :3])
    assert (photo.alpha is not None, bool(photo.notices)) == (is_alpha, not is_alpha)


class TestInPlace:
    @pytest.fixture
    def pages(self, picture):
        tifffile.imwrite("scan.tif", np.array([picture] * 3), photometric="rgb")
        return Path("scan.tif").read_bytes()

    @pytest.mark.parametrize("can_link", [True, False])
    def test_an_original_that_holds_more_is_kept(self, can_link, pages, cli, monkeypatch):
        if not can_link:
            monkeypatch.setattr(os, "link", lambda *_: os.stat("no such call"))
        status, _, error = cli("apply", "flip-a", ".", "-o", ".", "--force")
        assert status == 0 and "kept as scan.tif.original" in error
        assert cli("apply", "flip-a", *os.listdir(), "-o", ".", "--force") == (0, "", "")
        assert sorted(os.listdir()) == ["scan.tif", "scan.tif.original"]
        assert Path("scan.tif.original").read_bytes() == pages

    def test_one_that_was_kept_before_is_not_replaced(self, pages):
        Path("scan.tif.original").write_text("earlier")
        assert (
            "scan.tif.2.original"
            in labedit.Recipe.load("flip-a").apply("scan.tif").save("scan.tif", force=True)[0]
        )
        assert (Path("scan.tif.original").read_text(), Path("scan.tif.2.original").read_bytes()) == (
            "earlier",
            pages,
        )

    @pytest.mark.parametrize(
        "format, flags, is_kept",
        [
            ("PNG", "", False),
            ("PNG", "--strip --dither --size 900", False),
            ("PNG", "--size 20", True),
            ("PNG", "--depth 8", True),
            ("TIFF", "", True),
        ],
    )
    def test_so_is_one_with_more_pixels_or_bits_or_of_another_kind(self, format, flags, is_kept, noise, cli):
        Image.fromarray(noise(np.uint16, 1)[..., 0]).save("a.png", format)
        assert cli("apply", "sharpen", "a.png", "-o", "a.png", "--force", *flags.split())[0] == 0
        assert Path("a.png.original").exists() == is_kept

    def test_and_one_that_was_lossless_or_finer_than_a_photo(self, picture):
        Image.fromarray(picture).save("a.webp", lossless=True)
        tifffile.imwrite("a.tif", picture / 255, photometric="rgb")
        assert read("a.webp").save("a.webp", force=True, quality=100) == ()
        assert all(".original" in read(name).save(name, force=True)[0] for name in ("a.webp", "a.tif"))

    @pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="only root may give a file away")
    def test_owner_and_extended_attributes_stay(self, picture):
        Image.fromarray(picture).save("a.png")
        os.chown("a.png", 1234, 5678)
        try:
            os.setxattr("a.png", "user.xdg.tags", b"holiday")
        except OSError:
            pytest.skip("this disk has no extended attributes")
        read("a.png").save("a.png", force=True)
        status = os.stat("a.png")
        assert (status.st_uid, status.st_gid, os.getxattr("a.png", "user.xdg.tags")) == (
            1234,
            5678,
            b"holiday",
        )


def test_files_are_told_apart_on_a_drive_without_inodes(monkeypatch):
    for name in "ab":
        Path(name).touch()
    stat = os.stat
    monkeypatch.setattr(
        os, "stat", lambda *given, **named: os.stat_result((stat(*given, **named)[0], *[0] * 9))
    )
    assert os.path.samefile("a", "b") and not same_file("a", "b") and same_file("a", "./a")
