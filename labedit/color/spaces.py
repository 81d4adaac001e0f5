"""The colour spaces. Each names a parent and two functions; every route between two spaces follows from that.

Lab is the root. `rgb` is the photo's own RGB, so its two functions are the profile's.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from labedit.color import cie
from labedit.color.cie import Planes
from labedit.color.profiles import SRGB

Conversion = Callable[[Planes], Planes]


@dataclass(frozen=True)
class Axis:
    """One channel of a space, with its usual range. Values may leave the range."""

    name: str
    low: float = 0
    high: float = 1
    role: str = "amount"  # or "opponent": grey sits in the middle; "chroma": grey is 0; "hue": wraps round

    @property
    def span(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


@dataclass(frozen=True)
class Space:
    name: str
    axes: tuple[Axis, ...]
    parent: str | None
    from_parent: Conversion
    to_parent: Conversion


def _hsv_from_rgb(rgb: Planes) -> Planes:
    r, g, b = rgb
    value = np.maximum(np.maximum(r, g), b)
    spread = value - np.minimum(np.minimum(r, g), b)
    unit = np.where(spread == 0, 1, spread)
    sixths = np.where(
        value == r, (g - b) / unit, np.where(value == g, (b - r) / unit + 2, (r - g) / unit + 4)
    )
    return [np.where(sixths < 0, sixths + 6, sixths) * 60, spread / np.where(value == 0, 1, value), value]


def _rgb_from_hsv(hsv: Planes) -> Planes:
    hue, saturation, value = hsv
    turns = [(start + hue / 60) % 6 for start in (5, 3, 1)]
    return [value - value * saturation * np.clip(np.minimum(turn, 4 - turn), 0, 1) for turn in turns]


_LIGHTNESS = Axis("L", 0, 100)
_HUE = Axis("h", 0, 360, "hue")
_RGB = (Axis("r"), Axis("g"), Axis("b"))

SPACES = {
    space.name: space
    for space in [
        Space(
            "lab",
            (_LIGHTNESS, Axis("a", -128, 128, "opponent"), Axis("b", -128, 128, "opponent")),
            None,
            list,
            list,
        ),
        Space("lch", (_LIGHTNESS, Axis("C", 0, 150, "chroma"), _HUE), "lab", cie.to_polar, cie.from_polar),
        Space("rgb", _RGB, "lab", SRGB.from_lab, SRGB.to_lab),
        Space("srgb", _RGB, "lab", SRGB.from_lab, SRGB.to_lab),
        Space("hsv", (_HUE, Axis("s", role="chroma"), Axis("v")), "rgb", _hsv_from_rgb, _rgb_from_hsv),
    ]
}
