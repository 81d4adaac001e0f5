"""Keeping a colour's look while it changes."""

from functools import cache

import numpy as np

from labedit.color.cie import Array, Planes, from_polar
from labedit.color.conversion import convert_planes
from labedit.color.curves import ease, turn, wrapped
from labedit.color.profiles import Profile

_MOST_SATURATION = 3  # chroma over L + 16; sRGB's blue has 2.9
_ROWS = 61
_WIDTH = 256  # of the arrays that the chosen pixels are laid out in


def with_hue_of(before: Planes, after: Planes, profile: Profile | None, only_blues: bool = False) -> Planes:
    """The Lab colours `after`, at their own L and chroma, turned to the Oklab hues of `before`.

    Along one of Lab's hues, a blue that pales turns purple; along Oklab's it does not. Fitting into a gamut pales
    colours too, so they are brought inside that of `profile` first.
    """
    import cv2

    is_held = (before[0] != after[0]) | (before[2] != after[2]) | (before[1] != after[1])
    if only_blues:
        is_held &= before[2] < -4 - 0.5 * before[1].clip(0)
    if not len(places := np.flatnonzero(is_held)):
        return after
    chosen = np.pad(places, (0, -len(places) % _WIDTH), "edge").reshape(-1, _WIDTH)
    old, new = (
        [np.take(plane, chosen).astype(np.float32, copy=False) for plane in each] for each in (before, after)
    )
    shown: Planes = new
    if profile:
        profile.encode(new, inside := np.empty((*chosen.shape, 3), np.uint16))
        shown = profile.decode(inside)
    (old_chroma, hue), chroma = (
        cv2.cartToPolar(old[1], old[2], angleInDegrees=True),
        cv2.magnitude(*shown[1:]),
    )

    def looked_up(table: Array, hue: Array, chroma: Array, lightness: Array) -> Array:
        rows = chroma / (lightness.clip(0) + 16) * ((_ROWS - 1) / _MOST_SATURATION)
        return cv2.remap(table, hue, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    to_oklab, to_lab = _turns()
    seen = wrapped(hue + looked_up(to_oklab, hue, old_chroma, old[0]))
    hue += looked_up(to_lab, seen, chroma, new[0]) - looked_up(to_lab, seen, old_chroma, old[0])
    weight = (
        ease(old[2] + 0.5 * old[1].clip(0), -4, -12) if only_blues else ease(old_chroma, 1, 8)
    )  # a grey has no hue
    result = [after[0], after[1].copy(), after[2].copy()]
    for n, held in enumerate(cv2.polarToCart(chroma, hue, angleInDegrees=True), 1):
        result[n].reshape(-1)[chosen] = new[n] + weight * (held - new[n])
    return result


@cache
def _turns() -> tuple[Array, Array]:
    """Degrees from Lab's hue to Oklab's, and back, by saturation and hue. Neither depends on the amount of light."""
    saturation, hue = np.meshgrid(np.linspace(1e-3, _MOST_SATURATION, _ROWS), np.arange(361.0), indexing="ij")
    seen = convert_planes(from_polar([np.full_like(hue, 50), 66 * saturation, hue]), "lab", "oklch")[2]
    forward = turn(seen - hue)
    rising = np.maximum.accumulate(hue + forward, axis=1)  # impossible colours can fold back
    back = [np.interp(hue[0], row, row - hue[0], period=360) for row in rising]
    return forward.astype(np.float32), -np.array(back, np.float32)


def lightened(lab: Planes, lightness: Array, share: float) -> Planes:
    """Lab with a new L. Where that is lighter, chroma follows by `share` of what more light would give."""
    gain = 1 + share * np.maximum(lightness - lab[0], 0) / (lab[0].clip(0, 100) + 16)
    return [lightness, lab[1] * gain, lab[2] * gain]
