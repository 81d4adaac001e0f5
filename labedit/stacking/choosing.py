"""Choosing, on small copies, the frame that each cell of the picture comes from.

Taking the commonest colour is not enough, since people stand still and dark coats agree with one another.
So each frame is judged against the others, cell by cell, and the patchwork that costs least is found.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.comparing import (
    Comparison,
    Look,
    agreement,
    compare,
    composite,
    difference,
    foreignness,
    noise_level,
    picked,
    square,
)
from labedit.stacking.cutting import BARRED, cheapest_labels
from labedit.stacking.doubting import doubt_of
from labedit.stacking.leftovers import made_whole
from labedit.stacking.progress import Progress
from labedit.stacking.seams import Seams
from labedit.threads import in_parallel

_MOST = 24  # frames to judge each one by, and to cut from, so that time grows only in step with their number

# Costs for a cell, on a scale where a colour that no other frame agrees with costs 1.
_RESTLESS = 4  # detail that no other frame has in that place: far better evidence than colour, so worth more
_OUTLINE = 4  # an intruder's outline: as much, since it must cancel the stillness of someone who stands
_INSIDE_ONCE = 2  # lying within such an outline against some frame, as one view of clear ground can show
_INSIDE_USUALLY = 3  # and against most of those that differ, which chance cannot bring about
_FOREIGN = 1.3  # a colour unlike the sure scene round it: just enough to beat agreement among intruders
_FLAWED = 16  # for each unit of blur or strain: three blurred frames that agree must lose to two sharp ones

_PLAIN = 15  # the texture at which agreement counts half, since plain things often agree by chance
_GRAIN = 2  # the texture that even bare ground is credited with
_CONDEMNED = 0.3  # the verdict at which keeping still earns nothing: a real outline earns more
_ACQUITTED = 0.12  # and the one that sharp texture earns by chance, which is not held against it
_ENOUGH = 0.3  # of the frames: with so many agreeing and no verdict against it, a cell is surely the scene


class Choice(NamedTuple):
    labels: Array  # (rows, columns): the frame of each cell
    trust: Array  # (frames, rows, columns), from 0 to 255: how well each frame agrees with that one
    doubt: Array  # (rows, columns): True where something is probably left
    rough: Array  # (rows, columns): True beside a seam whose frames differ


class _Judgement:
    """What the other frames say of one, cell by cell."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.witnesses, self.agreement, self.sameness = np.zeros((3, *shape), np.float32)
        self.verdicts, self.worst_verdict, self.worst_outline = np.zeros((3, *shape), np.float32)

    def add(self, found: Comparison, side: int) -> None:
        """`side` is 1 if this frame was the first of the two compared, and -1 if the second."""
        self.witnesses += found.shown
        self.agreement += found.agrees
        self.sameness += found.same
        self.verdicts += side * found.verdict
        np.maximum(self.worst_verdict, side * found.verdict, out=self.worst_verdict)
        np.maximum(self.worst_outline, side * found.outline, out=self.worst_outline)

    def cost(self, texture: Array, flaws: Array) -> Array:
        telling = (texture + _GRAIN) / (texture + _PLAIN)
        accused = cv2.dilate(self.worst_verdict, square(5))  # an edge's sameness reaches that far past it
        stillness = (
            self.sameness
            / (1 + self.sameness)
            * ((_CONDEMNED - accused) / (_CONDEMNED - _ACQUITTED)).clip(0, 1)
        )
        return (
            1 / (1 + self.agreement * telling)
            + _RESTLESS * (1 - stillness)
            + _OUTLINE * self.worst_outline
            + _INSIDE_ONCE * self.worst_verdict
            + _INSIDE_USUALLY * self.verdicts / (self.witnesses - self.agreement + 0.5)
            + _FLAWED * flaws * telling
        )

    def is_sure(self) -> Array:
        return (self.worst_verdict < _ACQUITTED) & (self.agreement > _ENOUGH * self.witnesses)


def choose(
    looks: list[Look], covers: Array, takes: Sequence[tuple[int, Array]], flaws: Array, progress: Progress
) -> Choice:
    """`covers` holds the cells that each frame shows, and `takes` frames with the cells that they must fill.

    `flaws` is how blurred or bent each frame is at each cell, as a share.
    """
    noise, cells = noise_level(looks), np.array(in_parallel(Look.cells, looks))
    costs = _costs(_judged(looks, covers, noise, progress), cells, flaws, covers)
    taken = np.zeros(covers.shape[1:], bool)
    for frame, region in takes:
        forced = region & covers[frame]
        costs[:, forced], costs[frame, forced] = BARRED, 0
        taken |= forced
    best = _shortlist(costs)
    sources, costs = [looks[each] for each in best], costs[best]
    seams = Seams(sources, cells[best], covers[best], noise)

    def hear(labels: Array) -> Comparison:
        patchwork = composite(sources, labels)
        found = in_parallel(lambda each: compare(patchwork, looks[each], covers[each], noise), best)
        return Comparison(*map(np.array, zip(*found, strict=True)))

    emptiest = cheapest_labels(costs, seams.unlike(), progress)
    labels = made_whole(emptiest, hear, costs, seams, progress)
    result = composite(sources, labels)
    trust = covers * np.array(in_parallel(lambda look: agreement(difference(look, result), 2 * noise), looks))
    doubt = doubt_of(result, hear(labels), trust[best]) & covers.any(axis=0) & ~taken
    return Choice(best[labels], np.rint(255 * trust).astype(np.uint8), doubt, seams.torn(labels) > 0)


def _judged(looks: list[Look], covers: Array, noise: float, progress: Progress) -> list[_Judgement]:
    judgements = [_Judgement(covers.shape[1:]) for _ in looks]
    witnesses = np.unique(np.linspace(0, len(looks) - 1, _MOST).round().astype(int)).tolist()

    def compared(pair: tuple[int, int]) -> Comparison:
        one, other = pair
        return compare(looks[one], looks[other], covers[one] & covers[other], noise)

    for done, witness in enumerate(witnesses, 1):
        pairs = [(frame, witness) for frame in range(len(looks)) if frame not in witnesses[:done]]
        for (frame, _), found in zip(pairs, in_parallel(compared, pairs), strict=True):
            judgements[frame].add(found, 1)
            if frame in witnesses:
                judgements[witness].add(found, -1)
        progress("comparing", done, len(witnesses))
    return judgements


def _costs(judgements: list[_Judgement], cells: Array, flaws: Array, covers: Array) -> Array:
    costs = np.array(list(map(_Judgement.cost, judgements, cells[..., 3], flaws)))
    costs[~covers] = BARRED
    likeliest = costs.argmin(axis=0)
    is_sure = picked(np.array([each.is_sure() for each in judgements]), likeliest)
    return costs + _FOREIGN * foreignness(cells, picked(cells, likeliest), is_sure)


def _shortlist(costs: Array) -> Array:
    """The frames to cut from: one at a time, whichever improves most on those before it."""
    if len(costs) <= _MOST:
        return np.arange(len(costs))
    costs = np.array([np.where(each >= BARRED, each, cv2.blur(each.clip(max=20), (5, 5))) for each in costs])
    chosen: list[int] = []
    least = np.full(costs.shape[1:], np.inf, np.float32)
    for _ in range(_MOST):
        totals = np.minimum(costs, least).sum(axis=(1, 2), dtype=float)
        totals[chosen] = np.inf
        chosen.append(int(totals.argmin()))
        np.minimum(least, costs[chosen[-1]], out=least)
    return np.sort(chosen)
