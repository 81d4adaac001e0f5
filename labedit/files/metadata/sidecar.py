"""The XMP file that a photo manager keeps beside a picture."""

import os
import zlib
from pathlib import Path

from labedit.encodings import decode
from labedit.errors import Advice
from labedit.files.inputs import RAW_SUFFIXES
from labedit.files.metadata import xmp
from labedit.files.metadata.ifd import Exif
from labedit.files.orientation import compose, inverse
from labedit.files.source import Decoded

_MAX_BYTES = 64 << 20
_ORIENTATIONS = {str(code): code for code in range(1, 9)}
# A result is upright, and may replace its original beside the same sidecar. So it carries that sidecar's checksum.
_APPLIED = ("urn:labedit:sidecar", "AppliedChecksum")


def read_into(picture: Path, decoded: Decoded) -> None:
    """Put the sidecar's properties and orientation over the picture's, or add a notice if it cannot be read."""
    # NAME.jpg.xmp can be only this picture's. NAME.xmp may be that of the RAW file beside it.
    names = (f"{stem}.{ending}" for stem in (picture.name, picture.stem) for ending in ("xmp", "XMP"))
    path = next((path for path in map(picture.with_name, names) if os.path.isfile(path)), None)
    if path is None:
        return
    try:
        with path.open("rb") as file:
            text = decode(file.read(_MAX_BYTES))
        sidecar = xmp.parse_sidecar(text, picture.suffix[1:])
    except (OSError, ValueError) as error:
        cause = str(error.strerror).lower() if isinstance(error, OSError) else "it is not sound XMP"
        decoded.notices.append(f"its sidecar {path.name} is not used: {cause}")
        return
    if sidecar is None:
        return
    from labedit.files.metadata import reconciling

    metadata, given, unusable = decoded.metadata, xmp.texts(sidecar), list[str]()
    packets, checksum = metadata.get("xmp", ()), f"{zlib.crc32(text.encode()):08x}"
    orientation = _ORIENTATIONS.get(given.get((xmp.TIFF, "Orientation"), ""))
    if orientation and _changes_orientation(decoded, orientation):
        is_applied = any(_APPLIED[1].encode() in each and checksum.encode() in each for each in packets)
        if not is_applied and not _belongs_to_raw(path, picture):
            decoded.orientation = compose(inverse(decoded.applied_orientation), orientation)
            decoded.notices.append(Advice(f"is rotated or flipped as its sidecar {path.name} says"))
    if orientation and orientation != 1:
        xmp.set_text(sidecar, "sidecar", _APPLIED, checksum)
    metadata["xmp"] = (xmp.merge_sidecar(packets, sidecar, reconciling.superseded(given)),)
    exif = reconciling.reconcile(metadata.get("exif", Exif()), given, unusable)
    if any(exif.directories.values()):
        metadata["exif"] = exif
    decoded.notices += [
        Advice(f"in its sidecar {path.name}, the {each}, so EXIF keeps its own") for each in unusable
    ]


def _changes_orientation(decoded: Decoded, orientation: int) -> bool:
    if decoded.applied_orientation == 1:
        return orientation != decoded.orientation
    return orientation not in (1, decoded.applied_orientation)  # to some programs, a decoded HEIC is "normal"


def _belongs_to_raw(sidecar: Path, picture: Path) -> bool:
    """Return whether a RAW file shares the sidecar. A picture that was developed from it is upright already."""
    if sidecar.stem == picture.name or picture.suffix.lower() in RAW_SUFFIXES:
        return False
    endings = (case(ending) for ending in RAW_SUFFIXES for case in (str.lower, str.upper))
    return any(os.path.isfile(picture.with_suffix(ending)) for ending in endings)
