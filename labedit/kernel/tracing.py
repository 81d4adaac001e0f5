"""Planes that hold no pixels, and only note what is done to them.

Code written for NumPy arrays runs on them unchanged. Whatever they cannot follow raises, and the caller then runs
the same code on real arrays.
"""

import math
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import reduce
from itertools import count
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

_order = count()
_condition: ContextVar["Node | None"] = ContextVar("where the present work is needed", default=None)


class Untraceable(BaseException):
    """Not an Exception, so that the traced code cannot catch it by chance."""


class Node:
    """One of the kernel's operations. An array that is a number stands for one that is given when the program runs."""

    __slots__ = ("arrays", "condition", "inputs", "name", "number", "order")

    def __init__(
        self, name: str, inputs: Sequence["Node | float"], arrays: Sequence[Any] = (), number: int = 0
    ):
        self.name, self.inputs, self.arrays, self.number = name, tuple(inputs), tuple(arrays), number
        self.order, self.condition = next(_order), _condition.get()


class Traced(NDArrayOperatorsMixin):
    """A float32 plane, or one of truths, which are 0 and 1."""

    def __init__(self, node: Node, is_truth: bool = False) -> None:
        self.node, self.dtype = node, np.dtype(bool if is_truth else np.float32)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **rest: Any
    ) -> Any:
        name, are_truths = ufunc.__name__, all(map(_is_truth, inputs))
        formulas = _OF_TRUTHS if are_truths else _OF_NUMBERS
        if method != "__call__" or rest or name not in formulas:
            raise Untraceable(name)
        result = formulas[name](*inputs)
        return _into(out and out[0], Traced(result.node, are_truths or name in _COMPARISONS))

    def __array_function__(self, function: Any, types: Any, given: Any, named: Any) -> Any:
        if function not in _FUNCTIONS:
            raise Untraceable(function.__name__)
        return _FUNCTIONS[function](*given, **named)

    def __array__(self, *given: Any, **named: Any) -> NoReturn:
        raise Untraceable("its pixels")

    __bool__ = __array__

    def clip(self, min: Any = None, max: Any = None, out: "Traced | None" = None) -> "Traced":
        if min is None or max is None:
            return _into(out, _min(self, max) if min is None else _max(self, min))
        return _into(out, operation("clip", self, min, max))

    def round(self, decimals: int = 0) -> "Traced":
        return operation("rint", self * 10.0**decimals) / 10.0**decimals

    def astype(self, dtype: Any, copy: bool = True) -> "Traced":
        if np.dtype(dtype).kind != "f":
            raise Untraceable("whole numbers")
        return Traced(self.node)

    def copy(self) -> "Traced":
        return Traced(self.node, _is_truth(self))


def is_traced(plane: object) -> bool:
    return isinstance(plane, Traced)


def operation(name: str, *inputs: Any, arrays: Sequence[Any] = (), number: int = 0) -> Any:
    """The plane that one of the kernel's operations gives."""
    return Traced(Node(name, [*map(_input, inputs)], arrays, number))


def parts(count: int, name: str, *inputs: Any, arrays: Sequence[Any] = (), number: int = 0) -> list[Any]:
    """The same for an operation that gives several."""
    whole = operation(name, *inputs, arrays=arrays, number=number)
    return [operation("part", whole, number=n) for n in range(count)]


def is_readable(array: NDArray[Any]) -> bool:
    return array.dtype in (np.uint8, np.uint16, np.float32) and array.ndim == 2 and array.flags.aligned


def readable(array: NDArray[Any]) -> NDArray[Any]:
    if not is_readable(array):
        raise Untraceable(f"an array of {array.dtype}")
    return array


def only_where(
    needed: Any, work: Callable[..., Sequence[Any]], given: Sequence[Any], otherwise: Sequence[Any]
) -> list[Any]:
    """`work(*given)` for the pixels that need it, and `otherwise` for the rest, on which little time is spent."""
    if is_traced(needed):
        token = _condition.set(_condition.get() or needed.node)
        try:
            results = work(*given)
        finally:
            _condition.reset(token)
        return [np.where(needed, *pair) for pair in zip(results, otherwise, strict=True)]
    if not len(places := np.flatnonzero(needed)):
        return list(otherwise)
    merged = [plane.copy() for plane in otherwise]
    for plane, values in zip(merged, work(*(np.take(each, places) for each in given)), strict=True):
        plane.reshape(-1)[places] = values
    return merged


def _input(value: Any) -> Node | float:
    if isinstance(value, Traced):
        return value.node
    if np.ndim(value) or np.iscomplexobj(value):
        raise Untraceable("an array")
    return float(value)


def _is_truth(value: Any) -> bool:
    return value.dtype == bool if isinstance(value, Traced) else isinstance(value, bool | np.bool_)


def _into(out: Any, result: Traced) -> Traced:
    if out is None:
        return result
    if not isinstance(out, Traced) or (_is_truth(out) and not _is_truth(result)):
        raise Untraceable("writing into an array")
    out.node = result.node
    return out


def _same(name: str) -> Callable[..., Traced]:
    return lambda *inputs: operation(name, *inputs)


def _unless(name: str, idle: float, either_way: bool = True) -> Callable[[Any, Any], Traced]:
    """An operation that changes nothing when one input is `idle`."""

    def formula(first: Any, second: Any) -> Traced:
        if _input(second) == idle:
            return first
        return second if either_way and _input(first) == idle else operation(name, first, second)

    return formula


_times, _min, _max = _unless("multiply", 1), _same("minimum"), _same("maximum")


def _divided(first: Any, second: Any) -> Traced:
    is_exact = not is_traced(second) and abs(math.frexp(_input(second))[0]) == 0.5  # type: ignore[arg-type]
    return _times(first, 1 / second) if is_exact else operation("divide", first, second)


def _power(base: Any, exponent: Any) -> Traced:
    if is_traced(exponent) or not 0 < exponent <= 1000 or (exponent % 1 == 0 and exponent > 32):
        raise Untraceable("that power")
    return operation("power", base, exponent) if exponent % 1 else reduce(_times, [base] * int(exponent))


def _where(condition: Any, chosen: Any, otherwise: Any) -> Traced:
    return Traced(
        operation("where", condition, chosen, otherwise).node, _is_truth(chosen) and _is_truth(otherwise)
    )


_COMPARISONS = {name: _same(name) for name in ("less", "less_equal", "equal", "not_equal")} | {
    "greater": lambda first, second: operation("less", second, first),
    "greater_equal": lambda first, second: operation("less_equal", second, first),
}
_PLAIN = (
    "absolute",
    "sqrt",
    "cbrt",
    "floor",
    "rint",
    "sin",
    "cos",
    "minimum",
    "maximum",
    "copysign",
    "arctan2",
)
_OF_NUMBERS: dict[str, Callable[..., Traced]] = (
    {name: _same(name) for name in _PLAIN}
    | _COMPARISONS
    | {
        "add": _unless("add", 0),
        "subtract": _unless("subtract", 0, either_way=False),
        "multiply": _times,
        "divide": _divided,
        "power": _power,
        "negative": lambda value: value * -1.0,
        "square": lambda value: value * value,
        "radians": lambda value: value * (math.pi / 180),
        "degrees": lambda value: value * (180 / math.pi),
        "hypot": lambda first, second: operation("sqrt", first * first + second * second),
        "remainder": lambda value, size: value - size * operation("floor", value / size),
    }
)
_OF_TRUTHS: dict[str, Callable[..., Traced]] = {
    **dict.fromkeys(("bitwise_and", "logical_and", "multiply", "minimum"), _min),
    **dict.fromkeys(("bitwise_or", "logical_or", "add", "maximum"), _max),
    **dict.fromkeys(("invert", "logical_not"), lambda truth: operation("subtract", 1, truth)),
}
_FUNCTIONS: dict[Any, Callable[..., Traced]] = {
    np.where: _where,
    np.clip: Traced.clip,
    np.round: Traced.round,
    np.ones_like: lambda plane: Traced(operation("copy", 1).node, _is_truth(plane)),
    np.zeros_like: lambda plane: Traced(operation("copy", 0).node, _is_truth(plane)),
}
