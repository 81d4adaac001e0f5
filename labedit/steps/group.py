from collections.abc import Sequence

from labedit.engine.scene import Scene
from labedit.engine.tile import Stage
from labedit.steps.base import Step, plan_steps, with_reason
from labedit.steps.registry import StepList


class Group(Step, op="group"):
    """Several steps under one opacity and mask, blended in Lab.

    op = "group"
    opacity = 0.5
    step = [{ op = "stretch", channels = "ab", gain = 2 }, { op = "sharpen" }]
    """

    step: StepList = StepList("The steps")

    def effect(self, scene: Scene) -> Stage:
        return plan_group(scene, self.step)

    def recorded(self, inner: Sequence[Step]) -> Sequence[Step]:
        return record_group(self, inner)


def plan_group(scene: Scene, steps: Sequence[Step]) -> Stage:
    plan_steps(scene, steps)
    return lambda tile: tile.with_planes("lab", tile.planes())


def record_group(group: Step, steps: Sequence[Step]) -> Sequence[Step]:
    """Return the steps under the group's opacity and mask, or bare if it has nothing to add."""
    shared = {key: value for key, value in group.common_table().items() if value != group.params[key].default}
    if not (shared and steps):
        return steps
    return [with_reason(Group(steps, **shared), group.reason)]
