"""Finding the scraps of someone who stood still and was removed, such as a foot that was taken for the scene.

That happens where a passer-by hides the foot's place in each frame that its owner has left. So a scrap lies where
those frames differ from the rest, touches a hole, and has colours that the scene round it lacks.
"""

from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import dilate, hysteresis, take_by_label
from labedit.stacking.evidence import Evidence
from labedit.stacking.graph_cut import neighbours

_STILL = 0.55  # the share of frames that agree where someone stands
_MIN_BODY = 15  # cells
_REACH = 24  # cells above and below what is known of someone, and half that aside, where the rest may lie
_SUSPECT = 0.1  # the probability of an occluder from which a cell is not trusted to be the scene
_SMOOTH = 6  # the step in colour between two cells under which they show one thing
_MAX_KEPT = 1 / 3  # of a scrap: with more, it is part of someone who stays


class _Search(NamedTuple):
    max_area: int  # of a scrap, in cells
    radius: int  # cells within which the scene must lack its colours
    weak: float  # the distance in colour that widens a scrap
    strong: float  # and that makes one


# Healing a large part of the scene by mistake would show, so a trunk needs more proof than a foot does.
_SEARCHES = (_Search(600, 24, 10, 16), _Search(100, 8, 20, 40))


def with_scraps(
    holes: Array, labels: Array, kept: Array, presence: Array, evidence: Evidence, fringe: int = 1
) -> Array:
    """Add the scraps to the holes. `kept` marks the people who are to stay.

    Within a square of `fringe` cells round their holes, whatever may be an occluder is added too.
    """
    if not holes.any():
        return holes
    chosen, support = take_by_label(presence, labels), evidence.support()
    is_gone = holes | (chosen < 0.5) & (presence.mean(axis=0) > 0.5)
    bodies = is_gone & (support.max(axis=0) > _STILL)
    cuts = hysteresis(holes, dilate(bodies, 3))
    if not cuts.any():
        return holes
    disputed, confirmed = _disputed_cells(bodies, cuts, support)
    is_clear = confirmed & ~disputed & ~holes  # another body's scrap may lie there
    is_suspect = (chosen > _SUSPECT) & ~is_clear
    candidates = dilate(disputed | hysteresis(is_suspect | cuts, cuts), 3) & ~is_clear
    colors = take_by_label(evidence.cells, labels)[..., :3]
    is_scene = _flood(colors, ~(candidates | holes | is_suspect), ~holes)
    for search in _SEARCHES:
        distances = _color_distances(colors, candidates & ~holes & ~is_scene, is_scene, search.radius)
        cells = dilate(distances > np.where(is_suspect, search.weak / 2, search.weak), 3)
        count, things = cv2.connectedComponents(cells.view(np.uint8), connectivity=4)
        areas, touching, staying, strong = (
            np.bincount(things[cells & each], minlength=count)
            for each in (~holes, cuts, kept, distances > search.strong)
        )
        is_scrap = (touching > 0) & (strong > 0) & (areas <= search.max_area) & (staying < _MAX_KEPT * areas)
        holes, cuts = holes | is_scrap[things], cuts | is_scrap[things]
    return hysteresis(holes | dilate(cuts, fringe) & is_suspect & ~kept, holes)


def _disputed_cells(bodies: Array, cuts: Array, support: Array) -> tuple[Array, Array]:
    """Return each body that is cut, with the cells about it where the frames without it differ from the rest.

    Also return the cells about it where one of those frames agrees with most others, which are thus no part of it.
    """
    _, regions, boxes, _ = cv2.connectedComponentsWithStats(bodies.view(np.uint8))
    disputed, confirmed = np.zeros_like(bodies), np.zeros_like(bodies)
    most_support = support.max(axis=0)
    is_unusual = support < most_support / 2
    for number in np.unique(regions[cuts & bodies]):
        left, top, width, height, area = boxes[number]
        if area < _MIN_BODY:
            continue
        rows = slice(max(top - _REACH, 0), top + height + _REACH)
        columns = slice(max(left - _REACH // 2, 0), left + width + _REACH // 2)
        body, nearby = regions[rows, columns] == number, is_unusual[:, rows, columns]
        absence = nearby[:, body].mean(axis=1)
        differs = nearby[absence >= 0.9 * absence.max()].all(axis=0)
        disputed[rows, columns] |= hysteresis(body | differs, body)
        confirmed[rows, columns] |= ~differs
    return disputed, confirmed & (most_support > _STILL)


def _flood(colors: Array, seeds: Array, allowed: Array) -> Array:
    """Return the seeds, and the `allowed` cells that small steps in colour lead to, as along a pole or a kerb."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first, second = neighbours(seeds.shape)
    flat, is_allowed = colors.reshape(seeds.size, -1), allowed.ravel()
    joined = (
        (np.linalg.norm(flat[first] - flat[second], axis=1) < _SMOOTH)
        & is_allowed[first]
        & is_allowed[second]
    )
    graph = coo_array((joined[joined], (first[joined], second[joined])), shape=(seeds.size,) * 2)
    regions = connected_components(graph, directed=False)[1].reshape(seeds.shape)
    return np.isin(regions, regions[seeds])


def _color_distances(colors: Array, wanted: Array, known: Array, radius: int) -> Array:
    """Return each `wanted` cell's distance from the most alike `known` cell within a radius, or 0 if there is none."""
    side, (rows, columns) = 2 * radius + 1, np.nonzero(wanted)
    padded = np.full((*np.add(wanted.shape, side - 1), 3), np.inf, np.float32)
    padded[radius:-radius, radius:-radius][known] = colors[known]
    runs = np.lib.stride_tricks.sliding_window_view(padded, side, axis=1)
    own, nearest = colors[wanted][..., None], np.full(len(rows), np.inf, np.float32)
    for down in range(side):
        steps = runs[rows + down, columns] - own
        np.minimum(nearest, np.einsum("ijk,ijk->ik", steps, steps).min(axis=1), out=nearest)
    distances = np.zeros(wanted.shape, np.float32)
    distances[wanted] = np.nan_to_num(np.sqrt(nearest), posinf=0)
    return distances
