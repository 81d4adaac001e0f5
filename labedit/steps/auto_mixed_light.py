"""Evening out two lights: a window and a lamp on either side, or a blue sky that alone lights the shade."""

import math
from typing import Any

import numpy as np

from labedit.color.cast import cast_name
from labedit.color.cie import Array
from labedit.color.curves import smooth_ramp
from labedit.color.illuminant import AXES, TINT_PER_WARMTH, grey_under
from labedit.engine.scene import Scene
from labedit.params.kinds import Flag
from labedit.steps.balance import Balance
from labedit.steps.base import Decision, Measuring, Step, round_for_recipe, with_reason
from labedit.steps.group import Group
from labedit.steps.lighting import smoothstep
from labedit.steps.statistics import ProxyStatistics, proxy_statistics
from labedit.steps.things import UsesThings, models_flag

_SIDE = 96  # small enough to average texture away
_SHARE = 0.9  # of the difference that is removed, so that a lamp still looks warmer than a window


class AutoMixedLight(UsesThings, Measuring, op="auto-mixed-light"):
    """Even out a warm and a cool light, by balances that vary smoothly with place or with lightness.

    Paint changes colour at an edge, and light by degrees. So where pale surfaces turn gradually from warm to cool
    across the picture, each side gets its own balance. Shade that is all bluer than the light areas gets one too.
    What cast remains is for `remove-cast`.

        op = "auto-mixed-light"
    """

    models: Flag = models_flag("the sky, to leave it out,", True)

    def decide(self, scene: Scene) -> Decision:
        stats, things = proxy_statistics(scene), self.things(scene)
        height = np.linspace(0, 1, len(stats.weights), dtype=np.float32)[:, None]
        sky = (
            things["sky"] if things else smooth_ramp(height, 0.6, 0.4) * smooth_ramp(stats.lightness, 55, 75)
        )
        is_indoors = bool(things) and stats.mean(sky) < 0.02
        small, ground = _reduce(stats, 1 - sky)
        colors = np.tensordot(AXES, np.log(small.linear.clip(0) + 0.002), 1)
        return (
            _by_place(small, colors, ground, is_indoors)
            or _by_lightness(small, colors, ground)
            or Decision("One light seems to fall on all of it.")
        )


def _reduce(stats: ProxyStatistics, ground: Array) -> tuple[ProxyStatistics, Array]:
    import cv2

    scale = min(_SIDE / max(ground.shape), 1)
    size = [max(round(side * scale), 1) for side in ground.shape[::-1]]
    planes = [*stats.lab, *stats.linear, stats.weights, ground]
    small = np.array([cv2.resize(plane, size, interpolation=cv2.INTER_AREA) for plane in planes])
    return ProxyStatistics(small[:3], small[3:6], small[6]), small[7] ** 4


def _by_place(stats: ProxyStatistics, colors: Array, ground: Array, is_indoors: bool) -> Decision | None:
    warmth, stray = colors[0], colors[1] - TINT_PER_WARMTH * colors[0]
    pale = ground * smooth_ramp(stats.lightness, 10, 30) * smooth_ramp(stats.peak, 99, 96)
    pale *= smooth_ramp(np.abs(stray), 0.35, 0.15) * smooth_ramp(np.abs(warmth), 1.3, 0.8)
    across, down = (_drift(stats, warmth, stray, pale, axis) for axis in (1, 0))
    down *= is_indoors  # outdoors, haze and water turn blue with height
    if math.hypot(across, down) < 0.3:
        return None
    y, x = (np.indices(warmth.shape) + 0.5) / np.reshape(warmth.shape, (2, 1, 1))
    along = x * across + y * down
    first, last = stats.quantile(along, [0.02, 0.98])
    sides = [pale * stats.lightness * smooth_ramp(along, (first + last) / 2, end) for end in (first, last)]
    if min(map(stats.mean, sides)) < 1:
        return None
    cool, warm = (np.array([stats.quantile(plane, 0.5, side) for plane in colors]) for side in sides)
    # Both the gradual change and the colours at the two ends must show it.
    gradual, difference = last - first, warm[0] - cool[0]
    if (amount := smoothstep(min(gradual, difference), 0.3, 0.5)) < 0.2:
        return None
    amount *= _SHARE * min(1.5 * gradual / difference, 1)  # leaving out edges loses a third of the change
    # The sides meet at grey, or at the one that is nearer to it.
    meeting = cool + (warm - cool) * np.clip(-cool[0] / difference, 0, 1)
    height, width = warmth.shape
    direction = np.array([across / width**2, down / height**2])  # square to the lines of equal light
    middle = np.array([stats.mean(x), stats.mean(y)])
    reach = 0.35 * gradual * direction / (direction @ [across, down])
    line = round_for_recipe((middle + np.outer([-1, 1], reach)).clip(0, 1), 2)
    if line[0] == line[1]:
        return None
    not_blue = {"channel": "b", "range": [-12, 4, 128, 128]}  # such as a window on the lamp's side
    steps = [
        *_balance((cool - meeting) * amount, _towards(*line), {"linear": line}),
        *_balance((warm - meeting) * amount, _towards(*line[::-1]), [{"linear": line[::-1]}, not_blue]),
    ]
    reason = "Pale surfaces turn gradually from warm to cool across the picture, so it has two lights."
    return Decision(reason, Group(steps)) if steps else None


def _drift(stats: ProxyStatistics, warmth: Array, stray: Array, pale: Array, axis: int) -> float:
    """Return by how much warmth would change along an axis, from side to side, if edges were left out."""

    def pairs(plane: Array) -> tuple[Array, Array]:
        plane = np.moveaxis(plane, axis, 0)
        return plane[2:], plane[:-2]

    level = 3 * np.log(stats.lightness.clip(0) + 16)
    change, *others = (np.subtract(*pairs(plane)) for plane in (warmth, stray, level))
    weights = np.multiply(*pairs(pale * stats.weights))
    for each, limit in zip((change, *others), (0.15, 0.04, 0.3), strict=True):
        weights *= smooth_ramp(np.abs(each), limit, limit / 3)
    few = 0.05 * stats.weights.sum() + 1e-9  # so that a small surface counts for little
    return float((weights * change).sum() / (weights.sum() + few)) * warmth.shape[axis] / 2


def _towards(end: list[float], other_end: list[float]) -> str:
    across, down = np.subtract(end, other_end)
    if abs(across) >= abs(down):
        return f"Towards the {'right' if across > 0 else 'left'}"
    return f"Towards the {'bottom' if down > 0 else 'top'}"


def _by_lightness(stats: ProxyStatistics, colors: Array, ground: Array) -> Decision | None:
    shade = ground * smooth_ramp(stats.lightness, 4, 10) * smooth_ramp(stats.lightness, 45, 30)
    lit = smooth_ramp(stats.lightness, 50, 70)
    light = np.array([stats.quantile(plane, 0.5, shade) for plane in colors])
    # Even the warmer things in the shade are blue, and those in the light are not.
    in_shade, in_light = (stats.quantile(colors[0], 0.75, each) for each in (shade, lit))
    amount = smoothstep(in_shade - min(in_light, 0), -0.08, -0.2)
    amount *= smoothstep(min(stats.mean(shade), stats.mean(lit)), 0.12, 0.25)
    amount *= smoothstep(math.hypot(*light), 0.9, 0.6)  # bluer than that is sea or paint
    light -= min(in_light, 0) * np.array([1, TINT_PER_WARMTH])
    mask = {"channel": "L", "range": [0, 0, 30, 70]}
    steps = _balance(light * amount * _SHARE, "In the shade", mask)
    return Decision(steps[0].reason, steps[0]) if steps else None


def _balance(light: Array, where: str, mask: Any) -> list[Step]:
    """Return the step that removes a light, given as log chroma; or none, if that is nearly white."""
    grey = round_for_recipe(grey_under(np.exp(light @ AXES)))
    if not (name := cast_name(grey[1], grey[2], least=2)):
        return []
    reason = f"{where} the light is more {name}, by a {grey[1]:g}, b {grey[2]:g} in a mid-grey."
    return [with_reason(Balance(grey, highlights="neutral", mask=mask), reason)]
