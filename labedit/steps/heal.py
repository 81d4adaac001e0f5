import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from labedit import masks
from labedit.color.cie import Array
from labedit.engine.cache import Lru
from labedit.engine.replay import on_original
from labedit.engine.scene import Need, Scene
from labedit.engine.sprites import Sprites
from labedit.engine.tile import Tile
from labedit.errors import RecipeError
from labedit.healing.picture import Box, Picture
from labedit.masks.base import Mask
from labedit.masks.matted import ModelMask
from labedit.params.kinds import Position
from labedit.steps.base import Step
from labedit.steps.blending import keep_color, keep_lightness
from labedit.steps.group import Group
from labedit.threads import parallel_map

if TYPE_CHECKING:
    from labedit.healing.matching import Match

_FAINT = 0.01  # a weight under this leaves a pixel as it is
_OPAQUE = 0.5  # the alpha from which a pixel may be copied
_FRINGE = {
    "blur": "0.25%",
    "weight": 20,
}  # grows a mask by 0.4% of the longer side, and feathers as much again
_TOO_WIDE = 0.2  # of the side of a square as large as the picture
_CACHED_HOLES = 1000
# These select the same pixels whatever the earlier steps have done.
_BY_PLACE = {
    "all",
    "any",
    "not",
    "file",
    "find",
    "linear",
    "object",
    "polygon",
    "radial",
    "rectangle",
    "strokes",
}


class Heal(Step, op="heal"):
    """Remove what the mask selects, and fill its place with patches from round it: dust, a blemish, a wire, a bin.

    The patches bring their texture and grain, and take on the light and colour of the hole's edge. Cover all of the
    thing, and its shadow. What `object` or `find` selects is taken with its fringe, unless that mask has a `blur`.

        op = "heal"
        mask = { radial = [0.3, 0.2], inner = 0.01, outer = 0.015 }
    """

    source: Position = Position("The place to copy to the middle of each hole; found for you if absent", None)

    def check(self) -> None:
        if not self.mask:
            raise RecipeError("mask: is needed, to say what to remove; give one, such as strokes or object")

    def plan(self, scene: Scene) -> None:
        """Add the fills, already blended through the mask, so that it is never drawn over the whole picture."""
        from labedit.healing.blending import render_fill

        scene.needs |= {Need.NEIGHBOURS, Need.POSITION}
        matches = self._matches(scene)
        _warn_if_large(scene, matches)
        reader = _Reader(scene.for_measuring(), _with_fringe(self.mask))

        def sprite(match: "Match") -> tuple[int, int, Array] | None:
            if not (fill := render_fill(match, reader.picture)):
                return None
            for band in fill.box.bands():
                colors, before = fill.colors[band.slices(fill.box)], reader.colors(band)
                colors[:] = before + reader.weights(band)[..., None] * (colors - before)
            return fill.box.rows.start, fill.box.columns.start, fill.colors

        scene.add(Tile.begin_step)
        if fills := [each for each in parallel_map(sprite, matches) if each]:
            sprites = Sprites(fills)
            scene.add(lambda tile: tile.with_planes("lab", sprites.over(tile, tile.planes())))
        if self.keep != "all":
            scene.add(keep_lightness if self.keep == "lightness" else keep_color)

    def _matches(self, scene: Scene) -> "list[Match]":
        """Choose the patches, on the original.

        Of the earlier steps only those that heal count, if the masks allow, so that changing a curve moves no patch.
        """
        from labedit.healing.matching import match_holes

        earlier = [step for step in scene.record if any(_heals_in(step))]
        if any(_reads_colors(each.mask) for step in (*earlier, self) for each in _heals_in(step)):
            earlier = scene.record

        def match() -> "list[Match]":
            original, mask = on_original(scene, earlier).branch(), _with_fringe(self.mask)
            extents = mask.extents(original)
            boxes = None if extents is None else [Box(*each) for each in extents]
            by_hole = scene.cache.values.get("offsets by hole", lambda: Lru(_CACHED_HOLES))
            return match_holes(_Reader(original, mask).picture, boxes, self.source, by_hole.get)

        return scene.cache.values.get(("heal", self.mask, self.source, *earlier), match)


class _Reader:
    """Reads boxes of a step's input and of its mask."""

    def __init__(self, scene: Scene, mask: Mask) -> None:
        weights = mask.weights(scene)
        self._colors = scene.backend(Tile.planes)
        self._masks = scene.backend(lambda tile: [weights(tile) * np.ones_like(tile.alpha), tile.alpha])
        self.picture = Picture((scene.photo.height, scene.photo.width), self.colors, self.masks)

    def colors(self, box: Box) -> Array:
        return np.dstack(self._colors.values(*box))

    def weights(self, box: Box) -> Array:
        return self._masks.values(*box)[0]

    def masks(self, box: Box) -> tuple[Array, Array]:
        weights, alpha = self._masks.values(*box)
        selected = weights >= _FAINT
        return selected, ~selected & (alpha >= _OPAQUE)


def _warn_if_large(scene: Scene, matches: "Sequence[Match]") -> None:
    if any(match.offsets is None for match in matches):
        scene.advise("heal found nothing to copy round a hole, and can only smooth it over; select less")
    elif any(2 * match.hole.depth > _TOO_WIDE * math.sqrt(math.prod(match.shape)) for match in matches):
        scene.advise(
            "heal has a hole too large to fill well, so things may repeat there; check it, or select less"
        )


def _heals_in(step: Step) -> Iterator[Heal]:
    if isinstance(step, Heal):
        yield step
    elif isinstance(step, Group):
        for each in step.step:
            yield from _heals_in(each)


def _inner_masks(mask: Mask) -> dict[str, Any]:
    """Return a mask's parameters that hold a mask or several."""
    values = {key: getattr(mask, param.name) for key, param in mask.params.items()}
    return {
        key: value
        for key, value in values.items()
        if isinstance(value[0] if isinstance(value, tuple) and value else value, Mask)
    }


def _reads_colors(mask: Mask) -> bool:
    inner = (each if isinstance(each, tuple) else [each] for each in _inner_masks(mask).values())
    is_by_place = next(iter(mask.params)) in _BY_PLACE and not mask.edges
    return not is_by_place or any(_reads_colors(each) for several in inner for each in several)


def _with_fringe(mask: Mask) -> Mask:
    """Return a mask in which each thing that a model finds is grown, since its colour tints the pixels round it."""
    if mask.invert or mask.blur:
        return mask
    if isinstance(mask, ModelMask):
        return mask.with_values(**_FRINGE) if mask.weight == 1 else mask
    if isinstance(mask, masks.All | masks.Any):
        return mask.with_values(
            **{key: [*map(_with_fringe, each)] for key, each in _inner_masks(mask).items()}
        )
    return mask
