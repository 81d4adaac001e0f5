"""The order of the work, and the report on it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import SRGB, top_of
from labedit.engine.render import render
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import InputError, RecipeError, located, option
from labedit.masks.base import Mask
from labedit.photo.photo import Photo
from labedit.stacking import fusion
from labedit.stacking.aligning import Alignment
from labedit.stacking.consensus import find_consensus
from labedit.stacking.frames import Encoding, Frame, common_encoding, gather, index_of, upright_like
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer, rounded
from labedit.stacking.methods import BY_PIXEL
from labedit.stacking.placing import aligned, cropped_area, matched, movement
from labedit.stacking.progress import Progress, each_with_progress, silent
from labedit.stacking.spool import Spool
from labedit.stacking.typical import sort_out
from labedit.steps import Stack, Step
from labedit.threads import thread_count

_TILE_PIXELS = 1 << 17
_TILE_MEMORY = 256 << 20  # for all frames on all threads
_FAR_STOPS = 3
_MAPS = ("variance", "doubt")


@dataclass(frozen=True, eq=False, repr=False)
class Stacked(Photo):
    """A photo made of many frames. Its notices are the report."""

    doubt: float | None = None  # the share of the picture where consensus is unsure
    doubt_map: Photo | None = None  # white there, if it was asked for


class _Placed(NamedTuple):
    layers: list[Layer]
    reference: Layer
    area: Window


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
    given = gather(pictures)
    with located("reference"):
        chosen = None if step.reference is None else index_of(step.reference, given)
    with located("take"):
        taken = [(index_of(each.frame, given), each.mask) for each in step.take or ()]
    with closing(Spool()) as spool:
        measures = step.align or step.match or step.method in ("consensus", "doubt")
        frames = each_with_progress(
            "reading", lambda each: each.load(spool, measures, max_pixels), given, progress
        )
        typical, grey = sort_out(frames) if step.matches else (frames, [])
        chosen = _usual_middle(frames, typical) if chosen is None else chosen
        named = {chosen, *(index for index, _ in taken)}
        greys = [n for n, frame in enumerate(frames) if frame in grey and n not in named]
        frames = [upright_like(frame, frames[chosen], spool) for frame in frames]
        placed = _placed(
            step, [frame for n, frame in enumerate(frames) if n not in greys], frames[chosen], progress
        )
        takes = [(_place_of(frames[index], placed.layers), mask) for index, mask in taken]
        photo = _combined(step, placed, takes, dtype, with_doubt, progress)
        return replace(photo, notices=(*_report(step, frames, greys, placed), *photo.notices))


def _usual_middle(frames: Sequence[Frame], typical: Sequence[Frame]) -> int:
    """The middle frame is likeliest to be near all the others, unless it is odd or lies on its side."""
    shapes = [frame.whole for frame in frames]
    usual = max(shapes, key=shapes.count)
    return min(
        range(len(frames)),
        key=lambda n: (shapes[n] != usual, frames[n] not in typical, abs(n - len(frames) // 2)),
    )


def _placed(step: Stack, frames: list[Frame], reference: Frame, progress: Progress) -> _Placed:
    alignments = dict.fromkeys(frames, Alignment())
    if step.align:
        reference, alignments = aligned(frames, reference, step.reference is None, progress)
    encoding, place = common_encoding(list(alignments), reference), list(alignments).index(reference)
    layers = [Layer(frame, encoding, reference.whole, each.warp, each.bend) for frame, each in alignments.items()]
    if step.matches:
        layers = matched(layers, place, progress)
    area = cropped_area(layers, 3) if step.crop else reference.whole
    return _Placed(layers, layers[place], area)


def _place_of(frame: Frame, layers: Sequence[Layer]) -> int:
    used = [layer.frame for layer in layers]
    if frame not in used:
        raise InputError(f"take: {frame.name} cannot be aligned with the others; take from another frame")
    return used.index(frame)


def _combined(
    step: Stack,
    placed: _Placed,
    takes: list[tuple[int, Mask]],
    dtype: np.dtype | None,
    with_doubt: bool,
    progress: Progress,
) -> Stacked:
    layers, reference, area = placed
    encoding, header = reference.encoding, reference.frame.header
    top, tiles = top_of(encoding.dtype), _tiles(area, len(layers))
    dtype = dtype if dtype and dtype.itemsize > encoding.dtype.itemsize else encoding.dtype
    notices, doubt, doubt_map = [], None, None

    def picture(pixels: Callable[[Window], Array], top: int, dtype: np.dtype = dtype) -> Array:
        return _assembled(pixels, area, tiles, top, dtype, progress)

    if step.method == "fusion":
        tiles = area.tiles(fusion.TILE, fusion.TILE)
        pixels = picture(fusion.Fusion(layers, area, progress).pixels, top)
    elif step.method in BY_PIXEL:
        pixels = picture(lambda window: BY_PIXEL[step.method](layer.piece(window) for layer in layers), top)
    else:
        consensus = find_consensus(layers, area, takes, match=step.match, progress=progress)
        doubt = float(np.mean(consensus.choice.doubt > 0.5))
        notices.append(f"{doubt:.1%} of the picture is in doubt")
        pixels = picture(consensus.doubt, 1) if step.method == "doubt" else picture(consensus.pixels, top)
        if with_doubt:
            doubt_map = Photo(picture(consensus.doubt, 1, np.dtype(np.uint8)))

    alpha = None
    if reference.frame.alpha:  # otherwise the reference alone covers everything
        alpha = picture(lambda window: reduce(np.maximum, (each.opacity(window) for each in layers)), 1)[
            ..., 0
        ]
        pixels[alpha == 0] = 0
    profile = SRGB if step.method in _MAPS else encoding.profile
    sources = tuple(source for layer in layers for source in layer.frame.header.sources)
    photo = Stacked(pixels, profile, alpha, header.metadata, sources, tuple(notices), doubt, doubt_map)
    if step.blends:
        before = picture(lambda window: reference.piece(window).pixels, top)
        photo = _blended(step, replace(header, pixels=before, profile=encoding.profile), photo)
    if header.profile.model == "lab" and step.method not in _MAPS:
        lab = Encoding(header.profile, dtype, 3)
        photo = replace(photo, pixels=lab.of(photo.pixels, photo.profile), profile=lab.profile)
    return photo


def _blended(step: Stack, reference: Photo, stacked: Stacked) -> Stacked:
    class Laid(Step):
        def effect(self, scene: Scene) -> Stage:
            return lambda tile: tile.with_planes("lab", Tile(stacked, tile.rows, tile.columns).planes())

    scene = Scene(reference)
    Laid(opacity=step.opacity, mask=step.mask, keep=step.keep).add_to(scene)
    result = render(scene, stacked.profile, stacked.pixels.dtype)
    return replace(stacked, pixels=result.pixels, profile=result.profile)


def _tiles(area: Window, frames: int) -> list[Window]:
    pixels = min(_TILE_PIXELS, _TILE_MEMORY // (12 * frames * thread_count()))
    width = -(-area.width // -(-area.width // 1536))
    return area.tiles(width, max(pixels // width, 16))


def _assembled(
    pixels: Callable[[Window], Array],
    area: Window,
    tiles: list[Window],
    top: int,
    dtype: np.dtype,
    progress: Progress,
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


def _report(step: Stack, frames: Sequence[Frame], greys: list[int], placed: _Placed) -> Iterator[str]:
    layers, reference, area = placed
    used = [layer.frame for layer in layers]
    for notice in dict.fromkeys(notice for frame in used for notice in frame.header.notices):
        first, *others = (frame.name for frame in used if notice in frame.header.notices)
        yield f"{first}{f' (and {len(others)} more)' if others else ''}: {notice}"
    for n, frame in enumerate(frames):
        if frame not in used:
            cause = (
                "is grey among frames in colour" if n in greys else "cannot be aligned or shows another scene"
            )
            yield f"{frame.name}: left out, since it {cause}"
    for layer in layers:
        if layer.curves and abs(layer.curves.stops) > _FAR_STOPS:
            yield f"warning: {layer.frame.name} is exposed very differently from the reference; leave one of them out"
    if len(used) == 2 and step.method in ("consensus", "doubt", "median", "clipped-mean"):
        yield "warning: two frames cannot outvote a passer-by; use three at least, and ten or more for a crowd"
    yield f"used {len(used)} of {len(frames)} frames, with {reference.frame.name} as the reference"
    if movements := [movement(layer) for layer in layers if layer.warp is not None]:
        cropping = f"; cropped to {area.width} x {area.height}" if area != reference.frame.whole else ""
        yield f"the camera moved in {len(movements)} of them, by up to {max(movements):.1f} px{cropping}"
    elif step.align:
        yield "the camera did not move"
    if stops := [abs(layer.curves.stops) for layer in layers if layer.curves]:
        yield f"matched the light of {len(stops)} of them, by up to {max(stops):.2f} stops"
