"""Labelled sheets that show what a recipe would do, from a reduced copy of the photo."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Unpack

from labedit.color.profiles import Profile
from labedit.engine.cache import PhotoCache
from labedit.errors import Advice, LabeditError, RecipeError, error_context, format_option, prefix_notices
from labedit.files.atomic import check_outputs
from labedit.files.options import Delivery, OutputOptions, PathLike, output_profile
from labedit.masks import Mask
from labedit.masks.base import MaskParam
from labedit.params.declaration import to_toml_types
from labedit.params.kinds import Position
from labedit.photo.loading import picture_size
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, as_photo, name_of
from labedit.photo.raster import longer_side
from labedit.photo.reading import read
from labedit.photo.writing import write
from labedit.recipe.recipe import Recipe, for_one_photo
from labedit.recipe.text import parse
from labedit.steps import Group
from labedit.threads import parallel_map
from labedit.tools.catalog import CatalogEntry, list_recipes
from labedit.tools.previews import panels
from labedit.tools.previews.previewer import Previewer
from labedit.tools.previews.sheet import Panel, sheet


def preview(
    recipe: Recipe | PathLike | None,
    picture: Picture,
    output: PathLike | None = None,
    *,
    steps: bool = False,
    vary: str | tuple[str, Sequence[Any]] | None = None,
    all: bool = False,
    out_of_gamut: bool = False,
    mask: Mask | Mapping[str, Any] | str | None = None,
    size: int | None = None,
    zoom: str | Sequence[float | str] | None = None,
    gamut: str | None = None,
    profile: PathLike | Profile | None = None,
    quality: int | str | None = None,
    compression: str | None = None,
    dither: bool = False,
    keep_date: bool = False,
    force: bool = False,
    max_pixels: int | None = None,
    proof: PathLike | Profile | None = None,
    **delivery: Unpack[Delivery],
) -> Photo:
    """Make a before-and-after sheet. With `all`, or None for the recipe, it shows every named recipe.

    `vary` is a parameter's name, alone or with values, as in ("strength", [1, 2]). `zoom` is a place, as (0.5, 0.3).
    `mask` adds a panel of any mask on the photo, and needs no recipe. As text, it is written as in a recipe file.
    `proof` is the profile of a press or printer, and adds panels of how that would print the result.
    """
    if recipe is None and (steps or vary or out_of_gamut or proof):
        raise all_needs_defaults_error()
    if size is not None and not 16 <= size <= 4000:
        raise RecipeError(f"{format_option('size')}: must be from 16 to 4000, not {size}")
    loaded = for_one_photo(recipe or Recipe(), "stack them first, then preview on the result")
    loaded, all = loaded.with_gamut(gamut), all or (recipe is None and mask is None)
    intent = delivery.pop("intent", None)
    if (intent and proof is None) or (profile and OutputOptions(profile=profile).press):
        proof, profile = proof or profile, None  # a press is shown by a proof
    press = OutputOptions(profile=proof, intent=intent or ("relative" if proof else None)).press
    target = output_profile(profile)
    if proof and not press:
        raise RecipeError(f"{format_option('proof')}: give the profile of a press or printer, as FILE.icc")
    options = OutputOptions(
        quality=quality, compression=compression, keep_date=keep_date, force=force, **delivery
    )
    if output is not None:
        options.format_for(Path(output))
        check_outputs([output], force, [name_of(picture)])
    with error_context(format_option("zoom")):
        place = zoom.split(",") if isinstance(zoom, str) and zoom else to_toml_types(zoom)
        center = Position("").parse(place) if place else None
    with error_context(format_option("mask")):
        masked = None if mask is None else Group([], mask=MaskParam("").adopt(_read_mask(mask)))
    size = size or (480 if all or steps or vary else 900)
    previewer = open_previewer(picture, None if center or loaded.crop else size, max_pixels)
    previewer.set_view((size, size), center)
    previewer.dither = dither
    shown = panels.result_panels(previewer, {"Before": Recipe()})
    if masked:
        shown.append(Panel("The mask", panels.render_mask(previewer, [], masked)))
    if vary:
        shown += panels.result_panels(previewer, panels.variations(loaded, *_read_vary(vary)))
    if steps:
        shown += panels.step_panels(previewer, loaded)
    if recipe and not (vary or steps):
        shown += panels.result_panels(
            previewer, {f"After: {Path(loaded.name).name}" if loaded.name else "After": loaded}
        )
    if out_of_gamut:
        shown.append(panels.gamut_panel(previewer.with_crop(loaded.crop), loaded, target))
    if press:
        shown += panels.proof_panels(previewer.with_crop(loaded.crop), loaded, press)
    tried = parallel_map(lambda each: _panels_or_error(previewer, each), list_recipes() if all else [])
    shown += [panel for each in tried if not isinstance(each, str) for panel in each]
    notices = tuple(f"left out {each}" for each in tried if isinstance(each, str))
    advice = (each for panel in shown for each in panel.photo.notices if isinstance(each, Advice))
    if not all:  # where it would not say which recipe it is about
        notices += tuple(dict.fromkeys(advice))
    in_one_row = len(shown) <= 3 or (vary and len(shown) <= 6)
    page = sheet(shown, len(shown) if in_one_row else math.ceil(math.sqrt(len(shown))))
    if output is not None:
        to_keep = {
            key: value for key, value in previewer.photo.metadata.items() if key in ("coding", "origin")
        }
        notices += prefix_notices(output, write(replace(page, metadata=to_keep), output, options))
    return replace(page, notices=notices)


def _read_vary(vary: Any) -> tuple[str, list[Any]]:
    """Return a parameter's name and any values, from "strength=1,2" or ("strength", [1, 2])."""
    if isinstance(vary, str):
        name, _, listed = vary.partition("=")
        return name, listed.split(",") if listed else []
    match vary:
        case (str(name), Iterable() as values) if not isinstance(values, str):
            return name, to_toml_types(list(values))
    raise RecipeError(
        'vary: give a parameter\'s name, alone or with a list of values, as in ("strength", [1, 2])'
    )


def _read_mask(mask: Any) -> Any:
    """Read a mask that is typed as TOML, or with its values as `--set` takes them: "object=0.3,0.1 blur=1%"."""
    if not isinstance(mask, str) or "=" not in mask:
        return mask
    text = mask.strip()
    try:
        quoted = re.sub(r"(=\s*)(?!true\b|false\b)([a-z]+)\b", r'\1"\2"', text)
        return parse(f"mask = {quoted if text[0] in '{[' else f'{{ {quoted} }}'}")["mask"]
    except RecipeError:
        if "{" in text:
            raise
    settings = (each.partition("=") for each in re.split(r"[,;\s]+(?=[\w-]+\s*=)", text))
    return {key: _read_value(value.strip()) for key, _, value in settings}


def _read_value(text: str) -> Any:
    """Read a value as TOML if it is quoted or bracketed. Otherwise commas make a list, and spaces a list of lists."""
    if text.startswith(("[", '"', "'")):
        return parse(f"value = {text}")["value"]
    if "," not in text:
        return text
    lists = [each.split(",") for each in re.split(r"[;\s]+", re.sub(r"\s*,\s*", ",", text))]
    return lists if len(lists) > 1 else lists[0]


def _panels_or_error(previewer: Previewer, listed: CatalogEntry) -> list[Panel] | str:
    """Render a recipe's panel, or return why not: it may load and still fail, as when its mask's file has gone."""
    if not listed.recipe or listed.recipe.stack:
        return listed.error or []
    try:
        return panels.result_panels(previewer, {listed.name: listed.recipe})
    except LabeditError as error:
        return prefix_notices(listed.path, [str(error)])[0]


def all_needs_defaults_error() -> RecipeError:
    return RecipeError(
        f"{format_option('all', True)} shows each recipe at its defaults; for the other options, name a recipe too"
    )


def open_previewer(picture: Picture, size: int | None, max_pixels: int | None = None) -> Previewer:
    """Open a picture for previews. A file is reduced to no less than `size` as it is read, if its format allows."""
    if not (size and isinstance(picture, str | os.PathLike) and os.path.isfile(picture)):
        return Previewer(as_photo(picture, max_pixels)[0])
    photo = read(picture, at_least=size, max_pixels=max_pixels)
    scale = longer_side(photo) / max(picture_size(picture))
    if scale == 1:
        return Previewer(photo)
    return Previewer(photo, scale, PhotoCache(cache(lambda: read(picture, max_pixels=max_pixels))))
