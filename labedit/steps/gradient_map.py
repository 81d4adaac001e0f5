from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.curves import curve_through, ramp
from labedit.color.profiles import SRGB
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage
from labedit.errors import RecipeError
from labedit.params.channels import ChannelNames
from labedit.params.colors import Color, Lab
from labedit.params.kinds import Several
from labedit.steps.base import Step

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

_MIN_RISE = 0.5  # in L; a smaller one would put a cliff of colour in the gradient


class GradientMap(Step, op="gradient-map"):
    """Map a channel onto a gradient whose lightness rises evenly, for toning or false colour.

    Each colour sits where its own lightness puts it, so the gradient shows no false edges. One that runs from black
    to white leaves L as it was. In Python, `colormap()` gives the gradient to matplotlib.

        op = "gradient-map"
        colors = ["black", "#27406b", [70, 14, 38], "white"]
    """

    colors: Several[Lab] = Several(
        "The gradient's colours, from dark to light", of=Color(""), least=2, most=256
    )
    channel: ChannelNames = ChannelNames("The channel whose whole range is mapped", "L", single=True)

    def check(self) -> None:
        for number, (before, after) in enumerate(pairwise(self.colors), 2):
            if after[0] < before[0] + _MIN_RISE:
                found = f"number {number} has L {after[0]:.1f} after {before[0]:.1f}"
                hint = "list them from dark to light"
                raise RecipeError(f"colors: each must be lighter than the last, but {found}; {hint}")

    def effect(self, scene: Scene) -> Stage:
        axis, gradient = self.channel.axes[0], self._gradient()
        return lambda tile: tile.with_planes(
            "lab", gradient(ramp(tile.read(self.channel)[0], axis.low, axis.high))
        )

    def colormap(self, name: str = "labedit") -> "Colormap":
        """Return the gradient as a matplotlib colour map. Colours beyond sRGB give up chroma, not lightness."""
        from matplotlib.colors import ListedColormap

        colors = np.empty((1, 256, 3))
        SRGB.encode(self._gradient()(np.linspace(0, 1, 256)[None]), colors)
        return ListedColormap(colors[0].clip(0, 1), name)

    def _gradient(self) -> Callable[[Array], Planes]:
        darkest, lightest = self.colors[0][0], self.colors[-1][0]
        a, b = (curve_through([(color[0], color[n]) for color in self.colors]) for n in (1, 2))

        def lab(share: Array) -> Planes:
            lightness = darkest + share * (lightest - darkest)
            return [lightness, a(lightness), b(lightness)]

        return lab
