"""Size, kept quality, compression, dates, dither, sidecars and file objects."""

import io
import os
import shutil
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, JpegImagePlugin

import labedit
from labedit import InputError, Photo, RecipeError
from labedit.threads import limit_threads
from tests.reference import SAMPLES

LONG_AGO = 1_234_567_890_000_000_000
SIDECAR = """<?xml version="1.0" encoding="{}"?>
<x:xmpmeta xmlns:x="adobe:ns:meta/" xmlns:dc="http://purl.org/dc/elements/1.1/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description rdf:about=""
 xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/"
 xmlns:darktable="http://darktable.sf.net/" xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/"
 xmp:Rating="5" crs:Exposure2012="+1.5" {}><dc:subject><rdf:Bag><rdf:li>Zürich</rdf:li></rdf:Bag></dc:subject>
<darktable:history><rdf:Seq><rdf:li>filmic</rdf:li></rdf:Seq></darktable:history></rdf:Description>
</rdf:RDF></x:xmpmeta>"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch, picture):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(picture).save("in.jpg", quality=70)
    os.utime("in.jpg", ns=(LONG_AGO, LONG_AGO))


def saved(photo, format="tif", **options):
    photo.save(file := io.BytesIO(), format=format, **options)
    return labedit.open(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize(
    "size, expected",
    [(24, (24, 16)), ("24", (24, 16)), ("100x8", (12, 8)), ((9, 99), (9, 6)), ("25%", (12, 8)), (1, (1, 1))]
    + [(size, (48, 32)) for size in (2048, "200%", "48x32")],
)
def test_sizes(size, expected, picture):
    photo = saved(Photo(picture), size=size)
    assert (photo.width, photo.height, photo.depth) == (*expected, 8)


@pytest.mark.parametrize(
    "flags",
    ["--size 0", "--size big", "--size 9x", "--size 0%", "--size 1.5", "--compression zip", "--quality best"],
)
def test_a_wrong_value_gets_one_line(flags, cli):
    status, _, error = cli("apply", "flip-a", "in.jpg", "-o", "out.tif", *flags.split())
    assert (status, error.count("\n"), os.listdir()) == (2, 1, ["in.jpg"]) and flags.split()[0][2:] in error


@pytest.mark.parametrize("width", [299, 170, 7])
def test_resizing_is_lanczos_on_light(width):
    light = (0.3 + 0.1 * np.random.default_rng(0).random((450, 300))).astype(np.float32)
    photo = saved(Photo(1.055 * light[..., None] ** (1 / 2.4) - 0.055), size=(width, 999))
    expected = np.array(Image.fromarray(light).resize((width, photo.height), Image.Resampling.LANCZOS))
    assert np.abs(((photo.pixels[..., 0] + 0.055) / 1.055) ** 2.4 - expected).max() < 1e-5


def test_fine_detail_keeps_its_brightness_and_edges_get_no_black_line():
    lines = np.zeros((60, 60, 3), np.uint8)
    lines[::2] = 255
    assert set(saved(Photo(lines), size=20).pixels[4:-4].ravel()) <= {187, 188}
    lines[:], lines[:, 31:] = 50, 255
    assert saved(Photo(lines), size=20).pixels.min() >= 44


def test_colours_hidden_under_alpha_make_no_fringe():
    is_shown = np.hypot(*np.mgrid[-45:45, -45:45]) < 30
    pixels = np.uint8(np.where(is_shown[..., None], (250, 200, 40), (0, 0, 90)))
    photo = saved(Photo(pixels, alpha=np.uint8(255 * is_shown)), "png", size=25)
    assert (photo.pixels[photo.alpha > 0] == (250, 200, 40)).all()
    assert photo.alpha.mean() / 255 == pytest.approx(is_shown.mean(), abs=0.005)


def test_metadata_follows_the_size(cli, exiftool):
    tags = ["-ExifImageWidth=48", "-FocalPlaneXResolution=1000", "-FocalPlaneYResolution=1000"]
    exiftool("in.jpg", set=[*tags, "-FullPanoWidthPixels=96", "-CroppedAreaImageHeightPixels=32"])
    assert cli("apply", "flip-a", "in.jpg", "-o", "out.jpg", "--size", "50%") == (0, "", "")
    expected = {"ExifIFD:ExifImageWidth": 24, "ExifIFD:FocalPlaneXResolution": 500}
    expected |= {"XMP-GPano:FullPanoWidthPixels": 48, "XMP-GPano:CroppedAreaImageHeightPixels": 16}
    assert expected.items() <= exiftool("out.jpg").items()


@pytest.mark.parametrize(
    "mode, options",
    [
        ("RGB", {"quality": 70}),
        ("RGB", {"quality": 100, "subsampling": "4:2:2", "progressive": True}),
        ("RGB", {"qtables": [list(range(n, n + 64)) for n in (2, 9, 30)], "subsampling": "4:4:4"}),
        ("L", {"quality": 40}),
    ],
)
def test_quality_keep_uses_the_inputs_own_tables(mode, options, cli):
    Image.open(SAMPLES / "cat.jpg").convert(mode).save("in.jpg", **options)
    Path("same.toml").write_text("format = 1")
    assert cli("apply", "same.toml", "in.jpg", "-o", "out.jpg", "--quality", "keep", "--strip") == (0, "", "")
    before, after = Image.open("in.jpg"), Image.open("out.jpg")
    assert after.quantization == before.quantization
    assert JpegImagePlugin.get_sampling(after) == JpegImagePlugin.get_sampling(before)
    assert os.path.getsize("out.jpg") < 1.2 * os.path.getsize("in.jpg")
    assert np.abs(np.array(after, int) - np.array(before)).mean() < 1


def test_a_quality_that_cannot_be_kept_is_mentioned(picture):
    assert "written at 92" in Photo(picture).save("a.jpg", quality="keep")[0]
    assert Photo(picture).save("a.png", quality="keep") == ()
    rare = labedit.open(io.BytesIO(imagecodecs.jpeg8_encode(picture, subsampling="440")))
    assert "4:4:4" in rare.save("b.jpg", quality="keep")[0]


@pytest.mark.parametrize("compression, code", [("none", 1), ("deflate", 8), ("lzw", 5), ("zstd", 50000)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_tiff_compression_is_lossless_to_libtiff(compression, code, dtype, noise):
    samples = np.sort(noise(dtype, 4, (2, 400)), axis=1).repeat(100, axis=0)
    big_endian = labedit.open(io.BytesIO(tiff_with_a_make(samples)))
    for photo in Photo(samples[..., :3], alpha=samples[..., 3]), big_endian:
        photo.save("out.tif", compression=compression, force=True)
        assert np.array_equal(imagecodecs.tiff_decode(Path("out.tif").read_bytes()), samples)
        with tifffile.TiffFile("out.tif") as tiff:
            assert tiff.pages.first.compression == code
        assert (os.path.getsize("out.tif") < 0.9 * samples.nbytes) == (code != 1)


def tiff_with_a_make(samples):
    options = {"byteorder": ">", "photometric": "rgb", "extratags": [(271, "s", 0, "Test")]}
    tifffile.imwrite(file := io.BytesIO(), samples, extrasamples=["unassalpha"], **options)
    return file.getvalue()


def test_dither_breaks_up_bands_and_keeps_the_mean(cli):
    sky = np.linspace(100, 104, 400)[None, :, None].repeat(400, 0).repeat(3, 2)
    Photo(np.uint16(np.round(sky * 257))).save("sky.tif")
    Path("same.toml").write_text("format = 1")
    cli("apply", "same.toml", "sky.tif", "-o", "out.png", "--depth", 8, "--dither")
    pixels = np.array(Image.open("out.png"))
    assert np.abs(pixels - sky).max() < 1 and np.abs(pixels.mean(0) - sky[0]).max() < 0.03
    assert (pixels == pixels[..., :1]).all()
    with limit_threads(1):
        part = saved(Photo(labedit.open("sky.tif").pixels[:350, :99]), depth=8, dither=True)
    assert np.array_equal(part.pixels, pixels[:350, :99])


def test_dither_uses_a_recipes_fractions_and_leaves_whole_levels_alone(cli, noise):
    Photo(pixels := noise(np.uint8)).save("noise.png")
    assert np.array_equal(saved(Photo(np.uint16(pixels) * 257), depth=8, dither=True).pixels, pixels)
    Photo(np.full((99, 99, 3), 119, np.uint8)).save("flat.png")
    labedit.batch(labedit.Recipe([labedit.steps.Negate("L")]), "flat.png", "out.png", dither=True)
    exact = labedit.Recipe([labedit.steps.Negate("L")]).apply("flat.png", depth=16).pixels.mean() / 257
    assert 0.1 < exact % 1 < 0.9 and np.array(Image.open("out.png")).mean() == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(
    "command, output",
    [
        ("apply flip-a in.jpg -o out.tif --dither --size 24", "out.tif"),
        ("stack in.jpg b.jpg c.jpg -o out.tif --no-align --dither --size 24", "out.tif"),
        ("split in.jpg -o out --format tif --dither --size 24", "out/in.lab.a.tif"),
        ("merge parts -o out.tif --depth 8 --dither --size 24", "out.tif"),
        ("preview flip-a in.jpg -o out.tif --dither", "out.tif"),
    ],
)
def test_every_command_that_writes_takes_the_flags(command, output, cli):
    labedit.split("in.jpg", "parts", keep_date=True)
    for name in "b.jpg", "c.jpg":
        shutil.copy2("in.jpg", name)
    assert cli(*command.split(), "--keep-date", "--compression", "LZW", "--quality", 90)[0] == 0
    image = Image.open(output)
    assert os.stat(output).st_mtime_ns == LONG_AGO and image.info["compression"] == "tiff_lzw"
    assert image.size == (24, 16) or "--size" not in command


def test_the_date_is_kept_in_place_too_and_only_if_asked():
    labedit.batch("flip-a", "in.jpg", "in.jpg", force=True, keep_date=True)
    labedit.batch("flip-a", "in.jpg", "out.jpg")
    assert os.stat("in.jpg").st_mtime_ns == LONG_AGO < os.stat("out.jpg").st_mtime_ns


@pytest.mark.parametrize(
    "name, encoding",
    [
        ("in.xmp", "utf-8"),
        pytest.param("in.jpg.xmp", "utf-16", marks=pytest.mark.slow),
        pytest.param("in.XMP", "cp1252", marks=pytest.mark.slow),
    ],
)
def test_a_sidecar_reaches_the_result_without_its_develop_settings(name, encoding, cli, exiftool):
    exiftool("in.jpg", set=["-XMP:Rating=1", "-XMP:Creator=Own"])
    Path(name).write_text(SIDECAR.format(encoding, ""), encoding)
    assert cli("apply", "flip-a", "in.jpg", "-o", "out.jpg") == (0, "", "")
    found = {
        tag: value for tag, value in exiftool("out.jpg").items() if tag.startswith(("XMP", "ExifTool:W"))
    }
    del found["XMP-x:XMPToolkit"]
    assert found == {"XMP-xmp:Rating": 5, "XMP-dc:Subject": "Zürich", "XMP-dc:Creator": "Own"}
    assert b"camera-raw" not in Path("out.jpg").read_bytes()
    labedit.open("in.jpg").save("bare.jpg", strip=True)
    assert b"Rating" not in Path("bare.jpg").read_bytes()


def test_another_files_sidecar_is_not_used_and_a_broken_one_is_named():
    Path("in.xmp").write_text(SIDECAR.format("utf-8", 'photoshop:SidecarForExtension="NEF"'), "utf-8")
    assert "xmp" not in labedit.open("in.jpg").metadata
    Path("in.xmp").write_text(SIDECAR[:400], "utf-8")
    assert "in.xmp is not used" in labedit.open("in.jpg").notices[0]


def test_file_objects(picture):
    (file := io.BytesIO()).write(b"other things first")
    Photo(picture).save(file, format="png")
    file.seek(18)
    assert np.array_equal(labedit.open(file).pixels, picture) and not file.closed
    with open("in.jpg", "rb") as source, open("out.png", "wb", buffering=0) as target:
        labedit.Recipe().apply(source).save(target)
        source.seek(0)
        labedit.open(source).save("dated.png", keep_date=True)
    assert os.stat("dated.png").st_mtime_ns == LONG_AGO
    assert np.array_equal(Image.open("out.png", formats=["PNG"]), Image.open("in.jpg"))


def test_mistakes_with_file_objects(picture):
    with pytest.raises(RecipeError, match="add format='png'"):
        Photo(picture).save(io.BytesIO())
    with pytest.raises(InputError, match='mode "wb"'):
        Photo(picture).save(io.StringIO(), format="png")
    with open("in.jpg", "rb") as file, pytest.raises(InputError, match=r"in\.jpg: cannot be written"):
        Photo(picture).save(file)
    with open("in.jpg") as file, pytest.raises(InputError, match='mode "rb"'):
        labedit.open(file)
    with pytest.raises(InputError, match="too large"):
        Photo(np.zeros((1, 20_000, 3), np.uint8)).save(file := io.BytesIO(), format="webp")
    assert not file.getvalue()
