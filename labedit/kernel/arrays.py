"""Loading real arrays as traced planes, storing those back, and running a function by the kernel if it can."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labedit import kernel
from labedit.kernel import tracing
from labedit.kernel.compiler import Program, compile_program
from labedit.kernel.tracing import Node, Untraceable, is_readable, is_traced, operation, require_readable

Array = NDArray[Any]
_Function = Callable[..., Sequence[Any]]


def load_plane(array: Array) -> Any:
    """Return a traced plane that reads an array of the picture's size."""
    return operation("load", arrays=[require_readable(array)])


def compile_store(planes: Sequence[Any], dtypes: Sequence[np.dtype]) -> Program:
    """Compile a program that writes traced planes into its first arguments. Integer types round down."""
    return compile_program(store_nodes(planes, dtypes))


def store_nodes(planes: Sequence[Any], dtypes: Sequence[np.dtype]) -> list[Node]:
    stores = []
    for index, (plane, dtype) in enumerate(zip(planes, dtypes, strict=True)):
        if dtype not in tracing.SAMPLE_TYPES:
            raise Untraceable(f"a result of type {dtype}")
        stores.append(Node("store", (_node(plane),), (index,), dtype.itemsize if dtype.kind == "u" else 0))
    return stores


def compile_accumulate(planes: Sequence[Any]) -> Program:
    """Compile a program that adds planes' rows into arrays. It takes which rows, their weights, and the arrays."""
    sums = [Node("accumulate", (_node(plane),), (index, 0, 1)) for index, plane in enumerate(planes, 2)]
    return compile_program(sums)


def evaluate_into(
    outs: Sequence[Array], function: _Function, planes: Sequence[Array], *settings: Any
) -> None:
    """Write `function(planes, *settings)` into arrays: by the kernel if it can, and otherwise by NumPy."""
    program = kernel.compiled and _compile(function, len(planes), tuple(out.dtype for out in outs), settings)
    arrays = [*outs, *planes]
    if program and outs[0].size and all(is_readable(each) and each.shape == outs[0].shape for each in arrays):
        height, width = outs[0].shape
        program.run(arrays, (height, width), range(height), range(width))
    else:
        for out, plane in zip(outs, function(planes, *settings), strict=True):
            out[...] = plane


def evaluate(function: _Function, planes: Sequence[Any], count: int, *settings: Any) -> Sequence[Any]:
    """Return the `count` planes of `function(planes, *settings)`, using the kernel even on real arrays."""
    if is_traced(planes[0]) or not kernel.compiled:
        return function(planes, *settings)
    outs = list(np.empty((count, *planes[0].shape), np.float32))
    evaluate_into(outs, function, planes, *settings)
    return outs


def look_up(table: Array, indexes: Any) -> Any:
    """Look up a float32 table's values at indexes, which are rounded down and clipped to it."""
    if is_traced(indexes):
        return operation("take", indexes, arrays=[table])
    if indexes.dtype == np.uint8 and indexes.ndim == 2 and indexes.size:
        import cv2

        return cv2.LUT(np.ascontiguousarray(indexes), table)
    return table.take(indexes if indexes.dtype.kind == "u" else indexes.astype(np.intp), mode="clip")


@lru_cache(maxsize=64)
def _compile(function: _Function, count: int, dtypes: tuple[np.dtype, ...], settings: Any) -> Program | None:
    try:
        planes = [operation("load", arrays=[len(dtypes) + index]) for index in range(count)]
        return compile_store(function(planes, *settings), dtypes)
    except Untraceable:
        return None


def _node(plane: Any) -> Node:
    if not is_traced(plane):
        raise Untraceable("a result that is not computed from the channels")
    return plane.node
