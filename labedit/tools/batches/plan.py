"""Pairing each input with an output, and refusing a plan that would overwrite a needed file."""

import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from labedit.errors import RecipeError, option, unknown
from labedit.files.formats import WRITABLE, nearest_writable, output_format
from labedit.files.inputs import Found, find_inputs
from labedit.files.options import STREAM, OutputOptions


class FilePair(NamedTuple):
    input: Path
    output: Path


def plan_batch(
    inputs: Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    options: OutputOptions,
    *,
    recursive: bool = False,
    skip_existing: bool = False,
    name: str | None = None,
    recipe_name: str = "recipe",
) -> list[FilePair]:
    text, folder = os.fspath(output), Path(output)
    if not text:
        raise RecipeError("the output's name is empty; give a file or a folder")
    found = find_inputs(inputs, recursive=recursive, avoid=folder, unless_named=bool(name))
    alone = len(found) == 1 and found[0].named
    is_folder = folder != STREAM and (folder.is_dir() or text.endswith(("/", os.sep)))
    if not is_folder and (folder == STREAM or folder.suffix.lower() in WRITABLE or (alone and folder.suffix)):
        if len(found) > 1:
            raise RecipeError(f"{text}: {len(found)} inputs cannot share one output; name a folder")
        if name:
            raise RecipeError(
                f"{text}: is a file, and {option('name')} is for the files in a folder; leave it out"
            )
        pairs = [FilePair(found[0].path, folder)]
    else:
        if os.path.exists(folder) and not folder.is_dir():
            raise RecipeError(f"{text}: is a file; name a folder for the results")
        if any(each.path == STREAM for each in found):
            raise RecipeError("standard input has no name to give its result; name an output file, or -")
        inputs_there = (
            _normalize_path(each.path.parent) == _normalize_path(folder / each.folder) for each in found
        )
        if "{n}" in (name or "") and (skip_existing or any(inputs_there)):
            raise RecipeError(
                "numbers shift when files are added, so {n} needs a folder of its own, "
                f"without {option('skip_existing')}"
            )
        pairs = _plan_folder(found, folder, name or "{name}", options, recipe_name)
    for example in {pair.output.suffix: pair.output for pair in pairs}.values():
        if example != STREAM:
            options.format_for(example)
    _refuse_collisions(pairs)
    return pairs


def _plan_folder(
    found: list[Found], folder: Path, template: str, options: OutputOptions, recipe_name: str
) -> list[FilePair]:
    format = options.format

    def pair(each: Found, number: int) -> FilePair:
        fields = {
            "name": each.path.stem,
            "ext": each.path.suffix[1:],
            "folder": each.path.absolute().parent.name,
        }
        stem = _fill_template(template, fields | {"recipe": recipe_name, "n": f"{number:04}"})
        if Path(template).suffix.lower() in WRITABLE or (template.endswith(".{ext}") and not format):
            return FilePair(each.path, folder / each.folder / stem)
        suffix = output_format(format).suffixes[0] if format else nearest_writable(each.path.suffix)
        return FilePair(each.path, folder / each.folder / (stem + suffix))

    # Results written beside their originals by an earlier run are not inputs to this one. But IMG.tif beside
    # IMG.jpg may be an original, as may any file that the user named: --force must never overwrite those.
    results = {
        _normalize_path(made.output)
        for made in (pair(each, 0) for each in found)
        if _normalize_path(made.output) != _normalize_path(made.input)
        and not (options.force and made.output.stem == made.input.stem)
    }
    kept = [
        each for each in found if _normalize_path(each.path) not in results or (each.named and options.force)
    ]
    return [pair(each, number) for number, each in enumerate(kept, 1)]


def _fill_template(template: str, fields: dict[str, str]) -> str:
    def field(found: re.Match[str]) -> str:
        if found[1] not in fields:
            raise unknown("field in the name template", found[0], [f"{{{key}}}" for key in fields])
        return fields[found[1]]

    if os.path.isabs(template) or ".." in Path(template).parts:
        raise RecipeError(f"the name template {template!r} leaves the output folder; name that as the output")
    return re.sub(r"\{([^{}]*)\}", field, template)


def _normalize_path(path: Path) -> str:
    """Return a key for comparing paths that ignores links, letter case and Unicode form, as some disks do."""
    return unicodedata.normalize("NFC", os.path.realpath(path)).casefold()


def _refuse_collisions(pairs: list[FilePair]) -> None:
    readers = {_normalize_path(pair.input): pair for pair in pairs}
    writers: dict[str, FilePair] = {}
    for pair in pairs:
        target = _normalize_path(pair.output)
        if (first := writers.setdefault(target, pair)) is not pair:
            raise RecipeError(
                f"{first.input} and {pair.input} would both be written to {pair.output}; "
                f"tell them apart with {option('name')}, as in '{{folder}}-{{name}}-{{ext}}'"
            )
        if readers.get(target, pair) is not pair:
            raise RecipeError(
                f"the result of {pair.input} would replace the input {pair.output}; choose another folder"
            )
