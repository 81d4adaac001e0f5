"""Graph cuts that give each cell of a grid one frame, for a low sum of data costs and seam costs.

This is alpha expansion (Boykov, Veksler and Zabih, 2001) with the seams of Kwatra and others (2003):
each frame in turn takes over whichever cells gain by it, as found by a minimum cut.
"""

from collections.abc import Callable

import numpy as np

from labedit.color.cie import Array
from labedit.stacking.progress import Progress

FORBIDDEN = 10_000  # the cost of a cell that a frame must not fill
_UNITS = 16  # the flow solver takes whole numbers; coarse ones let it finish sooner

SeamCost = Callable[[Array, Array | int, Array], Array]


def neighbours(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the flat indices of each pair of cells that share a side."""
    grid = np.arange(shape[0] * shape[1]).reshape(shape)
    first = np.concatenate([grid[:, :-1].ravel(), grid[:-1].ravel()])
    return first, np.concatenate([grid[:, 1:].ravel(), grid[1:].ravel()])


def alpha_expansion(
    costs: Array,
    seam_cost: SeamCost,
    progress: Progress,
    start: Array | None = None,
    cut_costs: Array | None = None,
) -> Array:
    """Return the frame for each cell. `costs` holds the data costs, shaped (frames, rows, columns).

    `seam_cost(frames, others, cells)` should be close to a metric between frames. A seam between two neighbouring
    cells costs its value at both. `cut_costs` holds what each of its two frames adds to that, shaped
    (frames, pairs of `neighbours`). `start` gives labels to improve on.
    """
    count, shape = len(costs), costs.shape[1:]
    costs = costs.reshape(count, -1)
    cells, (first, second) = np.arange(costs.shape[1]), neighbours(shape)
    order = np.argsort(costs.sum(axis=1), kind="stable")
    labels = np.full(len(cells), order[0]) if start is None else start.flatten()
    turns = order[1:] if start is None else order
    for done, frame in enumerate(turns, 1):
        # For each pair of neighbours: the seam now, if only the first changes, and if only the second does.
        to_new = seam_cost(labels, frame, cells)
        seams = np.flatnonzero(labels[first] != labels[second])
        p, q = first[seams], second[seams]
        now = np.zeros(len(first), np.float32)
        now[seams] = seam_cost(labels[p], labels[q], p) + seam_cost(labels[p], labels[q], q)
        first_changes = to_new[first] + to_new[second]
        second_changes = first_changes.copy()
        first_changes[seams] = seam_cost(labels[q], frame, p) + to_new[q]
        second_changes[seams] = to_new[p] + seam_cost(labels[p], frame, q)
        if cut_costs is not None:
            at_first, at_second = (cut_costs[labels[each], np.arange(len(first))] for each in (first, second))
            now[seams] += (at_first + at_second)[seams]
            first_changes += (cut_costs[frame] + at_second) * (labels[second] != frame)
            second_changes += (cut_costs[frame] + at_first) * (labels[first] != frame)
        share = (now + second_changes - first_changes) / 2  # of the present seam, saved by the first's change
        gains = costs[labels, cells] - costs[frame]
        gains += np.bincount(p, share[seams], len(cells)) + np.bincount(q, (now - share)[seams], len(cells))
        edge_weights = np.maximum(first_changes + second_changes - now, 0) / 2
        labels[_minimum_cut(gains, first, second, edge_weights)] = frame
        progress("choosing", done, len(turns))
    return labels.reshape(shape)


def _minimum_cut(gains: Array, first: Array, second: Array, edge_weights: Array) -> Array:
    """Return the set of cells with the most gain, less the weights of its edges to the other cells."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    count = len(gains)
    source, sink = count, count + 1
    gains = np.rint(gains * _UNITS).astype(np.int32)
    edge_weights = np.ceil(edge_weights * _UNITS).astype(np.int32)
    gainers, losers = np.flatnonzero(gains > 0), np.flatnonzero(gains < 0)
    tails = np.concatenate([first, second, np.full(len(gainers), source), losers]).astype(np.int32)
    heads = np.concatenate([second, first, gainers, np.full(len(losers), sink)]).astype(np.int32)
    capacities = np.concatenate([edge_weights, edge_weights, gains[gainers], -gains[losers]])
    graph = csr_array((capacities, (tails, heads)), shape=(count + 2, count + 2))
    residual = graph - maximum_flow(graph, source, sink).flow
    residual.eliminate_zeros()
    return breadth_first_order(residual, source, return_predecessors=False)[1:]
