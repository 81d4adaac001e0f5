"""Positions in metadata follow a crop, or are dropped with a line. ExifTool and tifffile are the readers."""

import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

import labedit
from labedit import Recipe
from labedit.files.metadata import photoshop

RIGHT_HALF = {"area": [0.5, 0.25, 1, 0.75]}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def crop(source, output, **crop):
    """Crop a file, and return all the notices."""
    result = Recipe(crop=crop).apply(source)
    return " ".join([*result.notices, *result.save(output, force=True)])


def with_faces(exiftool):
    """Write a picture with a white square for Ann's face, and Bob's face on its left."""
    pixels = np.zeros((200, 400, 3), np.uint8)
    pixels[80:120, 280:320] = 255
    Image.fromarray(pixels).save("in.jpg")
    areas = "{Name=Ann,Area={X=.75,Y=.5,W=.1,H=.2}},{Name=Bob,Area={X=.1,Y=.5,W=.1,H=.2}}"
    exiftool(
        "in.jpg",
        set=[
            f"-RegionInfo={{AppliedToDimensions={{W=400,H=200,Unit=pixel}},RegionList=[{areas}]}}",
            "-RegionInfoMP={Regions=[{Rectangle=0.7|, 0.4|, 0.1|, 0.2},{Rectangle=0|, 0.4|, 0.1|, 0.2}]}",
            "-ImageRegion=[{RegionBoundary={RbShape=circle,RbUnit=pixel,RbX=300,RbY=100,RbRx=20}}]",
            "-EXIF:SubjectArea=300 100 40 40",
            "-EXIF:SubjectLocation=40 100",
            "-ExifImageWidth=400",
        ],
    )


@pytest.mark.parametrize(
    "table",
    [
        RIGHT_HALF,
        {"angle": 6, **RIGHT_HALF},
        {"corners": [[0.4, 0], [1, 0.1], [0.95, 0.9], [0.45, 0.9]]},
        {"angle": 90, "area": [0, 0.5, 1, 1]},
    ],
)
def test_faces_follow_the_crop_and_those_cropped_away_go(table, exiftool):
    with_faces(exiftool)
    crop("in.jpg", "out.jpg", **table)
    tags, white = exiftool("out.jpg"), np.asarray(Image.open("out.jpg"))[..., 1] > 128
    (height, width), (rows, columns) = white.shape, np.nonzero(white)
    face = np.array(
        [columns.mean() + 0.5, rows.mean() + 0.5, white.sum(axis=1).max(), white.sum(axis=0).max()]
    )
    sides = np.array([width, height] * 2)
    assert tags["XMP-mwg-rs:RegionName"] == "Ann"
    assert [tags[f"XMP-mwg-rs:RegionArea{n}"] for n in "XYWH"] * sides == pytest.approx(face, abs=2)
    assert tags["XMP-mwg-rs:RegionAppliedToDimensionsW"] == tags["ExifIFD:ExifImageWidth"] == width
    rectangle = np.array(tags["XMP-MP:RegionRectangle"].split(","), float) * sides
    assert rectangle == pytest.approx([*(face[:2] - face[2:] / 2), *face[2:]], abs=2)
    assert [tags[f"XMP-iptcExt:ImageRegionBoundary{n}"] for n in "XY"] == pytest.approx(face[:2], abs=1)
    assert np.array(tags["ExifIFD:SubjectArea"].split(), int) == pytest.approx(face, abs=2)
    assert "ExifIFD:SubjectLocation" not in tags


def test_a_face_at_the_edge_is_cut_to_the_picture(exiftool):
    with_faces(exiftool)
    crop("in.jpg", "out.jpg", area=[0.725, 0, 0.975, 1])
    assert [exiftool("out.jpg")[f"XMP-mwg-rs:RegionArea{n}"] for n in "XW"] == pytest.approx([0.15, 0.3])


def test_no_empty_list_of_regions_is_left(exiftool):
    with_faces(exiftool)
    crop("in.jpg", "out.jpg", area=[0.3, 0, 0.5, 1])
    assert not [name for name in exiftool("out.jpg") if "Region" in name]


def test_a_panorama_says_which_part_is_left_or_loses_its_tags(exiftool):
    Image.new("RGB", (400, 200)).save("in.jpg")
    fields = {"FullPanoWidth": 800, "FullPanoHeight": 400, "CroppedAreaImageWidth": 800}
    fields |= {"CroppedAreaImageHeight": 400, "CroppedAreaLeft": 0, "CroppedAreaTop": 0}
    exiftool(
        "in.jpg", set=["-ProjectionType=equirectangular", *(f"-{k}Pixels={v}" for k, v in fields.items())]
    )
    assert not crop("in.jpg", "out.jpg", **RIGHT_HALF)
    assert [exiftool("out.jpg")[f"XMP-GPano:{name}Pixels"] for name in fields] == [
        400,
        200,
        200,
        100,
        200,
        50,
    ]
    assert "panorama" in crop("in.jpg", "out.jpg", angle=1)
    assert not any("GPano" in name for name in exiftool("out.jpg"))


@pytest.mark.parametrize("is_matrix", [False, True])
def test_a_map_keeps_its_ground_or_loses_its_place(is_matrix):
    keys = (34735, "H", 8, (1, 1, 0, 1, 1024, 0, 1, 1))
    matrix = [(34264, "d", 16, (2, 0, 0, 1000, 0, -2, 0, 5000, *[0] * 7, 1))]
    ties = [(33550, "d", 3, (2, 2, 0)), (33922, "d", 6, (0, 0, 0, 1000, 5000, 0))]
    tifffile.imwrite(
        "in.tif", np.zeros((40, 80, 3), np.uint8), extratags=[keys, *(matrix if is_matrix else ties)]
    )
    assert not crop("in.tif", "out.tif", **RIGHT_HALF)
    with tifffile.TiffFile("out.tif") as tiff:
        geo = tiff.geotiff_metadata
    if is_matrix:
        corner = np.array(geo["ModelTransformation"])[:2, 3]
    else:
        column, row, _, east, north, _ = geo["ModelTiepoint"]
        corner = east - 2 * column, north + 2 * row
    assert corner == pytest.approx((1080, 4980))
    assert "place on the map" in crop("in.tif", "out.tif", angle=180)
    with tifffile.TiffFile("out.tif") as tiff:
        assert not tiff.is_geotiff


def test_a_clipping_path_stays_on_its_subject():
    def path(x, y):
        knot = struct.pack(">H6i", 1, *[round(y * 2**24), round(x * 2**24)] * 3)
        return bytes(photoshop.Resource(2000, b"outline", struct.pack(">HH22x", 0, 1) + knot))

    metadata = {"photoshop": path(0.75, 0.375), "size": (80, 40)}
    assert not crop(
        labedit.Photo(np.zeros((40, 80, 3), np.uint8), metadata=metadata), "out.tif", **RIGHT_HALF
    )
    assert labedit.open("out.tif").metadata["photoshop"] == path(0.5, 0.25)


def test_cropping_in_place_keeps_the_original(cli, tmp_path):
    Image.new("RGB", (40, 30), "red").save("only.png")
    original = (tmp_path / "only.png").read_bytes()
    Recipe(crop={"corners": [[0.3, 0], [0.7, 0], [1, 1], [0, 1]]}).save("crop.toml")
    cli("apply", "crop.toml", "only.png", "-o", "only.png", "--force")
    assert [path.read_bytes() == original for path in tmp_path.glob("*only*")].count(True) == 1
