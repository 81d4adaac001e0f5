"""Naming the presets that labedit cannot read, so that they are not taken for broken recipes."""

import re

from labedit.errors import RecipeError

_BY_LEARNING = "export a few photos with it and without it, and give those to labedit learn"
_AS_CUBE = "convert it to a .cube"
_XML = r"\s*(<[?!][^>]*>\s*)*"  # what may stand before the first element

# How a file starts, what it is, and the hint. The first that matches counts.
_BY_CONTENT = [
    (r"\s*s = \{[\s\S]*\binternalName = ", "a Lightroom preset", _BY_LEARNING),
    (_XML + "<darktable_style", "a darktable style", _BY_LEARNING),
    (r"\s*\[Version\]\s+AppVersion=", "a RawTherapee profile", _BY_LEARNING),
    (_XML + r"<SL\s+Engine=", "a Capture One style", _BY_LEARNING),
    (_XML + r"<(\w+:)?ProcessList", "a CLF or CTF transform", _AS_CUBE),
    (_XML + "<Color(Correction|Decision)", "an ASC CDL grade", _AS_CUBE),
    (_XML + "<look>", "a SpeedGrade look", _AS_CUBE),
    (r"\s*CSPLUTV100", "a cineSpace LUT", _AS_CUBE),
    (r"\s*(SPILUT|Version 1\s+From )", "an OpenColorIO LUT", _AS_CUBE),
    (_XML + "<(x:xmpmeta|rdf:RDF)", "a photo's XMP sidecar", "leave it beside the photo, and name a recipe"),
]
_BY_SUFFIX = {
    ".alv": ("a Photoshop levels preset", _BY_LEARNING),
    ".amp": ("a Photoshop pencil curve", _BY_LEARNING),
    ".atn": ("a Photoshop action", _BY_LEARNING),
    ".dcp": ("a DNG camera profile", "use it in a raw converter"),
}


def check_supported(text: str, suffix: str) -> None:
    """Refuse a file that starts with `text` and has this extension, if it is of a kind that is not read."""
    if re.match(_XML + r"<(x:xmpmeta|rdf:RDF)[\s\S]*/camera-raw-settings/", text):
        raise RecipeError(
            'is a Lightroom or Camera Raw preset, which is read as a recipe; name it in op = "use"'
        )
    by_content = ((what, hint) for start, what, hint in _BY_CONTENT if re.match(start, text))
    if found := next(by_content, _BY_SUFFIX.get(suffix)):
        raise RecipeError("is {}, which labedit cannot apply; {}".format(*found))
