from dataclasses import replace
from functools import partial

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import hue_difference
from labedit.color.spaces import Axis
from labedit.engine.scene import Scene
from labedit.engine.tile import Field
from labedit.errors import RecipeError
from labedit.masks.base import MaskParam
from labedit.params.kinds import Number, OrWord, Pair, Several
from labedit.steps.base import ChannelStep, Decision, measured, round_for_recipe
from labedit.steps.mix import gain_and_offset

_COLOR_TARGET = 0.4  # of the way from grey to the channel's end; few real colours lie further out
_GAIN = Number(low=-100, high=100, percent=True, usual=(0, 4))
_GAINS = Several("The slope, for all channels or for each", "auto", of=_GAIN)
_PIVOTS = Several("The value that stays put: grey for colour channels, else the middle", None, of=Number())


class Stretch(ChannelStep, op="stretch"):
    """Steepen or flatten channels about a pivot: pivot + gain x (value - pivot).

    On a and b this is Margulis's basic move: colours move apart, and greys stay grey.
    With gain = "auto", L and the like are stretched until the percentiles reach the channel's ends. Colour
    channels keep their grey, and share the gain that takes the furthest percentile 40% of the way to the end.

        op = "stretch"
        channels = "ab"
        gain = 1.3
    """

    gain: OrWord[tuple[float, ...]] = OrWord("auto", _GAINS)
    pivot: OrWord[tuple[float, ...]] = OrWord("mean", _PIVOTS)
    percentiles: Pair = Pair(
        'The darkest and lightest percentiles, for "auto"', [0.5, 99.5], of=Number(low=0, high=100)
    )
    limit: Number = Number('The most gain that "auto" may use', 4, low=1, high=100)
    region: MaskParam = MaskParam('Where "auto" and "mean" take their measurements', None)

    def check(self) -> None:
        if isinstance(self.gain, tuple):
            self.channels.one_each("gain", self.gain)
        if isinstance(self.pivot, tuple):
            pivots = self.channels.one_each("pivot", self.pivot)
            for index, pivot in zip(self.channels.indexes, pivots, strict=True):
                replace(self.channels, indexes=(index,)).check_units("pivot", [pivot])
        if self.region and self.gain != "auto" and self.pivot != "mean":
            hint = "to confine the step, use mask"
            raise RecipeError(f'region: only says where "auto" and "mean" measure; {hint}')
        if self.percentiles[0] >= self.percentiles[1]:
            raise RecipeError("percentiles: the first must be below the second, as in [0.5, 99.5]")
        if self.gain != "auto" and "percentiles" in self.table():
            hint = 'remove them, or set gain = "auto"'
            raise RecipeError(f"percentiles: only an automatic stretch uses them; {hint}")
        if self.gain == "auto" and (self.pivot or any(axis.role == "hue" for axis in self.channels.axes)):
            raise RecipeError("gain: give a number; a hue, or a stretch about a pivot, cannot be automatic")

    @property
    def measures(self) -> bool:
        return self.gain == "auto" or self.pivot == "mean"

    def decide(self, scene: Scene) -> Decision:
        axes, names = self.channels.axes, " and ".join(axis.name for axis in self.channels.axes)
        if self.gain == "auto":
            gains, pivots, targets = np.transpose(self._automatic(scene))
            listed = ", ".join(f"{gain:.2f}" for gain in gains)
            step = gain_and_offset(self.table()["channels"], gains, targets - gains * pivots)
            return Decision(f"To fill the range, the gain for {names} is {listed}.", step)
        sample, weights = measured(scene, self.channels, self.region)
        exact = [_mean(values, weights, axis) for values, axis in zip(sample, axes, strict=True)]
        means = round_for_recipe(exact, 3)
        reason = f"The mean of {names} is {', '.join(f'{mean:.3g}' for mean in means)}, so that stays put."
        return Decision(reason, Stretch(self.table()["channels"], self.gain, means))

    def values(self, scene: Scene) -> Field:
        axes = self.channels.axes
        pivots = self.channels.one_each("pivot", self.pivot or [*map(_default_pivot, axes)])
        return self.each(_stretch, axes, self.channels.one_each("gain", self.gain), pivots)

    def _automatic(self, scene: Scene) -> list[tuple[float, float, float]]:
        """Return for each channel: the gain, a value, and where that value goes."""
        sample, weights = measured(scene, self.channels, self.region)
        percentiles = partial(np.percentile, q=self.percentiles, weights=weights, method="inverted_cdf")
        ends = [percentiles(row).tolist() for row in sample]
        pairs = list(zip(self.channels.axes, ends, strict=True))
        colors = [(axis, _default_pivot(axis), both) for axis, both in pairs if axis.role != "amount"]
        extents = [abs(end - grey) / (axis.high - grey) for axis, grey, both in colors for end in both]
        color_gain = max(1, _COLOR_TARGET / max([*extents, _COLOR_TARGET / self.limit]))
        found = []
        for axis, (low, high) in pairs:
            if axis.role != "amount":
                found.append((color_gain, _default_pivot(axis), _default_pivot(axis)))
                continue
            gain = axis.span / max(high - low, axis.span / self.limit)
            # Where the limit stops it short, the space left at each end shrinks in proportion.
            slack = axis.span - (high - low)
            left = (axis.span - gain * (high - low)) / slack if slack > 1e-6 else 0
            found.append((gain, low, axis.low + (low - axis.low) * left))
        return found


def _default_pivot(axis: Axis) -> float:
    return axis.low if axis.role == "chroma" else axis.middle


def _mean(values: Array, weights: Array, axis: Axis) -> float:
    if axis.role == "hue":
        return float(np.angle(np.sum(weights * np.exp(1j * np.radians(values))), deg=True)) % 360
    return float(np.average(values, weights=weights))


def _stretch(plane: Array, axis: Axis, gain: float, pivot: float) -> Array:
    if axis.role == "hue":
        return pivot + gain * hue_difference(plane - pivot)
    return plane * gain if pivot == 0 else (plane - pivot) * gain + pivot
