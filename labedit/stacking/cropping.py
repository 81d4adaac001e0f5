"""Choosing how much of the reference's view to keep."""

import math
from collections.abc import Sequence

import numpy as np

from labedit.color.cie import Array
from labedit.errors import InputError, format_option
from labedit.stacking.geometry import Window, common_area, grid_slices, max_displacement
from labedit.stacking.layers import Layer
from labedit.stacking.registration import DRIFT
from labedit.threads import parallel_map

_ENOUGH_IF_QUIET = 3  # frames: the fewest that can outvote a passer-by
_ENOUGH_IF_BUSY = 0.9  # of the frames
_BUSY = 0.1  # the share of an edge where something else is to be seen
_DIFFERENT = 0.15  # of white


def choose_crop(layers: Sequence[Layer], reference: Layer, needs_all: bool) -> Window:
    """Return the reference's view, less the edges that too few frames show. Busy edges need more than quiet ones."""
    whole, count = reference.view, len(layers)
    if max(max_displacement(layer.warp, whole) for layer in layers) < DRIFT * max(whole.size):
        return whole
    views = [(layer.frame.bounds, np.eye(3) if layer.warp is None else layer.warp) for layer in layers]
    area = common_area(whole, views, count if needs_all else min(_ENOUGH_IF_QUIET, count))
    safe = common_area(whole, views, math.ceil(_ENOUGH_IF_BUSY * count))
    if not needs_all and count > _ENOUGH_IF_QUIET and min(*safe.size, *area.size):
        area = _trim_busy_edges(area, safe, _activity(layers, reference), whole)
    if not needs_all:  # spires and statues reach up to the top, and passers-by seldom do
        area = Window.between(area.left, 0, *area.sides[2:])
    if min(area.width / whole.width, area.height / whole.height) < 0.2:
        hint = f"keep the whole view with {format_option('crop', False)}"
        raise InputError(f"the frames have too little in common to crop to; {hint}")
    return area


def _activity(layers: Sequence[Layer], reference: Layer) -> Array:
    """Return a coarse grid of the share of frames that differ from the reference, among those that show each cell."""
    wanted = reference.samples().values
    others = [layer for layer in layers if layer is not reference]
    apart = np.array(parallel_map(lambda layer: np.abs(layer.samples().values - wanted).max(axis=-1), others))
    return (apart > _DIFFERENT).sum(axis=0) / np.maximum(np.isfinite(apart).sum(axis=0), 1)


def _trim_busy_edges(wide: Window, safe: Window, activity: Array, whole: Window) -> Window:
    sides = list(wide.sides)
    for side, inner in enumerate(safe.sides):
        strip = list(wide.sides)
        strip[side - 2] = inner  # the opposite side
        window = Window.between(*strip)
        if min(window.size) > 0 and activity[grid_slices(activity, whole, window)].mean() > _BUSY:
            sides[side] = inner
    return Window.between(*sides)
