"""Notices of what a file holds besides its picture and metadata, which is lost on export."""

from collections.abc import Iterable

VIDEO = "the video of this motion photo is not kept"
GAIN_MAP = "its HDR gain map is not kept; the standard-range picture is used"
DEPTH = "its depth map is not kept"
THERMAL = "its thermal data is not kept; only the picture is"
CREDENTIALS = "its Content Credentials are not kept, since they hold only for the file as it was"

_NEGLIGIBLE_BYTES = 32  # a line end or a checksum that some program left


def xmp_notices(packet: bytes) -> list[str]:
    """Return a notice for each attachment that the XMP declares."""
    flags = (name + on for name in (b":MotionPhoto", b":MicroVideo") for on in (b'="1', b"='1", b">1"))
    found = {
        GAIN_MAP: b"hdrgm:Version" in packet,
        VIDEO: any(flag in packet for flag in flags),
        DEPTH: b"/photos/dd/1.0/depthmap" in packet,
        "the second picture in its XMP is not kept": b"GImage:Mime" in packet,
    }
    return [notice for notice, is_there in found.items() if is_there]


def trailer_notices(trailer: bytes | bytearray) -> list[str]:
    """Return a notice for the bytes after the end of the file proper, unless they are padding."""
    if len(trailer.strip(b"\0\xff \r\n")) <= _NEGLIGIBLE_BYTES:
        return []
    if any(b"ftyp" + brand in trailer for brand in (b"mp4", b"iso", b"qt  ")):
        return [VIDEO]
    return [DEPTH if b"DepthMap" in trailer else f"the {len(trailer):,} bytes after its picture are not kept"]


def part_notices(names: Iterable[bytes], known: Iterable[bytes], messages: dict[bytes, str]) -> list[str]:
    """Return notices for the segments, chunks or boxes other than the `known`, which are kept or do not matter."""
    others = sorted(set(names) - set(known))
    notices = [messages[name] for name in others if name in messages]
    if private := [name.decode("latin-1").strip() for name in others if name not in messages]:
        notices.append(f"its private data ({', '.join(private[:8])}) is not kept")
    return notices
