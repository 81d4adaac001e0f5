"""The XMP file that a photo manager keeps beside a picture."""

import os
from pathlib import Path

from labedit.encodings import decode
from labedit.files.metadata import Metadata, xmp

_MAX_BYTES = 64 << 20


def read_into(picture: Path, metadata: Metadata) -> list[str]:
    """Merge the sidecar's properties into `metadata`, over the picture's. Return a notice if it cannot be read."""
    # NAME.jpg.xmp can be only this picture's. NAME.xmp may be that of the RAW file beside it.
    names = (f"{stem}.{ending}" for stem in (picture.name, picture.stem) for ending in ("xmp", "XMP"))
    path = next((path for path in map(picture.with_name, names) if os.path.isfile(path)), None)
    if path is None:
        return []
    try:
        with path.open("rb") as file:
            text = decode(file.read(_MAX_BYTES))
        packet = xmp.merge_sidecar(metadata.get("xmp", ()), text, picture.suffix[1:])
    except OSError as error:
        return [f"its sidecar {path.name} is not used: {str(error.strerror).lower()}"]
    except ValueError:
        return [f"its sidecar {path.name} is not used: it is not sound XMP"]
    if packet:
        metadata["xmp"] = (packet,)
    return []
