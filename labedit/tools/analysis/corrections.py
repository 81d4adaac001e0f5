"""Building one correction that meets all the judged samples together.

Greys say what the cast is, so they alone shift a and b. Skin, sky or foliage that is still wrong is then turned about
grey, among its own hues: that cannot tint a white, and treats the light and shaded sides of a face alike.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from labedit.color.cie import Array
from labedit.engine.tile import Tile
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.steps import Group, Recolor, RemoveCast, Step
from labedit.steps.base import round_for_recipe, with_reason
from labedit.tools.analysis.samples import RULES, Sample, judge_sample

_LIMITS = [0, -200, -200], [100, 200, 200]
_SAME_LIGHTNESS = 5
_STEEPEST = 0.5  # change of cast for each unit of L; a steeper one would split a face into two tones
_LEAST_CHROMA = 6  # that has a hue to turn
_WIDEST_TURN = math.radians(50)
_TOLERANCE = 30  # degrees


def correction_step(samples: Sequence[Sample], near_greys: Callable[[], Array]) -> Step | None:
    """Return a step that corrects the faulty samples and holds the others; None if none can be corrected.

    `near_greys` gives the picture's own, as rows of Lab. They stand in when no sample is neutral.
    """
    samples = [sample for sample in samples if sample.subject]
    if not any(sample.fault for sample in samples):
        return None
    greys = [sample.values["lab"] for sample in samples if sample.subject == "neutral"]
    cast = _remove(_merged(greys)) if greys else _likely_cast(samples, near_greys())
    steps = [cast] if cast else []
    for subject in RULES:
        faulty = [each for each in _after(steps, samples) if each.subject == subject and each.fault]
        if subject != "neutral" and faulty and (step := _turn(faulty)):
            steps.append(with_reason(step, f"This corrects the {subject}, and leaves greys alone."))
    return Group(steps) if len(steps) > 1 else next(iter(steps), None)


def _remove(greys: Sequence[Array]) -> Step:
    """Return the step that makes these colours grey. Adding 0.0 turns -0.0 into 0.0."""
    return RemoveCast([{"color": np.clip(grey, *_LIMITS).round(1) + 0.0, "to": [0.0, 0.0]} for grey in greys])


def _merged(greys: Sequence[Array]) -> list[Array]:
    """Average the greys that no gradual change with lightness can meet together, as under two lights."""
    groups = [[number] for number in sorted(range(len(greys)), key=lambda number: greys[number][0])]

    def mean(group: list[int]) -> Array:
        return np.mean([greys[number] for number in group], axis=0)

    index = 1
    while index < len(groups):
        rise, *change = mean(groups[index]) - mean(groups[index - 1])
        if rise < _SAME_LIGHTNESS or math.hypot(*change) > _STEEPEST * rise:
            groups[index - 1] += groups.pop(index)
            index = max(index - 1, 1)
        else:
            index += 1
    return [mean(group) for group in sorted(groups, key=min)]


def _likely_cast(samples: Sequence[Sample], near_greys: Array) -> Step | None:
    """Return a step for the cast, if the near-greys and the samples agree on one, or only a cast explains a sample."""
    if strays := [each for each in samples if each.fault and not _can_turn([each])]:
        shift = -np.mean([np.asarray(each.correction) for each in strays], axis=0)
        tones = np.clip([each.values["lab"][0] for each in strays], 30, 70)
        return _remove([np.array(row) for row in ([0, 0, 0], [tones.mean(), *shift], [90, 0, 0])])
    step = _remove(list(near_greys))
    is_noticeable = np.hypot(*near_greys.T[1:]).max() > 2
    return step if is_noticeable and _error(_after([step], samples)) < _error(samples) else None


def _error(samples: Sequence[Sample]) -> float:
    return sum(float(np.linalg.norm(np.asarray(each.correction))) for each in samples)


def _after(steps: Sequence[Step], samples: Sequence[Sample]) -> list[Sample]:
    """Return the samples as some steps would leave them, judged again."""
    if not steps:
        return list(samples)
    lab = np.array([[each.values["lab"] for each in samples]])
    photo = Photo(np.zeros(lab.shape, np.float32)).with_lab(lab)
    changes = Recipe(steps).plan(photo).whole(Tile.planes)[:, 0].T - photo.lab()[0]
    moved = (
        replace(each, values={"lab": color}) for each, color in zip(samples, lab[0] + changes, strict=True)
    )
    return [judge_sample(each, str(each.subject)) for each in moved]


def _color_and_target(samples: Sequence[Sample]) -> tuple[complex, complex]:
    """Return the samples' mean a + ib, and what that should be."""
    color = np.mean([each.values["lab"][1:] for each in samples], axis=0)
    return complex(*color), complex(*np.mean([np.asarray(each.target) for each in samples], axis=0))


def _can_turn(samples: Sequence[Sample]) -> bool:
    color, target = _color_and_target(samples)
    return abs(color) >= _LEAST_CHROMA and abs(cmath.phase(target / color)) <= _WIDEST_TURN


def _turn(samples: Sequence[Sample]) -> Step | None:
    """Return a step that takes the samples of one subject to their target, and moves vivid colours less."""
    if not _can_turn(samples):
        return None
    color, target = _color_and_target(samples)
    lightness = np.mean([each.values["lab"][0] for each in samples])
    source, to = (
        round_for_recipe(np.clip([lightness, each.real, each.imag], *_LIMITS)) for each in (color, target)
    )
    # Hues that fade out over less than this would fold over each other.
    tolerance = max(_TOLERANCE, round(1.5 * abs(math.degrees(cmath.phase(target / color)))))
    chromas = round_for_recipe([0, 0, min(1.5 * abs(color) + 10, 140), min(3 * abs(color) + 20, 150)], 0)
    return Recolor(source, to, tolerance, spare=0.01, mask={"channel": "C", "range": chromas})
