"""Reading points with an eyedropper, and checking them against Margulis's rules for known colours."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert, convert_planes, lineage
from labedit.color.spaces import Space
from labedit.engine.tile import Tile
from labedit.errors import RecipeError, unknown
from labedit.photo.photo import Photo
from labedit.steps import RemoveCast
from labedit.tools.analysis.pixels import parse_point, visible_values

Verdict = tuple[str | None, tuple[float, float]]  # what is wrong, if anything; the a and b to aim for

_MAX_SKIN_AB = 30
_MIN_CHROMA = 10  # given to skin or leaves that have lost their colour


def _join_faults(*faults: tuple[bool, str]) -> str | None:
    return ", ".join(complaint for found, complaint in faults if found) or None


def _clamp_hue(a: float, b: float, first: complex, last: complex) -> tuple[float, float]:
    """Clamp the hue between two directions, each given as a + bj. Chroma is kept, or raised to the minimum."""
    middle = first / abs(first) + last / abs(last)
    middle, half_angle = middle / abs(middle), np.angle(last / first) / 2
    angle = np.clip(np.angle(complex(a, b) / middle), -half_angle, half_angle)
    color = max(math.hypot(a, b), _MIN_CHROMA) * middle * np.exp(1j * angle)
    return color.real, color.imag


def _neutral(a: float, b: float) -> Verdict:
    """Pass a slightly warm grey, but not a cool or green one."""
    fault = _join_faults(
        (a < -1.5, "too green"), (a > 2, "too magenta"), (b < -1.5, "too blue"), (b > 4, "too yellow")
    )
    return fault, (0, 0)


def _skin(a: float, b: float) -> Verdict:
    """Require positive a and b, with b at least about a. Children's skin may have slightly more a."""
    fault = _join_faults(
        (a <= 0, "too green: a must be above 0"),
        (b <= 0, "too blue: b must be above 0"),
        (0 < b < 0.8 * a, "too magenta: b should be about a or more"),
        (0 < 2.5 * a < b, "too yellow: b is over 2.5 times a"),
        (max(a, b) > _MAX_SKIN_AB, f"too strong: over {_MAX_SKIN_AB}"),
    )
    if not fault:
        return None, (a, b)
    a, b = _clamp_hue(a, b, 1 + 1j, 1 + 1.5j)
    scale = min(1, (_MAX_SKIN_AB - 2) / b)
    return fault, (a * scale, b * scale)


def _sky(a: float, b: float) -> Verdict:
    fault = _join_faults(
        (b >= 0, "not blue: b must be below 0"),
        (a < -5, "too green: a should be -5 to 3"),
        (a > 3, "too purple: a should be -5 to 3"),
    )
    return fault, (min(max(a, -4), 2), min(b, -5)) if fault else (a, b)


def _foliage(a: float, b: float) -> Verdict:
    fault = _join_faults(
        (a >= 0, "not green: a must be below 0"),
        (b <= 0 or b < -1.2 * a, "too blue: b should be 1.2 to 3 times -a"),
        (0 < -3 * a < b, "too yellow: b should be 1.2 to 3 times -a"),
    )
    return fault, _clamp_hue(a, b, -1 + 2.5j, -1 + 1.5j) if fault else (a, b)


RULES: dict[str, Callable[[float, float], Verdict]] = {
    "neutral": _neutral,
    "skin": _skin,
    "sky": _sky,
    "foliage": _foliage,
}


@dataclass(frozen=True)
class Sample:
    x: int
    y: int
    values: dict[str, Array]  # in lab, lch, rgb and the space asked for
    subject: str | None = None
    fault: str | None = None
    target: Array | None = None  # the a and b that its subject should have
    correction: Array | None = None


def read_sample(photo: Photo, text: str, size: int, space: Space) -> Sample:
    """Average a square of `size` pixels at "X,Y", and judge it if a subject follows, as in "X,Y,skin"."""
    marked = re.fullmatch(r"(.*?[0-9%]) *[,:= ] *([A-Za-z]+) *", text)
    point, subject = (marked[1], marked[2].lower()) if marked else (text, None)
    if subject and subject not in RULES:
        raise unknown("subject", subject, RULES)
    x, y = parse_point(point, photo)
    rows, columns = (
        range(max(middle - size // 2, 0), min(middle + size // 2 + 1, end))
        for middle, end in ((y, photo.height), (x, photo.width))
    )
    tile = Tile(photo, rows, columns)
    if not tile.alpha.any():
        raise RecipeError("the picture is transparent there; choose another point")
    lab, rgb = (
        np.mean(visible_values(tile, tile.planes(name)), axis=1, dtype=float) for name in ("lab", "rgb")
    )
    values = {"lab": lab, "lch": convert(lab, "lab", "lch"), "rgb": rgb}
    if space.name not in values:
        start, color = ("rgb", rgb) if "rgb" in lineage(space.name) else ("lab", lab)
        values[space.name] = np.ravel(convert_planes(list(color[:, None]), start, space.name, photo.profile))
    if not subject:
        return Sample(x, y, values)
    return judged(Sample(x, y, values), subject)


def judged(sample: Sample, subject: str) -> Sample:
    x, y, values = sample.x, sample.y, sample.values
    shown = values["lab"][1:].round(1)  # the judgement must agree with the printed numbers
    fault, target = RULES[subject](*shown.tolist())
    return Sample(x, y, values, subject, fault, np.round(target, 1), np.round(target, 1) - shown)


def correcting_step(samples: list[Sample]) -> RemoveCast | None:
    """Return a step that corrects the faulty points and holds the others, or None if none is faulty."""
    if not any(sample.fault for sample in samples):
        return None
    limits = [0, -200, -200], [100, 200, 200]
    return RemoveCast(
        [
            {"color": _rounded(each.values["lab"].clip(*limits)), "to": _rounded(each.target)}
            for each in samples
        ]
    )


def _rounded(values: Any) -> Array:
    return np.round(values, 1) + 0.0
