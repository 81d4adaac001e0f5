from labedit.color.cie import Array, Planes, to_polar
from labedit.color.curves import curve_through, round_the_circle
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError
from labedit.params.kinds import Choice, HuePoints, Number
from labedit.steps.base import Step


class Saturate(Step, op="saturate"):
    """Multiply chroma or saturation, by a gain that may depend on the hue.

    In LCh, skin lies near hue 50, yellow 100, foliage 125, sky 260 and red 35.
    In HSV, red is 0, green 120 and blue 240, and more saturation also darkens.

        op = "saturate"
        hues = [[50, 0.9], [125, 1.4], [260, 1.2]]
    """

    gain: Number = Number("For every hue", 1, low=0, high=20, percent=True, usual=(0, 3))
    hues: HuePoints = HuePoints(
        "[hue, gain] points, joined smoothly round the circle", neutral=1, usual=(0, 2)
    )
    space: Choice = Choice("Change LCh's chroma or HSV's saturation", "lch", options=["lch", "hsv"])

    def check(self) -> None:
        if not all(0 <= hue < 360 and 0 <= gain <= 20 for hue, gain in self.hues or ()):
            raise RecipeError("hues: each hue must be from 0 to below 360, and each gain from 0 to 20")

    def effect(self, scene: Scene) -> Stage:
        points = round_the_circle([(hue, gain * self.gain) for hue, gain in self.hues or ()])
        by_hue = curve_through(points) if points else None

        def in_lab(tile: Tile) -> Tile:
            lightness, a, b = lab = tile.planes()
            gain: Array | float = by_hue(to_polar(lab)[2]) if by_hue else self.gain
            return tile.with_planes("lab", [lightness, a * gain, b * gain])

        def in_hsv(tile: Tile) -> Tile:
            hue, saturation, value = tile.planes("hsv")
            planes: Planes = [hue, saturation * (by_hue(hue) if by_hue else self.gain), value]
            return tile.with_planes("hsv", planes)

        return in_lab if self.space == "lch" else in_hsv
