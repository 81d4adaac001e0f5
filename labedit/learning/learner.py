"""Learning from reduced pairs: choosing the steps, judging them on pairs left out, and writing them down."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.learning.adjustments import Adjustment
from labedit.learning.corrections import corrected, improve_stops, were_corrected_singly, with_basics
from labedit.learning.fitting import FOLDS, choose_steps, fit, improve_steps, tidy
from labedit.learning.look import Look, in_order, run
from labedit.learning.opening import choose_opening, decide, samples_after
from labedit.learning.pairs import Pair
from labedit.learning.samples import Samples
from labedit.learning.texture import texture_steps
from labedit.learning.words import PROBES, describe_change
from labedit.recipe.recipe import Recipe
from labedit.steps import Step
from labedit.steps.base import with_reason

_SAMPLES = 5400
_ALTERNATIONS = 6


class Outcome(NamedTuple):
    steps: list[Step]
    distances: list[float]  # of each pair under the steps; learnt without it, where there are several
    summary: str  # of what the fitted steps do together
    varies: bool  # whether the photos' exposure or light was corrected one by one


def learn_steps(pairs: Sequence[Pair], on_step: Callable[[], None]) -> Outcome:
    """Fit plain steps to the pairs. `on_step` is called now and then, for a progress bar."""
    samples = Samples.join([pair.samples for pair in pairs], _SAMPLES).with_neutral_white()
    look, opening = choose_steps(samples, on_step), list[Step]()
    decided: list[Sequence[Step]] = [()] * len(pairs)
    if varies := were_corrected_singly(look, samples):
        opening = choose_opening(pairs, on_step)
        decided = [decide(opening, pair) for pair in pairs]
        samples = Samples.join(
            [samples_after(pair, steps) for pair, steps in zip(pairs, decided, strict=True)], _SAMPLES
        ).with_neutral_white()
        look, samples = _shared_look(look, samples, on_step)
    look, distances = tidy(look, samples), np.zeros(len(pairs))
    folds = np.arange(len(pairs)) % FOLDS
    for fold in np.unique(folds):
        on_step()
        others = fit(look, samples[folds[samples.pair] != fold], 5) if len(pairs) > 1 else look
        for index in np.flatnonzero(folds == fold).tolist():
            distances[index] = pairs[index].distance(
                Recipe([*decided[index], *_plain_steps(others)], gamut="clip")
            )
    steps = [*opening, *_described_steps(look), *texture_steps([pair.texture for pair in pairs])]
    return Outcome(steps, distances.tolist(), _describe(look, {}) if len(look) > 1 else "", varies)


def _shared_look(look: Look, samples: Samples, on_step: Callable[[], None]) -> tuple[Look, Samples]:
    """Fit the look and each pair's own correction in turn. Returns the look, and the samples as corrected."""
    stops = np.zeros((samples.pair_count, 3))
    look = with_basics(look, samples)
    for number in range(_ALTERNATIONS):
        stops = improve_stops(look, samples, stops)
        own = corrected(samples, stops)
        look = improve_steps(look, own, on_step) if number % 3 == 2 else fit(look, own, 3)
    return look, own


def _plain_steps(look: Look) -> list[Step]:
    return [each.step(numbers) for each, numbers in in_order(look).items()]


def _described_steps(look: Look) -> list[Step]:
    """Return the look's steps, each with a sentence on what it does to the colours that reach it."""
    steps, earlier = [], dict[Adjustment, Array]()
    for each, numbers in in_order(look).items():
        steps.append(
            with_reason(each.step(numbers), each.reason(numbers) or _describe({each: numbers}, earlier))
        )
        earlier[each] = numbers
    return steps


def _describe(look: Look, earlier: Look) -> str:
    count = PROBES.shape[1]
    probes = Samples(PROBES, PROBES, np.full((2, count), 0.5), np.zeros(count, bool), np.zeros(count, int))
    return describe_change(run(look, probes), run(earlier, probes))
