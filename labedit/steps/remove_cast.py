import numpy as np

from labedit.color.cast import estimate_cast
from labedit.color.cie import Array
from labedit.color.curves import curve_through
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError
from labedit.masks.base import MaskParam
from labedit.params.channels import find_channels
from labedit.params.colors import Color
from labedit.params.declaration import Declared
from labedit.params.kinds import Pair, Position, Several, Table
from labedit.steps.base import Step, measured

_SAMPLE_REACH = 2  # pixels either side, as in a 5 x 5 eyedropper
_SAME_LIGHTNESS = 5  # samples closer than this in L are averaged, or the curve between them would be a cliff


class _Sample(Declared):
    """{ at = [x, y] } or { color = [L, a, b] }, with to = [a, b] unless it should be grey"""

    at: Position = Position("Where to read the colour", None)
    color: Color = Color("The colour, if it is known", None)
    to: Pair = Pair("The a and b that it should have", [0, 0])

    def check(self) -> None:
        if (self.at is None) == (self.color is None):
            raise RecipeError("each sample needs either at = [x, y] or color = [L, a, b]")


class RemoveCast(Step, op="remove-cast"):
    """Remove a colour cast by shifting a and b, by amounts that vary with lightness.

    Without samples it guesses from the near-neutral areas, and does little where it finds few. Samples are surer:
    one removes an even cast, and several at different lightnesses remove one that changes from shadow to highlight.
    Positions run from 0 to 1 across and down, and are read over 5 x 5 pixels.

        op = "remove-cast"
        samples = [{ at = [0.8, 0.1] }, { color = [62, 9, 21], to = [14, 17] }]
    """

    samples: Several[_Sample] = Several(
        "Places or colours whose true a and b are known", None, of=Table(_Sample)
    )
    region: MaskParam = MaskParam("Where to look for greys, when there are no samples", None)

    def check(self) -> None:
        if self.samples and self.region:
            raise RecipeError("region: is for guessing, which samples replace; to confine the step, use mask")

    def effect(self, scene: Scene) -> Stage:
        if self.samples:
            casts = _merged([self._cast_at(scene, sample) for sample in self.samples])
            rows = np.vstack([casts[0] - [1, 0, 0], casts, casts[-1] + [1, 0, 0]])
        else:  # black and clipped white have no cast
            casts = estimate_cast(*measured(scene, find_channels("Lab"), self.region))
            rows = np.vstack([[0, 0, 0], casts, [100, 0, 0]])
        cast_a, cast_b = (curve_through(rows[:, [0, n]].tolist()) for n in (1, 2))

        def corrected(tile: Tile) -> Tile:
            lightness, a, b = tile.planes()
            return tile.with_planes("lab", [lightness, a - cast_a(lightness), b - cast_b(lightness)])

        return corrected

    def _cast_at(self, scene: Scene, sample: _Sample) -> Array:
        if sample.color:
            return np.subtract(sample.color, [0, *sample.to])
        scene.needs.add("the whole picture")
        reach, spans = round(_SAMPLE_REACH * scene.scale), []
        for share, size in zip(sample.at, (scene.photo.width, scene.photo.height), strict=True):
            middle = min(int(share * size), size - 1)
            spans.append(range(max(middle - reach, 0), min(middle + reach + 1, size)))
        return np.mean(scene.values(Tile.planes, spans[1], spans[0]), axis=(1, 2), dtype=float) - [
            0,
            *sample.to,
        ]


def _merged(casts: list[Array]) -> Array:
    groups: list[list[Array]] = []
    for cast in sorted(casts, key=lambda row: row[0]):
        if groups and cast[0] - groups[-1][0][0] < _SAME_LIGHTNESS:
            groups[-1].append(cast)
        else:
            groups.append([cast])
    return np.array([np.mean(group, axis=0) for group in groups])
