"""Updating the positions in metadata, such as face regions, when a picture is rotated, cropped or resized."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.files.metadata import Metadata, geotiff, ifd, photoshop, xmp
from labedit.files.metadata.attached import Attached, Size
from labedit.files.metadata.ifd import EXIF_IFD, Exif

_SUBJECT_AREA, _SUBJECT_LOCATION, _FOCAL_PLANE_RESOLUTIONS = 0x9214, 0xA214, (0xA20E, 0xA20F)
_MWG = "http://www.metadataworkinggroup.com/schemas/regions/"
_AREA, _DIMENSIONS = "http://ns.adobe.com/xmp/sType/Area#", "http://ns.adobe.com/xap/1.0/sType/Dimensions#"
_MICROSOFT = "http://ns.microsoft.com/photo/1.2/t/Region#"
_IPTC = "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
_PANORAMA = "http://ns.google.com/photos/1.0/panorama/"
_PANORAMA_FIELDS = (
    ("FullPanoWidthPixels", "CroppedAreaImageWidthPixels", "CroppedAreaLeftPixels"),
    ("FullPanoHeightPixels", "CroppedAreaImageHeightPixels", "CroppedAreaTopPixels"),
)


class Transform(NamedTuple):
    """A transform from a picture as stored, through an EXIF orientation or a crop, to a new size.

    Its methods take fractions of the picture's sides, or else pixels.
    """

    before: Size
    after: Size
    orientation: int = 1
    crop: Sequence[Sequence[float]] | None = None  # a homography, from old fractions to new ones

    def point(self, x: float, y: float, *, in_pixels: bool = False) -> tuple[float, float]:
        if in_pixels:
            x, y = self.point(x / self.before[0], y / self.before[1])
            return x * self.after[0], y * self.after[1]
        if self.crop:
            x, y, divisor = (row[0] * x + row[1] * y + row[2] for row in self.crop)
            return x / max(divisor, 1e-9), y / max(divisor, 1e-9)
        x = 1 - x if self.orientation in (2, 3, 7, 8) else x
        y = 1 - y if self.orientation in (3, 4, 6, 7) else y
        return (y, x) if self.orientation >= 5 else (x, y)

    def extent(
        self, width: float, height: float, at: Sequence[float] | None = None, *, in_pixels: bool = False
    ) -> tuple[float, float]:
        """Transform the sides of a box. Under perspective that depends on its centre, `at`."""
        if not in_pixels:
            old_width, old_height = self.before
            center = (at[0] * old_width, at[1] * old_height) if at else None
            width, height = self.extent(width * old_width, height * old_height, center, in_pixels=True)
            return width / self.after[0], height / self.after[1]
        x, y = at or (self.before[0] / 2, self.before[1] / 2)
        middle, right, below = (
            complex(*self.point(x + i, y + j, in_pixels=True)) for i, j in ((0, 0), (1, 0), (0, 1))
        )
        across, down = right - middle, below - middle
        sides = width * round(abs(across), 10), height * round(abs(down), 10)
        return sides[::-1] if abs(across.imag) > abs(across.real) else sides

    def box(self, x: float, y: float, width: float, height: float, *, in_pixels: bool = False) -> list[float]:
        """Transform a left, top, width and height. A crop cuts it to the picture."""
        center = x + width / 2, y + height / 2
        x, y = self.kept_point(*center, in_pixels=in_pixels)
        width, height = self.extent(width, height, center, in_pixels=in_pixels)
        left, top, right, bottom = x - width / 2, y - height / 2, x + width / 2, y + height / 2
        if self.crop:
            last_x, last_y = self.after if in_pixels else (1, 1)
            left, top, right, bottom = max(left, 0), max(top, 0), min(right, last_x), min(bottom, last_y)
        return [left, top, right - left, bottom - top]

    def kept_point(self, x: float, y: float, *, in_pixels: bool = False) -> tuple[float, float]:
        """Transform a point, or raise `CroppedAway`."""
        point = self.point(x, y, in_pixels=in_pixels)
        limits = self.after if in_pixels else (1, 1)
        if self.crop and not all(0 <= each <= limit for each, limit in zip(point, limits, strict=True)):
            raise CroppedAway
        return point

    def subject(self, numbers: list[float]) -> list[int]:
        """Transform EXIF's subject area: a point, perhaps with a diameter, or with a width and height."""
        x, y, *extent = numbers
        sides = self.extent(extent[0], extent[-1], (x, y), in_pixels=True)[: len(extent)] if extent else ()
        return [min(max(round(each), 0), 65535) for each in (*self.kept_point(x, y, in_pixels=True), *sides)]

    @property
    def matrix(self) -> Array:
        """The homography from old fractions to new ones."""
        if self.crop:
            return np.array(self.crop)
        origin, across, down = (np.array([*self.point(x, y), 1]) for x, y in ((0, 0), (1, 0), (0, 1)))
        return np.array([across - origin, down - origin, origin]).T

    @property
    def is_upright(self) -> bool:
        """Whether it only shifts and scales."""
        if not self.crop:
            return self.orientation == 1
        (x_scale, x_shear, _), (y_shear, y_scale, _), (*perspective, _) = self.crop
        return min(x_scale, y_scale) > 0 and max(map(abs, (x_shear, y_shear, *perspective))) < 1e-9


class CroppedAway(Exception):
    """The middle of a region lies outside the new picture."""


def transform_metadata(
    metadata: Metadata, transform: Transform, notices: list[str] | None = None
) -> Metadata:
    """Return metadata for the transformed picture. What a crop makes useless is dropped, and told in `notices`."""
    metadata, lost = metadata.copy(), list[str]()
    if "exif" in metadata:
        metadata["exif"] = _transform_exif(metadata["exif"], transform)
    if any(word in packet for packet in metadata.get("xmp", ()) for word in (b"Region", b"Subject", b"Pano")):
        metadata["xmp"] = (
            xmp.edit(metadata["xmp"], lambda document: _transform_xmp(document, transform, lost)),
        )
    if metadata.pop("size", None) == transform.before and transform.orientation == 1:
        metadata["size"] = transform.after
        if transform.crop and "photoshop" in metadata:
            metadata["photoshop"] = photoshop.move_paths(metadata["photoshop"], transform.point)
        if "grid" in metadata and transform.is_upright:
            scales, offsets = transform.extent(1, 1, in_pixels=True), transform.point(0, 0, in_pixels=True)
            metadata["grid"] = geotiff.move(metadata["grid"], scales, offsets)
        elif metadata.pop("grid", None):
            lost.append("its place on the map is left out, since it no longer fits the picture")
    for key in ("gain_map", "black_only"):
        if isinstance(attached := metadata.get(key), Attached) and attached.size == transform.before:
            metadata[key] = attached._replace(size=transform.after, matrix=transform.matrix @ attached.matrix)
    if "resolution" in metadata and transform.extent(1, 0)[0] == 0:  # a quarter turn
        metadata["resolution"] = metadata["resolution"][::-1]
    if notices is not None:
        notices += lost
    return metadata


def _transform_exif(exif: Exif, transform: Transform) -> Exif:
    changes: dict[int, ifd.Value | None] = {}
    for tag in (_SUBJECT_AREA, _SUBJECT_LOCATION):
        if 2 <= len(numbers := exif.numbers(EXIF_IFD, tag)) <= 4:
            changes[tag] = None
            with suppress(CroppedAway):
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


def _transform_xmp(document: Any, transform: Transform, lost: list[str]) -> None:
    elements = document.getElementsByTagName("*")
    for structure in elements:
        for change in (_update_mwg, _update_microsoft, _update_iptc, _update_subject):
            with _removed_if_cropped(structure):
                change(structure, transform)
    # A panorama's tags describe the upright picture already.
    if transform.orientation == 1 and not _update_panorama(elements, transform):
        xmp.remove_namespace(document, _PANORAMA)
        lost.append("its panorama tags are left out, since they no longer fit the picture")


@contextmanager
def _removed_if_cropped(structure: Any) -> Iterator[None]:
    """Guard a change to a region. If that is cropped away, remove the list item or the property that it belongs to."""
    try:
        yield
    except ValueError:  # a field that holds no number
        pass
    except CroppedAway:
        item = structure
        while item and item.localName != "li":
            item = item.parentNode
        if parent := (item or structure).parentNode:
            parent.removeChild(item or structure)
            if item and not parent.getElementsByTagNameNS("*", "li"):
                xmp.remove_property_of(parent)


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
        with _removed_if_cropped(part):
            if area := _find_fields(part, _AREA, "x", "y", "w", "h"):
                x, y, width, height = _read_numbers(area)
                left, top, width, height = transform.box(x - width / 2, y - height / 2, width, height)
                _write_numbers(area, (left + width / 2, top + height / 2, width, height))
            elif center := _find_fields(part, _AREA, "x", "y"):
                _write_numbers(center, transform.kept_point(*_read_numbers(center)))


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
            # A polygon's corner may lie outside the picture.
            move = transform.kept_point if part is structure else transform.point
            _write_numbers(point, move(*_read_numbers(point), in_pixels=in_pixels))
        if radius := _find_fields(part, _IPTC, "rbRx"):  # in pixels, or as a fraction of the width
            scale = max(transform.extent(1, 1, in_pixels=True))
            unit_scale = 1 if in_pixels else transform.before[0] / transform.after[0]
            _write_numbers(radius, (n * scale * unit_scale for n in _read_numbers(radius)))


def _update_subject(structure: Any, transform: Transform) -> None:
    if structure.namespaceURI == xmp.EXIF and structure.localName in ("SubjectArea", "SubjectLocation"):
        nodes = [item.firstChild for item in structure.getElementsByTagNameNS("*", "li") if item.firstChild]
        _write_numbers(nodes, transform.subject(list(_read_numbers(nodes[:4]))))


def _update_panorama(elements: Any, transform: Transform) -> bool:
    """Move a Photo Sphere's fields. Returns False if there are some, and they cannot describe the new picture."""
    nodes = (node for each in elements for node in (each, *each.attributes.values()))
    if not any(node.namespaceURI == _PANORAMA for node in nodes):
        return True
    scales, offsets = transform.extent(1, 1, in_pixels=True), transform.point(0, 0, in_pixels=True)
    for axis, names in enumerate(_PANORAMA_FIELDS):
        fields = [
            [node for each in elements for node in _find_fields(each, _PANORAMA, name)][:1] for name in names
        ]
        try:
            if transform.crop:
                full, size, start = _read_numbers([node for each in fields for node in each])
                # The fields may count in other pixels than the picture's, if it was resized without them.
                unit = transform.before[axis] / size * scales[axis]
                new = full * unit, transform.after[axis], start * unit - offsets[axis]
                _write_numbers([node for (node,) in fields], map(round, new))
            else:
                for each in fields:
                    _write_numbers(each, (round(n * scales[axis]) for n in _read_numbers(each)))
        except (ValueError, ZeroDivisionError):  # a field is missing, or holds no number
            return not transform.crop
    return transform.is_upright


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
