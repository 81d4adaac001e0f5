"""Rendering one photo to one file."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from labedit.engine.render import Canvas, Streamed, render_recipe
from labedit.engine.scene import Scene
from labedit.errors import InputError
from labedit.files.options import STREAM, OutputOptions, output_dtype
from labedit.photo.photo import Photo
from labedit.photo.undecoded import Undecoded
from labedit.recipe.recipe import Recipe


def render_to_file(
    recipe: Recipe, photo: Photo, output: Path, options: OutputOptions, depth: int = 0
) -> tuple[str, ...]:
    """Render a recipe straight to the file's profile and depth, so that rounding happens once. Returns notices.

    `depth` is the depth to keep, where the photo is held more finely than it came.
    """
    from labedit.photo.writing import can_stream, to_bytes, write

    format = options.format_for(output)
    profile = options.working_profile or photo.profile
    to_lab = profile.model == "lab" and options.working_profile is not None
    layout = photo.unfilled if isinstance(photo, Undecoded) else photo  # for its pixels' shape and type
    wanted = output_dtype(options.depth or (16 if to_lab else depth or None)) or layout.pixels.dtype
    file_profile, dtype = options.stored_as(format, profile, wanted)
    canvas, size = Canvas(photo), None
    geometry = canvas.geometry(recipe.crop)
    if geometry and geometry.quarter_turns is None:  # it is resampled anyway, so resize in the same pass
        size = options.size_limit.fit(*geometry.size)
        options = options.once_resized()
    width, height = size or (geometry.size if geometry else canvas.size)
    working = options.working_dtype((width, height), dtype)
    if options.press and photo.depth > 8:  # the conversion is what rounds
        working = np.dtype(np.uint16)

    def streams(scene: Scene) -> bool:
        if output == STREAM or not (scene.stages or geometry):
            return False
        return can_stream(layout, (width, height), file_profile, format, options, scene.margin)

    converts = file_profile is not photo.profile or (dtype == working and dtype != layout.pixels.dtype)
    if converts or geometry or canvas.plan(recipe).stages:
        photo = render_recipe(
            recipe.with_gamut(options.gamut), canvas, file_profile, working, size=size, streams=streams
        )
    del canvas  # its plan holds maps that the encoder does not need
    notices = (*photo.notices, *options.loss_notices(format, profile, wanted))
    rows = photo.rows if isinstance(photo, Streamed) else None
    photo = replace(photo, notices=notices)
    options = replace(
        options,
        depth=dtype.itemsize * 8,
        profile=options.profile if options.press else None,
        intent=options.intent if options.press else None,
    )
    if output != STREAM:
        return tuple(dict.fromkeys(notices + write(photo, output, options, rows)))
    data, lost = to_bytes(photo, format, options)
    try:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"standard output cannot be written: {str(error.strerror).lower()}") from None
    return tuple(dict.fromkeys(notices + lost))
