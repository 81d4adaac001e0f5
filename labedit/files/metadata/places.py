"""What metadata says of places in the picture, kept true as the picture is turned or resized."""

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


class Move(NamedTuple):
    """From a picture as stored, through the turn that an EXIF orientation asks for, to a size."""

    before: Size
    after: Size
    orientation: int = 1

    def point(self, x: float, y: float, in_pixels: bool = False) -> tuple[float, float]:
        width, height = self.before if in_pixels else (1, 1)
        x = width - x if self.orientation in (2, 3, 7, 8) else x
        y = height - y if self.orientation in (3, 4, 6, 7) else y
        return self.extent(x, y, in_pixels)

    def extent(self, across: float, down: float, in_pixels: bool = False) -> tuple[float, float]:
        width, height = self.before
        if self.orientation >= 5:
            across, down, width, height = down, across, height, width
        return (
            (across * self.after[0] / width, down * self.after[1] / height) if in_pixels else (across, down)
        )

    def box(
        self, left: float, top: float, across: float, down: float, in_pixels: bool = False
    ) -> list[float]:
        (x, y), (across, down) = (
            self.point(left + across / 2, top + down / 2, in_pixels),
            self.extent(across, down, in_pixels),
        )
        return [x - across / 2, y - down / 2, across, down]

    def subject(self, numbers: list[float]) -> list[int]:
        """EXIF's point; with a diameter, or with a width and height."""
        x, y, *extent = numbers
        sides = self.extent(extent[0], extent[-1], True)[: len(extent)] if extent else ()
        return [min(max(round(each), 0), 65535) for each in (*self.point(x, y, True), *sides)]


def moved(metadata: Metadata, move: Move) -> Metadata:
    metadata = metadata.copy()
    if "exif" in metadata:
        metadata["exif"] = _in_exif(metadata["exif"], move)
    if any(word in packet for packet in metadata.get("xmp", ()) for word in (b"Region", b"Subject", b"Pano")):
        metadata["xmp"] = (xmp.edited(metadata["xmp"], lambda document: _in_xmp(document, move)),)
    if metadata.pop("size", None) == move.before and move.orientation == 1:
        metadata["size"] = move.after
        if "grid" in metadata:
            metadata["grid"] = geotiff.scaled(metadata["grid"], *move.extent(1, 1, True))
    if move.orientation >= 5 and "resolution" in metadata:
        metadata["resolution"] = metadata["resolution"][::-1]
    return metadata


def _in_exif(exif: Exif, move: Move) -> Exif:
    changes: dict[int, ifd.Value | None] = {}
    for tag in (_SUBJECT_AREA, _SUBJECT_LOCATION):
        if 2 <= len(numbers := exif.numbers(EXIF_IFD, tag)) <= 4:
            changes[tag] = exif.pack(ifd.SHORT, *move.subject(list(numbers)))
    # Stitchers work out the field of view from these and the picture's size.
    ratios = [exif.numbers(EXIF_IFD, tag) for tag in _FOCAL_PLANE_RESOLUTIONS]
    if all(len(ratio) == 2 and min(ratio) > 0 for ratio in ratios):
        old = [top / bottom for top, bottom in ratios]
        for tag, before, after in zip(
            _FOCAL_PLANE_RESOLUTIONS, old, move.extent(old[0], old[1], True), strict=True
        ):
            if abs(after - before) > 1e-6 and after < 4e6:
                changes[tag] = exif.pack(ifd.RATIONAL, round(after * 1000), 1000)
    return exif.changed(EXIF_IFD, changes) if changes else exif


def _in_xmp(document: Any, move: Move) -> None:
    for structure in document.getElementsByTagName("*"):
        for change in (_working_group, _microsoft, _iptc, _subject, _panorama):
            with suppress(ValueError):  # a field that holds no number
                change(structure, move)


def _working_group(structure: Any, move: Move) -> None:
    if (structure.namespaceURI, structure.localName) != (_MWG, "Regions"):
        return
    parts = structure.getElementsByTagName("*")
    for sides in filter(None, (_fields(part, _DIMENSIONS, "w", "h") for part in parts)):
        (width, height), (across, down) = _numbers(sides), move.before
        if move.orientation >= 5 and (width - height) * (across - down) < 0:  # they were drawn upright
            move = Move(move.after, move.after)
        _put(sides, move.after)
    for part in parts:
        if centre := _fields(part, _AREA, "x", "y"):
            _put(centre, move.point(*_pair(centre)))
        if sides := _fields(part, _AREA, "w", "h"):
            _put(sides, move.extent(*_pair(sides)))


def _microsoft(structure: Any, move: Move) -> None:
    for node in _fields(structure, _MICROSOFT, "Rectangle"):
        left, top, across, down = map(float, node.nodeValue.split(","))
        node.nodeValue = ", ".join(map(_text, move.box(left, top, across, down)))


def _iptc(structure: Any, move: Move) -> None:
    if not (unit := _fields(structure, _IPTC, "rbUnit")):
        return
    in_pixels = unit[0].nodeValue.strip() == "pixel"
    for part in (structure, *structure.getElementsByTagName("*")):
        if box := _fields(part, _IPTC, "rbX", "rbY", "rbW", "rbH"):
            _put(box, move.box(*_pair(box[:2]), *_pair(box[2:]), in_pixels))
        elif point := _fields(part, _IPTC, "rbX", "rbY"):
            _put(point, move.point(*_pair(point), in_pixels))
        if radius := _fields(part, _IPTC, "rbRx"):  # in pixels, or as a share of the width
            scale = max(move.after) / max(move.before)
            _put(
                radius,
                (n * scale * (1 if in_pixels else move.before[0] / move.after[0]) for n in _numbers(radius)),
            )


def _subject(structure: Any, move: Move) -> None:
    if structure.namespaceURI == xmp.EXIF and structure.localName in ("SubjectArea", "SubjectLocation"):
        nodes = [item.firstChild for item in structure.getElementsByTagNameNS("*", "li") if item.firstChild]
        _put(nodes, move.subject(list(_numbers(nodes[:4]))))


def _panorama(structure: Any, move: Move) -> None:
    for names in _PANORAMA_PAIRS if move.orientation == 1 else ():  # they are of the upright picture
        for name, scale in zip(names, move.extent(1, 1, True), strict=True):
            _put(nodes := _fields(structure, _PANORAMA, name), (round(n * scale) for n in _numbers(nodes)))


def _fields(structure: Any, namespace: str, *names: str) -> list[Any]:
    """The nodes that hold these fields' values, which may be attributes or texts; none unless it has them all."""
    found = {
        node.localName: node if node.nodeType == node.ATTRIBUTE_NODE else node.firstChild
        for node in [*structure.attributes.values(), *structure.childNodes]
        if node.namespaceURI == namespace
    }
    nodes: list[Any] = [found.get(name) for name in names]
    return nodes if all(node is not None and node.nodeValue for node in nodes) else []


def _numbers(nodes: list[Any]) -> Iterator[float]:
    for node in nodes:
        if not abs(number := float(node.nodeValue or "")) < 1e12:
            raise ValueError(number)
        yield number


def _pair(nodes: list[Any]) -> tuple[float, float]:
    first, second = _numbers(nodes)
    return first, second


def _put(nodes: list[Any], numbers: Iterable[float]) -> None:
    for node, number in zip(nodes, list(numbers), strict=False):
        node.nodeValue = _text(number)


def _text(number: float) -> str:
    return f"{number:.7f}".rstrip("0").rstrip(".")
