"""Camera RAW, on DNGs made here after Adobe's specification, and on real files."""

import io
import os
import struct
import subprocess
import sys

import numpy as np
import pytest
import tifffile

import labedit
from labedit.files.codecs.raw_metadata import read_exif
from labedit.files.sniffing import sniff
from labedit.photo.loading import picture_size
from labedit.photo.reading import read
from tests.files.test_nothing_lost import table

rawpy = pytest.importorskip("rawpy")

WHITE = 16383
XYZ_TO_SRGB = [3.2406, -1.5372, -0.4986, -0.9689, 1.8758, 0.0415, 0.0557, -0.204, 1.057]
BASELINE, OPCODES_2, OPCODES_3 = 50730, 51009, 51022


def level(light):
    return 255 * (1.055 * light ** (1 / 2.4) - 0.055)


def ratios(values):
    return [number for value in values for number in (round(value * 10_000), 10_000)]


def dng(light, *tags, black=0, neutral=(1, 1, 1)):
    """An RGGB mosaic of this much light, from 0 to 1, whose colours are sRGB's."""
    tags = [
        (271, "s", 0, "Test"),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50713, "H", 2, (2, 2)),
        (50714, "H", 4, [black] * 4),
        (50717, "H", 1, WHITE),
        (50721, "2i", 9, ratios(XYZ_TO_SRGB)),
        (50728, "2I", 3, ratios(neutral)),
        (50778, "H", 1, 21),
        *tags,
    ]
    mosaic = np.round(black + light * (WHITE - black)).astype(np.uint16)
    tifffile.imwrite(file := io.BytesIO(), mosaic, photometric=32803, extratags=tags, metadata=None)
    return file.getvalue()


def card(light=0.18):
    return np.full((96, 128), light)


def opcodes(tag, *listed):
    parts = [struct.pack(">I4BII", code, 1, 3, 0, 0, 0, len(body)) + body for code, body in listed]
    data = struct.pack(">I", len(parts)) + b"".join(parts)
    return tag, 7, len(data), data


def gain_map(grid, top=0, left=0, pitch=1):
    high, wide, planes = (grid := np.atleast_3d(grid)).shape
    area = struct.pack(">8I", top, left, 96, 128, 0, planes, pitch, pitch)
    layout = struct.pack(">2I4dI", high, wide, 1 / (high - 1), 1 / (wide - 1), 0, 0, planes)
    return 9, area + layout + grid.astype(">f4").tobytes()


@pytest.mark.parametrize("black", [0, 2000])
@pytest.mark.parametrize("highlight", [0.18, 0.5, 0.8, 0.95, 1])
@pytest.mark.parametrize("side", [2, 20])
def test_exposure_does_not_follow_the_highlights(highlight, side, black):
    light = card()
    light[:side, :side] = highlight
    assert read(dng(light, black=black)).pixels[60, 60] / 257 == pytest.approx([level(0.18)] * 3, abs=0.1)


def test_a_sensor_that_clips_short_of_white_gives_neutral_highlights():
    assert np.ptp(read(dng(card(0.85), neutral=(0.5, 1, 0.6))).pixels[48, 64]) < 100


@pytest.mark.parametrize("stops", [2, 0.35, -1])
def test_baseline_exposure(stops):
    light = card(0.18 / 2**stops / 2)
    light[:20] = 1
    pixels = read(dng(light, (BASELINE, "2i", 1, ratios([stops])))).pixels / 257
    assert pixels[60, 60] == pytest.approx([level(0.09)] * 3, abs=0.1)
    assert pixels[5, 60] == pytest.approx([255] * 3, abs=0.1)


@pytest.mark.parametrize("kind", ["a map for each site", "a map for each colour", "a polynomial"])
def test_lens_shading_is_undone(kind):
    y, x = (np.mgrid[:96, :128] + 0.5) / [[[96]], [[128]]]
    sites = [(0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 2)]
    grids = [np.array([[1, 1 + slope], [1.5, 1.5 + slope]]) for slope in (1, 0.5, 0.2)]
    gain = np.empty_like(x)
    for top, left, colour in sites:
        gain[top::2, left::2] = (1 + x * (1, 0.5, 0.2)[colour] + y / 2)[top::2, left::2]
    if kind == "a map for each site":
        tag = opcodes(OPCODES_2, *(gain_map(grids[colour], top, left, 2) for top, left, colour in sites))
    elif kind == "a map for each colour":
        tag = opcodes(OPCODES_3, gain_map(np.dstack(grids)))
    else:
        squared = (((x - 0.5) * 128) ** 2 + ((y - 0.5) * 96) ** 2) / 80**2
        gain = 1 + 0.8 * squared + 0.3 * squared**2
        tag = opcodes(OPCODES_3, (3, struct.pack(">7d", 0.8, 0.3, 0, 0, 0, 0.5, 0.5)))
    photo = read(dng(card() / gain, tag, black=1000))
    assert np.abs(photo.pixels / 257 - level(0.18)).max() < 0.3 and not photo.notices


def test_a_correction_that_is_not_made_is_named():
    assert "distortion" in read(dng(card(), opcodes(OPCODES_3, (1, bytes(68))))).notices[0]
    assert "damaged" in read(dng(card(), opcodes(OPCODES_2, (9, bytes(40))))).notices[0]


@pytest.mark.parametrize("orientation, turns", [(1, 0), (8, 1), (3, 2), (6, 3)])
def test_the_default_crop_is_taken_before_the_turn(orientation, turns, tmp_path):
    light = np.random.default_rng(0).random((96, 128)) / 2
    crop = (50719, "H", 2, (4, 10)), (50720, "H", 2, (112, 80)), (274, "H", 1, orientation)
    (path := tmp_path / "a.dng").write_bytes(dng(light, *crop))
    expected = np.rot90(read(dng(light)).pixels[10:90, 4:116], turns)
    assert np.array_equal(read(path).pixels, expected) and picture_size(path) == expected.shape[1::-1]


def test_its_own_develop_settings_are_left_behind():
    packet = b"""<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
    <rdf:Description xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/" xmlns:xmp="http://ns.adobe.com/xap/1.0/"
    crs:Exposure2012="+1" xmp:Rating="5"/></rdf:RDF></x:xmpmeta>"""
    read(dng(card(), (700, "B", len(packet), packet))).save(file := io.BytesIO(), format="jpg")
    assert b'Rating="5"' in file.getvalue() and b"Exposure2012" not in file.getvalue()


def test_a_cr3s_boxes_give_its_exif_and_maker_note(picture, exiftool, tmp_path):
    def box(name, entries, values):
        body = b"II*\0\x08\0\0\0" + table(*entries) + values
        return struct.pack(">I4s", 8 + len(body), name) + body

    data = b"\0\0\0\x10ftypcrx \0\0\0\0" + box(b"CMT1", [(271, 2, 6, 26)], b"Canon\0")
    data += box(b"CMT2", [(0x8827, 3, 1, 800)], b"") + box(b"CMT3", [(8, 4, 1, 7), (9, 2, 6, 38)], b"Owner\0")
    labedit.Photo(picture, metadata={"exif": read_exif(data)}).save(tmp_path / "a.jpg")
    assert {"ExifIFD:ISO": 800, "Canon:OwnerName": "Owner"}.items() <= exiftool(tmp_path / "a.jpg").items()


def behind_a_preview(picture, **options):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(picture[::4, ::4], subfiletype=1, subifds=1)
        writer.write(picture, **options)
    return file


def test_a_preview_is_never_taken_for_the_picture(picture):
    assert np.array_equal(read(behind_a_preview(picture).getvalue()).pixels, picture)
    (file := behind_a_preview(picture, photometric="ycbcr", subsampling=(1, 1))).seek(0)
    assert sniff(file) == "raw"
    tifffile.imwrite(file := io.BytesIO(), picture, subfiletype=1)
    with pytest.raises(labedit.InputError, match="only its preview"):
        read(file.getvalue() + bytes(range(256)) * 999)


def test_a_scanners_deep_grey_pages_are_not_taken_for_a_mosaic(noise):
    pages = [noise(np.uint16, 1, size)[..., 0] for size in ((100, 100), (300, 300))]
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for page in pages:
            writer.write(page, extratags=[(271, "s", 0, "Scanner")])
    assert np.array_equal(read(file.getvalue()).pixels[..., 0], pages[0])


def test_libraw_knows_a_file_with_no_signature():
    # One of the cameras that it tells by the file's length: 1024 x 768 sites of a byte each.
    assert read(bytes([90]) * 786432).width > 1000


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, size, expected",
    [
        ("raw/CRW.CRW", (2160, 1440), ["Canon", "2018:01:01 13:03:32", 5, 100]),
        ("faults/not-a-tiff.mrw", (256, 192), ["Minolta Co., Ltd.", "2020:01:02 03:04:05", 0.01, 200]),
        ("faults/lossless-ycbcr.arw", (512, 512), ["SONY", None, None, None]),
    ],
)
def test_real_frames_dates_and_settings_in_any_time_zone(
    name, size, expected, shared_data, exiftool, tmp_path
):
    script = "import sys, labedit; labedit.open(sys.argv[1]).save(sys.argv[2])"
    command = [sys.executable, "-c", script, shared_data / name, tmp_path / "a.tif"]
    subprocess.run(command, check=True, env=os.environ | {"TZ": "JST-9"})
    tags, photo = exiftool(tmp_path / "a.tif"), labedit.open(tmp_path / "a.tif")
    names = "IFD0:Make", "ExifIFD:DateTimeOriginal", "ExifIFD:ExposureTime", "ExifIFD:ISO"
    assert [tags.get(name) for name in names] == expected
    assert (photo.width, photo.height) == size == picture_size(shared_data / name)
