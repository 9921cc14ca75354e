"""Separate a pass into a routine, which is code, and the numbers of a call to it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from fftgen.algebra.formulas.diagonals import Diagonal
from fftgen.algebra.formulas.indexing import Permutation
from fftgen.algebra.formulas.operators import Formula
from fftgen.lowering.folding import may_fail
from fftgen.lowering.index import Index, Loop, flatten
from fftgen.lowering.passes import Multiply, Operation, Pass, Route, Stream, Weigh, stride_of
from fftgen.lowering.program import (
    DEPTH,
    Access,
    Arguments,
    Call,
    Node,
    Repeat,
    Routine,
    Space,
    Twiddle,
)
from fftgen.lowering.tables import Dimension, Table
from fftgen.lowering.vectorize import Vectorization, chunks, unroll, unroll_index


def bind(
    one: Pass,
    how: Vectorization,
    around: Sequence[Loop],
    spaces: tuple[Space, Space],
    store: Callable[[Table], int],
) -> Node:
    """The call for a pass inside the loops `around`. `store` gives a table its place."""
    ordered = _order_loops(one, how)
    excess, own = ordered[:-DEPTH], ordered[-DEPTH:]
    binder = _Binder([*around, *excess], own, how, one.lookup and one.lookup.loop, store)
    outputs = _outputs(one)
    loads = [a for s in one.reads for a in binder.accesses(unroll(s, how, one.inputs))]
    stores = [a for s in one.writes for a in binder.accesses(unroll(s, how, outputs))]
    operations = tuple(
        binder.twiddle(operation) if isinstance(operation, Multiply) else operation
        for operation in _live_operations(one)
    )
    lookup = None
    if one.lookup:
        lookup, _ = binder.table(Permutation(one.lookup.table), one.lookup.position, 1)
    routine = Routine(how.lanes, how.copies, one.inputs, (*loads,), operations, (*stores,), lookup)
    arguments = Arguments(tuple(loop.count for loop in own), (*binder.strides,), (*binder.offsets,))
    node: Node = Call(routine, *spaces, tuple(binder.origins), arguments)
    for loop in reversed(excess):
        node = Repeat(loop.count, (node,))
    return node


def _order_loops(one: Pass, how: Vectorization) -> list[Loop]:
    """Outermost first. Long strides go outside, so that memory is walked in order."""
    others = sorted(
        (loop for loop in one.loops if loop is not how.along and loop is not how.unrolled),
        key=lambda loop: -stride_of(one, loop),
    )
    loops = others + [loop for loop in (how.unrolled, how.along) if loop]
    return [Loop(1) for _ in range(DEPTH - len(loops))] + loops


def _outputs(one: Pass) -> int:
    count = one.inputs
    for operation in one.operations:
        if isinstance(operation, Formula):
            count = operation.rows
        elif isinstance(operation, Route):
            count = len(operation.sources)
    return count


def _live_operations(one: Pass) -> list[Operation]:
    """Without the products at either end whose value is zero or is dropped."""
    operations = list(one.operations)
    order = range(len(operations))
    for streams, numbers in ((one.reads, order), (one.writes, order[::-1])):
        live = {port for stream in streams for port in stream.ports}
        for number in numbers:
            operation = operations[number]
            if isinstance(operation, Multiply):
                members = [
                    k for k, group in enumerate(operation.groups) if live.intersection(group)
                ]
                operations[number] = operation.take(members)
                live.update(port for k in members for port in operation.groups[k])
            elif not isinstance(operation, Weigh):
                break
    return [each for each in operations if not isinstance(each, Multiply) or each.groups]


class _Binder:
    """Collects the cursors and offsets of one call."""

    def __init__(
        self,
        around: list[Loop],
        own: list[Loop],
        how: Vectorization,
        looked_up: Loop | None,
        store: Callable[[Table], int],
    ) -> None:
        self.around, self.own, self.how = around, own, how
        self.looked_up, self.store = looked_up or Loop(1), store
        self.origins: list[tuple[int, ...]] = []
        self.strides: list[tuple[int, ...]] = []
        self.offsets: list[tuple[int, ...]] = []

    def cursor(self, start: int, steps: dict[Loop, int]) -> int:
        self.origins.append((start, *(steps.get(loop, 0) for loop in self.around)))
        self.strides.append(tuple(steps.get(loop, 0) for loop in (*self.own, self.looked_up)))
        return len(self.origins) - 1

    def accesses(self, stream: Stream) -> list[Access]:
        offsets, steps = flatten(stream.position)
        cursor = self.cursor(offsets[0], steps)
        guard_cursors = [self.cursor(0, guard.index.steps) for guard in stream.guards]
        accesses = []
        for members, mode in chunks(stream, self.how):
            numbers, guards = [offsets[members[0]] - offsets[0]], []
            for guard, guard_cursor in zip(stream.guards, guard_cursors, strict=True):
                if any(may_fail(guard, member) for member in members):
                    positions = guard.index.take(members[:2]).offsets
                    guards.append((guard_cursor, positions[-1] - positions[0]))
                    numbers += [positions[0], guard.extent]
            self.offsets.append(tuple(numbers))
            accesses.append(
                Access(tuple(stream.ports[m] for m in members), cursor, mode, (*guards,))
            )
        return accesses

    def table(
        self, source: Diagonal | Permutation, position: Index, parts: int, varies: str = "freely"
    ) -> tuple[int, Table]:
        how = self.how
        loops = [loop for loop in (*self.around, *self.own) if loop in position.steps]
        widths = {how.along: how.lanes, how.unrolled: how.copies}
        axes = tuple(
            Dimension(loop.count, widths.get(loop, 1), position.steps[loop]) for loop in loops
        )
        lanes = how.lanes if how.along in position.steps and varies != "between" else 1
        if varies == "within":
            axes = (*axes[:-1], axes[-1]._replace(length=lanes))
        offsets = (unroll_index(position, how) if how.unrolled in loops else position).offsets
        table = Table(source, axes, offsets, parts, lanes)
        steps, stride = {}, table.size
        for loop, axis in zip(loops, axes, strict=True):
            steps[loop] = stride = stride // axis.turns
        if varies == "within":
            del steps[loops[-1]]
        return self.cursor(self.store(table), steps), table

    def twiddle(self, multiply: Multiply) -> Twiddle:
        groups, diagonal, position, real, conjugate, varies = multiply
        cursor, table = self.table(diagonal, flatten(position), 2 - real, varies)
        broadcast = table.lanes < self.how.lanes
        common = len(table.offsets) == len(groups)
        return Twiddle(groups, cursor, real, conjugate, broadcast, common)
