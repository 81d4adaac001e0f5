"""Choosing the measuring steps that open a look whose photos were each corrected on their own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import stdtrit

from labedit.color.cie import Array
from labedit.color.conversion import convert
from labedit.engine.tile import Tile
from labedit.learning.adjustments import BASIC, BLACK_AND_WHITE
from labedit.learning.fitting import FOLDS, fit
from labedit.learning.look import errors
from labedit.learning.pairs import Pair
from labedit.learning.samples import Samples
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.steps import AutoContrast, AutoEndpoints, RemoveCast, Step
from labedit.steps.base import with_reason

# Without models, so that a look gives the same result on every machine.
_CAST = with_reason(RemoveCast(models=False), "Each photo's own cast is removed.")
_ENDS = with_reason(AutoEndpoints(models=False), "Each photo's lightest and darkest areas are set.")
_MIDDLE = with_reason(AutoContrast(models=False), "Each photo's subject is brought towards the middle tones.")
_OPENINGS = [[*cast, *tones] for cast, tones in product([[], [_CAST]], [[], [_ENDS], [_ENDS, _MIDDLE]])]
_STEP_COST = 0.02  # the share of the error that a step must save
_MOST_PAIRS, _SAMPLES = 24, 1800


def choose_opening(pairs: Sequence[Pair], on_step: Callable[[], None]) -> list[Step]:
    """Return the measuring steps after which a basic look does best on pairs left out of its fit."""
    some = pairs[:: -(-len(pairs) // _MOST_PAIRS)]

    def errors_after(opening: list[Step]) -> Array:
        """Return each pair's mean error."""
        on_step()
        samples = Samples.join([samples_after(pair, decide(opening, pair)) for pair in some], _SAMPLES)
        adjustments = [*BASIC, BLACK_AND_WHITE] if samples.color_kept < 0.1 else BASIC
        look, folds = fit({each: each.identity for each in adjustments}, samples), samples.pair % FOLDS
        sizes = np.zeros(len(samples))
        for fold in np.unique(folds):
            sizes[folds == fold] = errors(fit(look, samples[folds != fold], 3), samples[folds == fold])
        return np.bincount(samples.pair, sizes) / np.bincount(samples.pair)

    plain, *others = map(errors_after, _OPENINGS)
    # With few pairs one opening wins by chance, so only the part of a gain that is 90% certain counts.
    margin = stdtrit(len(some) - 1, 0.9) / len(some) ** 0.5
    gains = [
        (plain - each).mean() - margin * (plain - each).std(ddof=1) - _STEP_COST * len(opening) * plain.mean()
        for opening, each in zip(_OPENINGS[1:], others, strict=True)
    ]
    return _OPENINGS[int(np.argmax([0, *gains]))]


def decide(opening: Sequence[Step], pair: Pair) -> Sequence[Step]:
    """Return the plain steps that stand for measuring steps on a pair's original."""
    return Recipe(opening).measured_on(pair.proxy).steps if opening and pair.proxy else ()


def samples_after(pair: Pair, steps: Sequence[Step]) -> Samples:
    """Return a pair's samples as plain steps leave them."""
    photo = Photo(convert(pair.samples.before.T, "lab", "srgb").astype(np.float32)[None])
    return replace(pair.samples, before=Recipe(steps).plan(photo).whole(Tile.planes)[:, 0].astype(float))
