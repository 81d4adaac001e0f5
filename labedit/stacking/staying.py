"""Finding those who cannot be removed, and one frame to show each of them whole."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import dilated, hysteresis, opened
from labedit.stacking.foreground import Foreground
from labedit.stacking.graph_cut import minimum_cut, neighbours

_LIKELY, _POSSIBLE = 0.5, 0.25  # probabilities
_THICK = 7  # cells: inpainting anything this wide leaves a smear
_ON_ONE_SPOT = 0.42  # the mean probability of staying, where no frame is clear
_MUCH = 0.35  # the share of anyone else that must be never clear for them to stay
_GAP = 7  # cells between the hidden parts of one figure
_REACH = 2  # of limbs from the hidden part, over the square root of its area
_CUTTING = 8  # the cost of an outline that runs through something, for each cell of its length
_UNSURE = 3  # the cost of a hidden cell that, in this frame, may be hidden by someone else
_DETACHED = 0.5  # the largest detached part of a figure, as a share of the rest


class Figure(NamedTuple):
    """Someone who stays, or several who touch. Its arrays are True for some cells."""

    frame: int
    cells: Array
    surroundings: Array  # where a limb or a shadow may have been missed


def whole_figures(found: Foreground, covers: Array, flaws: Array) -> Iterator[Figure]:
    """Yield each figure in the frame where it is sharp, and touches least else."""
    never_clear = ((found.thing > _LIKELY) | ~covers).all(axis=0)
    hidden = _hidden_by_figures(found, covers)
    count, groups = cv2.connectedComponents(dilated(hidden, _GAP).view(np.uint8))
    cores = sorted((hidden & (groups == group) for group in range(1, count)), key=np.sum, reverse=True)
    if not cores:
        return
    nearness = np.max([_nearness(core) for core in cores], axis=0)
    things = ((np.maximum.reduce(found) > _POSSIBLE) | hidden) & covers
    parts = [
        _parts(thing, np.where(hidden, 100, nearness + 2 * own))
        for thing, own in zip(things, found.staying, strict=True)
    ]
    for core in cores:
        is_near = _nearness(core) > 0
        options = [_belonging(each, core, is_near) for each in parts]
        costs = []
        for frame, cells in enumerate(options):
            outline = dilated(cells, 3) & ~cells
            faults = (outline & (things[frame] | ~covers[frame])).sum() + (core & ~covers[frame]).sum()
            unsure = (1 - found.staying[frame])[core].sum()
            costs.append((1 + 4 * flaws[frame])[cells].sum() + _CUTTING * faults + _UNSURE * unsure)
        frame = int(np.argmin(costs))
        is_on_one_spot = found.staying[:, core].mean() > _ON_ONE_SPOT
        if is_on_one_spot or (never_clear & options[frame]).sum() > _MUCH * options[frame].sum():
            yield Figure(frame, options[frame], is_near)


def _hidden_by_figures(found: Foreground, covers: Array) -> Array:
    """Return the cells that no frame shows clear, unless they are slivers left between passers-by."""
    frames = covers.sum(axis=0)
    staying = (found.staying * covers).sum(axis=0) / np.maximum(frames, 1)
    hidden = np.where(covers, np.maximum(found.thing, found.staying), 1).min(axis=0) * (frames > 1)
    seeds = opened((staying > _LIKELY) & (hidden > _POSSIBLE), 2) | opened(hidden > _LIKELY, _THICK)
    return hysteresis(hidden > _POSSIBLE, seeds)


def _nearness(core: Array) -> Array:
    """Return 1 on these cells, falling through 0 at the reach of a limb to -1."""
    distances = cv2.distanceTransform((~core).view(np.uint8), cv2.DIST_L2, 3)
    return np.maximum(1 - distances / (_REACH * np.sqrt(core.sum())), -1)


def _parts(things: Array, gains: Array) -> Array:
    """Number the connected parts of `things` that gain most. What stretches far away is cut where it is thin."""
    first, second = neighbours(things.shape)
    inside = things.ravel()[first] & things.ravel()[second]
    kept = np.zeros(things.size, np.uint8)
    kept[
        minimum_cut((gains * things).ravel(), first[inside], second[inside], np.full(inside.sum(), _CUTTING))
    ] = 1
    return cv2.connectedComponents(kept.reshape(things.shape))[1]


def _belonging(parts: Array, core: Array, is_near: Array) -> Array:
    """Return the parts that touch the core, and small ones near it: a trunk that never moves is not detected."""
    areas = np.bincount(parts.ravel())
    near, touching = (np.bincount(parts[where], minlength=len(areas)) for where in (is_near, core))
    touching[0] = near[0] = 0
    return ((touching > 0) | ((near > areas / 2) & (areas < _DETACHED * areas[touching > 0].sum())))[parts]
