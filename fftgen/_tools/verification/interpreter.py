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
from fftgen.lowering.codelets import graph
from fftgen.lowering.codelets.building import codelet
from fftgen.lowering.program import Call, Node, Program, Repeat, Space, calls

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


class _Touch(NamedTuple):
    """For each [turn][lane] of a load or a store, whether its guards pass; and then its place."""

    live: Array
    places: Array


class Interpreter:
    def __init__(self, program: Program, machine: Machine, field: Field) -> None:
        self._program, self._field = program, field
        self._code = {id(call): codelet(call.routine, machine) for call, _ in calls(program.nodes)}
        # Before the tables, as this is the quick way to find that the field lacks a root.
        for code in self._code.values():
            _check_linear(code)
            for node in code:
                if node.operation == "const":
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
            self._nodes(self._program.nodes, spaces, (), shared=True)

    def _nodes(
        self,
        nodes: Sequence[Node],
        spaces: Mapping[Space, Memory],
        around: tuple[int, ...],
        shared: bool,
    ) -> None:
        """If `shared`, threads may divide the turns of these Repeats among them."""
        for node in nodes:
            if isinstance(node, Repeat):
                for turn in range(node.turns):
                    if shared:
                        spaces[Space.LOCAL].cells[:] = math.nan
                    self._nodes(node.body, spaces, (*around, turn), shared and len(node.body) == 1)
            elif node.target == Space.INPUT:
                raise Fault("a pass writes to the input")
            else:
                turns = math.prod(_turns(node))
                step = max(1, _LANES_AT_ONCE // node.routine.lanes)
                for start in range(0, turns, step):
                    some = np.arange(start, min(start + step, turns))
                    self._call(node, spaces[node.source], spaces[node.target], around, some)

    def _call(
        self, call: Call, source: Memory, target: Memory, around: tuple[int, ...], turns: Array
    ) -> None:
        """Do these turns side by side, unless one of them reads what an earlier one writes."""
        code = self._code[id(call)]
        cursors = self._cursors(call, around, turns)
        loads, stores = (
            {
                number: _touch(call, node, cursors, memory)
                for number, node in enumerate(code)
                if node.operation == operation
            }
            for operation, memory in (("load", source), ("store", target))
        )
        if len(turns) > 1 and source.cells is target.cells and _depends(loads, stores, len(code)):
            for turn in turns[:, None]:
                self._call(call, source, target, around, turn)
            return

        shape = len(turns), call.routine.lanes
        values: list[Any] = []
        for number, (operation, operands, detail) in enumerate(code):
            if operation == "load":
                value = np.zeros(shape, object)
                value[loads[number].live] = source.cells[loads[number].places]
            elif operation == "store":
                value = np.broadcast_to(values[operands[0]], shape)[stores[number].live]
                if len(turns) == 1:
                    target.cells[stores[number].places] = value
            elif operation == "table":
                cursor, slot, broadcast = detail
                width = 1 if broadcast else call.routine.lanes
                addresses = cursors[cursor] + slot * width + np.arange(width)
                value = self._tables.cells[self._tables.locate(addresses)]
            else:
                value = self._compute(operation, [values[k] for k in operands], detail, shape)
            values.append(value)
        if len(turns) > 1 and stores:
            # Where turns overlap, the last store stays.
            places, times = _timeline(stores, len(code))
            order = np.argsort(times, kind="stable")
            target.cells[places[order]] = np.concatenate([values[k] for k in stores])[order]

    def _compute(self, operation: str, x: list[Any], detail: Any, shape: tuple[int, int]) -> Any:
        prime = self._field.prime
        match operation:
            case "add":
                return x[0] + x[1]
            case "sub":
                return x[0] - x[1]
            case "neg":
                return -x[0]
            case "mul":
                return x[0] * x[1] % prime
            case "fma":
                product = (x[0] if detail[0] > 0 else -x[0]) * x[1]
                return (product + x[2] if detail[1] > 0 else product - x[2]) % prime
            case "shuffle":
                return np.hstack([np.broadcast_to(each, shape) for each in x])[:, list(detail)]
            case "const":
                return np.full((1, 1), self._field.number(detail).re, object)
            case "zero":
                return np.zeros((1, 1), object)
        raise Fault(f"a pass has the unknown instruction {operation!r}")

    def _cursors(self, call: Call, around: tuple[int, ...], turns: Array) -> Array:
        """[cursor][turn][1] of each cursor's value."""
        routine, code = call.routine, self._code[id(call)]
        widths = np.array(_widths(call))[:, None]
        numbers = np.array(np.unravel_index(turns, _turns(call)))
        positions = np.minimum(numbers * widths, np.array(call.arguments.counts)[:, None] - widths)
        origins = np.array(call.origins) @ np.array([1, *around])
        strides = np.array(call.arguments.strides)
        cursors: Array = origins[:, None] + strides[:, :-1] @ positions
        for k in {node.detail[0] for node in code if node.operation == "table"} | {routine.lookup}:
            if k is not None:
                cursors[k] = origins[k] + strides[k, :-1] @ numbers
        if routine.lookup is not None:
            found = self._lookups.cells[self._lookups.locate(cursors[routine.lookup])]
            cursors += strides[:, -1:] * found
        return cursors[..., None]


def _widths(call: Call) -> list[int]:
    return [1] * (len(call.arguments.counts) - 2) + [call.routine.copies, call.routine.lanes]


def _turns(call: Call) -> list[int]:
    return [-(-count // width) for count, width in zip(call.arguments.counts, _widths(call))]


def _touch(call: Call, node: graph.Instruction, cursors: Array, memory: Memory) -> _Touch:
    routine, (_, strides, offsets) = call.routine, call.arguments
    number, vector = node.detail
    ports, cursor, mode, guards = (routine.loads + routine.stores)[number]
    lane, port = np.divmod(vector * routine.lanes + np.arange(routine.lanes), len(ports))
    if mode == "reversed":
        lane = routine.lanes - 1 - lane
    stride = {"dense": len(ports), "reversed": -len(ports), "strided": strides[cursor][-2]}[mode]
    offset, *bounds = offsets[number]
    addresses = cursors[cursor] + (offset + lane * stride + port)
    live = np.ones(addresses.shape, bool)
    for (guard, step), start, limit in zip(guards, bounds[::2], bounds[1::2], strict=True):
        position = cursors[guard] + (start + lane * strides[guard][-2] + port * step)
        live &= (position >= 0) & (position < limit)
    return _Touch(live, memory.locate(addresses[live]))


def _timeline(touches: Mapping[int, _Touch], instructions: int) -> tuple[Array, Array]:
    """Each place that is touched, and the number of instructions that run before that."""
    times = [np.nonzero(live)[0] * instructions + number for number, (live, _) in touches.items()]
    return np.concatenate([touch.places for touch in touches.values()]), np.concatenate(times)


def _depends(loads: Mapping[int, _Touch], stores: Mapping[int, _Touch], instructions: int) -> bool:
    if not loads or not stores:
        return False
    (read, read_at), (written, written_at) = (_timeline(t, instructions) for t in (loads, stores))
    places, names = np.unique(np.concatenate([read, written]), return_inverse=True)
    first_written = np.full(len(places), np.iinfo(np.int64).max)
    np.minimum.at(first_written, names[len(read) :], written_at)
    return bool((first_written[names[: len(read)]] < read_at).any())


def _check_linear(code: Sequence[graph.Instruction]) -> None:
    """One input says something about all the others only if the program is linear."""
    is_data: list[bool] = []
    for operation, operands, _ in code:
        if operation in ("mul", "fma") and is_data[operands[0]] and is_data[operands[1]]:
            raise Fault("a pass multiplies data by data")
        is_data.append(operation == "load" or any(is_data[k] for k in operands))
