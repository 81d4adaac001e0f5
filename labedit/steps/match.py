from pathlib import Path

import numpy as np

from labedit.color.cie import Array
from labedit.engine.scene import Scene
from labedit.masks.base import MaskParam
from labedit.params.channels import ChannelNames
from labedit.params.files import Picture
from labedit.params.kinds import Number
from labedit.photo.pictures import as_photo, name_of
from labedit.steps.base import ChannelStep, Decision, Measuring, measured
from labedit.steps.mix import gain_and_offset


class Match(ChannelStep, Measuring, op="match"):
    """Give channels the mean and spread that they have in a reference photo.

    It suits pictures of similar subjects, such as one shoot. Use channels = "Lab" to match the tones too.

        op = "match"
        reference = "look.jpg"
    """

    channels: ChannelNames = ChannelNames("The channels to change", "ab", hues=False)
    reference: Picture = Picture("The photo to match")
    region: MaskParam = MaskParam("Where to measure, in both photos; everywhere if absent", None)
    limit: Number = Number(
        "The most that a channel's spread may grow or shrink, as a factor", 3, low=1, high=100
    )

    def decide(self, scene: Scene) -> Decision:
        means, spreads = self._statistics(scene)
        wanted_means, wanted_spreads = self._statistics(Scene(as_photo(self.reference)[0]))
        gains = np.clip(wanted_spreads / spreads, 1 / self.limit, self.limit)
        reason = f"This gives the mean and spread that {Path(name_of(self.reference)).name} has."
        offsets = wanted_means - gains * means
        return Decision(reason, gain_and_offset(self.table().get("channels", "ab"), gains, offsets))

    def _statistics(self, scene: Scene) -> tuple[Array, Array]:
        sample, weights = measured(scene, self.channels, self.region)
        means = np.average(sample, axis=1, weights=weights)
        return means, np.sqrt(np.average((sample - means[:, None]) ** 2, axis=1, weights=weights) + 1e-12)
