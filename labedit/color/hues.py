"""Corrections that keep a colour's perceived hue and saturation while it changes."""

from functools import cache

import numpy as np

from labedit.color.cie import Array, Planes, from_polar, to_polar
from labedit.color.conversion import convert_planes
from labedit.color.curves import Lookup2D, hue_difference, ramp, smooth_ramp, wrap_hue
from labedit.color.profiles import MatrixProfile
from labedit.kernel.fast_math import at_least
from labedit.kernel.tracing import only_where

_MAX_SATURATION = 3  # chroma over L + 16; sRGB's blue has 2.9
_ROWS = 61
# Distances in Lab. Rounding, in a mask or on the way through another space, moves a colour by less than the first.
_UNCHANGED, _CHANGED = 0.003, 0.02
_EXCESS_PER_CHANGE = 2  # chroma beyond the gamut that a step can have caused, and which is fitted in full


def with_hue_of(
    before: Planes, after: Planes, profile: MatrixProfile | None, only_blues: bool, mask: Array | None = None
) -> Planes:
    """Return the Lab colours `after`, at their own L and chroma, rotated to the Oklab hues of `before`.

    Along one of Lab's hues, a blue that pales turns purple; along Oklab's it does not. Fitting into a gamut pales
    colours too, so they are brought inside that of `profile` first. That can move a colour far however little it
    changed, so it fades in with the change, and an unchanged colour stays as it is. Under a `mask`, it fades in
    with that too, or a feathered edge would be hard.
    """

    def row_of(chroma: Array, lightness: Array) -> Array:
        return chroma / (at_least(lightness, 0) + 16) * ((_ROWS - 1) / _MAX_SATURATION)

    def hold_hue(change: Array, *planes: Array) -> Planes:
        old, new = planes[:3], planes[3:6]
        to_oklab, to_lab = _hue_shifts()
        _, old_chroma, hue = to_polar(old)
        chroma = np.sqrt(new[1] * new[1] + new[2] * new[2])
        if profile:
            excess = chroma * (1 - profile.fit_gamut(new)[3])
            if mask is not None:
                excess = np.minimum(excess, planes[6] * excess + _EXCESS_PER_CHANGE * change)
            chroma = chroma - excess
        old_row = row_of(old_chroma, old[0])
        ok_hue = wrap_hue(hue + to_oklab(old_row, hue))
        hue += to_lab(row_of(chroma, new[0]), ok_hue) - to_lab(old_row, ok_hue)
        # A grey has no hue.
        weight = smooth_ramp(_yellowness(old), -4, -12) if only_blues else smooth_ramp(old_chroma, 1, 8)
        weight *= ramp(change, _UNCHANGED, _CHANGED)
        rotated = from_polar([new[0], chroma, hue])
        return [new[n] + weight * (rotated[n] - new[n]) for n in (1, 2)]

    moves = [new - old for old, new in zip(before, after, strict=True)]
    change = np.sqrt(moves[0] * moves[0] + moves[1] * moves[1] + moves[2] * moves[2])
    is_held = change > _UNCHANGED
    if only_blues:
        is_held &= _yellowness(before) < -4
    planes = [change, *before, *after] if mask is None else [change, *before, *after, mask + 0 * change]
    return [after[0], *only_where(is_held, hold_hue, planes, after[1:])]


def _yellowness(lab: Planes) -> Array:
    return lab[2] + 0.5 * at_least(lab[1], 0)


@cache
def _hue_shifts() -> tuple[Lookup2D, Lookup2D]:
    """Return tables of degrees from Lab's hue to Oklab's, and back, by saturation and hue. Exposure changes neither."""
    saturation, hue = np.meshgrid(np.linspace(1e-3, _MAX_SATURATION, _ROWS), np.arange(361.0), indexing="ij")
    ok_hue = convert_planes(from_polar([np.full_like(hue, 50), 66 * saturation, hue]), "lab", "oklch")[2]
    forward = hue_difference(ok_hue - hue)
    rising = np.maximum.accumulate(hue + forward, axis=1)  # impossible colours can fold back
    back = [np.interp(hue[0], row, row - hue[0], period=360) for row in rising]
    return Lookup2D(forward), Lookup2D(-np.array(back))


def with_lightness(lab: Planes, lightness: Array, share: float) -> Planes:
    """Return Lab with a new L. Where that is lighter, chroma follows by `share` of what more light would give."""
    gain = 1 + share * at_least(lightness - lab[0], 0) / (lab[0].clip(0, 100) + 16)
    return [lightness, lab[1] * gain, lab[2] * gain]
