"""Updating the positions in metadata, such as face regions, when a picture is rotated or resized."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from labedit.files.metadata import Metadata, geotiff, ifd, xmp
from labedit.files.metadata.ifd import EXIF_IFD, Exif

Size = tuple[int, int]

_SUBJECT_AREA, _SUBJECT_LOCATION, _FOCAL_PLANE_RESOLUTIONS = 0x9214, 0xA214, (0xA20E, 0xA20F)
_MWG = "http://www.metadataworkinggroup.com/schemas/regions/"
_AREA, _DIMENSIONS = "http://ns.adobe.com/xmp/sType/Area#", "http://ns.adobe.com/xap/1.0/sType/Dimensions#"
_MICROSOFT = "http://ns.microsoft.com/photo/1.2/t/Region#"
_IPTC = "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
_PANORAMA = "http://ns.google.com/photos/1.0/panorama/"
_PANORAMA_PAIRS = (
    ("FullPanoWidthPixels", "FullPanoHeightPixels"),
    ("CroppedAreaImageWidthPixels", "CroppedAreaImageHeightPixels"),
    ("CroppedAreaLeftPixels", "CroppedAreaTopPixels"),
)


class Transform(NamedTuple):
    """A transform from a picture as stored, through an EXIF orientation, to a new size.

    Its methods take fractions of the picture's sides, or else pixels.
    """

    before: Size
    after: Size
    orientation: int = 1

    def point(self, x: float, y: float, *, in_pixels: bool = False) -> tuple[float, float]:
        width, height = self.before if in_pixels else (1, 1)
        x = width - x if self.orientation in (2, 3, 7, 8) else x
        y = height - y if self.orientation in (3, 4, 6, 7) else y
        return self.extent(x, y, in_pixels=in_pixels)

    def extent(self, width: float, height: float, *, in_pixels: bool = False) -> tuple[float, float]:
        old_width, old_height = self.before
        if self.orientation >= 5:
            width, height = height, width
            old_width, old_height = old_height, old_width
        if in_pixels:
            return width * self.after[0] / old_width, height * self.after[1] / old_height
        return width, height

    def box(self, x: float, y: float, width: float, height: float, *, in_pixels: bool = False) -> list[float]:
        x, y = self.point(x + width / 2, y + height / 2, in_pixels=in_pixels)
        width, height = self.extent(width, height, in_pixels=in_pixels)
        return [x - width / 2, y - height / 2, width, height]

    def subject(self, numbers: list[float]) -> list[int]:
        """Transform EXIF's subject area: a point, perhaps with a diameter, or with a width and height."""
        x, y, *extent = numbers
        sides = self.extent(extent[0], extent[-1], in_pixels=True)[: len(extent)] if extent else ()
        return [min(max(round(each), 0), 65535) for each in (*self.point(x, y, in_pixels=True), *sides)]


def transform_metadata(metadata: Metadata, transform: Transform) -> Metadata:
    metadata = metadata.copy()
    if "exif" in metadata:
        metadata["exif"] = _transform_exif(metadata["exif"], transform)
    if any(word in packet for packet in metadata.get("xmp", ()) for word in (b"Region", b"Subject", b"Pano")):
        metadata["xmp"] = (xmp.edit(metadata["xmp"], lambda document: _transform_xmp(document, transform)),)
    if metadata.pop("size", None) == transform.before and transform.orientation == 1:
        metadata["size"] = transform.after
        if "grid" in metadata:
            metadata["grid"] = geotiff.resize(metadata["grid"], *transform.extent(1, 1, in_pixels=True))
    if transform.orientation >= 5 and "resolution" in metadata:
        metadata["resolution"] = metadata["resolution"][::-1]
    return metadata


def _transform_exif(exif: Exif, transform: Transform) -> Exif:
    changes: ifd.Directory = {}
    for tag in (_SUBJECT_AREA, _SUBJECT_LOCATION):
        if 2 <= len(numbers := exif.numbers(EXIF_IFD, tag)) <= 4:
            changes[tag] = exif.pack(ifd.SHORT, *transform.subject(list(numbers)))
    # Stitchers work out the field of view from these and the picture's size.
    ratios = [exif.numbers(EXIF_IFD, tag) for tag in _FOCAL_PLANE_RESOLUTIONS]
    if all(len(ratio) == 2 and min(ratio) > 0 for ratio in ratios):
        x, y = (numerator / denominator for numerator, denominator in ratios)
        new = transform.extent(x, y, in_pixels=True)
        for tag, before, after in zip(_FOCAL_PLANE_RESOLUTIONS, (x, y), new, strict=True):
            if abs(after - before) > 1e-6 and after < 4e6:
                changes[tag] = exif.pack(ifd.RATIONAL, round(after * 1000), 1000)
    return exif.with_tags(EXIF_IFD, changes) if changes else exif


def _transform_xmp(document: Any, transform: Transform) -> None:
    for structure in document.getElementsByTagName("*"):
        for change in (_update_mwg, _update_microsoft, _update_iptc, _update_subject, _update_panorama):
            with suppress(ValueError):  # a field that holds no number
                change(structure, transform)


def _update_mwg(structure: Any, transform: Transform) -> None:
    if (structure.namespaceURI, structure.localName) != (_MWG, "Regions"):
        return
    parts = structure.getElementsByTagName("*")
    for sides in filter(None, (_find_fields(part, _DIMENSIONS, "w", "h") for part in parts)):
        width, height = _read_numbers(sides)
        old_width, old_height = transform.before
        if transform.orientation >= 5 and (width - height) * (old_width - old_height) < 0:  # drawn upright
            transform = Transform(transform.after, transform.after)
        _write_numbers(sides, transform.after)
    for part in parts:
        if center := _find_fields(part, _AREA, "x", "y"):
            _write_numbers(center, transform.point(*_read_numbers(center)))
        if sides := _find_fields(part, _AREA, "w", "h"):
            _write_numbers(sides, transform.extent(*_read_numbers(sides)))


def _update_microsoft(structure: Any, transform: Transform) -> None:
    for node in _find_fields(structure, _MICROSOFT, "Rectangle"):
        left, top, width, height = map(float, node.nodeValue.split(","))
        node.nodeValue = ", ".join(map(_format_number, transform.box(left, top, width, height)))


def _update_iptc(structure: Any, transform: Transform) -> None:
    if not (unit := _find_fields(structure, _IPTC, "rbUnit")):
        return
    in_pixels = unit[0].nodeValue.strip() == "pixel"
    for part in (structure, *structure.getElementsByTagName("*")):
        if box := _find_fields(part, _IPTC, "rbX", "rbY", "rbW", "rbH"):
            _write_numbers(box, transform.box(*_read_numbers(box), in_pixels=in_pixels))
        elif point := _find_fields(part, _IPTC, "rbX", "rbY"):
            _write_numbers(point, transform.point(*_read_numbers(point), in_pixels=in_pixels))
        if radius := _find_fields(part, _IPTC, "rbRx"):  # in pixels, or as a fraction of the width
            scale = max(transform.after) / max(transform.before)
            unit_scale = 1 if in_pixels else transform.before[0] / transform.after[0]
            _write_numbers(radius, (n * scale * unit_scale for n in _read_numbers(radius)))


def _update_subject(structure: Any, transform: Transform) -> None:
    if structure.namespaceURI == xmp.EXIF and structure.localName in ("SubjectArea", "SubjectLocation"):
        nodes = [item.firstChild for item in structure.getElementsByTagNameNS("*", "li") if item.firstChild]
        _write_numbers(nodes, transform.subject(list(_read_numbers(nodes[:4]))))


def _update_panorama(structure: Any, transform: Transform) -> None:
    if transform.orientation != 1:  # the fields describe the upright picture
        return
    for names in _PANORAMA_PAIRS:
        for name, scale in zip(names, transform.extent(1, 1, in_pixels=True), strict=True):
            nodes = _find_fields(structure, _PANORAMA, name)
            _write_numbers(nodes, (round(n * scale) for n in _read_numbers(nodes)))


def _find_fields(structure: Any, namespace: str, *names: str) -> list[Any]:
    """Return the attribute or text nodes that hold these fields' values; none unless all are there."""
    found = {}
    for node in [*structure.attributes.values(), *structure.childNodes]:
        if node.namespaceURI == namespace:
            found[node.localName] = node if node.nodeType == node.ATTRIBUTE_NODE else node.firstChild
    nodes: list[Any] = [found.get(name) for name in names]
    return nodes if all(node is not None and node.nodeValue for node in nodes) else []


def _read_numbers(nodes: list[Any]) -> Iterator[float]:
    for node in nodes:
        if not abs(number := float(node.nodeValue or "")) < 1e12:
            raise ValueError(number)
        yield number


def _write_numbers(nodes: list[Any], numbers: Iterable[float]) -> None:
    for node, number in zip(nodes, list(numbers), strict=False):
        node.nodeValue = _format_number(number)


def _format_number(number: float) -> str:
    return f"{number:.7f}".rstrip("0").rstrip(".")
