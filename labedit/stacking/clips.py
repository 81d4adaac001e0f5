"""Picking a burst out of a clip: sharp frames that differ, spread over its length."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.errors import InputError, option
from labedit.files import video, video_frames
from labedit.photo.developing import develop
from labedit.stacking.frames import Frame
from labedit.stacking.progress import Progress
from labedit.stacking.spool import Kept, Spool
from labedit.steps import Stack

USUAL_COUNT = 20
_GLANCES = 3  # at each stretch of the clip, to have a choice of moments
_GLANCE = 4  # frames in a row: a hand's tremor comes to rest about this often
_AS_SHARP = 0.1  # the share of fine detail that may be given up for a frame that shows something new
_CHANGED = 20  # levels of 255


class _Candidate(NamedTuple):
    sharpness: float
    thumbnail: Array
    number: int
    frame: Any


def clock(seconds: float) -> str:
    """A time as `start` and `end` take it."""
    minutes, hundredths = divmod(round(100 * seconds), 6000)
    return f"{minutes}:{hundredths / 100:05.2f}"


def as_frame(
    clip: video.Clip,
    number: int,
    decoded: Any,
    keep: Callable[[Array], Kept],
    measures: bool,
    reduction: int = 1,
) -> Frame:
    """Convert one of PyAV's frames. `keep` stores its pixels, and `measures` says whether it needs a small copy."""
    seconds = float(clip.times[number])
    photo = develop(video_frames.decoded(clip, decoded, seconds, reduction), (clip.path,))
    return replace(Frame.of(f"{clip.path} at {clock(seconds)}", photo, keep, measures), seconds=seconds)


def picked_frames(clip: video.Clip, step: Stack, spool: Spool, progress: Progress) -> Iterator[Frame]:
    """Yield one frame from each of some equal stretches. Only a few others are ever held."""
    numbers = frame_numbers(clip, step)
    stretches = np.array_split(numbers, min(step.count or USUAL_COUNT, len(numbers)))
    glances = [
        (place, glance)
        for place, stretch in enumerate(stretches)
        for glance in _glances(stretch, clip.is_key)
    ]
    owners = {number: (place, glance[0]) for place, glance in glances for number in glance}
    seen: list[Array] = []
    for place, frames in groupby(clip.frames(owners), lambda each: owners[each[0]][0]):
        candidates = [
            max((_judged(*each) for each in glance), key=lambda each: each.sharpness)
            for _, glance in groupby(frames, lambda each: owners[each[0]])
        ]
        least = max(each.sharpness for each in candidates) - _AS_SHARP
        best = max(
            (each for each in candidates if each.sharpness >= least),
            key=lambda each: (_novelty(each.thumbnail, seen), each.sharpness),
        )
        seen.append(best.thumbnail)
        yield as_frame(clip, best.number, best.frame, spool.keep, step.measures)
        progress("reading", place + 1, len(stretches))


def frame_numbers(clip: video.Clip, step: Stack) -> Array:
    """Return the numbers of the frames from the step's start to its end."""
    start, end = step.start or 0, np.inf if step.end is None else step.end
    numbers = np.flatnonzero((clip.times >= start - 1e-6) & (clip.times <= end + 1e-6))
    if len(numbers) < 2:
        if clip.is_cut_short:
            raise InputError(f"is truncated at {clock(clip.times[-1])}; copy the file again")
        if len(clip.times) < 2:
            raise InputError("has only one frame; stacking needs at least two")
        raise InputError(
            f"runs from 0:00 to {clock(clip.times[-1])}, which leaves fewer than two frames; "
            f"change {option('start')} or {option('end')}"
        )
    return numbers


def _glances(stretch: Array, is_key: Array) -> Iterator[list[int]]:
    """Short runs of frames. They start at key frames if they can, which need no others decoded first."""
    for part in np.array_split(stretch, min(_GLANCES, len(stretch))):
        start = int(is_key[part].argmax())
        yield part[start : start + _GLANCE].tolist()


def _judged(number: int, frame: Any) -> _Candidate:
    grey = video_frames.grey(frame, 1920)
    detail = cv2.convertScaleAbs(cv2.Laplacian(grey, cv2.CV_16S, ksize=3))
    # The mean of logarithms follows blur, which is everywhere, and not the detail that a passer-by brings.
    blocks, thumbnail = (cv2.resize(each, (48, 48), interpolation=cv2.INTER_AREA) for each in (detail, grey))
    return _Candidate(float(np.log(blocks + 1.0).mean()), thumbnail, number, frame)


def _novelty(thumbnail: Array, seen: list[Array]) -> float:
    """The share of the picture that has changed from the most similar of the frames picked so far."""
    return min((float(np.mean(cv2.absdiff(thumbnail, each) > _CHANGED)) for each in seen), default=0)
