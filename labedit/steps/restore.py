import math

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert
from labedit.color.curves import Lookup
from labedit.color.profiles import SRGB
from labedit.color.tone import SRGB_CURVE
from labedit.engine.scene import Scene
from labedit.masks.base import MaskParam
from labedit.params.kinds import Share
from labedit.photo.photo import Photo
from labedit.steps.base import Decision, Measuring, Step, round_for_recipe, with_reason
from labedit.steps.curve import Curve, fit_points
from labedit.steps.group import Group
from labedit.steps.lighting import smoothstep
from labedit.steps.mix import Mix
from labedit.steps.remove_cast import RemoveCast
from labedit.steps.statistics import proxy_statistics
from labedit.steps.stretch import Stretch

# A density is the negative logarithm, to base 10, of linear light. Cyan dye has it in red, and so on.
_DENSEST = 3  # that a scan can tell from black
_ENDS = (0.0003, 0.9997)  # quantiles
_SHADOWS, _SHADOW_END = 0.02, 0.98  # the share of the area that is darkest, and a quantile of that
_BLACK = 2.2  # a print's usual range of density
_USUAL_SPAN = 1.4  # and a faded one's
_FOG, _YELLOWING = 0.1, 0.3  # the densities up to which the lightest area is all stain, and not the subject
_MAX_GAIN = 2.6  # more would bring out grain and bands
_FLAT = 0.05  # a range of density that holds no picture
_ONE_TONE = 0.012  # of the range: how far the dyes of a monochrome print stray from one curve
_SEPIA_HUES, _SEPIA_CHROMAS = (40, 105), (3, 20)
_CAUTION = 0.5


class Restore(Measuring, op="restore"):
    """Restore a scan of a faded print or slide.

    Each dye fades by its own share, and the paper yellows. So each dye's density is measured from its thinnest to its
    densest, and stretched to a print's range; then the cast that is left is removed. Borders and dust are not measured.
    A photo that has its blacks is left alone, and a monochrome print stays grey or sepia.

        op = "restore"
        region = { rectangle = [0.15, 0.15, 0.85, 0.85] }
    """

    region: MaskParam = MaskParam("Where the picture is; all inside its borders if absent", None)
    cast: Share = Share("How much of the remaining cast to remove", 0.3)
    toning: Share = Share("How much of a sepia print's colour to keep", 1)

    def decide(self, scene: Scene) -> Decision:
        from labedit.steps.scans import inside_borders, without_dust

        stats = proxy_statistics(scene, self.region)
        area, density = stats.weights > stats.weights.max() / 2, _density(stats.linear)
        if not area.any():
            return Decision("There is no picture to measure.")
        area = without_dust(density, inside_borders(stats.lab, area))
        dyes = density[:, area]
        thinnest, densest = _ends(dyes)
        if (densest - thinnest).max() < _FLAT:
            return Decision("There is no picture to measure.")
        fading = _fading_score(densest, float(np.quantile(dyes[2], 0.003)))
        if not fading:
            return Decision("Its shadows are still dark, so it has not faded.")
        is_monochrome = _is_monochrome(dyes)
        stain = _stain(thinnest, is_monochrome)
        spans = np.maximum(densest - stain, _FLAT)
        gains = _gains(np.full(3, spans.mean()) if is_monochrome else spans)
        stain, gains = fading * stain, gains**fading
        light = 10 ** -((density - stain[:, None, None]) * gains[:, None, None]).clip(0)
        restored = SRGB_CURVE.from_linear(np.moveaxis(light, 0, -1)).astype(np.float32, "C")
        color = self._tone(restored[area]) if is_monochrome else self._remove_cast(restored, area, fading)
        steps = [_curves(stain, gains), *filter(None, [color])]
        return Decision(f"It is a faded {'monochrome' if is_monochrome else 'colour'} picture.", Group(steps))

    def _remove_cast(self, restored: Array, area: Array, fading: float) -> Step | None:
        """Return the step for the cast that the curves leave, judged inside the borders alone."""
        opacity = round(self.cast * fading, 2)
        if not opacity:
            return None
        scene = Scene(Photo(restored, SRGB, area.astype(np.float32)))
        reason, step = RemoveCast(caution=_CAUTION).decide(scene)
        if step is None or isinstance(step, Mix):  # it took a blue subject for a photo under water
            return None
        return with_reason(step.with_values(opacity=opacity if opacity < 1 else None), reason)

    def _tone(self, colors: Array) -> Step | None:
        """Return the step that leaves a monochrome print sepia if it is brown, and otherwise grey."""
        _, a, b = convert(colors[:: len(colors) // 5000 + 1], "srgb", "lab").mean(axis=0).tolist()
        chroma, hue = math.hypot(a, b), math.degrees(math.atan2(b, a))
        if chroma < _SEPIA_CHROMAS[0] or not _SEPIA_HUES[0] < hue < _SEPIA_HUES[1]:
            return with_reason(Stretch("ab", 0), "It is a black-and-white print, so any tint is removed.")
        kept = round(self.toning * min(_SEPIA_CHROMAS[1] / chroma, 1), 2)
        reason = f"It is a sepia print, and keeps {kept:.0%} of that colour."
        return with_reason(Stretch("ab", kept), reason) if kept < 1 else None


def _density(light: Array, densest: float = _DENSEST) -> Array:
    return -np.log10(light.clip(10**-densest, 1))


def _ends(dyes: Array) -> tuple[Array, Array]:
    """Return each dye's least density, and its greatest in the shadows: a vivid colour says nothing of black."""
    thinnest, densest = np.quantile(dyes, _ENDS, axis=1)
    shade = ((dyes.T - thinnest) / np.maximum(densest - thinnest, _FLAT)).min(axis=1)
    shadows = dyes[:, shade >= np.quantile(shade, 1 - _SHADOWS, method="lower")]
    return thinnest.astype(float), np.quantile(shadows, _SHADOW_END, axis=1).astype(float)


def _fading_score(densest: Array, yellow_in_whites: float) -> float:
    """Score from 0 to 1 whether it has faded: some dye falls short of black, and far short if whites are unstained."""
    allowance = 0.5 * smoothstep(yellow_in_whites, 0.05, 0.02)
    return smoothstep(densest.min() + allowance, 2.25, 1.85)


def _is_monochrome(dyes: Array) -> bool:
    """Whether the dyes, shaped (3, pixels), all follow one smooth function of the tone."""
    dyes = dyes[:, :: dyes.shape[1] // 10_000 + 1].astype(float)
    dyes = (dyes - dyes.min(axis=1, keepdims=True)) / np.ptp(dyes, axis=1, keepdims=True).clip(_FLAT)
    powers = np.vander(dyes.mean(axis=0), 4)
    misfit = dyes.T - powers @ np.linalg.lstsq(powers, dyes.T)[0]
    return bool(np.sqrt((misfit**2).mean()) < _ONE_TONE)


def _stain(thinnest: Array, is_monochrome: bool) -> Array:
    """Return the density that age has added to each dye. Highlights that are dim or not yellow are partly meant."""

    def eased(value: float, usual: float) -> float:
        return min(value, usual + 0.35 * (value - usual))

    red, green, blue = tint = thinnest - thinnest.min()
    if not is_monochrome:
        yellow = eased(blue, _YELLOWING)
        tint = np.array([eased(red, 0), eased(green, 0.6 * yellow), yellow])
    return eased(thinnest.min(), _FOG) + tint


def _gains(spans: Array) -> Array:
    """Return what multiplies each dye's density, so that all reach one black. A short range is partly the subject's."""
    black = _BLACK * (np.exp(np.log(spans).mean()) / _USUAL_SPAN) ** 0.45
    black = max(min(black, _MAX_GAIN * spans.min()), spans.max())
    return (black / spans).clip(1, _MAX_GAIN)


def _curves(stain: Array, gains: Array) -> Step:
    density = _density(SRGB_CURVE.to_linear(np.linspace(0, 1, 1025)), 9)
    tables = SRGB_CURVE.from_linear(10 ** -((density - stain[:, None]) * gains[:, None]).clip(0))
    curve = Curve("srgb", [fit_points(Lookup(0, 1, table), 1 / 255) for table in tables])
    left, added = (
        "{:.0%}, {:.0%} and {:.0%}".format(*1 / gains),
        "{:g}, {:g} and {:g}".format(*round_for_recipe(stain, 2)),
    )
    return with_reason(
        curve, f"Cyan, magenta and yellow have kept {left} of their density, under a stain of {added}."
    )
