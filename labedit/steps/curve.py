from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import Lookup, curve_at, curve_through
from labedit.color.hues import with_lightness
from labedit.engine.scene import Scene
from labedit.engine.tile import Field, Stage
from labedit.errors import RecipeError
from labedit.params.channels import find_channels
from labedit.params.kinds import Choice, Curves, Share
from labedit.steps.base import ChannelStep, round_for_recipe


class Curve(ChannelStep, op="curve"):
    """Bend channels along a smooth curve through points.

    The curve never overshoots its points, and by default is flat beyond the first and the last.
    Make it steepest over the values that the subject occupies.

        op = "curve"
        channels = "L"
        points = [[0, 0], [30, 24], [70, 78], [100, 100]]
    """

    points: Curves = Curves("The curve, in the channel's own units")
    color: Share = Share("On L: how far chroma follows the lightening, as it would with more light", 0)
    beyond: Choice = Choice(
        "Values beyond its ends are clipped, or keep their distance from the end, as vivid colours should",
        "flat",
        options=["flat", "kept"],
    )

    def check(self) -> None:
        for index, points in zip(self.channels.indexes, self.curves, strict=True):
            channel = replace(self.channels, indexes=(index,))
            channel.check_units("points", [number for point in points for number in point])
            channel.check_not_shares("points", [point[0] for point in points])
        if self.color and self.channels != find_channels("L"):
            raise RecipeError('color: goes with a curve on L; use channels = "L", or remove it')

    def values(self, scene: Scene) -> Field:
        def curved(plane: Array, curve: Lookup) -> Array:
            if self.beyond == "flat":
                return curve(plane)
            return curve(plane) + (plane - plane.clip(curve.low, curve.high))

        return self.each(curved, map(curve_through, self.curves))

    def effect(self, scene: Scene) -> Stage:
        if not self.color:
            return super().effect(scene)
        values = self.values(scene)
        return lambda tile: tile.with_planes(
            "lab", with_lightness(tile.planes(), values(tile)[0], self.color)
        )

    @property
    def curves(self) -> Sequence[Any]:
        """The points of each channel."""
        are_several = isinstance(self.points[0][0], tuple)
        return self.channels.one_each("points", self.points if are_several else [self.points])


def fit_points(function: Lookup, within: float = 0.001) -> list[list[float]]:
    """Return a few points whose curve follows a smooth function to within a share of its range."""
    inputs = np.linspace(function.low, function.high, len(function.table))
    chosen = {0, len(function.table) - 1}
    decimals = 2 if function.high - function.low > 10 else 4
    while True:
        points = round_for_recipe([(inputs[n], function.table[n]) for n in sorted(chosen)], decimals)
        errors = np.abs(curve_at(points, inputs) - function.table)
        if errors.max() <= within * np.ptp(function.table) or errors.argmax() in chosen:
            return points
        chosen.add(int(errors.argmax()))
