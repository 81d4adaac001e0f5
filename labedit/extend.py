"""The public names for writing a step or a mask. docs/extending.md has an example of each."""

from labedit.engine.blurring import blurred_channels
from labedit.engine.scene import Scene
from labedit.engine.tile import Field, Stage, Tile
from labedit.masks.base import Mask, MaskParam, Weights
from labedit.params.channels import ChannelNames
from labedit.params.colors import Color
from labedit.params.kinds import Choice, Distance, Flag, Line, Number, Points, Position, Region, Share
from labedit.steps import Step
from labedit.steps.base import ChannelStep, Decision, Measuring, measured
from labedit.steps.functions import step

__all__ = [
    "ChannelNames",
    "ChannelStep",
    "Choice",
    "Color",
    "Decision",
    "Distance",
    "Field",
    "Flag",
    "Line",
    "Mask",
    "MaskParam",
    "Measuring",
    "Number",
    "Points",
    "Position",
    "Region",
    "Scene",
    "Share",
    "Stage",
    "Step",
    "Tile",
    "Weights",
    "blurred_channels",
    "measured",
    "step",
]
