"""EXIF: reading it into `Metadata`, updating the tags that describe the file, and encoding it."""

import io

from labedit.color.profiles import ADOBE, SRGB, Profile
from labedit.files.metadata import Metadata, geotiff, ifd
from labedit.files.metadata.ifd import EXIF_IFD, INTEROP_IFD, Directory, Exif, Value
from labedit.files.metadata.tags import Tag

PREFIX = b"Exif\0\0"
VERSION = Value(ifd.UNDEFINED, b"0232")  # of the standard that is written
_INTEROP_INDEX, _COMPONENTS, _BITS_PER_PIXEL, _FLASHPIX_VERSION = 1, 0x9101, 0x9102, 0xA000  # tags
_VERSIONS = {Tag.EXIF_VERSION: VERSION, _FLASHPIX_VERSION: Value(ifd.UNDEFINED, b"0100")}
_UNCALIBRATED = 0xFFFF
_MAX_BYTES = 65533 - len(PREFIX)  # one JPEG segment

# Of TIFF's own tags, only these are copied: the rest are about layout or colour.
_DESCRIPTIVE = {Tag.DOCUMENT_NAME, Tag.PAGE_NAME, Tag.DATE_TIME, Tag.ARTIST, Tag.ORIENTATION}
_DESCRIPTIVE |= {Tag.MAKE, Tag.MODEL, Tag.SOFTWARE, Tag.HOST_COMPUTER, Tag.YCBCR_POSITIONING}
_FIRST_EXTENSION = 0x4000
_DNG = range(0xC612, 0xCE00)
_NOT_EXIF = {Tag.CFA_SIZE, Tag.CFA_PATTERN, Tag.IPTC, Tag.PHOTOSHOP, Tag.ICC, Tag.LAYERS, *geotiff.TAGS}
_LAYOUT_DESCRIPTIONS = (b'{"shape"', b"ImageJ=", b"<?xml")


def read_into(block: bytes | Exif | None, metadata: Metadata) -> int:
    """Put EXIF, and the resolution that it gives, into `metadata`. Return its orientation."""
    if not block:
        return 1
    exif = block if isinstance(block, Exif) else ifd.Reader(io.BytesIO(block.removeprefix(PREFIX))).exif()
    if resolution := _resolution(exif):
        metadata["resolution"] = resolution
    exif = exif.with_tags(0, {tag: None for tag, value in exif[0].items() if not _is_copied(tag, value)})
    if any(exif.directories.values()):
        metadata["exif"] = exif
    orientation = exif.number(0, Tag.ORIENTATION, default=1)
    return orientation if 1 <= orientation <= 8 else 1


def _is_copied(tag: int, value: Value) -> bool:
    if tag == Tag.DESCRIPTION:
        return not value.data.startswith(_LAYOUT_DESCRIPTIONS)
    return tag in _DESCRIPTIVE or (tag >= _FIRST_EXTENSION and tag not in _NOT_EXIF and tag not in _DNG)


def _resolution(exif: Exif) -> tuple[float, float] | None:
    per_inch = {(): 1, (2,): 1, (3,): 2.54}.get(exif.numbers(0, Tag.RESOLUTION_UNIT))
    x, y = exif.numbers(0, Tag.X_RESOLUTION), exif.numbers(0, Tag.Y_RESOLUTION)
    if per_inch and len(x) == len(y) == 2 and min(*x, *y) > 0:
        return x[0] / x[1] * per_inch, y[0] / y[1] * per_inch
    return None


def declared_profile(exif: Exif | None) -> Profile:
    """Return Adobe RGB if EXIF has the index R03 or colour space 2, as cameras mark it; otherwise sRGB."""
    if exif is None:
        return SRGB
    space = exif.numbers(EXIF_IFD, Tag.COLOR_SPACE)
    index = exif[INTEROP_IFD].get(_INTEROP_INDEX)
    return ADOBE if space == (2,) or (index and index.data[:3] == b"R03" and space != (1,)) else SRGB


def color_space(standard: Profile | None) -> int:
    return 1 if standard is SRGB else _UNCALIBRATED


def update_for_export(exif: Exif, size: tuple[int, int], standard: Profile | None) -> Exif:
    """Return EXIF updated for upright pixels of this size, in this standard profile or none."""
    if Tag.ORIENTATION in exif[0]:
        exif = exif.with_tags(0, {Tag.ORIENTATION: exif.pack(ifd.SHORT, 1)})
    if not exif[EXIF_IFD] and not exif[INTEROP_IFD]:
        return exif
    changes = {
        Tag.COLOR_SPACE: exif.pack(ifd.SHORT, color_space(standard)),
        Tag.PIXEL_WIDTH: exif.pack(ifd.LONG, size[0]),
        Tag.PIXEL_HEIGHT: exif.pack(ifd.LONG, size[1]),
        Tag.GAMMA: None,
    }
    exif = exif.with_tags(EXIF_IFD, changes)
    if not exif[INTEROP_IFD] or (standard is not SRGB and standard is not ADOBE):
        return exif.with_tags(INTEROP_IFD, dict.fromkeys(exif[INTEROP_IFD]))
    index = b"R98\0" if standard is SRGB else b"R03\0"
    return exif.with_tags(INTEROP_IFD, {_INTEROP_INDEX: Value(ifd.ASCII, index)})


def complete_for_jpeg(exif: Exif) -> Exif:
    """Add the tags that the standard requires in a JPEG, with its default values."""
    defaults = {Tag.YCBCR_POSITIONING: exif.pack(ifd.SHORT, 1), **resolution_tags(exif, (72, 72))}
    exif = exif.with_tags(0, defaults | exif[0])
    required = {_COMPONENTS: Value(ifd.UNDEFINED, b"\1\2\3\0"), **_VERSIONS}
    return exif.with_tags(EXIF_IFD, required | exif[EXIF_IFD]) if exif[EXIF_IFD] else exif


def complete_for_tiff(exif: Exif) -> Exif:
    """Add the tags that the standard requires in a TIFF, and remove those that it keeps for a JPEG."""
    banned = dict.fromkeys((_COMPONENTS, _BITS_PER_PIXEL, Tag.PIXEL_WIDTH, Tag.PIXEL_HEIGHT))
    return exif.with_tags(EXIF_IFD, _VERSIONS | exif[EXIF_IFD] | banned) if exif[EXIF_IFD] else exif


def resolution_tags(exif: Exif, resolution: tuple[float, float]) -> Directory:
    scale = 1 if all(each == int(each) for each in resolution) else 10_000
    x, y = ((round(min(each, 400_000) * scale), scale) for each in resolution)
    return {
        Tag.X_RESOLUTION: exif.pack(ifd.RATIONAL, *x),
        Tag.Y_RESOLUTION: exif.pack(ifd.RATIONAL, *y),
        Tag.RESOLUTION_UNIT: exif.pack(ifd.SHORT, 2),
    }


def encode(metadata: Metadata, notices: list[str] | None = None, *, for_resolution: bool = False) -> bytes:
    """Return the EXIF block to embed, which is empty if there is no EXIF.

    Given `notices`, it is cut to fit a JPEG segment, largest tag first. With `for_resolution`, a block is
    made even if it would hold only that.
    """
    if "exif" not in metadata and not (for_resolution and "resolution" in metadata):
        return b""
    exif = metadata.get("exif", Exif())
    if "resolution" in metadata:
        exif = exif.with_tags(0, resolution_tags(exif, metadata["resolution"]))
    while len(data := ifd.serialize(exif)) > _MAX_BYTES and notices is not None:
        directories = exif.directories.items()
        _, name, tag = max((len(tags[tag].data), name, tag) for name, tags in directories for tag in tags)
        exif = exif.with_tags(name, {tag: None})
        what = "the maker note" if tag == Tag.MAKER_NOTE else f"tag {tag}"
        notices.append(f"{what} is left out of the EXIF, which may hold only 64 kB; TIFF and PNG keep it")
    return data
