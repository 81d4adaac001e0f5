"""Reading points with an eyedropper, and checking them against Margulis's rules for known colours."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert, convert_planes, lineage
from labedit.color.spaces import Space
from labedit.engine.tile import Tile
from labedit.errors import RecipeError, unknown_name_error
from labedit.photo.photo import Photo
from labedit.tools.analysis.arguments import parse_point
from labedit.tools.analysis.pixels import visible_values

Judgement = tuple[str | None, tuple[float, float]]  # what is wrong, if anything; the a and b to aim for

_MAX_SKIN_AB = 30
_MIN_CHROMA = 10  # given to skin or leaves that have lost their colour


def _join_faults(*faults: tuple[bool, str]) -> str | None:
    return ", ".join(message for applies, message in faults if applies) or None


def _clamp_hue(a: float, b: float, first: complex, last: complex) -> tuple[float, float]:
    """Clamp the hue between two directions, each given as a + bj. Chroma is kept, or raised to the minimum."""
    middle = first / abs(first) + last / abs(last)
    middle /= abs(middle)
    half_angle = np.angle(last / first) / 2
    angle = np.clip(np.angle(complex(a, b) / middle), -half_angle, half_angle)
    color = max(math.hypot(a, b), _MIN_CHROMA) * middle * np.exp(1j * angle)
    return color.real, color.imag


def _neutral(a: float, b: float) -> Judgement:
    """Pass a slightly warm grey, but not a cool or green one."""
    fault = _join_faults(
        (a < -1.5, "too green"), (a > 2, "too magenta"), (b < -1.5, "too blue"), (b > 4, "too yellow")
    )
    return fault, (0, 0)


def _skin(a: float, b: float) -> Judgement:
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


def _sky(a: float, b: float) -> Judgement:
    fault = _join_faults(
        (b >= 0, "not blue: b must be below 0"),
        (a < -5, "too green: a should be -5 to 3"),
        (a > 3, "too purple: a should be -5 to 3"),
    )
    return fault, (min(max(a, -4), 2), min(b, -5)) if fault else (a, b)


def _foliage(a: float, b: float) -> Judgement:
    fault = _join_faults(
        (a >= 0, "not green: a must be below 0"),
        (b <= 0 or b < -1.2 * a, "too blue: b should be 1.2 to 3 times -a"),
        (0 < -3 * a < b, "too yellow: b should be 1.2 to 3 times -a"),
    )
    return fault, _clamp_hue(a, b, -1 + 2.5j, -1 + 1.5j) if fault else (a, b)


RULES = {"neutral": _neutral, "skin": _skin, "sky": _sky, "foliage": _foliage}


@dataclass(frozen=True)
class Sample:
    x: int
    y: int
    values: dict[str, Array]  # in lab, lch, rgb and the space asked for
    subject: str | None = None
    fault: str | None = None
    target: Array | None = None  # the a and b that its subject should have
    correction: Array | None = None
    inks: Array | None = None  # cyan, magenta, yellow and black, in percent


def read_sample(photo: Photo, text: str, size: int, space: Space) -> Sample:
    """Average a square of `size` pixels at "X,Y", and judge it if a subject follows, as in "X,Y,skin"."""
    match = re.fullmatch(r"(.*?[0-9%]) *[,:= ] *([A-Za-z]+) *", text)
    point, subject = (match[1], match[2].lower()) if match else (text, None)
    if subject and subject not in RULES:
        raise unknown_name_error("subject", subject, RULES)
    x, y = parse_point(point, photo)
    radius = size // 2
    rows = range(max(y - radius, 0), min(y + radius + 1, photo.height))
    columns = range(max(x - radius, 0), min(x + radius + 1, photo.width))
    tile = Tile(photo, rows, columns)
    if not tile.alpha.any():
        raise RecipeError("the picture is transparent there; choose another point")
    lab = np.mean(visible_values(tile, tile.planes("lab")), axis=1, dtype=float)
    rgb = np.mean(visible_values(tile, tile.planes("rgb")), axis=1, dtype=float)
    values = {"lab": lab, "lch": convert(lab, "lab", "lch"), "rgb": rgb}
    if space.name not in values:
        start, color = ("rgb", rgb) if "rgb" in lineage(space.name) else ("lab", lab)
        values[space.name] = np.ravel(convert_planes(list(color[:, None]), start, space.name, photo.profile))
    sample = Sample(x, y, values)
    return judge_sample(sample, subject) if subject else sample


def judge_sample(sample: Sample, subject: str) -> Sample:
    """Return the sample with its fault, target and correction under the subject's rule."""
    ab = sample.values["lab"][1:].round(1)  # the judgement must agree with the printed numbers
    fault, target_ab = RULES[subject](*ab.tolist())
    target = np.round(target_ab, 1)
    return replace(sample, subject=subject, fault=fault, target=target, correction=target - ab)
