"""Estimation of a colour cast from the near-neutral parts of a picture."""

import numpy as np

from labedit.color.cie import Array

_HUE_NAMES = ("magenta", "red", "orange", "yellow", "green", "cyan", "blue", "magenta")
_HUE_ENDS = (20, 55, 75, 115, 175, 230, 315)  # where each name gives way to the next
_LEVELS = (20.0, 55.0, 80.0, 95.0)
# These are distances in a and b at L 60.
_GREY = 2.5  # what passes for grey as it stands
_CLUSTER = 5  # how far from the cast a colour still counts as grey
_PLAUSIBLE = 20  # casts much stronger than this are taken for the subject's own colour
_PLAUSIBLE_BLUE = 12  # or for the sky, if they are as blue as it is
_NEGLIGIBLE = -80  # as an exponent; below it, float32 is slow


def estimate_cast(lab: Array, weights: Array) -> Array:
    """Return rows of (L, a, b): what grey seems to look like at a few lightnesses. `lab` is shaped (3, pixels).

    The cast is the nearest dense cluster of pale colours. The estimate shrinks towards no cast when the cluster is
    small, or when it is as likely a sky or a wall, because true greys are present too.
    """
    step = max(1, lab.shape[1] // 50_000)
    lightness = lab[0, ::step].clip(0, 100)
    # Coloured light tints a grey in proportion to L + 16, so dividing by that lines all the greys up.
    colors = lab[1:, ::step] * 76 / (lightness + 16)
    evidence = np.where(lightness < 99, weights[::step] * lightness, 0)  # clipped whites have lost their cast
    evidence /= evidence.sum() + 1e-300

    a, b = colors.astype(np.float32)

    def gaussian(center: Array, spread: float) -> Array:
        squares = (a - float(center[0])) ** 2 + (b - float(center[1])) ** 2
        return np.exp((squares * float(-0.5 / spread**2)).clip(_NEGLIGIBLE))

    cast = neutral = np.zeros(2)
    for spread in np.geomspace(_PLAUSIBLE / 2, _CLUSTER, 8):  # mean shift
        votes = evidence * lightness * gaussian(cast, spread)
        cast = colors @ votes / (votes.sum() + 1e-12)
    size, support = np.hypot(*cast), evidence @ gaussian(cast, _CLUSTER)
    at_cast, at_grey = ((evidence * lightness) @ gaussian(center, _GREY) for center in (cast, neutral))
    expected_at_grey = at_cast * np.exp(-0.25 * (size / _GREY) ** 2)  # the cluster's own tail
    true_greys = max(at_grey - expected_at_grey, 0) / (at_cast + 1e-12)
    blueness = max(-cast[1] / (size + 1e-12), 0) ** 8
    plausible = _PLAUSIBLE + (_PLAUSIBLE_BLUE - _PLAUSIBLE) * blueness
    confidence = support**2 / (support**2 + 0.08**2) / (1 + (size / plausible) ** 6)
    confidence /= 1 + (true_greys / 0.1) ** 2
    in_cluster, offsets = evidence * gaussian(cast, 2 * _CLUSTER), colors - cast[:, None]
    rows = []
    for level in _LEVELS:
        votes = in_cluster * np.exp(-0.5 * ((lightness.astype(np.float32) - level) / 8) ** 2)
        total = votes.sum() + 0.005  # with few votes, a level follows the whole
        offset = offsets @ votes / total
        local = cast + offset * min(1, size / (np.hypot(*offset) + 1e-12))  # a faint cast cannot vary much
        rows.append([level, *(local * confidence * (level + 16) / 76)])
    return np.array(rows)


def cast_name(a: float, b: float, least: float = 1) -> str | None:
    """Return the name of a tint's hue, or None if its chroma is below `least`."""
    hue = np.degrees(np.arctan2(b, a)) % 360
    return _HUE_NAMES[np.searchsorted(_HUE_ENDS, hue)] if np.hypot(a, b) >= least else None
