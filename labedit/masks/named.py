from labedit.engine.scene import Scene
from labedit.engine.tile import MaskInput
from labedit.masks.base import Mask, Weights
from labedit.masks.channel import Channel
from labedit.masks.combined import All
from labedit.masks.object import OBJECT_HINT
from labedit.params.kinds import Choice
from labedit.segmentation.classes import THINGS

# The Blend If ranges that must all hold.
READY_MADE = {
    "skin": {"h": [10, 28, 68, 85], "C": [4, 11, 38, 55], "L": [8, 22, 100, 100]},
    "sky": {"h": [195, 225, 290, 320], "C": [2, 12, 150, 150], "L": [2, 18, 100, 100]},
    "foliage": {"h": [82, 102, 160, 190], "C": [3, 12, 150, 150]},
    "neutrals": {"C": [0, 0, 3, 15]},
    "shadows": {"L": [0, 0, 15, 50]},
    "midtones": {"L": [15, 50, 50, 85]},
    "highlights": {"L": [50, 85, 100, 100]},
    "everywhere": {"L": [0, 0, 100, 100]},
}
_HINTS = {thing: f'a model finds that: write {{ find = "{thing}" }}' for thing in THINGS} | OBJECT_HINT


class Named(Mask):
    """A ready-made mask. These go by colour alone: `skin` also takes in sand and pale wood, which `find` does not.

    mask = "skin"
    mask = { name = "sky", blur = "0.2%" }
    """

    name: Choice = Choice("Which one", options=READY_MADE, hints=_HINTS)

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        return All([Channel(*test) for test in READY_MADE[self.name].items()]).weights(scene, view)
