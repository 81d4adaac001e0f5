"""From traced nodes to a program for machine.c: nothing done twice or in vain, and a place for every value."""

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from labedit import kernel
from labedit.kernel.fusing import fuse
from labedit.kernel.tracing import Node

_CONSTANT, _STRETCH = -1, 0  # a slot's depth; more is a ring of so many rows
_BY_ROW = ("blur", "spread")


@dataclass(frozen=True)
class Program:
    instructions: bytes
    slots: bytes
    arrays: Sequence[Any]
    margin: int  # how far the result's pixels depend on their neighbours to either side
    lead: int  # and on those above and below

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
    fuse(nodes := _merged(_needed(results)))
    nodes = _needed([node for node in nodes if node.name in ("store", "accumulate")])
    leads, margins = _leads(nodes, _reach), _leads(nodes, _reach_across)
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
    return Program(b"".join(instructions), written, arrays, max(margins.values()), leads[nodes[0]])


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
        work = node.name, inputs, node.number, *map(_identity, node.arrays)
        key = work, None if (work, None) in known else condition  # what is done everywhere serves anywhere
        if key not in known:
            known[key] = Node(node.name, inputs, node.arrays, node.number)
            known[key].condition = condition
        copies[node] = known[key]
    return list(known.values())


def _identity(array: Any) -> Any:
    if isinstance(array, int):
        return array
    return (
        array.tobytes()
        if array.size < 16 and array.ndim == 1
        else (array.ctypes.data, array.shape, array.strides)
    )


def _reach(node: Node) -> int:
    return len(node.arrays[0]) - 1 if node.name in _BY_ROW else 0


def _reach_across(node: Node) -> int:
    return len(node.arrays[1]) - 1 if node.name == "blur" else 0


def _leads(nodes: list[Node], reach: Callable[[Node], int]) -> dict[Node, int]:
    """How far beyond the result each must work: no more than the blurs after it need."""
    leads = dict.fromkeys(nodes, 0)
    for node in reversed(nodes):
        for source in _sources(node):
            leads[source] = max(leads[source], leads[node] + reach(node))
    return {node: leads[next(_sources(node)) if node.name == "part" else node] for node in nodes}


def _placed(
    nodes: list[Node], leads: dict[Node, int]
) -> tuple[dict[Node | float, int], list[tuple[int, float]]]:
    """The slot of each value, and each slot's depth and constant. A stretch is used again once it has been read."""
    depths = {node: int(node.name in _BY_ROW) for node in nodes}
    last_readers = {}

    def read_by(node: Node) -> Iterator[Node]:  # a part is written while its operation still reads
        yield from _sources(node)
        if node.name == "part":
            yield from _sources(next(_sources(node)))

    for node in nodes:
        for source in read_by(node):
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
        finished = {each for each in (*read_by(node), node) if last_readers.get(each, node) is node}
        free += sorted(places[each] for each in finished if not depths[each])
    return places, slots
