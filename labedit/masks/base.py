"""The base class of masks, and reading a mask from a recipe's table."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, cast

import numpy as np

from labedit.color.cie import Array
from labedit.engine.blurring import blur_field
from labedit.engine.scene import Scene
from labedit.engine.tile import MASK_INPUTS, MaskInput, Tile
from labedit.errors import RecipeError, unknown_name_error
from labedit.params.declaration import Declared, Param, canonical_keys, load_extensions
from labedit.params.kinds import Choice, Distance, Flag, Number
from labedit.photo.photo import Photo

Weights = Callable[[Tile], Array]  # 0 to 1 for each pixel


class Mask(Declared, kw_only=True):
    """A weight from 0 to 1 for each pixel. In a recipe, a mask's first key tells its kind."""

    kinds: ClassVar[dict[str, type["Mask"]]] = {}

    blur: Distance = Distance("Feather the mask by this Gaussian radius", 0)
    edges: Number = Number(
        "Keep that feathering from crossing steps in L well above this", None, low=0.5, high=100
    )
    weight: Number = Number(
        "Then multiply it, up to a full 1; a large weight grows a blurred mask",
        1,
        low=0,
        high=100,
        percent=True,
        usual=(0, 2),
    )
    invert: Flag = Flag("Then select the rest instead", False)
    on: Choice = Choice(
        "Test the step's input (the default), its output, or the original photo", None, options=MASK_INPUTS
    )

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        key = next(iter(cls.params))
        others = (
            kind
            for kind in Mask.kinds.values()
            if kind.__module__.startswith("labedit.") or kind.__name__ != cls.__name__
        )
        if not any(key in kind.params for kind in others):  # or it would change what other masks' tables mean
            Mask.kinds[key] = cls

    @classmethod
    def named_kind(cls) -> "type[Mask] | None":
        return Mask.kinds.get(next(iter(cls.params)))

    def __init__(self, /, *values: Any, **named: Any) -> None:
        super().__init__(*values, **named)
        if "edges" in self.table() and "blur" not in self.table():
            raise RecipeError("edges: only shapes a blur; give blur too")

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        """Return the weights before feathering, scaling and inverting."""
        raise NotImplementedError

    def weights(self, scene: Scene, view: MaskInput = "input") -> Weights:
        """Return the finished weights: selected, then feathered, scaled and inverted."""
        if not self.is_traceable():
            scene.require_numpy(f"the mask {type(self).__name__}, which is not declared traceable")
        view = cast(MaskInput, self.on or view)
        selected = self.select(scene, view)
        feathered = None
        if self.blur:
            feathered = blur_field(scene, lambda tile: [selected(tile)], self.blur, self.edges, view)

        def finished(tile: Tile) -> Array:
            weights = feathered(tile)[0] if feathered else selected(tile)
            if self.weight != 1 or self.edges:
                weights = np.clip(weights * self.weight, 0, 1)
            return 1 - weights if self.invert else weights

        return finished


class MaskParam(Param[Mask | Mapping[str, Any] | Sequence[Any] | Array | Photo, Mask]):
    """A mask, given as one, as a table, as a ready-made one's name, as an array, or as a list that must all hold."""

    expects = "a mask"
    schema = {"$ref": "#/$defs/mask"}

    def adopt(self, value: Any) -> Any:
        if isinstance(value, str) and value.lower().startswith("not "):
            value = {"not": value[4:]}
        if isinstance(value, np.ndarray | Photo):
            value = {"file": value}
        if isinstance(value, list | tuple) and any(isinstance(each, int | float) for each in value):
            raise RecipeError(
                'cannot be a list of numbers; use a grey picture, as in { file = "..." }, or an array'
            )
        if isinstance(value, str | list | tuple):
            value = {"name" if isinstance(value, str) else "all": value}
        if not isinstance(value, Mapping):
            return value
        table = canonical_keys(value)
        if "feather" in table and "blur" not in table:
            table["blur"] = table.pop("feather")
        if not table.keys() & Mask.kinds:
            load_extensions()
        kinds = [key for key in table if key in Mask.kinds]
        if len(kinds) > 1:
            raise RecipeError(
                f"{' and '.join(kinds)} are two masks; combine them with all = [...] or any = [...]"
            )
        if not kinds:
            known = {key for kind in Mask.kinds.values() for key in kind.params}
            if stray := [key for key in table if key not in known]:
                raise unknown_name_error("key", stray[0], Mask.kinds)
            raise RecipeError(f"needs one of the keys {', '.join(Mask.kinds)}")
        return Mask.kinds[kinds[0]](**table)

    def parse(self, value: Any) -> Mask:
        if not isinstance(value, Mask):
            raise self.wrong(value)
        return value
