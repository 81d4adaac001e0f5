"""Between real arrays and traced planes, and the tables that serve both."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labedit import kernel
from labedit.kernel.compiling import Program, compiled
from labedit.kernel.tracing import (
    SAMPLE_TYPES,
    Node,
    Untraceable,
    is_readable,
    is_traced,
    operation,
    readable,
)

Array = NDArray[Any]
_Function = Callable[..., Sequence[Any]]


def loaded(array: Array) -> Any:
    """An array of the picture's size, as a traced plane."""
    return operation("load", arrays=[readable(array)])


def storing(planes: Sequence[Any], dtypes: Sequence[np.dtype]) -> Program:
    """The program that writes traced planes into the arrays that it is given first. Whole types round down."""
    for dtype in dtypes:
        if dtype not in SAMPLE_TYPES:
            raise Untraceable(f"a result of type {dtype}")
    return compiled(
        [
            Node("store", [_node(plane)], [place], dtype.itemsize * (dtype.kind == "u"))
            for place, (plane, dtype) in enumerate(zip(planes, dtypes, strict=True))
        ]
    )


def accumulating(planes: Sequence[Any]) -> Program:
    """The program that adds planes' rows into arrays. It is given which rows, their weights, and then the arrays."""
    return compiled(
        [Node("accumulate", [_node(plane)], [place, 0, 1]) for place, plane in enumerate(planes, 2)]
    )


def fill(outs: Sequence[Array], function: _Function, planes: Sequence[Array], *settings: Any) -> None:
    """Write `function(planes, *settings)` into arrays: by the kernel if it can, and otherwise by NumPy."""
    program = kernel.compiled and _program(function, len(planes), tuple(out.dtype for out in outs), settings)
    arrays = [*outs, *planes]
    if program and outs[0].size and all(is_readable(each) and each.shape == outs[0].shape for each in arrays):
        height, width = outs[0].shape
        program.run(arrays, (height, width), range(height), range(width))
    else:
        for out, plane in zip(outs, function(planes, *settings), strict=True):
            out[...] = plane


def evaluated(function: _Function, planes: Sequence[Any], count: int, *settings: Any) -> Sequence[Any]:
    """`function(planes, *settings)`, which gives `count` planes, with the kernel's help even if they are real."""
    if is_traced(planes[0]) or not kernel.compiled:
        return function(planes, *settings)
    fill(outs := list(np.empty((count, *planes[0].shape), np.float32)), function, planes, *settings)
    return outs


def taken(table: Array, places: Any) -> Any:
    """A float32 table's values at places within it, which are rounded down."""
    if is_traced(places):
        return operation("take", places, arrays=[table])
    if places.dtype == np.uint8 and places.ndim == 2 and places.size:
        import cv2

        return cv2.LUT(np.ascontiguousarray(places), table)
    return table.take(places if places.dtype.kind == "u" else places.astype(np.intp), mode="clip")


@lru_cache(maxsize=64)
def _program(function: _Function, count: int, dtypes: tuple[np.dtype, ...], settings: Any) -> Program | None:
    try:
        planes = [operation("load", arrays=[len(dtypes) + place]) for place in range(count)]
        return storing(function(planes, *settings), dtypes)
    except Untraceable:
        return None


def _node(plane: Any) -> Node:
    if not is_traced(plane):
        raise Untraceable("a result that is not computed from the channels")
    return plane.node
