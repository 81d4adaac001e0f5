"""Files as cameras, phones and editors save them, against other readers and LittleCMS."""

import io

import imagecodecs
import numpy as np
import pytest
import pyvips
from PIL import Image, ImageCms, ImageOps

from labedit import InputError
from labedit.photo.loading import picture_size
from labedit.photo.reading import read

SRGB_ICC = bytes(imagecodecs.cms_profile("srgb"))
PRESS_ICC = bytes(pyvips.Image.profile_load("cmyk"))
ADOBE_ICC = bytes(imagecodecs.cms_profile("adobergb"))
BLACK_POINT = ImageCms.Flags.BLACKPOINTCOMPENSATION
CUT_BY_ITS_PUBLISHER = "motion-photo-pixel.jpg"  # all but the top 4% of the picture is missing
HDR = "10bit-HDR-P3-nclx.avif"


@pytest.fixture
def formats(shared_data):
    return shared_data / "formats"


@pytest.fixture
def assert_close(littlecms_lab, lab_from_samples):
    """That a Photo is within a mean delta E of `values`, which run 0 to 1 in the profile `icc`."""

    def check(photo, values, icc=None, bound=0.5):
        assert photo.pixels.shape[:2] == values.shape[:2], photo.sources
        step = max(photo.width // 100, 1)
        lab = np.dstack(photo.profile.decode(np.ascontiguousarray(photo.pixels[::step, ::step])))
        expected = littlecms_lab(values[::step, ::step, :3], bytes(icc or SRGB_ICC))
        error = np.linalg.norm(lab - expected, axis=2)
        visible = np.ones_like(error, bool) if photo.alpha is None else photo.alpha[::step, ::step] > 0
        assert error[visible].mean() < bound, photo.sources

    return check


@pytest.mark.parametrize("folder", ["jpeg", "orientation", "webp", "avif", "gif", "bmp", "png"])
@pytest.mark.slow
def test_against_pillow(folder, formats, assert_close):
    paths = [path for path in (formats / folder).iterdir() if path.name not in (CUT_BY_ITS_PUBLISHER, HDR)]
    assert paths
    for path in paths:
        image = ImageOps.exif_transpose(Image.open(path))
        icc = image.info.get("icc_profile") or (ADOBE_ICC if "dcf-adobergb" in path.name else None)
        if image.mode == "CMYK" or "lut" in path.name:
            source, icc = io.BytesIO(icc or PRESS_ICC), None
            intent = 1 if image.mode == "CMYK" else 0
            image = ImageCms.profileToProfile(
                image, source, io.BytesIO(SRGB_ICC), intent, "RGB", flags=BLACK_POINT
            )
        values = np.atleast_3d(image if image.mode == "L" and icc else image.convert("RGBA"))
        assert picture_size(path) == image.size
        assert_close(read(path), values / np.float32(255), icc, bound=2 if folder == "avif" else 0.6)


def test_pngsuite_against_libpng(formats):
    paths = list((formats / "pngsuite").iterdir())
    assert len(paths) > 150
    for path in paths:
        photo, expected = read(path), np.atleast_3d(imagecodecs.png_decode(path.read_bytes()))
        samples = photo.pixels if photo.alpha is None else np.dstack([photo.pixels, photo.alpha])
        assert np.array_equal(samples, expected), path.name


def test_tiff_against_libtiff(formats, assert_close):
    for path in (formats / "tiff").iterdir():
        twin = path.with_name(path.name.replace("tiled_planar_", ""))  # this libvips cannot read that layout
        image = pyvips.Image.new_from_file(twin)
        if image.interpretation == "cmyk":
            image = image.icc_transform("srgb", input_profile="cmyk", black_point_compensation=True)
        icc = image.get("icc-profile-data") if image.get_typeof("icc-profile-data") else None
        values = np.atleast_3d(image.numpy()) / {"uchar": 255, "ushort": 65535, "float": 1}[image.format]
        assert_close(read(path), values.repeat(3, 2) if image.bands == 1 else values, icc)


def test_lab_files(formats, lab_from_samples):
    pytest.importorskip("psd_tools")
    for name in "hopper.Lab.tif", "lab-red.tif", "ColorCheckerCalculator.tif", "4x4_8bit_lab.psd":
        bands = Image.open(formats / "lab" / name).split()
        expected = np.dstack(bands) * [100 / 255, 1, 1] - [0, 128, 128]
        assert np.abs(lab_from_samples(read(formats / "lab" / name)) - expected).max() < 0.01, name
    for name in "cielab-dagams.tiff", "lab-a-16.tiff":
        expected = pyvips.Image.new_from_file(formats / "lab" / name).numpy()[..., :3] / [327.67, 256, 256]
        assert np.abs(lab_from_samples(read(formats / "lab" / name)) - expected).max() < 0.01, name


def test_heic_against_libheifs_own_eight_bits(formats, assert_close):
    import pillow_heif

    for path in (formats / "heic").iterdir():
        file = pillow_heif.open_heif(path)
        assert_close(read(path), np.array(file) / np.float32(255), file.info.get("icc_profile"), bound=1)
    assert picture_size(formats / "heic/iphone-arrow.heic") == (3024, 4032)


def test_jpeg_xl_keeps_its_profile(formats, lab_from_samples):
    twins = (read(formats / name) for name in ("jxl/grey-dot-gain.jxl", "jpeg/grey-dot-gain-icc.jpg"))
    assert np.abs(np.subtract(*map(lab_from_samples, twins))).mean() < 0.5


def test_psd_against_pillow(formats, assert_close):
    pytest.importorskip("psd_tools")
    image = Image.open(formats / "psd/hopper.psd")
    assert_close(read(formats / "psd/hopper.psd"), np.array(image) / 255, image.info["icc_profile"])


def test_one_photo_in_four_profiles_is_one_photo(formats, lab_from_samples):
    first, *others = (
        lab_from_samples(read(path))[::9, ::9] for path in (formats / "jpeg").glob("pizza-rgb8-*")
    )
    assert len(others) == 3
    assert all(np.linalg.norm(other - first, axis=2).mean() < 2 for other in others)


def test_a_cut_file_is_refused_though_it_ends_tidily(formats):
    with pytest.raises(InputError, match="truncated"):
        read(formats / "jpeg" / CUT_BY_ITS_PUBLISHER)


@pytest.mark.parametrize(
    "name, group",
    [
        ("photos/red_car.jpg", "Canon"),
        ("photos/leaf_blue_snow.jpg", "Nikon"),
        ("photos/night_arch_noisy.jpg", "Samsung"),
        ("formats/jpeg/dcf-adobergb-no-profile.jpg", "Olympus"),
        ("formats/jpeg/iptc-nikon-e995.jpg", "IPTC"),
        ("formats/heic/iphone-arrow.heic", "Apple"),
        ("formats/lab/cielab-dagams.tiff", "XMP-xmp"),
    ],
)
@pytest.mark.slow
def test_cameras_metadata_survives(name, group, shared_data, exiftool, tmp_path):
    photo = read(shared_data / name, at_least=64)
    small = type(photo)(photo.pixels[:32, :32], photo.profile, metadata=photo.metadata)
    paths = [
        tmp_path / f"out.{suffix}"
        for suffix in ("jpg", "png", "tif", "webp", "avif")[: 3 if group == "IPTC" else 5]
    ]
    for path in paths:
        small.save(path)
    original, *written = exiftool(shared_data / name, *paths)
    ours_to_set = (
        "ExifImageWidth",
        "ExifImageHeight",
        "ColorSpace",
        "Gamma",
        "SubjectArea",
        "Start",
        "Samsung:TimeStamp",
        "Offset",
    )  # or places in the file
    kept = {
        tag: value
        for tag, value in original.items()
        if tag.split(":")[0] in (group, "ExifIFD", "GPS") and not tag.endswith(ours_to_set)
    }
    assert any(tag.startswith(group) for tag in kept)
    for tags in written:
        jpeg_only = ("ComponentsConfiguration", "CompressedBitsPerPixel")  # which EXIF forbids in a TIFF
        is_tiff = tags["SourceFile"].endswith(".tif")
        expected = {tag: None if is_tiff and tag.endswith(jpeg_only) else kept[tag] for tag in kept}
        assert {tag: tags.get(tag) for tag in kept} == expected, tags["SourceFile"]
        assert tags.get("ExifTool:Warning") in (None, original.get("ExifTool:Warning")), tags["SourceFile"]
