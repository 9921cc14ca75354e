"""Run the executor's code on residues, as the executor and templates/builtin.c.j2 run it."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fftgen._builtin.catalogue.reading import PassCall, PassLoop, read, tally
from fftgen._chaining.code import Code
from fftgen._chaining.prime import fill_response, response_code
from fftgen._chaining.tables import Exponents, fill_factors, fill_roots
from fftgen._tools.verification.evaluation import (
    LANES_AT_ONCE,
    Fault,
    Footprint,
    Memory,
    check_constants,
    check_linear,
    evaluate,
    poisoned,
)
from fftgen._tools.verification.field import Field
from fftgen.algebra.formulas.rings import Array
from fftgen.lowering.builtin import Address
from fftgen.lowering.codelets.building import codelet
from fftgen.lowering.codelets.instructions import Opcode
from fftgen.runtime._native import ABSOLUTE, INPUT, LOCAL, OPERAND, OUTPUT, WORK

_LOOKUP = 8


class _Allotment(NamedTuple):
    """A memory's part of one array of all cells."""

    memory: Memory
    start: int
    writable: bool


_Pointer = tuple[_Allotment | None, int]
"""So many bytes into a memory, or an absolute address."""


class ChainInterpreter:
    def __init__(self, code: Code, field: Field, operand: Array | None = None) -> None:
        self._code, self._field, self._nodes = code, field, read(code)
        self._operand = Memory("operand", poisoned(0) if operand is None else operand)
        for call, _ in tally(self._nodes):
            instructions = codelet(call.one.routine, call.machine)
            check_constants(instructions, field)
            check_linear(call.one.routine, instructions)
        tables = {part[2]: part for part in code.parts if part[2] is not None}
        self._addresses = sorted(tables)
        self._tables = [self._table(tables[address]) for address in self._addresses]

    def _table(self, part: tuple[tuple[Any, ...], int, Any, Any]) -> Memory:
        """Tables of integers are the very ones that run. The others are made again, exactly."""
        (fill, kit, arguments), _, _, array = part
        if fill is fill_roots:
            array = _roots(self._field, *arguments)
        elif fill is fill_factors:
            sizes = [p and self._field.sqrt(Fraction(abs(p), q)) for p, q in arguments]
            array = np.array([-s if p < 0 else s for s, (p, _) in zip(sizes, arguments)], object)
        elif fill is fill_response:
            array = poisoned(len(array))
            helper = ChainInterpreter(response_code(Code(kit), *arguments), self._field)
            helper.run(Memory("input", poisoned(0)), Memory("spectrum", array))
        elif array.dtype.kind != "i":
            raise Fault(f"the table of {fill.__name__} has no exact form")
        return Memory("table", array)

    def run(self, source: Memory, result: Memory) -> None:
        work, local = (size // self._code.kit.size for size in self._code.scratch.values())
        memories = [source, result, Memory("shared scratch", poisoned(work))]
        memories += [Memory("thread's scratch", poisoned(local)), self._operand, *self._tables]
        allotments, start = [], 0
        for k, memory in enumerate(memories):
            allotments.append(_Allotment(memory, start, 1 <= k <= 3))
            start += len(memory.cells)
        self._cells = np.concatenate([memory.cells.astype(object) for memory in memories])
        self._local, self._constant = allotments[3], allotments[5:]
        if source is result:
            allotments[0] = allotments[1]
        registers = INPUT, OUTPUT, WORK, LOCAL, OPERAND
        frame: dict[int, _Pointer] = {k: (each, 0) for k, each in zip(registers, allotments)}
        with np.errstate(invalid="ignore"):
            self._run(self._nodes, frame | {ABSOLUTE: (None, 0)}, 1, top=True, shared=True)
        result.cells[:] = self._cells[allotments[1].start :][: len(result.cells)]

    def _run(
        self,
        nodes: Sequence[PassCall | PassLoop],
        frame: dict[int, _Pointer],
        lines: int,
        top: bool,
        shared: bool,
    ) -> None:
        """If `shared`, threads may divide the iterations of these loops among them."""
        for node in nodes:
            if isinstance(node, PassCall):
                counts, widths = node.counts(lines), node.one.routine.widths
                total = math.prod(-(-count // widths[k]) for k, count in counts.items())
                step = max(1, LANES_AT_ONCE // node.one.routine.lanes.size)
                for start in range(0, total, step):
                    self._call(node, frame, counts, np.arange(start, min(start + step, total)))
                continue
            count, width = node.positions or lines, node.width
            firsts = range(0, count - node.least + 1, width) if width > 1 else range(count)
            for first in firsts:
                if shared and len(firsts) > 1:
                    self._cells[self._local.start :][: len(self._local.memory.cells)] = math.nan
                inner = {
                    bound: (frame[base][0], frame[base][1] + offset + first * step)
                    for bound, base, offset, step in node.bindings
                }
                own = lines if not width else count - first if first == firsts[-1] else width
                is_top = top and node.is_frame
                is_shared = is_top or (shared and not node.is_frame and len(node.body) == 1)
                self._run(node.body, frame | inner, own, is_top, is_shared)

    def _call(
        self, call: PassCall, frame: dict[int, _Pointer], counts: dict[int, int], iterations: Array
    ) -> None:
        one, size = call.one, self._code.kit.size
        code, widths, lanes = (
            codelet(one.routine, call.machine),
            one.routine.widths,
            one.routine.lanes,
        )
        steps = [-(-count // widths[k]) for k, count in counts.items()]
        numbers = dict(zip(counts, np.unravel_index(iterations, steps)))
        cursors = []
        for cursor, (base, offset, *strides, _, _) in enumerate(call.cursors):
            allotment, start = self._resolved(frame[base], offset)
            for k, count in counts.items():
                position = numbers[k] * widths[k]
                if cursor in one.overlapping[k]:
                    position = np.minimum(position, max(0, count - widths[k]))
                start = start + position * strides[k]
            cursors.append((allotment, np.reshape(start, (-1, 1))))

        def places(address: Address, count: int, writes: bool = False) -> Array:
            (memory, start, writable), at = cursors[address.cursor]
            *_, leg, part = call.cursors[address.cursor]
            at = at + address.leg * leg + address.part * part
            if address.lookup:
                (table, _, _), entry = cursors[address.lookup[0]]
                at = at + table.cells[table.locate(entry // _LOOKUP + address.lookup[1])]
            if writes and not writable:
                raise Fault(f"a pass writes to the {memory.name}")
            if (at % size).any():
                raise Fault(f"a pass takes a part of a scalar of the {memory.name}")
            return start + memory.locate(at // size + address.offset + np.arange(count))

        touches, entries, shape = {}, {}, (len(iterations), lanes.size)
        for number, (opcode, _, detail) in enumerate(code):
            if opcode in (Opcode.LOAD, Opcode.STORE):
                writes = opcode == Opcode.STORE
                pieces = [places(one.address(each), detail.size, writes) for each in detail.starts]
                touches[number] = Footprint(np.ones(shape, bool), np.hstack(pieces).ravel())
            elif opcode == Opcode.TABLE:
                cursor, slot, broadcast = detail
                width = 1 if broadcast else lanes.size
                entries[number] = self._cells[places(one.entry(cursor, slot, width), width)]
        if not evaluate(code, self._field, shape, touches, entries, self._cells, self._cells):
            for iteration in iterations[:, None]:
                self._call(call, frame, counts, iteration)

    def _resolved(self, pointer: _Pointer, offset: int) -> tuple[_Allotment, Any]:
        allotment, at = pointer[0], pointer[1] + offset
        if allotment:
            return allotment, at
        number = bisect_right(self._addresses, at) - 1
        if number < 0:
            raise Fault("a pass reads an address that is in no table")
        return self._constant[number], at - self._addresses[number]


def _roots(
    field: Field,
    order: int,
    exponents: Exponents,
    run: int,
    lanes: tuple[int, ...],
    amplitude: int = 1,
    rows: int = 1,
    period: int = 0,
) -> Array:
    """As core/tables.h defines it."""
    firsts = np.minimum(np.arange(0, run, len(lanes)), run - len(lanes))
    k = period * np.arange(rows)[:, None, None] + firsts[:, None] + lanes
    legs = [sum(c * k**power for power, c in enumerate(leg)) for leg in exponents]
    parts = field.cos_sin(order, -np.stack(legs, 2))
    table: Array = amplitude * np.stack(parts, 3).ravel()
    return table
