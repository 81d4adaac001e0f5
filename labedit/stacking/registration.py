"""Registration: aligning all the frames to the reference, and matching their exposure to it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.stacking.alignment import CLEAR_FIT, Alignment, GreyImage, align, block_fits, warp_coarse
from labedit.stacking.exposure import matching_curves
from labedit.stacking.frames import Encoding, Frame
from labedit.stacking.geometry import Window, max_displacement, warp_points
from labedit.stacking.layers import Layer
from labedit.stacking.progress import Progress, each_with_progress

DRIFT = 0.01  # of the longer side: a tripod's creep, for which a picture keeps its size
_MAX_ZOOM = 0.05  # a change of scale that swaying on the spot does not make
_MAX_PAN = 0.25  # of a side
_OTHER_REFERENCES = 3
_MAX_ANCHORS = 20  # the most frames that one is compared with, to see whether the camera stood still
_STILL_SHARE = 1 / 3  # of what a warp lines up: a hand never returns to the very same spot, but borders stay
_CHANCE_FIT = 0.05  # the share of a picture that may fit an unrelated one, or be a caption on both


class Registration(NamedTuple):
    layers: list[Layer]
    reference: Layer
    area: Window  # of the reference's view: what the result shows


class _Attempt(NamedTuple):
    alignment: Alignment | None
    as_shot: Array  # its coarse texture
    as_warped: Array | None = None  # the same after its warp


def align_frames(
    frames: Sequence[Frame], reference: Frame, may_change: bool, progress: Progress
) -> tuple[Frame, dict[Frame, Alignment]]:
    """Return the reference and the alignments of the frames that fit it. If most do not, try other references."""

    def align_to(reference: Frame) -> dict[Frame, Alignment]:
        view = GreyImage(reference.grey())

        def attempt(frame: Frame) -> _Attempt:
            if frame is reference:
                return _Attempt(Alignment(), view.coarse)
            own = GreyImage(_crop_or_pad(frame.grey(), view.whole))
            found = align(own, view, frame.reduction)
            if found is None or found.warp is None:
                return _Attempt(found, own.coarse)
            return _Attempt(found, own.coarse, warp_coarse(own, found.warp, frame.reduction))

        found = _reset_unmoved(each_with_progress("aligning", attempt, frames, progress), reference.bounds)
        return {frame: each for frame, each in zip(frames, found, strict=True) if each}

    tried = {reference: align_to(reference)}
    for _ in range(_OTHER_REFERENCES if may_change else 0):
        rest = [frame for frame in frames if not any(frame in each for each in tried.values())]
        if len(rest) <= max(map(len, tried.values())):
            break
        middle = rest[len(rest) // 2]
        tried[middle] = align_to(middle)
    reference = max(tried, key=lambda each: len(tried[each]))
    return reference, tried[reference]


def keep_steady(alignments: dict[Frame, Alignment], reference: Frame) -> dict[Frame, Alignment]:
    """Return the frames that keep the reference's view. Once the camera has left it, only a clear fit is a return."""
    frames, kept = list(alignments), {reference}
    middle = frames.index(reference)
    for outwards in (frames[middle:], frames[middle::-1]):
        has_left = False
        for frame in outwards:
            if alignments[frame].fit > CLEAR_FIT:
                has_left = not _keeps_view(alignments[frame], reference.bounds)
            if not has_left and _keeps_view(alignments[frame], reference.bounds):
                kept.add(frame)
    return {frame: each for frame, each in alignments.items() if frame in kept}


def _keeps_view(alignment: Alignment, whole: Window) -> bool:
    if alignment.warp is None:
        return True
    before, after = whole.corners(), warp_points(alignment.warp, whole.corners())
    size, now = (np.linalg.norm(each[:2] - each[2:], axis=1).sum() for each in (before, after))
    pan = np.abs((after - before).mean(axis=0)) / whole.size
    return bool(abs(np.log(now / size)) < _MAX_ZOOM and pan.max() < _MAX_PAN)


def _crop_or_pad(grey: Array, whole: Window) -> Array:
    """Crop or pad at the right and the bottom, so that pixels keep their positions."""
    grey = grey[whole.slices]
    return np.pad(grey, [(0, whole.height - grey.shape[0]), (0, whole.width - grey.shape[1])], "edge")


def _reset_unmoved(attempts: Sequence[_Attempt], whole: Window) -> list[Alignment | None]:
    """Return the alignments, reset for frames that seemed to move far, or not to fit, but did not move.

    Where most is hidden, a frame may share more with the reference's leaves than with its scene. But all the frames
    that did not move show more of the scene between them, and a frame that matches those did not move either.
    """
    found = [each.alignment for each in attempts]
    limit = DRIFT * max(whole.size)
    anchors = [n for n, each in enumerate(found) if each and max_displacement(each.warp, whole) < limit]
    stillness: dict[int, Array | float] = {n: 0 for n in range(len(found)) if n not in anchors}
    for _ in range(_MAX_ANCHORS):
        if not anchors:
            break
        first = anchors.pop(len(anchors) // 2)
        _, anchor, warped_anchor = attempts[first]
        if warped_anchor is not None and found[first] is attempts[first].alignment:
            anchor = warped_anchor  # as shot, it would match a frame that moved a little further the same way
        for n in list(stillness):
            alignment, as_shot, as_warped = attempts[n]
            fits = block_fits(as_shot, anchor) - (0 if as_warped is None else block_fits(as_warped, anchor))
            stillness[n] = np.maximum(stillness[n], fits)  # what only standing still explains
            if np.mean(stillness[n]) > max(_CHANCE_FIT, _STILL_SHARE * alignment.fit if alignment else 0):
                found[n] = Alignment()
                anchors.append(n)
                del stillness[n]
    return found


def match_exposure(layers: Sequence[Layer], reference: Layer, progress: Progress) -> list[Layer]:
    """Return the layers with the reference's exposure and white balance."""
    wanted = reference.samples()

    def match(layer: Layer) -> Layer:
        return replace(layer, curves=matching_curves(layer.samples(), wanted))

    return each_with_progress("matching", match, layers, progress)


def make_layers(alignments: dict[Frame, Alignment], encoding: Encoding, view: Window) -> list[Layer]:
    return [
        Layer(frame, encoding, view, np.eye(3) if warp is None and frame.bounds != view else warp, flow)
        for frame, (warp, _, flow) in alignments.items()
    ]
