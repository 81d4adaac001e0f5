import io
import shutil
import subprocess

import numpy as np
import pytest
import pyvips
import tifffile
from PIL import Image

from labedit import InputError, Photo
from labedit.color.profiles import LAB, SRGB
from labedit.files.codecs import tiff_writing
from labedit.photo.reading import read
from labedit.photo.writing import to_bytes


def tiff(samples, photometric="rgb", **options):
    tifffile.imwrite(file := io.BytesIO(), samples, photometric=photometric, **options)
    return file.getvalue()


LAYOUTS = {
    "plain": {},
    "big-endian": {"byteorder": ">"},
    "BigTIFF": {"bigtiff": True},
    "tiled": {"tile": (16, 16), "compression": "zlib", "predictor": True},
    "planar": {"planarconfig": "separate", "rowsperstrip": 5},
    "tiled planar": {"planarconfig": "separate", "tile": (16, 16), "compression": "lzw"},
}


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float16, np.float32])
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_is_exact(layout, dtype, noise):
    samples = noise(dtype, 4)
    stored = np.moveaxis(samples, 2, 0) if "planarconfig" in layout else samples
    photo = read(tiff(stored, extrasamples=["unassalpha"], **layout))
    assert np.array_equal(np.dstack([photo.pixels, photo.alpha]), samples)
    assert photo.pixels.dtype in (np.uint8, np.uint16, np.float32) and photo.pixels.flags.c_contiguous


@pytest.mark.parametrize(
    "samples, options, expected",
    [
        (np.array([[False, True]]), {"photometric": "miniswhite"}, [255, 0]),
        (np.uint16([[0, 1000]]), {"photometric": "miniswhite"}, [65535, 64535]),
        (np.uint16([[4095, 2048]]), {"photometric": "minisblack", "bitspersample": 12}, [65535, 32776]),
        (np.uint32([[2**32 - 1, 2**30]]), {"photometric": "minisblack"}, [65535, 16384]),
        (np.int16([[32767, -5]]), {"photometric": "minisblack"}, [65535, 0]),
        (np.float64([[0.25, 3]]), {"photometric": "minisblack"}, [0.25, 3]),
        (
            np.uint8([[0, 255]]),
            {
                "photometric": "palette",
                "colormap": np.arange(768, dtype="u2").reshape(3, -1)[:, ::-1] // 3 * 257,
            },
            [85, 0],
        ),
    ],
)
def test_unusual_samples_are_scaled_by_their_type(samples, options, expected):
    assert read(tiff(samples, **options)).pixels[0, :, 0].tolist() == expected


@pytest.mark.parametrize("compression", ["raw", "jpeg"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_ycbcr_is_not_taken_for_rgb(compression, orientation, picture, by_pillow):
    files = (
        by_pillow(
            Image.fromarray(picture).convert(mode),
            "TIFF",
            compression=compression,
            tiffinfo={274: orientation},
        )
        for mode in ("YCbCr", "RGB")
    )
    assert np.abs(np.subtract(*(read(data).pixels.astype(int) for data in files))).mean() < 2


def test_associated_alpha_is_made_straight():
    photo = read(tiff(np.uint16([[[10000, 5000, 0, 13107], [0, 0, 0, 0]]]), extrasamples=["assocalpha"]))
    assert photo.pixels.tolist() == [[[50000, 25000, 0], [0, 0, 0]]] and photo.alpha.tolist() == [[13107, 0]]


def test_a_saved_selection_is_not_transparency(noise):
    photo = read(tiff(noise(np.uint8, 4), extrasamples=["unspecified"]))
    assert photo.alpha is None and "extra channel" in photo.notices[0]


def test_values_that_are_not_finite_are_mended_with_a_notice():
    photo = read(tiff(np.float32([[[np.nan, np.inf, -np.inf], [0.5, 2, -0.25]]])))
    assert photo.pixels.tolist() == [[[0, 1, 0], [0.5, 2, -0.25]]] and "not numbers" in photo.notices[0]


def test_a_thumbnail_in_front_is_passed_over(picture):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(picture[::4, ::4], subfiletype=1)
        writer.write(picture)
    photo = read(file.getvalue())
    assert np.array_equal(photo.pixels, picture) and not photo.notices


def test_a_raw_file_is_not_taken_for_its_thumbnail(picture, noise):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(picture, subifds=1, subfiletype=1, extratags=[(50706, "B", 4, (1, 4, 0, 0))])
        pattern = [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]
        writer.write(noise(np.uint16, 1, (80, 120))[..., 0], photometric="cfa", extratags=pattern)
    pytest.importorskip("rawpy")
    photo = read(file.getvalue())
    assert (photo.width, photo.height, photo.depth) == (120, 80, 16)
    with pytest.raises(InputError, match="truncated"):
        read(file.getvalue()[:-2000])


# L 60, a -100 and b 90, far outside any RGB, as TIFF 6.0 and Adobe's TIFF technical notes encode them.
@pytest.mark.parametrize(
    "photometric, samples",
    [
        ("cielab", np.uint8([153, 256 - 100, 90])),
        ("cielab", np.uint16([39321, 65536 - 25600, 23040])),
        ("icclab", np.uint8([153, 28, 218])),
        ("icclab", np.uint16([39168, 28 * 256, 218 * 256])),
        ("cielab", np.float32([60, -100, 90])),
    ],
)
def test_lab_goes_straight_into_lab(photometric, samples, lab_from_samples):
    photo = read(tiff(np.tile(samples, (2, 2, 1)), photometric))
    assert photo.profile is LAB
    assert lab_from_samples(photo)[0, 0] == pytest.approx([60, -100, 90], abs=0.003)


def test_libtiff_reads_the_lab_that_we_write(noise, lab_from_samples):
    photo = Photo(noise(np.uint16), LAB)
    data, _ = to_bytes(photo, "tif")
    assert (
        np.abs(
            pyvips.Image.new_from_buffer(data, "").colourspace("lab").numpy() - lab_from_samples(photo)
        ).max()
        < 0.01
    )
    assert np.abs(read(data).pixels.astype(int) - photo.pixels).max() <= 1


@pytest.mark.skipif(not shutil.which("tificc"), reason="LittleCMS's tificc is not installed")
def test_littlecms_reads_the_lab_that_we_write(picture, tmp_path):
    LAB.encode(SRGB.decode(picture), lab := np.empty(picture.shape, np.uint16))
    Photo(lab, LAB).save(tmp_path / "lab.tif")
    subprocess.run(
        ["tificc", "-i*Lab", "-t1", "-c0", "-w8", "lab.tif", "rgb.tif"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    # Its results are no finer than 8-bit Lab, whatever the file's depth.
    assert np.abs(tifffile.imread(tmp_path / "rgb.tif").astype(int) - picture).mean() < 1


def test_a_file_too_large_for_tiff_becomes_bigtiff(noise, monkeypatch):
    monkeypatch.setattr(tiff_writing, "_CLASSIC_LIMIT", 1000)
    pixels = noise(np.uint16, size=(400, 400))
    with tifffile.TiffFile(io.BytesIO(to_bytes(Photo(pixels), "tif")[0])) as written:
        assert written.is_bigtiff and np.array_equal(written.asarray(), pixels)
