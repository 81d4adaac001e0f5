from typing import TYPE_CHECKING

from labedit.engine.cache import PhotoCache
from labedit.engine.scene import Scene
from labedit.engine.tile import MaskInput
from labedit.errors import RecipeError
from labedit.masks.base import MaskParam, Weights
from labedit.masks.matted import ModelMask, matte_weights, no_weights, proxy_srgb
from labedit.models.catalog import SAM, Model
from labedit.params.kinds import Places

if TYPE_CHECKING:
    from labedit.segmentation.objects import ObjectPicker

OBJECT_HINT = {"object": "give a place on it, as in { object = [[0.4, 0.6]] }"}


class Object(ModelMask):
    """Any one thing, picked by places on it, which a network outlines in the original photo.

    One place gives the whole thing. Add places where some of it is missed, and list under `without` those that are
    wrongly taken in. The model is downloaded when it is first needed.

        mask = { object = [[0.4, 0.6]], without = [[0.5, 0.2]] }
    """

    object: Places = Places("Places on the thing")
    without: Places = Places("Places that are not on it", None)
    fallback: MaskParam = MaskParam("The mask to use instead, while there is no place on it", None)

    def check(self) -> None:
        if both := set(self.object) & set(self.without or ()):
            raise RecipeError(
                f"without: {list(both.pop())} is also a place on the object; remove one of the two"
            )

    def required_model(self) -> Model | None:
        return SAM if self.object else None

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        if not self.object:
            if not self.fallback:
                scene.advise("object has no place on it, so that mask selects nothing")
            elif self.without:
                scene.advise("without is ignored, since object has no place on it")
            return self.fallback.weights(scene, view) if self.fallback else no_weights(scene)
        from labedit.segmentation.matting import refine

        places = self.object, self.without or ()
        return matte_weights(scene, places, lambda lab: refine(lab, picker_of(scene.cache).logits(*places)))


def picker_of(cache: PhotoCache) -> "ObjectPicker":
    from labedit.segmentation.objects import ObjectPicker

    return cache.embedding.get("SAM", lambda: ObjectPicker(proxy_srgb(cache)))
