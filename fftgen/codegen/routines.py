"""What the templates are told about a routine."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from fftgen._model.machine import Machine
from fftgen._model.problem import Precision
from fftgen.algebra.formulas.exact import Exact
from fftgen.algebra.formulas.operators import Formula, Realified, text
from fftgen.lowering.codelets.building import codelet
from fftgen.lowering.codelets.graph import Instruction
from fftgen.lowering.program import (
    DEPTH,
    Access,
    Arguments,
    Call,
    Routine,
    Twiddle,
    scalars_per_turn,
)


class Scalar(NamedTuple):
    """`digits` are enough to leave the rounding of a literal to the compiler."""

    name: str
    suffix: str
    digits: int

    def literal(self, constant: Exact) -> str:
        return constant.decimal(self.digits) + self.suffix


SCALARS: dict[Precision, Scalar] = {
    "single": Scalar("float", "f", 14),
    "double": Scalar("double", "", 24),
    "extended": Scalar("long double", "L", 42),
}


class Cursor(NamedTuple):
    """Its stride in each loop, and then for the looked-up number. A table's counts turns."""

    number: int
    strides: tuple[str, ...]
    is_table: bool


class Guard(NamedTuple):
    cursor: Cursor
    port_step: int
    offset: str
    limit: str


class Port(NamedTuple):
    """An access, with its numbers."""

    size: int
    mode: str
    cursor: Cursor
    offset: str
    guards: tuple[Guard, ...]
    is_store: bool


class Function(NamedTuple):
    """A routine as a C function. Each number in it is a literal, or else an element of `args`."""

    name: str
    summary: str
    lanes: int
    counts: tuple[str, ...]
    widths: tuple[int, ...]
    overlaps: tuple[bool, ...]
    cursors: tuple[Cursor, ...]
    lookup: Cursor | None
    accesses: tuple[Port, ...]
    code: tuple[Instruction, ...]
    fetches: int
    """The scalars of a turn, if it takes part in prefetching."""

    @property
    def vector_sizes(self) -> set[int]:
        """The lanes of each vector type that it uses."""
        least = min(
            (a.size for a in self.accesses if a.mode == "strided" and a.size > 1),
            default=self.lanes,
        )
        return {1 << k for k in range(self.lanes.bit_length()) if 1 << k >= least}


def function_of(name: str, call: Call, machine: Machine, specialized: bool) -> Function:
    routine = call.routine
    counts, strides, offsets = _numbers(call.arguments, specialized)
    code = codelet(routine, machine)
    tables = {node.detail[0] for node in code if node.operation == "table"} | {routine.lookup}
    cursors = [Cursor(k, row, k in tables) for k, row in enumerate(strides)]

    def port(access: Access, numbers: tuple[str, ...], is_store: bool) -> Port:
        guards = (
            Guard(cursors[cursor], step, *numbers[1 + 2 * k : 3 + 2 * k])
            for k, (cursor, step) in enumerate(access.guards)
        )
        return Port(
            len(access.ports), access.mode, cursors[access.cursor], numbers[0], (*guards,), is_store
        )

    accesses = [
        port(access, offsets[k], k >= len(routine.loads))
        for k, access in enumerate(routine.loads + routine.stores)
    ]
    touched = [accesses[node.detail[0]] for node in code if node.operation in ("load", "store")]
    used = (
        {a.cursor.number for a in touched}
        | {g.cursor.number for a in touched for g in a.guards}
        | tables
    )
    # A shared pass may be called from any loop.
    prefetches = routine.lanes > 1 and routine.lookup is None and (call.fetches or not specialized)
    widths = [1] * DEPTH
    widths[-1] = routine.lanes
    widths[-2] = routine.copies
    return Function(
        name=name,
        summary=summary(routine),
        lanes=routine.lanes,
        counts=counts,
        widths=tuple(widths),
        overlaps=tuple(
            bool(turns % width if specialized else width > 1)
            for turns, width in zip(call.arguments.counts, widths, strict=True)
        ),
        cursors=tuple(cursor for cursor in cursors if cursor.number in used - {routine.lookup}),
        lookup=None if routine.lookup is None else cursors[routine.lookup],
        accesses=tuple(a if a in touched else a._replace(guards=()) for a in accesses),
        code=code,
        fetches=scalars_per_turn(routine) if prefetches else 0,
    )


def _numbers(
    arguments: Arguments, specialized: bool
) -> tuple[tuple[str, ...], list[tuple[str, ...]], list[tuple[str, ...]]]:
    places: Iterator[int] = count()

    def row(numbers: tuple[int, ...]) -> tuple[str, ...]:
        return tuple(str(number) if specialized else f"args[{next(places)}]" for number in numbers)

    return row(arguments.counts), [*map(row, arguments.strides)], [*map(row, arguments.offsets)]


def summary(routine: Routine) -> str:
    """What a routine does, in a few words."""
    steps = []
    for operation in routine.operations:
        if isinstance(operation, Twiddle):
            steps.append("scale" if operation.real else "twiddle")
        elif isinstance(operation, Formula):
            inner = operation.child if isinstance(operation, Realified) else operation
            steps.append(text(inner, ascii_only=True))
    return ", ".join(steps) or ("copy" if routine.lookup is None else "permute")
