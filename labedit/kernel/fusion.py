"""Operator fusion: one operation in place of several that often go together, since each costs a pass over memory."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from labedit.kernel.tracing import Node, Value, operation


def _hue(y: Any, x: Any) -> Any:
    angle = np.arctan2(y, x) * (180 / math.pi)
    return angle + (angle < 0) * 360


# The kernel's fused operations and their formulas, which are matched just as written. The first to match wins.
FORMULAS: dict[str, Callable[..., Any]] = {
    "hue": _hue,
    "wrap_hue": lambda a, b: a - 360 * np.floor((a - b) / 360),
    "wrap_hue_from_zero": lambda a: a - 360 * np.floor(a / 360),
    "root_multiply_add": lambda a, b, c: np.sqrt(a.clip(0, 1)) * b + c,
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "lerp": lambda a, b, c: (a - b) * c + b,
    "ramp": lambda a, b, c: ((a - b) * c).clip(0, 1),
    "ramp_from_zero": lambda a, b: (a * b).clip(0, 1),
    "subtract_multiply": lambda a, b, c: (a - b) * c,
    "multiply_add": lambda a, b, c: a * b + c,
    "multiply_subtract": lambda a, b, c: a * b - c,
    "subtract_product": lambda a, b, c: a - b * c,
    "multiply_multiply": lambda a, b, c: a * b * c,
    "add_multiply": lambda a, b, c: (a + b) * c,
    "add_add": lambda a, b, c: a + b + c,
}
_COMMUTATIVE = ("add", "multiply")

_Match = tuple[dict[int, Value], tuple[Node, ...]]  # the formula's inputs, and the nodes that it absorbs

_patterns: dict[str, list[tuple[str, Node]]] = defaultdict(list)  # by their last operation
for _name, _formula in FORMULAS.items():
    _last = _formula(*(operation("input", number=n) for n in range(_formula.__code__.co_argcount))).node
    _patterns[_last.name].append((_name, _last))


def fuse(nodes: Sequence[Node]) -> None:
    """Fuse the nodes in place. Those that are absorbed into others become dead code."""
    uses = Counter(each for node in nodes for each in (*node.inputs, node.condition))
    absorbed: set[Node] = set()
    for node in reversed(nodes):
        if node not in absorbed:
            absorbed.update(_fuse_formula(node, uses))
            _fuse_table(node, uses)


def _fuse_formula(node: Node, uses: Counter[Any]) -> Sequence[Node]:
    """Make `node` a fused operation if it ends a formula, and return the nodes that it absorbs."""
    for name, pattern in _patterns.get(node.name, ()):
        for inputs, (_, *inner) in _matches(pattern, node, ({}, ())):
            if all(inner.count(each) >= uses[each] for each in inner):  # or it would be computed twice
                node.name, node.inputs = name, tuple(inputs[n] for n in sorted(inputs))
                return [each for each in inner if each not in node.inputs]
    return ()


def _matches(pattern: Value, value: Value, so_far: _Match) -> Iterator[_Match]:
    inputs, inner = so_far
    if not isinstance(pattern, Node):
        if pattern == value:
            yield so_far
    elif pattern.name == "input":
        if inputs.get(pattern.number, value) == value:
            yield inputs | {pattern.number: value}, inner
    elif isinstance(value, Node) and value.name == pattern.name:
        for order in [value.inputs, value.inputs[::-1]] if value.name in _COMMUTATIVE else [value.inputs]:
            found: list[_Match] = [(inputs, (*inner, value))]
            for pair in zip(pattern.inputs, order, strict=True):
                found = [match for each in found for match in _matches(*pair, each)]
            yield from found


def _fuse_table(node: Node, uses: Counter[Any]) -> None:
    """Fuse a table look-up into the load before it or the store after it."""
    source = node.inputs[0] if node.inputs else None
    if not isinstance(source, Node):
        return
    if node.name == "take" and source.name == "load":
        node.name, node.inputs = "load", ()
        node.arrays, node.number = source.arrays + node.arrays, 1
    elif node.name == "store":  # `number` is an integer sample's size, and then whether there is a table
        if source.name == "take" and uses[source] == 1 and node.number:
            table = source.arrays[0].astype(f"u{node.number}")
            node.inputs, node.arrays = source.inputs, (*node.arrays, table)
        node.number = len(node.arrays) - 1
