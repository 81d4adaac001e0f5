"""The base class of masks, and reading a mask from a recipe's table."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Array
from labedit.engine.blurring import blur_field
from labedit.engine.drawing import BrushStroke, Painting
from labedit.engine.scene import Need, Scene
from labedit.engine.tile import MASK_INPUTS, MaskInput, Tile
from labedit.errors import RecipeError, unknown_name_error
from labedit.params.declaration import Declared, Param, canonical_keys, load_extensions, require_result
from labedit.params.kinds import Choice, Distance, Flag, Number
from labedit.params.strokes import StrokeList
from labedit.photo.photo import Photo

Weights = Callable[[Tile], Array]  # 0 to 1 for each pixel
Box = tuple[range, range]  # rows and columns of a scene

STROKES = "strokes"  # a kind of mask, and a key of every other kind
_BLUR_REACH = 6  # in sigmas; no way of blurring reads further


class Mask(Declared, kw_only=True):
    """A weight from 0 to 1 for each pixel. In a recipe, a mask's first key tells its kind."""

    kinds: ClassVar[dict[str, type["Mask"]]] = {}

    strokes: StrokeList = StrokeList("Brush strokes that add to the mask, or erase from it", None)
    blur: Distance = Distance("Then feather the mask by this Gaussian radius", 0)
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
        is_taken = key in Mask.kinds if key == STROKES else any(key in kind.params for kind in others)
        if not is_taken:  # or it would change what other masks' tables mean
            Mask.kinds[key] = cls

    @classmethod
    def named_kind(cls) -> "type[Mask] | None":
        return Mask.kinds.get(next(iter(cls.params)))

    def __init__(self, /, *values: Any, **named: Any) -> None:
        super().__init__(*values, **named)
        if "edges" in self.table() and "blur" not in self.table():
            raise RecipeError("edges: only shapes a blur; give blur too")

    def select(self, scene: Scene, view: MaskInput) -> Weights:
        """Return the weights before painting, feathering, scaling and inverting."""
        raise NotImplementedError

    def weights(self, scene: Scene, view: MaskInput = "input") -> Weights:
        """Return the finished weights: selected, then painted, feathered, scaled and inverted."""
        if not self.is_traceable():
            scene.require_numpy(f"the mask {type(self).__name__}, which is not declared traceable")
        view = cast(MaskInput, self.on or view)
        selected = self._painted(scene, require_result(self.select(scene, view), self, "select"))
        feathered = None
        if self.blur:
            feathered = blur_field(scene, lambda tile: [selected(tile)], self.blur, self.edges, view)

        def finished(tile: Tile) -> Array:
            weights = feathered(tile)[0] if feathered else selected(tile)
            if self.weight != 1 or self.edges:
                weights = np.clip(weights * self.weight, 0, 1)
            return 1 - weights if self.invert else weights

        return finished

    def selected_extents(self, scene: Scene) -> list[Box] | None:
        """Return boxes outside which `select` gives 0, or None if that is not known."""
        return None

    def extents(self, scene: Scene) -> list[Box] | None:
        """Return boxes outside which the finished weights are 0, or None if that is not known.

        They lie within the scene's photo, and may overlap. No pixel is read to find them.
        """
        boxes = self.selected_extents(scene)
        if boxes is None or self.invert or (self.blur and scene.wraps):
            return None
        for stroke in self.strokes or ():
            if not stroke.erase:
                boxes = [*boxes, box_around(scene, stroke.points[:, :2], scene.pixels(stroke.radius))]
        margin = math.ceil(_BLUR_REACH * scene.pixels(self.blur) * (2 if self.edges else 1))

        def grown(side: range, size: int) -> range:
            return range(max(side.start - margin, 0), min(side.stop + margin, size))

        boxes = [
            (grown(rows, scene.photo.height), grown(columns, scene.photo.width)) for rows, columns in boxes
        ]
        return [box for box in boxes if all(box)]

    def _painted(self, scene: Scene, selected: Weights) -> Weights:
        if not self.strokes:
            return selected
        scene.needs.add(Need.POSITION)
        size = scene.photo.width, scene.photo.height
        painting = Painting(
            [
                BrushStroke(
                    each.points * (*size, scene.pixels(each.radius)), each.hardness, each.flow, each.erase
                )
                for each in self.strokes
            ]
        )
        return lambda tile: painting.over(selected(tile), tile)


def box_around(scene: Scene, places: ArrayLike, reach: float = 0) -> Box:
    """Return the box of all pixels within `reach` of the places' bounds, and one more for antialiasing."""
    x, y = (np.asarray(places) * (scene.photo.width, scene.photo.height)).T
    rows, columns = (
        range(math.floor(each.min() - reach) - 1, math.ceil(each.max() + reach) + 1) for each in (y, x)
    )
    return rows, columns


def kind_keys(table: Mapping[str, Any]) -> list[str]:
    """Return those of a table's canonical keys that name a kind of mask. Strokes do so only when they are alone."""
    keys = [key for key in table if key in Mask.kinds]
    return [key for key in keys if key != STROKES] or keys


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
        if kind_keys(table) in ([], [STROKES]) and not table.keys() <= Mask.params.keys():
            load_extensions()
        kinds = kind_keys(table)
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
