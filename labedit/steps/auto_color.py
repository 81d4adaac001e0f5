import math

import numpy as np

from labedit.color.curves import smooth_ramp
from labedit.engine.scene import Scene
from labedit.params.kinds import Number
from labedit.steps.base import Decision, Measuring, round_for_recipe
from labedit.steps.lighting import full_range_score, smoothstep
from labedit.steps.slopes import plain_share
from labedit.steps.statistics import original_proxy, proxy_statistics
from labedit.steps.stretch import Stretch


class AutoColor(Measuring, op="auto-color"):
    """Steepen a and b by how drab the picture is. Strong colours and skin get less, and a grey picture none.

    op = "auto-color"
    target = 40
    """

    target: Number = Number("The chroma to aim for, in the more colourful parts", 34, low=10, high=80)
    limit: Number = Number("The most gain", 1.5, low=1, high=4)

    def decide(self, scene: Scene) -> Decision:
        stats = proxy_statistics(scene)
        lit = smooth_ramp(stats.lightness, 8, 25)
        chroma = float(np.mean(stats.quantile(stats.chroma, [0.6, 0.8, 0.9, 0.97], lit)))
        # Where the colour is faint, or pale and all one way, what a boost would bring out is a cast.
        pale = smooth_ramp(stats.chroma, 25, 12) * stats.lightness.clip(0)
        tint = math.hypot(*(stats.mean(plane, pale) for plane in stats.lab[1:]))
        worth = smoothstep(chroma, 3, 9) * (1 - 0.8 * smoothstep(tint / max(chroma, 1), 0.25, 0.65))
        worth *= smoothstep(plain_share(stats), 0.9, 0.7)  # in plain areas it would bring out blotches
        # A photo that was flat in tone is as flat in colour. One that was not may be muted on purpose.
        power = 1 - 0.6 * full_range_score(proxy_statistics(original_proxy(scene)))
        gain = 1 + (min((self.target / max(chroma, 1)) ** power, self.limit) - 1) * worth
        if gain < 1.04:
            return Decision(f"The stronger colours have a chroma of {chroma:.0f}, which is left as it is.")
        mask = [{"channel": "C", "range": [1, 12, 22, 70]}, {"name": "skin", "weight": 0.6, "invert": True}]
        reason = f"The stronger colours have a chroma of only {chroma:.0f}, so a and b are steepened."
        return Decision(reason, Stretch("ab", round_for_recipe(gain, 2), mask=mask))
