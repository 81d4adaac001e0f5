"""Tracing: planes that hold no pixels, and record what is done to them as a graph of the kernel's operations.

Code written for NumPy arrays runs on them unchanged. Whatever they cannot do as NumPy would raises `Untraceable`,
and the caller then runs the same code on real arrays.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, partial, partialmethod, reduce
from itertools import count
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

SAMPLE_TYPES = (np.uint8, np.uint16, np.float32)

_signature = cache(inspect.signature)
_condition: ContextVar["Node | None"] = ContextVar("the condition of the enclosing only_where", default=None)


class Untraceable(BaseException):
    """The kernel cannot do this as NumPy would. The message completes "NumPy is used because of ...".

    It is not an Exception, so that the traced code cannot catch it by chance.
    """


@dataclass(slots=True, eq=False, repr=False)
class Node:
    """One of the kernel's operations, in a traced graph."""

    name: str
    inputs: tuple["Value", ...]
    arrays: tuple[Any, ...] = ()  # an integer is an index into the arguments that the program is run with
    number: int = 0  # an immediate operand, whose meaning is the operation's own
    condition: "Node | None" = field(default_factory=_condition.get)  # it may be skipped where this is 0
    order: int = field(default_factory=count().__next__)


Value = Node | float


class Traced(NDArrayOperatorsMixin):
    """A stand-in for a float32 plane, or for a boolean one, which the kernel holds as 0 and 1."""

    def __init__(self, node: Node, is_bool: bool = False) -> None:
        self.node, self.dtype = node, np.dtype(bool if is_bool else np.float32)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, out: Any = None, **kwargs: Any) -> Any:
        name, are_bools = ufunc.__name__, all(map(_is_bool, inputs))
        ufuncs = _BOOL_UFUNCS if are_bools else _FLOAT_UFUNCS
        if method != "__call__":
            raise Untraceable(f"a call to np.{name}.{method}")
        if kwargs:
            raise Untraceable(f"a call to np.{name} with {' and '.join(kwargs)}")
        if name not in ufuncs or not any(map(is_traced, inputs)):
            raise Untraceable(f"a call to np.{name} on {'booleans' if are_bools else 'numbers'}")
        return _assign(out and out[0], Traced(ufuncs[name](*inputs).node, are_bools or name in _COMPARISONS))

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function not in _FUNCTIONS:
            raise Untraceable(f"a call to np.{function.__name__}")
        return _call(_FUNCTIONS[function], f"np.{function.__name__}", *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS:
            return partial(_call, _METHODS[name], f"an array's .{name}", self)
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"an array has no attribute {name!r}")
        raise Untraceable(f"the use of an array's .{name}")

    def _refuse(self, reason: str, *args: Any, **kwargs: Any) -> NoReturn:
        raise Untraceable(reason)

    __array__ = __float__ = __int__ = __complex__ = partialmethod(_refuse, "code that reads the pixels")
    __bool__ = partialmethod(_refuse, "an `if` that depends on the pixels")
    __getitem__ = __setitem__ = __iter__ = __len__ = partialmethod(_refuse, "indexing or counting pixels")


def is_traced(plane: object) -> bool:
    return isinstance(plane, Traced)


def operation(name: str, *inputs: Any, arrays: Sequence[Any] = (), number: int = 0) -> Any:
    """Record one of the kernel's operations, and return its result as a traced plane."""
    return Traced(Node(name, tuple(map(_operand, inputs)), tuple(arrays), number))


def multi_operation(outputs: int, name: str, *inputs: Any, **kwargs: Any) -> list[Any]:
    """Record an operation that has several results, and return a traced plane for each."""
    producer = operation(name, *inputs, **kwargs)
    return [operation("part", producer, number=n) for n in range(outputs)]


def is_readable(array: NDArray[Any]) -> bool:
    return array.dtype in SAMPLE_TYPES and array.ndim == 2 and array.flags.aligned


def require_readable(array: NDArray[Any]) -> NDArray[Any]:
    if not is_readable(array):
        raise Untraceable(f"a {array.ndim}-dimensional or unaligned array of {array.dtype}")
    return array


def only_where(
    condition: Any, function: Callable[..., Sequence[Any]], planes: Sequence[Any], otherwise: Sequence[Any]
) -> list[Any]:
    """Return `function(*planes)` where `condition` holds, and elsewhere `otherwise`, which takes little time."""
    if is_traced(condition):
        token = _condition.set(_condition.get() or condition.node)
        try:
            results = function(*planes)
        finally:
            _condition.reset(token)
        return [np.where(condition, *pair) for pair in zip(results, otherwise, strict=True)]
    indexes = np.flatnonzero(condition)
    if not len(indexes):
        return list(otherwise)
    merged = [plane.copy() for plane in otherwise]
    for plane, values in zip(merged, function(*(np.take(each, indexes) for each in planes)), strict=True):
        plane.reshape(-1)[indexes] = values
    return merged


def _operand(value: Any) -> Value:
    if isinstance(value, Traced):
        return value.node
    if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
        raise Untraceable("an operand that is neither a channel nor one real number")
    return float(value)


def _call(function: Callable[..., Traced], name: str, *args: Any, **kwargs: Any) -> Traced:
    """Call our version of a NumPy function, which may take fewer arguments than NumPy's."""
    try:
        _signature(function).bind(*args, **kwargs)
    except TypeError:
        raise Untraceable(f"a call to {name} with arguments that the kernel lacks") from None
    return function(*args, **kwargs)


def _is_bool(value: Any) -> bool:
    return value.dtype == bool if isinstance(value, Traced) else isinstance(value, bool | np.bool_)


def _assign(out: Any, result: Traced) -> Traced:
    if out is None:
        return result
    if not isinstance(out, Traced) or (_is_bool(out) and not _is_bool(result)):
        raise Untraceable("a result that is written into another kind of array")
    out.node = result.node
    return out


def _unless_identity(name: str, identity: float, first: Any, second: Any) -> Traced:
    """Record an operation, unless it would change nothing, as in `x + 0` and `1 * x`."""
    if _operand(second) == identity:
        return first
    return second if name != "subtract" and _operand(first) == identity else operation(name, first, second)


_multiply = partial(_unless_identity, "multiply", 1)
_min, _max = partial(operation, "minimum"), partial(operation, "maximum")


def _divide(first: Any, second: Any) -> Traced:
    divisor = _operand(second)
    is_power_of_two = isinstance(divisor, float) and abs(math.frexp(divisor)[0]) == 0.5
    return _multiply(first, 1 / second) if is_power_of_two else operation("divide", first, second)


def _power(base: Any, exponent: Any) -> Traced:
    exponent = _operand(exponent)
    if isinstance(exponent, Node):
        raise Untraceable("an exponent that varies from pixel to pixel")
    if not 0 < exponent <= 1000 or (exponent % 1 == 0 and exponent > 32):
        raise Untraceable(f"an exponent of {exponent:g}")
    return operation("power", base, exponent) if exponent % 1 else reduce(_multiply, [base] * int(exponent))


def _clip(plane: Any, min: Any = None, max: Any = None, out: Any = None) -> Traced:
    if _is_bool(plane) or not is_traced(plane) or (min is None and max is None):
        raise Untraceable("a clip without bounds, or of something other than a channel")
    if min is None or max is None:
        return _assign(out, _min(plane, max) if min is None else _max(plane, min))
    return _assign(out, operation("clip", plane, min, max))


def _round(plane: Traced, decimals: int = 0) -> Traced:
    return operation("rint", plane * 10.0**decimals) / 10.0**decimals


def _astype(plane: Traced, dtype: Any, *, copy: bool = True) -> Traced:
    if np.dtype(dtype) != np.float32:
        raise Untraceable(f"a conversion to {np.dtype(dtype)}")
    return Traced(plane.node) if copy or _is_bool(plane) else plane


def _where(condition: Any, chosen: Any, other: Any) -> Traced:
    return Traced(operation("where", condition, chosen, other).node, _is_bool(chosen) and _is_bool(other))


_Handler = Callable[..., Traced]
_COMPARISONS: dict[str, _Handler] = {
    **{name: partial(operation, name) for name in ("less", "less_equal", "equal", "not_equal")},
    "greater": lambda first, second: operation("less", second, first),
    "greater_equal": lambda first, second: operation("less_equal", second, first),
}
_FLOAT_UFUNCS: dict[str, _Handler] = {
    **{name: partial(operation, name) for name in ("absolute", "sqrt", "cbrt", "floor", "rint", "sin")},
    **{name: partial(operation, name) for name in ("cos", "minimum", "maximum", "copysign", "arctan2")},
    **_COMPARISONS,
    "add": partial(_unless_identity, "add", 0),
    "subtract": partial(_unless_identity, "subtract", 0),
    "multiply": _multiply,
    "divide": _divide,
    "power": _power,
    "negative": lambda value: value * -1.0,
    "square": lambda value: value * value,
    "radians": lambda value: value * (math.pi / 180),
    "degrees": lambda value: value * (180 / math.pi),
    "hypot": lambda first, second: operation("sqrt", first * first + second * second),
    "remainder": lambda value, size: value - size * operation("floor", value / size),
}
_BOOL_UFUNCS: dict[str, _Handler] = {
    **dict.fromkeys(("bitwise_and", "logical_and", "multiply", "minimum"), _min),
    **dict.fromkeys(("bitwise_or", "logical_or", "add", "maximum"), _max),
    **dict.fromkeys(("invert", "logical_not"), partial(operation, "subtract", 1)),
}
_METHODS: dict[str, _Handler] = {
    "clip": _clip,
    "round": _round,
    "astype": _astype,
    "copy": lambda plane: Traced(plane.node, _is_bool(plane)),
}
_FUNCTIONS: dict[Any, _Handler] = {
    np.where: _where,
    np.clip: _clip,
    np.round: _round,
    np.ones_like: lambda plane: Traced(operation("copy", 1).node, _is_bool(plane)),
    np.zeros_like: lambda plane: Traced(operation("copy", 0).node, _is_bool(plane)),
}
