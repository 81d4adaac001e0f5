"""A look being fitted: some adjustments with their numbers, run on samples and differentiated."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert_planes
from labedit.learning.adjustments import ADJUSTMENTS, BLACK_AND_WHITE, Adjustment
from labedit.learning.samples import Samples

Look = Mapping[Adjustment, Array]

_NUDGE = 1e-5  # for finite differences


class Derivatives(NamedTuple):
    """The residuals, shaped (samples, 3), and their derivatives, each shaped (samples, 3, variables)."""

    residuals: Array
    by_numbers: dict[Adjustment, Array]
    by_input: Array  # by L, a and b


def in_order(look: Look) -> Look:
    return {each: look[each] for each in ADJUSTMENTS if each in look}


def run(look: Look, samples: Samples) -> Array:
    """Return the samples' Lab under a look."""
    planes = samples.before
    for _, stage in _stages(look, samples):
        planes = stage(planes)
    return planes


def errors(look: Look, samples: Samples) -> Array:
    """Return each sample's distance from its edit, nearly in CIEDE2000."""
    return np.linalg.norm(samples.residuals(run(look, samples)), axis=1)


def differentiate(look: Look, samples: Samples, of_numbers: bool = True) -> Derivatives:
    """Differentiate each stage alone, and join them by the chain rule, so that no number needs a whole run."""
    stages, values = list(_stages(look, samples)), [samples.before]
    for _, stage in stages:
        values.append(stage(values[-1]))
    later, by_numbers = samples.metric, {}
    for (adjustment, stage), planes, result in zip(stages[::-1], values[-2::-1], values[::-1], strict=False):
        if adjustment and of_numbers:
            nudged = look[adjustment] + _NUDGE * np.eye(len(look[adjustment]))
            by_numbers[adjustment] = later @ _slopes(
                [adjustment.apply(each, planes, samples) for each in nudged], result
            )
            if look[adjustment] is adjustment.identity and adjustment is not BLACK_AND_WHITE:
                continue
        later = later @ _slopes([stage(planes + _NUDGE * axis[:, None]) for axis in np.eye(3)], result)
    return Derivatives(samples.residuals(values[-1]), by_numbers, later)


def _slopes(nudged: Sequence[Array], result: Array) -> Array:
    return np.ascontiguousarray(((np.array(nudged) - result) / _NUDGE).T)


def _stages(look: Look, samples: Samples) -> Iterator[tuple[Adjustment | None, Callable[[Array], Array]]]:
    """Yield the adjustments, the conversions between their spaces, and the clipping that the edit had."""
    space = "lab"
    for adjustment, numbers in in_order(look).items():
        if adjustment.space != space:
            yield None, partial(_convert, space, adjustment.space)
        space = adjustment.space
        yield adjustment, partial(adjustment.apply, numbers, samples=samples)

    def clipped(planes: Array) -> Array:
        light = _convert(space, "linear", planes)
        return _convert("linear", "lab", np.where(samples.is_clipped, light.clip(0, 1), light))

    yield None, clipped


def _convert(source: str, target: str, planes: Array) -> Array:
    return np.array(convert_planes(list(planes), source, target))
