"""What the dialogs show of a layer: previews in sRGB, and histograms."""

from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.conversion import convert
from labedit.color.profiles import SRGB, unit_planes
from labedit.color.tone import SRGB_CURVE
from labedit.engine.render import render
from labedit.engine.scene import Scene
from labedit.engine.tile import Field, Tile, as_slice
from labedit.files.photo import Photo
from labedit.gimp.looks import AXES
from labedit.gimp.pictures import check_fits
from labedit.gimp.plugin.wire import Message
from labedit.recipe.recipe import Recipe

_BINS = 129  # odd, so that grey has a bin to itself in a and b


class Previewer:
    def __init__(self, photo: Photo, selection: Array | None = None) -> None:
        self.photo, self.selection = photo, selection
        self._reduced: tuple[Photo, Array | None] = photo, selection
        self._planned: tuple[Recipe, Scene] | None = None

    def picture(self, recipe: Recipe, room: list[int], centre: list[float] | None) -> tuple[Message, Array]:
        """RGBA that fits `room`: the whole layer, or the part round `centre` at full size."""
        photo, selection = (self.photo, self.selection) if centre else self._fitted(room)
        columns, rows = (
            _run(size, most, middle)
            for size, most, middle in zip(
                (photo.width, photo.height), room, centre or (0.5, 0.5), strict=True
            )
        )
        scene = _Window(self._plan(recipe, photo), rows, columns)
        result = render(scene, gamut=recipe.gamut)
        check_fits(result, photo)
        shown = _for_screen(result)
        if selection is not None:
            shown = _blended(_for_screen(scene.photo), shown, selection[as_slice(rows), as_slice(columns)])
        return {
            "width": len(columns),
            "height": len(rows),
            "whole": [photo.width, photo.height],
            "centre": [
                (columns.start + columns.stop) / 2 / photo.width,
                (rows.start + rows.stop) / 2 / photo.height,
            ],
        }, shown

    def histograms(self) -> Message:
        """Each channel's range, the spread of the selected pixels over it, and colours to label it with."""
        scene = Scene(self.photo)

        def field(tile: Tile) -> Planes:
            window = as_slice(tile.rows), as_slice(tile.columns)
            return [
                *tile.planes(),
                tile.alpha if self.selection is None else tile.alpha * self.selection[window],
            ]

        *planes, weights = scene.sample(field)
        answer = {}
        for number, ((name, axis), values) in enumerate(zip(AXES.items(), planes, strict=True)):
            bins = np.rint(np.clip((values - axis.low) / axis.span, 0, 1) * (_BINS - 1)).astype(int)
            heights = np.sqrt(np.bincount(bins, weights, _BINS))  # or the peak at grey would dwarf the rest
            answer[name] = {
                "low": axis.low,
                "high": axis.high,
                "histogram": (heights / (heights.max() or 1)).tolist(),
                "colors": _colors_along(number),
            }
        return answer

    def _plan(self, recipe: Recipe, photo: Photo) -> Scene:
        """Kept, since looking around at full size should not measure the whole layer again."""
        if not (self._planned and self._planned[0] == recipe and self._planned[1].photo is photo):
            scale = max(photo.width, photo.height) / max(self.photo.width, self.photo.height)
            self._planned = recipe, recipe._planned(photo, scale)
        return self._planned[1]

    def _fitted(self, room: list[int]) -> tuple[Photo, Array | None]:
        photo = self.photo
        scale = min(room[0] / photo.width, room[1] / photo.height, 1)
        width, height = max(round(photo.width * scale), 1), max(round(photo.height * scale), 1)

        def shrunk(samples: Array | None) -> Any:
            if samples is None:
                return None
            small = cv2.resize(samples, (width, height), interpolation=cv2.INTER_AREA)
            return small.reshape(height, width, *samples.shape[2:])

        if self._reduced[0].pixels.shape[:2] != (height, width):
            small = replace(photo, pixels=shrunk(photo.pixels), alpha=shrunk(photo.alpha))
            self._reduced = small, shrunk(self.selection)
        return self._reduced


class _Window(Scene):
    """A rectangle of another scene, to be rendered as if it were the whole."""

    def __init__(self, whole: Scene, rows: range, columns: range) -> None:
        photo, window = whole.photo, (as_slice(rows), as_slice(columns))
        alpha = None if photo.alpha is None else photo.alpha[window]
        super().__init__(replace(photo, pixels=np.ascontiguousarray(photo.pixels[window]), alpha=alpha))
        self.margin = whole.margin
        self._whole, self._rows, self._columns = whole, rows, columns

    def values(self, field: Field, rows: range, columns: range) -> Planes:
        return self._whole.values(field, self._rows[as_slice(rows)], self._columns[as_slice(columns)])


def _run(size: int, most: int, middle: float) -> range:
    length = min(size, most)
    start = min(max(round(middle * size - length / 2), 0), size - length)
    return range(start, start + length)


def _for_screen(photo: Photo) -> Array:
    shown = (
        photo if photo.profile is SRGB and photo.depth == 8 else render(Scene(photo), SRGB, np.uint8, "clip")
    )
    rgba = np.full((photo.height, photo.width, 4), 255, np.uint8)
    rgba[..., :3] = shown.pixels
    if shown.alpha is not None:
        rgba[..., 3] = shown.alpha
    return rgba


def _blended(before: Array, after: Array, selection: Array) -> Array:
    """In linear light, as GIMP blends a filter's result into a feathered selection."""
    (weight, *_) = unit_planes(selection[..., None])
    light = SRGB_CURVE.to_linear(np.linspace(0, 1, 256, dtype=np.float32))
    start, end = light[before[..., :3]], light[after[..., :3]]
    mixed = SRGB_CURVE.from_linear(start + weight[..., None] * (end - start))
    return np.dstack([(mixed * 255 + 0.5).astype(np.uint8), after[..., 3]])


def _colors_along(channel: int) -> list[str]:
    lab = np.tile([65.0, 0, 0], (9, 1))
    lab[:, channel] = np.linspace(-60, 60, 9) if channel else np.linspace(0, 100, 9)
    levels = np.rint(np.clip(convert(lab, "lab", "srgb"), 0, 1) * 255).astype(np.uint8)
    return [f"#{color.tobytes().hex()}" for color in levels]
