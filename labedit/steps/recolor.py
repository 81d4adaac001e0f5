import cmath
import math
from collections.abc import Sequence

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.curves import ramp, smooth_ramp
from labedit.engine.blurring import gaussian_blur
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError
from labedit.kernel.fast_math import at_least
from labedit.masks import Near
from labedit.masks.base import Weights
from labedit.masks.matted import ModelMask
from labedit.params.colors import Color, Lab
from labedit.params.kinds import Distance, Flag, Length, Number, OrWord, Share
from labedit.steps.base import Decision, Step, round_for_recipe
from labedit.steps.object_colors import colors_at_places, places_of, surface_weights

_MIN_CHROMA = 5
_EDGE_WIDTH = Length(0.0015, relative=True)
_DULL, _VIVID = 30, 50  # in chroma
_RED = 40.13123648886356, 57.87308892852461, 35.02264425856335  # #b4202a
_MUCH_ALIKE, _GROWTH = 21, 20  # the tolerance and the weight of the `near` mask that `reach` grows
_HUE_VARIATION = 0.25  # the share that is kept


class Recolor(Step, op="recolor"):
    """Turn one colour into another, keeping its shading and highlights.

    It takes everything of that hue, from deep shade to pale reflection, and leaves greys alone.
    Add an `object` mask to spare other things of the same hue, and parts of the object that are only like it, such as
    the face above a red shirt. With `from = "auto"`, the colour is read at that mask's place; with no place, it is red.
    In Python, write `from_`.

        op = "recolor"
        from = "#b02030"
        to = "royalblue"
    """

    from_: OrWord[Lab] = OrWord("auto", Color("A typical colour of the object"))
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
    reach: Distance = Distance(
        "Without an object, change only this far from pixels that are much like `from`", None
    )
    models: Flag = Flag(
        "Under an object mask, spare the skin that the model finds, if it is on this machine", False
    )

    def check(self) -> None:
        if not _has_hue(self._source):
            raise RecipeError(
                "from: is too near grey to have a hue; use a mix step's offset through a mask instead"
            )

    @property
    def measures(self) -> bool:
        return self.from_ == "auto" and bool(places_of(self.mask))

    def decide(self, scene: Scene) -> Decision:
        for (x, y), typical in colors_at_places(scene, self.mask):
            color = round_for_recipe(typical.clip([0, -200, -200], [100, 200, 200]))
            if _has_hue(color):
                reason = "The object's colour at {:g},{:g} is L {:g}, a {:g}, b {:g}.".format(x, y, *color)
                return Decision(reason, self.with_values(from_=color, **dict.fromkeys(self.common)))
        return Decision("The object is grey at each of its places.")

    def resolve(self, scene: Scene) -> Step | None:
        step = super().resolve(scene)
        if step is None:
            scene.advise(
                "nothing is recoloured: the object is grey at that place; choose another, or give from"
            )
        return step

    @property
    def _source(self) -> Lab:
        return _RED if isinstance(self.from_, str) else self.from_

    def effect(self, scene: Scene) -> Stage:
        has_model = isinstance(self.mask, ModelMask) and self.mask.required_model() is not None
        has_model |= bool(places_of(self.mask))
        allowed: Weights | None = None
        if has_model:
            allowed = surface_weights(scene, self.mask, self._source, self.tolerance, self.models)
        elif self.reach is not None:
            allowed = Near(self._source, _MUCH_ALIKE, blur=self.table()["reach"], weight=_GROWTH).weights(
                scene
            )
        if has_model if self.unmix == "auto" else self.unmix:
            return self._unmixing(scene, allowed)

        def recolor(tile: Tile) -> Tile:
            lab = tile.planes()
            weight = self._membership(lab, self.tolerance)
            if allowed is not None:
                weight = weight * allowed(tile)
            changes = self._change(lab)
            return tile.with_planes(
                "lab", [old + weight * change for old, change in zip(lab, changes, strict=True)]
            )

        return recolor

    def _unmixing(self, scene: Scene, allowed: Weights | None) -> Stage:
        """Return a stage that takes edge pixels as mixes of the colour and a background, and changes only its share."""
        mask = self.mask.weights(scene) if self.mask else None
        radius = Length(min(max(scene.pixels(_EDGE_WIDTH), 2.5), 8) / scene.scale)
        smooth = gaussian_blur(scene, lambda tile: tile.planes()[1:], Length(radius.amount / 2))

        def membership(tile: Tile) -> Array:
            weight = self._membership([tile.planes()[0], *smooth(tile)], self.tolerance, widens=True)
            return weight * allowed(tile) if allowed else weight

        def moments(tile: Tile) -> Planes:
            # Cubing leaves out the mixed pixels.
            inside = membership(tile) * mask(tile) if mask else membership(tile)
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
            own = membership(tile) * (1 - at_edge)
            denoised = [lab[0], *((lab[n] + 3 * smooth(tile)[n - 1]) / 4 for n in (1, 2))]
            inner, outer = self._even_change(denoised), self._even_change(front)
            return tile.with_planes(
                "lab", [lab[n] + own * inner[n] + at_edge * share * outer[n] for n in range(3)]
            )

        return recolor

    def _components(self, lab: Planes) -> tuple[Array, Array]:
        """Return a and b turned so that the first runs along the hue of `from`."""
        direction = cmath.exp(-1j * cmath.phase(complex(*self._source[1:])))
        _, a, b = lab
        return a * direction.real - b * direction.imag, a * direction.imag + b * direction.real

    def _membership(self, lab: Planes, tolerance: float, widens: bool = False) -> Array:
        """Return how far each pixel has the colour `from`, by its hue and saturation."""
        along, across = self._components(lab)
        palest = (
            self.spare * math.hypot(*self._source[1:]) / (self._source[0] + 16)
        )  # shade lowers both alike
        chroma = np.sqrt(lab[1] * lab[1] + lab[2] * lab[2])
        turn = np.degrees(np.abs(np.arctan2(across, along)))
        if widens:  # reflections and noise turn a dull colour's hue, so it is given twice the tolerance
            turn = turn / (1 + ramp(chroma, _VIVID, _DULL))
        weight = smooth_ramp(turn, 2 * tolerance, tolerance)
        return weight * smooth_ramp(chroma / (at_least(lab[0], 0) + 16), 0.6 * palest, palest)

    def _lift(self, lab: Planes) -> Array:
        """Return what to add to L. Pale pixels are part reflection or background, so they follow only in part."""
        chroma = np.sqrt(lab[1] * lab[1] + lab[2] * lab[2])
        body = ramp(chroma, 0, math.hypot(*self._source[1:])) * ramp(
            lab[0], 100, min(max(self._source[0], 1), 99)
        )
        return (self.to[0] - self._source[0]) * self.lightness * body

    def _change(self, lab: Planes) -> Planes:
        """Return what to add to L, a and b. Multiplying a + ib turns the hue and scales the chroma."""
        factor, (_, a, b) = complex(*self.to[1:]) / complex(*self._source[1:]) - 1, lab
        return [self._lift(lab), a * factor.real - b * factor.imag, a * factor.imag + b * factor.real]

    def _even_change(self, lab: Planes) -> Planes:
        """Return the same with less variation of hue and chroma, which would show a dull colour's noise as flecks."""
        lightness, a, b = lab
        source_chroma = math.hypot(*self._source[1:])
        factor = complex(*self.to[1:]) / source_chroma
        usual = source_chroma * ((lightness + 16) / (self._source[0] + 16)).clip(0.1, 1)  # in this much shade
        chroma, squeeze = np.sqrt(a * a + b * b), min(max(abs(factor), 1), 4)
        along = chroma * np.sqrt(squeeze / (1 + (squeeze - 1) * (chroma / usual) ** 2))
        across = self._components(lab)[1] * _HUE_VARIATION
        new_a, new_b = along * factor.real - across * factor.imag, along * factor.imag + across * factor.real
        return [self._lift(lab), new_a - a, new_b - b]


def _has_hue(color: Sequence[float]) -> bool:
    return math.hypot(*color[1:]) >= _MIN_CHROMA


def _dot(first: Planes, second: Planes) -> Array:
    """Return a dot product in Lab in which L counts for little, since it is the old colour that must go."""
    return 0.15 * first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
