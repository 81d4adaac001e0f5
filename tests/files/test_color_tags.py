"""The colour tags of JPEG XL, PNG, HEIC and AVIF, against libjxl's own encoder and LittleCMS."""

import io
import shutil
import struct
import subprocess
from functools import partial

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps

import labedit
from labedit.color.icc import icc_bytes
from labedit.color.profiles import ADOBE, P3, PROPHOTO, SRGB
from labedit.files.codecs.jxl_header import read_header
from labedit.photo.loading import picture_size
from labedit.photo.reading import read
from tests.files.test_reading import with_chunk

ADOBE_ICC = bytes(imagecodecs.cms_profile("adobergb"))


def with_tags(png, gamma, *green):
    places = struct.pack(">8I", 31270, 32900, 64000, 33000, *green, 15000, 6000)
    return with_chunk(with_chunk(png, b"gAMA", struct.pack(">I", gamma)), b"cHRM", places)


@pytest.fixture
def cjxl(tmp_path):
    if not shutil.which("cjxl"):
        pytest.skip("cjxl is not installed")

    def encode(data, *options, suffix=".png"):
        (source := tmp_path / f"in{suffix}").write_bytes(data)
        subprocess.run(["cjxl", source, tmp_path / "out.jxl", *options], check=True, capture_output=True)
        return tmp_path / "out.jxl"

    return encode


@pytest.fixture
def by_curves(icc_file):
    """An ICC profile that the encoder cannot turn into tags."""

    def make(points, grey=False):
        table = np.round(np.linspace(0, 1, points) ** 1.5 * 60_000 + np.linspace(0, 5535, points))
        curve = struct.pack(">4s4xI", b"curv", points) + table.astype(">u2").tobytes()
        colours = {b"wtpt": (0.9642, 1, 0.8249)}
        if not grey:
            colours |= {b"rXYZ": (0.6097, 0.3111, 0.0195), b"gXYZ": (0.2053, 0.6257, 0.0609)}
            colours |= {b"bXYZ": (0.1492, 0.0632, 0.7446)}
        tags = {
            name: struct.pack(">4s4x3i", b"XYZ ", *(round(n * 65536) for n in xyz))
            for name, xyz in colours.items()
        }
        tags |= dict.fromkeys([b"kTRC"] if grey else [b"rTRC", b"gTRC", b"bTRC"], curve)
        return icc_file(tags, b"mntrGRAYXYZ " if grey else b"mntrRGB XYZ ")

    return make


@pytest.mark.parametrize("effort", ["1", "7", pytest.param("9", marks=pytest.mark.slow)])
def test_an_embedded_profile_comes_out_byte_for_byte(effort, cjxl, by_curves, by_pillow, picture):
    for icc in by_curves(16), by_curves(1024), by_curves(4096) + bytes(range(256)) * 8:
        icc = struct.pack(">I", len(icc)) + icc[4:]
        photo = read(cjxl(by_pillow(picture, "PNG", icc_profile=icc), "-d", "0", "-e", effort))
        assert photo.profile.icc == icc and np.array_equal(photo.pixels, picture)


@pytest.mark.slow
def test_a_profile_of_large_tables_does_too(cjxl, by_pillow, picture, shared_data):
    icc = Image.open(shared_data / "formats/jpeg/lut-icc-srgb-v4.jpg").info["icc_profile"]
    assert read_header(cjxl(by_pillow(picture, "PNG", icc_profile=icc), "-d", "0").read_bytes()).icc == icc


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "L"])
@pytest.mark.parametrize("modular", ["0", "1"])
def test_a_lossy_file_keeps_its_shadows_and_its_gamut(
    mode, modular, cjxl, by_curves, by_pillow, littlecms_lab
):
    ramp = np.arange(64, dtype=np.uint8).repeat(8)[None, :, None].repeat(32, 0).repeat(3, 2)
    image = Image.fromarray(np.vstack([ramp, np.full_like(ramp, (0, 200, 0))])).convert(mode)
    icc = by_curves(256, grey=mode == "L")
    if mode == "RGBA":
        image.putalpha(200)
    photo = read(cjxl(by_pillow(image, "PNG", icc_profile=icc), "-d", "0.3", "-m", modular))
    expected = littlecms_lab(np.atleast_3d(image)[..., :3] / 255, icc)
    assert np.linalg.norm(photo.lab() - expected, axis=2)[[8, 56]].mean() < 0.5
    assert len(np.unique(photo.pixels[8])) >= 60 and photo.profile.icc == icc
    assert (photo.alpha == 200).all() if mode == "RGBA" else photo.alpha is None


@pytest.mark.parametrize("distance", ["0", "0.3"])
@pytest.mark.parametrize(
    "tags, expected",
    [
        ("RGB_D65_DCI_Rel_SRG", P3),
        ("RGB_D65_SRG_Per_SRG", SRGB),
    ],
)
def test_jpeg_xl_tags(tags, expected, distance, cjxl, picture, by_pillow):
    photo = read(cjxl(by_pillow(picture, "PPM"), "-d", distance, "-x", f"color_space={tags}", suffix=".ppm"))
    assert photo.profile is expected and np.abs(photo.pixels.astype(int) - picture).mean() < 1


def test_jpeg_xl_with_primaries_and_a_gamma_of_its_own(cjxl, picture, by_pillow):
    path = cjxl(with_tags(by_pillow(picture, "PNG"), 45471, 21000, 71000), "-d", "0")
    assert read_header(path.read_bytes()).icc is None and read(path).profile is ADOBE


def test_jpeg_xl_hdr(cjxl, picture, by_pillow):
    path = cjxl(by_pillow(picture, "PPM"), "-d", "0", "-x", "color_space=RGB_D65_202_Rel_PeQ", suffix=".ppm")
    assert "PQ" in read(path).notices[0]


@pytest.mark.parametrize("bits", [10, 12])
def test_jpeg_xl_white_is_white(bits):
    white = np.full((9, 300, 3), 2**bits - 1, np.uint16)
    assert (
        read(bytes(imagecodecs.jpegxl_encode(white, lossless=True, bitspersample=bits))).pixels == 65535
    ).all()


@pytest.mark.parametrize("orientation", [2, 6, 7])
def test_jpeg_xl_is_turned_once(orientation, cjxl, picture, by_pillow):
    image = Image.fromarray(picture)
    image.getexif()[274] = orientation
    path, upright = (
        cjxl(by_pillow(picture, "JPEG", exif=image.getexif()), suffix=".jpg"),
        ImageOps.exif_transpose(image),
    )
    assert (
        picture_size(path) == upright.size and np.abs(read(path).pixels - np.array(upright, int)).mean() < 3
    )


def test_jpeg_xl_extra_channels_are_named(noise):
    samples = noise(np.uint8, 5)
    photo = read(bytes(imagecodecs.jpegxl_encode(np.moveaxis(samples, 2, 0), lossless=True, planar=True)))
    assert np.array_equal(photo.pixels[..., 0], samples[..., 0]) and "extra channels" in photo.notices[0]


def test_the_real_lossy_file_matches_its_original(shared_data):
    lossy, original = (
        read(shared_data / "faults" / f"adobe-lossy{end}") for end in (".jxl", "-original.png")
    )
    assert labedit.delta_e(lossy.lab(), original.lab()).mean() < 0.3


def heic(pixels, primaries, transfer, matrix=9, full_range=1, **options):
    """A 10-bit HEIC with these tags, in its container and in its stream."""
    file = io.BytesIO()
    pillow_heif.from_bytes("RGB;16", pixels.shape[1::-1], pixels.tobytes()).save(
        file,
        quality=-1,
        chroma=444,
        color_primaries=primaries,
        transfer_characteristics=transfer,
        matrix_coefficients=matrix,
        full_range_flag=full_range,
        **options,
    )
    return file.getvalue()


def only_in_stream(data):
    assert b"colrnclx" in data
    return data.replace(b"colrnclx", b"freenclx")


BARS = (
    np.uint16([[24900] * 3, [38010] * 3, [33000, 25000, 20000], [0, 0, 0]]).repeat(32, 0)[None].repeat(64, 0)
)


@pytest.mark.parametrize("options", [{}, {"tile_size": 64}], ids=["single", "grid"])
@pytest.mark.parametrize("tags", [(9, 16), (9, 18, 9, 0), (12, 13, 6)], ids=["PQ", "narrow HLG", "P3"])
def test_tags_that_only_the_hevc_stream_declares(tags, options):
    data = heic(BARS, *tags, **options)
    tagged, photo = read(data), read(only_in_stream(data))
    assert photo.profile is tagged.profile is not SRGB and photo.notices == tagged.notices
    assert np.abs(photo.pixels.astype(int) - tagged.pixels).max() <= 128


def test_the_containers_tags_win_unless_they_are_unspecified():
    def relabelled(*tags):
        return read(heic(BARS, 9, 16).replace(b"nclx\0\x09\0\x10", struct.pack(">4sHH", b"nclx", *tags)))

    assert relabelled(12, 13).profile is P3
    assert relabelled(2, 2).lab()[0, 40, 0] == pytest.approx(99.75, abs=0.3)  # 58% of PQ: 201.7 candelas


def test_an_encoders_default_primaries_in_the_stream_are_not_believed():
    assert read(only_in_stream(heic(BARS, 6, 6, 6))).profile is SRGB


def test_tags_that_only_the_av1_stream_declares(picture):
    data = bytes(
        imagecodecs.avif_encode(picture * np.uint16(4), bitspersample=10, primaries=9, transfer=16, speed=10)
    )
    assert "PQ" in read(only_in_stream(data)).notices[0]


@pytest.mark.parametrize("transfer", [16, 18])
def test_a_glint_does_not_dim_an_hdr_picture_and_keeps_its_hue(transfer):
    def tone_mapped(codes):
        return read(
            with_chunk(bytes(imagecodecs.png_encode(codes)), b"cICP", bytes([9, transfer, 0, 1]))
        ).pixels

    glinting = BARS.copy()
    glinting[:2, :2] = 65535, 62000, 59000
    result = tone_mapped(glinting)
    assert np.array_equal(result[2:], tone_mapped(BARS)[2:])
    assert 65535 == result[0, 0, 0] > result[0, 0, 1] > result[0, 0, 2]


def test_cicp_wins_over_a_profile_unless_it_is_unknown(picture, by_pillow):
    png = by_pillow(picture, "PNG", icc_profile=icc_bytes(PROPHOTO))
    assert read(with_chunk(png, b"cICP", bytes([12, 13, 0, 1]))).profile is P3
    assert read(with_chunk(png, b"cICP", bytes([12, 99, 0, 1]))).profile is PROPHOTO


@pytest.mark.parametrize("dtype, unit", [(np.uint8, 1), (np.uint16, 256)])
def test_narrow_range_is_widened_but_alpha_is_not(dtype, unit):
    samples = (np.array([[4, 16, 89, 235, 250]]) * unit).astype(dtype)[..., None].repeat(4, 2)
    photo = read(with_chunk(bytes(imagecodecs.png_encode(samples)), b"cICP", bytes([1, 13, 0, 0])))
    assert photo.pixels[0, :, 1].tolist() == [np.iinfo(dtype).max * n // 3 for n in (0, 0, 1, 3, 3)]
    assert np.array_equal(photo.alpha, samples[..., 3])


def test_gamma_and_chromaticities(picture, by_pillow, littlecms_lab):
    tagged = partial(with_tags, by_pillow(picture, "PNG"))
    assert (
        np.abs(read(tagged(45471, 21000, 71000)).lab() - littlecms_lab(picture / 255, ADOBE_ICC)).max() < 0.1
    )
    linear = bytes(imagecodecs.cms_profile("linearrgb"))
    assert (
        np.abs(read(tagged(100_000, 30000, 60000)).lab() - littlecms_lab(picture / 255, linear)).max() < 0.1
    )
    assert read(tagged(45455, 30000, 60000)).profile is SRGB
    assert read(with_chunk(tagged(100_000, 21000, 71000), b"sRGB", b"\0")).profile is SRGB


@pytest.mark.parametrize("mode, key", [("RGB", (40, 50, 200)), ("L", 64)])
def test_a_pillow_images_colour_key_is_transparent(mode, key, picture, by_pillow):
    image = Image.open(io.BytesIO(by_pillow(Image.fromarray(picture).convert(mode), "PNG", transparency=key)))
    expected = np.array(image.convert("RGBA").getchannel("A"))
    assert expected.min() == 0 and np.array_equal(labedit.Recipe().apply(image).getchannel("A"), expected)
