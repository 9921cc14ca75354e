"""Run a lowered program on residues, as templates/pass.c.j2 and the executor run it on floats."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fftgen._model.machine import Machine
from fftgen._tools.verification.field import Field, Residue
from fftgen.algebra.formulas.rings import Array
from fftgen.lowering import tables
from fftgen.lowering.codelets.building import codelet
from fftgen.lowering.codelets.instructions import Instruction, Opcode, Pieces
from fftgen.lowering.program import Call, Program, Repeat, Space, Statement, calls

_LANES_AT_ONCE = 1 << 11


class Fault(Exception):
    """The program does something that no correct one does."""


class Memory(NamedTuple):
    """Cells that were never written hold NaN, which spoils whatever is computed from it."""

    name: str
    cells: Array
    origin: int = 0

    def locate(self, addresses: Array) -> Array:
        places = addresses + self.origin
        outside = (places < 0) | (places >= len(self.cells))
        if outside.any():
            raise Fault(
                f"address {addresses[outside][0]} is outside the {len(self.cells)} scalars "
                f"of the {self.name}"
            )
        return places


def poisoned(size: int) -> Array:
    return np.full(size, math.nan, object)


class _Reach(NamedTuple):
    """For each [iteration][lane] of a load or a store, whether its guards pass, and its place."""

    live: Array
    places: Array


class Interpreter:
    def __init__(self, program: Program, machine: Machine, field: Field) -> None:
        self._program, self._field = program, field
        made = calls(program.body + program.body_in_place)
        self._code = {id(call): codelet(call.routine, machine) for call, _ in made}
        # Before the tables, as this is the quick way to find that the field lacks a root.
        for code in self._code.values():
            _check_linear(code)
            for node in code:
                if node.opcode in (Opcode.CONSTANT, Opcode.ALTERNATING):
                    field.number(node.detail)
        entries = poisoned(tables.extent(program.tables))
        tables.fill(program.tables, entries, field)
        entries[:] = [entry.re if isinstance(entry, Residue) else entry for entry in entries]
        self._tables = Memory("tables", entries)
        self._lookups = Memory("lookups", np.zeros(tables.extent(program.lookups), np.int32))
        tables.fill(program.lookups, self._lookups.cells, field)

    def run(self, source: Memory, result: Memory) -> None:
        spaces = {
            Space.INPUT: source,
            Space.OUTPUT: result,
            Space.WORK: Memory("shared scratch", poisoned(self._program.work)),
            Space.LOCAL: Memory("thread's scratch", poisoned(self._program.local)),
        }
        with np.errstate(invalid="ignore"):
            other = self._program.body_in_place if source is result else ()
            self._nodes(other or self._program.body, spaces, (), shared=True)
            if self._program.work_in_output and source is not result:
                # Again with the output as the work space. A scalar that then differs is spoilt.
                apart, result.cells[:] = result.cells.copy(), math.nan
                self._nodes(self._program.body, spaces | {Space.WORK: result}, (), shared=True)
                result.cells[(result.cells - apart) % self._field.prime != 0] = math.nan

    def _nodes(
        self,
        nodes: Sequence[Statement],
        spaces: Mapping[Space, Memory],
        around: tuple[int, ...],
        shared: bool,
    ) -> None:
        """If `shared`, threads may divide the iterations of these Repeats among them."""
        for node in nodes:
            if isinstance(node, Repeat):
                for iteration in range(node.iterations):
                    if shared:
                        spaces[Space.LOCAL].cells[:] = math.nan
                    self._nodes(
                        node.body, spaces, (*around, iteration), shared and len(node.body) == 1
                    )
            elif node.target == Space.INPUT:
                raise Fault("a pass writes to the input")
            else:
                iterations = math.prod(node.steps)
                step = max(1, _LANES_AT_ONCE // node.routine.lanes.size)
                for start in range(0, iterations, step):
                    some = np.arange(start, min(start + step, iterations))
                    self._call(node, spaces[node.source], spaces[node.target], around, some)

    def _call(
        self, call: Call, source: Memory, target: Memory, around: tuple[int, ...], iterations: Array
    ) -> None:
        """Do these iterations side by side, unless one of them reads what an earlier one writes."""
        code = self._code[id(call)]
        cursors = self._cursors(call, around, iterations)
        loads, stores = (
            {
                number: self._touch(call, node.detail, cursors, memory)
                for number, node in enumerate(code)
                if node.opcode == opcode
            }
            for opcode, memory in ((Opcode.LOAD, source), (Opcode.STORE, target))
        )
        if (
            len(iterations) > 1
            and source.cells is target.cells
            and _depends(loads, stores, len(code))
        ):
            for iteration in iterations[:, None]:
                self._call(call, source, target, around, iteration)
            return

        shape = len(iterations), call.routine.lanes.size
        values: list[Any] = []
        for number, (opcode, operands, detail) in enumerate(code):
            if opcode == Opcode.LOAD:
                value = np.zeros(shape, object)
                value[loads[number].live] = source.cells[loads[number].places]
            elif opcode == Opcode.STORE:
                value = np.broadcast_to(values[operands[0]], shape)[stores[number].live]
                if len(iterations) == 1:
                    target.cells[stores[number].places] = value
            elif opcode == Opcode.TABLE:
                cursor, slot, broadcast = detail
                width = 1 if broadcast else call.routine.lanes.size
                addresses = cursors[cursor] + slot * width + np.arange(width)
                value = self._tables.cells[self._tables.locate(addresses)]
            else:
                value = self._compute(opcode, [values[k] for k in operands], detail, shape)
            values.append(value)
        if len(iterations) > 1 and stores:
            # Where iterations overlap, the last store stays.
            places, times = _timeline(stores, len(code))
            order = np.argsort(times, kind="stable")
            target.cells[places[order]] = np.concatenate([values[k] for k in stores])[order]

    def _compute(self, opcode: Opcode, x: list[Any], detail: Any, shape: tuple[int, int]) -> Any:
        prime = self._field.prime
        match opcode:
            case Opcode.ADD:
                return x[0] + x[1]
            case Opcode.SUBTRACT:
                return x[0] - x[1]
            case Opcode.NEGATE:
                return -x[0]
            case Opcode.MULTIPLY:
                return x[0] * x[1] % prime
            case Opcode.MULTIPLY_ADD:
                product = (x[0] if detail[0] > 0 else -x[0]) * x[1]
                return (product + x[2] if detail[1] > 0 else product - x[2]) % prime
            case Opcode.SHUFFLE:
                return np.hstack([np.broadcast_to(each, shape) for each in x])[:, list(detail)]
            case Opcode.CONSTANT:
                return np.full((1, 1), self._field.number(detail).re, object)
            case Opcode.ALTERNATING:
                size = self._field.number(detail).re
                return np.array([[-size, size] * (shape[1] // 2)], object)
            case Opcode.ZERO:
                return np.zeros((1, 1), object)
        raise Fault(f"a pass has the unknown instruction {opcode!r}")

    def _cursors(self, call: Call, around: tuple[int, ...], iterations: Array) -> Array:
        """[cursor][iteration][1] of each cursor's value."""
        routine, code = call.routine, self._code[id(call)]
        widths = np.array(routine.widths)[:, None]
        numbers = np.array(np.unravel_index(iterations, call.steps))
        positions = np.minimum(numbers * widths, np.array(call.arguments.counts)[:, None] - widths)
        origins = np.array(call.origins) @ np.array([1, *around])
        strides = np.array([each.loops for each in call.arguments.strides])
        cursors: Array = origins[:, None] + strides @ positions
        entries = {each.detail[0] for each in code if each.opcode is Opcode.TABLE}
        for k in entries | {a.lookup.cursor for a in routine.loads + routine.stores if a.lookup}:
            cursors[k] = origins[k] + strides[k] @ numbers
        return cursors[..., None]

    def _touch(self, call: Call, pieces: Pieces, cursors: Array, memory: Memory) -> _Reach:
        (_, strides, offsets), addresses, lives = call.arguments, [], []
        for number, start, first in pieces.starts:
            access = (call.routine.loads + call.routine.stores)[number]
            size, (_, lane, found) = len(access.elements), strides[access.cursor]
            stride = {"dense": size, "reversed": -size, "strided": lane}[access.mode]
            offset, *bounds = offsets[number]
            address = cursors[access.cursor] + (offset + start * stride + first)
            if access.lookup:
                cursor, slot, per_lane = access.lookup
                entry = self._lookups.locate(cursors[cursor] + slot + start * per_lane)
                address = address + found * self._lookups.cells[entry].astype(int)
            addresses.append(address + np.arange(pieces.size))
            further, element = np.divmod(first + np.arange(pieces.size), size)
            iteration = start + further * (-1 if access.mode == "reversed" else 1)
            live = np.ones(addresses[-1].shape, bool)
            for (guard, step), at, limit in zip(
                access.guards, bounds[::2], bounds[1::2], strict=True
            ):
                position = cursors[guard] + (at + iteration * strides[guard].lane + element * step)
                live &= (position >= 0) & (position < limit)
            lives.append(live)
        return _Reach(np.hstack(lives), memory.locate(np.hstack(addresses)[np.hstack(lives)]))


def _timeline(touches: Mapping[int, _Reach], instructions: int) -> tuple[Array, Array]:
    """Each place that is touched, and the number of instructions that run before that."""
    times = [np.nonzero(live)[0] * instructions + number for number, (live, _) in touches.items()]
    return np.concatenate([touch.places for touch in touches.values()]), np.concatenate(times)


def _depends(loads: Mapping[int, _Reach], stores: Mapping[int, _Reach], instructions: int) -> bool:
    if not loads or not stores:
        return False
    (read, read_at), (written, written_at) = (_timeline(t, instructions) for t in (loads, stores))
    places, names = np.unique(np.concatenate([read, written]), return_inverse=True)
    first_written = np.full(len(places), np.iinfo(np.int64).max)
    np.minimum.at(first_written, names[len(read) :], written_at)
    return bool((first_written[names[: len(read)]] < read_at).any())


def _check_linear(code: Sequence[Instruction]) -> None:
    """One input says something about all the others only if the program is linear."""
    is_data: list[bool] = []
    for opcode, operands, _ in code:
        if (
            opcode in (Opcode.MULTIPLY, Opcode.MULTIPLY_ADD)
            and is_data[operands[0]]
            and is_data[operands[1]]
        ):
            raise Fault("a pass multiplies data by data")
        is_data.append(opcode == Opcode.LOAD or any(is_data[k] for k in operands))
