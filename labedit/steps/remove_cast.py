import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from labedit.color.cast import cast_name, estimate_cast
from labedit.color.cie import Array
from labedit.color.conversion import convert
from labedit.color.curves import curve_through
from labedit.color.memory_colors import MEMORY_COLORS
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError
from labedit.masks.base import MaskParam
from labedit.params.colors import Color
from labedit.params.declaration import Declared
from labedit.params.kinds import Flag, Pair, Position, Several, Share, Table
from labedit.steps.balance import Balance
from labedit.steps.base import Decision, round_for_recipe
from labedit.steps.faces import measure_faces
from labedit.steps.lighting import glow_score, smoothstep
from labedit.steps.slopes import plain_share
from labedit.steps.statistics import ProxyStatistics, proxy_statistics
from labedit.steps.things import Things, UsesThings, models_flag
from labedit.steps.underwater import restore_red, underwater_score

_NO_CAST = "No cast is certain enough to remove."
_FEWEST_TONES = 8  # or it is a drawing or a chart, of which the network knows nothing
_FAINT = 4  # a cast with less chroma is one that the network is unsure of, and so only half removes
_VIVID = 42
_SAMPLE_RADIUS = 2  # pixels either side, as in a 5 x 5 eyedropper
_SAME_LIGHTNESS = 5  # samples closer than this in L are averaged, or the curve between them would be a cliff


class _Sample(Declared):
    """{ at = [x, y] } or { color = [L, a, b] }, with to = [a, b] unless it should be grey"""

    at: Position = Position("Where to read the colour", None)
    color: Color = Color("The colour, if it is known", None)
    to: Pair = Pair("The a and b that it should have", [0, 0], names="ab")

    def check(self) -> None:
        if (self.at is None) == (self.color is None):
            raise RecipeError("each sample needs either at = [x, y] or color = [L, a, b]")


class _Samples(Several[_Sample]):
    """A list of samples, which may be empty so that a recipe's parameter can stand for it."""

    def parse(self, value: Any) -> tuple[_Sample, ...]:
        return () if value == [] else super().parse(value)


class RemoveCast(UsesThings, op="remove-cast"):
    """Remove a colour cast, found from the picture or from samples.

    Unaided, it judges the light from all the colours, and becomes a `balance` step; where the photo may as well be
    right as it is, it does little. Given a region, it goes by the near-greys there. Samples are surest, and shift a
    and b: one removes an even cast, and several at different lightnesses remove one that changes from shadow to
    highlight. Positions run from 0 to 1 across and down, and are read over 5 x 5 pixels.

        op = "remove-cast"
        samples = [{ at = [0.8, 0.1] }, { color = [62, 9, 21], to = [14, 17] }]
    """

    samples: _Samples = _Samples("Places or colours whose true a and b are known", None, of=Table(_Sample))
    region: MaskParam = MaskParam("Where to look for greys, when there are no samples", None)
    caution: Share = Share("How likely the photo is to be right already, before looking at it", 0.1)
    mood: Share = Share("How far to spare the light of a sunset or a flame", 0)
    models: Flag = models_flag("skin, sky and foliage, whose colours tell of the light,")

    def check(self) -> None:
        if self.samples and self.region:
            raise RecipeError("region: is for guessing, which samples replace; to confine the step, use mask")

    @property
    def measures(self) -> bool:
        return not self.samples or any(sample.at for sample in self.samples)

    @property
    def looks_for_things(self) -> bool:
        return self.models and not (self.samples or self.region)

    def decide(self, scene: Scene) -> Decision:
        if self.samples:
            read = [
                {"color": each.color or _color_at(scene, each.at), "to": each.table().get("to")}
                for each in self.samples
            ]
            return Decision("These are the colours that the sampled places have.", RemoveCast(read))
        stats = proxy_statistics(scene, self.region)
        if self.region or len(np.unique(stats.lightness.round())) < _FEWEST_TONES:
            return _by_near_greys(stats)
        if underwater_score(stats) > 0.5:  # red is missing, so channel gains cannot correct it
            return restore_red(stats)
        things = self.things(scene)
        faces = measure_faces(stats, things).weight
        # A portrait is of its faces, and not of its light.
        spared = self.mood * glow_score(stats) * (1 - 0.85 * faces)
        grey = _estimate_grey(stats, things, faces, self.caution, 1 - spared)
        if math.hypot(*grey[1:]) < _FAINT and spared <= 0.5:
            decision = _by_near_greys(stats, only_if_obvious=True)
            if decision.step:
                return decision
        if name := cast_name(*grey[1:]):
            reason = f"The light is {name}: a mid-grey reads a {grey[1]:g}, b {grey[2]:g}."
            return Decision(reason, Balance(grey, highlights="neutral"))
        return Decision("Its warm light is the subject, so it stays." if spared > 0.5 else _NO_CAST)

    def effect(self, scene: Scene) -> Stage:
        casts = _merge_casts([np.subtract(sample.color, [0, *sample.to]) for sample in self.samples])
        rows = np.vstack([casts[0] - [1, 0, 0], casts, casts[-1] + [1, 0, 0]])
        cast_a, cast_b = (curve_through(rows[:, [0, n]].tolist()) for n in (1, 2))

        def corrected(tile: Tile) -> Tile:
            lightness, a, b = tile.planes()
            return tile.with_planes("lab", [lightness, a - cast_a(lightness), b - cast_b(lightness)])

        return corrected


def _estimate_grey(
    stats: ProxyStatistics, things: Things, faces: float, caution: float, amount: float
) -> list[float]:
    """Estimate the illuminant, and return the Lab that a mid-grey has under it. `faces` is their weight."""
    from labedit.color.illuminant import estimate_illuminant, grey_under

    unclipped, found = stats.linear.min(axis=0) < 0.9, dict[str, tuple[Array, float]]()
    for thing, where in things.items():
        if thing in MEMORY_COLORS and (area := stats.mean(where * unclipped)) > 1e-4:
            color = [stats.quantile(plane, 0.5, where * unclipped) for plane in stats.linear]
            found[thing] = np.array(color), area
    caution *= 1 - 0.6 * faces  # even a slight cast shows on a face
    illuminant = estimate_illuminant(np.moveaxis(stats.linear, 0, -1), stats.weights, caution, found)
    # Correct less if many pixels are vivid in the opposite hue: a blue sky over orange sand is no blue light.
    tint = convert(illuminant / illuminant.max(), "linear", "lab")[1:]
    against = -np.tensordot(tint / (math.hypot(*tint) + 1e-9), stats.lab[1:], 1)
    sureness = smoothstep(stats.mean(against > _VIVID), 0.2, 0.08)
    if tint[1] < 0:  # a blue picture with no detail is of sky, snow or fog
        sureness *= smoothstep(plain_share(stats), 0.9, 0.7)
    illuminant **= amount * max(sureness, faces)  # a face settles both doubts
    return round_for_recipe(grey_under(illuminant))


def _by_near_greys(stats: ProxyStatistics, only_if_obvious: bool = False) -> Decision:
    """Decide from the near-greys. A faint cast is obvious where much of the picture, dark and light, has that tint."""
    rows = estimate_cast(stats.lab.reshape(3, -1).astype(float), stats.weights.ravel() + 1e-30)
    level, a, b = rows[1]
    scale = (level + 16) / (stats.lightness.clip(0) + 16)
    alike = (stats.lab[1] * scale - float(a)) ** 2 + (stats.lab[2] * scale - float(b)) ** 2 < 1
    dark, light = stats.quantile(stats.lightness, [0.1, 0.9], alike)
    if not (name := cast_name(a, b)) or (only_if_obvious and (stats.mean(alike) < 0.2 or light - dark < 35)):
        return Decision(_NO_CAST)
    # Black and white have no cast.
    samples = [{"color": row} for row in round_for_recipe([[0, 0, 0], *rows, [100, 0, 0]])]
    reason = f"The near-greys are {name}: in the mid-tones they read a {a:.1f}, b {b:.1f}."
    return Decision(reason, RemoveCast(samples))


def _color_at(scene: Scene, place: Sequence[float]) -> list[float]:
    (color,) = scene.colors_at([place], round(_SAMPLE_RADIUS * scene.scale))
    return round_for_recipe(color.clip([0, -200, -200], [100, 200, 200]), 2)


def _merge_casts(casts: list[Array]) -> Array:
    """Average the casts that are at nearly the same lightness."""
    groups: list[list[Array]] = []
    for cast in sorted(casts, key=lambda row: row[0]):
        if groups and cast[0] - groups[-1][0][0] < _SAME_LIGHTNESS:
            groups[-1].append(cast)
        else:
            groups.append([cast])
    return np.array([np.mean(group, axis=0) for group in groups])
