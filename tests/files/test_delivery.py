"""Sizes, resolution, a limit in bytes, watermarks, leaving out the location, and JPEG XL."""

import io
import re
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import pyvips
from PIL import Image

import labedit
from labedit import InputError, Photo, Recipe, RecipeError
from labedit.color.icc import icc_bytes
from labedit.color.profiles import ADOBE, P3, PROPHOTO, SRGB
from labedit.files.metadata import ifd
from labedit.files.sizes import byte_limit, size_limit
from labedit.photo import byte_limit as fitting
from tests.reference import SAMPLES


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def cat():
    return labedit.open(SAMPLES / "cat.jpg")


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ("short=1000", (1000, 1500)),
        ("6MP", (2000, 3000)),
        ("1,5 mp", (1000, 1500)),
        ("6x4in", (1200, 1800)),
        ("10x15cm", (1181, 1772)),
        ("254mm", (2000, 3000)),
        ("100MP", (4000, 6000)),
    ],
)
def test_sizes_by_the_short_side_by_area_and_on_paper(size, expected):
    assert size_limit(size).fit(4000, 6000) == expected


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "jxl"])
def test_a_size_on_paper_prints_at_that_size(cat, suffix):
    assert cat.save(f"small.{suffix}", size="2in", dpi=150) == ()
    (notice,) = cat.save(f"large.{suffix}", size="11in", strip=True)
    assert "41 dpi" in notice
    for name, inches in (("small", 2), ("large", 11)):
        photo = labedit.open(f"{name}.{suffix}")
        assert photo.width / photo.metadata["resolution"][0] == pytest.approx(inches, rel=0.002)


def test_bytes_are_counted_in_thousands_unless_told():
    assert [byte_limit(each) for each in (900, "150kB", "150 KiB", "1.5MB", "1,5m")] == [
        900,
        150_000,
        153_600,
        1_500_000,
        1_500_000,
    ]
    for wrong in ("0", "-5kB", "1,500kB", "big", "", 1.5e99):
        with pytest.raises(RecipeError, match="no number of bytes"):
            byte_limit(wrong)


@pytest.mark.parametrize("samples", [False, True])
@pytest.mark.parametrize("limit", [9000, 20_000, 60_000])
def test_a_limit_in_bytes_gives_the_best_quality_that_fits(cat, limit, samples, monkeypatch):
    qualities, encode_at = [], fitting.encode_at

    def noted(encoder, job, quality):
        if job.pixels.shape == cat.pixels.shape:
            qualities.append(quality)
        return encode_at(encoder, job, quality)

    monkeypatch.setattr(fitting, "encode_at", noted)
    monkeypatch.setattr(fitting, "_SAMPLE_PIXELS", 40_000 if samples else 10**9)
    Photo(cat.pixels, metadata={"text": (("Comment", "x" * 2000),)}).save("out.jpg", max_bytes=limit)
    assert Path("out.jpg").stat().st_size <= limit
    assert len(qualities) <= (4 if samples else 8)

    def by_pillow(quality):
        Image.fromarray(cat.pixels).save(
            file := io.BytesIO(), "JPEG", quality=quality, subsampling=0, optimize=True
        )
        return file

    used = next(
        q for q in qualities if Image.open(by_pillow(q)).quantization == Image.open("out.jpg").quantization
    )
    extra = Path("out.jpg").stat().st_size - by_pillow(used).tell()
    assert by_pillow(used + 1).tell() + extra > 0.99 * limit


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "jxl"])
def test_what_cannot_fit_is_refused_with_a_size_that_does(noise, suffix):
    photo = Photo(noise(np.uint8, size=(200, 300)))
    with pytest.raises(InputError, match="more than 1,500 bytes; it would fit with size=") as refusal:
        photo.save(f"out.{suffix}", max_bytes=1500)
    assert not list(Path().iterdir())
    photo.save(f"out.{suffix}", max_bytes=1500, size=int(str(refusal.value).rpartition("=")[2]))
    assert Path(f"out.{suffix}").stat().st_size <= 1500


def test_metadata_that_alone_is_too_large_is_named(picture):
    with pytest.raises(InputError, match=r"is not the picture.*strip=True"):
        Photo(picture, metadata={"text": (("Comment", "x" * 9000),)}).save("out.jpg", max_bytes=5000)


def test_a_profile_that_alone_is_too_large_is_named(picture):
    Path("press.icc").write_bytes(bytes(pyvips.Image.profile_load("cmyk")))
    with pytest.raises(InputError, match="its profile alone takes"):
        Photo(picture).save("out.jpg", max_bytes=50_000, profile="press.icc")


def test_a_watermark_among_the_photos_is_not_one_of_them(picture):
    write_mark()
    Image.fromarray(picture).save("photo.png")
    assert [each.input.name for each in labedit.batch("flip-a", ".", "out/", watermark="mark.png")] == [
        "photo.png"
    ]
    with pytest.raises(RecipeError, match="watermark: must be a file's path"):
        Photo(picture).save("out.png", watermark=picture)


def write_mark(color=(255, 0, 0), profile=SRGB):
    """A mark twice as wide as high, whose left half is opaque, and whose right half hides green."""
    pixels, alpha = np.full((10, 20, 3), color, np.uint8), np.full((10, 20), 255, np.uint8)
    pixels[:, 10:], alpha[:, 10:] = (0, 255, 0), 0
    Photo(pixels, profile, alpha).save("mark.png", force=True)


@pytest.mark.parametrize(
    ("corner", "left", "top"),
    [(None, 315, 155), ("top left", 5, 5), ("centre", 160, 80), ("bottom", 160, 155)],
)
def test_a_watermark_is_scaled_to_the_output_and_placed(corner, left, top):
    write_mark()
    grey = Photo(np.full((400, 800, 1), 100, np.uint8))
    grey.save("out.png", size=400, watermark="mark.png", watermark_corner=corner)
    result = np.asarray(Image.open("out.png"), int)
    rows, columns = np.nonzero(result[..., 0] > 177)
    assert (columns.min(), rows.min(), columns.max() + 1, rows.max() + 1) == (left, top, left + 40, top + 40)
    assert tuple(result[top + 20, left + 10]) == (255, 0, 0) and result[..., 1].max() == 100
    assert (grey.pixels == 100).all()


def test_a_watermark_has_its_own_profile_and_an_opacity(littlecms_lab):
    write_mark((200, 60, 40), ADOBE)
    Photo(np.zeros((40, 80, 3), np.uint16), PROPHOTO).save(
        "full.tif", watermark="mark.png", watermark_size="50%"
    )
    expected = littlecms_lab(np.array([[[200, 60, 40]]]) / 255, icc_bytes(ADOBE))[0, 0]
    assert labedit.open("full.tif").lab()[30, 45] == pytest.approx(expected, abs=0.1)
    write_mark()
    clear = Photo(np.full((40, 80, 3), (0, 0, 255), np.uint8), alpha=np.full((40, 80), 51, np.uint8))
    clear.save("half.png", watermark="mark.png", watermark_size=0.5, watermark_opacity="40%")
    over = Image.alpha_composite(
        *(Image.new("RGBA", (1, 1), each) for each in ((0, 0, 255, 51), (255, 0, 0, 102)))
    )
    assert Image.open("half.png").getpixel((45, 30)) == pytest.approx(over.getpixel((0, 0)), abs=1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--watermark", "none.png"], "--watermark: none.png: no such file"),
        (["--watermark", "bad.png"], "--watermark: bad.png: "),
        (["--watermark", "bad.png", "--watermark-opacity", "50"], "like 20% or 0.2"),
        (["--watermark", "bad.png", "--watermark-corner", "botom-left"], "did you mean 'bottom-left'"),
        (["--watermark-size", "10%"], "add --watermark"),
        (["--dpi", "0"], "--dpi: must be"),
        (["--size", "6x4", "--dpi", "300"], "write 6x4in"),
        (["--max-bytes", "100kB", "--quality", "keep"], "both choose the quality"),
    ],
)
def test_a_wrong_option_gets_one_line_and_no_file(cli, flags, message):
    Path("bad.png").write_text("no picture")
    status, _, error = cli(
        "apply", "flip-a", SAMPLES / "cat.jpg", SAMPLES / "rocket.jpg", "-o", "out", *flags
    )
    assert status == 2 and message in error and len(error.splitlines()) == 1
    assert not list(Path().glob("out/*"))


PLACES = [
    "-GPSLatitude=12.34", "-GPSLatitudeRef=N", "-XMP:GPSLongitude=45.67", "-XMP:City=Placeton",
    "-XMP:Country=Placeland", "-XMP-iptcCore:Location=Place Square", "-LocationShown={City=Placeton,GPSLatitude=12.34}",
    "-IPTC:City=Placeton", "-IPTC:Sub-location=Place Square", "-XMP-drone-dji:GPSLongtitude=45.67",
    "-XMP-drone-dji:AbsoluteAltitude=45.67", "-XMP-dc:Coverage=Placeton",
]  # fmt: skip
CREDITS = {
    "IFD0:Artist": "Ann",
    "IPTC:By-line": "Ann",
    "XMP-dc:Rights": "Ann's",
    "XMP-iptcCore:CreatorCity": "Home",
}


@pytest.mark.parametrize("suffix", ["jpg", "tif", "png"])
def test_the_location_goes_and_the_credit_stays(picture, exiftool, suffix):
    Image.fromarray(picture).save("in.jpg")
    exiftool("in.jpg", set=[*PLACES, *(f"-{name}={value}" for name, value in CREDITS.items())])
    assert labedit.open("in.jpg").save(f"out.{suffix}", strip_location=True) == ()
    tags = exiftool(f"out.{suffix}")
    assert not [each for each in tags.items() if re.search(r"GPS|Place|12\.34|45\.67", str(each))]
    assert CREDITS.items() <= tags.items()


def test_the_location_goes_from_texts_damaged_xmp_and_maker_notes(picture):
    def written(make):
        entries = struct.pack("<H HHII HHII I", 2, 0x6D, 7, 8, 58, 0x51, 2, 8, 66, 0)
        note = ifd.Value(ifd.UNDEFINED, b"Panasonic\0\0\0" + entries + b"PlacetonThe lens")
        exif = ifd.Exif("<", {0: {0x10F: ifd.text(make)}, ifd.EXIF_IFD: {0x927C: note}}, note_offset=16)
        metadata = {
            "exif": exif,
            "xmp": (b"<x City='Placeton'",),
            "text": (("Coordinates", "Placeton"), ("Author", "Ann")),
        }
        notices = Photo(picture, metadata=metadata).save(
            file := io.BytesIO(), format="png", strip_location=True
        )
        assert b"Placeton" not in file.getvalue() and b"Ann" in file.getvalue() and "damaged" in notices[-1]
        return b"The lens" in file.getvalue(), len(notices)

    assert written("Panasonic") == (True, 1)
    assert written("An unknown maker") == (False, 2)


def by_djxl(path):
    """Decode with libjxl's own tool, which writes the colour space into its PNG."""
    if not shutil.which("djxl"):
        pytest.skip("djxl is not installed")
    subprocess.run(["djxl", path, "decoded.png"], check=True, capture_output=True)
    return labedit.open("decoded.png")


@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize(
    ("profile", "channels", "has_alpha"),
    [(SRGB, 3, False), (SRGB, 1, True), (P3, 3, True), (PROPHOTO, 3, False), (ADOBE, 1, False)],
    ids=lambda each: getattr(each, "name", None),
)
def test_jpeg_xl_keeps_depth_profile_and_alpha(cat, profile, channels, has_alpha, depth):
    pixels = Recipe().apply(Photo(cat.pixels[100:164, 150:230]), depth=depth).pixels[..., :channels]
    photo = Photo(pixels, profile, pixels[::-1, :, 0] if has_alpha else None)
    assert photo.save("exact.jxl", quality=100) == photo.save("lossy.jxl") == ()
    for exact in (labedit.open("exact.jxl"), by_djxl("exact.jxl")):
        assert np.array_equal(exact.pixels, photo.pixels) and np.array_equal(exact.alpha, photo.alpha)
        assert np.abs(exact.lab() - photo.lab()).max() < 0.1
    assert labedit.open("lossy.jxl").depth == (16 if has_alpha and profile is P3 else depth)
    for lossy in (labedit.open("lossy.jxl"), by_djxl("lossy.jxl")):
        assert np.abs(lossy.lab() - photo.lab()).mean() < 2
        assert np.abs((lossy.lab() - photo.lab()).mean(axis=(0, 1))).max() < 0.3
        assert (
            not has_alpha
            or np.abs(lossy.alpha / np.iinfo(lossy.alpha.dtype).max - photo.alpha / (2**depth - 1)).max()
            < 0.02
        )
    assert Path("lossy.jxl").stat().st_size < 0.9 * Path("exact.jxl").stat().st_size


def test_jpeg_xl_keeps_metadata(picture, exiftool):
    Image.fromarray(picture).save("in.jpg")
    exiftool("in.jpg", set=["-Artist=Ann", "-XMP:Rights=Hers"])
    labedit.open("in.jpg").save("out.jxl")
    assert {"IFD0:Artist": "Ann", "XMP-dc:Rights": "Hers"}.items() <= exiftool("out.jxl").items()


def test_several_sizes_come_from_one_decoding(cli, monkeypatch):
    from labedit.photo import reading

    names, read = [], reading.read
    monkeypatch.setattr(
        reading, "read", lambda source, **options: names.append(source) or read(source, **options)
    )
    arguments = "apply", "canyon", SAMPLES / "cat.jpg", "-o"
    assert cli(*arguments, "web/", "--size", 300, "--size", "25%")[0] == 0
    assert len(names) == 1
    cli(*arguments, "alone.jpg", "--size", 300)
    assert Path("web/cat-300.jpg").read_bytes() == Path("alone.jpg").read_bytes()
    assert Image.open("web/cat-25%.jpg").size == (113, 75)

    Path("web/cat-300.jpg").write_text("mine")
    results = labedit.batch("canyon", SAMPLES / "cat.jpg", "web/", sizes=[300, 100], skip_existing=True)
    assert [(each.output.name, each.status) for each in results] == [
        ("cat-300.jpg", "skipped"),
        ("cat-100.jpg", "done"),
    ]
    assert Path("web/cat-300.jpg").read_text() == "mine"
    cli(*arguments, "by-size/", "--size", 30, "--size", 20, "--name", "{size}/{name}")
    cli(*arguments, "one.png", "--size", 30, "--size", 20)
    assert [
        Image.open(each).width for each in ("by-size/30/cat.jpg", "by-size/20/cat.jpg", "one-20.png")
    ] == [30, 20, 20]


def test_exiftool_finds_nothing_wrong_in_what_is_written(picture, exiftool):
    Image.fromarray(picture).save("in.jpg")
    exiftool("in.jpg", set=[*PLACES, "-ISO=100", "-IPTC:By-line=Ann!", "-IPTCDigest=new"])
    names = [f"out.{suffix}" for suffix in ("jpg", "tif", "png", "webp", "jxl")]
    for name in names:
        labedit.open("in.jpg").save(name, dpi=300)
    labedit.open("out.tif").save("back.jpg")

    def warnings(name):
        command = ["exiftool", "-validate", "-warning", "-a", "-s3", name]
        return set(
            subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[1:]
        )

    # How the position was found is not ours to make up.
    known = warnings("in.jpg") | {"Missing required TIFF GPS tag 0x001b GPSProcessingMethod"}
    assert {name: warnings(name) - known for name in [*names, "back.jpg"] if warnings(name) - known} == {}
