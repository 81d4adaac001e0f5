"""Fitting a look's numbers by robust least squares, and choosing its steps by cross-validation."""

from collections.abc import Callable, Sequence
from itertools import chain
from operator import itemgetter

import numpy as np
from scipy.linalg import block_diag

from labedit.color.cie import Array
from labedit.learning.adjustments import (
    BLACK_AND_WHITE,
    FOR_COLOR,
    FOR_MONOCHROME,
    RICH,
    TONING,
    VIGNETTE,
    Adjustment,
)
from labedit.learning.look import Look, differentiate, errors, in_order
from labedit.learning.samples import Samples

FOLDS = 6

# How many independent samples a pair counts as, since neighbours err alike. It weighs them against the priors.
_INDEPENDENT_SAMPLES = 150
# The cost of each unit by which a step moves colours, so that no two steps undo each other for a slight gain.
_EFFECT_COST = 0.01
# What a step must gain on colours that were left out, in CIEDE2000: for itself, and for each of its numbers.
_STEP_COST, _NUMBER_COST = 0.006, 0.0002
# A sky or a floor can pass for a faint vignette, and a second set of curves is hard to read.
# A mix to black and white is preferred, since it leaves no unseen colour coloured.
_EXTRA_COSTS = {VIGNETTE: 0.036, TONING: 0.03, BLACK_AND_WHITE: -0.1}
_COST_SHARE = 0.4  # those costs grow by this much of the error that is left
_MAYBE_MONOCHROME = 0.3
_MOST_CHANGES = 20
_CONVERGED = 0.004  # a share of the cost


class Loss:
    """The cost of errors: near their size for most, and growing ever more slowly for outliers such as a watermark."""

    def __init__(self, errors: Array) -> None:
        self.typical = float(np.median(errors)) + 0.05

    def __call__(self, errors: Array) -> float:
        return float(self._limit * np.log1p(self._softened(errors) / self._limit).mean())

    def weights(self, errors: Array) -> Array:
        """Return the weights with which least squares lowers the cost."""
        softened = self._softened(errors)
        return 1 / (softened * (1 + softened / self._limit) * len(errors))

    @property
    def _limit(self) -> float:
        return 1 + 3 * self.typical

    def _softened(self, errors: Array) -> Array:
        return np.hypot(errors, 0.7 * self.typical)


class _Penalty:
    """The cost of numbers that are uneven or far from doing nothing, and of how far each step moves colours."""

    def __init__(self, look: Look, by_numbers: dict[Adjustment, Array], samples: Samples, loss: Loss) -> None:
        terms = block_diag(*(each.prior for each in look))
        self._prior = terms.T @ terms * loss.typical / (_INDEPENDENT_SAMPLES * min(samples.pair_count, 20))
        rows = [by_numbers[each].reshape(3 * len(samples), -1) for each in look]
        self._squares = [each.T @ each / len(samples) for each in rows]
        self._ends = np.cumsum([len(numbers) for numbers in look.values()])[:-1]
        effects = np.hypot(self.effects(_changes(look)), 0.5)
        reweighted = block_diag(
            *(square / effect for square, effect in zip(self._squares, effects, strict=True))
        )
        self.curvature = self._prior + _EFFECT_COST * reweighted

    def __call__(self, changes: Array) -> float:
        return changes @ self._prior @ changes / 2 + _EFFECT_COST * np.hypot(self.effects(changes), 0.5).sum()

    def effects(self, changes: Array) -> Array:
        """Return the root mean square distance by which each step moves the samples."""
        parts = zip(np.split(changes, self._ends), self._squares, strict=True)
        return np.sqrt(np.abs([part @ square @ part for part, square in parts]))


def fit(look: Look, samples: Samples, most_rounds: int = 12) -> Look:
    """Improve a look's numbers by the Levenberg-Marquardt method."""
    look, damping = in_order(look), 1e-4
    for _ in range(most_rounds if look else 0):
        residuals, by_numbers, _ = differentiate(look, samples)
        sizes = np.linalg.norm(residuals, axis=1)
        loss = Loss(sizes)
        penalty = _Penalty(look, by_numbers, samples, loss)
        curvature, gradient = _normal_equations(
            [by_numbers[each] for each in look], residuals, loss.weights(sizes)
        )
        curvature, gradient = curvature + penalty.curvature, gradient + penalty.curvature @ _changes(look)
        cost = loss(sizes) + penalty(_changes(look))
        for _ in range(6):
            tried = _moved(
                look, -np.linalg.solve(curvature + damping * np.diag(curvature.diagonal()), gradient)
            )
            gain = cost - loss(errors(tried, samples)) - penalty(_changes(tried))
            damping *= 0.2 if gain > 0 else 15
            if gain > 0:
                look = tried
                break
        if not gain > _CONVERGED * cost:
            break
    return look


def choose_steps(samples: Samples, on_step: Callable[[], None]) -> Look:
    """Return the look that scores best, of those found from a few starts. One search can end far from the best."""

    def search_from(*start: Adjustment) -> Look:
        return improve_steps({each: each.identity for each in start}, samples, on_step)

    looks = [search_from()]
    if len(looks[0]) > 1:
        looks.append(search_from(*RICH))
    if samples.color_kept < _MAYBE_MONOCHROME:
        looks.append(search_from(BLACK_AND_WHITE))
    loss = Loss(errors(looks[0], samples))
    return min(looks, key=lambda look: _Scorer(look, samples, [*look] or RICH)([*look], loss))


def improve_steps(look: Look, samples: Samples, on_step: Callable[[], None]) -> Look:
    """Add, drop and exchange steps, one at a time, for as long as that gains on samples left out of the fit."""
    look = fit(look, samples)
    for _ in range(_MOST_CHANGES):
        on_step()
        if (better := _improved(look, samples)) is None:
            break
        look = better
    return fit(look, samples)


def tidy(look: Look, samples: Samples) -> Look:
    """Undo the slightest changes of each step, such as a black that is barely lifted, where that costs nothing."""
    loss = Loss(errors(look, samples))
    for each in look:
        tried = {**look, each: each.tidied(look[each])}
        if loss(errors(tried, samples)) < loss(errors(look, samples)) + _STEP_COST:
            look = tried
    return look


def _improved(look: Look, samples: Samples) -> Look | None:
    """Return a look that scores better with one step added, dropped or exchanged; None if there is none."""
    among = FOR_MONOCHROME if BLACK_AND_WHITE in look else FOR_COLOR
    score = _Scorer(look, samples, among)
    # Tried first, the toning would stand in for the finer curves, and keep them out.
    unused = [each for each in among if each not in look and (each is not TONING or len(look) > 1)]
    shorter = [
        [each for each in look if each is not dropped] for dropped in look if dropped is not BLACK_AND_WHITE
    ]
    kinds = (
        [[*look, each] for each in unused],
        shorter,
        [[*rest, each] for rest in shorter for each in unused],
    )
    present = score(list(look))
    # The estimates are rough for so large a change, so the best few of each kind are fitted to see.
    ranked = [sorted(((score(option), option) for option in kind), key=itemgetter(0))[:2] for kind in kinds]
    for estimate, option in sorted(chain(*ranked), key=itemgetter(0)):
        if estimate > present * (1 if len(option) > len(look) else 1.08):
            continue
        start = min(
            score.estimate(option),
            {each: look.get(each, each.identity) for each in option},
            key=lambda each: score.loss(errors(each, samples)),
        )
        tried = fit(start, samples, 6)
        if _Scorer(tried, samples, [*tried] or [*look])(option, score.loss) < present - 0.002:
            return tried
    return None


class _Scorer:
    """Estimates how sets of adjustments would do on samples left out of their fit, by linearizing about a look."""

    def __init__(self, look: Look, samples: Samples, among: Sequence[Adjustment]) -> None:
        self._look, self._samples = in_order({each: look.get(each, each.identity) for each in among}), samples
        self._residuals, by_numbers, _ = differentiate(self._look, samples)
        sizes = np.linalg.norm(self._residuals, axis=1)
        self.loss = Loss(sizes)
        self._jacobian = np.concatenate([by_numbers[each] for each in self._look], axis=2)
        self._owners = np.repeat(np.arange(len(self._look)), [len(each) for each in self._look.values()])
        folds, weights = _folds(samples), self.loss.weights(sizes)
        self._folds = [folds == each for each in np.unique(folds)]
        self._jacobians = [self._jacobian[fold] for fold in self._folds]
        parts = [
            _normal_equations([jacobian], self._residuals[fold], weights[fold])
            for fold, jacobian in zip(self._folds, self._jacobians, strict=True)
        ]
        self._curvatures, self._gradients = (np.array(each) for each in zip(*parts, strict=True))
        self._penalty = _Penalty(self._look, by_numbers, samples, self.loss)

    def __call__(self, chosen: Sequence[Adjustment], loss: Loss | None = None) -> float:
        """Return the cross-validated error, plus the cost of the steps. Lower is better."""
        sizes = []
        for index, (fold, jacobian) in enumerate(zip(self._folds, self._jacobians, strict=True)):
            move = self._best_move(chosen, np.arange(len(self._folds)) != index)
            sizes.append(np.linalg.norm(self._residuals[fold] + _times(jacobian, move), axis=1))
        loss = loss or self.loss
        cost = sum(
            _STEP_COST + _NUMBER_COST * len(each.identity) + _EXTRA_COSTS.get(each, 0) for each in chosen
        )
        effects = self._penalty.effects(_changes(self._look) + move).sum()
        return loss(np.concatenate(sizes)) + cost * (1 + _COST_SHARE * loss.typical) + _EFFECT_COST * effects

    def estimate(self, chosen: Sequence[Adjustment]) -> Look:
        """Return the look of these adjustments that would fit all the samples best."""
        look = _moved(self._look, self._best_move(chosen, np.ones(len(self._folds), bool)))
        return {each: look[each] for each in chosen}

    def _best_move(self, chosen: Sequence[Adjustment], folds: Array) -> Array:
        """Return the change of numbers that fits some folds best, with the other adjustments doing nothing."""
        is_free = np.array([each in chosen for each in self._look])[self._owners]
        changes = _changes(self._look)
        curvature = self._curvatures[folds].sum(axis=0) + self._penalty.curvature
        move = np.where(is_free, 0, -changes)
        gradient = self._gradients[folds].sum(axis=0) + self._penalty.curvature @ changes + curvature @ move
        move[is_free] = -np.linalg.solve(curvature[np.ix_(is_free, is_free)], gradient[is_free])
        return move


def _folds(samples: Samples) -> Array:
    """Divide the samples by their pair; or, where pairs are few, by areas of the picture."""
    if samples.pair_count >= 3:
        return samples.pair % FOLDS
    if not np.ptp(samples.places):  # a preset's colours have no places
        return np.arange(len(samples)) % FOLDS
    across, down = (samples.places * [[3], [2]]).astype(int)
    return across + 3 * down


def _normal_equations(jacobians: Sequence[Array], residuals: Array, weights: Array) -> tuple[Array, Array]:
    roots = np.sqrt(weights)[:, None]
    rows = (np.concatenate(jacobians, axis=2) * roots[..., None]).reshape(residuals.size, -1)
    return rows.T @ rows, rows.T @ (residuals * roots).ravel()


def _times(jacobian: Array, move: Array) -> Array:
    return (jacobian.reshape(-1, len(move)) @ move).reshape(-1, 3)


def _changes(look: Look) -> Array:
    return np.concatenate([numbers - each.identity for each, numbers in look.items()])


def _moved(look: Look, move: Array) -> Look:
    moves = np.split(move, np.cumsum([len(numbers) for numbers in look.values()])[:-1])
    return {each: each.allowed(look[each] + part) for each, part in zip(look, moves, strict=True)}
