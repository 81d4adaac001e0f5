"""Going back to a clip once its first frames are placed: for moments that are clearer, or that a `take` names."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from labedit.color.cie import Array
from labedit.errors import InputError, RecipeError
from labedit.stacking.aligning import Alignment
from labedit.stacking.clips import as_frame, clock, frame_numbers
from labedit.stacking.frames import Frame
from labedit.stacking.gathering import Burst
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer
from labedit.stacking.placing import Placed, aligned, layers_of, matched, steady
from labedit.stacking.plate import Plate
from labedit.stacking.progress import Progress, silent
from labedit.stacking.search import Search, with_more
from labedit.stacking.spool import Spool, in_memory
from labedit.steps import Stack
from labedit.threads import in_parallel

_MOST_SEARCHED = 300  # frames, spread evenly
_LONG_CLIP = 1e9  # pixels to decode: about 16 seconds of 1080p
_SLIGHT_DOUBT = 0.001  # of the picture: one distant figure
_SAMPLE_EVERY = 5  # groups of pictures
_BATCH = 12  # thumbnails that are held at once
_SAME_MOMENT = 0.005  # seconds: times are written to hundredths


def search_clip(
    step: Stack, burst: Burst, placed: Placed, plate: Plate, spool: Spool, progress: Progress
) -> tuple[Plate, list[Layer]]:
    """Search the clip for frames that are clear where the plate is in doubt. Return a new plate, and those layers.

    Each round chooses among all the frames scored so far and starts again from the first plate, so an early round
    that is not enough does no harm.
    """
    rounds = _plan_rounds(step, burst, plate.doubt.mean())
    if not rounds:
        return plate, []
    search, result = Search(plate), plate
    scores: dict[float, Array] = {}
    chosen: list[float] = []
    added: list[Layer] = []
    for numbers in rounds:
        scores.update(_scores(burst, numbers, step, placed, search, progress))
        times = sorted(scores)
        best = [times[index] for index in search.best([scores[time] for time in times])]
        if best != chosen:
            chosen = best
            added = _placed_on(placed.reference, _read_frames(burst, best, spool), step.align, step.matches)
            result = with_more(plate, added, progress)
        if added and result.doubt.mean() < _SLIGHT_DOUBT:
            break
    return result, added


def _read_frames(burst: Burst, times: list[float], spool: Spool) -> list[Frame]:
    with burst.open_clip() as clip:
        found = clip.frames(clip.times.searchsorted(times).tolist())
        return [as_frame(clip, number, decoded, spool.keep, True) for number, decoded in found]


def _plan_rounds(step: Stack, burst: Burst, doubt: float) -> list[list[int]]:
    """Return the numbers of the frames to score in each round of the search.

    A short clip is searched in one round. A long one is not searched for slight doubt, and is otherwise sampled first.
    The sample is of whole groups of pictures, since a frame is decoded from the key frame before it.
    """
    if not burst.clip or not doubt:
        return []
    with burst.open_clip() as clip:
        numbers = frame_numbers(clip, step)
    is_long = len(numbers) * math.prod(burst.frames[0].whole.size) > _LONG_CLIP
    if is_long and doubt < _SLIGHT_DOUBT:
        return []
    numbers = numbers[~np.isin(clip.times[numbers], [frame.seconds or 0 for frame in burst.frames])]
    numbers = numbers[np.linspace(0, len(numbers) - 1, min(len(numbers), _MOST_SEARCHED)).astype(int)]
    if not is_long:
        return [numbers.tolist()]
    groups = np.unique(clip.is_key.cumsum()[numbers], return_inverse=True)[1]
    is_sampled = groups % _SAMPLE_EVERY == _SAMPLE_EVERY // 2
    return [part.tolist() for part in (numbers[is_sampled], numbers[~is_sampled]) if len(part)]


def _scores(
    burst: Burst, numbers: list[int], step: Stack, placed: Placed, search: Search, progress: Progress
) -> Iterator[tuple[float, Array]]:
    """Yield the time and the score of each of these frames, from thumbnails that are placed as frames are."""
    reduction = max(placed.area.width // search.size[0], 1)

    def thumbnail(numbered: tuple[int, object]) -> Frame:
        return as_frame(clip, *numbered, in_memory, False, reduction)

    with burst.open_clip() as clip:
        for first in clip.frames([int(clip.times.searchsorted(placed.reference.frame.seconds or 0))]):
            small = thumbnail(first)
        reference = replace(placed.reference, frame=small, view=small.whole)
        scale = np.divide(small.whole.size, placed.reference.view.size)
        area = Window(
            *np.maximum(np.rint(placed.area * np.tile(scale, 2)), [0, 0, 1, 1]).astype(int).tolist()
        )
        aligns = any(layer.warp is not None for layer in placed.layers)
        thumbnails, done = map(thumbnail, clip.frames(numbers)), 0
        while batch := list(islice(thumbnails, _BATCH)):
            layers = _placed_on(reference, batch, aligns, step.matches)
            scores = in_parallel(lambda layer: search.score(layer.small_area(area, search.size)), layers)
            yield from zip((layer.frame.seconds or 0 for layer in layers), scores, strict=True)
            done += len(batch)
            progress("searching", done, len(numbers))


def layer_at(seconds: float, step: Stack, burst: Burst, placed: Placed) -> Layer:
    """Return the layer of the clip's frame nearest a time, reading it if it is not among those placed."""
    for layer in placed.layers:
        if abs((layer.frame.seconds or 0) - seconds) <= _SAME_MOMENT:
            return layer
    with burst.open_clip() as clip:
        if seconds > clip.times[-1] + np.diff(clip.times).max():
            raise RecipeError(
                f"ends at {clock(clip.times[-1])}, before {clock(seconds)}; name an earlier time"
            )
        found = clip.frames([int(np.abs(clip.times - seconds).argmin())])
        frames = [as_frame(clip, number, decoded, in_memory, True) for number, decoded in found]
        if not (layers := _placed_on(placed.reference, frames, step.align, step.matches)):
            raise InputError(
                f"its frame at {clock(seconds)} cannot be read or aligned; take from another time"
            )
    return layers[0]


def _placed_on(reference: Layer, frames: Sequence[Frame], aligns: bool, matches: bool) -> list[Layer]:
    """Lay more frames over the reference, leaving out those that do not share its view."""
    frames = [frame for frame in frames if frame.whole == reference.frame.whole]
    alignments = dict.fromkeys(frames, Alignment())
    if aligns and frames:
        alignments = steady(
            aligned([reference.frame, *frames], reference.frame, False, silent)[1], reference.frame
        )
        del alignments[reference.frame]
    layers = layers_of(alignments, reference.encoding, reference.view)
    return matched(layers, reference, silent) if matches else layers
