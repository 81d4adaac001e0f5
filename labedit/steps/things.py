"""What measuring steps know of the things in a photo, where the model that finds them is on the machine."""

from collections.abc import Mapping

from labedit.color.cie import Array
from labedit.color.curves import smooth_ramp
from labedit.engine.scene import Scene
from labedit.masks.find import logits_of
from labedit.models.catalog import DINOV2
from labedit.models.runtime import why_unusable
from labedit.params.kinds import Flag
from labedit.segmentation.classes import Thing
from labedit.steps.base import Step
from labedit.steps.statistics import proxy_statistics

Things = Mapping[Thing, Array]  # weights at the size of the proxy's statistics; empty without the model

_SURE = 0.5, 2.5  # logits; a pixel nearer to an outline is mixed with its surroundings


class UsesThings(Step):
    """A step that measures the things in the photo too, if its `models` is true. It never downloads the model."""

    def resolve(self, scene: Scene) -> Step | None:
        if self.looks_for_things and (cause := why_unusable(DINOV2)):
            scene.advise(f"did not look for faces, skin, sky or foliage, since {cause}")
            return self.with_values(models=False).resolve(scene)
        return super().resolve(scene)

    @property
    def looks_for_things(self) -> bool:
        return getattr(self, "models", False)

    def things(self, scene: Scene) -> Things:
        """Return for each thing the weights of the pixels that are surely part of it."""
        if not self.looks_for_things:
            return {}
        import cv2

        size = proxy_statistics(scene).weights.shape[::-1]
        logits = logits_of(scene.cache).items()
        return {thing: smooth_ramp(cv2.resize(each, size), *_SURE) for thing, each in logits}


def models_flag(things: str, default: bool = False) -> Flag:
    return Flag(f"Look for {things} with the model, if it is on this machine", default)
