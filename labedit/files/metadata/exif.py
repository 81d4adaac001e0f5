"""EXIF: what to take from it, and which of its tags describe the file rather than the photograph."""

import io

from labedit.color.profiles import ADOBE, SRGB, Profile
from labedit.files.metadata import Metadata, geotiff, ifd
from labedit.files.metadata.ifd import EXIF_IFD, INTEROP_IFD, MAKER_NOTE, Directory, Exif, Value

PREFIX = b"Exif\0\0"
_DESCRIPTION, _ORIENTATION, _X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 270, 274, 282, 283, 296
_COLOR_SPACE, _WIDTH, _HEIGHT, _GAMMA, _INTEROP_INDEX = 0xA001, 0xA002, 0xA003, 0xA500, 1
_UNCALIBRATED = 0xFFFF
_ROOM = 65533 - len(PREFIX)  # one JPEG segment

# Of TIFF's own tags, these few are not about layout or colour.
_DESCRIPTIVE = {269, _DESCRIPTION, 271, 272, _ORIENTATION, 285, 305, 306, 315, 316, 531}
_FIRST_EXTENSION = 0x4000
_DNG = range(0xC612, 0xCE00)
# The sensor's pattern, IPTC, Photoshop's resources, the profile, layers, and GeoTIFF's grid.
_NOT_EXIF = {33421, 33422, 33723, 34377, 34675, 37724, *geotiff.TAGS}
_LAYOUT_DESCRIPTIONS = (b'{"shape"', b"ImageJ=", b"<?xml")


def take(block: bytes | Exif | None, metadata: Metadata) -> int:
    """Put EXIF, and the resolution that it gives, into `metadata`. Returns its orientation."""
    if not block:
        return 1
    exif = block if isinstance(block, Exif) else ifd.Reader(io.BytesIO(block.removeprefix(PREFIX))).exif()
    if resolution := _resolution(exif):
        metadata["resolution"] = resolution
    exif = exif.changed(0, {tag: None for tag, value in exif[0].items() if not _travels(tag, value)})
    if any(exif.directories.values()):
        metadata["exif"] = exif
    orientation = next(iter(exif.numbers(0, _ORIENTATION)), 1)
    return orientation if 1 <= orientation <= 8 else 1


def _travels(tag: int, value: Value) -> bool:
    if tag == _DESCRIPTION:
        return not value.data.startswith(_LAYOUT_DESCRIPTIONS)
    return tag in _DESCRIPTIVE or (tag >= _FIRST_EXTENSION and tag not in _NOT_EXIF and tag not in _DNG)


def _resolution(exif: Exif) -> tuple[float, float] | None:
    per_inch = {(): 1, (2,): 1, (3,): 2.54}.get(exif.numbers(0, _RESOLUTION_UNIT))
    x, y = exif.numbers(0, _X_RESOLUTION), exif.numbers(0, _Y_RESOLUTION)
    if per_inch and len(x) == len(y) == 2 and min(*x, *y) > 0:
        return x[0] / x[1] * per_inch, y[0] / y[1] * per_inch
    return None


def declared_profile(exif: Exif | None) -> Profile:
    """Cameras embed no profile: they mark Adobe RGB with the index R03, or some with colour space 2."""
    if exif is None:
        return SRGB
    space = exif.numbers(EXIF_IFD, _COLOR_SPACE)
    index = exif[INTEROP_IFD].get(_INTEROP_INDEX)
    return ADOBE if space == (2,) or (index and index.data[:3] == b"R03" and space != (1,)) else SRGB


def color_space(standard: Profile | None) -> int:
    return 1 if standard is SRGB else _UNCALIBRATED


def refreshed(exif: Exif, size: tuple[int, int], standard: Profile | None) -> Exif:
    """EXIF for upright pixels of this size, in this standard profile or none."""
    if _ORIENTATION in exif[0]:
        exif = exif.changed(0, {_ORIENTATION: exif.pack(ifd.SHORT, 1)})
    if not exif[EXIF_IFD] and not exif[INTEROP_IFD]:
        return exif
    changes: dict[int, Value | None] = {
        _COLOR_SPACE: exif.pack(ifd.SHORT, color_space(standard)),
        _WIDTH: exif.pack(ifd.LONG, size[0]),
        _HEIGHT: exif.pack(ifd.LONG, size[1]),
    }
    exif = exif.changed(EXIF_IFD, changes | {_GAMMA: None})
    index = b"R98\0" if standard is SRGB else b"R03\0" if standard is ADOBE else None
    if index is None or not exif[INTEROP_IFD]:
        return exif.changed(INTEROP_IFD, dict.fromkeys(exif[INTEROP_IFD]))
    return exif.changed(INTEROP_IFD, {_INTEROP_INDEX: Value(ifd.ASCII, index)})


def resolution_tags(exif: Exif, resolution: tuple[float, float]) -> Directory:
    scale = 1 if all(each == int(each) for each in resolution) else 10_000
    x, y = ((round(min(each, 400_000) * scale), scale) for each in resolution)
    return {
        _X_RESOLUTION: exif.pack(ifd.RATIONAL, *x),
        _Y_RESOLUTION: exif.pack(ifd.RATIONAL, *y),
        _RESOLUTION_UNIT: exif.pack(ifd.SHORT, 2),
    }


def block(metadata: Metadata, notices: list[str] | None = None, *, for_resolution: bool = False) -> bytes:
    """EXIF as a block to embed, or nothing.

    Given `notices`, it is cut to fit a JPEG segment, largest tag first. With `for_resolution`, a block is
    made even if it would hold only that.
    """
    if "exif" not in metadata and not (for_resolution and "resolution" in metadata):
        return b""
    exif = metadata.get("exif", Exif())
    if "resolution" in metadata:
        exif = exif.changed(0, {**resolution_tags(exif, metadata["resolution"])})
    while len(data := ifd.serialise(exif)) > _ROOM and notices is not None:
        _, name, tag = max(
            (len(value.data), name, tag)
            for name, tags in exif.directories.items()
            for tag, value in tags.items()
        )
        exif = exif.changed(name, {tag: None})
        what = "the maker note" if tag == MAKER_NOTE else f"tag {tag}"
        notices.append(f"{what} is left out of the EXIF, which may hold only 64 kB; TIFF and PNG keep it")
    return data
