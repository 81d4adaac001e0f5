"""Guessing a colour cast from the near-neutral parts of a picture."""

import numpy as np

from labedit.color.cie import Array

_LEVELS = (25.0, 55.0, 85.0)  # shadows, mid-tones and highlights
_SPREAD = 6  # how far from the cast a colour still counts as grey, in a and b at L 60
_PLAUSIBLE = 16  # casts much stronger than this are taken for the subject's own colour


def estimate_cast(lab: Array, weights: Array) -> Array:
    """Rows of (L, a, b): what grey seems to look like at three lightnesses. `lab` is shaped (3, pixels).

    The cast is the nearest dense cluster of pale colours. With few such colours, the guess shrinks towards none.
    """
    step = max(1, lab.shape[1] // 50_000)
    lightness, weights = lab[0, ::step].clip(0, 100), weights[::step] / weights[::step].sum()
    # Coloured light tints a grey in proportion to L + 16, so dividing by that lines all the greys up.
    colors = lab[1:, ::step] * 76 / (lightness + 16)
    telling = weights * (lightness / 100) * (lightness < 99)  # clipped whites have lost their cast
    total = telling.sum() + 1e-12

    def near(center: Array, spread: float) -> Array:
        return np.exp(-0.5 * ((colors - center[:, None]) ** 2).sum(axis=0) / spread**2)

    cast = np.zeros(2)
    pale = telling * lightness * near(cast, _PLAUSIBLE) / 100
    for spread in np.geomspace(2 * _SPREAD, _SPREAD, 8):
        votes = pale * near(cast, spread)
        cast = colors @ votes / (votes.sum() + 1e-12)
    greys = telling * near(cast, _SPREAD)
    support = greys.sum() / total
    confidence = support**2 / (support**2 + 0.05**2) / (1 + (np.hypot(*cast) / (1.3 * _PLAUSIBLE)) ** 6)
    rows = []
    for level in _LEVELS:
        votes = greys / total * np.exp(-0.5 * ((lightness - level) / 12) ** 2)
        local = (colors @ votes + 0.05 * cast) / (votes.sum() + 0.05)
        rows.append([level, *(local * confidence * (level + 16) / 76)])
    return np.array(rows)
