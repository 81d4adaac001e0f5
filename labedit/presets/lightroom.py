"""Reading the settings of a Lightroom or Camera Raw preset, and naming those that go unused."""

import math
import re
from itertools import pairwise
from pathlib import Path

from labedit.encodings import decode
from labedit.errors import RecipeError
from labedit.files.metadata import xmp

_NAMESPACE = "http://ns.adobe.com/camera-raw-settings/1.0/"
_HEAD_BYTES, _MAX_BYTES = 64 << 10, 16 << 20

# Settings that change no pixels, or that only qualify another.
_UNIMPORTANT = re.compile(
    r"PresetType|Cluster|UUID|Supports|Requires|Show|CameraModel|Copyright|Contact|.*Version$|Has(?!Crop)|Already"
    r"|.*Name(2012)?$|Group|Description|AsShot|.*Digest|WhiteBalance$|Override|Toggle|Enable|CurveRefine|ColorGradeBlending"
    r"|Parametric.*Split|Sharpen|.*NoiseReduction(Detail|Contrast|Smoothness)|Defringe.*Hue|LensProfile(?!Enable)"
    r"|Grain|PostCrop|VignetteMidpoint|Crop|Perspective(Scale|Upright)|Upright|HDR|SDR|Auto(White|Tone)Digest|Table_"
)
# What Lightroom's panels call the settings that begin so.
_PANELS = {
    "Temperature|Tint": "the RAW white balance",
    "Clarity2012": "negative Clarity",
    "Texture": "negative Texture",
    "Sharpness": "sharpening",
    "LuminanceSmoothing|ColorNoise": "noise reduction",
    "Lens|AutoLateralCA|Defringe|Vignette|Chromatic": "lens corrections",
    "(Red|Green|Blue)(Hue|Saturation)|ShadowTint": "calibration",
    "CameraProfile|Look|RGBTable": "the profile",
    ".*Corrections|Retouch|RedEye|DepthMap": "masks and healing",
    "HasCrop|Perspective": "crop and transform",
    "Exposure$|Contrast$|Brightness|Shadows$|FillLight|HighlightRecovery|Clarity$": "tone sliders from before 2012",
}
_NEUTRAL = {"", "false", "adobe standard", "embedded", "default color", "0, 0; 255, 255"}


class Settings:
    """A preset's settings by Adobe's names. It notes which have been read."""

    def __init__(self, texts: dict[str, str]) -> None:
        self._texts, self._read = texts, set[str]()
        self.name = texts.get("Name", "")

    def number(self, key: str, default: float = 0, most: float = 100) -> float:
        self._read.add(key)
        if not abs(number := _as_number(self._texts.get(key) or default)) <= most:
            raise RecipeError(f"{key}: must be a number from -{most} to {most}, not {self._texts[key]!r}")
        return number

    def share(self, key: str) -> float:
        """Return a slider's value, from -1 to 1."""
        return self.number(key) / 100

    def is_on(self, key: str) -> bool:
        self._read.add(key)
        return self._texts.get(key, "").lower() in ("true", "1")

    def curve(self, channel: str = "") -> list[list[float]]:
        """Return the points, from 0 to 1, of the curve for Red, Green, Blue or all."""
        keys = [f"ToneCurvePV2012{channel}", f"ToneCurve{channel}"]
        self._read.update(keys)
        key = next((each for each in keys if self._texts.get(each)), keys[0])
        pairs = (self._texts.get(key) or "0, 0; 255, 255").split(";")
        points = [[_as_number(each) / 255 for each in pair.split(",")] for pair in pairs]
        is_sound = len(points) > 1 and all(
            len(point) == 2 and all(0 <= each <= 1 for each in point) for point in points
        )
        if not is_sound or any(after[0] <= before[0] for before, after in pairwise(points)):
            raise RecipeError(
                f"{key}: needs two or more points from 0 to 255, with rising inputs; export it again"
            )
        return points

    def leave_out(self, key: str) -> None:
        self._read.discard(key)

    def left_out(self) -> list[str]:
        """Name the settings that would change a picture, and have not been read."""
        names = []
        for key, text in self._texts.items():
            is_neutral = text.lower() in _NEUTRAL or _as_number(text) == 0
            if key not in self._read and not _UNIMPORTANT.match(key) and not is_neutral:
                panels = (name for start, name in _PANELS.items() if re.match(start, key))
                names.append(next(panels, key.removesuffix("2012")))
        return list(dict.fromkeys(names))


def read_settings(path: Path) -> Settings | None:
    """Return a file's develop settings; None if it is no XMP that has some."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            if not decode(head).lstrip().startswith("<"):  # every preset comes here first, and a LUT is large
                return None
            text = decode(head + file.read(_MAX_BYTES - len(head)))
    except OSError:
        return None
    if _NAMESPACE not in text:
        return None
    if not (document := xmp.parse_text(text)):
        raise RecipeError("is a damaged Lightroom or Camera Raw preset; export it again")
    texts = {key: value for (namespace, key), value in xmp.texts(document).items() if namespace == _NAMESPACE}
    for element in document.getElementsByTagNameNS(_NAMESPACE, "*"):
        if element.localName in texts and not texts[element.localName].strip("; "):
            # A structure, such as a mask or a profile, has no text of its own, but attributes.
            is_structure = any(each.attributes for each in [element, *element.getElementsByTagName("*")])
            texts[element.localName] = "structure" if is_structure and "Name" not in element.localName else ""
    return Settings(texts)


def _as_number(text: str | float) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
