"""Running a stack: read the frames, align them, match their exposure, and combine them."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import SRGB, top_of
from labedit.errors import InputError, RecipeError, located, option
from labedit.photo.photo import Photo
from labedit.stacking import fusion, reporting
from labedit.stacking.aligning import Alignment
from labedit.stacking.compositing import Composite
from labedit.stacking.consensus import Consensus
from labedit.stacking.cropping import cropped_area
from labedit.stacking.frames import Encoding, Frame, common_encoding, index_of, lying_like
from labedit.stacking.gathering import Burst, gather, marked
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer, rounded
from labedit.stacking.methods import BY_PIXEL
from labedit.stacking.placing import Placed, aligned, layers_of, matched, steady
from labedit.stacking.progress import Progress, each_with_progress, silent
from labedit.stacking.revisiting import layer_at, search_clip
from labedit.stacking.search import find_plate
from labedit.stacking.spool import Spool
from labedit.stacking.typical import sort_out
from labedit.steps import Stack
from labedit.threads import thread_count

_TILE_PIXELS = 1 << 17
_TILE_MEMORY = 256 << 20  # for all frames on all threads
_STEADY = 0.4  # the share of a clip that must keep to one view
_NEED_ALL = ("fusion", "lighten", "darken")  # each frame brings something that the others lack
_MAPS = ("variance", "doubt")


@dataclass(frozen=True, eq=False, repr=False)
class Stacked(Photo):
    """A photo made of many frames. Its notices are the report."""

    doubt: float | None = None  # the share of the picture where consensus is unsure
    doubt_map: Photo | None = None  # white there, if it was asked for
    frames_depth: int = 8  # bits per channel in the deepest frame


def stack_frames(
    step: Stack,
    pictures: Any,
    *,
    dtype: np.dtype | None = None,
    with_doubt: bool = False,
    max_pixels: int | None = None,
    progress: Progress = silent,
) -> Stacked:
    """`dtype` is the type that the result will end in, so that an average can keep its extra precision."""
    if with_doubt and step.method != "consensus":
        raise RecipeError(f"{option('doubt_map')}: only consensus has doubts, not {step.method}; remove one")
    with closing(Spool()) as spool:
        return Stacker(step, pictures, spool, max_pixels, progress).combine(step, dtype, with_doubt, progress)


class Stacker:
    """A burst that is ready to combine, any number of times while the spool is open."""

    def __init__(
        self, step: Stack, pictures: Any, spool: Spool, max_pixels: int | None, progress: Progress
    ) -> None:
        self.burst = gather(step, pictures, spool, max_pixels, progress)
        self.placed, self.report = place_frames(step, self.burst, spool, progress)
        self.is_complete = len(self.placed.layers) == len(self.burst.frames)  # no frame was left out
        self._consensus = self._find_consensus(step, spool, progress) if step.is_consensus else None

    def combine(self, step: Stack, dtype: np.dtype | None, with_doubt: bool, progress: Progress) -> Stacked:
        """`step` may differ from the one that prepared the burst in its takes and its blending."""
        takes = [(self._layer_for(each.frame, step), each.mask) for each in step.take or ()]
        composite = self._consensus.composite(takes) if self._consensus else None
        photo = _combined(step, self.placed, composite, dtype, with_doubt, progress)
        if photo.doubt is None:
            return replace(photo, notices=tuple(self.report))
        verdict = reporting.on_doubt(photo.doubt, self.placed.layers, bool(self.burst.clip))
        return replace(photo, notices=(*self.report, verdict))

    def _find_consensus(self, step: Stack, spool: Spool, progress: Progress) -> Consensus:
        layers, _, area = self.placed
        plate = find_plate(layers, area, step.match, progress)
        plate, added = search_clip(step, self.burst, self.placed, plate, spool, progress)
        if added:
            self.placed = self.placed._replace(layers=[*layers, *added])
            self.report.append(f"went back to the clip for {len(added)} more, where doubt remained")
        return Consensus(plate, self.placed.layers)

    def _layer_for(self, wanted: Path | str | int | float, step: Stack) -> Layer:
        with located("take"):
            if self.burst.clip and isinstance(wanted, float):
                return layer_at(wanted, step, self.burst, self.placed)
            frame = self.burst.frames[index_of(wanted, self.burst.frames)]
        for layer in self.placed.layers:
            if layer.frame.header is frame.header:  # a frame that was turned keeps its header
                return layer
        raise InputError(f"take: {frame.name} cannot be aligned with the others; take from another frame")


def place_frames(
    step: Stack, burst: Burst, spool: Spool, progress: Progress = silent
) -> tuple[Placed, list[str]]:
    """The frames aligned and matched, which last while the spool is open, and the report."""
    with located("reference"):
        chosen = None if step.reference is None else index_of(step.reference, burst.frames)
    typical, grey = sort_out(burst.frames) if step.matches else (burst.frames, [])
    chosen = _usual_middle(burst.frames, typical) if chosen is None else chosen
    with located("take"):
        named = {chosen, *(index_of(each.frame, burst.frames) for each in step.take or ())}
    frames = [lying_like(frame, burst.frames[chosen], spool) for frame in burst.frames]
    greys = [frames[n] for n, frame in enumerate(burst.frames) if frame in grey and n not in named]
    placed = _placed(step, burst, [frame for frame in frames if frame not in greys], frames[chosen], progress)
    used = [layer.frame for layer in placed.layers]
    left_out = {
        frame: "is grey among frames in colour"
        if frame in greys
        else "cannot be aligned or shows another scene"
        for frame in frames
        if frame not in used
    }
    return placed, list(reporting.on_placing(step, burst, placed, left_out))


def _usual_middle(frames: Sequence[Frame], typical: Sequence[Frame]) -> int:
    """The middle frame is likeliest to be near all the others, unless it is odd or lies on its side."""
    shapes = [frame.whole for frame in frames]
    usual = max(shapes, key=shapes.count)
    return min(
        range(len(frames)),
        key=lambda n: (shapes[n] != usual, frames[n] not in typical, abs(n - len(frames) // 2)),
    )


def _placed(step: Stack, burst: Burst, frames: list[Frame], reference: Frame, progress: Progress) -> Placed:
    alignments = dict.fromkeys(frames, Alignment())
    if step.align:
        reference, alignments = aligned(frames, reference, step.reference is None, progress)
    view = reference.whole
    if burst.clip:
        alignments = steady(alignments, reference)
        if len(alignments) < max(_STEADY * len(frames), 2):
            raise InputError(f"{burst.clip}: {reporting.straying(list(alignments))}")
    if len(alignments) < 2:
        cure = "check that they show one scene" if step.reference is None else "choose another reference"
        raise InputError(
            f"{reference.name}: no other frame can be aligned with it; {cure}, "
            f"or stack them as they lie with {option('align', False)}"
        )
    encoding, place = common_encoding(list(alignments), reference), list(alignments).index(reference)
    layers = layers_of(alignments, encoding, view)
    if step.matches:
        layers = matched(layers, layers[place], progress)
    area = cropped_area(layers, layers[place], step.method in _NEED_ALL) if step.crop else view
    return Placed(layers, layers[place], area)


def _combined(
    step: Stack,
    placed: Placed,
    composite: Composite | None,
    dtype: np.dtype | None,
    with_doubt: bool,
    progress: Progress,
) -> Stacked:
    layers, reference, area = placed
    encoding, header = reference.encoding, reference.frame.header
    top, tiles = top_of(encoding.dtype), _tiles(area, len(layers))
    dtype = dtype if dtype and dtype.itemsize > encoding.dtype.itemsize else encoding.dtype
    doubt, doubt_map = None, None

    def picture(pixels: Callable[[Window], Array], top: int, dtype: np.dtype = dtype) -> Array:
        return assembled(pixels, area, tiles, top, dtype, progress)

    if composite:
        doubt = float(np.mean(composite.doubt))
        pixels = picture(composite.doubt_map, 1) if step.method == "doubt" else picture(composite.pixels, top)
        if with_doubt:
            doubt_map = Photo(picture(composite.doubt_map, 1, np.dtype(np.uint8)), metadata=marked({}))
    elif step.method == "fusion":
        tiles = area.tiles(fusion.TILE, fusion.TILE)
        pixels = picture(fusion.Fusion(layers, area, progress).pixels, top)
    else:
        pixels = picture(lambda window: BY_PIXEL[step.method](layer.piece(window) for layer in layers), top)

    alpha = None
    if reference.frame.alpha:  # otherwise the reference alone covers everything
        alpha = picture(lambda window: reduce(np.maximum, (each.opacity(window) for each in layers)), 1)[
            ..., 0
        ]
        pixels[alpha == 0] = 0
    profile = SRGB if step.method in _MAPS else encoding.profile
    sources = tuple(dict.fromkeys(source for layer in layers for source in layer.frame.header.sources))
    photo = Stacked(
        pixels,
        profile,
        alpha,
        marked(header.metadata),
        sources,
        (),
        doubt,
        doubt_map,
        8 * encoding.dtype.itemsize,
    )
    if step.blends:
        before = picture(lambda window: reference.piece(window).pixels, top)
        photo = step.blended(replace(header, pixels=before, profile=encoding.profile), photo)
    if header.profile.model == "lab" and step.method not in _MAPS:
        lab = Encoding(header.profile, dtype, 3)
        photo = replace(photo, pixels=lab.of(photo.pixels, photo.profile), profile=lab.profile)
    return photo


def _tiles(area: Window, frames: int) -> list[Window]:
    pixels = min(_TILE_PIXELS, _TILE_MEMORY // (12 * frames * thread_count()))
    width = -(-area.width // -(-area.width // 1024))
    return area.tiles(width, max(pixels // width, 16))


def assembled(
    pixels: Callable[[Window], Array],
    area: Window,
    tiles: list[Window],
    top: int,
    dtype: np.dtype,
    progress: Progress = silent,
) -> Array:
    """The whole picture in `dtype`, from tiles whose white is `top`."""
    first = pixels(tiles[0])
    out = np.empty((area.height, area.width, first.shape[2]), dtype)

    def store(window: Window) -> None:
        values = first if window is tiles[0] else pixels(window)
        if top != top_of(dtype):
            values = values * np.float32(top_of(dtype) / top)
        out[window.inside(area)] = rounded(values, dtype)

    each_with_progress("combining", store, tiles, progress)
    return out
