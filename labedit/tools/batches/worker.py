"""Processing one file of a batch. A failure is returned as a result, not raised."""

import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from labedit.engine.cache import PhotoCache
from labedit.errors import LabeditError, RecipeError, error_context, format_option
from labedit.files.formats import JPEG, nearest_writable
from labedit.files.inputs import CLIP_SUFFIXES
from labedit.files.options import STREAM, OutputOptions
from labedit.files.originals import same_file
from labedit.files.sniffing import sniff
from labedit.photo.photo import Photo
from labedit.photo.undecoded import PixelsNeeded, Undecoded
from labedit.recipe.recipe import Recipe, with_cache
from labedit.steps.failures import describe_failure
from labedit.threads import raise_if_stopped
from labedit.tools.batches.plan import FilePair
from labedit.tools.output import render_to_file


@dataclass(frozen=True)
class BatchResult:
    """The outcome for one input."""

    input: Path
    output: Path
    status: Literal["done", "skipped", "failed", "planned"]
    error: str | None = None
    notices: tuple[str, ...] = ()
    seconds: float = 0


def check_existing(pair: FilePair, force: bool, skip_existing: bool) -> BatchResult | None:
    """Return a skipped or failed result if the output exists and may not be replaced, or else None."""
    if pair.output == STREAM or not os.path.exists(pair.output) or (force and not skip_existing):
        return None
    if skip_existing:
        return BatchResult(*pair[:2], "skipped")
    is_input = pair.input != STREAM and same_file(pair.input, pair.output)
    cause = "is the input itself; name another output, or" if is_input else "already exists;"
    error = f"{pair.output}: {cause} use {format_option('force', True)} to replace it"
    return BatchResult(*pair[:2], "failed", error)


@dataclass(frozen=True, eq=False)
class Settings:
    """How a file of a batch is processed."""

    recipe: Recipe
    options: OutputOptions
    max_pixels: int | None
    is_own_edit: bool = False  # then a fault of the recipe is this file's alone


@dataclass
class _Shared:
    """What the sizes of one input share: it is read, and measured, once."""

    cache: PhotoCache | None = None


def process_input(settings: Settings, pairs: list[FilePair]) -> Iterator[BatchResult]:
    """Write one input at each of its sizes."""
    shared = _Shared() if len(pairs) > 1 else None
    return (process_file(settings, pair, shared=shared) for pair in pairs)


def process_file(
    settings: Settings,
    pair: FilePair,
    is_done: Callable[[], bool] | None = None,
    shared: _Shared | None = None,
) -> BatchResult:
    """Read, render and write one file. `is_done`, called after reading, detects that an earlier try replaced it."""
    from labedit.photo.reading import read, read_undecoded

    start, recipe = time.perf_counter(), settings.recipe
    options = replace(settings.options, size=pair.size) if pair.size else settings.options
    name = "standard input" if pair.input == STREAM else str(pair.input)

    def write(photo: Photo) -> BatchResult:
        notices = render_to_file(recipe, photo, pair.output, options, getattr(photo, "frames_depth", 0))
        return BatchResult(*pair[:2], "done", notices=notices, seconds=time.perf_counter() - start)

    try:
        raise_if_stopped()
        source: Path | bytes = pair.input
        if shared and shared.cache:
            photo = shared.cache.load_original()
        elif recipe.stack:
            photo = _stack(recipe, pair.input, options, settings.max_pixels)
        elif not (shared or recipe.crop or STREAM in pair[:2]) and options.format_for(pair.output) is JPEG:
            photo = read_undecoded(pair.input, name, settings.max_pixels)
        else:
            source = sys.stdin.buffer.read() if pair.input == STREAM else pair.input
            photo = read(source, name=name, max_pixels=settings.max_pixels)
        if shared:
            shared.cache = shared.cache or PhotoCache(lambda: photo)
            recipe = with_cache(recipe, shared.cache)
        if is_done and is_done():
            notice = "was replaced after the batch began, as by a worker that then died, and is left as it is"
            return BatchResult(*pair[:2], "done", notices=(notice,))
        if pair.output == STREAM and not options.format:
            options = replace(options, format=_nearest_format(source))
        raise_if_stopped()
        if isinstance(photo, Undecoded):
            with suppress(PixelsNeeded):
                return write(photo)
            photo = photo.decoded()
        return write(photo)
    except (CancelledError, BrokenPipeError):  # neither is this file's fault
        raise
    except LabeditError as error:
        message = str(error)
        if isinstance(error, RecipeError) and not (
            settings.is_own_edit and message.startswith(f"{recipe.name}: ")
        ):
            raise
    except MemoryError:
        message = f"ran out of memory; close other programs, or use {format_option('jobs', 1)}"
    except Exception as error:  # a bug on one file must not stop the batch
        message = describe_failure(error)
    names_file = message.startswith((name, str(pair.output)))
    return BatchResult(*pair[:2], "failed", message if names_file else f"{name}: {message}")


def _stack(recipe: Recipe, path: Path, options: OutputOptions, max_pixels: int | None) -> Photo:
    """Run the stack that opens a file's own edit: of the frames that it names, a clip, or the whole folder."""
    from labedit.tools.stacks import stack_for_output

    assert recipe.stack
    frames = [path.parent / name for name in recipe.stack.only or ()]
    frames = frames or [path if path.suffix.lower() in CLIP_SUFFIXES else path.parent]
    with error_context(recipe.name):
        return stack_for_output(recipe.stack, frames, options, max_pixels=max_pixels)


def _nearest_format(source: Path | bytes) -> str:
    with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
        return nearest_writable(f".{sniff(file)}")
