"""Running a stack: read the frames, align them, match their exposure, and combine them."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import SRGB, max_value_of
from labedit.errors import InputError, RecipeError, error_context, format_option
from labedit.masks import Find, Mask
from labedit.models.catalog import DINOV2
from labedit.models.runtime import why_unusable
from labedit.photo.photo import Photo
from labedit.stacking import fusion, reporting
from labedit.stacking.alignment import Alignment
from labedit.stacking.burst import Burst, load_burst, mark_as_result
from labedit.stacking.clip_search import ClipSearch
from labedit.stacking.compositing import Composite
from labedit.stacking.consensus import Consensus
from labedit.stacking.cropping import choose_crop
from labedit.stacking.frame_search import find_plate
from labedit.stacking.frames import Encoding, Frame, common_encoding, index_of, orient_like
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer, quantize
from labedit.stacking.methods import BY_PIXEL
from labedit.stacking.progress import Progress, each_with_progress, silent
from labedit.stacking.reference import classify_frames, default_reference
from labedit.stacking.registration import Registration, align_frames, keep_steady, make_layers, match_exposure
from labedit.stacking.selection import cells_to_remove
from labedit.stacking.spool import Spool
from labedit.steps import Stack
from labedit.threads import thread_count

_TILE_PIXELS = 1 << 17
_TILE_MEMORY = 256 << 20  # for all frames on all threads
_MIN_STEADY = 0.4  # the share of a clip that must keep to one view
_NEED_ALL = ("fusion", "lighten", "darken")  # each frame brings something that the others lack
_MAPS = ("variance", "doubt")


@dataclass(frozen=True, eq=False, repr=False)
class Stacked(Photo):
    """A photo made of many frames. Its notices are the report."""

    doubt: float | None = None  # the share of the picture where consensus is unsure
    doubt_map: Photo | None = None  # white there, if it was asked for
    frames_depth: int = 8  # bits per channel in the deepest frame
    invented: float = 0  # the share that was healed, which counts as doubt too


def stack_frames(
    step: Stack,
    pictures: Any,
    *,
    dtype: np.dtype | None = None,
    with_doubt: bool = False,
    max_pixels: int | None = None,
    progress: Progress = silent,
) -> Stacked:
    """Stack the pictures. `dtype` is the type that the result will end in, so that an average keeps its precision."""
    if with_doubt and step.method != "consensus":
        raise RecipeError(
            f"{format_option('doubt_map')}: only consensus has doubts, not {step.method}; remove one"
        )
    with closing(Spool()) as spool:
        return Stacker(step, pictures, spool, max_pixels, progress).combine(step, dtype, with_doubt, progress)


class Stacker:
    """A burst that is ready to combine, any number of times while the spool is open."""

    def __init__(
        self, step: Stack, pictures: Any, spool: Spool, max_pixels: int | None, progress: Progress
    ) -> None:
        self.burst = load_burst(step, pictures, spool, max_pixels, progress)
        self.registration, self.report = register_burst(step, self.burst, spool, progress)
        self.is_complete = len(self.registration.layers) == len(self.burst.frames)  # no frame was left out
        self._consensus = self._find_consensus(step, spool, progress) if step.is_consensus else None

    def combine(self, step: Stack, dtype: np.dtype | None, with_doubt: bool, progress: Progress) -> Stacked:
        """Render the result. `step` may differ from the one that prepared the burst in its takes and its blending."""
        takes = [(self._layer_for(each.frame, step), each.mask) for each in step.take or ()]
        composite = self._consensus.composite(takes) if self._consensus else None
        photo = _combine(step, self.registration, composite, dtype, with_doubt, progress)
        if composite is None or photo.doubt is None:
            return replace(photo, notices=tuple(self.report))
        invented, layers = float(np.mean(composite.holes)), self.registration.layers
        verdict = reporting.describe_doubt(step, photo.doubt, invented, layers, bool(self.burst.clip))
        return replace(photo, notices=(*self.report, *verdict), invented=invented)

    def _find_consensus(self, step: Stack, spool: Spool, progress: Progress) -> Consensus:
        layers, reference, area = self.registration
        plate = find_plate(layers, area, step.match, progress)
        plate, added = ClipSearch(step, self.burst, self.registration).improve(plate, spool, progress)
        if added:
            self.registration = self.registration._replace(layers=[*layers, *added])
            self.report.append(f"went back to the clip for {len(added)} more, where doubt remained")
        if step.fill:
            with error_context("fill"):
                mask = self._mask_to_remove(step)
                plate = plate.emptied(cells_to_remove(plate, reference, mask) if mask else None)
        return Consensus(plate, self.registration.layers)

    def _mask_to_remove(self, step: Stack) -> Mask | None:
        if step.remove or not step.models:
            return step.remove
        if cause := why_unusable(DINOV2):
            self.report.append(f"leaves anyone who never moved, since {cause}")
            return None
        return Find("people")

    def _layer_for(self, wanted: Path | str | int | float, step: Stack) -> Layer:
        with error_context("take"):
            if self.burst.clip and isinstance(wanted, float):
                return ClipSearch(step, self.burst, self.registration).layer_at(wanted)
            frame = self.burst.frames[index_of(wanted, self.burst.frames)]
        for layer in self.registration.layers:
            if layer.frame.header is frame.header:  # a frame that was rotated keeps its header
                return layer
        raise InputError(f"take: {frame.name} cannot be aligned with the others; take from another frame")


def register_burst(
    step: Stack, burst: Burst, spool: Spool, progress: Progress
) -> tuple[Registration, list[str]]:
    """Return the frames aligned and matched, which last while the spool is open, and the report."""
    with error_context("reference"):
        chosen = None if step.reference is None else index_of(step.reference, burst.frames)
    typical, grey = classify_frames(burst.frames) if step.matches else (burst.frames, [])
    chosen = default_reference(burst.frames, typical) if chosen is None else chosen
    with error_context("take"):
        named = {chosen, *(index_of(each.frame, burst.frames) for each in step.take or ())}
    frames = [orient_like(frame, burst.frames[chosen], spool) for frame in burst.frames]
    greys = [frames[n] for n, frame in enumerate(burst.frames) if frame in grey and n not in named]
    candidates = [frame for frame in frames if frame not in greys]
    registration = _register(step, burst, candidates, frames[chosen], progress)
    used = [layer.frame for layer in registration.layers]
    left_out = {frame: "cannot be aligned or shows another scene" for frame in frames if frame not in used}
    left_out.update(dict.fromkeys(greys, "is grey among frames in colour"))
    return registration, list(reporting.describe_registration(step, burst, registration, left_out))


def _register(
    step: Stack, burst: Burst, frames: list[Frame], reference: Frame, progress: Progress
) -> Registration:
    alignments = dict.fromkeys(frames, Alignment())
    if step.align:
        reference, alignments = align_frames(frames, reference, step.reference is None, progress)
    view = reference.bounds
    if burst.clip:
        alignments = keep_steady(alignments, reference)
        if len(alignments) < max(_MIN_STEADY * len(frames), 2):
            raise InputError(f"{burst.clip}: {reporting.describe_unsteady(list(alignments))}")
    if len(alignments) < 2:
        hint = "check that they show one scene" if step.reference is None else "choose another reference"
        hint += f", or stack them as they lie with {format_option('align', False)}"
        raise InputError(f"{reference.name}: no other frame can be aligned with it; {hint}")
    layers = make_layers(alignments, common_encoding(list(alignments), reference), view)
    index = list(alignments).index(reference)
    if step.matches:
        layers = match_exposure(layers, layers[index], progress)
    area = choose_crop(layers, layers[index], step.method in _NEED_ALL) if step.crop else view
    return Registration(layers, layers[index], area)


def _combine(
    step: Stack,
    registration: Registration,
    composite: Composite | None,
    dtype: np.dtype | None,
    with_doubt: bool,
    progress: Progress,
) -> Stacked:
    layers, reference, area = registration
    encoding, header = reference.encoding, reference.frame.header
    max_value, tiles = max_value_of(encoding.dtype), _tiles(area, len(layers))
    dtype = dtype if dtype and dtype.itemsize > encoding.dtype.itemsize else encoding.dtype
    doubt, doubt_map = None, None

    def render(pixels: Callable[[Window], Array], white: int = max_value, dtype: np.dtype = dtype) -> Array:
        return render_tiles(pixels, area, tiles, white, dtype, progress)

    if composite:
        doubt = float(np.mean(composite.doubt))
        pixels = render(composite.doubt_map, 1) if step.method == "doubt" else render(composite.pixels)
        if with_doubt:
            doubt_map = Photo(render(composite.doubt_map, 1, np.dtype(np.uint8)), metadata=mark_as_result({}))
    elif step.method == "fusion":
        tiles = area.tiles(fusion.TILE, fusion.TILE)
        pixels = render(fusion.Fusion(layers, area, progress).pixels)
    else:
        pixels = render(lambda window: BY_PIXEL[step.method](layer.read(window) for layer in layers))

    alpha = None
    if reference.frame.alpha:  # otherwise the reference alone covers everything
        alpha = render(lambda window: reduce(np.maximum, (each.opacity(window) for each in layers)), 1)
        alpha = alpha[..., 0]
        pixels[alpha == 0] = 0
    profile = SRGB if step.method in _MAPS else encoding.profile
    sources = tuple(dict.fromkeys(source for layer in layers for source in layer.frame.header.sources))
    metadata, depth = mark_as_result(header.metadata), 8 * encoding.dtype.itemsize
    photo = Stacked(pixels, profile, alpha, metadata, sources, (), doubt, doubt_map, depth)
    if step.blends:
        before = render(lambda window: reference.read(window).pixels)
        photo = step.blend_over(replace(header, pixels=before, profile=encoding.profile), photo)
    if header.profile.model == "lab" and step.method not in _MAPS:
        lab = Encoding(header.profile, dtype, 3)
        photo = replace(photo, pixels=lab.convert(photo.pixels, photo.profile), profile=lab.profile)
    return photo


def _tiles(area: Window, frames: int) -> list[Window]:
    pixels = min(_TILE_PIXELS, _TILE_MEMORY // (12 * frames * thread_count()))
    width = -(-area.width // -(-area.width // 1024))
    return area.tiles(width, max(pixels // width, 16))


def render_tiles(
    pixels: Callable[[Window], Array],
    area: Window,
    tiles: list[Window],
    max_value: int,
    dtype: np.dtype,
    progress: Progress = silent,
) -> Array:
    """Render the tiles, whose white is `max_value`, into one picture of `dtype`."""
    first = pixels(tiles[0])
    out = np.empty((area.height, area.width, first.shape[2]), dtype)

    def store(window: Window) -> None:
        values = first if window is tiles[0] else pixels(window)
        if max_value != max_value_of(dtype):
            values = values * np.float32(max_value_of(dtype) / max_value)
        out[window.slices_in(area)] = quantize(values, dtype)

    each_with_progress("combining", store, tiles, progress)
    return out
