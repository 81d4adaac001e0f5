"""A cubic polynomial of colour: a stand-in for the best that any global edit could do for one pair."""

from itertools import combinations_with_replacement

import numpy as np

from labedit.color.cie import Array

_ROUNDS = 8
_TERMS = list(combinations_with_replacement(range(4), 3))


class Polynomial:
    """Lab after an edit, from Lab before it and the distance from the middle, which allows for a vignette."""

    def __init__(self, before: Array, places: Array, after: Array) -> None:
        terms, weights = _terms(before, places), np.ones(before.shape[1])
        for _ in range(_ROUNDS):  # reweighting makes it ignore what was retouched
            weighted = terms * weights / weights.sum()
            ridge = 1e-7 * np.eye(len(terms))
            self._coefficients = np.linalg.solve(weighted @ terms.T + ridge, weighted @ (after - before).T).T
            misses = np.linalg.norm(before + self._coefficients @ terms - after, axis=0)
            weights = 1 / (1 + (misses / (2 * np.median(misses) + 0.1)) ** 2)

    def __call__(self, before: Array, places: Array) -> Array:
        return before + self._coefficients @ _terms(before, places)


def _terms(lab: Array, places: Array) -> Array:
    factors = [np.ones(lab.shape[1]), lab[0] / 50 - 1, lab[1] / 60, lab[2] / 60]
    away = ((places - 0.5) ** 2).sum(axis=0)
    vignette = [power * factor for power in (away, away**2) for factor in factors[:2]]
    return np.array([*(factors[i] * factors[j] * factors[k] for i, j, k in _TERMS), *vignette])
