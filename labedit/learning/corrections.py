"""Separating each photo's own correction of exposure and white balance from the look that all share."""

from dataclasses import replace

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert_planes
from labedit.learning.adjustments import BASIC
from labedit.learning.fitting import Loss, fit
from labedit.learning.look import Look, differentiate, errors
from labedit.learning.samples import Samples

_ROUNDS = 4
_NUDGE = 1e-4
_LEAST_GAIN, _LEAST_SHARE = 0.3, 0.25  # of the error, for each photo's own correction to matter


def corrected(samples: Samples, stops: Array) -> Samples:
    """Return the samples with each pair's red, green and blue light changed. `stops` is shaped (pairs, 3)."""
    light = np.array(convert_planes(list(samples.before), "lab", "linear")) * 2 ** stops[samples.pair].T
    return replace(samples, before=np.array(convert_planes(list(light), "linear", "lab")))


def with_basics(look: Look, samples: Samples) -> Look:
    """Fit a look with a tone curve and a colour mix added, which take up the mean of the pairs' own corrections."""
    return fit({**{each: each.identity for each in BASIC}, **look}, samples, 4)


def were_corrected_singly(look: Look, samples: Samples) -> bool:
    """Return whether a look fits much better once each pair may have its own exposure and white balance."""
    stops = np.zeros((samples.pair_count, 3))
    if samples.pair_count < 2 or np.median(errors(look, samples)) < _LEAST_GAIN:
        return False
    look = with_basics(look, samples)
    shared = float(np.median(errors(look, samples)))
    for _ in range(_ROUNDS):
        stops = improve_stops(look, samples, stops)
        look = fit(look, corrected(samples, stops), 2)
    gain = shared - np.median(errors(look, corrected(samples, stops)))
    return bool(gain > max(_LEAST_GAIN, _LEAST_SHARE * shared))


def improve_stops(look: Look, samples: Samples, stops: Array) -> Array:
    """Take Gauss-Newton steps for each pair's stops. Their mean stays 0, since that belongs to the look."""
    for _ in range(2):
        now = corrected(samples, stops)
        residuals, _, by_input = differentiate(look, now, of_numbers=False)
        nudged = np.array([corrected(samples, stops + _NUDGE * axis).before for axis in np.eye(3)])
        jacobian, sizes = by_input @ ((nudged - now.before) / _NUDGE).T, np.linalg.norm(residuals, axis=1)
        weighted = jacobian.mT * (Loss(sizes).weights(sizes) * len(stops))[:, None, None]
        curvatures, gradients = np.tile(0.1 * np.eye(3), (len(stops), 1, 1)), 0.1 * stops
        np.add.at(curvatures, samples.pair, weighted @ jacobian)
        np.add.at(gradients, samples.pair, (weighted @ residuals[..., None])[..., 0])
        stops = stops - np.linalg.solve(curvatures, gradients[..., None])[..., 0].clip(-1, 1)
    return stops - stops.mean(axis=0)
