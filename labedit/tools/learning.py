"""Learning a recipe from before-and-after pairs, or from another editor's preset."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

from labedit.errors import InputError, RecipeError, escape_unprintable
from labedit.files.atomic import check_outputs
from labedit.files.inputs import PICTURE_SUFFIXES
from labedit.files.options import PathLike
from labedit.learning.pairing import pair_files
from labedit.learning.words import TONES_AND_HUES, join_names
from labedit.photo.pictures import Picture, as_photo, name_of
from labedit.presets import is_preset
from labedit.recipe.loading import STRENGTH
from labedit.recipe.recipe import Recipe, as_recipe
from labedit.stacking.progress import Progress, silent
from labedit.steps import Group, Preset, Step
from labedit.steps.base import with_reason

if TYPE_CHECKING:
    from labedit.learning.pairs import Pair

_USUAL_ROUNDS = 24  # of fitting, for the progress bar
_POOR = 3  # CIEDE2000


@dataclass(frozen=True)
class PairReport:
    """Distances are the mean CIEDE2000 from the edit, at a small size."""

    before: str
    after: str
    untouched: float
    learnt: float  # with this pair left out of the fit, where there are several
    is_local: bool  # most of the edit depends on the place, so no recipe of colours can give it


@dataclass(frozen=True)
class LearningReport:
    pairs: tuple[PairReport, ...]
    left_out: tuple[str, ...]  # a line for each pair that could not be used
    unpaired: tuple[str, ...]
    unseen: tuple[str, ...]  # the tones and hues that no pair shows
    notices: tuple[str, ...]  # all that needs saying, in sentences


class LearntRecipe(Recipe):
    """A recipe, and a `report` on how well it matches what it was learnt from."""

    report: LearningReport

    def __init__(
        self, group: Step, description: str, report: LearningReport, notices: tuple[str, ...] = ()
    ) -> None:
        self.report, self.notices = report, notices
        # Other editors clip each channel, so the look was fitted that way.
        super().__init__([group], params={"strength": STRENGTH}, description=description, gamut="clip")

    load, from_toml = Recipe.load, Recipe.from_toml  # type: ignore[assignment] # a file has no report


def learn(
    pairs: Iterable[tuple[Picture, Picture]] | tuple[Picture, Picture] | Recipe | PathLike,
    output: PathLike | None = None,
    *,
    force: bool = False,
    max_pixels: int | None = None,
    progress: Progress | None = None,
) -> LearntRecipe:
    """Return a recipe of plain steps that turns each original into its edit. `output` is a .toml file to write.

    `pairs` is a list of (before, after): two pictures, or two folders that are paired by name. Or it is another
    editor's preset, such as a .cube file.
    """
    if output is not None and Path(output).suffix.lower() != ".toml":
        raise RecipeError(f"{output}: what is learnt is a recipe; name it .toml")
    check_outputs([] if output is None else [output], force)
    progress = progress or silent
    if isinstance(pairs, str | os.PathLike) and _is_picture_or_folder(Path(pairs)):
        raise RecipeError(f"{pairs}: is no preset; name its edit too, or the folder of edits")
    if isinstance(pairs, Recipe | str | os.PathLike):
        recipe = _from_preset(as_recipe(pairs), progress)
    else:
        recipe = _from_pictures(pairs, max_pixels, progress)
    if output is not None:
        recipe.save(output, force=force)
    return recipe


def _is_picture_or_folder(path: Path) -> bool:
    return path.is_dir() or (
        path.is_file() and path.suffix.lower() in PICTURE_SUFFIXES and not is_preset(path)
    )


def _from_preset(preset: Recipe, progress: Progress) -> LearntRecipe:
    from labedit.learning.pairs import preset_pair

    name = preset.name or "the recipe"
    if preset.notices:  # it has been read as steps already
        report = LearningReport((), (), (), (), preset.notices)
        return LearntRecipe(preset.steps[0], preset.description, report, preset.notices)
    if [type(step) for step in preset.steps] != [Preset]:
        raise RecipeError(f"{name}: is a recipe already; give a .cube, Hald or curves file, or two pictures")
    pair = preset_pair(preset)
    group, report = _fit([(("test colours", name), pair)], progress)
    return LearntRecipe(
        group, _with_distance(f"Like the preset {preset.description or Path(name).stem}", report), report
    )


def _from_pictures(given: Any, max_pixels: int | None, progress: Progress) -> LearntRecipe:
    from labedit.learning.pairs import reduce_pair

    pictures, unpaired = _list_pairs(given)
    pairs, left_out = [], []
    for number, (before, after) in enumerate(pictures):
        names = _name(before, f"original {number + 1}"), _name(after, f"edit {number + 1}")
        progress(f"Reading {Path(names[1]).name}", number, len(pictures))
        try:
            photos = [as_photo(each, max_pixels)[0] for each in (before, after)]
        except InputError as error:
            left_out.append(str(error))
            continue
        try:
            pairs.append((names, reduce_pair(photos[0], photos[1], len(pictures))))
        except InputError as error:
            left_out.append(f"{names[1]}, as an edit of {names[0]}: {error}")
        del photos
    if not pairs:
        others = f" (and no other of the {len(left_out)} pairs can be used)" if len(left_out) > 1 else ""
        raise InputError(left_out[0] + others)
    group, report = _fit(pairs, progress)
    notices = [*(f"left out {line}" for line in left_out), *(f"{path}: has no partner" for path in unpaired)]
    report = replace(report, left_out=tuple(left_out), unpaired=unpaired, notices=(*notices, *report.notices))
    return LearntRecipe(
        group, _with_distance(f"Learnt from {len(pairs)} pair{'s' if len(pairs) > 1 else ''}", report), report
    )


def _name(picture: Picture, otherwise: str) -> str:
    return otherwise if (name := name_of(picture)) == "picture" else name


def _list_pairs(given: Any) -> tuple[list[tuple[Any, Any]], tuple[str, ...]]:
    """Return the pairs of pictures, with folders paired by name; and the files that have no partner."""
    items = list(given) if isinstance(given, Iterable) else []
    if len(items) == 2 and not any(isinstance(each, tuple | list) for each in items):
        items = [items]
    if not items or not all(isinstance(each, tuple | list) and len(each) == 2 for each in items):
        raise RecipeError("pairs: must be a list of (before, after), each two pictures or two folders")
    pairs: list[tuple[Any, Any]] = []
    unpaired: list[Path] = []
    for before, after in items:
        if all(isinstance(each, str | os.PathLike) for each in (before, after)):
            found = pair_files(Path(before), Path(after))
            pairs += found.pairs
            unpaired += found.unpaired
        else:
            pairs.append((before, after))
    return pairs, tuple(map(str, unpaired))


def _fit(named: Sequence[tuple[tuple[str, str], "Pair"]], progress: Progress) -> tuple[Step, LearningReport]:
    from labedit.learning.learner import learn_steps

    pairs, rounds = [pair for _, pair in named], count()
    outcome = learn_steps(
        pairs, lambda: progress("Fitting", min(next(rounds), _USUAL_ROUNDS - 1), _USUAL_ROUNDS)
    )
    reports = tuple(
        PairReport(*names, pair.distance(Recipe()), distance, pair.is_local)
        for (names, pair), distance in zip(named, outcome.distances, strict=True)
    )
    unseen = [name for name in TONES_AND_HUES if not any(name in pair.seen for pair in pairs)]
    notices = [
        f"{each.after}: its edit is mostly local, as with a brush or a mask; no learnt recipe can give that"
        for each in reports
        if each.is_local
    ]
    if outcome.varies:
        is_measured = any(step.measures for step in outcome.steps)
        notices.append(
            "each photo's exposure or light was corrected on its own, and "
            + ("the recipe opens by measuring that" if is_measured else "the recipe has only what they share")
        )
    if not outcome.steps:
        notices.append("no change of colour or tone was found, so the recipe does nothing")
    elif unseen:
        notices.append(
            f"no pair shows {join_names(unseen, 'or')}, so those are guessed; add a pair that has them"
        )
    typical = median(outcome.distances)
    odd = [each.after for each in reports if each.learnt > _POOR * max(typical, 1) and not each.is_local]
    if odd and not outcome.varies:
        notices.append(f"the look does not fit {join_names(odd)}; leave out what was edited another way")
    elif typical > _POOR and not any(pair.is_local for pair in pairs):
        cause = (
            "the edits differ from photo to photo"
            if len(pairs) > 1
            else "plain steps cannot follow this look"
        )
        notices.append(f"the match is loose: {cause}")
    summary = f"All in all: {outcome.summary[0].lower()}{outcome.summary[1:]}" if outcome.summary else ""
    group = with_reason(Group(outcome.steps, opacity="$strength"), summary)
    return group, LearningReport(reports, (), (), tuple(unseen), tuple(notices))


def _with_distance(description: str, report: LearningReport) -> str:
    distance = sum(each.learnt for each in report.pairs) / len(report.pairs)
    return escape_unprintable(f"{description}, to within {distance:.1f} CIEDE2000")
