import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from labedit.color.cie import Array
from labedit.engine.cache import Lru
from labedit.engine.replay import on_original
from labedit.engine.scene import Need, Scene
from labedit.engine.sprites import Sprites
from labedit.engine.tile import Tile
from labedit.errors import RecipeError
from labedit.healing.picture import Box, Picture
from labedit.masks.base import Mask
from labedit.masks.removal import reads_colors, with_fringe
from labedit.params.kinds import Position
from labedit.steps.base import Step
from labedit.steps.blending import keep_color, keep_lightness
from labedit.steps.group import Group
from labedit.threads import parallel_map

if TYPE_CHECKING:
    from labedit.healing.matching import Match

_FAINT = 0.01  # a weight under this leaves a pixel as it is
_OPAQUE = 0.5  # the alpha from which a pixel may be copied
_TOO_WIDE = 0.2  # of the side of a square as large as the picture
_CACHED_HOLES = 1000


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
        _advise(scene, matches)
        reader = _Reader(scene.for_measuring(), with_fringe(self.mask))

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
        if any(reads_colors(each.mask) for step in (*earlier, self) for each in _heals_in(step)):
            earlier = scene.record

        def match() -> "list[Match]":
            original, mask = on_original(scene, earlier).branch(), with_fringe(self.mask)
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


def _advise(scene: Scene, matches: "Sequence[Match]") -> None:
    if not matches:
        scene.advise("heal changes nothing, since its mask selects nothing")
    elif any(match.offsets is None for match in matches):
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
