import math
from functools import cache

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import Lookup2D, ramp
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.kernel.fast_math import cartesian
from labedit.params.kinds import Distance, Number
from labedit.steps.base import Step

# Two squares of noise are mixed at an angle that a third gives, enlarged, so that neither is seen to repeat.
_PERIODS = 191, 193, 197
_ENLARGEMENT = 16
_CELLS_PER_SIGMA = 2  # so that interpolating between the cells shows no grid
_FINEST = 0.3  # pixels; finer grain is no different
_FADE = 20  # L from black and from white


class Grain(Step, op="grain"):
    """Add film grain to L. It fades towards black and white, and is the same on every run.

    op = "grain"
    amount = 3
    """

    amount: Number = Number("Its standard deviation in L", 2, low=0, high=50, usual=(0, 10))
    size: Distance = Distance("The Gaussian's sigma by which it is blurred", 0.6)

    def effect(self, scene: Scene) -> Stage:
        sigma = max(scene.pixels(self.size) / scene.scale, _FINEST)  # in the original's pixels
        # A reduced copy shows what averaging would leave of it.
        grain_area = 4 * math.pi * sigma**2
        amount = self.amount * math.sqrt(grain_area / (grain_area + max(scene.scale**-2 - 1, 0)))
        cells_per_pixel = _CELLS_PER_SIGMA / (sigma * scene.scale)
        positions = scene.positions()

        def grainy(tile: Tile) -> Tile:
            lightness, a, b = tile.planes()
            x, y = positions(tile)
            down = y * (scene.photo.height * cells_per_pixel) + 0 * x
            across = x * (scene.photo.width * cells_per_pixel) + 0 * y
            first, second, angle = (
                _noise(period)(_wrap(down / size, period), _wrap(across / size, period))
                for period, size in zip(_PERIODS, (1, 1, _ENLARGEMENT), strict=True)
            )
            strength = amount * ramp(np.minimum(lightness, 100 - lightness), 0, _FADE)
            of_first, of_second = cartesian(strength, 180 * angle)
            return tile.with_planes("lab", [lightness + of_first * first + of_second * second, a, b])

        return grainy


def _wrap(cells: Array, period: int) -> Array:
    return cells - period * np.floor(cells / period)


@cache
def _noise(period: int) -> Lookup2D:
    """Return blurred noise with a standard deviation of 1, which repeats without a seam."""
    white = np.random.RandomState(period).standard_normal((period, period))  # this generator never changes
    gains = np.exp(-2 * (np.pi * _CELLS_PER_SIGMA * np.fft.fftfreq(period)) ** 2)
    noise = np.fft.ifft2(np.fft.fft2(white) * np.outer(gains, gains)).real
    return Lookup2D(np.pad((noise - noise.mean()) / noise.std(), (0, 1), "wrap"))
