"""Making a step from a plain function on Lab arrays."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError
from labedit.params.declaration import REQUIRED, Param
from labedit.params.kinds import Flag, Number
from labedit.steps.base import Step

_TRIAL_SHAPE = (32, 48)


def step(function: Callable[..., Array]) -> Callable[..., Step]:
    """Make a step, named after the function, from one that takes Lab shaped (height, width, 3) and gives new Lab.

    Its other arguments become the step's keys. A default may be a number, a flag, or a kind such as `Color(...)`.
    """
    _, *arguments = inspect.signature(function).parameters.values()
    params = {each.name: _param(each) for each in arguments}

    def effect(self: Step, scene: Scene) -> Stage:
        def changed(planes: Planes) -> Planes:
            lab = np.stack(planes, axis=-1)
            result = np.asarray(function(lab, **{name: getattr(self, name) for name in params}))
            if result.shape != lab.shape or not np.isfinite(result).all():
                raise RecipeError(
                    f"must give finite Lab shaped as it was given, {lab.shape}, not {result.shape}"
                )
            return list(np.moveaxis(result, -1, 0).astype(np.float32, "C"))

        if _is_by_pixel(changed):
            return lambda tile: tile.with_planes("lab", changed(tile.planes()))
        # It looks at neighbours or at the whole, so tiles would show: it gets the picture in one piece.
        scene.needs.add("the whole picture")
        whole = changed(list(scene.whole(Tile.planes)))
        return lambda tile: tile.with_planes("lab", [*map(tile.cut_from, whole)])

    names = {key: getattr(function, key) for key in ("__doc__", "__module__", "__qualname__")}
    return type(function.__name__, (Step,), {**params, **names, "effect": effect}, op=function.__name__)


def _param(argument: inspect.Parameter) -> Param[Any, Any]:
    default = REQUIRED if argument.default is argument.empty else argument.default
    if isinstance(default, Param):
        return default
    if default is not REQUIRED and not isinstance(default, int | float):
        raise RecipeError(
            f"{argument.name}: its default must be a number, a flag, or a kind from labedit.extend"
        )
    return (Flag if isinstance(default, bool) else Number)(argument.name.capitalize(), default)


def _is_by_pixel(changed: Callable[[Planes], Planes]) -> bool:
    """Whether random colours come out the same when they are moved, and among fewer others."""
    lab = np.random.default_rng(0).random((3, *_TRIAL_SHAPE), np.float32) * np.float32(100)
    lab[1:] = 2 * lab[1:] - 100
    some = np.s_[:, 13:4:-1, 29:6:-2]
    return np.allclose(np.array(changed(list(lab)))[some], changed(list(lab[some])), atol=1e-4)
