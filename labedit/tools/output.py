"""Rendering one photo to one file."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from labedit.engine.render import on_demand, render
from labedit.errors import InputError
from labedit.files.options import STREAM, OutputOptions, output_dtype, output_profile
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe


def finish(
    recipe: Recipe, photo: Photo, output: Path, options: OutputOptions, depth: int = 0
) -> tuple[str, ...]:
    """Run the recipe straight into what the file will store, so that rounding happens once. Gives the notices.

    `depth` is the depth to keep, where the photo is held more finely than it came.
    """
    from labedit.photo.writing import takes_rows, to_bytes, write

    format = options.format_for(output)
    profile = output_profile(options.profile) or photo.profile
    to_lab = profile.model == "lab" and options.profile is not None
    wanted = output_dtype(options.depth or (16 if to_lab else depth or None)) or photo.pixels.dtype
    stored, dtype = format.storable(profile, wanted)
    notices = (*photo.notices, *format.losses(profile, wanted))
    scene, working = recipe.plan(photo), options.working_dtype((photo.width, photo.height), dtype)
    gamut, rows = recipe.with_gamut(options.gamut).gamut, None
    if scene.stages and output != STREAM and takes_rows(photo, stored, format, options, scene.margin):
        rows = on_demand(scene, stored, gamut)
        photo = replace(photo, pixels=np.broadcast_to(np.uint8(0), photo.pixels.shape), profile=stored)
    elif scene.stages or stored is not photo.profile or (dtype == working != photo.pixels.dtype):
        photo = render(scene, stored, working, gamut)
    photo, options = replace(photo, notices=notices), replace(options, depth=dtype.itemsize * 8)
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
