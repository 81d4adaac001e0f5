from typing import cast

from labedit.color.cie import Array
from labedit.engine.cache import PhotoCache
from labedit.engine.scene import Scene
from labedit.engine.tile import MaskInput
from labedit.errors import RecipeError
from labedit.masks.base import MaskParam, Weights
from labedit.masks.matted import ModelMask, matte_weights, no_weights, proxy_srgb
from labedit.masks.named import READY_MADE
from labedit.masks.object import OBJECT_HINT
from labedit.models.catalog import DINOV2, Model
from labedit.models.runtime import why_unusable
from labedit.params.kinds import Choice, Flag
from labedit.segmentation.classes import THINGS, Thing, class_logits

_HINTS = {name: f'that is a ready-made mask: write mask = "{name}"' for name in READY_MADE} | OBJECT_HINT


class Find(ModelMask):
    """The sky, people, skin, faces, foliage or the subject, found by a network in the original photo.

    Its edge follows hair, twigs and roofs at full size. A photo without that thing selects nothing, and says so.
    The model is downloaded when it is first needed, unless there is a `fallback`.

        mask = { find = "sky" }
        mask = { find = "skin", fallback = "skin" }
    """

    find: Choice = Choice("What to select", options=THINGS, hints=_HINTS)
    fallback: MaskParam = MaskParam("The mask to use instead, where the model is not on the machine", None)
    models: Flag = Flag("With false, the fallback is always used", True)

    def check(self) -> None:
        if not (self.models or self.fallback):
            raise RecipeError("models: false leaves nothing to select by; give a fallback too")

    def required_model(self) -> Model | None:
        return None if self.fallback else DINOV2

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        if self.fallback and not self.models:
            return self.fallback.weights(scene, view)
        if self.fallback and (cause := why_unusable(DINOV2)):
            scene.advise(f"selects by colour, since {cause}")
            return self.fallback.weights(scene, view)
        from labedit.segmentation.matting import refine_class

        thing, logits = cast(Thing, self.find), logits_of(scene.cache)
        if logits[thing].max() <= 0:
            if not (self.fallback and self.invert):  # a recipe that only spares it has nothing to say
                scene.advise(f"no {thing} found, so that mask selects nothing")
            return no_weights(scene)
        return matte_weights(scene, ("find", thing), lambda lab: refine_class(lab, logits, thing))


def logits_of(cache: PhotoCache) -> dict[Thing, Array]:
    return cache.values.get("class logits", lambda: class_logits(proxy_srgb(cache)))
