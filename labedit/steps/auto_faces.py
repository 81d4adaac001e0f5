"""The steps that correct the light on faces, and the colour of skin."""

import math

import numpy as np

from labedit.color.memory_colors import at_mid_tone, clamp_polar
from labedit.engine.scene import Scene
from labedit.params.kinds import Flag
from labedit.steps.base import Decision, Measuring, Step, round_for_recipe, with_reason
from labedit.steps.curve import Curve
from labedit.steps.faces import measure_faces
from labedit.steps.group import Group
from labedit.steps.lighting import smoothstep
from labedit.steps.mix import Mix
from labedit.steps.saturate import Saturate
from labedit.steps.slopes import slope_limit
from labedit.steps.statistics import original_proxy, proxy_statistics
from labedit.steps.things import UsesThings, models_flag

_HIGHLIGHT = 71  # the L to which the highlights of a face in shade are lifted
_MAX_GAIN = 1.6  # times L + 16: two stops
_SKIN_HUES, _MAX_SKIN_CHROMA = (38, 63), 40  # skin of every tone lies within these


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
        shade = measure_faces(proxy_statistics(original_proxy(scene)), things).in_shade
        shade *= smoothstep(faces.highlight, 10, 22)  # a silhouette has nothing to show
        # Arms and shoulders that have more light than the faces must not turn white.
        top = max(faces.highlight, stats.quantile(stats.lightness, 0.9, things["skin"] + things["faces"]))
        gain = min((_HIGHLIGHT + 16) / (top**0.8 * faces.highlight**0.2 + 16), _MAX_GAIN) ** shade
        if gain > 1.04:
            gain = min(gain, slope_limit(scene, things["people"]))
        if gain <= 1.04:
            return Decision(
                f"The faces have highlights of L {faces.highlight:.0f}, and are left as light as they are."
            )
        # As more light would, but black stays black, and the top eases into white.
        tones = [0.5 * faces.middle, (faces.middle + faces.highlight) / 2]
        points = [
            [tone, tone + (gain - 1) * (tone + 16) * share]
            for tone, share in zip(tones, (0.7, 1), strict=True)
        ]
        # Skin that is strong already gets less colour with its light.
        chroma = stats.quantile(stats.chroma, 0.5, things["faces"])
        color = float(np.clip((28 / max(chroma, 1) - 1) / (gain - 1), 0.3, 1))
        around = stats.quantile(stats.lightness, 0.7, 1.001 - things["people"])
        share = round_for_recipe(0.2 + 0.5 * smoothstep(around, 75, 25))
        dark_tones = {
            "channel": "L",
            "range": [0, 0, 35, 90],
            "weight": share,
        }  # or the people would look cut out
        mask = {"any": [{"find": "people", "fallback": "everywhere"}, dark_tones]}
        not_vivid = {"channel": "C", "range": [0, 0, 35, 110]}
        curve = [[0, 0], *round_for_recipe(points), [100, 100]]
        reason = f"The faces are in shade, with highlights of only L {faces.highlight:.0f}, so the people get"
        return Decision(
            f"{reason} {3 * math.log2(gain):.1f} stops more light.",
            Curve("L", curve, color=round_for_recipe(color), mask=[mask, not_vivid]),
        )


class AutoSkin(UsesThings, Measuring, op="auto-skin"):
    """Bring skin that is too red, yellow, magenta or strong to the nearest colour that skin can have.

    Any colour that is possible stays. Only skin changes, and not its lightness, so whites stay white.

        op = "auto-skin"
    """

    models: Flag = models_flag("skin", True)

    def decide(self, scene: Scene) -> Decision:
        stats, things = proxy_statistics(scene), self.things(scene)
        if not (weight := measure_faces(stats, things).weight) or not stats.mean(things["skin"]) > 1e-4:
            return Decision("It has no skin to judge by." if things else "Skin was not looked for.")
        skin = things["skin"] * stats.lightness.clip(0) * (0.2 + things["faces"])
        lab = np.array([stats.quantile(plane, 0.5, skin) for plane in stats.lab])
        color, reads = complex(*lab[1:]), f"Skin reads a {lab[1]:.0f}, b {lab[2]:.0f}"
        if abs(at_mid_tone(lab)) < 4:
            return Decision(f"{reads}, which is too grey to judge.")
        # Chroma grows with light, but dark skin is the more saturated.
        strongest = _MAX_SKIN_CHROMA * math.sqrt((max(lab[0], 0) + 16) / 81)
        change = complex(clamp_polar(np.array(color), _SKIN_HUES, (0, strongest))) / color
        hue, turn = np.angle([color, change], deg=True).tolist()
        weight *= smoothstep(abs(turn), 60, 35)  # further off, it is paint or a stage light
        gain, turn = abs(change) ** weight, turn * weight
        steps: list[Step] = []
        if abs(color * math.radians(turn)) >= 1.5:
            # Skin that is within the range, such as another person's, is turned less.
            hues = [310, 340, max(round(hue), 0), 65] if turn > 0 else [35, round(hue), 125, 150]
            fault = "yellow" if turn < 0 else "red" if hue > 25 else "magenta"
            step = Mix("ab", rotate=round(turn), mask={"channel": "h", "range": hues})
            steps.append(with_reason(step, f"It is too {fault}, so its hue is turned."))
        if abs(color) * (1 - gain) >= 1.5:
            steps.append(
                with_reason(Saturate(round_for_recipe(gain, 2)), "It is too strong, so it is weakened.")
            )
        if not steps:
            return Decision(f"{reads}, which is left as it is.")
        mask = {"find": "skin", "fallback": "skin"}
        return Decision(f"{reads}, which is outside the range of skin.", Group(steps, mask=mask))
