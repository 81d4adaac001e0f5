"""XMP: updating what it says about the file, merging a sidecar, and splitting it into JPEG's segments."""

import re
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

NAME = b"http://ns.adobe.com/xap/1.0/"
PREFIX = NAME + b"\0"  # a few programs leave out the zero
EXTENSION_PREFIX = b"http://ns.adobe.com/xmp/extension/\0"
TIFF, EXIF, PHOTOSHOP = (f"http://ns.adobe.com/{name}/1.0/" for name in ("tiff", "exif", "photoshop"))

Name = tuple[str, str]  # of a property: its namespace and its local name

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_NOTE = "http://ns.adobe.com/xmp/note/"
_XMLNS = "http://www.w3.org/2000/xmlns/"
_MAX_BYTES = 65_400  # in a JPEG's segment
_WRAPPER = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>\n{}\n<?xpacket end="w"?>'

_LAYOUT = ("BitsPerSample", "Compression", "Photometric", "Planar", "SamplesPer")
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
    TIFF: (*_LAYOUT, "PrimaryChrom", "WhitePoint"),
    PHOTOSHOP: ("SidecarForExtension", "EmbeddedXMPDigest"),
    _NOTE: ("HasExtendedXMP",),
}
# Words in the namespaces of raw converters' settings, which would be applied again to a picture that is developed.
_RAW_CONVERTERS = r"camera-raw|darktable|rawtherapee|bibble|phaseone|dxo|on1\.|ononesoftware|alienskin"


def edit(packets: tuple[bytes, ...], change: Callable[[Any], None]) -> bytes:
    """Merge the packets into one, and apply `change` to its DOM. Malformed XML is passed on as it is."""
    documents = [document for document in map(_parse, packets) if document]
    if not documents:
        return packets[0]
    main, *extensions = documents
    for extension in extensions:
        _append(main, extension)
    change(main)
    return _to_packet(main)


def update_for_export(packets: tuple[bytes, ...], values: Mapping[Name, object]) -> bytes:
    """Return one packet without stale properties. Properties that it has are set to their `values`."""

    def update(main: Any) -> None:
        for description, node in list(_properties(main)):
            if node.localName.startswith(_STALE.get(node.namespaceURI, ())):
                _remove(description, node)
            elif (value := values.get((node.namespaceURI, node.localName))) is not None:
                _remove(description, node)
                element = description.appendChild(main.createElementNS(node.namespaceURI, node.nodeName))
                declaration = f"xmlns:{node.prefix}" if node.prefix else "xmlns"
                element.setAttributeNS(_XMLNS, declaration, node.namespaceURI)
                element.appendChild(main.createTextNode(str(value)))

    return edit(packets, update)


def parse_text(text: str) -> Any:
    """Return the DOM of a file that has been decoded already; None if it is not XMP."""
    return _parse(re.sub(r"^\s*<\?xml\s.*?\?>", "", text).encode())  # whatever it declares, it is UTF-8 now


def parse_sidecar(text: str, extension: str) -> Any:
    """Return a sidecar's DOM, without develop settings; None if it is empty, or is another kind of file's."""
    if re.fullmatch(r"(\s*<[^<>]*>)*\s*", text) and "Description" not in text:  # only empty elements
        return None
    if not (sidecar := parse_text(text)):
        raise ValueError("not XMP")
    remove_develop_settings(sidecar)
    stated = texts(sidecar).get((PHOTOSHOP, "SidecarForExtension")) or extension
    is_own = stated.lower().replace("jpeg", "jpg") == extension.lower().replace("jpeg", "jpg")
    return sidecar if is_own else None


def texts(document: Any) -> dict[Name, str]:
    """Return each property's text. A list's items are joined by semicolons; of several languages, the first counts."""

    def text_of(node: Any) -> str:
        if node.nodeType == node.ATTRIBUTE_NODE:
            return node.value.strip()
        items = node.getElementsByTagNameNS(_RDF, "li") or [node]
        items = items[:1] if node.getElementsByTagNameNS(_RDF, "Alt") else items
        parts = ([each for each in item.childNodes if each.nodeType != each.COMMENT_NODE] for item in items)
        return "; ".join("".join(each.nodeValue or "" for each in part).strip() for part in parts)

    return {(node.namespaceURI, node.localName): text_of(node) for _, node in _properties(document)}


def set_text(document: Any, prefix: str, name: Name, text: str) -> None:
    """Make this the only property of its namespace."""
    remove_namespace(document, name[0])
    _descriptions(document)[0].setAttributeNS(_XMLNS, f"xmlns:{prefix}", name[0])
    _descriptions(document)[0].setAttributeNS(name[0], f"{prefix}:{name[1]}", text)


def merge_sidecar(packets: tuple[bytes, ...], sidecar: Any, superseded: Iterable[Name]) -> bytes:
    """Return one packet in which the sidecar's properties replace the same ones, and those `superseded`."""
    given = {*texts(sidecar), *superseded}

    def merge(main: Any) -> None:
        _remove_where(main, lambda node: (node.namespaceURI, node.localName) in given)
        _append(main, sidecar)

    return edit(packets, merge) if any(map(_parse, packets)) else _to_packet(sidecar)


def remove_develop_settings(document: Any) -> None:
    _remove_where(document, lambda node: re.search(_RAW_CONVERTERS, node.namespaceURI.lower()))
    text = _to_xml(document)
    for element in document.getElementsByTagName("*"):
        for node in list(element.attributes.values()):
            if node.prefix == "xmlns" and f"{node.localName}:" not in text:
                element.removeAttributeNode(node)


def is_well_formed(packet: bytes) -> bool:
    return bool(_parse(packet))


def remove_property_of(node: Any) -> None:
    """Remove the whole property that a node is part of."""
    _remove_where(
        node.ownerDocument,
        lambda each: each.nodeType == each.ELEMENT_NODE and node in each.getElementsByTagName("*"),
    )


def remove_namespace(document: Any, namespace: str) -> None:
    _remove_where(document, lambda node: node.namespaceURI == namespace)


def _append(main: Any, other: Any) -> None:
    first = _descriptions(main)[0]
    for description in _descriptions(other):
        copy = first.parentNode.appendChild(main.importNode(description, True))
        if copy.hasAttributeNS(_RDF, "about"):  # all must describe the same thing
            copy.getAttributeNodeNS(_RDF, "about").value = first.getAttributeNS(_RDF, "about")
        while (description := description.parentNode).attributes:  # ancestors declare its prefixes
            for node in description.attributes.values():
                if node.namespaceURI == _XMLNS and not copy.hasAttribute(node.name):
                    copy.setAttributeNS(_XMLNS, node.name, node.value)


def from_segments(segments: Iterable[bytes]) -> tuple[bytes, ...]:
    """Return the standard packet and any extended one, from a JPEG's segments."""
    segments = list(segments)
    main = next((each[len(NAME) :].lstrip(b"\0") for each in segments if each.startswith(NAME)), b"")
    # Each part has the extension's digest, its length and this part's offset, so that they sort into order.
    parts = sorted(each[len(EXTENSION_PREFIX) :] for each in segments if each.startswith(EXTENSION_PREFIX))
    return tuple(filter(None, [main, b"".join(part[40:] for part in parts if part[:32] in main)]))


def to_segments(packet: bytes) -> list[bytes]:
    """Return APP1 segments, moving the largest properties to extended XMP if need be; none if it cannot fit."""
    if len(packet) <= _MAX_BYTES:
        return [PREFIX + packet]
    from hashlib import md5

    main, extension = _parse(packet), _parse(packet)
    if not main:
        return []
    remaining = _MAX_BYTES // 2  # the rest is for names and namespaces
    pairs = zip(_properties(main), _properties(extension), strict=True)
    for in_main, in_extension in sorted(pairs, key=lambda pair: _size(pair[0][1])):
        remaining -= _size(in_main[1])
        _remove(*(in_extension if remaining > 0 else in_main))
    data = _to_xml(extension).encode()
    digest = md5(data, usedforsecurity=False).hexdigest().upper()
    _descriptions(main)[0].setAttributeNS(_XMLNS, "xmlns:xmpNote", _NOTE)
    _descriptions(main)[0].setAttributeNS(_NOTE, "xmpNote:HasExtendedXMP", digest)
    if len(packet := _to_packet(main)) > _MAX_BYTES:
        return []
    head = EXTENSION_PREFIX + digest.encode() + struct.pack(">I", len(data))
    offsets = range(0, len(data), _MAX_BYTES)
    parts = [head + struct.pack(">I", offset) + data[offset : offset + _MAX_BYTES] for offset in offsets]
    return [PREFIX + packet, *parts]


def _parse(packet: bytes) -> Any:
    from xml.dom.minidom import parseString
    from xml.parsers.expat import ExpatError

    if b"<!DOCTYPE" not in packet:  # XMP has none, and entities can expand without limit
        with suppress(ExpatError, ValueError, LookupError, RecursionError):
            document = parseString(packet.strip(b"\0 \t\r\n"))
            return document if _descriptions(document) and _to_xml(document) else None
    return None


def _descriptions(document: Any) -> list[Any]:
    roots = document.getElementsByTagNameNS(_RDF, "RDF")[:1]
    return [node for root in roots for node in root.childNodes if node.nodeType == node.ELEMENT_NODE]


def _properties(document: Any) -> Iterator[tuple[Any, Any]]:
    """Yield (description, property) for each property, which may be an attribute or an element."""
    for description in _descriptions(document):
        for node in [*description.attributes.values(), *description.childNodes]:
            if node.namespaceURI not in (None, _RDF, _XMLNS):
                yield description, node


def _remove_where(document: Any, is_unwanted: Callable[[Any], object]) -> None:
    for description, node in list(_properties(document)):
        if is_unwanted(node):
            _remove(description, node)


def _remove(description: Any, node: Any) -> None:
    if node.nodeType == node.ATTRIBUTE_NODE:
        description.removeAttributeNode(node)
    else:
        description.removeChild(node)


def _size(node: Any) -> int:
    return len((node.name + node.value if node.nodeType == node.ATTRIBUTE_NODE else node.toxml()).encode())


def _to_xml(document: Any) -> str:
    return document.documentElement.toxml()


def _to_packet(document: Any) -> bytes:
    return _WRAPPER.format(_to_xml(document)).encode()
