"""The compiler, which optimizes a traced graph and encodes it as a program for interpreter.c."""

import struct
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from labedit import kernel
from labedit.kernel.fusion import fuse
from labedit.kernel.tracing import Node, Value

_CONSTANT, _CHUNK = -1, 0  # a slot's depth; more is a ring buffer of so many rows
_ROW_OPERATIONS = ("blur", "fill_rows")


class Program(NamedTuple):
    instructions: bytes
    slots: bytes
    arrays: Sequence[Any]  # an integer is an index into the `args` of `run`
    margin: int  # how far the result's pixels depend on their neighbours to either side
    vertical_margin: int  # and on those above and below

    def run(
        self, args: Sequence[Any], size: tuple[int, int], rows: range, columns: range, wraps: bool = False
    ) -> None:
        """Compute these pixels of a picture whose height and width are `size`. With a margin, they must adjoin."""
        left = self.margin if wraps else min(self.margin, columns[0])
        right = self.margin if wraps else min(self.margin, size[1] - 1 - columns[-1])
        area = *size, rows[0], len(rows), rows.step, columns[0], len(columns), columns.step
        arrays = [args[each] if isinstance(each, int) else each for each in self.arrays]
        kernel.compiled.run(self.instructions, self.slots, arrays, (*area, left, left + len(columns) + right))


class Instruction(NamedTuple):
    name: str
    lead: int
    out: int  # a slot
    inputs: Sequence[int]  # three slots; those that are not used are the constant 0
    number: int
    arrays: Sequence[Any]


class Schedule(NamedTuple):
    """A program before it is encoded."""

    instructions: list[Instruction]
    slots: list[tuple[int, float]]  # each one's depth and constant
    margin: int


def compile_program(results: Sequence[Node]) -> Program:
    instructions, slots, margin = schedule(results)
    code: list[bytes] = []
    arrays: list[Any] = []
    for each in instructions:
        opcode = getattr(kernel.compiled, each.name)
        code.append(struct.pack("8i", opcode, each.lead, each.out, *each.inputs, len(arrays), each.number))
        arrays += each.arrays
    packed_slots = b"".join(struct.pack("if", *slot) for slot in slots)
    return Program(b"".join(code), packed_slots, arrays, margin, instructions[0].lead)


def schedule(results: Sequence[Node]) -> Schedule:
    """Optimize the graph behind some results, put it in order, and give each value a slot."""
    nodes = _eliminate_common_subexpressions(_eliminate_dead_code(results))
    fuse(nodes)
    nodes = _eliminate_dead_code([node for node in nodes if node.name in ("store", "accumulate")])
    leads, margins = _infer_bounds(nodes, _vertical_radius), _infer_bounds(nodes, _horizontal_radius)
    nodes.sort(key=lambda node: -leads[node])
    slot_of, slots = _allocate_slots(nodes, leads)
    instructions: list[Instruction] = []
    for (lead, condition), group in groupby(nodes, lambda node: (leads[node], node.condition)):
        block = list(group)
        if condition:
            instructions.append(
                Instruction("skip_unless", lead, 0, [slot_of[condition], 0, 0], len(block), ())
            )
        for node in block:
            inputs = [*(slot_of[each] for each in node.inputs if node.name != "part"), 0, 0, 0][:3]
            instructions.append(Instruction(node.name, lead, slot_of[node], inputs, node.number, node.arrays))
    return Schedule(instructions, slots, max(margins.values()))


def _sources(node: Node) -> list[Node]:
    return [each for each in (*node.inputs, node.condition) if isinstance(each, Node)]


def _producer(node: Node) -> Node:
    """Return the node that does the work: a "part" only names one result of an operation that has several."""
    return _sources(node)[0] if node.name == "part" else node


def _eliminate_dead_code(results: Sequence[Node]) -> list[Node]:
    """Return the nodes that `results` need, in traced order, but with each operation's parts straight after it."""
    live, pending = set(results), list(results)
    while pending:
        sources = set(_sources(pending.pop())) - live
        live |= sources
        pending += sources
    return sorted(live, key=lambda node: (_producer(node).order, node.order))


def _eliminate_common_subexpressions(nodes: list[Node]) -> list[Node]:
    """Return copies of the nodes, with one copy for all that compute the same value."""
    copies: dict[Any, Any] = {}
    unique: dict[tuple[Any, ...], Node] = {}
    for node in nodes:
        inputs, condition = tuple(copies.get(each, each) for each in node.inputs), copies.get(node.condition)
        expression = node.name, inputs, node.number, *map(_array_key, node.arrays)
        key = expression, None if (expression, None) in unique else condition  # unconditional serves anywhere
        if key not in unique:
            unique[key] = Node(node.name, inputs, node.arrays, node.number, condition)
        copies[node] = unique[key]
    return list(unique.values())


def _array_key(array: Any) -> Any:
    if isinstance(array, int):
        return array
    is_small = array.size < 16 and array.ndim == 1
    return array.tobytes() if is_small else (array.ctypes.data, array.shape, array.strides)


def _vertical_radius(node: Node) -> int:
    return len(node.arrays[0]) - 1 if node.name in _ROW_OPERATIONS else 0


def _horizontal_radius(node: Node) -> int:
    return len(node.arrays[1]) - 1 if node.name == "blur" else 0


def _infer_bounds(nodes: list[Node], radius: Callable[[Node], int]) -> dict[Node, int]:
    """Return the margin beyond the result that each node must compute for the blurs after it.

    The vertical margin is the node's lead: it runs so many rows ahead of the result.
    """
    margins = dict.fromkeys(nodes, 0)
    for node in reversed(nodes):
        for source in _sources(node):
            margins[source] = max(margins[source], margins[node] + radius(node))
    return {node: margins[_producer(node)] for node in nodes}


def _allocate_slots(
    nodes: list[Node], leads: dict[Node, int]
) -> tuple[dict[Value, int], list[tuple[int, float]]]:
    """Return each value's slot, and each slot's depth and constant. A chunk's slot is reused after its last read."""
    depths = {node: 1 if node.name in _ROW_OPERATIONS else _CHUNK for node in nodes}
    # A part is written while its producer still reads, so it keeps the producer's inputs alive.
    reads = {node: {*_sources(node), *_sources(_producer(node))} for node in nodes}
    last_readers = {}
    for node in nodes:
        for source in reads[node]:
            last_readers[source] = node
            if rows_behind := leads[source] - leads[node] + _vertical_radius(node):
                depths[source] = max(depths[source], rows_behind + 1)
    slot_of: dict[Value, int] = {0.0: 0}
    slots = [(_CONSTANT, 0.0)]
    free: list[int] = []

    def new_slot(depth: int, constant: float = 0) -> int:
        slots.append((depth, constant))
        return len(slots) - 1

    for node in nodes:
        for value in node.inputs:
            if value not in slot_of and not isinstance(value, Node):
                slot_of[value] = new_slot(_CONSTANT, value)
        slot_of[node] = free.pop() if free and depths[node] == _CHUNK else new_slot(depths[node])
        finished = [each for each in {*reads[node], node} if last_readers.get(each, node) is node]
        free += sorted(slot_of[each] for each in finished if depths[each] == _CHUNK)
    return slot_of, slots
