from labedit.color.curves import ramp
from labedit.color.hues import with_lightness
from labedit.engine.blurring import blurred_channels
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.params.channels import find_channels
from labedit.params.kinds import Distance, Number, Share
from labedit.steps.base import Step


class ShadowsHighlights(Step, op="shadows-highlights"):
    """Open up dark areas and bring down light ones, keeping the detail within them.

    Areas are told apart by a blur that stops at edges, so no halo forms. Black and white stay where they are.

        op = "shadows-highlights"
        shadows = 0.4
        highlights = 0.2
    """

    shadows: Number = Number(
        "How much to lighten dark areas; below 0 deepens them", 0.3, low=-0.5, high=1, percent=True
    )
    highlights: Number = Number(
        "How much to darken light areas; below 0 brightens them", 0.15, low=-0.5, high=1, percent=True
    )
    width: Number = Number("How far in L from black and from white the change reaches", 60, low=10, high=100)
    radius: Distance = Distance("The size of an area", "1.5%")
    edges: Number = Number("Steps in L well above this separate two areas", 5, low=0.5, high=100)
    color: Share = Share("How far chroma follows the lightening, as it would with more light", 0.6)

    def effect(self, scene: Scene) -> Stage:
        surroundings = blurred_channels(scene, find_channels("L"), self.radius, self.edges)

        def adjusted(tile: Tile) -> Tile:
            lightness, (area,) = tile.planes()[0], surroundings(tile)
            share = ramp(lightness, 0, 100)
            result, rest = lightness, 1 - share
            # Stretching the distance from black, or from white, raises local contrast with the tone.
            if self.shadows:
                result = result + 200 * self.shadows * (ramp(area, self.width, 0) * rest) ** 2 * share
            if self.highlights:
                brightness = ramp(area, 100 - self.width, 100)
                result = result - 200 * self.highlights * (brightness * share) ** 2 * rest
            return tile.with_planes("lab", with_lightness(tile.planes(), result, self.color))

        return adjusted
