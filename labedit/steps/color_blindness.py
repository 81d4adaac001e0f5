import numpy as np

from labedit.color import cie
from labedit.color.cie import Array
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.params.kinds import Choice
from labedit.steps.base import Step

# Smith and Pokorny's cone responses to linear sRGB (Viénot, Brettel and Mollon, 1999), and to Judd-Vos XYZ.
_CONES_FROM_RGB = np.array(
    [[17.8824, 43.5161, 4.11935], [3.45565, 27.1554, 3.86714], [0.0299566, 0.184309, 1.46709]]
)
_CONES_FROM_XYZ = np.array([[0.15514, 0.54312, -0.03286], [-0.15514, 0.45684, 0.03286], [0, 0, 0.01608]])

# The missing cone, and the XYZ of two lights that look the same without it: 475 and 575 nm, or 485 and 660 nm.
_BLUE_AND_YELLOW = [[0.13287, 0.11284, 0.9422], [0.84394, 0.91558, 0.00197]]
_KINDS = {
    "protan": (0, _BLUE_AND_YELLOW),
    "deutan": (1, _BLUE_AND_YELLOW),
    "tritan": (2, [[0.05699, 0.16987, 0.5864], [0.16161, 0.061, 0.00001]]),
}


class ColorBlindness(Step, op="color-blindness"):
    """Show a picture as someone sees it who lacks one kind of cone.

    It follows Brettel, Viénot and Mollon (1997). Greys stay as they are. An opacity below 1 suggests the milder forms.

        op = "color-blindness"
        kind = "deutan"
    """

    kind: Choice = Choice("Which cones are missing: red, green or blue", options=_KINDS)

    def effect(self, scene: Scene) -> Stage:
        missing, lights = _KINDS[self.kind]
        first, second = np.linalg.solve(_CONES_FROM_RGB, _CONES_FROM_XYZ @ np.transpose(lights)).T
        unseen = np.linalg.inv(_CONES_FROM_RGB)[:, missing]  # the change in RGB that only that cone notices
        divide = np.cross(np.ones(3), unseen)
        # What is seen lies on two half-planes, each through grey and one light. Colours slide onto the nearer.
        slides = [_slide(unseen, each) for each in (first, second)]
        rows = np.array([divide * np.sign(divide @ first), *slides])

        def simulated(tile: Tile) -> Tile:
            linear = tile.planes("linear")
            side, to_first, to_second = cie.apply_matrix(rows, linear)
            slide = np.where(side >= 0, to_first, to_second)
            seen = [plane + slide * part for plane, part in zip(linear, unseen.tolist(), strict=True)]
            return tile.with_planes("linear", seen)

        return simulated


def _slide(direction: Array, light: Array) -> Array:
    """Return the row that gives how far a colour must go in `direction` to reach the plane of grey and `light`."""
    normal = np.cross(np.ones(3), light)
    return -normal / (normal @ direction)
