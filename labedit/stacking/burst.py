"""Loading a burst from a folder, a list or a clip, leaving out the files that do not belong."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from labedit.errors import InputError, RecipeError, error_context, format_option, on_command_line
from labedit.files import video
from labedit.files.inputs import RAW_SUFFIXES, find_inputs
from labedit.files.metadata.attached import Attached
from labedit.photo.loading import MAX_PIXELS, picture_size
from labedit.photo.photo import Photo
from labedit.photo.pictures import as_photo
from labedit.photo.reading import read
from labedit.stacking.clips import select_frames
from labedit.stacking.frames import Frame
from labedit.stacking.geometry import Size
from labedit.stacking.progress import Progress, each_with_progress
from labedit.stacking.spool import Spool, in_memory
from labedit.steps import Stack

_SIZE_TOLERANCE = 0.02  # of a side: converters and lens corrections trim a frame by less
_DEVELOPED = {".jpg", ".jpeg", ".heic", ".heif", ".hif"}  # what a camera saves beside its RAW file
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
        return video.open_clip(self.clip, self.max_pixels)


class _Input(NamedTuple):
    name: str
    picture: Path | Photo


def mark_as_result(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """Return the metadata with the mark by which a result is recognised, if it is saved among its frames."""
    marks = () if _is_result(metadata) else (_MARK,)
    # A frame's maps show its passers-by. Without a size they fit nothing, and are left out with a notice.
    maps = {key: each._replace(size=(0, 0)) for key, each in metadata.items() if isinstance(each, Attached)}
    return {**metadata, **maps, "xmp": (*metadata.get("xmp", ()), *marks)}


def _is_result(metadata: Mapping[str, Any]) -> bool:
    return any(_NAMESPACE in packet for packet in metadata.get("xmp", ()))


def count_option() -> str:
    """Return the name of the option for the number of frames. In Python, `frames` are the pictures themselves."""
    return format_option("frames" if on_command_line.get() else "count")


def load_burst(step: Stack, pictures: Any, spool: Spool, max_pixels: int | None, progress: Progress) -> Burst:
    """Read the frames, and check that there are at least two, of about one size."""
    inputs, notices = _drop_duplicates(_keep_only(step.only, _list_inputs(pictures)))
    paths = [each.picture for each in inputs if isinstance(each.picture, Path)]
    if clips := [path for path in paths if video.is_clip(path)]:
        if len(inputs) > 1:
            hint = "give it alone, or leave it out"
            raise InputError(f"{clips[0]}: is a clip, which is stacked by itself; {hint}")
        return _load_clip(step, clips[0], spool, max_pixels or MAX_PIXELS, progress)
    sizes = [_size(each.picture) for each in inputs]
    if (step.count, step.start, step.end) != (None, None, None):
        names = f"{count_option()}, {format_option('start')} and {format_option('end')}"
        raise RecipeError(f"{names} choose frames from a clip, but these are photos; leave them out")
    if len(inputs) < 2:
        found = f"{inputs[0].name}: is the only frame" if inputs else "there are no frames"
        needed = "at least two of one scene, and works best with ten or more"
        raise InputError(f"{found}; stacking needs {needed}")

    def load(each: _Input) -> Frame:
        if isinstance(each.picture, Photo):
            return Frame.from_photo(each.name, each.picture, in_memory, step.compares)
        photo = read(each.picture, max_pixels=max_pixels)
        return Frame.from_photo(each.name, photo, spool.store, step.compares)

    def is_shot(each: _Input, frame: Frame) -> bool:
        return isinstance(each.picture, Photo) or not _is_result(frame.header.metadata)

    # Only files of an odd size are read before this check, so that a wrong folder is refused at once.
    usual = Counter(sizes).most_common(1)[0][0]
    first = inputs[sizes.index(usual)]
    if len(set(sizes)) > 1 and not is_shot(first, load(first)):
        usual = max(sizes)  # results are cropped, and may outnumber their frames
    for each, size in zip(inputs, sizes, strict=True):
        if not _is_near(size, usual, step.align) and is_shot(each, load(each)):
            raise _size_error(each.name, size, inputs[sizes.index(usual)].name, usual, step.align)
    frames = each_with_progress("reading", load, inputs, progress)
    shots = [frame for each, frame in zip(inputs, frames, strict=True) if is_shot(each, frame)]
    if len(shots) < 2:  # results are being stacked again, on purpose
        _check_sizes(frames, step.align)
        return Burst(frames, notices)
    results = [frame for frame in frames if frame not in shots]
    notices += [f"{frame.name}: left out, since it is an earlier result" for frame in results]
    return Burst(shots, notices)


def _list_inputs(pictures: Any) -> list[_Input]:
    is_one_array = isinstance(pictures, np.ndarray) and pictures.ndim < 4
    if is_one_array or isinstance(pictures, str | os.PathLike) or not isinstance(pictures, Iterable):
        pictures = [pictures]
    inputs: list[_Input] = []
    for item in pictures:
        if isinstance(item, str | os.PathLike):
            for path, *_ in find_inputs([item]):
                inputs.append(_Input(str(path), read(path) if path.is_fifo() else path))  # a pipe reads once
            continue
        name = f"frame {len(inputs) + 1}"
        with error_context(name):
            photo = as_photo(item)[0]
        inputs.append(_Input(str(photo.sources[0]) if len(photo.sources) == 1 else name, photo))
    return inputs


def _keep_only(names: tuple[str, ...] | None, inputs: list[_Input]) -> list[_Input]:
    """Return the inputs that have these file names, in the order of the names; all if there are none."""
    kept = []
    for name in dict.fromkeys(names or ()):
        if not (found := [each for each in inputs if Path(each.name).name == name]):
            raise InputError(f"only: {name} is not among the frames; give it too, or remove its name")
        kept += found
    return kept or inputs


def _drop_duplicates(inputs: list[_Input]) -> tuple[list[_Input], list[str]]:
    """Drop a RAW file or a Live Photo clip that is beside its JPEG or HEIC: the shot would vote twice."""
    paths = [each.picture for each in inputs if isinstance(each.picture, Path)]
    developed = {path.with_suffix("") for path in paths if path.suffix.lower() in _DEVELOPED}
    companions = [path for path in paths if path.suffix.lower() in {*RAW_SUFFIXES, ".mov"}]
    duplicates = [path for path in companions if path.with_suffix("") in developed]
    if not duplicates:
        return inputs, []
    more = f" (and {len(duplicates) - 1} more)" if len(duplicates) > 1 else ""
    notice = f"{duplicates[0]}{more}: left out, since the JPEG or HEIC beside it is the same shot"
    return [each for each in inputs if each.picture not in duplicates], [notice]


def _load_clip(step: Stack, path: Path, spool: Spool, max_pixels: int, progress: Progress) -> Burst:
    with video.open_clip(path, max_pixels) as clip:
        frames = list(select_frames(clip, step, spool, progress))
        if len(frames) < 2:
            hint = "copy the file again"
            raise InputError(f"is damaged or truncated: fewer than two frames can be read; {hint}")
        notices = [f"{path}: took {len(frames)} of its {len(clip.times)} frames"]
        if clip.is_damaged or clip.is_cut_short:
            notices.append(f"warning: {path} is damaged or truncated, so part of it was passed over")
    _check_sizes(frames, step.align)
    return Burst(frames, notices, path, max_pixels)


def _size(picture: Path | Photo) -> Size:
    return picture_size(picture) if isinstance(picture, Path) else (picture.width, picture.height)


def _check_sizes(frames: Sequence[Frame], aligns: bool) -> None:
    for frame in frames:
        if not _is_near(frame.bounds.size, frames[0].bounds.size, aligns):
            raise _size_error(frame.name, frame.bounds.size, frames[0].name, frames[0].bounds.size, aligns)


def _is_near(size: Size, usual: Size, aligns: bool) -> bool:
    tolerance = max(_SIZE_TOLERANCE * max(usual), min(8, min(usual) // 8)) if aligns else 0
    return all(abs(one - other) <= tolerance for one, other in zip(sorted(size), sorted(usual), strict=True))


def _size_error(name: str, size: Size, other: str, usual: Size, aligns: bool) -> InputError:
    rule = "of about one size" if aligns else f"of one size with {format_option('align', False)}"
    sizes = f"is {size[0]} x {size[1]}, but {other} is {usual[0]} x {usual[1]}"
    return InputError(f"{name}: {sizes}; frames must be {rule}, so leave it out")
