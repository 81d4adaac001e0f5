"""Planes that hold no pixels, and only note what is done to them.

Code written for NumPy arrays runs on them unchanged. Whatever they cannot follow raises, and the caller then runs
the same code on real arrays.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import cache, partial, reduce
from itertools import count
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

SAMPLE_TYPES = (np.uint8, np.uint16, np.float32)

_order = count()
_signature = cache(inspect.signature)
_condition: ContextVar["Node | None"] = ContextVar("where the present work is needed", default=None)


class Untraceable(BaseException):
    """The kernel cannot do this as NumPy would. The message completes "NumPy is used because of ...".

    It is not an Exception, so that the traced code cannot catch it by chance.
    """


class Node:
    """One of the kernel's operations. An array that is a number stands for one that is given when the program runs."""

    __slots__ = ("arrays", "condition", "inputs", "name", "number", "order")

    def __init__(
        self, name: str, inputs: Sequence["Node | float"], arrays: Sequence[Any] = (), number: int = 0
    ):
        self.name, self.inputs, self.arrays, self.number = name, tuple(inputs), tuple(arrays), number
        self.order, self.condition = next(_order), _condition.get()


def _refuse(reason: str) -> Callable[..., NoReturn]:
    def method(*given: Any, **named: Any) -> NoReturn:
        raise Untraceable(reason)

    return method


class Traced(NDArrayOperatorsMixin):
    """A float32 plane, or one of truths, which are 0 and 1."""

    def __init__(self, node: Node, is_truth: bool = False) -> None:
        self.node, self.dtype = node, np.dtype(bool if is_truth else np.float32)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **rest: Any
    ) -> Any:
        name, are_truths = ufunc.__name__, all(map(_is_truth, inputs))
        formulas = _OF_TRUTHS if are_truths else _OF_NUMBERS
        if method != "__call__":
            raise Untraceable(f"a call to np.{name}.{method}")
        if rest:
            raise Untraceable(f"a call to np.{name} with {' and '.join(rest)}")
        if name not in formulas or not any(map(is_traced, inputs)):
            raise Untraceable(f"a call to np.{name} on {'booleans' if are_truths else 'numbers'}")
        result = formulas[name](*inputs)
        return _into(out and out[0], Traced(result.node, are_truths or name in _COMPARISONS))

    def __array_function__(self, function: Any, types: Any, given: Any, named: Any) -> Any:
        if function not in _FUNCTIONS:
            raise Untraceable(f"a call to np.{function.__name__}")
        return _call(_FUNCTIONS[function], f"np.{function.__name__}", *given, **named)

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS:
            return partial(_call, _METHODS[name], f"an array's .{name}", self)
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"an array has no attribute {name!r}")
        raise Untraceable(f"the use of an array's .{name}")

    __array__ = __float__ = __int__ = __complex__ = _refuse("code that reads the pixels themselves")
    __bool__ = _refuse("an `if` that depends on the pixels")
    __getitem__ = __setitem__ = __iter__ = __len__ = _refuse("code that indexes or counts the pixels")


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
    return array.dtype in SAMPLE_TYPES and array.ndim == 2 and array.flags.aligned


def readable(array: NDArray[Any]) -> NDArray[Any]:
    if not is_readable(array):
        raise Untraceable(f"a {array.ndim}-dimensional or unaligned array of {array.dtype}")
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
    if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
        raise Untraceable("an operand that is neither a channel nor one real number")
    return float(value)


def _call(function: Callable[..., Traced], name: str, *given: Any, **named: Any) -> Traced:
    """Call our version of a NumPy function, which may take fewer arguments than NumPy's."""
    try:
        _signature(function).bind(*given, **named)
    except TypeError:
        raise Untraceable(f"a call to {name} with arguments that the kernel lacks") from None
    return function(*given, **named)


def _is_truth(value: Any) -> bool:
    return value.dtype == bool if isinstance(value, Traced) else isinstance(value, bool | np.bool_)


def _into(out: Any, result: Traced) -> Traced:
    if out is None:
        return result
    if not isinstance(out, Traced) or (_is_truth(out) and not _is_truth(result)):
        raise Untraceable("a result that is written into another kind of array")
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
    if isinstance(exponent := _input(exponent), Node):
        raise Untraceable("an exponent that varies from pixel to pixel")
    if not 0 < exponent <= 1000 or (exponent % 1 == 0 and exponent > 32):
        raise Untraceable(f"an exponent of {exponent:g}")
    return operation("power", base, exponent) if exponent % 1 else reduce(_times, [base] * int(exponent))


def _clip(plane: Any, min: Any = None, max: Any = None, out: Any = None) -> Traced:
    if _is_truth(plane) or not is_traced(plane) or (min is None and max is None):
        raise Untraceable("a clip without bounds, or of something other than a channel")
    if min is None or max is None:
        return _into(out, _min(plane, max) if min is None else _max(plane, min))
    return _into(out, operation("clip", plane, min, max))


def _round(plane: Traced, decimals: int = 0) -> Traced:
    return operation("rint", plane * 10.0**decimals) / 10.0**decimals


def _astype(plane: Traced, dtype: Any, *, copy: bool = True) -> Traced:
    if np.dtype(dtype) != np.float32:
        raise Untraceable(f"a conversion to {np.dtype(dtype)}")
    return Traced(plane.node) if copy or _is_truth(plane) else plane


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
_METHODS: dict[str, Callable[..., Traced]] = {
    "clip": _clip,
    "round": _round,
    "astype": _astype,
    "copy": lambda plane: Traced(plane.node, _is_truth(plane)),
}
_FUNCTIONS: dict[Any, Callable[..., Traced]] = {
    np.where: _where,
    np.clip: _clip,
    np.round: _round,
    np.ones_like: lambda plane: Traced(operation("copy", 1).node, _is_truth(plane)),
    np.zeros_like: lambda plane: Traced(operation("copy", 0).node, _is_truth(plane)),
}
