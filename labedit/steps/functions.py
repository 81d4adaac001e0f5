"""Making a step from a plain function on Lab arrays."""

import inspect
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, ClassVar, Self, overload

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.engine.maps import Map
from labedit.engine.replay import on_original
from labedit.engine.scene import Need, Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError
from labedit.params.declaration import REQUIRED, Param
from labedit.params.kinds import Flag, Number
from labedit.steps.base import Step

LabFunction = Callable[..., Array]

_PROBE_SHAPE = (320, 480)


@overload
def step(function: LabFunction, *, per_pixel: bool = False) -> Callable[..., Step]: ...
@overload
def step(*, per_pixel: bool = False) -> Callable[[LabFunction], Callable[..., Step]]: ...


def step(function: LabFunction | None = None, *, per_pixel: bool = False) -> Any:
    """Make a step, named after the function, from one that takes Lab shaped (height, width, 3) and gives new Lab.

    Its other arguments become the step's keys. A default may be a number, a flag, or a kind such as `Color(...)`.
    The function gets the whole picture. With `per_pixel`, it gets tiles, which is faster and takes less memory.
    """
    if function is None:
        return partial(step, per_pixel=per_pixel)
    _, *arguments = inspect.signature(function).parameters.values()
    members: dict[str, Any] = {each.name: _param(each) for each in arguments}
    members |= {key: getattr(function, key) for key in ("__doc__", "__module__", "__qualname__")}
    members |= {"_function": staticmethod(function), "_per_pixel": per_pixel}
    return type(function.__name__, (FunctionStep,), members, op=function.__name__)


class FunctionStep(Step):
    """The base of the steps that `step` makes."""

    _function: ClassVar[LabFunction]
    _per_pixel: ClassVar[bool]

    def effect(self, scene: Scene) -> Stage:
        if self._per_pixel:
            return lambda tile: tile.with_planes("lab", self._call(tile.planes()))
        scene.needs.add(Need.WHOLE_PICTURE)
        if scene.is_proxy:  # the function may count pixels, so it is given only the original
            key = self.apart_from("opacity"), scene.photo.width, scene.photo.height
            result = scene.cached(key, lambda: self._downsampled_result(scene), is_large=True)
        else:
            result = self._call(scene.whole(Tile.planes))
        return lambda tile: tile.with_planes("lab", [tile.cut_from(plane) for plane in result])

    def _refuse_tracing(self, scene: Scene) -> None:
        if self._per_pixel:  # otherwise its stage only reads the result
            scene.require_numpy(f"the function {self.op}, which is given real tiles")

    def probed(self) -> Self | None:
        """Return a copy that runs per pixel, if the function is declared so or acts so on random colours.

        A probe can miss a dependence, so it serves only for a LUT, which says by its nature that there is none.
        """
        if not (self._per_pixel or self._passes_probe()):
            return None
        per_pixel = copy(self)
        object.__setattr__(per_pixel, "_per_pixel", True)
        return per_pixel

    def _passes_probe(self) -> bool:
        """Whether random colours come out the same when the darkest, the lightest or a few are given apart."""
        colors = np.random.default_rng(0).random((3, *_PROBE_SHAPE), np.float32) * np.float32(100)
        colors[1:] = 2 * colors[1:] - 100
        by_lightness = np.argsort(colors[0], axis=None)
        picks = np.reshape([by_lightness[:108], by_lightness[-108:], np.arange(108) * 7], (3, 9, 12))
        try:
            together = np.reshape(self._call(colors), (3, -1))
            return all(
                np.allclose(together[:, pick], self._call(colors.reshape(3, -1)[:, pick]), atol=1e-4)
                for pick in picks
            )
        except RecipeError:  # which is a ValueError too
            raise
        except (IndexError, ValueError):  # it counts on a picture's size
            return False

    def _downsampled_result(self, proxy: Scene) -> Planes:
        result = self._call(on_original(proxy).whole(Tile.planes))
        return list(Scene(proxy.photo).whole(Map(result).at))

    def _call(self, planes: Planes | Array) -> Planes:
        lab = np.stack(list(planes), axis=-1)
        del planes  # a whole picture's worth of memory
        arguments = {param.name: getattr(self, param.name) for param in self.own_params().values()}
        result = self._checked(type(self)._function(lab, **arguments), lab.shape)
        del lab
        return list(np.moveaxis(result, -1, 0).astype(np.float32, "C"))

    def _checked(self, result: Any, shape: tuple[int, ...]) -> Array:
        name = f"the function {type(self).__name__}"
        if result is None:
            raise RecipeError(f"{name} returned nothing; end it with a line such as `return lab`")
        array = np.asarray(result)
        if array.shape != shape:
            fault = f"its result is shaped {array.shape}"
        elif array.dtype.kind not in "biuf" or not np.isfinite(array).all():
            fault = "its result holds NaN, infinity or other things than real numbers"
        else:
            return array
        raise RecipeError(f"{name} must give finite Lab shaped as it was given, {shape}, but {fault}")


class _TypedNumber(Number):
    """A number that stays an int if it is written as one."""

    def parse(self, value: Any) -> float:
        number = super().parse(value)
        is_int = isinstance(value, int) or (isinstance(value, str) and value.strip().lstrip("+-").isdigit())
        return int(number) if is_int else number


def _param(argument: inspect.Parameter) -> Param[Any, Any]:
    default = REQUIRED if argument.default is argument.empty else argument.default
    if isinstance(default, Param):
        return default
    if default is not REQUIRED and not isinstance(default, int | float):
        raise RecipeError(
            f"{argument.name}: its default must be a number, a flag, or a kind from labedit.extend"
        )
    kind: type[Param[Any, Any]] = _TypedNumber
    if isinstance(default, bool) or argument.annotation in (bool, "bool"):
        kind = Flag
    elif isinstance(default, float) or argument.annotation in (float, "float"):
        kind = Number
    return kind(argument.name.capitalize(), default)
