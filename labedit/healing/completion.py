"""Choosing where each part of a hole is copied from, coarse to fine, after Wexler, Shechtman and Irani (2007)."""

from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.healing.patchmatch import MAX_FEATURE, PATCH, Matcher

_UNIT = 8  # features to a unit of Lab
_TEXTURE_WEIGHT = 16
_COARSEST_DEPTH = 8  # pixels from the hole's edge to its middle; any coarser, and patches fit too roughly
_REACH = 2  # times that depth: how far away a patch costs double
_MIN_SOURCES = 200  # patches to choose from, for a coarser level to be worth having
_COARSEST_ROUNDS, _ROUNDS, _FINEST_ROUNDS = 8, 4, 2
_FINEST_RADIUS = 8


class _Level(NamedTuple):
    features: Array  # float32, and 0 where they are not known
    known: Array  # the share of each pixel that is
    hole: Array


def find_offsets(lab: Array, hole: Array, known: Array) -> Array | None:
    """Return the shift down and across from each cell of 2 x 2 pixels in the hole to what should fill it.

    Only `known` pixels are copied. Returns None if they hold no whole patch.
    """
    levels = [_Level(_features(lab, known), known.astype(np.float32), hole)]
    while min(levels[-1].hole.shape) > 1:
        levels.append(_halve(levels[-1]))
    guesses = _interpolate(levels)
    depth = cv2.distanceTransform((~known).view(np.uint8), cv2.DIST_C, 3)[hole].max()
    reach = int(_REACH * np.clip(depth, _COARSEST_DEPTH, 1000))
    matchers: list[Matcher] = []
    for number, (level, guess) in enumerate(zip(levels, guesses, strict=True)):
        if min(level.hole.shape) < PATCH:
            break
        matcher = Matcher(np.rint(guess).astype(np.int16), level.hole, level.known > 0.999, reach >> number)
        if matcher.source_count < (_MIN_SOURCES if number else 1):
            break
        matchers.append(matcher)
        if depth <= _COARSEST_DEPTH << number:
            break
    if not matchers:
        return None
    coarser = None
    while matchers:
        matcher, radius = matchers.pop(), 1 << (max(hole.shape) >> len(matchers)).bit_length() - 1
        if coarser is None:
            matcher.start_anywhere()
            matcher.search(radius)
            matcher.search(radius)
            rounds = _COARSEST_ROUNDS
        else:
            matcher.start_from(coarser)
            rounds, radius = (_ROUNDS, radius) if matchers else (_FINEST_ROUNDS, _FINEST_RADIUS)
        for _ in range(rounds):
            matcher.search(radius)
            matcher.vote()
        coarser = matcher
    matcher.search(1)
    return matcher.offsets()


def _features(lab: Array, known: Array) -> Array:
    """Return L, a, b and the strength of the texture, without which smooth patches win (Newson and others, 2014)."""
    lightness, a, b = cv2.split(lab)
    lightness[~known] = 0
    inner = cv2.erode(known.view(np.uint8), np.ones((3, 3), np.uint8)).astype(np.float32)
    detail = np.abs(lightness - cv2.blur(lightness, (3, 3))) * inner
    texture = cv2.blur(detail, (5, 5)) / (cv2.blur(inner, (5, 5)) + 1e-3)
    features = cv2.merge([lightness + 20, a + 128, b + 128, _TEXTURE_WEIGHT * np.sqrt(np.abs(texture))])
    features = np.fmin(np.fmax(features * _UNIT, 0), MAX_FEATURE)
    features[~known] = 0
    return features


def _halve(level: _Level) -> _Level:
    height, width = level.hole.shape

    def halved(values: Array) -> Array:
        if height % 2 or width % 2:
            values = cv2.copyMakeBorder(values, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
        return cv2.resize(values, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)

    return _Level(halved(level.features), halved(level.known), halved(level.hole * np.uint8(255)) > 0)


def _interpolate(levels: list[_Level]) -> list[Array]:
    """Return each level's features, with what is unknown filled smoothly from the coarser levels."""
    guesses = [levels[-1].features / np.maximum(levels[-1].known, 1e-6)[..., None]]
    for features, known, _ in reversed(levels[:-1]):
        guess = cv2.resize(guesses[-1], None, fx=2, fy=2)[: len(known), : known.shape[1]]
        guesses.append(features + guess * cv2.merge([1 - known] * 4))
    return guesses[::-1]
