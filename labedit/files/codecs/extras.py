"""Naming what a file holds besides its picture and metadata, which no result will hold."""

from collections.abc import Iterable

VIDEO = "the video of this motion photo is not kept"
GAIN_MAP = "its HDR gain map is not kept; the standard-range picture is used"
DEPTH = "its depth map is not kept"
THERMAL = "its thermal data is not kept; only the picture is"
CREDENTIALS = "its Content Credentials are not kept, since they hold only for the file as it was"

_TRIFLE = 32  # bytes; a line end or a checksum that some program left


def in_xmp(packet: bytes) -> list[str]:
    """What the XMP says has come with the picture."""
    flags = (name + on for name in (b":MotionPhoto", b":MicroVideo") for on in (b'="1', b"='1", b">1"))
    found = {
        GAIN_MAP: b"hdrgm:Version" in packet,
        VIDEO: any(flag in packet for flag in flags),
        DEPTH: b"/photos/dd/1.0/depthmap" in packet,
        "the second picture in its XMP is not kept": b"GImage:Mime" in packet,
    }
    return [notice for notice, is_there in found.items() if is_there]


def in_trailer(trailer: bytes | bytearray) -> list[str]:
    """For what follows the end of the file proper."""
    if len(trailer.strip(b"\0\xff \r\n")) <= _TRIFLE:
        return []
    if any(b"ftyp" + brand in trailer for brand in (b"mp4", b"iso", b"qt  ")):
        return [VIDEO]
    return [DEPTH if b"DepthMap" in trailer else f"the {len(trailer):,} bytes after its picture are not kept"]


def in_parts(
    names: Iterable[bytes], known: Iterable[bytes], meanings: dict[bytes, str] | None = None
) -> list[str]:
    """For a file's segments, chunks or boxes, other than those that are `known` to be kept or not worth keeping."""
    others, meanings = sorted(set(names) - set(known)), meanings or {}
    notices = [meanings[name] for name in others if name in meanings]
    if private := [name.decode("latin-1").strip() for name in others if name not in meanings]:
        notices.append(f"its private data ({', '.join(private[:8])}) is not kept")
    return notices
