"""From traced nodes to a program for machine.c: nothing done twice or in vain, and a place for every value."""

import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, product
from typing import Any

from labedit import kernel
from labedit.kernel.tracing import Node

_CONSTANT, _STRETCH = -1, 0  # a slot's depth; more is a ring of so many rows
_PAIRED = {  # what each can take in, as one operation
    "add": ("subtract_multiply", "multiply", "add"),
    "multiply": ("subtract", "multiply", "add"),
}


@dataclass(frozen=True)
class Program:
    instructions: bytes
    slots: bytes
    arrays: Sequence[Any]
    margin: int  # how far the result's pixels depend on their neighbours

    def run(
        self, given: Sequence[Any], size: tuple[int, int], rows: range, columns: range, wraps: bool = False
    ) -> None:
        """Work out these pixels of a picture whose height and width are `size`. With a margin, they must adjoin."""
        left, right = (
            self.margin if wraps else min(self.margin, room)
            for room in (columns[0], size[1] - 1 - columns[-1])
        )
        area = *size, rows[0], len(rows), rows.step, columns[0], len(columns), columns.step
        arrays = [given[each] if isinstance(each, int) else each for each in self.arrays]
        kernel.compiled.run(self.instructions, self.slots, arrays, (*area, left, left + len(columns) + right))


def compiled(results: Sequence[Node]) -> Program:
    nodes = _needed(_fused(_merged(_needed(results))))
    leads = _leads(nodes)
    nodes.sort(key=lambda node: -leads[node])
    places, slots = _placed(nodes, leads)
    instructions: list[bytes] = []
    arrays: list[Any] = []

    def write(name: str, lead: int, out: int, inputs: Sequence[Node | float], number: int) -> None:
        sources = [*(places[each] for each in inputs), 0, 0, 0][:3]
        code = getattr(kernel.compiled, name)
        instructions.append(struct.pack("8i", code, lead, out, *sources, len(arrays), number))

    for (lead, condition), group in groupby(nodes, lambda node: (leads[node], node.condition)):
        together = list(group)
        if condition:
            write("skip_unless", lead, 0, [condition], len(together))
        for node in together:
            write(node.name, lead, places[node], () if node.name == "part" else node.inputs, node.number)
            arrays += node.arrays
    written = b"".join(struct.pack("if", *slot) for slot in slots)
    return Program(b"".join(instructions), written, arrays, leads[nodes[0]])


def _sources(node: Node) -> Iterator[Node]:
    return (each for each in (*node.inputs, node.condition) if isinstance(each, Node))


def _needed(results: Sequence[Node]) -> list[Node]:
    """In the order in which they were traced, but with each operation's parts straight after it."""
    found, waiting = set(results), list(results)
    while waiting:
        for source in _sources(waiting.pop()):
            if source not in found:
                found.add(source)
                waiting.append(source)
    return sorted(
        found,
        key=lambda node: (next(_sources(node)).order if node.name == "part" else node.order, node.order),
    )


def _merged(nodes: list[Node]) -> list[Node]:
    """Copies, of which those that would give the same are one."""
    copies: dict[Any, Any] = {}
    known: dict[tuple[Any, ...], Node] = {}
    for node in nodes:
        inputs, condition = tuple(copies.get(each, each) for each in node.inputs), copies.get(node.condition)
        key = node.name, inputs, condition, node.number, *map(_identity, node.arrays)
        if key not in known:
            known[key] = Node(node.name, inputs, node.arrays, node.number)
            known[key].condition = condition
        copies[node] = known[key]
    return list(known.values())


def _identity(array: Any) -> Any:
    return array if isinstance(array, int) else (array.ctypes.data, array.shape, array.strides)


def _fused(nodes: list[Node]) -> list[Node]:
    """Make one operation of two that often go together, and give the nodes that write results."""
    uses = Counter(source for node in nodes for source in _sources(node))

    def made_by(name: str, value: Node | float) -> Any:
        return isinstance(value, Node) and value.name == name and uses[value] == 1 and value

    for node in nodes:
        if node.name in _PAIRED:
            orders = (node.inputs, node.inputs[::-1])
            for inner, (one, other) in product(_PAIRED[node.name], orders):
                if not (found := made_by(inner, one)):
                    continue
                if inner != "subtract_multiply":
                    node.name, node.inputs = f"{inner}_{node.name}", (*found.inputs, other)
                    break
                if found.inputs[1] is other:
                    node.name, node.inputs = "blend", found.inputs
                    break
        elif node.name == "clip" and node.inputs[1:] == (0, 1):
            if found := made_by("subtract_multiply", node.inputs[0]):
                node.name, node.inputs = "ramp", found.inputs
        elif node.name == "take" and isinstance(found := node.inputs[0], Node) and found.name == "load":
            node.name, node.inputs, node.arrays, node.number = "load", (), found.arrays + node.arrays, 1
        elif node.name == "store" and (found := made_by("take", node.inputs[0])) and node.number:
            node.inputs, node.arrays = found.inputs, (*node.arrays, found.arrays[0].astype(f"u{node.number}"))
        if node.name == "store":
            node.number = len(node.arrays) - 1
    return [node for node in nodes if node.name in ("store", "accumulate")]


def _reach(node: Node) -> int:
    return max(len(weights) - 1 for weights in node.arrays) * node.number if node.name == "blur" else 0


def _leads(nodes: list[Node]) -> dict[Node, int]:
    """How many rows ahead of the result each must work: no more than the blurs after it need."""
    leads = dict.fromkeys(nodes, 0)
    for node in reversed(nodes):
        for source in _sources(node):
            leads[source] = max(leads[source], leads[node] + _reach(node))
    return {node: leads[next(_sources(node)) if node.name == "part" else node] for node in nodes}


def _placed(
    nodes: list[Node], leads: dict[Node, int]
) -> tuple[dict[Node | float, int], list[tuple[int, float]]]:
    """The slot of each value, and each slot's depth and constant. A stretch is used again once it has been read."""
    depths = {node: int(node.name == "blur") for node in nodes}
    last_readers = {}
    for node in nodes:
        for source in _sources(node):
            last_readers[source] = node
            if behind := leads[source] - leads[node] + _reach(node):
                depths[source] = max(depths[source], behind + 1)
    places: dict[Node | float, int] = {0.0: 0}
    slots, free = [(_CONSTANT, 0.0)], list[int]()

    def new(depth: int, constant: float = 0) -> int:
        slots.append((depth, constant))
        return len(slots) - 1

    for node in nodes:
        for value in node.inputs:
            if value not in places and not isinstance(value, Node):
                places[value] = new(_CONSTANT, value)
        places[node] = free.pop() if free and not depths[node] else new(depths[node] or _STRETCH)
        finished = {each for each in (*_sources(node), node) if last_readers.get(each, node) is node}
        free += sorted(places[each] for each in finished if not depths[each])
    return places, slots
