"""The steps that a look is made of, as functions of a few numbers that can be fitted.

Each has the formula of the step that it writes, in float64 and without the cost of planning a recipe.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Array, to_polar
from labedit.color.curves import curve_at, ramp, round_the_circle, smooth_ramp
from labedit.color.profiles import SRGB
from labedit.learning.samples import Samples
from labedit.steps import Balance, Curve, Exposure, Mix, Saturate, ShiftHues, Step, Stretch
from labedit.steps.balance import eased_gain, grey_for
from labedit.steps.base import round_for_recipe
from labedit.steps.exposure import expose
from labedit.steps.shift_hues import shift_colors

_HUES = [0, 35, 60, 90, 130, 195, 255, 305]
_TONES = np.array([0, 0.05, 0.12, 0.22, 0.35, 0.5, 0.65, 0.78, 0.88, 0.95, 1])
_FEW_TONES = np.array([0, 0.2, 0.5, 0.8, 1])
_MAX_SLOPE = 5  # steeper than this, 8-bit skies band


class Adjustment:
    """One step, with its numbers left open."""

    space = "lab"
    identity: Array  # the numbers with which it does nothing
    prior: Array  # takes a change of the numbers to terms that are expected to be about 1

    def __init__(self, identity: ArrayLike, spread: ArrayLike) -> None:
        self.identity = np.array(identity, float)
        self._spread = np.broadcast_to(spread, self.identity.shape)
        self.prior = np.diag(1 / self._spread)

    def apply(self, numbers: Array, planes: Array, samples: Samples) -> Array:
        raise NotImplementedError

    def step(self, numbers: Array) -> Step:
        raise NotImplementedError

    def allowed(self, numbers: Array) -> Array:
        """Return the nearest numbers that make a sound step."""
        return numbers

    def tidied(self, numbers: Array) -> Array:
        """Return the numbers without their slightest changes."""
        return np.where(np.abs(numbers - self.identity) < 0.06 * self._spread, self.identity, numbers)

    def reason(self, numbers: Array) -> str | None:
        """Return a sentence on what it does, if its effect on a few colours would not tell that."""
        return None


class _WhiteBalance(Adjustment):
    """The numbers are the stops that red and blue gain on green."""

    space = "linear"

    def __init__(self) -> None:
        super().__init__([0, 0], 1)

    def apply(self, numbers: Array, planes: Array, samples: Samples) -> Array:
        gains = 2 ** np.array([numbers[0], 0, numbers[1]])
        return np.array(list(map(eased_gain, planes, gains * (SRGB.to_ratios[1] @ (1 / gains)))))

    def step(self, numbers: Array) -> Step:
        return Balance(round_for_recipe(grey_for(numbers.tolist())))

    def allowed(self, numbers: Array) -> Array:
        return numbers.clip(-2, 2)


class _Exposure(Adjustment):
    space = "linear"

    def __init__(self) -> None:
        super().__init__([0], 2)

    def apply(self, numbers: Array, planes: Array, samples: Samples) -> Array:
        return np.array(expose(list(planes), numbers[0]))

    def step(self, numbers: Array) -> Step:
        return Exposure(round_for_recipe(numbers[0], 2))

    def allowed(self, numbers: Array) -> Array:
        return numbers.clip(-6, 6)


class _ChannelMixer(Adjustment):
    """A mix of red, green and blue that keeps greys. The numbers are what each takes from the other two."""

    space = "srgb"

    def __init__(self) -> None:
        super().__init__(np.zeros(6), 0.3)

    def apply(self, numbers: Array, planes: Array, samples: Samples) -> Array:
        return self._matrix(numbers) @ planes

    def step(self, numbers: Array) -> Step:
        return Mix("srgb", round_for_recipe(self._matrix(numbers.round(3)), 3))

    def _matrix(self, numbers: Array) -> Array:
        matrix = np.zeros((3, 3))
        matrix[~np.eye(3, dtype=bool)] = numbers
        return matrix + np.diag(1 - matrix.sum(axis=1))


class _BlackAndWhite(Adjustment):
    """One mix of red, green and blue for all three. No numbers make it do nothing, so it is never dropped."""

    space = "srgb"

    def __init__(self) -> None:
        super().__init__([0.3, 0.11], 0.3)

    def apply(self, numbers: Array, planes: Array, samples: Samples) -> Array:
        return np.tile(self._shares(numbers) @ planes, (3, 1))

    def step(self, numbers: Array) -> Step:
        return Mix("srgb", [round_for_recipe(self._shares(numbers.round(3)), 3)] * 3)

    def reason(self, numbers: Array) -> str:
        red, green, blue = self._shares(numbers)
        return f"Black and white, from {red:.0%} red, {green:.0%} green and {blue:.0%} blue."

    def _shares(self, numbers: Array) -> Array:
        return np.array([numbers[0], 1 - numbers.sum(), numbers[1]])


class _Curves(Adjustment):
    """One curve for some channels, or one for each. The numbers are the outputs, as shares of `top`."""

    def __init__(self, channels: str, inputs: Array, count: int = 1, top: float = 1) -> None:
        super().__init__(np.tile(inputs, count), 0.5)
        self.channels, self.inputs, self.count, self.top = channels, inputs, count, top
        self.space = {"L": "lab", "C": "lch"}.get(channels, channels)
        self._indexes = {"L": [0], "C": [1]}.get(channels, [0, 1, 2])
        slopes = np.diff(np.eye(len(inputs)), axis=0) / np.diff(inputs)[:, None]
        terms = [self.prior, np.kron(np.eye(count), np.diff(slopes, axis=0) / 0.5)]
        if count > 1:  # where one channel shows no values, it follows the others
            terms.append(np.kron(np.eye(count) - 1 / count, slopes / 0.7))
        self.prior = np.vstack(terms)

    def apply(self, numbers: Array, planes: Array, samples: Samples) -> Array:
        result = planes.copy()
        for index, outputs in zip(self._indexes, np.resize(numbers, (3, len(self.inputs))), strict=False):
            within = (planes[index] / self.top).clip(0, 1)
            result[index] += self.top * (curve_at(np.column_stack([self.inputs, outputs]), within) - within)
        return result

    def step(self, numbers: Array) -> Step:
        curves = [self._fewest_points(outputs) for outputs in numbers.reshape(self.count, -1)]
        points = [round_for_recipe(each * self.top, 3 if self.top == 1 else 1) for each in curves]
        return Curve(self.channels, points if self.count > 1 else points[0], beyond="kept")

    def allowed(self, numbers: Array) -> Array:
        from scipy.optimize import isotonic_regression

        def rising(outputs: Array) -> Array:
            outputs = isotonic_regression(outputs).x
            gentle = _MAX_SLOPE * self.inputs - isotonic_regression(_MAX_SLOPE * self.inputs - outputs).x
            return np.maximum.accumulate(gentle).clip(-0.2, 1.2)

        result = np.concatenate([rising(outputs) for outputs in numbers.reshape(self.count, -1)])
        # Grey has no hue to strengthen, so a curve on chroma starts at 0.
        return np.r_[0, result[1:].clip(0)] if self.channels == "C" else result

    def tidied(self, numbers: Array) -> Array:
        """Put black and white back in their places, in all channels or none: one alone would tint them."""
        curves = numbers.reshape(self.count, -1)
        is_near = (self.inputs % 1 == 0) & (np.abs(curves - self.inputs) < 0.03).all(axis=0)
        return self.allowed(np.where(is_near, self.inputs, curves).ravel())

    def _fewest_points(self, outputs: Array) -> Array:
        points = every = np.column_stack([self.inputs, outputs])
        inputs = np.linspace(0, 1, 101)
        while len(points) > 2:
            fewer = [np.delete(points, index, axis=0) for index in range(1, len(points) - 1)]
            errors = [np.abs(curve_at(each, inputs) - curve_at(every, inputs)).max() for each in fewer]
            if min(errors) > 0.003:
                break
            points = fewer[int(np.argmin(errors))]
        return points


class _Saturation(Adjustment):
    def __init__(self) -> None:
        super().__init__([1], 3)

    def apply(self, numbers: Array, planes: Array, samples: Samples) -> Array:
        return planes * [[1], numbers, numbers]

    def step(self, numbers: Array) -> Step:
        return Saturate(round_for_recipe(numbers[0], 2))

    def allowed(self, numbers: Array) -> Array:
        return numbers.clip(0, 10)


class _ColorMix(Adjustment):
    """A matrix and an offset on a and b, over all tones or over a range of L."""

    def __init__(self, tones: Sequence[float] | None = None) -> None:
        super().__init__([1, 0, 0, 1, 0, 0], [0.25, 0.15, 0.15, 0.25, 8, 8])
        self.tones = tones

    def apply(self, numbers: Array, planes: Array, samples: Samples) -> Array:
        change = (numbers[:4].reshape(2, 2) - np.eye(2)) @ planes[1:] + numbers[4:, None]
        if self.tones:
            change *= ramp(planes[0], *(self.tones[:1:-1] if self.tones[0] == 0 else self.tones[:2]))
        return np.vstack([planes[0], planes[1:] + change])

    def step(self, numbers: Array) -> Step:
        mask = {"channel": "L", "range": self.tones} if self.tones else None
        return Mix(
            "ab", round_for_recipe(numbers[:4].reshape(2, 2), 2), round_for_recipe(numbers[4:]), mask=mask
        )


class _ByHue(Adjustment):
    """Values at fixed hues, which are expected to be like their neighbours."""

    def __init__(self, identity: float, spreads: Sequence[float]) -> None:
        super().__init__(np.full(len(_HUES) * len(spreads), identity), np.repeat(spreads, len(_HUES)))
        around = np.eye(len(_HUES)) - np.roll(np.eye(len(_HUES)), 1, axis=0)
        self.prior = np.vstack([0.5 * self.prior, np.kron(np.diag(1 / np.array(spreads)), around)])

    def at(self, values: Array, hue: Array) -> Array:
        return curve_at(round_the_circle(np.column_stack([_HUES, values])), hue)

    def points(self, values: Array, decimals: int) -> list[list[float]]:
        return round_for_recipe(np.column_stack([_HUES, values]), decimals)


class _SaturationByHue(_ByHue):
    def __init__(self) -> None:
        super().__init__(1, [0.2])

    def apply(self, numbers: Array, planes: Array, samples: Samples) -> Array:
        return np.vstack([planes[0], planes[1:] * self.at(numbers, to_polar(list(planes))[2])])

    def step(self, numbers: Array) -> Step:
        return Saturate(hues=self.points(numbers, 2))

    def allowed(self, numbers: Array) -> Array:
        return numbers.clip(0, 5)


class _HueShifts(_ByHue):
    """Either the turn or the lightening of `shift-hues`."""

    def __init__(self, key: str) -> None:
        super().__init__(0, [8 if key == "rotate" else 4])
        self.key = key

    def apply(self, numbers: Array, planes: Array, samples: Samples) -> Array:
        lch = to_polar(list(planes))
        values = self.at(numbers, lch[2])
        return np.array(
            shift_colors(lch, values, 0) if self.key == "rotate" else shift_colors(lch, 0, values)
        )

    def step(self, numbers: Array) -> Step:
        return ShiftHues().with_values(**{self.key: self.points(numbers, 1)})

    def allowed(self, numbers: Array) -> Array:
        return numbers.clip(-60, 60)


class _Vignette(Adjustment):
    """The numbers are the gain at the outer radius, and the inner and outer radii."""

    space = "srgb"

    def __init__(self) -> None:
        super().__init__([1, 0.2, 0.8], [0.5, 0.2, 0.2])

    def apply(self, numbers: Array, planes: Array, samples: Samples) -> Array:
        gain, inner, outer = numbers
        return planes * (1 + (gain - 1) * smooth_ramp(np.hypot(*(samples.places - 0.5)), inner, outer))

    def step(self, numbers: Array) -> Step:
        gain, inner, outer = round_for_recipe(numbers, 2)
        mask = {"radial": [0.5, 0.5], "inner": inner, "outer": outer, "invert": True}
        return Stretch("srgb", gain, pivot=0, mask=mask)

    def reason(self, numbers: Array) -> str:
        return f"A vignette: the corners get {'darker' if numbers[0] < 1 else 'lighter'}."

    def allowed(self, numbers: Array) -> Array:
        inner = np.clip(numbers[1], 0, 0.55)
        return np.array([np.clip(numbers[0], 0, 2), inner, np.clip(numbers[2], inner + 0.2, 1.2)])


BLACK_AND_WHITE = _BlackAndWhite()
TONING = _Curves("srgb", _FEW_TONES, count=3)
VIGNETTE = _Vignette()
_MIXER, _COLOR_MIX, _BY_HUE = _ChannelMixer(), _ColorMix(), _SaturationByHue()
_ROTATE, _LIGHTEN = _HueShifts("rotate"), _HueShifts("lighten")
_TONE_CURVE, _RGB_CURVES = _Curves("srgb", _TONES), _Curves("srgb", _TONES, count=3)

# A look has some of these, in this order.
ADJUSTMENTS = (
    _WhiteBalance(),
    _Exposure(),
    _LIGHTEN,
    BLACK_AND_WHITE,
    _MIXER,
    _TONE_CURVE,
    _RGB_CURVES,
    _Curves("L", _TONES, top=100),
    _Saturation(),
    _COLOR_MIX,
    _ColorMix([0, 0, 10, 60]),
    _ColorMix([45, 95, 100, 100]),
    _Curves("C", np.array([0, 0.1, 0.25, 0.5, 1]), top=100),
    _BY_HUE,
    _ROTATE,
    TONING,
    VIGNETTE,
)
BASIC = _TONE_CURVE, _COLOR_MIX  # the least that can follow a change of exposure and of light
RICH = _LIGHTEN, _MIXER, _RGB_CURVES, _BY_HUE, _ROTATE, TONING  # the search's second start
FOR_COLOR = tuple(each for each in ADJUSTMENTS if each is not BLACK_AND_WHITE)
FOR_MONOCHROME = _LIGHTEN, BLACK_AND_WHITE, _TONE_CURVE, _RGB_CURVES, VIGNETTE
