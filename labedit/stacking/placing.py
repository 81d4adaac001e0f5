"""Laying all the frames over the reference."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from labedit.errors import InputError, option
from labedit.stacking.aligning import Alignment, View, align
from labedit.stacking.exposure import matching_curves, samples
from labedit.stacking.frames import Frame
from labedit.stacking.geometry import Window, common_area, moved
from labedit.stacking.layers import Layer
from labedit.stacking.progress import Progress, each_with_progress
from labedit.threads import in_parallel

_DRIFT = 0.01  # of the longer side: a tripod's creep, for which a picture keeps its size
_OTHER_REFERENCES = 3


def aligned(
    frames: Sequence[Frame], reference: Frame, may_change: bool, progress: Progress
) -> tuple[Frame, dict[Frame, Alignment]]:
    """The reference and the frames that fit it. If most do not, it may be the odd one, and others are tried."""

    def fitting(reference: Frame) -> dict[Frame, Alignment]:
        view = View(reference.grey())

        def fitted(frame: Frame) -> Alignment | None:
            return Alignment() if frame is reference else align(View(frame.grey()), view, frame.reduction)

        found = each_with_progress("aligning", fitted, frames, progress)
        return {frame: each for frame, each in zip(frames, found, strict=True) if each}

    tried = {reference: fitting(reference)}
    for _ in range(_OTHER_REFERENCES if may_change else 0):
        rest = [frame for frame in frames if not any(frame in each for each in tried.values())]
        if len(rest) <= max(map(len, tried.values())):
            break
        tried[rest[len(rest) // 2]] = fitting(rest[len(rest) // 2])
    reference = max(tried, key=lambda each: len(tried[each]))
    if len(tried[reference]) < 2:
        cure = "check that they show one scene" if may_change else "choose another reference"
        raise InputError(
            f"{reference.name}: no other frame can be aligned with it; {cure}, "
            f"or stack them as they lie with {option('align', False)}"
        )
    return reference, tried[reference]


def matched(layers: Sequence[Layer], reference: int, progress: Progress) -> list[Layer]:
    """The layers with the reference's exposure and white balance."""
    values = in_parallel(lambda layer: samples(*layer.small()), layers)
    curves = each_with_progress(
        "matching", lambda own: matching_curves(own, values[reference]), values, progress
    )
    return [replace(layer, curves=each) for layer, each in zip(layers, curves, strict=True)]


def movement(layer: Layer) -> float:
    """The furthest that a corner moved, in pixels."""
    corners = layer.frame.whole.corners()
    return (
        0 if layer.warp is None else float(np.linalg.norm(moved(layer.warp, corners) - corners, axis=1).max())
    )


def cropped_area(layers: Sequence[Layer]) -> Window:
    whole = layers[0].frame.whole
    if max(map(movement, layers)) < _DRIFT * max(whole.size):
        return whole
    area = common_area(whole, [layer.warp for layer in layers if layer.warp is not None])
    if min(area.width / whole.width, area.height / whole.height) < 0.2:
        raise InputError(
            f"the frames have too little in common to crop to; keep the whole view with {option('crop', False)}"
        )
    return area
