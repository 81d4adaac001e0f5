"""What all steps share: opacity, mask and keep; and reading steps from a recipe's tables."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Array, Planes
from labedit.color.curves import turn, wrapped
from labedit.color.hues import with_hue_of
from labedit.color.profiles import MatrixProfile
from labedit.color.spaces import SPACES
from labedit.engine.scene import Scene
from labedit.engine.tile import Field, Stage, Tile
from labedit.errors import InputError, RecipeError, located, unknown
from labedit.library import SHIPPED, recipes_in
from labedit.masks.base import Mask, MaskParam, Weights
from labedit.params.channels import ChannelNames, Channels
from labedit.params.declaration import Declared, Param, canonical, canonical_keys, load_extensions
from labedit.params.kinds import Choice, Flag, OrWord, Share


class Step(Declared, kw_only=True):
    """One move. Its result is input + opacity x mask x (effect - input)."""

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
        taken = Step.registry.get(cls.op, cls)
        if taken is not cls and taken.__module__.startswith("labedit."):
            raise RecipeError(f"{cls.__name__}: {op!r} is the name of a built-in step; choose another op")
        if taken.__name__ != cls.__name__:  # a notebook's cell that is run again is no clash
            warnings.warn(f"{cls.__name__} replaces {taken.__name__} as the step {op!r}", stacklevel=2)
        Step.registry[cls.op] = cls

    @classmethod
    def named_kind(cls) -> "type[Step] | None":
        return Step.registry.get(cls.op)

    @classmethod
    def called(cls, number: object) -> str:
        """How a message points to this step in a recipe."""
        return f"step {number} ({cls.op or cls.__name__})"

    @property
    def measures(self) -> bool:
        """Whether its numbers come from the picture, so that it has `decide` in place of `effect`."""
        return False

    def decide(self, scene: Scene) -> "Decision":
        """Measure the picture, and say which plain step stands for this one, and why."""
        raise NotImplementedError

    def effect(self, scene: Scene) -> Stage:
        """The full effect on a tile. Blur through `scene` here, before any tile is run."""
        raise NotImplementedError

    def plan(self, scene: Scene) -> Weights | None:
        """Add a plain step, all but the final blend with its input, and give the mask for that blend."""
        scene.add(Tile.entered)
        scene.add(self.effect(scene))
        if self.keep != "all":
            scene.add(self._kept)
        return self.mask.weights(scene) if self.mask else None

    def settled(self, scene: Scene) -> "Step | None":
        """This step with plain numbers, under its own opacity and mask; None if it would do nothing."""
        if not self.measures:
            return self
        scene.needs.add("the whole picture")
        reason, step = scene.remembered(self.apart_from("opacity"), lambda: self.decide(scene.trial()))
        scene.reasons.append(reason)
        if step is None:
            return None
        shared = self.common_table()
        if self.mask and step.mask:
            shared["mask"] = [self.mask, step.mask]
        step = step.with_values(**shared | {"opacity": self.opacity if self.opacity < 1 else None})
        vars(step)["reason"] = reason
        return step

    def recorded(self, inner: Sequence["Step"]) -> Sequence["Step"]:
        """How it is written down, given how the steps inside it were."""
        return [self]

    def add_to(self, scene: Scene) -> None:
        step = self.settled(scene) if self.opacity else None
        if step is not self:
            return step.add_to(scene) if step else None
        start = len(scene.record)
        weights = self.plan(scene)
        scene.record[start:] = self.recorded(scene.record[start:])

        def finish(tile: Tile) -> Tile:
            if weights:
                tile = _blend(tile, weights(tile) * self.opacity)
            elif self.opacity < 1:
                tile = _blend(tile, self.opacity)
            if self.hold_hue:
                tile = self._with_hues_held(tile)
            return tile.with_history(tile.history[:-1])

        scene.add(finish)

    def _with_hues_held(self, tile: Tile) -> Tile:
        photo, before = tile.photo, tile.view("input").planes()
        gamut = photo.profile if photo.depth < 32 and isinstance(photo.profile, MatrixProfile) else None
        return tile.with_planes("lab", with_hue_of(before, tile.planes(), gamut, self.hold_hue == "blues"))

    def _kept(self, tile: Tile) -> Tile:
        before, after = tile.view("input").planes(), tile.planes()
        lightness, color = (after, before) if self.keep == "lightness" else (before, after)
        return tile.with_planes("lab", [lightness[0], *color[1:]])

    def table(self) -> dict[str, Any]:
        return {"op": self.op, **super().table()}


class Decision(NamedTuple):
    reason: str
    step: Step | None = None


class Measuring(Step):
    """A step that always measures."""

    @property
    def measures(self) -> bool:
        return True


def _blend(tile: Tile, weight: Array | float) -> Tile:
    """Blend in the space that the step worked in, as an editor in that mode would."""
    space = tile.space or "lab"
    planes = []
    for axis, before, after in zip(
        SPACES[space].axes, tile.view("input").planes(space), tile.planes(space), strict=True
    ):
        if after is before:
            planes.append(before)
        elif axis.role == "hue":
            planes.append(wrapped(before + weight * turn(after - before)))
        else:
            change = after - before
            change *= weight
            change += before
            planes.append(change)
    return tile.with_planes(space, planes)


class ChannelStep(Step):
    """A step that gives new values to some channels."""

    channels: ChannelNames = ChannelNames("The channels to change")

    def values(self, scene: Scene) -> Field:
        """The new values of `channels`."""
        raise NotImplementedError

    def effect(self, scene: Scene) -> Stage:
        values = self.values(scene)
        return lambda tile: tile.with_channels(self.channels, values(tile))

    def each(self, change: Callable[..., Array], *settings: Iterable[Any]) -> Field:
        """The field of `change(plane, ...)` for each channel, with that channel's item from each of `settings`."""
        rows = list(zip(*settings, strict=True)) if settings else [()] * len(self.channels)
        return lambda tile: [
            change(plane, *row) for plane, row in zip(tile.read(self.channels), rows, strict=True)
        ]


def measured(scene: Scene, channels: Channels, region: Mask | None = None) -> tuple[Array, Array]:
    """A sample of the channels, shaped (channels, pixels), and each pixel's weight by `region` and alpha."""
    selected = region.weights(scene) if region else None

    def field(tile: Tile) -> Planes:
        return [*tile.read(channels), tile.alpha * selected(tile) if selected else tile.alpha]

    sample = scene.sample(field).astype(np.float64)
    if region and not sample[-1].any():
        raise InputError("region: selects nothing in this photo; widen it")
    return sample[:-1], sample[-1] + 1e-30


def plain_numbers(values: ArrayLike, places: int = 1) -> Any:
    """A number, or lists of them, rounded to be written down."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(plain, value))
        return int(number) if (number := round(value, places)).is_integer() else number

    return plain(np.asarray(values, float).tolist())


def plan_steps(scene: Scene, steps: Sequence[Step]) -> Scene:
    for number, step in enumerate(steps, 1):
        with located(step.called(number)):
            scene.consolidate()
            step.add_to(scene)
    return scene


def known_steps() -> dict[str, type[Step]]:
    """Every step by name, with those of other packages."""
    load_extensions()
    return dict(sorted(Step.registry.items()))


def find_step(name: Any) -> type[Step]:
    op = canonical(name)
    if op not in Step.registry and op not in known_steps():
        if op in recipes_in(SHIPPED):
            raise RecipeError(f'{op} is a recipe, not a step; write op = "use" and recipe = "{op}"')
        raise unknown("step", name, known_steps())
    return Step.registry[op]


def read_steps(items: Sequence[Any], values: Mapping[str, Any] | None = None) -> list[Step]:
    """Steps from steps or tables. With `values`, each "$name" is filled in."""
    steps = []
    for number, item in enumerate(items, 1):
        with located(f"step {number}"):
            table = canonical_keys(item) if isinstance(item, Mapping) else {}
            if not isinstance(item, Step) and "op" not in table:
                raise RecipeError("has no 'op'; name the step, as in op = \"stretch\"")
            kind = type(item) if isinstance(item, Step) else find_step(table.pop("op"))
        with located(kind.called(number)):
            step = item if isinstance(item, Step) else kind(**table)
            steps.append(step if values is None else step.bound(values))
    return steps


class StepList(Param[Sequence[Step | Mapping[str, Any]], tuple[Step, ...]]):
    expects = "steps, each under [[step.step]]"
    schema = {"type": "array", "items": {"$ref": "#/$defs/step"}}

    def adopt(self, value: Any) -> Any:
        return read_steps(value) if isinstance(value, list | tuple) else value

    def parse(self, value: Any) -> tuple[Step, ...]:
        if not isinstance(value, list):
            raise self.wrong(value)
        return tuple(value)
