"""A lowered program: loops around calls of routines, and the tables that they read.

Addresses, strides and sizes count real scalars.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Literal, NamedTuple

from fftgen.algebra.formulas.operators import Formula
from fftgen.lowering.passes import Route, Weigh
from fftgen.lowering.tables import Table

DEPTH = 3
"""The number of loops in a routine. The innermost runs along the vector lanes."""


class Space(IntEnum):
    """Where data lies. WORK is shared by the threads of a call; each has a LOCAL of its own."""

    INPUT = 0
    OUTPUT = 1
    WORK = 2
    LOCAL = 3


class Access(NamedTuple):
    """Ports that are neighbours in memory, in each lane.

    Lane l of the e-th port is at cursor + offset + l·stride + e. The stride is the number of
    ports if "dense", minus that if "reversed", and the cursor's innermost one if "strided".
    Each guard is a cursor, and the step of its position from one port to the next.
    """

    ports: tuple[int, ...]
    cursor: int
    mode: Literal["dense", "reversed", "strided"]
    guards: tuple[tuple[int, int], ...] = ()


class Twiddle(NamedTuple):
    """Multiply groups of values by consecutive entries of the table at a cursor.

    If `broadcast`, all lanes take the same entry; if `common`, all copies do.
    """

    groups: tuple[tuple[int, ...], ...]
    cursor: int
    real: bool
    conjugate: bool
    broadcast: bool
    common: bool


class Routine(NamedTuple):
    """All that the code of a pass depends on; its counts, strides and offsets are arguments.

    Each turn of the loops does `copies` turns of the middle loop and `lanes` of the innermost.
    Where those do not divide the count, the last turn overlaps the one before it. A data or
    guard cursor moves by the loops' positions, a table cursor by their turns. If there is a
    `lookup` cursor, the number that it finds moves the cursors of the loads too.
    """

    lanes: int
    copies: int
    inputs: int
    loads: tuple[Access, ...]
    operations: tuple[Formula | Route | Weigh | Twiddle, ...]
    stores: tuple[Access, ...]
    lookup: int | None


class Arguments(NamedTuple):
    """The numbers of one call.

    For each cursor, `strides` has its stride in each loop and then for the looked-up number.
    For each load and then each store, `offsets` has its offset and then, for each guard, an
    offset and a limit: a scalar is touched only if 0 <= the guard's position < limit.
    """

    counts: tuple[int, ...]
    strides: tuple[tuple[int, ...], ...]
    offsets: tuple[tuple[int, ...], ...]

    def flat(self) -> list[int]:
        return [number for row in (self.counts, *self.strides, *self.offsets) for number in row]


class Call(NamedTuple):
    """Each cursor's origin is a constant and then a step for each Repeat around the call.

    If it `fetches`, each of its turns prefetches a share of the regions of the Repeat around it.
    """

    routine: Routine
    source: Space
    target: Space
    origins: tuple[tuple[int, ...], ...]
    arguments: Arguments
    fetches: bool = False


class Region(NamedTuple):
    """What the turn `lead` turns later will touch: `rows` runs of `run` scalars, `stride` apart.

    Two pairs of cache lines are fetched at once. They lie `gap` apart, in one row or in two.

    `origin` is as a cursor's; `wrap` is added where that turn belongs to the next round of the
    loop. `pace` cache lines are fetched for every 1024 scalars that the passes load.
    """

    space: Space
    origin: tuple[int, ...]
    rows: int
    run: int
    stride: int
    gap: int = 0
    lead: int = 0
    wrap: int = 0
    pace: int = 0


class Repeat(NamedTuple):
    """The turns of an outermost Repeat, and of any that is its whole body, are independent."""

    turns: int
    body: tuple[Node, ...]
    ahead: tuple[Region, ...] = ()


Node = Call | Repeat


class Program(NamedTuple):
    """`tables` and `lookups` map the place of each table in its array to its description.

    With `in_place`, input and output may be the same array.
    """

    nodes: tuple[Node, ...]
    tables: dict[int, Table]
    lookups: dict[int, Table]
    work: int
    local: int
    in_place: bool


def calls(nodes: Sequence[Node], repeats: int = 1) -> Iterator[tuple[Call, int]]:
    """Each call, with the number of times that it is made."""
    for node in nodes:
        if isinstance(node, Repeat):
            yield from calls(node.body, repeats * node.turns)
        else:
            yield node, repeats


def scalars_per_turn(routine: Routine) -> int:
    return routine.inputs * routine.copies * routine.lanes


def butterflies(call: Call) -> int:
    """How often a call applies its operations, leaving aside what overlapping repeats."""
    return math.prod(call.arguments.counts)
