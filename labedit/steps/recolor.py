import cmath
import math

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.curves import ramp, smooth_ramp
from labedit.engine.blurring import gaussian_blur
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError
from labedit.kernel.fast_math import at_least
from labedit.masks.matted import ModelMask
from labedit.params.colors import Color
from labedit.params.kinds import Flag, Length, Number, OrWord, Share
from labedit.steps.base import Step

_MIN_CHROMA = 5
_EDGE_WIDTH = Length(0.0015, relative=True)
_WIDENING = 2  # of the tolerance: inside an object, reflections turn the hue, and little else is near it
_HUE_VARIATION = 0.25  # the share that is kept


class Recolor(Step, op="recolor"):
    """Turn one colour into another, keeping its shading and highlights.

    It takes everything of that hue, from deep shade to pale reflection, and leaves greys alone.
    Add an `object` mask to spare other things of the same hue. In Python, write `from_`.

        op = "recolor"
        from = "#b02030"
        to = "royalblue"
    """

    from_: Color = Color("A typical colour of the object")
    to: Color = Color("What that colour becomes")
    tolerance: Number = Number(
        "Degrees of hue either side that change fully; the change ends at twice this", 20, low=1, high=180
    )
    spare: Number = Number(
        "Colours paler than this share of the object's saturation fade out of the change",
        0.25,
        low=0.01,
        high=1,
        percent=True,
    )
    lightness: Share = Share("How much of the difference in L to apply", 1)
    unmix: OrWord[bool] = OrWord(
        "auto",
        Flag(
            "Clean the colour's edges and flecks, which is slower; by default, only under an object mask",
            "auto",
        ),
    )

    def check(self) -> None:
        if abs(complex(*self.from_[1:])) < _MIN_CHROMA:
            raise RecipeError(
                "from: is too near grey to have a hue; use a mix step's offset through a mask instead"
            )

    def effect(self, scene: Scene) -> Stage:
        has_model = isinstance(self.mask, ModelMask) and self.mask.required_model() is not None
        if has_model if self.unmix == "auto" else self.unmix:
            return self._unmixing(scene)

        def recolor(tile: Tile) -> Tile:
            lab = tile.planes()
            weight = self._membership(lab, self.tolerance)
            changes = self._change(lab)
            return tile.with_planes(
                "lab", [old + weight * change for old, change in zip(lab, changes, strict=True)]
            )

        return recolor

    def _unmixing(self, scene: Scene) -> Stage:
        """Return a stage that takes edge pixels as mixes of the colour and a background, and changes only its share."""
        mask = self.mask.weights(scene) if self.mask else None
        radius = Length(min(max(scene.pixels(_EDGE_WIDTH), 2.5), 8) / scene.scale)
        smooth = gaussian_blur(scene, lambda tile: tile.planes()[1:], Length(radius.amount / 2))

        def membership(tile: Tile) -> Array:
            weight = self._membership([tile.planes()[0], *smooth(tile)], _WIDENING * self.tolerance)
            return weight * mask(tile) if mask else weight

        def moments(tile: Tile) -> Planes:
            # Cubing leaves out the mixed pixels.
            inside = membership(tile)
            return [plane * weight**3 for weight in (inside, 1 - inside) for plane in (1, *tile.planes())]

        local = gaussian_blur(scene, moments, radius)

        def recolor(tile: Tile) -> Tile:
            lab, sums = tile.planes(), local(tile)
            front, back = ([total / (each[0] + 1e-6) for total in each[1:]] for each in (sums[:4], sums[4:]))
            line = [front[n] - back[n] for n in range(3)]
            length = _dot(line, line)
            along = _dot(line, [lab[n] - back[n] for n in range(3)])
            share = ramp(along / (length + 1), -0.06, 0.85)  # `back` holds a little of the colour too
            if mask:  # which multiplies the result again
                share = np.minimum(share / (mask(tile) + 1e-3), 1)
            at_edge = (
                smooth_ramp(sums[0], 0.002, 0.03)
                * smooth_ramp(sums[4], 0.03, 0.2)
                * smooth_ramp(length, 5**2, 12**2)
            )
            own = self._membership([lab[0], *smooth(tile)], _WIDENING * self.tolerance) * (1 - at_edge)
            denoised = [lab[0], *((lab[n] + 3 * smooth(tile)[n - 1]) / 4 for n in (1, 2))]
            inner, outer = self._even_change(denoised), self._even_change(front)
            return tile.with_planes(
                "lab", [lab[n] + own * inner[n] + at_edge * share * outer[n] for n in range(3)]
            )

        return recolor

    def _components(self, lab: Planes) -> tuple[Array, Array]:
        """Return a and b turned so that the first runs along the hue of `from`."""
        direction = cmath.exp(-1j * cmath.phase(complex(*self.from_[1:])))
        _, a, b = lab
        return a * direction.real - b * direction.imag, a * direction.imag + b * direction.real

    def _membership(self, lab: Planes, tolerance: float) -> Array:
        """Return how far each pixel has the colour `from`, by its hue and saturation."""
        along, across = self._components(lab)
        palest = self.spare * math.hypot(*self.from_[1:]) / (self.from_[0] + 16)  # shade lowers both alike
        weight = smooth_ramp(np.degrees(np.abs(np.arctan2(across, along))), 2 * tolerance, tolerance)
        chroma = np.sqrt(lab[1] * lab[1] + lab[2] * lab[2])
        return weight * smooth_ramp(chroma / (at_least(lab[0], 0) + 16), 0.6 * palest, palest)

    def _lift(self, lab: Planes) -> Array:
        """Return what to add to L. Pale pixels are part reflection or background, so they follow only in part."""
        chroma = np.sqrt(lab[1] * lab[1] + lab[2] * lab[2])
        body = ramp(chroma, 0, math.hypot(*self.from_[1:])) * ramp(
            lab[0], 100, min(max(self.from_[0], 1), 99)
        )
        return (self.to[0] - self.from_[0]) * self.lightness * body

    def _change(self, lab: Planes) -> Planes:
        """Return what to add to L, a and b. Multiplying a + ib turns the hue and scales the chroma."""
        factor, (_, a, b) = complex(*self.to[1:]) / complex(*self.from_[1:]) - 1, lab
        return [self._lift(lab), a * factor.real - b * factor.imag, a * factor.imag + b * factor.real]

    def _even_change(self, lab: Planes) -> Planes:
        """Return the same with less variation of hue and chroma, which would show a dull colour's noise as flecks."""
        lightness, a, b = lab
        source_chroma = math.hypot(*self.from_[1:])
        factor = complex(*self.to[1:]) / source_chroma
        usual = source_chroma * ((lightness + 16) / (self.from_[0] + 16)).clip(0.1, 1)  # in this much shade
        chroma, squeeze = np.sqrt(a * a + b * b), min(max(abs(factor), 1), 4)
        along = chroma * np.sqrt(squeeze / (1 + (squeeze - 1) * (chroma / usual) ** 2))
        across = self._components(lab)[1] * _HUE_VARIATION
        new_a, new_b = along * factor.real - across * factor.imag, along * factor.imag + across * factor.real
        return [self._lift(lab), new_a - a, new_b - b]


def _dot(first: Planes, second: Planes) -> Array:
    """Return a dot product in Lab in which L counts for little, since it is the old colour that must go."""
    return 0.15 * first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
