"""How much of the reference's view to keep."""

import math
from collections.abc import Sequence

import numpy as np

from labedit.color.cie import Array
from labedit.errors import InputError, option
from labedit.stacking.exposure import Samples
from labedit.stacking.geometry import Window, common_area, reach
from labedit.stacking.layers import Layer
from labedit.stacking.placing import DRIFT, movement
from labedit.threads import in_parallel

_ENOUGH_IF_QUIET = 3  # frames: the fewest that can outvote a passer-by
_ENOUGH_IF_BUSY = 0.9  # of the frames
_BUSY = 0.1  # the share of an edge where something else is to be seen
_ANOTHER_THING = 0.15  # of white


def cropped_area(layers: Sequence[Layer], reference: Layer, needs_all: bool) -> Window:
    """The reference's view, less the edges that too few frames show. Busy edges need more than quiet ones."""
    whole, count = reference.view, len(layers)
    if max(map(movement, layers)) < DRIFT * max(whole.size):
        return whole
    views = [(layer.frame.whole, np.eye(3) if layer.warp is None else layer.warp) for layer in layers]
    area = common_area(whole, views, count if needs_all else min(_ENOUGH_IF_QUIET, count))
    safe = common_area(whole, views, math.ceil(_ENOUGH_IF_BUSY * count))
    if not needs_all and count > _ENOUGH_IF_QUIET and min(*safe.size, *area.size):
        area = _less_busy_edges(area, safe, _bustle(layers, reference), whole)
    if not needs_all:  # spires and statues reach up to the top, and passers-by seldom do
        area = Window.between(area.left, 0, *area.sides[2:])
    if min(area.width / whole.width, area.height / whole.height) < 0.2:
        raise InputError(
            f"the frames have too little in common to crop to; keep the whole view with {option('crop', False)}"
        )
    return area


def _bustle(layers: Sequence[Layer], reference: Layer) -> Array:
    """On a coarse grid, the share of the other frames showing each place that differ from the reference there."""
    wanted = Samples.of(*reference.small()).values
    others = [layer for layer in layers if layer is not reference]
    apart = np.array(
        in_parallel(lambda layer: np.abs(Samples.of(*layer.small()).values - wanted).max(axis=-1), others)
    )
    return (apart > _ANOTHER_THING).sum(axis=0) / np.maximum(np.isfinite(apart).sum(axis=0), 1)


def _less_busy_edges(wide: Window, safe: Window, bustle: Array, whole: Window) -> Window:
    sides = list(wide.sides)
    for side, inner in enumerate(safe.sides):
        strip = list(wide.sides)
        strip[side - 2] = inner  # the opposite side
        window = Window.between(*strip)
        if min(window.size) > 0 and bustle[reach(bustle, whole, window)].mean() > _BUSY:
            sides[side] = inner
    return Window.between(*sides)
