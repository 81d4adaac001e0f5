from labedit.color.cie import Array, Planes, from_polar, to_polar
from labedit.color.curves import curve_through, round_the_circle
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError
from labedit.params.kinds import HuePoints
from labedit.steps.base import Step

_FULL_CHROMA = 50


class ShiftHues(Step, op="shift-hues"):
    """Turn, lighten or darken colours by their hue. Greys stay as they are.

    Skin lies near hue 50, yellow 100, foliage 125, sky 260 and red 35, so a turn of +10 makes skin yellower and
    foliage bluer. For chroma by hue, use `saturate`.

        op = "shift-hues"
        rotate = [[50, 0], [125, 15], [260, -10]]
        lighten = [[50, 4], [125, 0], [260, -8]]
    """

    rotate: HuePoints = HuePoints(
        "[hue, degrees] points, joined smoothly round the circle", neutral=0, usual=(-45, 45)
    )
    lighten: HuePoints = HuePoints(
        "[hue, L] points: what a colour of chroma 50 gains; a paler one gains less",
        neutral=0,
        usual=(-25, 25),
    )

    def check(self) -> None:
        for key, points, most in (("rotate", self.rotate, 180), ("lighten", self.lighten, 100)):
            if not all(0 <= hue < 360 and abs(value) <= most for hue, value in points or ()):
                raise RecipeError(
                    f"{key}: each hue must be from 0 to below 360, and each value within {most} of 0"
                )

    def effect(self, scene: Scene) -> Stage:
        rotate, lighten = (
            each and curve_through(round_the_circle(each)) for each in (self.rotate, self.lighten)
        )

        def shifted(tile: Tile) -> Tile:
            lch = to_polar(tile.planes())
            turn, lift = (curve(lch[2]) if curve else 0 for curve in (rotate, lighten))
            return tile.with_planes("lab", shift_colors(lch, turn, lift))

        return shifted


def shift_colors(lch: Planes, turn: Array | float, lift: Array | float) -> Planes:
    """Return Lab for LCh colours that are turned by some degrees, and lightened in step with their chroma."""
    lightness, chroma, hue = lch
    return from_polar([lightness + lift * (2 * chroma / (chroma + _FULL_CHROMA)), chroma, hue + turn])
