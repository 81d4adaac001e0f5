"""A sidecar's orientation, dates, position and credit, against Pillow and exiftool."""

import io
import subprocess
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps

import labedit

SIDECAR = """<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:tiff="http://ns.adobe.com/tiff/1.0/" xmlns:exif="http://ns.adobe.com/exif/1.0/"
 xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/" xmlns:xmp="http://ns.adobe.com/xap/1.0/"
 xmlns:dc="http://purl.org/dc/elements/1.1/" {}>{}</rdf:Description></rdf:RDF></x:xmpmeta>"""
EXIF_IFD, GPS_IFD, TAKEN, FRACTION, ZONE = 0x8769, 0x8825, 0x9003, 0x9291, 0x9011
OWN_DATE = ("2000:01:02 03:04:05", "67", "+02:00")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_sidecar(attributes, elements="", name="in.xmp"):
    Path(name).write_text(SIDECAR.format(attributes, elements), "utf-8")


def oriented(pixels, orientation):
    image = Image.fromarray(pixels)
    image.getexif()[274] = orientation
    return image


def upright(pixels, orientation):
    return np.array(ImageOps.exif_transpose(oriented(pixels, orientation)))


def save_png(pixels, orientation):
    oriented(pixels, 1).save("in.png", exif=oriented(pixels, orientation).getexif())


@pytest.mark.parametrize("own", [1, 3, 6])
def test_its_orientation_replaces_the_files(own, picture):
    save_png(picture, own)
    for orientation in range(10):
        write_sidecar(f'tiff:Orientation="{orientation}"')
        photo, expected = labedit.open("in.png"), orientation if 1 <= orientation <= 8 else own
        assert np.array_equal(photo.pixels, upright(picture, expected))
        assert len(photo.notices) == (expected != own)


@pytest.mark.parametrize("own, has_exif", [(6, True), *((own, False) for own in range(1, 9))])
def test_a_heic_is_not_rotated_twice(own, has_exif, picture):
    file = pillow_heif.from_bytes("RGB", picture.shape[1::-1], picture.tobytes())
    file.save(data := io.BytesIO(), quality=90, exif=oriented(picture, own).getexif().tobytes())
    Path("in.heic").write_bytes(
        data.getvalue() if has_exif else data.getvalue().replace(b"\1\x12\0\3", b"\1\x11\0\3")
    )
    for orientation in range(1, 9):
        write_sidecar(f'tiff:Orientation="{orientation}"')
        expected = upright(picture, own if orientation == 1 else orientation)
        assert np.abs(labedit.open("in.heic").pixels.astype(int) - expected).mean() < 3


@pytest.mark.parametrize("own", [1, 6])
def test_a_result_that_replaced_its_original_is_not_rotated_again(own, picture):
    save_png(picture, own)
    write_sidecar('tiff:Orientation="6"')
    for _ in range(3):
        labedit.batch(labedit.Recipe(), "in.png", "in.png", force=True)
        assert np.array_equal(ImageOps.exif_transpose(Image.open("in.png")), upright(picture, 6))
    assert not Path("in.png.original").exists()
    write_sidecar('tiff:Orientation="6" xmp:Rating="1"')  # saved again, by someone who sees it so
    assert np.array_equal(labedit.open("in.png").pixels, upright(picture, 3))


def test_a_raw_files_orientation_is_not_given_to_a_picture_beside_it(picture):
    save_png(picture, 1)
    Path("in.NEF").touch()
    write_sidecar('tiff:Orientation="6"')
    assert np.array_equal(labedit.open("in.png").pixels, picture)
    write_sidecar('tiff:Orientation="6"', name="in.png.xmp")
    assert np.array_equal(labedit.open("in.png").pixels, upright(picture, 6))


def exported(picture, attributes, elements=""):
    """The result's EXIF and the notices, for a photo with a date, a position and a credit."""
    exif = Image.Exif()
    exif.update({315: "Own", 33432: "Own rights"})
    exif[EXIF_IFD] = dict(zip((TAKEN, FRACTION, ZONE), OWN_DATE, strict=True))
    exif[GPS_IFD] = {1: "N", 2: (10.0, 0.0, 0.0), 3: "W", 4: (20.0, 30.0, 0.0), 6: 99.0, 17: 45.0}
    own = SIDECAR.format('photoshop:DateCreated="2000-01-02T03:04:05"', "").encode()
    Image.fromarray(picture).save("in.jpg", exif=exif, xmp=own)
    write_sidecar(attributes, elements)
    (photo := labedit.open("in.jpg")).save("out.jpg")
    return Image.open("out.jpg").getexif(), photo.notices


@pytest.mark.parametrize(
    "attributes, expected",
    [
        ('exif:DateTimeOriginal="2019-06-05T12:00:00"', ("2019:06:05 12:00:00", None, None)),
        ('exif:DateTimeOriginal="2019:06:05 12:00:01.250"', ("2019:06:05 12:00:01", "250", None)),
        ('photoshop:DateCreated="2019-06-05T12:30-0330"', ("2019:06:05 12:30:00", None, "-03:30")),
        ('photoshop:DateCreated="1962"', ("1962:01:01 00:00:00", None, None)),
        (
            'photoshop:DateCreated="1962" exif:DateTimeOriginal="1963-04-05T06:07Z"',
            ("1963:04:05 06:07:00", None, "+00:00"),
        ),
        ('exif:DateTimeOriginal="2000-01-02T03:04:05+09:00"', (*OWN_DATE[:2], "+09:00")),
        ('exif:DateTimeOriginal="2000-01-02T01:04:05Z"', OWN_DATE),
        ('photoshop:DateCreated="2000-01-02"', OWN_DATE),
        ('exif:DateTimeOriginal=""', OWN_DATE),
        ('exif:DateTimeOriginal="0000:00:00 00:00:00"', OWN_DATE),
    ],
)
def test_its_date_reaches_exif(attributes, expected, picture):
    exif, notices = exported(picture, attributes)
    assert tuple(map(exif.get_ifd(EXIF_IFD).get, (TAKEN, FRACTION, ZONE))) == expected and not notices
    if expected[0] != OWN_DATE[0]:
        assert b"2000-01-02" not in Path("out.jpg").read_bytes()


@pytest.mark.parametrize(
    "latitude, longitude, more, expected",
    [
        ("48,30.5N", "2,15,36E", "", ("N", (48, 30, 30), "E", (2, 15, 36), None)),
        ("-33.75", "-70.5", 'exif:GPSAltitude="5205/10"', ("S", (33, 45, 0), "W", (70, 30, 0), 520.5)),
        (
            "33.75",
            "70.5",
            'exif:GPSLatitudeRef="S" exif:GPSLongitudeRef="E"',
            ("S", (33, 45, 0), "E", (70, 30, 0), None),
        ),
        ("10,0.0001N", "20,30W", "", ("N", (10, 0, 0), "W", (20, 30, 0), 99)),
    ],
    ids=["as XMP has it", "signed", "with references", "only repeated"],
)
def test_its_position_reaches_exif(latitude, longitude, more, expected, picture):
    exif, notices = exported(picture, f'exif:GPSLatitude="{latitude}" exif:GPSLongitude="{longitude}" {more}')
    assert tuple(map(exif.get_ifd(GPS_IFD).get, (1, 2, 3, 4, 6, 17))) == (*expected, 45) and not notices


@pytest.mark.parametrize(
    "attributes",
    [
        'exif:DateTimeOriginal="05/06/2019"',
        'exif:DateTimeOriginal="2019-02-30T12:00"',
        'exif:GPSLatitude="48,30N"',
        'exif:GPSLatitude="98,30N" exif:GPSLongitude="2,30E"',
        'exif:GPSLatitude="48,5" exif:GPSLongitude="2,5"',
    ],
)
def test_a_value_that_makes_no_sense_is_named(attributes, picture):
    exif, (notice,) = exported(picture, attributes)
    assert "in.xmp" in notice and "EXIF keeps its own" in notice
    assert (exif.get_ifd(EXIF_IFD)[TAKEN], exif.get_ifd(GPS_IFD)[2]) == (OWN_DATE[0], (10, 0, 0))


def test_its_credit_replaces_that_in_exif(picture):
    creators = "<dc:creator><rdf:Seq><rdf:li>Ann</rdf:li><rdf:li>Bo</rdf:li></rdf:Seq></dc:creator>"
    languages = '<rdf:li xml:lang="x-default">Free</rdf:li><rdf:li xml:lang="de">Frei</rdf:li>'
    exif, _ = exported(picture, "", f"{creators}<dc:rights><rdf:Alt>{languages}</rdf:Alt></dc:rights>")
    assert (exif[315], exif[33432]) == ("Ann; Bo", "Free")


@pytest.mark.slow
def test_a_scan_without_exif_gets_valid_exif(picture, exiftool):
    Image.fromarray(picture).save("in.png")
    place = (
        'exif:GPSLatitude="48,30N" exif:GPSLongitude="2,30W" exif:GPSAltitude="3/1" exif:GPSAltitudeRef="1"'
    )
    write_sidecar(
        f'{place} tiff:Orientation="8"', "<exif:DateTimeOriginal>1962-03-04T05:06:07</exif:DateTimeOriginal>"
    )
    names = ["out.jpg", "out.png", "out.webp"]
    for name in names:
        labedit.open("in.png").save(name)
    for tags in exiftool(*names):
        assert tags["ExifIFD:DateTimeOriginal"] == "1962:03:04 05:06:07"
        assert (tags["Composite:GPSPosition"], tags["GPS:GPSAltitudeRef"]) == ("48.5 -2.5", 1)
    said = subprocess.run(
        ["exiftool", "-q", "-a", "-validate", "-warning", "-s3", *names], capture_output=True, text=True
    )
    assert said.stdout.split() == ["OK"] * len(names), said.stdout
