from functools import partial

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import Lookup
from labedit.color.spaces import Axis
from labedit.engine.replay import on_proxy
from labedit.engine.scene import Scene
from labedit.masks.base import MaskParam
from labedit.params.channels import ChannelNames
from labedit.params.kinds import Number
from labedit.steps.base import ChannelStep, Decision, Measuring, measured
from labedit.steps.curve import Curve, fit_points

_BINS = 1024
_PROXY_SIDE = 768


class Equalize(ChannelStep, Measuring, op="equalize"):
    """Spread the values found in a region over the channel's whole range, and apply that curve everywhere.

    The effect is violent by design: use it at an opacity near 10%, as in Modern Man from Mars.

        op = "equalize"
        channels = "ab"
        region = { rectangle = [0.25, 0.25, 0.75, 0.75] }
        opacity = 0.1
    """

    channels: ChannelNames = ChannelNames("The channels to change", hues=False)
    region: MaskParam = MaskParam("Where to take the statistics; the whole picture if absent", None)
    limit: Number = Number(
        "The curve's steepest slope; a flat region would otherwise become a step", 12, low=1, high=100
    )

    def decide(self, scene: Scene) -> Decision:
        # After a blur, a sample of the full picture would cost as much as the picture.
        source = on_proxy(scene, _PROXY_SIDE) if scene.margin else scene
        sample, weights = measured(source, self.channels, self.region)
        curves = map(partial(self._curve, weights), sample, self.channels.axes)
        reason = "These curves are steepest over the values that the region holds most of."
        return Decision(reason, Curve(self.table()["channels"], list(map(fit_points, curves))))

    def _curve(self, weights: Array, values: Array, axis: Axis) -> Lookup:
        limits = axis.low, axis.high
        counts, _ = np.histogram(values.clip(*limits), _BINS, limits, weights=weights)
        # A bell of this width has the limit as its peak slope, so no histogram smoothed by it is steeper.
        sigma = _BINS / (self.limit * np.sqrt(2 * np.pi))
        radius = int(4 * sigma)
        bell = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
        smooth = np.convolve(np.pad(counts, radius, "symmetric"), bell, "valid")
        return Lookup(*limits, axis.low + axis.span * np.append(0, smooth.cumsum()) / smooth.sum())
