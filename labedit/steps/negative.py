import numpy as np

from labedit.color.curves import Lookup
from labedit.color.tone import SRGB_CURVE
from labedit.engine.scene import Scene
from labedit.masks.base import MaskParam
from labedit.params.kinds import Number
from labedit.steps.base import Decision, Measuring
from labedit.steps.curve import Curve, fit_points
from labedit.steps.statistics import proxy_statistics

_DARKEST = 1e-4  # of the light that a scanner can tell from none


class Negative(Measuring, op="negative"):
    """Turn a scan of negative film into a positive, without the orange of its base.

    Each layer's density is measured from its thinnest to its densest, and mapped onto one curve, so that black and
    white both come out neutral. The scan's edges, and bare light through sprocket holes, are not measured.

        op = "negative"
        region = { rectangle = [0.15, 0.15, 0.85, 0.85] }
    """

    region: MaskParam = MaskParam("Where the picture is; all but the outer tenth if absent", None)
    stops: Number = Number("The scene's range of light; more gives more contrast", 7, low=2, high=12)

    def decide(self, scene: Scene) -> Decision:
        stats = proxy_statistics(scene, self.region)
        inner = np.outer(*(np.abs(np.linspace(-1, 1, side + 2)[1:-1]) < 0.8 for side in stats.weights.shape))
        is_film = (stats.linear.min(axis=0) < 0.92) & (stats.linear.max(axis=0) > 0.002)
        is_film &= inner | bool(self.region)
        layers = stats.linear.clip(_DARKEST, 1)
        ends = np.array([stats.quantile(layer, [0.003, 0.997], is_film) for layer in layers])
        light = SRGB_CURVE.to_linear(np.linspace(0, 1, 1025)).clip(_DARKEST)
        curves = []
        for densest, thinnest in ends:
            # It runs from 0 to 1 over the picture.
            exposure = np.log(thinnest / light) / max(np.log(thinnest / densest), 0.1)
            scene_light = 2 ** (self.stops * (exposure.clip(-1, 2) - 1))
            # A paper's toe and shoulder.
            printed = np.tanh(1.25 * scene_light**2 / (scene_light + 3 * 2**-self.stops))
            curves.append(fit_points(Lookup(0, 1, SRGB_CURVE.from_linear(printed)), 1 / 255))
        base = ", ".join(f"{level:.0f}" for level in 255 * SRGB_CURVE.from_linear(ends[:, 1]))
        return Decision(f"The film's base reads {base} in RGB, so that becomes black.", Curve("srgb", curves))
