"""Guessing, before the arguments are parsed, what to prefetch. A wrong guess costs only time or memory."""

import os
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import pairwise

from labedit.files.jpeg_segments import Header
from labedit.files.prefetch import prefetch_jpeg

_MAY_NOT_READ = ("-h", "--help", "--dry-run", "--scheduler", "--skip-existing")
_LIMITS = ("-j", "--jobs", "--max-pixels")  # which a prefetch would ignore
_OUTPUT_FLAGS = ("-o", "--output")
_STREAMING_FLAGS = ("--force", "--gamut", "--keep-date", "--quality", "--strip", "--strip-location")
_JPEG_SUFFIXES = (".jpg", ".jpeg")

# Steps that stream, unless they have one of these words or a wide blur.
_LOCAL_STEPS = "apply-image|balance|blur|curve|exposure|group|levels|mix|negate|saturate|sharpen|stretch"
_SURVEYS = rf'\bop\b(?!\s*=\s*"({_LOCAL_STEPS})")|\b(auto|mean|find|object|crop|edges)\b'
_RADIUS = r'\b(?:radius|blur|feather)\s*=\s*(?:{\s*default\s*=\s*)?"?([\d.]+)(%?)'
_NARROW_PIXELS = 8  # of all blurs together
# EXIF's entry for an orientation other than 1, in either byte order, and the marks of a gain map.
_NEEDS_ALL_PIXELS = (
    rb"\x12\x01\x03\0\x01\0\0\0[\x02-\x08]|\x01\x12\0\x03\0\0\0\x01\0[\x02-\x08]|hdrgm|21496|AMPF"
)


def prefetch_for(args: Sequence[str]) -> AbstractContextManager[None]:
    """Prefetch the input of an `apply` that names a single JPEG: all of it, unless the render will stream."""
    jpegs = []
    if list(args[:1]) == ["apply"] and not any(arg.startswith(_MAY_NOT_READ + _LIMITS) for arg in args):
        not_outputs = [arg for before, arg in pairwise(args) if before not in _OUTPUT_FLAGS]
        jpegs = [arg for arg in not_outputs if arg[:1] != "-" and arg.lower().endswith(_JPEG_SUFFIXES)]
    return prefetch_jpeg(jpegs[0] if len(jpegs) == 1 else None, lambda header: will_stream(args, header))


def will_stream(args: Sequence[str], header: Header) -> bool:
    """Whether this `apply` is likely to decode band by band. When in doubt it says no, which costs no time."""
    outputs = [arg for before, arg in pairwise(args) if before in _OUTPUT_FLAGS]
    flags = {arg for arg in args if arg.startswith("-")} - {*_OUTPUT_FLAGS, *_STREAMING_FLAGS}
    if (
        flags
        or "keep" in args
        or not (outputs and outputs[0].lower().endswith(_JPEG_SUFFIXES))
        or header.progressive
    ):
        return False
    if any(re.search(_NEEDS_ALL_PIXELS, body) for _, body in header.segments):
        return False
    text = re.sub(r"#.*|\b(description|help)\s*=\s*\".*?\"", "", _recipe_text(args[1]))
    longer = max(header.width, header.height)
    reach = sum(float(size) * (longer / 100 if unit else 1) for size, unit in re.findall(_RADIUS, text))
    return "[[step]]" in text and reach <= _NARROW_PIXELS and not re.search(_SURVEYS, text)


def _recipe_text(name: str) -> str:
    from labedit.errors import RecipeError
    from labedit.library import find_recipe

    try:
        path = find_recipe(name)
        return (
            path.read_text(errors="replace")
            if path.suffix == ".toml" and os.path.getsize(path) < 10_000
            else ""
        )
    except (RecipeError, OSError):
        return ""
