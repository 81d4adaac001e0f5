"""Fitting a recipe that maps a colour chart's photographed patches to their reference colours.

A camera mixes light linearly and then applies one tone curve, so the recipe is a curve and then a matrix.
A `model` is the vector that is fitted: the matrix's nine numbers, then the logarithms of the curve's slopes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import least_squares

from labedit.color.cie import Array
from labedit.color.conversion import convert
from labedit.color.difference import delta_e
from labedit.color.profiles import LAB
from labedit.engine.tile import Tile
from labedit.errors import InputError, RecipeError, located, printable
from labedit.files.atomic import check_outputs
from labedit.files.options import PathLike
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, name_of
from labedit.recipe.recipe import Recipe
from labedit.tools.analysis.chart import Patches, read_patches, reference_patches
from labedit.tools.analysis.pixels import Point, open_picture, parse_point, point_text

_KNOTS = np.array([0, 0.08, 0.16, 0.3, 0.5, 0.75, 1])  # closer in the shadows, where flare acts
_SMOOTHNESS_WEIGHT = 3  # of the curve's bends, relative to the patches' errors
_GREY_WEIGHT = 2
_MIN_PATCHES = 16
_MAX_MEAN_ERROR = 10  # mean CIEDE2000 left after the fit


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
    errors: dict[str, dict[str, float]]  # as in errors["after"]["mean"]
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
    check_outputs([output] if output else [], force, [name := name_of(picture)])
    names, reference = reference_patches(chart)
    photo, points = open_picture(picture, max_pixels), []
    for corner in map(point_text, corners):
        with located(f"corner {corner}"):
            points.append(parse_point(corner, photo))
    with located(name):
        seen = read_patches(photo, points, reference)
        recipe, errors = _fit_recipe(
            seen, reference, printable(f"Correct the camera and light of {Path(name).name}")
        )
    if output:
        recipe.save(output, force=force)
    patches = list(map(Patch, names, seen.lab, reference, seen.clipped.tolist(), *errors.values()))
    lost = ", ".join(patch.name for patch in patches if patch.clipped)
    notices = photo.notices + (f"{name}: clipped, so left out of the fit: {lost}",) * bool(lost)
    summary = {stage: {"mean": each.mean(), "max": each.max()} for stage, each in errors.items()}
    return Calibration(recipe, patches, summary, notices)


def _fit_recipe(patches: Patches, reference: Array, description: str) -> tuple[Recipe, dict[str, Array]]:
    """Return the recipe, and each patch's CIEDE2000 before it, after it, and when left out of the fit."""
    used = ~patches.clipped
    if used.sum() < _MIN_PATCHES:
        raise InputError(
            f"{patches.clipped.sum()} patches are clipped; photograph the chart with less exposure"
        )
    seen = convert(patches.lab, "lab", "srgb")
    fitted = _fit_model(seen[used], reference[used])
    if not delta_e(_apply_model(fitted, seen), reference)[used].mean() < _MAX_MEAN_ERROR:
        raise InputError(
            "what lies between those corners is not like a ColorChecker; give the outer corners of its 24 patches"
        )
    recipe = _model_to_recipe(fitted, description)
    picture = Photo(np.stack(LAB.from_lab(list(patches.lab.T)), axis=-1)[None].astype(np.float32), LAB)
    corrected = np.stack(recipe.plan(picture).values(Tile.planes, range(1), range(len(seen))), -1)[0]
    unseen = []
    for n in range(len(seen)):
        others = used & (np.arange(len(seen)) != n)
        unseen.append(_apply_model(_fit_model(seen[others], reference[others], fitted), seen[n]))
    stages = {"before": patches.lab, "after": corrected, "held_out": np.array(unseen)}
    return recipe, {stage: delta_e(lab, reference) for stage, lab in stages.items()}


def _curve_points(model: Array) -> Array:
    """Return the tone curve's control points. It extends beyond 0 and 1 for colours outside sRGB."""
    heights = np.cumsum([0, *(np.exp(model[9:].clip(-3, 3)) * np.diff(_KNOTS))])
    return np.array([[-1, -1], *zip(_KNOTS, heights / heights[-1], strict=True), [2, 2]])


def _apply_model(model: Array, srgb: Array) -> Array:
    curve = PchipInterpolator(
        *_curve_points(model).T
    )  # the curve step's, in the float64 that the fit's slopes need
    linear = convert(curve(srgb.clip(-1, 2)), "srgb", "linear")
    return convert(linear @ model[:9].reshape(3, 3).T, "linear", "lab")


def _fit_model(srgb: Array, reference: Array, start: Array | None = None) -> Array:
    chroma = np.hypot(*reference[:, 1:].T)
    tolerant = np.where(
        chroma < 4, _GREY_WEIGHT, 1 / (1 + 0.03 * chroma)
    )  # the eye forgives vivid colours more
    weights = np.column_stack([np.ones_like(chroma), tolerant, tolerant])

    def errors(model: Array) -> Array:
        misses = (_apply_model(model, srgb) - reference) * weights
        return np.concatenate([misses.ravel(), _SMOOTHNESS_WEIGHT * np.diff(model[9:]), [model[9:].sum()]])

    if start is None:
        matrix = np.linalg.lstsq(convert(srgb, "srgb", "linear"), convert(reference, "lab", "linear"))[0].T
        start = np.concatenate([matrix.ravel(), np.zeros(len(_KNOTS) - 1)])
    return least_squares(errors, start, loss="soft_l1", f_scale=3, ftol=1e-4, max_nfev=50).x


def _model_to_recipe(model: Array, description: str) -> Recipe:
    matrix = model[:9].reshape(3, 3)
    gain = float(convert(matrix.sum(axis=1), "linear", "xyz")[1])
    if not 0.01 < gain < 100 or np.abs(matrix / gain).max() > 100:
        raise InputError("the chart is too dark or too grey to calibrate from; photograph it again")
    exposure = {"default": round(gain, 3), "min": 0.01, "max": 100}
    exposure_help = {"help": "Gain that gives the chart its true lightness; 1 keeps the photo's own exposure"}
    gains = [["$exposure" if row == column else 0 for column in range(3)] for row in range(3)]
    blown = {"channel": "L", "range": [97, 99.8, 100, 100], "on": "original"}
    return Recipe(
        [
            {"op": "curve", "channels": "srgb", "points": _curve_points(model).round(4)},
            {"op": "mix", "channels": "linear", "matrix": (matrix / gain).round(4)},
            {"op": "mix", "channels": "linear", "matrix": gains},
            # Clipped white lacks the illuminant's colour, so white balance would tint it.
            {"op": "mix", "channels": "ab", "matrix": [[0, 0], [0, 0]], "mask": blown},
        ],
        params={"exposure": exposure | exposure_help},
        description=description,
    )
