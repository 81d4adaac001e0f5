"""Fitting a recipe that maps a colour chart's photographed patches to their reference colours.

A camera mixes light linearly and then applies one tone curve, so the recipe is a curve and then a matrix.
A `model` is the vector that is fitted: the matrix's nine numbers, then the logarithms of the curve's slopes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import least_squares

from labedit.color.cie import Array
from labedit.color.conversion import convert
from labedit.color.difference import delta_e
from labedit.color.profiles import LAB
from labedit.engine.tile import Tile
from labedit.errors import InputError, RecipeError, error_context, escape_unprintable
from labedit.files.atomic import check_outputs
from labedit.files.options import PathLike
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, name_of
from labedit.recipe.recipe import Recipe
from labedit.tools.analysis.arguments import Point, open_picture, parse_point, point_text
from labedit.tools.analysis.chart import Patches, read_patches, reference_patches
from labedit.tools.analysis.comparison import MeanAndMax

_KNOTS = np.array([0, 0.08, 0.16, 0.3, 0.5, 0.75, 1])  # closer in the shadows, where flare acts
_SMOOTHNESS_WEIGHT = 3  # of the curve's bends, relative to the patches' errors
_GREY_WEIGHT = 2
_MIN_PATCHES = 16
_MAX_MEAN_ERROR = 10  # mean CIEDE2000 left after the fit

Stage = Literal["before", "after", "held_out"]


@dataclass(frozen=True)
class Patch:
    name: str
    lab: Array
    reference: Array
    clipped: bool
    before: float  # CIEDE2000 from the reference
    after: float
    held_out: float  # when the recipe is fitted to the other patches alone


@dataclass(frozen=True)
class Calibration:
    recipe: Recipe
    patches: list[Patch]
    errors: dict[Stage, MeanAndMax]
    notices: tuple[str, ...]


def calibrate(
    picture: Picture,
    corners: Sequence[Point],
    output: PathLike | None = None,
    *,
    chart: str = "new",
    force: bool = False,
    max_pixels: int | None = None,
) -> Calibration:
    """Fit a recipe that corrects a camera and illuminant, from the four corners of a ColorChecker in a photo."""
    if len(corners) != 4:
        raise RecipeError(f"give the chart's four corners, each as X,Y, not {len(corners)}")
    if output is not None and Path(output).suffix.lower() != ".toml":
        raise RecipeError(f"{output}: the result is a recipe; name it .toml")
    name = name_of(picture)
    check_outputs([output] if output else [], force, [name])
    names, reference = reference_patches(chart)
    photo = open_picture(picture, max_pixels)
    points = []
    for corner in map(point_text, corners):
        with error_context(f"corner {corner}"):
            points.append(parse_point(corner, photo))
    with error_context(name):
        measured = read_patches(photo, points, reference)
        recipe, errors = _fit_recipe(measured, reference, Path(name).name)
    if output:
        recipe.save(output, force=force)
    patches = list(map(Patch, names, measured.lab, reference, measured.clipped.tolist(), *errors.values()))
    notices = photo.notices
    if clipped := [patch.name for patch in patches if patch.clipped]:
        notices += (f"{name}: clipped, so left out of the fit: {', '.join(clipped)}",)
    summary = {stage: MeanAndMax(mean=each.mean(), max=each.max()) for stage, each in errors.items()}
    return Calibration(recipe, patches, summary, notices)


def _fit_recipe(patches: Patches, reference: Array, name: str) -> tuple[Recipe, dict[Stage, Array]]:
    """Return the recipe, and each patch's CIEDE2000 before it, after it, and when left out of the fit."""
    used = ~patches.clipped
    if used.sum() < _MIN_PATCHES:
        raise InputError(f"{(~used).sum()} patches are clipped; photograph the chart with less exposure")
    srgb = convert(patches.lab, "lab", "srgb")
    model = _fit_model(srgb[used], reference[used])
    if not delta_e(_apply_model(model, srgb), reference)[used].mean() < _MAX_MEAN_ERROR:
        hint = "give the outer corners of its 24 patches"
        raise InputError(f"what lies between those corners is not like a ColorChecker; {hint}")
    recipe = _model_to_recipe(model, escape_unprintable(f"Correct the camera and light of {name}"))
    picture = Photo(np.stack(LAB.from_lab(list(patches.lab.T)), axis=-1)[None].astype(np.float32), LAB)
    corrected = np.stack(recipe.plan(picture).values(Tile.planes, range(1), range(len(srgb))), -1)[0]
    held_out = np.empty_like(srgb)
    for n in range(len(srgb)):
        others = used & (np.arange(len(srgb)) != n)
        held_out[n] = _apply_model(_fit_model(srgb[others], reference[others], model), srgb[n])
    stages: dict[Stage, Array] = {"before": patches.lab, "after": corrected, "held_out": held_out}
    return recipe, {stage: delta_e(lab, reference) for stage, lab in stages.items()}


def _curve_points(model: Array) -> Array:
    """Return the tone curve's control points. It extends beyond 0 and 1 for colours outside sRGB."""
    heights = np.cumsum([0, *(np.exp(model[9:].clip(-3, 3)) * np.diff(_KNOTS))])
    return np.array([[-1, -1], *zip(_KNOTS, heights / heights[-1], strict=True), [2, 2]])


def _apply_model(model: Array, srgb: Array) -> Array:
    curve = PchipInterpolator(*_curve_points(model).T)  # as the curve step does, but the fit needs float64
    linear = convert(curve(srgb.clip(-1, 2)), "srgb", "linear")
    return convert(linear @ model[:9].reshape(3, 3).T, "linear", "lab")


def _fit_model(srgb: Array, reference: Array, start: Array | None = None) -> Array:
    chroma = np.hypot(*reference[:, 1:].T)
    ab_weight = np.where(chroma < 4, _GREY_WEIGHT, 1 / (1 + 0.03 * chroma))  # vivid colours hide errors
    weights = np.column_stack([np.ones_like(chroma), ab_weight, ab_weight])

    def residuals(model: Array) -> Array:
        errors = (_apply_model(model, srgb) - reference) * weights
        return np.concatenate([errors.ravel(), _SMOOTHNESS_WEIGHT * np.diff(model[9:]), [model[9:].sum()]])

    if start is None:
        matrix = np.linalg.lstsq(convert(srgb, "srgb", "linear"), convert(reference, "lab", "linear"))[0].T
        start = np.concatenate([matrix.ravel(), np.zeros(len(_KNOTS) - 1)])
    return least_squares(residuals, start, loss="soft_l1", f_scale=3, ftol=1e-4, max_nfev=50).x


def _model_to_recipe(model: Array, description: str) -> Recipe:
    matrix = model[:9].reshape(3, 3)
    gain = float(convert(matrix.sum(axis=1), "linear", "xyz")[1])
    if not 0.01 < gain < 100 or np.abs(matrix / gain).max() > 100:
        raise InputError("the chart is too dark or too grey to calibrate from; photograph it again")
    help = "Gain that gives the chart its true lightness; 1 keeps the photo's own exposure"
    gains = [["$exposure" if row == column else 0 for column in range(3)] for row in range(3)]
    clipped_white = {"channel": "L", "range": [97, 99.8, 100, 100], "on": "original"}
    return Recipe(
        [
            {"op": "curve", "channels": "srgb", "points": _curve_points(model).round(4)},
            {"op": "mix", "channels": "linear", "matrix": (matrix / gain).round(4)},
            {"op": "mix", "channels": "linear", "matrix": gains},
            # Clipped white lacks the illuminant's colour, so white balance would tint it.
            {"op": "mix", "channels": "ab", "matrix": [[0, 0], [0, 0]], "mask": clipped_white},
        ],
        params={"exposure": {"default": round(gain, 3), "min": 0.01, "max": 100, "help": help}},
        description=description,
    )
