"""The colours that a look is fitted to, and how far apart two colours count in that fit."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from labedit.color.cie import Array

WHITE = 95  # the L above which a grey counts as white

_CELL = 7  # the side in Lab of the cubes in which colours are counted


@dataclass(frozen=True, eq=False)
class Samples:
    """Colours before and after an edit. The last axis of each array counts the samples."""

    before: Array  # L, a and b
    after: Array  # where L is NaN, only a and b count
    places: Array  # x and y in the edited picture
    is_clipped: Array  # whether the edited picture is confined to sRGB
    pair: Array  # the number of the pair

    def __len__(self) -> int:
        return len(self.pair)

    def __getitem__(self, chosen: Array | slice) -> "Samples":
        return Samples(*(getattr(self, each.name)[..., chosen] for each in fields(self)))

    @classmethod
    def join(cls, parts: Sequence["Samples"], most: int) -> "Samples":
        """Return about `most` samples, as many from each part, with the parts numbered as pairs."""
        kept = [part[: max(most // len(parts), 30)] for part in parts]
        kept = [replace(part, pair=np.full(len(part), number)) for number, part in enumerate(kept)]
        return cls(*(np.concatenate([getattr(part, each.name) for part in kept], -1) for each in fields(cls)))

    def with_neutral_white(self) -> "Samples":
        """Return these; if they hold no white, with a few changed to say that white takes no tint."""
        if ((self.before[0] > WHITE) & (np.hypot(*self.before[1:]) < 8)).mean() > 0.002:
            return self
        before, after, chosen = self.before.copy(), self.after.copy(), np.s_[:, 1::400]
        before[chosen], after[chosen] = [[100], [0], [0]], [[np.nan], [0], [0]]
        return replace(self, before=before, after=after)

    @cached_property
    def pair_count(self) -> int:
        return len(np.unique(self.pair))

    @property
    def color_kept(self) -> float:
        """How far the edits stray from one tint for each lightness, as a share of how far the originals do."""

        def scatter(lab: Array) -> float:
            terms = np.polynomial.chebyshev.chebvander(lab[0] / 50 - 1, 6)
            misses = lab[1:].T - terms @ np.linalg.lstsq(terms, lab[1:].T)[0]
            return float(np.quantile(np.hypot(*misses.T), 0.85))

        return (scatter(self.after[:, np.isfinite(self.after[0])]) + 1e-3) / (scatter(self.before) + 1e-3)

    @cached_property
    def metric(self) -> Array:
        """Matrices that take a small difference from `after` to terms whose length is near its CIEDE2000."""
        lightness, a, b = self.after
        seventh = np.hypot(a, b) ** 7
        a_scale = 1.5 - 0.5 * np.sqrt(seventh / (seventh + 25.0**7))
        chroma, hue = np.hypot(a * a_scale, b), np.arctan2(b, a * a_scale)
        off_grey = (lightness - 50) ** 2
        matrices = np.zeros((len(self), 3, 3))
        matrices[:, 0, 0] = np.nan_to_num(1 / (1 + 0.015 * off_grey / np.sqrt(20 + off_grey)))
        matrices[:, 1, 1:] = (np.array([np.cos(hue) * a_scale, np.sin(hue)]) / (1 + 0.045 * chroma)).T
        matrices[:, 2, 1:] = (np.array([-np.sin(hue) * a_scale, np.cos(hue)]) / (1 + 0.015 * chroma)).T
        return matrices

    def residuals(self, lab: Array) -> Array:
        """Return the weighted differences of colours from `after`, shaped (samples, 3)."""
        return np.einsum("nij,jn->ni", self.metric, np.nan_to_num(lab - self.after))


def choose_varied(lab: Array, weights: Array, count: int) -> Array:
    """Return the indexes of some colours, in random order. Rare colours are favoured over a large sky."""
    cells = np.floor(lab / _CELL).astype(np.int64) + 512
    _, cell = np.unique((cells[0] << 20) + (cells[1] << 10) + cells[2], return_inverse=True)
    chances = weights / np.sqrt(np.bincount(cell, weights)[cell] + 1)
    keys = np.random.default_rng(0).exponential(size=len(chances)) / chances
    return np.argsort(keys)[:count]
