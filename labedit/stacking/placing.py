"""Laying all the frames over the reference."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.stacking.aligning import CLEAR_FIT, Alignment, View, align, block_fits, coarsely_placed
from labedit.stacking.exposure import Samples, matching_curves
from labedit.stacking.frames import Encoding, Frame
from labedit.stacking.geometry import Window, furthest, moved
from labedit.stacking.layers import Layer
from labedit.stacking.progress import Progress, each_with_progress

DRIFT = 0.01  # of the longer side: a tripod's creep, for which a picture keeps its size
_WALKED = 0.05  # a change of scale that swaying on the spot does not make
_PANNED = 0.25  # of a side
_OTHER_REFERENCES = 3
_WITNESSES = 20  # the most frames that one is laid on, to see whether the camera stood still
_STILL_SHARE = 1 / 3  # of what a warp lines up: a hand never returns to the very same place, but borders stay
_LUCK = 0.05  # the share of a picture that may fit an unrelated one, or be a caption on both


class Placed(NamedTuple):
    layers: list[Layer]
    reference: Layer
    area: Window  # of the reference's view: what the result shows


class _Fitted(NamedTuple):
    alignment: Alignment | None
    as_shot: Array  # its coarse texture
    as_placed: Array | None = None


def aligned(
    frames: Sequence[Frame], reference: Frame, may_change: bool, progress: Progress
) -> tuple[Frame, dict[Frame, Alignment]]:
    """The reference and the frames that fit it. If most do not, it may be the odd one, and others are tried."""

    def fitting(reference: Frame) -> dict[Frame, Alignment]:
        view = View(reference.grey())

        def fitted(frame: Frame) -> _Fitted:
            if frame is reference:
                return _Fitted(Alignment(), view.coarse)
            own = View(_at_size(frame.grey(), view.whole))
            found = align(own, view, frame.reduction)
            if found is None or found.warp is None:
                return _Fitted(found, own.coarse)
            return _Fitted(found, own.coarse, coarsely_placed(own, found.warp, frame.reduction))

        found = _stilled(each_with_progress("aligning", fitted, frames, progress), reference.whole)
        return {frame: each for frame, each in zip(frames, found, strict=True) if each}

    tried = {reference: fitting(reference)}
    for _ in range(_OTHER_REFERENCES if may_change else 0):
        rest = [frame for frame in frames if not any(frame in each for each in tried.values())]
        if len(rest) <= max(map(len, tried.values())):
            break
        tried[rest[len(rest) // 2]] = fitting(rest[len(rest) // 2])
    reference = max(tried, key=lambda each: len(tried[each]))
    return reference, tried[reference]


def steady(alignments: dict[Frame, Alignment], reference: Frame) -> dict[Frame, Alignment]:
    """A clip's frames that keep to the reference's view. Once the camera has left, only a clear fit is a return."""
    frames, kept = list(alignments), {reference}
    middle = frames.index(reference)
    for outwards in (frames[middle:], frames[middle::-1]):
        has_left = False
        for frame in outwards:
            if alignments[frame].fit > CLEAR_FIT:
                has_left = not _keeps_view(alignments[frame], reference.whole)
            if not has_left and _keeps_view(alignments[frame], reference.whole):
                kept.add(frame)
    return {frame: each for frame, each in alignments.items() if frame in kept}


def _keeps_view(alignment: Alignment, whole: Window) -> bool:
    if alignment.warp is None:
        return True
    before, after = whole.corners(), moved(alignment.warp, whole.corners())
    size, now = (np.linalg.norm(each[:2] - each[2:], axis=1).sum() for each in (before, after))
    turned = np.abs((after - before).mean(axis=0)) / whole.size
    return bool(abs(np.log(now / size)) < _WALKED and turned.max() < _PANNED)


def _at_size(grey: Array, whole: Window) -> Array:
    """Cut or stretched out at the right and the bottom, so that its pixels keep their places."""
    grey = grey[whole.slices]
    return np.pad(grey, [(0, whole.height - grey.shape[0]), (0, whole.width - grey.shape[1])], "edge")


def _stilled(fitted: Sequence[_Fitted], whole: Window) -> list[Alignment | None]:
    """A second opinion on frames that seem to have moved far, or to show another scene.

    Where most is hidden, a frame may share more with the reference's leaves than with its scene. But all the frames
    that stayed put show more of the scene between them, and a frame that lies on those has stayed put too.
    """
    found = [each.alignment for each in fitted]
    witnesses = [
        n for n, each in enumerate(found) if each and furthest(each.warp, whole) < DRIFT * max(whole.size)
    ]
    stillness: dict[int, Array | float] = {n: 0 for n in range(len(found)) if n not in witnesses}
    for _ in range(_WITNESSES):
        if not witnesses:
            break
        first = witnesses.pop(len(witnesses) // 2)
        _, witness, crept = fitted[first]
        if crept is not None and found[first] is fitted[first].alignment:
            witness = crept  # as shot, it would vouch for a frame that moved a little further the same way
        for n in list(stillness):
            alignment, as_shot, as_placed = fitted[n]
            fits = block_fits(as_shot, witness) - (0 if as_placed is None else block_fits(as_placed, witness))
            stillness[n] = np.maximum(stillness[n], fits)  # what only standing still explains
            if np.mean(stillness[n]) > max(_LUCK, _STILL_SHARE * alignment.fit if alignment else 0):
                found[n] = Alignment()
                witnesses.append(n)
                del stillness[n]
    return found


def matched(layers: Sequence[Layer], reference: Layer, progress: Progress) -> list[Layer]:
    """Return the layers with the reference's exposure and white balance."""
    wanted = Samples.of(*reference.small())

    def match(layer: Layer) -> Layer:
        return replace(layer, curves=matching_curves(Samples.of(*layer.small()), wanted))

    return each_with_progress("matching", match, layers, progress)


def layers_of(alignments: dict[Frame, Alignment], encoding: Encoding, view: Window) -> list[Layer]:
    return [
        Layer(frame, encoding, view, np.eye(3) if warp is None and frame.whole != view else warp, bend)
        for frame, (warp, _, bend) in alignments.items()
    ]


def movement(layer: Layer) -> float:
    return furthest(layer.warp, layer.view)
