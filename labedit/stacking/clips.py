"""Selecting frames from a clip: sharp ones that differ, spread over its length."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, starmap
from typing import Any, NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.errors import InputError, format_option
from labedit.files import video, video_frames
from labedit.photo.decoded import from_decoded
from labedit.photo.photo import Photo
from labedit.stacking.frames import Frame
from labedit.stacking.progress import Progress
from labedit.stacking.spool import Spool, Store
from labedit.steps import Stack

DEFAULT_COUNT = 20
_RUNS = 3  # in each segment of the clip, to have a choice of moments
_RUN_LENGTH = 4  # frames in a row: a hand's tremor comes to rest about this often
_SHARPNESS_TOLERANCE = 0.1  # the share of fine detail that may be given up for a more novel frame
_CHANGED = 20  # levels of 255


class _Candidate(NamedTuple):
    sharpness: float
    thumbnail: Array
    number: int
    frame: Any


def format_time(seconds: float) -> str:
    """Format a time as `start` and `end` take it."""
    minutes, hundredths = divmod(round(100 * seconds), 6000)
    return f"{minutes}:{hundredths / 100:05.2f}"


def to_frame(
    clip: video.Clip, number: int, decoded: Any, store: Store, with_small: bool = True, reduction: int = 1
) -> Frame:
    """Convert one of PyAV's frames, `reduction` times smaller. `store` holds its pixels."""
    seconds = float(clip.times[number])
    converted = video_frames.convert_frame(clip, decoded, seconds, reduction)
    photo = Photo(**vars(from_decoded(converted, (clip.path,))))
    frame = Frame.from_photo(f"{clip.path} at {format_time(seconds)}", photo, store, with_small)
    return replace(frame, seconds=seconds)


def select_frames(clip: video.Clip, step: Stack, spool: Spool, progress: Progress) -> Iterator[Frame]:
    """Yield one frame from each of some equal segments. Only a few others are ever held."""
    numbers = frame_numbers(clip, step)
    segments = np.array_split(numbers, min(step.count or DEFAULT_COUNT, len(numbers)))
    owners = {}  # each frame's segment, and the first frame of its run
    for index, segment in enumerate(segments):
        for run in _runs(segment, clip.is_key):
            owners.update(dict.fromkeys(run, (index, run[0])))
    seen: list[Array] = []
    for index, frames in groupby(clip.frames(owners), lambda each: owners[each[0]][0]):
        runs = (run for _, run in groupby(frames, lambda each: owners[each[0]]))
        candidates = [max(starmap(_score_frame, run), key=lambda each: each.sharpness) for run in runs]
        min_sharpness = max(each.sharpness for each in candidates) - _SHARPNESS_TOLERANCE
        sharp = [each for each in candidates if each.sharpness >= min_sharpness]
        best = max(sharp, key=lambda each: (_novelty(each.thumbnail, seen), each.sharpness))
        seen.append(best.thumbnail)
        yield to_frame(clip, best.number, best.frame, spool.store, step.compares)
        progress("reading", index + 1, len(segments))


def frame_numbers(clip: video.Clip, step: Stack) -> Array:
    """Return the numbers of the frames from the step's start to its end."""
    start, end = step.start or 0, np.inf if step.end is None else step.end
    numbers = np.flatnonzero((clip.times >= start - 1e-6) & (clip.times <= end + 1e-6))
    if len(numbers) < 2:
        end_time = format_time(clip.times[-1])
        if clip.is_cut_short:
            raise InputError(f"is truncated at {end_time}; copy the file again")
        if len(clip.times) < 2:
            raise InputError("has only one frame; stacking needs at least two")
        hint = f"change {format_option('start')} or {format_option('end')}"
        raise InputError(f"runs from 0:00 to {end_time}, which leaves fewer than two frames; {hint}")
    return numbers


def _runs(segment: Array, is_key: Array) -> Iterator[list[int]]:
    """Yield short runs of frames. They start at key frames if they can, which need no others decoded first."""
    for part in np.array_split(segment, min(_RUNS, len(segment))):
        start = int(is_key[part].argmax())
        yield part[start : start + _RUN_LENGTH].tolist()


def _score_frame(number: int, frame: Any) -> _Candidate:
    grey = video_frames.grey(frame, 1920)
    detail = cv2.convertScaleAbs(cv2.Laplacian(grey, cv2.CV_16S, ksize=3))
    # The mean of logarithms follows blur, which is everywhere, and not the detail that a passer-by brings.
    blocks, thumbnail = (cv2.resize(each, (48, 48), interpolation=cv2.INTER_AREA) for each in (detail, grey))
    return _Candidate(float(np.log(blocks + 1.0).mean()), thumbnail, number, frame)


def _novelty(thumbnail: Array, seen: list[Array]) -> float:
    """Return the share of the picture that differs from the most similar frame selected so far."""
    return min((float(np.mean(cv2.absdiff(thumbnail, each) > _CHANGED)) for each in seen), default=0)
