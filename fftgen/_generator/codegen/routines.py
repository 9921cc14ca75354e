"""What the templates are told about a routine."""

from __future__ import annotations

import collections
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from fftgen._generator.arithmetic.graph import Instruction, Opcode, Piece
from fftgen._generator.arithmetic.interface import Arithmetic
from fftgen._generator.arithmetic.machine import Machine
from fftgen._generator.codegen.operations import Line, lines_of
from fftgen._generator.lowering.codelets.building import codelet
from fftgen._generator.lowering.passes import Route
from fftgen._generator.lowering.program import DEPTH, Call, Products, Routine, Twiddle
from fftgen.algebra.formulas.operators import Formula, Realified, text

Number = int | str
"""A constant, or the name of a variable or an argument."""

_MACROS = Opcode.SHUFFLE, Opcode.ALTERNATING, Opcode.MAGNITUDE
"""The instructions that are macros of the prelude."""


def linear(terms: Iterable[tuple[int, Number]]) -> str:
    """The sum of the products."""
    constant, text = 0, ""
    for factor, value in terms:
        if isinstance(value, int):
            constant += factor * value
        elif factor:
            product = f"{abs(factor)} * {value}".removeprefix("1 * ")
            text += f" {'+-'[factor < 0]} {product}"
    if constant or not text:
        text += f" {'+-'[constant < 0]} {abs(constant)}"
    return text[3:] if text[1] == "+" else f"-{text[3:]}"


class Counter(NamedTuple):
    """A loop of a pass, whose variable counts its `steps`.

    With an `overlap`, which is the width and the last position, a second variable has the position.
    """

    depth: int
    steps: int
    overlap: tuple[int, int] | None


class Guarded(NamedTuple):
    """An access that may reach past the edge of its array, and then goes through a buffer.

    Each of `bounds` has a first position, its steps by lane and by element, and a limit. `step`
    is the stride of the lanes in the buffer, where the first of them is at `start`.
    """

    number: int
    is_store: bool
    size: int
    address: str
    stride: int
    is_strided: bool
    step: int
    start: int
    bounds: tuple[tuple[str, int, int, int], ...]


class Function(NamedTuple):
    """A routine as a C function.

    In `code`, a load or a store has the size and the addresses of its pieces, and an entry of a
    table has its address and whether it is broadcast. `parameters` are those that it reads. The
    loads that are `held` stay in registers. On a signal processor, `lines` stand for the code.
    """

    name: str
    summary: str
    width: int
    lanes: int
    code: tuple[Instruction, ...]
    held: set[int]
    parameters: tuple[str, ...] = ()
    counters: tuple[Counter, ...] = ()
    cursors: tuple[tuple[int, str], ...] = ()
    guarded: tuple[Guarded, ...] = ()
    fetches: int = 0
    """The scalars of a step, if it takes part in prefetching."""
    data_loader: str = "LOAD"
    lines: Sequence[Line] = ()

    def on_registers(self, loader: str) -> Function:
        """The function as it is after an unrolled pass, whose results it takes from registers."""
        held = {number for number in self.held if self.code[number].opcode is Opcode.TABLE}
        return self._replace(held=held, data_loader=loader)

    def loader(self, number: int) -> str:
        """The macro with which the instruction of this number reads a vector."""
        if number in self.held:
            return "HELD"
        return self.data_loader if self.code[number].opcode is Opcode.LOAD else "LOAD"

    def macros(self, arithmetic: Arithmetic) -> Iterator[tuple[str, int]]:
        """Each use of a macro of the prelude or the arithmetic, with its lanes."""
        for number, (opcode, _, detail) in enumerate(self.code):
            if self.lines:
                if opcode is Opcode.MAGNITUDE and not arithmetic.is_scaled:
                    yield "MAGNITUDE", 1
            elif opcode in _MACROS or opcode in arithmetic.macros:
                yield opcode.name, self.lanes
            elif number in self.held or (opcode is Opcode.TABLE and not detail[1]):
                yield self.loader(number), self.lanes
            elif opcode in (Opcode.LOAD, Opcode.STORE) and (size := detail[0]) > 1:
                is_load = opcode is Opcode.LOAD
                yield self.loader(number) if is_load else "STORE", size
                while (size := 2 * size) <= self.lanes:
                    yield "JOIN" if is_load else "PART", size

    @property
    def vector_sizes(self) -> set[int]:
        """The lanes of each vector type of the prelude that it uses."""
        if self.lines:
            return set()
        transfers = (each for each in self.code if each.opcode in (Opcode.LOAD, Opcode.STORE))
        least = min(
            (each.detail[0] for each in transfers if each.detail[0] > 1), default=self.lanes
        )
        return {1 << k for k in range(self.lanes.bit_length()) if 1 << k >= max(2, least)}


def function_of(
    name: str,
    routine: Routine,
    machine: Machine,
    entry: Callable[[int, int, int], str],
    address: Callable[[Piece], str],
) -> Function:
    """A routine's body, given the C for a table's `entry` and for a piece's `address`.

    An entry is named by its cursor, its slot and its lanes.
    """
    code, lanes = codelet(routine, machine), routine.lanes

    def located(instruction: Instruction) -> Instruction:
        opcode, _, detail = instruction
        if opcode is Opcode.TABLE:
            cursor, slot, broadcast = detail
            size = 1 if broadcast else lanes.size
            detail = entry(cursor, slot, size), size == 1
        elif opcode in (Opcode.LOAD, Opcode.STORE):
            detail = detail.size, [*map(address, detail.starts)]
        return instruction._replace(detail=detail)

    held = _held_loads(code, routine, machine)
    return Function(name, summary(routine), lanes.width, lanes.size, (*map(located, code),), held)


class Specializer:
    """The writer of a call's pass, whose numbers are literals but for the `moving` origins.

    If the tables are `apart`, each comes as a pointer: w for factors or l for a lookup, and the
    number of its cursor.
    """

    def __init__(self, call: Call, moving: Collection[int], apart: bool) -> None:
        self.call, self.routine, self.moving, self.apart = call, call.routine, moving, apart
        self.counts, self.strides, self.offsets = call.arguments

    def function(self, name: str, machine: Machine) -> Function:
        routine, code = self.routine, codelet(self.routine, machine)
        accesses = routine.accesses
        transfers = (each for each in code if each.opcode in (Opcode.LOAD, Opcode.STORE))
        touched = sorted({piece.access for each in transfers for piece in each.detail.starts})
        tables = {each.detail[0] for each in code if each.opcode is Opcode.TABLE}
        lookups = {found.cursor for k in touched if (found := accesses[k].lookup)}
        data = {accesses[k].cursor for k in touched}
        data |= {cursor for k in touched for cursor, _ in accesses[k].guards}
        cursors = {k: self.position(k, k not in data) for k in sorted(data | tables | lookups)}
        fetches = self.call.fetches and routine.lanes.width > 1
        used = {
            "in": touched[0] < len(routine.loads),
            "out": True,
            **{self.array("tables", k): True for k in sorted(tables)},
            **{self.array("lookups", k): True for k in sorted(lookups)},
            **{f"o{k}": self.origin(k, k not in data) == f"o{k}" for k in cursors},
            "ahead": fetches,
            "shift": any(each.opcode in (Opcode.SHIFT, Opcode.LIFT) for each in code),
        }
        counters = [self.counter(depth) for depth in range(DEPTH) if not self.is_single(depth)]
        function = function_of(name, routine, machine, self.entry, self.address)
        if machine.is_dsp and (function.lanes > 1 or machine.arithmetic.is_scaled):
            own = function.code, function.lanes, machine.arithmetic
            function = function._replace(lines=lines_of(code, *own, self.distances))
        return function._replace(
            parameters=tuple(name for name, is_used in used.items() if is_used),
            counters=tuple(counters),
            cursors=tuple(cursors.items()),
            guarded=tuple(self.guarded(k) for k in touched if accesses[k].guards),
            fetches=routine.scalars * fetches,
        )

    def is_single(self, depth: int) -> bool:
        return self.counts[depth] == self.routine.widths[depth]

    def overlaps(self, depth: int) -> bool:
        return self.counts[depth] % self.routine.widths[depth] > 0

    def counter(self, depth: int) -> Counter:
        length, width = self.counts[depth], self.routine.widths[depth]
        overlap = (width, length - width) if self.overlaps(depth) else None
        return Counter(depth, -(-length // width), overlap)

    def array(self, kind: str, cursor: int) -> str:
        return f"{'w' if kind == 'tables' else 'l'}{cursor}" if self.apart else kind

    def origin(self, cursor: int, is_table: bool) -> Number:
        if is_table and self.apart:
            return 0
        return f"o{cursor}" if cursor in self.moving else self.call.origins[cursor][0]

    def position(self, cursor: int, is_table: bool) -> str:
        terms = [(1, self.origin(cursor, is_table))]
        for depth, stride in enumerate(self.strides[cursor].loops):
            if self.overlaps(depth) and not is_table:
                terms.append((stride, f"i{depth}"))
            elif not self.is_single(depth):
                terms.append(
                    (stride * (1 if is_table else self.routine.widths[depth]), f"t{depth}")
                )
        return linear(terms)

    def guarded(self, number: int) -> Guarded:
        access = self.routine.accesses[number]
        size, (offset, *limits) = len(access.elements), self.offsets[number]
        backwards = access.mode == "reversed"
        bounds = tuple(
            (_from_cursor(cursor, first), self.strides[cursor].lane, step, limit)
            for (cursor, step), first, limit in zip(access.guards, limits[::2], limits[1::2])
        )
        return Guarded(
            number=number,
            is_store=number >= len(self.routine.loads),
            size=size,
            address=_from_cursor(access.cursor, offset),
            stride=self.strides[access.cursor].lane,
            is_strided=access.mode == "strided" and self.routine.lanes.width > 1,
            step=-size if backwards else size,
            start=(self.routine.lanes.width - 1) * size * backwards,
            bounds=bounds,
        )

    def entry(self, cursor: int, slot: int, lanes: int) -> str:
        return f"{self.array('tables', cursor)}[{_from_cursor(cursor, slot * lanes)}]"

    def distances(self, pieces: Sequence[Piece]) -> list[int] | None:
        """The positions of pieces from their cursor, if they have one and those are constants."""
        accesses = [self.routine.accesses[piece.access] for piece in pieces]
        if any(a.guards or a.lookup or a.cursor != accesses[0].cursor for a in accesses):
            return None
        stride = self.strides[accesses[0].cursor].lane
        return [self.offsets[number][0] + stride * lane + at for number, lane, at in pieces]

    def address(self, piece: Piece) -> str:
        number, iteration, element = piece
        access = self.routine.accesses[number]
        _, lane, found = self.strides[access.cursor]
        if access.guards:
            stride = access.step or f"s{number}"
            return f"p{number}[{linear([(iteration, stride), (1, element)])}]"
        offset = self.offsets[number][0] + iteration * (access.step or lane) + element
        terms: list[tuple[int, Number]] = [(1, f"c{access.cursor}"), (1, offset)]
        if access.lookup:
            cursor, slot, per_lane = access.lookup
            entry = _from_cursor(cursor, slot + iteration * per_lane)
            terms.append((found, f"(ptrdiff_t){self.array('lookups', cursor)}[{entry}]"))
        return f"{'in' if number < len(self.routine.loads) else 'out'}[{linear(terms)}]"


def _from_cursor(cursor: int, offset: int) -> str:
    return linear([(1, f"c{cursor}"), (1, offset)])


def _held_loads(code: Sequence[Instruction], routine: Routine, machine: Machine) -> set[int]:
    """The whole vectors that are loaded for several uses, where arithmetic can read memory.

    gcc loads those again each time, which made a pass with twiddles wait for its loads (Zen 3).
    Broadcasts are held too, as it would add them as scalars, and then need a shuffle for the sum.
    """
    lanes = routine.lanes.size
    if not machine.memory_operands or lanes < max(2, machine.block):
        return set()
    uses = collections.Counter(operand for each in code for operand in set(each.operands))
    return {
        number
        for number, (opcode, _, detail) in enumerate(code)
        if (opcode is Opcode.TABLE and not detail[2] and uses[number] > 1)
        or (opcode is Opcode.LOAD and detail.size == lanes and uses[number] > 1)
        or (opcode is Opcode.LOAD and routine.loads[detail.starts[0].access].step == 0)
    }


def summary(routine: Routine) -> str:
    """What a routine does, in a few words."""
    if (
        routine.loads[:1]
        and routine.loads[0].lookup
        and [*map(type, routine.operations)] == [Route]
    ):
        return "swap"
    steps = ["gather"] * any(access.lookup for access in routine.loads)
    for operation in routine.operations:
        if isinstance(operation, Twiddle):
            steps.append("scale" if operation.real else "twiddle")
        elif isinstance(operation, Products) and routine.loads[0].step == 0:
            return "direct sums"
        elif isinstance(operation, Formula):
            inner = operation.child if isinstance(operation, Realified) else operation
            steps.append(text(inner, ascii_only=True))
    steps += ["scatter"] * any(access.lookup for access in routine.stores)
    return ", ".join(steps) or "copy"


def name_of(routine: Routine, number: int) -> str:
    """The name of a routine's function, such as pass2_twiddle_dft8."""
    words = re.findall(r"[a-z][a-z0-9]*", re.sub(r"[-(](?=\d)", "", summary(routine).lower()))
    return "_".join([f"pass{number}", *[*dict.fromkeys(words)][:3]])
