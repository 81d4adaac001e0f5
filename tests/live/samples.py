"""Small recipes that between them use every operation that a stored program may hold."""

import numpy as np

from labedit.color import cie
from labedit.color.curves import Lookup2D
from labedit.kernel.arrays import look_up
from labedit.kernel.fusion import FORMULAS
from labedit.kernel.tracing import only_where
from labedit.steps import Step

_TABLE = np.float32([[0.5, 2, 2, 1], [3, 0, 1, 2], [1, 2, 0, 3]])
_CORNERS = [[0.1, 0.1], [0.9, 0.2], [0.5, 0.8]]


class Arithmetic(Step):
    """Makes each of the kernel's plain operations count towards L."""

    traceable = True

    def effect(self, scene):
        def stage(tile):
            lightness, a, b = tile.planes()
            x, y, z = lightness / 100, a / 100 + 2, b / 100 + 0.5
            terms = [
                each(x + 0.013) for each in (np.abs, np.sqrt, np.cbrt, np.sin, np.cos, cie.lab_f_inverse)
            ]
            terms += [np.floor(y), np.rint(y / 4), x**0.7, np.ones_like(x), np.where(y > 0, x, z)]
            terms += [each(y, z) for each in (np.minimum, np.maximum, np.copysign, np.arctan2, np.divide)]
            terms += [each(y, z) * x for each in (np.less, np.less_equal, np.equal, np.not_equal)]
            for number, (name, formula) in enumerate(FORMULAS.items(), 1):
                inputs = [np.abs(each + number / 99) for each in (x, y, z)][: formula.__code__.co_argcount]
                terms.append(np.abs(formula(*inputs)) / (90 if "hue" in name else 1))
            terms += [look_up(_TABLE[0], y), Lookup2D(_TABLE)(x * 3, y)]
            terms += only_where(y > 2.05, lambda plane: [plane * plane], [z], [x])
            return tile.with_planes("lab", [sum(terms) * 1.2, a, b])

        return stage


STEPS = {
    "curves": [
        {"op": "curve", "channels": "L", "points": [[0, 0], [40, 50], [100, 100]]},
        {"op": "stretch", "channels": "ab", "gain": 1.8, "mask": {"name": "shadows"}},
    ],
    "blurs": [
        {"op": "sharpen", "radius": 1.5, "amount": 1},
        {"op": "blur", "channels": "a", "radius": 4},
        {"op": "blur", "channels": "b", "radius": 17, "edges": 5},
    ],
    "denoise": [{"op": "denoise", "noise": 5}],
    "places": [
        {"op": "negate", "channels": "a", "mask": {"polygon": _CORNERS}},
        {"op": "negate", "channels": "b", "mask": {"strokes": [{"points": _CORNERS, "radius": 3}] * 2}},
        {"op": "mix", "channels": "L", "offset": -20, "mask": {"radial": [0.3, 0.5]}},
    ],
    "map": [{"op": "negate", "channels": "L", "mask": {"file": np.eye(6, 8, dtype=np.uint8) * 255}}],
    "arithmetic": [Arithmetic()],
}
