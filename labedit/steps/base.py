"""The base classes of steps, and planning a list of them."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Array, Planes
from labedit.engine.replay import on_original
from labedit.engine.scene import Need, Scene, is_built_in
from labedit.engine.tile import Field, Stage, Tile
from labedit.errors import InputError, RecipeError, error_context
from labedit.masks.base import Mask, MaskParam, Weights
from labedit.params.channels import ChannelNames, Channels
from labedit.params.declaration import Declared, canonical, require_result
from labedit.params.kinds import Choice, Flag, OrWord, Share
from labedit.steps import _import_op
from labedit.steps.blending import blend, blend_through_mask, hold_hues, keep_color, keep_lightness


class Step(Declared, kw_only=True):
    """One editing operation. Its result is input + opacity x mask x (effect - input)."""

    op: ClassVar[str]
    reason: ClassVar[str] = ""  # of a step that a measurement gave
    registry: ClassVar[dict[str, type["Step"]]] = {}

    opacity: Share = Share("How much of the effect to use", 1)
    mask: MaskParam = MaskParam("Where to use it", None)
    keep: Choice = Choice(
        "Keep only the effect's lightness, or only its colour", "all", options=["all", "lightness", "color"]
    )
    hold_hue: OrWord[bool] = OrWord(
        "blues", Flag("Keep hues as the eye sees them; in Lab, a blue that changes turns purple", False)
    )

    def __init_subclass__(cls, op: str | None = None) -> None:
        super().__init_subclass__()
        cls.op = canonical(op) if op else getattr(cls, "op", "")
        if not op:
            return
        if not is_built_in(cls):
            _import_op(cls.op)  # to find a clash
        existing = Step.registry.get(cls.op, cls)
        if existing is not cls and is_built_in(existing):
            raise RecipeError(f"{cls.__name__}: {op!r} is the name of a built-in step; choose another op")
        if existing.__name__ != cls.__name__:  # a notebook's cell that is run again is no clash
            warnings.warn(f"{cls.__name__} replaces {existing.__name__} as the step {op!r}", stacklevel=2)
        Step.registry[cls.op] = cls

    @classmethod
    def named_kind(cls) -> "type[Step] | None":
        return Step.registry.get(cls.op)

    @classmethod
    def called(cls, number: object) -> str:
        """Return how a message points to this step in a recipe."""
        return f"step {number} ({cls.op or cls.__name__})"

    @property
    def measures(self) -> bool:
        """Whether its numbers come from the picture, so that it has `decide` in place of `effect`."""
        return False

    def decide(self, scene: Scene) -> "Decision":
        """Measure the picture, and say which plain step stands for this one, and why."""
        raise NotImplementedError

    def effect(self, scene: Scene) -> Stage:
        """Return the stage that has the full effect on a tile. Blur through `scene` here, before any tile is run."""
        raise NotImplementedError

    def shows_at(self, scale: float) -> bool:
        """Whether its effect would be seen on a proxy of this scale. If not, a preview skips measuring for it."""
        return True

    def plan(self, scene: Scene) -> Weights | None:
        """Add a plain step's stages, all but the final blend with its input, and return the mask for that blend."""
        if not self.is_traceable():
            self._refuse_tracing(scene)
        scene.add(Tile.begin_step)
        scene.add(require_result(self.effect(scene), self, "effect"), is_traceable=True)
        if self.keep != "all":
            scene.add(keep_lightness if self.keep == "lightness" else keep_color)
        return self.mask.weights(scene) if self.mask else None

    def _refuse_tracing(self, scene: Scene) -> None:
        scene.require_numpy(f"the step {self.op or type(self).__name__}, which is not declared traceable")

    def resolve(self, scene: Scene) -> "Step | None":
        """Return this step with plain numbers, under its own opacity and mask; None if it would do nothing.

        Every size of a photo gets the decision that is made on its original.
        """
        if not self.measures:
            return self
        scene.needs.add(Need.WHOLE_PICTURE)
        if not self.shows_at(scene.scale):
            return None
        decision = scene.cached(self.apart_from("opacity"), lambda: self.decide(on_original(scene)))
        reason, step = require_result(decision, self, "decide")
        scene.reasons.append(reason)
        if step is None:
            return None
        shared = self.common_table()
        if self.mask and step.mask:
            shared["mask"] = [self.mask, step.mask]
        shared["opacity"] = self.opacity if self.opacity < 1 else None
        return with_reason(step.with_values(**shared), reason)

    settled = resolve  # its earlier name

    def recorded(self, inner: Sequence["Step"]) -> Sequence["Step"]:
        """Return the steps that stand for this one in the scene's record, given those for the steps inside it."""
        return [self]

    def add_to(self, scene: Scene) -> None:
        """Plan this step: measure if need be, and add all its stages to the scene."""
        step = self.resolve(scene) if self.opacity else None
        if step is None:
            return
        if step is not self:
            return step.add_to(scene)
        start, sample_count = len(scene.record), scene.sample_count
        weights = self.plan(scene)
        scene.record[start:] = self.recorded(scene.record[start:])
        if scene.sample_count > sample_count:
            scene.undecided.append(self)

        def finish(tile: Tile) -> Tile:
            selected = weights(tile) if weights else None
            if selected is not None:
                tile = blend_through_mask(tile, selected * self.opacity)
            elif self.opacity < 1:
                tile = blend(tile, self.opacity)
            if self.hold_hue:
                tile = hold_hues(tile, self.hold_hue == "blues", selected)
            return tile.with_history(tile.history[:-1])

        scene.add(finish)

    def table(self) -> dict[str, Any]:
        return {"op": self.op, **super().table()}


class Decision(NamedTuple):
    """What a measurement found, in words, and the plain step to use; None to change nothing."""

    reason: str
    step: Step | None = None


class Measuring(Step):
    """A step that always measures."""

    @property
    def measures(self) -> bool:
        return True


def with_reason(step: Step, reason: str) -> Step:
    """Set the sentence that is written above a new step, and return the step."""
    object.__setattr__(step, "reason", reason)
    return step


class ChannelStep(Step):
    """A step that gives new values to some channels."""

    channels: ChannelNames = ChannelNames("The channels to change")

    def values(self, scene: Scene) -> Field:
        """Return the field of the new values of `channels`."""
        raise NotImplementedError

    def effect(self, scene: Scene) -> Stage:
        values = require_result(self.values(scene), self, "values")
        return lambda tile: tile.with_channels(self.channels, values(tile))

    def each(self, change: Callable[..., Array], *settings: Iterable[Any]) -> Field:
        """Return the field of `change(plane, ...)` for each channel, with that channel's item of each of `settings`."""
        rows = list(zip(*settings, strict=True)) if settings else [()] * len(self.channels)
        return lambda tile: [
            change(plane, *row) for plane, row in zip(tile.read(self.channels), rows, strict=True)
        ]


def measured(scene: Scene, channels: Channels, region: Mask | None = None) -> tuple[Array, Array]:
    """Sample the channels, shaped (channels, pixels), and return each pixel's weight by `region` and alpha too."""
    selected = region.weights(scene) if region else None

    def field(tile: Tile) -> Planes:
        return [*tile.read(channels), tile.alpha * selected(tile) if selected else tile.alpha]

    sample = scene.sample(field).astype(np.float64)
    if region and scene.crop and not sample[-1].any():  # such as a grey card that is cropped away
        uncropped = scene.branch()
        uncropped.crop = None
        sample = uncropped.sample(field).astype(np.float64)
    if region and not sample[-1].any():
        raise InputError("region: selects nothing in this photo; widen it")
    return sample[:-1], sample[-1] + 1e-30


def round_for_recipe(values: ArrayLike, decimals: int = 1) -> Any:
    """Round a number, or lists of them, to be written into a recipe."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(plain, value))
        return int(number) if (number := round(value, decimals)).is_integer() else number

    return plain(np.asarray(values, float).tolist())


def plan_steps(scene: Scene, steps: Sequence[Step]) -> Scene:
    for number, step in enumerate(steps, 1):
        with error_context(step.called(number)):
            scene.materialize()
            step.add_to(scene)
    return scene
