"""Compiling a recipe into a live filter's program, with what it measures frozen."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import MatrixProfile
from labedit.engine.cache import PhotoCache
from labedit.errors import LabeditError
from labedit.gimp.live import storing
from labedit.gimp.live.library import find_problem, library_path
from labedit.gimp.live.scene import LayerScene
from labedit.kernel.arrays import store_nodes
from labedit.kernel.compiler import Instruction, schedule
from labedit.kernel.tracing import Untraceable
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.steps import Group, Heal, Step, Use
from labedit.steps.base import plan_steps
from labedit.steps.functions import FunctionStep

_MAP_LEVELS = 2**14  # a stored map is rounded to these, so that its flat parts become runs


class NotLiveError(LabeditError):
    """The recipe cannot be a live filter. The message follows "because"."""


class LiveProgram(NamedTuple):
    text: str
    recipe: Recipe  # of plain numbers


def compile_live(recipe: Recipe, photo: Photo, cache: PhotoCache | None = None) -> LiveProgram:
    """Measure a photo, and return the stored program that does to any layer of its size what the recipe does to it."""
    if not library_path():
        raise NotLiveError("labedit was installed without a C compiler")
    if not isinstance(photo.profile, MatrixProfile):
        raise NotLiveError(f"GIMP's filters cannot work in the profile {photo.profile.name!r}")
    for step in _leaf_steps(recipe.bound_steps):
        if isinstance(step, Heal):
            raise NotLiveError("heal copies parts of the layer as it is now")
        if isinstance(step, FunctionStep):
            raise NotLiveError(f"the step {step.op} needs Python")
    scene = LayerScene(photo, photo.profile, cache or PhotoCache(lambda: photo))
    try:
        plan_steps(scene, recipe.bound_steps)
        scene.finish(recipe.gamut)
        text = _Linker(scene).encode(photo.profile.matrix)
    except Untraceable as cause:
        raise NotLiveError(f"it needs Python for {cause}") from None
    if problem := find_problem(text, photo.width, photo.height):
        raise NotLiveError(f"its compiled form {problem}")
    return LiveProgram(text, Recipe(scene.record, description=recipe.description, gamut=recipe.gamut))


def _leaf_steps(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        if step.opacity:
            yield from _leaf_steps(step.step) if isinstance(step, Group | Use) else [step]


class _Linker:
    """Schedules a scene's passes, and gives every array that they use its number."""

    def __init__(self, scene: LayerScene) -> None:
        self._scene = scene
        self._tables: dict[tuple[object, ...], tuple[int, Array]] = {}  # by their contents
        self._layer = {_address(plane): number for number, plane in enumerate(scene.layer)}
        if scene.photo.alpha is not None:
            self._layer[_address(scene.photo.alpha)] = 3
        outputs = [plane for each in scene.passes for plane in each.outputs]
        self._outputs = {_address(plane): index for index, plane in enumerate(outputs)}

    def encode(self, to_xyz: Array) -> str:
        scene = self._scene
        schedules = [
            schedule(store_nodes(each.results, [each.outputs.dtype] * len(each.results)))
            for each in scene.passes
        ]
        for each in schedules:  # tables come before outputs, so they must all be counted first
            each.instructions[:] = map(self._with_tables, each.instructions)
        first_output = storing.LAYER_PLANES + len(self._tables)
        passes = []
        for (shape, _, outputs), each in zip(scene.passes, schedules, strict=True):
            for index, instruction in enumerate(each.instructions):
                arrays = (
                    [outputs[instruction.arrays[0]]] if instruction.name == "store" else instruction.arrays
                )
                numbers = [
                    array if isinstance(array, int) else first_output + self._outputs[_address(array)]
                    for array in arrays
                ]
                each.instructions[index] = instruction._replace(arrays=numbers)
            passes.append(storing.Pass(shape[::-1], outputs.shape[:0:-1], len(outputs), each))
        tables = [table for _, table in self._tables.values()]
        return storing.encode((scene.photo.width, scene.photo.height), to_xyz, tables, passes)

    def _with_tables(self, instruction: Instruction) -> Instruction:
        """Return the instruction with numbers in place of the layer's planes and of tables."""
        if instruction.name == "store":
            return instruction
        return instruction._replace(
            arrays=[self._number(instruction.name, each) for each in instruction.arrays]
        )

    def _number(self, operation: str, array: Array) -> int | Array:
        if _address(array) in self._outputs:
            return array
        if _address(array) in self._layer:
            return self._layer[_address(array)]
        table = _as_table(operation, array)
        entry = storing.LAYER_PLANES + len(self._tables), table
        return self._tables.setdefault((table.shape, table.dtype, table.tobytes()), entry)[0]


def _address(array: Array) -> int:
    return array.ctypes.data


def _as_table(operation: str, array: Array) -> Array:
    if operation == "load":  # of places, which are one row or one column
        table = array[:1] if not array.strides[0] else array[:, :1] if not array.strides[1] else array
        if min(table.shape) > 1:
            raise Untraceable("a copy of the picture")
        return table.astype(np.float32)
    if operation == "upsample":
        step = 2.0 ** np.ceil(np.log2(max(float(np.abs(array).max()), 1e-6) / _MAP_LEVELS))
        return (np.rint(array / step) * step + 0.0).astype(np.float32)  # adding 0 turns -0 into 0
    return np.atleast_2d(array)
