import io
import pickle
import struct
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from labedit.color.profiles import ADOBE, P3, SRGB
from labedit.files.options import OutputOptions
from labedit.photo.reading import read
from labedit.photo.writing import to_bytes

SUFFIXES = ["jpg", "png", "tif", "webp", "avif"]
XMP = """<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:t="http://ns.adobe.com/tiff/1.0/" xmlns:xmp="http://ns.adobe.com/xap/1.0/"
 xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/"
 t:Orientation="6" xmp:Rating="4" hdrgm:Version="1.0"><photoshop:ICCProfile>Adobe RGB</photoshop:ICCProfile>
<photoshop:City>Zürich &amp; lake</photoshop:City><xmp:Thumbnails>old</xmp:Thumbnails>{}</rdf:Description>
</rdf:RDF></x:xmpmeta>"""


def resource(number, data):
    return struct.pack(">4sHHI", b"8BIM", number, 0, len(data)) + data + bytes(len(data) % 2)


def camera_exif(order):
    """Adobe RGB, on its side, with a thumbnail and a Canon maker note, whose values are addressed absolutely."""

    def directory(entries, following=0):
        table = b"".join(
            struct.pack(order + "HHI", *entry[:3])
            + (
                struct.pack(order + ("H2x" if entry[1] == 3 else "I"), entry[3])
                if isinstance(entry[3], int)
                else entry[3]
            )
            for entry in entries
        )
        return struct.pack(order + "H", len(entries)) + table + struct.pack(order + "I", following)

    parts = {
        0: (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(order + "I", 8),
        8: directory(
            [(271, 2, 6, 100), (274, 3, 1, 6), (282, 5, 1, 110), (283, 5, 1, 110), (0x8769, 4, 1, 120)], 400
        ),
        100: b"Canon\0",
        110: struct.pack(order + "II", 300, 1),
        120: directory(
            [
                (0x8827, 3, 1, 800),
                (0x927C, 7, 40, 300),
                (0xA001, 3, 1, 65535),
                (0xA002, 3, 1, 48),
                (0xA005, 4, 1, 200),
            ]
        ),
        200: directory([(1, 2, 4, b"R03\0")]),
        300: directory([(9, 2, 12, 318)]) + b"Ansel Adams\0",
        400: directory([(513, 4, 1, 440), (514, 4, 1, 15)]),
        440: b"\xff\xd8\xffold thumbnail",
    }
    block = b""
    for offset, part in parts.items():
        block = block.ljust(offset, b"\0") + part
    return b"Exif\0\0" + block


@pytest.fixture
def shot(picture, by_pillow):
    def make(order="<", resources=b""):
        iptc = (
            b"Photoshop 3.0\0"
            + resource(1028, b"\x1c\2\x78\0\5Dunes")
            + resource(1036, b"old thumbnail")
            + resources
        )
        extra = struct.pack(">HH", 0xFFED, len(iptc) + 2) + iptc
        return read(
            by_pillow(picture, "JPEG", exif=camera_exif(order), xmp=XMP.format("").encode(), extra=extra)
        )

    return make


@pytest.mark.parametrize("order", "<>")
def test_metadata_survives_into_each_format_and_back_to_jpeg(order, shot, exiftool, tmp_path):
    photo, paths = pickle.loads(pickle.dumps(replace(shot(order), profile=ADOBE))), []
    for suffix in SUFFIXES:
        notices = replace(photo, profile=ADOBE).save(there := tmp_path / f"there.{suffix}")
        assert bool(notices) == (suffix in ("webp", "avif")) and all("IPTC" in notice for notice in notices)
        read(there).save(back := tmp_path / f"back-from.{suffix}.jpg")
        paths += [there, back]
    expected = {
        "IFD0:Make": "Canon",
        "IFD0:Orientation": 1,
        "IFD0:XResolution": 300,
        "ExifIFD:ISO": 800,
        "ExifIFD:ExifImageWidth": 32,
        "InteropIFD:InteropIndex": "R03",
        "Canon:OwnerName": "Ansel Adams",
        "XMP-xmp:Rating": 4,
        "XMP-tiff:Orientation": 1,
        "XMP-photoshop:City": "Zürich & lake",
        "ExifTool:Warning": None,
    }
    for path, tags in zip(paths, exiftool(*paths), strict=True):
        if path.suffix == ".tif":  # which states its size elsewhere, and may not have that tag
            tags["ExifIFD:ExifImageWidth"] = tags["IFD0:ImageWidth"]
        assert {name: tags.get(name) for name in expected} == expected, path.name
        assert tags.get("IPTC:Caption-Abstract") == (
            None if {".webp", ".avif"} & {*path.suffixes} else "Dunes"
        )
        assert not any(
            stale in path.read_bytes() for stale in (b"old thumbnail", b"Thumbnails", b"hdrgm:Version")
        )


@pytest.mark.parametrize(
    "profile, space, index", [(SRGB, 1, "R98"), (ADOBE, 65535, "R03"), (P3, 65535, None)]
)
def test_tags_follow_a_new_profile_and_size(profile, space, index, shot, picture):
    image = Image.open(
        io.BytesIO(to_bytes(replace(shot(), pixels=picture[:9, :7], profile=profile), "jpg")[0])
    )
    tags = image.getexif().get_ifd(0x8769)
    assert (tags[0xA001], tags[0xA002], tags[0xA003]) == (space, 7, 9)
    assert (image.getexif().get_ifd(0xA005)[1] if 0xA005 in tags else None) == index
    assert f">{profile.name}<".encode() in image.info["xmp"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_strip_removes_metadata_but_keeps_colours(suffix, shot):
    data, notices = to_bytes(shot(), suffix, OutputOptions(strip=True))
    assert not any(word in data for word in (b"Canon", b"Ansel", b"Rating", b"Dunes", b"iptc", b"Exif"))
    assert read(data).profile is ADOBE and not notices


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_resolution_alone_is_kept(suffix, picture, by_pillow):
    there = read(to_bytes(read(by_pillow(picture, "PNG", dpi=(300, 150))), suffix)[0])
    assert Image.open(io.BytesIO(to_bytes(there, "jpg")[0])).info["dpi"] == (300, 150)


def test_long_xmp_goes_into_jpeg_as_an_extension_and_comes_back(picture, by_pillow, exiftool, tmp_path):
    story = "é" * 70_000
    packet = XMP.format(f"<photoshop:Headline>{story}</photoshop:Headline>").encode()
    assert read(by_pillow(picture, "WEBP", xmp=packet)).save(tmp_path / "a.jpg") == ()
    read(tmp_path / "a.jpg").save(tmp_path / "b.png")
    for tags in exiftool(tmp_path / "a.jpg", tmp_path / "b.png"):
        assert (tags["XMP-photoshop:Headline"], tags["XMP-xmp:Rating"]) == (story, 4)


def test_exif_too_long_for_jpeg_loses_its_largest_tag_with_a_notice(picture, by_pillow):
    exif = Image.Exif()
    exif.update({271: "Nikon", 0x8769: {0x927C: bytes(100_000)}})
    data, notices = to_bytes(read(by_pillow(picture, "PNG", exif=exif)), "jpg")
    assert Image.open(io.BytesIO(data)).getexif()[271] == "Nikon" and "maker note" in notices[0]


def test_comments_move_between_jpeg_and_png(picture, by_pillow):
    photo = read(by_pillow(picture, "JPEG", comment="Café"))
    assert Image.open(io.BytesIO(png := to_bytes(photo, "png")[0])).info["Comment"] == "Café"
    assert Image.open(io.BytesIO(to_bytes(read(png), "jpg")[0])).info["comment"] == "Café".encode()
    assert "comment" in to_bytes(photo, "webp")[1][0]


def test_clipping_paths_are_kept_only_while_they_fit(picture, by_pillow):
    photo = read(by_pillow(picture, "TIFF", tiffinfo={34377: resource(2000, b"outline")}))
    assert Image.open(io.BytesIO(to_bytes(photo, "jpg")[0])).info["photoshop"][2000] == b"outline"
    data, notices = to_bytes(replace(photo, pixels=picture[1:]), "jpg")
    assert b"outline" not in data and "paths" in notices[0]


def test_damaged_metadata_never_costs_the_picture(picture, by_pillow):
    random = np.random.default_rng(0)
    for _ in range(150):
        exif, xmp = bytearray(camera_exif("<")), bytearray(XMP.format("").encode())
        for block in exif, exif, xmp:
            block[random.integers(6, 220)] = random.integers(256)
        photo = read(by_pillow(picture, "JPEG", exif=bytes(exif), xmp=bytes(xmp)))
        assert np.array_equal(read(to_bytes(photo, "tif")[0]).pixels, photo.pixels)
