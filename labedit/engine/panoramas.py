"""Detecting a 360-degree panorama from its Photo Sphere XMP."""

import re

from labedit.photo.photo import Photo


def is_full_panorama(photo: Photo) -> bool:
    xmp = b"".join(photo.metadata.get("xmp", ()))

    def value(name: bytes) -> bytes | None:
        found = re.search(rb":%s\s*(?:=\s*[\"']|>)\s*(\w+)" % name, xmp)  # an attribute or an element
        return found[1].lower() if found else None

    is_round = value(b"ProjectionType") in (b"equirectangular", b"cylindrical")
    if not is_round or value(b"CroppedAreaImageWidthPixels") != value(b"FullPanoWidthPixels"):
        return False
    # Editors that crop a panorama often leave its tags as they were.
    width, height = (value(b"CroppedAreaImage%sPixels" % side) or b"" for side in (b"Width", b"Height"))
    shape = int(width) / max(int(height), 1) if width.isdigit() and height.isdigit() else 2
    return abs(photo.width - shape * photo.height) <= 0.01 * photo.width + shape
