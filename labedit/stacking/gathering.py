"""From a folder, a list or a clip to frames, less what is there but does not belong."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from labedit.errors import InputError, RecipeError, located, on_command_line, option
from labedit.files import video
from labedit.files.inputs import PICTURE_SUFFIXES, find_inputs
from labedit.photo.photo import Photo
from labedit.photo.pictures import as_photo
from labedit.photo.reading import MAX_PIXELS, picture_size, read
from labedit.stacking.clips import picked_frames
from labedit.stacking.frames import Frame
from labedit.stacking.progress import Progress, each_with_progress
from labedit.stacking.spool import Spool, in_memory
from labedit.steps import Stack

_SLACK = 0.02  # of a side: converters and lens corrections trim a frame by less
_DEVELOPED = {".jpg", ".jpeg", ".heic", ".heif", ".hif"}  # what a camera saves beside its RAW file
_NOT_RAW = _DEVELOPED | {".jpe", ".jfif", ".mpo", ".png", ".tif", ".tiff", ".webp", ".avif", ".gif", ".bmp"}
_RAW = PICTURE_SUFFIXES - _NOT_RAW - {".jxl", ".psd", ".psb"}
_NAMESPACE = b"urn:labedit:stack"
_MARK = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description rdf:about="" xmlns:labedit="%b" labedit:Stacked="True"/></rdf:RDF></x:xmpmeta>'
) % _NAMESPACE


@dataclass(frozen=True)
class Burst:
    frames: list[Frame]
    notices: list[str]
    clip: Path | None = None
    max_pixels: int = MAX_PIXELS  # for reading the clip again

    def open_clip(self) -> AbstractContextManager[video.Clip]:
        assert self.clip
        return video.opened(self.clip, self.max_pixels)


class _Given(NamedTuple):
    name: str
    picture: Path | Photo


def marked(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """Metadata by which a result is known again, if it is saved among its frames."""
    return {**metadata, "xmp": (*metadata.get("xmp", ()), *[_MARK] * (not _is_result(metadata)))}


def _is_result(metadata: Mapping[str, Any]) -> bool:
    return any(_NAMESPACE in packet for packet in metadata.get("xmp", ()))


def count_option() -> str:
    """In Python, `frames` are the pictures themselves."""
    return option("frames" if on_command_line.get() else "count")


def gather(step: Stack, pictures: Any, spool: Spool, max_pixels: int | None, progress: Progress) -> Burst:
    """At least two frames, of about one size."""
    given, notices = _one_of_each_shot(_listed(pictures))
    if clips := [
        each.picture for each in given if isinstance(each.picture, Path) and video.is_clip(each.picture)
    ]:
        if len(given) > 1:
            raise InputError(
                f"{clips[0]}: is a clip, which is stacked by itself; give it alone, or leave it out"
            )
        return _from_clip(step, clips[0], spool, max_pixels or MAX_PIXELS, progress)
    sizes = [_size(each.picture) for each in given]
    if (step.count, step.start, step.end) != (None, None, None):
        names = f"{count_option()}, {option('start')} and {option('end')}"
        raise RecipeError(f"{names} choose frames from a clip, but these are photos; leave them out")
    _check_count([each.name for each in given])

    def load(each: _Given) -> Frame:
        if isinstance(each.picture, Photo):
            return Frame.of(each.name, each.picture, in_memory, step.measures)
        return Frame.of(each.name, read(each.picture, max_pixels=max_pixels), spool.keep, step.measures)

    def is_shot(each: _Given, frame: Frame) -> bool:
        return isinstance(each.picture, Photo) or not _is_result(frame.header.metadata)

    # Only files of an odd size are read before this check, so that a wrong folder is refused at once.
    usual = Counter(sizes).most_common(1)[0][0]
    if len(set(sizes)) > 1 and not is_shot(first := given[sizes.index(usual)], load(first)):
        usual = max(sizes)  # results are cropped, and may outnumber their frames
    for each, size in zip(given, sizes, strict=True):
        if not _is_near(size, usual, step.align) and is_shot(each, load(each)):
            raise _odd_size(each.name, size, given[sizes.index(usual)].name, usual, step.align)
    frames = each_with_progress("reading", load, given, progress)
    shots = [frame for each, frame in zip(given, frames, strict=True) if is_shot(each, frame)]
    if len(shots) < 2:  # results are being stacked again, on purpose
        _check_sizes(frames, step.align)
        return Burst(frames, notices)
    notices += [
        f"{frame.name}: left out, since it is an earlier result" for frame in frames if frame not in shots
    ]
    return Burst(shots, notices)


def _listed(pictures: Any) -> list[_Given]:
    is_one = isinstance(pictures, str | os.PathLike) or (
        isinstance(pictures, np.ndarray) and pictures.ndim < 4
    )
    given: list[_Given] = []
    for item in [pictures] if is_one or not isinstance(pictures, Iterable) else pictures:
        if isinstance(item, str | os.PathLike):
            for path, *_ in find_inputs([item]):
                given.append(_Given(str(path), read(path) if path.is_fifo() else path))  # a pipe reads once
            continue
        with located(name := f"frame {len(given) + 1}"):
            photo = as_photo(item)[0]
        given.append(_Given(str(photo.sources[0]) if len(photo.sources) == 1 else name, photo))
    return given


def _one_of_each_shot(given: list[_Given]) -> tuple[list[_Given], list[str]]:
    """A shot that is there twice would vote twice, for its passers-by too."""
    paths = [each.picture for each in given if isinstance(each.picture, Path)]
    developed = {path.with_suffix("") for path in paths if path.suffix.lower() in _DEVELOPED}
    twins = [
        path for path in paths if path.suffix.lower() in {*_RAW, ".mov"} and path.with_suffix("") in developed
    ]
    if not twins:
        return given, []
    more = f" (and {len(twins) - 1} more)" * (len(twins) > 1)
    notice = f"{twins[0]}{more}: left out, since the JPEG or HEIC beside it is the same shot"
    return [each for each in given if each.picture not in twins], [notice]


def _from_clip(step: Stack, path: Path, spool: Spool, max_pixels: int, progress: Progress) -> Burst:
    with video.opened(path, max_pixels) as clip:
        frames = list(picked_frames(clip, step, spool, progress))
        if len(frames) < 2:
            raise InputError(
                "is damaged or truncated: fewer than two frames can be read; copy the file again"
            )
        notices = [f"{path}: took {len(frames)} of its {len(clip.times)} frames"]
        if clip.is_damaged or clip.is_cut_short:
            notices.append(f"warning: {path} is damaged or truncated, so part of it was passed over")
    _check_sizes(frames, step.align)
    return Burst(frames, notices, path, max_pixels)


def _size(picture: Path | Photo) -> tuple[int, int]:
    return picture_size(picture) if isinstance(picture, Path) else (picture.width, picture.height)


def _check_count(names: Sequence[str]) -> None:
    if len(names) < 2:
        found = f"{names[0]}: is the only frame" if names else "there are no frames"
        raise InputError(
            f"{found}; stacking needs at least two of one scene, and works best with ten or more"
        )


def _check_sizes(frames: Sequence[Frame], aligns: bool) -> None:
    for frame in frames:
        if not _is_near(frame.whole.size, frames[0].whole.size, aligns):
            raise _odd_size(frame.name, frame.whole.size, frames[0].name, frames[0].whole.size, aligns)


def _is_near(size: tuple[int, int], usual: tuple[int, int], aligns: bool) -> bool:
    slack = max(_SLACK * max(usual), min(8, min(usual) // 8)) if aligns else 0
    return all(abs(one - other) <= slack for one, other in zip(sorted(size), sorted(usual), strict=True))


def _odd_size(
    name: str, size: tuple[int, int], other: str, usual: tuple[int, int], aligns: bool
) -> InputError:
    rule = "of about one size" if aligns else f"of one size with {option('align', False)}"
    return InputError(
        f"{name}: is {size[0]} x {size[1]}, but {other} is {usual[0]} x {usual[1]}; "
        f"frames must be {rule}, so leave it out"
    )
