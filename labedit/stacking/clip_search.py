"""Reading more frames from a clip once the first are registered: clearer ones, or one that a `take` names."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, starmap

import numpy as np

from labedit.color.cie import Array
from labedit.errors import InputError, RecipeError
from labedit.stacking.alignment import Alignment
from labedit.stacking.burst import Burst
from labedit.stacking.clips import format_time, frame_numbers, to_frame
from labedit.stacking.frame_search import FrameSearch, extend_plate
from labedit.stacking.frames import Frame
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer
from labedit.stacking.plate import Plate
from labedit.stacking.progress import Progress, silent
from labedit.stacking.registration import Registration, align_frames, keep_steady, make_layers, match_exposure
from labedit.stacking.spool import Spool, in_memory
from labedit.steps import Stack
from labedit.threads import parallel_map

_MAX_SEARCHED = 300  # frames, spread evenly
_LONG_CLIP = 1e9  # pixels to decode: about 16 seconds of 1080p
_SLIGHT_DOUBT = 0.001  # of the picture: one distant figure
_HEALED_WEIGHT = 1 / 3  # what is healed is gone, so it is less worth a long search than what is left
_SAMPLE_EVERY = 5  # groups of pictures
_BATCH = 12  # thumbnails that are held at once
_SAME_MOMENT = 0.005  # seconds: times are written to hundredths


@dataclass(frozen=True)
class ClipSearch:
    step: Stack
    burst: Burst
    registration: Registration

    def improve(self, plate: Plate, spool: Spool, progress: Progress) -> tuple[Plate, list[Layer]]:
        """Search for frames that are clear where the plate is in doubt. Return a new plate, and those layers.

        Each round chooses among all the frames scored so far and starts again from the first plate, so an early
        round that is not enough does no harm.
        """
        rounds = self._plan_rounds(plate.doubt.mean())
        if not rounds:
            return plate, []
        search, result = FrameSearch(plate), plate
        scores: dict[float, Array] = {}
        chosen: list[float] = []
        added: list[Layer] = []
        for numbers in rounds:
            scores.update(self._score(numbers, search, progress))
            times = sorted(scores)
            best = [times[index] for index in search.best([scores[time] for time in times])]
            if best != chosen:
                chosen = best
                added = self._register(self._read(best, spool), self.registration.reference, self.step.align)
                result = extend_plate(plate, added, progress)
            if added and np.where(result.holes, _HEALED_WEIGHT, result.doubt).mean() < _SLIGHT_DOUBT:
                break
        return result, added

    def layer_at(self, seconds: float) -> Layer:
        """Return the layer of the clip's frame nearest a time, reading it if it is not among those registered."""
        for layer in self.registration.layers:
            if abs((layer.frame.seconds or 0) - seconds) <= _SAME_MOMENT:
                return layer
        with self.burst.open_clip() as clip:
            wanted, end = format_time(seconds), format_time(clip.times[-1])
            if seconds > clip.times[-1] + np.diff(clip.times).max():
                raise RecipeError(f"ends at {end}, before {wanted}; name an earlier time")
            found = clip.frames([int(np.abs(clip.times - seconds).argmin())])
            frames = [to_frame(clip, number, decoded, in_memory) for number, decoded in found]
            layers = self._register(frames, self.registration.reference, self.step.align)
            if not layers:
                raise InputError(f"its frame at {wanted} cannot be read or aligned; take from another time")
        return layers[0]

    def _plan_rounds(self, doubt: float) -> list[list[int]]:
        """Return the numbers of the frames to score in each round. A short clip has one round.

        A long clip is not searched for slight doubt, and is otherwise sampled first. The sample is of whole groups
        of pictures, since a frame is decoded from the key frame before it.
        """
        if not self.burst.clip or not doubt:
            return []
        with self.burst.open_clip() as clip:
            numbers = frame_numbers(clip, self.step)
        is_long = len(numbers) * math.prod(self.burst.frames[0].bounds.size) > _LONG_CLIP
        if is_long and doubt < _SLIGHT_DOUBT:
            return []
        numbers = numbers[~np.isin(clip.times[numbers], [frame.seconds or 0 for frame in self.burst.frames])]
        numbers = numbers[np.linspace(0, len(numbers) - 1, min(len(numbers), _MAX_SEARCHED)).astype(int)]
        if not is_long:
            return [numbers.tolist()]
        groups = np.unique(clip.is_key.cumsum()[numbers], return_inverse=True)[1]
        is_sampled = groups % _SAMPLE_EVERY == _SAMPLE_EVERY // 2
        return [part.tolist() for part in (numbers[is_sampled], numbers[~is_sampled]) if len(part)]

    def _score(self, numbers: list[int], search: FrameSearch, progress: Progress) -> dict[float, Array]:
        """Return the score of each frame by its time, from thumbnails that are registered as frames are."""
        layers, reference, area = self.registration
        reduction = max(area.width // search.size[0], 1)
        aligns = any(layer.warp is not None for layer in layers)
        scores: dict[float, Array] = {}
        with self.burst.open_clip() as clip:
            to_thumbnail = partial(to_frame, clip, store=in_memory, with_small=False, reduction=reduction)
            for first in clip.frames([int(clip.times.searchsorted(reference.frame.seconds or 0))]):
                small = to_thumbnail(*first)
            scale = np.tile(np.divide(small.bounds.size, reference.view.size), 2)
            area = Window(*np.maximum(np.rint(area * scale), [0, 0, 1, 1]).astype(int).tolist())
            reference = replace(reference, frame=small, view=small.bounds)
            thumbnails, done = starmap(to_thumbnail, clip.frames(numbers)), 0
            while batch := list(islice(thumbnails, _BATCH)):
                layers = self._register(batch, reference, aligns)
                found = parallel_map(lambda layer: search.score(layer.small_area(area, search.size)), layers)
                scores.update(zip((layer.frame.seconds or 0 for layer in layers), found, strict=True))
                done += len(batch)
                progress("searching", done, len(numbers))
        return scores

    def _read(self, times: list[float], spool: Spool) -> list[Frame]:
        with self.burst.open_clip() as clip:
            found = clip.frames(clip.times.searchsorted(times).tolist())
            return [to_frame(clip, number, decoded, spool.store) for number, decoded in found]

    def _register(self, frames: Sequence[Frame], reference: Layer, aligns: bool) -> list[Layer]:
        """Register more frames to the reference, leaving out those that do not share its view."""
        frames = [frame for frame in frames if frame.bounds == reference.frame.bounds]
        alignments = dict.fromkeys(frames, Alignment())
        if aligns and frames:
            _, alignments = align_frames([reference.frame, *frames], reference.frame, False, silent)
            alignments = keep_steady(alignments, reference.frame)
            del alignments[reference.frame]
        layers = make_layers(alignments, reference.encoding, reference.view)
        return match_exposure(layers, reference, silent) if self.step.matches else layers
