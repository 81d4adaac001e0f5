"""A burst that is kept aligned, so that its stack can be mended region by region."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from labedit.color.profiles import max_value_of
from labedit.photo.downsampling import downsample
from labedit.photo.photo import Photo
from labedit.stacking import reporting
from labedit.stacking.clips import format_time
from labedit.stacking.geometry import Window, warp_points
from labedit.stacking.layers import Layer
from labedit.stacking.progress import Progress
from labedit.stacking.spool import Spool
from labedit.stacking.stacker import Stacked, Stacker, render_tiles
from labedit.steps import Stack
from labedit.tools.previews.previewer import for_screen

_DEFAULT_RADIUS = 0.06  # of the longer side, either way from a click where nothing is in doubt
_PADDING = 0.02  # left round what is in doubt, for its soft edges


class AlignedBurst:
    """Frames that are aligned as one stack step asks, for any step that differs only in how they are combined."""

    def __init__(self, step: Stack, pictures: Any, progress: Progress) -> None:
        self._spool, self._alignment = Spool(), _alignment(step)
        self._stacker = Stacker(step, pictures, self._spool, None, progress)
        self.registration = self._stacker.registration

    def is_aligned_for(self, step: Stack) -> bool:
        return _alignment(step) == self._alignment

    def combine(self, step: Stack, progress: Progress) -> Stacked:
        return self._stacker.combine(step, None, step.method == "consensus", progress)

    def is_poor(self, stacked: Stacked) -> bool:
        """Return whether a result's report should be shown as a warning."""
        has_warning = any(line.startswith(reporting.WARNING) for line in self._stacker.report)
        return (stacked.doubt or 0) >= reporting.HIGH_DOUBT or not self._stacker.is_complete or has_warning

    def frame_choices(
        self, region: Sequence[float], side: int
    ) -> Iterator[tuple[str, Photo, dict[str, Any]]]:
        """Yield, for each frame that shows a region of the result, its name, its picture there and a `take`."""
        area = self.registration.area
        left, top, right, bottom = (np.clip(region, 0, 1) * (area.size * 2)).astype(int).tolist()
        left, top = min(left, area.width - 1), min(top, area.height - 1)
        window = Window(area.left + left, area.top + top, max(right - left, 1), max(bottom - top, 1))
        for layer in self._layers_in_order():
            pixels, cover = layer.read(window)
            if cover is not None and cover.mean() < 0.5:
                continue
            corners = window.corners() if layer.warp is None else warp_points(layer.warp, window.corners())
            box = np.concatenate([corners.min(axis=0), corners.max(axis=0) + 1])
            sides = box / (layer.frame.bounds.size * 2)
            name = _frame_name(layer)
            take = {"frame": name, "mask": {"rectangle": sides.clip(0, 1).round(4).tolist()}}
            yield name, for_screen(downsample(Photo(pixels, layer.encoding.profile), side)), take

    def frame_names(self) -> list[str]:
        """Return the aligned frames as a recipe names them: by file name or, in a clip, by time."""
        return [*map(_frame_name, self._layers_in_order())]

    def aligned_frame(self, number: int) -> tuple[str, Photo]:
        """Return a frame's name, and its picture aligned with the result: transparent where it shows nothing."""
        layer, area = self.registration.layers[number], self.registration.area
        tiles, dtype = area.tiles(2048, 512), layer.encoding.dtype
        pixels = render_tiles(lambda each: layer.read(each).pixels, area, tiles, max_value_of(dtype), dtype)
        alpha = render_tiles(layer.opacity, area, tiles, 1, dtype)[..., 0]
        photo = Photo(pixels, layer.encoding.profile, alpha, sources=layer.frame.header.sources)
        return layer.frame.name, photo

    def close(self) -> None:
        self._spool.close()

    def _layers_in_order(self) -> list[Layer]:
        return sorted(self.registration.layers, key=lambda each: each.frame.seconds or 0)


def _frame_name(layer: Layer) -> str:
    seconds = layer.frame.seconds
    return Path(layer.frame.name).name if seconds is None else format_time(seconds)


def region_at(stacked: Stacked, x: float, y: float) -> list[float]:
    """Return the left, top, right and bottom of what is in doubt at a place, or else of its surroundings."""
    size = np.array([stacked.width, stacked.height])
    low = high = np.array([x, y])
    radius = _DEFAULT_RADIUS
    if stacked.doubt_map:
        doubt = downsample(stacked.doubt_map, 400).pixels[..., 0] > 127
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(doubt.view(np.uint8))
        cells = np.array(doubt.shape[::-1])
        column, row = np.clip(low * cells, 0, cells - 1).astype(int)
        if label := labels[row, column]:
            corner, box_size = boxes[label, :2], boxes[label, 2:4]
            low, high = corner / cells, (corner + box_size) / cells
            radius = _PADDING
    radii = radius * size.max() / size
    return np.concatenate([low - radii, high + radii]).clip(0, 1).tolist()


def _alignment(step: Stack) -> tuple[Any, ...]:
    frames = step.align, step.matches, step.crop, step.reference, step.count, step.start, step.end, step.only
    return *frames, step.method, step.fill, step.remove, step.models
