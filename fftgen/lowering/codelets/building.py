"""The straight-line code of a routine: loads, arithmetic and stores, in a good order."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from fftgen._model.machine import Machine
from fftgen.algebra.formulas.operators import Formula
from fftgen.lowering.codelets import shuffles
from fftgen.lowering.codelets.graph import NOTHING, Instruction, Symbol, Symbols, Value
from fftgen.lowering.passes import Route, Weigh
from fftgen.lowering.program import Routine, Twiddle

_ON_DEMAND = ("const", "zero", "table")


def codelet(routine: Routine, machine: Machine) -> tuple[Instruction, ...]:
    """The instructions of one turn. Operands are positions in this tuple."""
    return _codelet(routine, machine.fused, max(1, 16 // machine.scalar_bytes))


@lru_cache(maxsize=256)
def _codelet(routine: Routine, fused: bool, block: int) -> tuple[Instruction, ...]:
    graph = Symbols(fused)
    lanes = routine.lanes
    inputs = [NOTHING] * (routine.inputs * routine.copies)
    for number, (ports, _, mode, _) in enumerate(routine.loads):
        vectors = [graph.node("load", (), (number, k)) for k in range(len(ports))]
        for port, node in zip(
            ports, shuffles.to_ports(graph, vectors, lanes, block, mode == "reversed")
        ):
            inputs[port] = Value(1, None, node)
    outputs: list[Value] = []
    for copy in range(routine.copies):
        values = inputs[copy * routine.inputs :][: routine.inputs]
        for operation in routine.operations:
            values = _apply(graph, operation, values, copy)
        outputs += values
    stores = []
    for number, (ports, _, mode, _) in enumerate(routine.stores, len(routine.loads)):
        results = [graph.result(outputs[port]) for port in ports]
        vectors = shuffles.to_memory(graph, results, lanes, block, mode == "reversed")
        stores += [graph.node("store", (vector,), (number, k)) for k, vector in enumerate(vectors)]
    return _schedule(graph.nodes, stores, routine)


def _apply(
    graph: Symbols, operation: Formula | Route | Weigh | Twiddle, values: list[Value], copy: int
) -> list[Value]:
    if isinstance(operation, Formula):
        column = np.array([Symbol(graph, value) for value in values], object)[:, None]
        results = operation._apply(column, graph)[:, 0]
        return [each.real_part if isinstance(each, Symbol) else NOTHING for each in results]
    if isinstance(operation, Route):
        return [values[source] for source in operation.sources]
    values = list(values)
    if isinstance(operation, Weigh):
        for port, weight in operation.weights:
            values[port] = graph.scale(values[port], *graph.coefficient(weight))
        return values

    def entry(slot: int) -> Value:
        return Value(
            1, None, graph.node("table", (), (operation.cursor, slot, operation.broadcast))
        )

    first = 0 if operation.common else copy * len(operation.groups)
    for number, group in enumerate(operation.groups, first):
        if operation.real:
            for port in group:
                values[port] = graph.multiply(values[port], entry(number))
        else:
            a, b = (values[port] for port in group)
            c, s = entry(2 * number), entry(2 * number + 1)
            s = s.negated() if operation.conjugate else s
            values[group[0]], values[group[1]] = (
                graph.dot(a, c, b, s.negated()),
                graph.dot(b, c, a, s),
            )
    return values


def _schedule(
    nodes: list[Instruction], stores: list[int], routine: Routine
) -> tuple[Instruction, ...]:
    """Load in the order of the recursion, and after each load do all that has become possible.

    A sub-transform is then finished before the next one starts, which keeps few values alive.
    Nothing is stored before the last load, so a pass may overwrite its input.
    """
    needed = _depth_first(nodes, stores)
    users: dict[int, list[int]] = {number: [] for number in needed}
    missing = dict.fromkeys(needed, 0)
    for number in needed:
        for operand in set(nodes[number].operands):
            users[operand].append(number)
            missing[number] += nodes[operand].operation not in _ON_DEMAND
    uses_left = {number: len(users[number]) for number in needed}
    places: dict[int, int] = {}
    ready = [n for n in needed if not missing[n] and nodes[n].operands]

    def emit(number: int) -> None:
        for operand in dict.fromkeys(nodes[number].operands):
            uses_left[operand] -= 1
            places.setdefault(operand, len(places))
        places[number] = len(places)
        for user in reversed(users[number]):
            missing[user] -= 1
            if not missing[user]:
                ready.append(user)

    def freed(number: int) -> int:
        operation, operands, _ = nodes[number]
        return sum(uses_left[operand] == 1 for operand in operands) + (operation == "store")

    loads = _load_order([n for n in needed if nodes[n].operation == "load"], nodes, routine)
    while loads or ready:
        allowed = [n for n in ready if not loads or nodes[n].operation != "store"]
        if allowed:
            number = max(reversed(allowed), key=freed)
            ready.remove(number)
            emit(number)
        else:
            emit(loads.pop(0))
    return tuple(
        nodes[number]._replace(
            operands=tuple(places[operand] for operand in nodes[number].operands)
        )
        for number in places
    )


def _depth_first(nodes: list[Instruction], roots: list[int]) -> list[int]:
    seen: dict[int, None] = {}
    stack = roots[::-1]
    while stack:
        number = stack.pop()
        if number not in seen:
            seen[number] = None
            stack += reversed(nodes[number].operands)
    return list(seen)


def _load_order(loads: list[int], nodes: list[Instruction], routine: Routine) -> list[int]:
    """As given, but with the imaginary part of a number straight after its real part."""
    ranks: dict[tuple[int, int], int] = {}

    def rank(number: int) -> int:
        access, k = nodes[number].detail
        copy, port = divmod(routine.loads[access].ports[k], routine.inputs)
        return ranks.setdefault((copy, port % max(1, routine.inputs // 2)), len(ranks))

    return sorted(loads, key=rank)
