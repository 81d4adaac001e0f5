"""Pairing each input with an output, and refusing a plan that would overwrite a needed file."""

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from labedit.errors import RecipeError, format_option, unknown_name_error
from labedit.files.formats import WRITABLE_SUFFIXES, nearest_writable, output_format
from labedit.files.inputs import CLIP_SUFFIXES, InputFile, find_inputs
from labedit.files.options import STREAM, OutputOptions, PathLike
from labedit.files.originals import same_file
from labedit.files.sizes import Size

_FIELD = re.compile(r"\{[^{}]*\}")


class FilePair(NamedTuple):
    input: Path
    output: Path
    size: Size | None = None  # one of several that the input is written at


def plan_batch(
    inputs: Iterable[PathLike],
    output: PathLike,
    options: OutputOptions,
    recursive: bool,
    skip_existing: bool,
    name: str | None,
    recipe_name: str,
    sizes: Sequence[Size] = (),
) -> list[FilePair]:
    """Pair each input with an output, or with one for each of several sizes."""
    text, folder = os.fspath(output), Path(output)
    if not text:
        raise RecipeError("the output's name is empty; give a file or a folder")
    found = find_inputs(inputs, recursive=recursive, avoid=folder, unless_named=bool(name or sizes))
    if options.watermark and len(found) > 1:  # it may lie among the photos
        found = [each for each in found if each.named or not same_file(each.path, options.watermark)]
    is_single_file = len(found) == 1 and found[0].named
    is_folder = folder.is_dir() or text.endswith(("/", os.sep))
    is_named_as_file = folder.suffix.lower() in WRITABLE_SUFFIXES or (is_single_file and folder.suffix)
    if folder == STREAM or (is_named_as_file and not is_folder):
        if len(found) > 1:
            raise RecipeError(f"{text}: {len(found)} inputs cannot share one output; name a folder")
        if name:
            hint = f"{format_option('name')} is for the files in a folder; leave it out"
            raise RecipeError(f"{text}: is a file, and {hint}")
        if sizes and folder == STREAM:
            raise RecipeError("standard output takes one picture; give one size, or name a file")
        pairs = [
            FilePair(found[0].path, folder.with_stem(f"{folder.stem}-{_label(each)}"), each) for each in sizes
        ]
        pairs = pairs or [FilePair(found[0].path, folder)]
    else:
        if os.path.exists(folder) and not folder.is_dir():
            raise RecipeError(f"{text}: is a file; name a folder for the results")
        if any(each.path == STREAM for each in found):
            raise RecipeError("standard input has no name to give its result; name an output file, or -")
        in_place = (_path_key(each.path.parent) == _path_key(folder / each.folder) for each in found)
        if "{n}" in (name or "") and (skip_existing or any(in_place)):
            hint = "{n} needs a folder of its own, without " + format_option("skip_existing")
            raise RecipeError(f"numbers shift when files are added, so {hint}")
        if len(sizes) > 1 and name and "{size}" not in name:
            raise RecipeError(f"the name template {name!r} gives every size one name; put {{size}} into it")
        template = name or ("{name}-{size}" if sizes else "{name}")
        pairs = _plan_folder(found, folder, template, options, recipe_name, sizes or [None])
    for example in {pair.output.suffix: pair.output for pair in pairs}.values():
        if example != STREAM:
            options.format_for(example)
    _refuse_collisions(pairs)
    return pairs


def _plan_folder(
    found: list[InputFile],
    folder: Path,
    template: str,
    options: OutputOptions,
    recipe_name: str,
    sizes: Sequence[Size | None],
) -> list[FilePair]:
    format, force = options.format, options.force
    keeps_suffix = template.endswith(".{ext}") and not format
    has_suffix = keeps_suffix or Path(template).suffix.lower() in WRITABLE_SUFFIXES

    def output_of(source: InputFile, number: int, size: Size | None) -> Path:
        name = _fill_template(template, source.path, recipe_name, number, _label(size or options.size))
        if not has_suffix:
            name += output_format(format).suffixes[0] if format else result_suffix(source.path)
        return folder / source.folder / name

    # Results written beside their originals by an earlier run are not inputs to this one. But IMG.tif beside
    # IMG.jpg may be an original, as may any file that the user named: --force must never overwrite those.
    results = set()
    for each, size in product(found, sizes):
        output = output_of(each, 0, size)
        if _path_key(output) != _path_key(each.path) and not (force and output.stem == each.path.stem):
            results.add(_path_key(output))
    kept = [each for each in found if _path_key(each.path) not in results or (each.named and force)]
    numbered = product(enumerate(kept, 1), sizes)
    return [FilePair(each.path, output_of(each, number, size), size) for (number, each), size in numbered]


def result_suffix(path: Path) -> str:
    """Return the extension of an input's result, when no format is asked for."""
    return ".jpg" if path.suffix.lower() in CLIP_SUFFIXES else nearest_writable(path.suffix)


def _label(size: Size | None) -> str:
    """Return a size as part of a file's name."""
    text = "x".join(map(str, size)) if isinstance(size, tuple | list) else str(size or "full")
    return re.sub(r"[ =:]", "", text).replace('"', "in")


def _fill_template(template: str, path: Path, recipe_name: str, number: int, size: str) -> str:
    if os.path.isabs(template) or ".." in Path(template).parts:
        raise RecipeError(f"the name template {template!r} leaves the output folder; name that as the output")
    fields = {"{name}": path.stem, "{ext}": path.suffix[1:], "{folder}": path.absolute().parent.name}
    fields |= {"{recipe}": recipe_name, "{n}": f"{number:04}", "{size}": size}
    for field in _FIELD.findall(template):
        if field not in fields:
            raise unknown_name_error("field in the name template", field, fields)
    return _FIELD.sub(lambda match: fields[match[0]], template)


def _path_key(path: Path) -> str:
    """Return a key for comparing paths that ignores links, letter case and Unicode form, as some disks do."""
    return unicodedata.normalize("NFC", os.path.realpath(path)).casefold()


def _refuse_collisions(pairs: list[FilePair]) -> None:
    readers = {_path_key(pair.input): pair for pair in pairs}
    writers: dict[str, FilePair] = {}
    for pair in pairs:
        target = _path_key(pair.output)
        if (first := writers.setdefault(target, pair)) is not pair:
            if first.input == pair.input:
                raise RecipeError(f"{format_option('size', pair.size)} is given twice; remove one")
            problem = f"{first.input} and {pair.input} would both be written to {pair.output}"
            hint = f"tell them apart with {format_option('name')}, as in '{{folder}}-{{name}}-{{ext}}'"
            raise RecipeError(f"{problem}; {hint}")
        if readers.get(target, pair).input != pair.input or (target in readers and pair.size):
            hint = "choose another folder"
            raise RecipeError(f"the result of {pair.input} would replace the input {pair.output}; {hint}")
