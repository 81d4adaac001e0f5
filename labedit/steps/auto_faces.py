"""The steps that correct the light on faces, and the colour of skin."""

import math

import numpy as np

from labedit.color.memory_colors import at_mid_tone, clamp_polar
from labedit.engine.scene import Scene
from labedit.params.kinds import Flag
from labedit.steps.base import Decision, Measuring, round_for_recipe
from labedit.steps.curve import Curve
from labedit.steps.faces import measure_faces
from labedit.steps.lighting import smoothstep
from labedit.steps.mix import Mix
from labedit.steps.slopes import slope_limit
from labedit.steps.statistics import original_statistics, proxy_statistics
from labedit.steps.things import UsesThings, models_flag

_HIGHLIGHT = 75  # the L to which the highlights of a face in shade are lifted
_MAX_GAIN = 1.6  # times L + 16: two stops
_SKIN_HUES, _MAX_SKIN_CHROMA = (38, 63), 42  # at L 65. Skin of every tone lies within these


class AutoFaces(UsesThings, Measuring, op="auto-faces"):
    """Lift people whose faces are in shade, by up to two stops. Surroundings that are dark too get some of it.

    It goes by the faces' highlights, not by the tone of their skin, and gives all the people the same curve.

        op = "auto-faces"
    """

    models: Flag = models_flag("faces", True)

    def decide(self, scene: Scene) -> Decision:
        stats, things = proxy_statistics(scene), self.things(scene)
        faces = measure_faces(stats, things)
        if not faces.weight:
            return Decision("It has no faces to judge by." if things else "Faces were not looked for.")
        # Earlier steps may have lifted them half way, which does not make them well lit.
        shade = measure_faces(original_statistics(scene), things).in_shade * (1 - faces.sheen)
        shade *= smoothstep(faces.highlight, 10, 22)  # a silhouette has nothing to show
        # Beside clothes that are lit, very dark skin may be just that.
        clothes = stats.quantile(stats.lightness, 0.98, things["people"] + things["faces"])
        shade *= 1 - 0.7 * smoothstep(clothes, 65, 80) * smoothstep(faces.middle, 33, 24)
        gain = min((_HIGHLIGHT + 16) / (faces.highlight + 16), _MAX_GAIN) ** shade
        if gain > 1.04:
            gain = min(gain, slope_limit(scene, things["people"]))
        if gain <= 1.04:
            return Decision(f"The faces have highlights of L {faces.highlight:.0f}, and are left as light as they are.")
        # As more light would, but black stays black, and the top eases into white.
        tones = [0.5 * faces.middle, (faces.middle + faces.highlight) / 2]
        points = [[tone, tone + (gain - 1) * (tone + 16) * share] for tone, share in zip(tones, (0.8, 1), strict=True)]
        # Skin that is strong already gets less colour with its light.
        chroma = stats.quantile(stats.chroma, 0.5, things["faces"])
        color = float(np.clip((28 / max(chroma, 1) - 1) / (gain - 1), 0.3, 1))
        around = stats.quantile(stats.lightness, 0.7, 1.001 - things["people"])
        mask: dict = {"find": "people", "fallback": "everywhere"}
        if share := round_for_recipe(0.6 * smoothstep(around, 55, 25)):
            mask = {"any": [mask, {"name": "everywhere", "weight": share}]}
        not_vivid = {"channel": "C", "range": [0, 0, 35, 110]}
        curve = [[0, 0], *round_for_recipe(points), [100, 100]]
        reason = f"The faces are in shade, with highlights of only L {faces.highlight:.0f}, so the people get"
        return Decision(
            f"{reason} {3 * math.log2(gain):.1f} stops more light.",
            Curve("L", curve, color=round_for_recipe(color), mask=[mask, not_vivid]),
        )


class AutoSkin(UsesThings, Measuring, op="auto-skin"):
    """Bring skin that is too red, yellow, magenta or strong to the nearest colour that skin can have.

    Any colour that is possible stays. Only skin changes, all of it alike, and neither its lightness nor any grey.

        op = "auto-skin"
    """

    models: Flag = models_flag("skin", True)

    def decide(self, scene: Scene) -> Decision:
        stats, things = proxy_statistics(scene), self.things(scene)
        if not (weight := measure_faces(stats, things).weight) or not stats.mean(things["skin"]) > 1e-4:
            return Decision("It has no skin to judge by." if things else "Skin was not looked for.")
        skin = things["skin"] * stats.lightness.clip(0) * (0.2 + things["faces"])
        lab = np.array([stats.quantile(plane, 0.5, skin) for plane in stats.lab])
        color, reads = complex(at_mid_tone(lab)), f"Skin reads a {lab[1]:.0f}, b {lab[2]:.0f}"
        if abs(color) < 4:
            return Decision(f"{reads}, which is too grey to judge.")
        change = complex(clamp_polar(np.array(color), _SKIN_HUES, (0, _MAX_SKIN_CHROMA))) / color
        turn = math.degrees(np.angle(change))
        weight *= smoothstep(abs(turn), 60, 35)  # further off, it is paint or a stage light
        gain, turn = abs(change) ** weight, turn * weight
        if abs(color) * math.hypot(1 - gain, math.radians(turn)) < 1.5:
            return Decision(f"{reads}, which is left as it is.")
        hue = math.degrees(np.angle(color))
        fault = "magenta" if hue < 25 else "red" if hue < 46 else "orange" if hue < 60 else "yellow"
        gain = round_for_recipe(gain, 2)
        mask = {"find": "skin", "fallback": "skin", "blur": "0.15%", "weight": 1.3}
        step = Mix("ab", [[gain, 0], [0, gain]], rotate=round(turn), mask=mask)
        return Decision(f"{reads}, which is too {fault} for any skin.", step)
