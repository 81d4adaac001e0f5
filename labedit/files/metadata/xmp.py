"""XMP: correcting what it says about the file, joining a sidecar to it, and fitting it into JPEG's segments."""

import re
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

NAME = b"http://ns.adobe.com/xap/1.0/"
PREFIX = NAME + b"\0"  # a few programs leave out the zero
EXTENSION_PREFIX = b"http://ns.adobe.com/xmp/extension/\0"
TIFF, EXIF, PHOTOSHOP = (f"http://ns.adobe.com/{name}/1.0/" for name in ("tiff", "exif", "photoshop"))

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_NOTE = "http://ns.adobe.com/xmp/note/"
_XMLNS = "http://www.w3.org/2000/xmlns/"
_ROOM = 65_400
_WRAPPER = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>\n{}\n<?xpacket end="w"?>'

# By namespace and start of name: properties about the old file's layout, and about pictures that came with it.
_STALE = {
    "http://ns.adobe.com/xap/1.0/": ("Thumbnails",),
    "http://ns.adobe.com/hdr-gain-map/1.0/": ("",),
    "http://ns.adobe.com/hdr-metadata/1.0/": ("",),
    "http://ns.apple.com/HDRGainMap/1.0/": ("",),
    "http://ns.google.com/photos/1.0/camera/": ("MotionPhoto", "MicroVideo"),
    "http://ns.google.com/photos/1.0/container/": ("",),
    "http://ns.google.com/photos/1.0/image/": ("",),
    "http://ns.google.com/photos/dd/1.0/device/": ("",),
    "http://purl.org/dc/elements/1.1/": ("format",),
    TIFF: (
        "BitsPerSample",
        "Compression",
        "Photometric",
        "Planar",
        "SamplesPer",
        "PrimaryChrom",
        "WhitePoint",
    ),
    PHOTOSHOP: ("SidecarForExtension", "EmbeddedXMPDigest"),
    _NOTE: ("HasExtendedXMP",),
}
# Words in the namespaces of raw converters' settings, which would be applied again to a picture that is developed.
_CONVERTERS = (
    "camera-raw",
    "darktable",
    "rawtherapee",
    "bibble",
    "phaseone",
    "dxo",
    "on1.",
    "ononesoftware",
    "alienskin",
)


def edited(packets: tuple[bytes, ...], change: Callable[[Any], None]) -> bytes:
    """One packet, after a change to its document. A packet that is not sound XML is passed on as it is."""
    documents = [document for document in map(_parse, packets) if document]
    if not documents:
        return packets[0]
    main, *extensions = documents
    for extension in extensions:
        _append(main, extension)
    change(main)
    return _packet(main)


def refreshed(packets: tuple[bytes, ...], values: Mapping[tuple[str, str], object]) -> bytes:
    """One packet, without stale properties, and with these `values` for those of them that it has."""

    def refresh(main: Any) -> None:
        for description, node in list(_properties(main)):
            if node.localName.startswith(_STALE.get(node.namespaceURI, ())):
                _remove(description, node)
            elif (value := values.get((node.namespaceURI, node.localName))) is not None:
                _remove(description, node)
                element = description.appendChild(main.createElementNS(node.namespaceURI, node.nodeName))
                element.setAttributeNS(
                    _XMLNS, f"xmlns:{node.prefix}" if node.prefix else "xmlns", node.namespaceURI
                )
                element.appendChild(main.createTextNode(str(value)))

    return edited(packets, refresh)


def without_develop_settings(packets: tuple[bytes, ...]) -> bytes:
    return edited(packets, _remove_develop_settings)


def with_sidecar(packets: tuple[bytes, ...], text: str, extension: str) -> bytes | None:
    """One packet, in which the sidecar's properties win. None if the sidecar is empty, or is another file's."""
    if re.fullmatch(r"(\s*<[^<>]*>)*\s*", text) and "Description" not in text:  # it says nothing
        return None
    if not (sidecar := _parse(re.sub(r"^\s*<\?xml\s.*?\?>", "", text).encode())):  # it is UTF-8 now
        raise ValueError("not XMP")
    _remove_develop_settings(sidecar)
    given = {(node.namespaceURI, node.localName): node for _, node in _properties(sidecar)}
    if owner := given.get((PHOTOSHOP, "SidecarForExtension")):
        stated = owner.nodeValue or (owner.firstChild and owner.firstChild.nodeValue) or extension
        if stated.strip().lower().replace("jpeg", "jpg") != extension.lower().replace("jpeg", "jpg"):
            return None

    def join(main: Any) -> None:
        for description, node in list(_properties(main)):
            if (node.namespaceURI, node.localName) in given:
                _remove(description, node)
        _append(main, sidecar)

    return edited(packets, join) if any(map(_parse, packets)) else _packet(sidecar)


def _remove_develop_settings(document: Any) -> None:
    for description, node in list(_properties(document)):
        if any(word in node.namespaceURI.lower() for word in _CONVERTERS):
            _remove(description, node)
    text = _xml(document)
    for element in document.getElementsByTagName("*"):
        for node in list(element.attributes.values()):
            if node.prefix == "xmlns" and f"{node.localName}:" not in text:
                element.removeAttributeNode(node)


def _append(main: Any, other: Any) -> None:
    first = _descriptions(main)[0]
    for description in _descriptions(other):
        copy = first.parentNode.appendChild(main.importNode(description, True))
        if copy.hasAttributeNS(_RDF, "about"):  # all must describe the same thing
            copy.getAttributeNodeNS(_RDF, "about").value = first.getAttributeNS(_RDF, "about")
        while (description := description.parentNode).attributes:  # whose prefixes it may use
            for node in description.attributes.values():
                if node.namespaceURI == _XMLNS and not copy.hasAttribute(node.name):
                    copy.setAttributeNS(_XMLNS, node.name, node.value)


def from_segments(segments: Iterable[bytes]) -> tuple[bytes, ...]:
    """The packet and its extension, from a JPEG's segments."""
    segments = list(segments)
    main = next((each[len(NAME) :].lstrip(b"\0") for each in segments if each.startswith(NAME)), b"")
    # Each part has the extension's digest, its length and this part's offset, so that they sort into order.
    parts = sorted(each[len(EXTENSION_PREFIX) :] for each in segments if each.startswith(EXTENSION_PREFIX))
    return tuple(filter(None, [main, b"".join(part[40:] for part in parts if part[:32] in main)]))


def to_segments(packet: bytes) -> list[bytes]:
    """APP1 segments, with the largest properties moved to an extension if need be; none if it cannot be split."""
    if len(packet) <= _ROOM:
        return [PREFIX + packet]
    from hashlib import md5

    main, extension = _parse(packet), _parse(packet)
    if not main:
        return []
    room = _ROOM // 2  # the rest is for names and namespaces
    for kept, moved in sorted(
        zip(_properties(main), _properties(extension), strict=True), key=lambda p: _size(p[0][1])
    ):
        room -= _size(kept[1])
        _remove(*(moved if room > 0 else kept))
    data = _xml(extension).encode()
    digest = md5(data, usedforsecurity=False).hexdigest().upper()
    _descriptions(main)[0].setAttributeNS(_XMLNS, "xmlns:xmpNote", _NOTE)
    _descriptions(main)[0].setAttributeNS(_NOTE, "xmpNote:HasExtendedXMP", digest)
    if len(packet := _packet(main)) > _ROOM:
        return []
    return [PREFIX + packet] + [
        EXTENSION_PREFIX
        + digest.encode()
        + struct.pack(">II", len(data), start)
        + data[start : start + _ROOM]
        for start in range(0, len(data), _ROOM)
    ]


def _parse(packet: bytes) -> Any:
    from xml.dom.minidom import parseString
    from xml.parsers.expat import ExpatError

    if b"<!DOCTYPE" not in packet:  # XMP has none, and entities can be made to swell
        with suppress(ExpatError, ValueError, LookupError, RecursionError):
            document = parseString(packet.strip(b"\0 \t\r\n"))
            return document if _descriptions(document) and _xml(document) else None
    return None


def _descriptions(document: Any) -> list[Any]:
    roots = document.getElementsByTagNameNS(_RDF, "RDF")[:1]
    return [node for root in roots for node in root.childNodes if node.nodeType == node.ELEMENT_NODE]


def _properties(document: Any) -> Iterator[tuple[Any, Any]]:
    """Each property, which may be an attribute or an element, with the description that holds it."""
    for description in _descriptions(document):
        for node in [*description.attributes.values(), *description.childNodes]:
            if node.namespaceURI not in (None, _RDF, _XMLNS):
                yield description, node


def _remove(description: Any, node: Any) -> None:
    (description.removeAttributeNode if node.nodeType == node.ATTRIBUTE_NODE else description.removeChild)(
        node
    )


def _size(node: Any) -> int:
    return len((node.name + node.value if node.nodeType == node.ATTRIBUTE_NODE else node.toxml()).encode())


def _xml(document: Any) -> str:
    return document.documentElement.toxml()


def _packet(document: Any) -> bytes:
    return _WRAPPER.format(_xml(document)).encode()
