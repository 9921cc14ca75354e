"""A lowered program: loops around calls of routines, and the tables that they read.

Addresses, strides and sizes count real scalars.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Literal, NamedTuple

from fftgen._generator.arithmetic.graph import Opcode
from fftgen._generator.arithmetic.machine import Machine
from fftgen._generator.lowering.passes import Route, Weigh
from fftgen._generator.lowering.tables import Table
from fftgen._ir import limits
from fftgen._ir.frames import Output
from fftgen._ir.sweep import Space
from fftgen.algebra.formulas.operators import Formula

DEPTH = 3
"""The number of loops in a routine. Further ones become ForLoops around its call."""

_MAX_OVERFLOW = 2
"""The vectors for each register up to which spills cost less than loops and a buffer."""


class Lanes(NamedTuple):
    """The contents of a vector, which holds one value for several iterations of a loop.

    Bit k of a lane's number is bit `order[k]` of its iteration's. If `interleaved`, a value is a
    complex number, whose parts lie in a pair of lanes; else it is real.
    """

    order: tuple[int, ...] = ()
    interleaved: bool = False

    @property
    def width(self) -> int:
        """The iterations in a vector."""
        return 1 << len(self.order)

    @property
    def size(self) -> int:
        return self.width << self.interleaved

    def iterations(self) -> tuple[int, ...]:
        """The iteration in each lane."""
        return tuple(
            scatter_bits(lane >> self.interleaved, self.order) for lane in range(self.size)
        )


def scatter_bits(number: int, places: tuple[int, ...]) -> int:
    """The number with its bit k moved to bit `places[k]`."""
    return sum((number >> k & 1) << place for k, place in enumerate(places))


def gather_bits(number: int, places: tuple[int, ...]) -> int:
    """The inverse of `scatter_bits`."""
    return sum((number >> place & 1) << k for k, place in enumerate(places))


def natural_order(width: int) -> tuple[int, ...]:
    return tuple(range(width.bit_length() - 1))


def unpacked_order(width: int, block: int) -> tuple[int, ...]:
    """The order in which two interleaved vectors split into parts with no shuffle across blocks.

    It is (0 2 1 3) for four doubles, and (0 1 4 5 2 3 6 7) for eight floats.
    """
    if width <= block:
        return natural_order(width)
    *others, top = natural_order(width)
    within = block.bit_length() - 2
    return (*others[:within], top, *others[within:])


class Indirection(NamedTuple):
    """A move by the number at `slot` from a cursor, or by one from there for each lane."""

    cursor: int
    slot: int
    per_lane: bool


Mode = Literal["dense", "reversed", "strided", "broadcast", "halves"]


class Access(NamedTuple):
    """Elements that are neighbours in memory, for each of the iterations in a vector.

    Iteration l of the e-th element is at cursor + offset + l·stride + e. The stride is the number
    of elements if "dense", minus that if "reversed", the cursor's lane stride if "strided", and 0
    if "broadcast". "halves" is as "dense", but each half of the iterations may lie anywhere. If
    `unpacked`, l is the iteration's place in `unpacked_order`. Each guard is a cursor, and the
    step of its position from one element to the next.
    """

    elements: tuple[int, ...]
    mode: Mode
    unpacked: bool = False
    cursor: int = 0
    guards: tuple[tuple[int, int], ...] = ()
    lookup: Indirection | None = None

    @property
    def step(self) -> int | None:
        """The stride from iteration to iteration, or None if that is the cursor's."""
        size = len(self.elements)
        return {"dense": size, "halves": size, "reversed": -size, "broadcast": 0}.get(self.mode)


class Twiddle(NamedTuple):
    """A product of groups of values with consecutive entries of the table at a cursor.

    If `broadcast`, all lanes take the same entry; if `common`, all copies do.
    """

    groups: tuple[tuple[int, ...], ...]
    cursor: int
    real: bool
    conjugate: bool
    broadcast: bool
    common: bool


class Products(NamedTuple):
    """Results that are sums of products of values, each given as (sign, a, b).

    With `addends`, each sum starts from one of those values. These and `Moduli` are not linear.
    """

    sums: tuple[tuple[tuple[int, int, int], ...], ...]
    addends: tuple[int, ...] = ()


Operation = Formula | Route | Weigh | Twiddle | Products | Opcode
"""An opcode, such as a conversion from int64 to residues or back, is applied to every value."""


class Routine(NamedTuple):
    """All that the code of a pass depends on; its counts, strides and offsets are arguments.

    Its body does `copies` iterations of one loop of the pass, and `lanes.width` of another. So
    each loop advances by its entry of `widths`, and where that does not divide the count, the last
    step overlaps the one before. A loop that the body does whole is left out. A data or guard
    cursor moves by the loops' positions, a table cursor by their steps.
    """

    lanes: Lanes
    copies: int
    widths: tuple[int, ...]
    inputs: int
    outputs: int
    loads: tuple[Access, ...]
    operations: tuple[Operation, ...]
    stores: tuple[Access, ...]
    bounds: Hashable = None

    @property
    def accesses(self) -> tuple[Access, ...]:
        return self.loads + self.stores

    @property
    def scalars(self) -> int:
        """How many scalars its body reads."""
        return self.inputs * self.copies * self.lanes.width


class Strides(NamedTuple):
    """How a cursor moves in each loop, from lane to lane, and with a number that is looked up."""

    loops: tuple[int, ...]
    lane: int = 0
    lookup: int = 0


class Arguments(NamedTuple):
    """The numbers of one call.

    For each load and then each store, `offsets` has its offset and then, for each guard, an
    offset and a limit: a scalar is touched only if 0 <= the guard's position < limit.
    """

    counts: tuple[int, ...]
    strides: tuple[Strides, ...]
    offsets: tuple[tuple[int, ...], ...]


class Call(NamedTuple):
    """A call of a routine. A cursor's origin is a constant and a step for each ForLoop around it.

    If it `fetches`, each step prefetches a share of the regions of the ForLoop around it. The
    calls with one number for their `stage` together take the whole array a step further.
    """

    routine: Routine
    source: Space
    target: Space
    origins: tuple[tuple[int, ...], ...]
    arguments: Arguments
    fetches: bool = False
    stage: int = 0

    @property
    def steps(self) -> tuple[int, ...]:
        """How often each loop runs the body."""
        return tuple(-(-n // w) for n, w in zip(self.arguments.counts, self.routine.widths))

    @property
    def butterflies(self) -> int:
        """How often it applies its operations, leaving aside what overlapping repeats."""
        whole = self.routine.copies * self.routine.lanes.width // math.prod(self.routine.widths)
        return whole * math.prod(self.arguments.counts)


class Region(NamedTuple):
    """What a loop touches `lead` iterations later: `rows` runs of `run` scalars, `stride` apart.

    Two pairs of cache lines are fetched at once. They lie `gap` apart, in one row or in two.

    `origin` is as a cursor's; `wrap` is added where that iteration belongs to the next round of the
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


class ForLoop(NamedTuple):
    """A loop. An outermost one has independent iterations, as has any that is its whole body."""

    iterations: int
    body: tuple[Statement, ...]
    ahead: tuple[Region, ...] = ()


Statement = Call | ForLoop


class Scan(NamedTuple):
    """A search of `size` scalars for a shift that takes them to just within the `limit`.

    One `of_moduli` is of complex numbers that are within it already, which is quicker and wastes
    less. If the array `has_planes`, their real parts are its first half.
    """

    space: Space
    start: int
    size: int
    has_planes: bool = False
    limit: int = 0
    of_moduli: bool = False


class Scaling(NamedTuple):
    """How a program in block floating point keeps its range. `scans` are by the stage after them.

    The result's exponent is `exponent`, less the shifts that they find: twice, for a power.
    No value exceeds `peak`. `noise` estimates the power of the error, over that of white noise.
    """

    scans: dict[int, Scan]
    exponent: int
    output: Output
    peak: int
    noise: float


class Program(NamedTuple):
    """A lowered formula. `tables` and `lookups` map each table's place to its description.

    With `in_place`, input and output may be the same array. With `work_in_output`, WORK may be
    the output array, if that is apart from the input. A `body_in_place` does the same work as
    the body where the input lies in the output array.
    """

    body: tuple[Statement, ...]
    tables: dict[int, Table]
    lookups: dict[int, Table]
    work: int
    local: int
    in_place: bool
    work_in_output: bool = False
    body_in_place: tuple[Statement, ...] = ()
    scaling: Scaling | None = None

    @property
    def may_overwrite(self) -> bool:
        """Whether one of its bodies lets input and output be the same array."""
        return self.in_place or bool(self.body_in_place)


def calls(nodes: Sequence[Statement], repeats: int = 1) -> Iterator[tuple[Call, int]]:
    """Each call, with the number of times that it is made."""
    for node in nodes:
        if isinstance(node, ForLoop):
            yield from calls(node.body, repeats * node.iterations)
        else:
            yield node, repeats


def map_calls(nodes: Sequence[Statement], change: Callable[[Call], Call]) -> tuple[Statement, ...]:
    return tuple(
        change(node) if isinstance(node, Call) else node._replace(body=map_calls(node.body, change))
        for node in nodes
    )


def by_stage(body: Sequence[Statement]) -> dict[int, list[Statement]]:
    stages: dict[int, list[Statement]] = {}
    for statement in body:
        stages.setdefault(next(calls([statement]))[0].stage, []).append(statement)
    return stages


def output_alignment(program: Program, machine: Machine) -> int:
    """The alignment in bytes that an output needs to serve as WORK, or 0 if none can.

    Vectors that straddle cache lines took 17% to 54% longer, so scratch is better where it fits.
    """
    scratch = program.work * machine.scalar_bytes
    is_small = machine.is_large and scratch <= limits.SCRATCH.of(machine)
    return program.work_in_output * (machine.lanes * machine.scalar_bytes if is_small else 1)


def unrolled_bodies(statements: Sequence[Statement], machine: Machine) -> Iterator[list[Call]]:
    """The bodies whose passes are so small that, unrolled, they hand values on in registers."""
    small = [
        each
        for each in statements
        if isinstance(each, Call)
        and math.prod(each.steps) * each.routine.scalars
        <= _MAX_OVERFLOW * machine.registers * each.routine.lanes.size
    ]
    if len(statements) == len(small) > 1 and machine.is_large:
        yield small
    for each in statements:
        if isinstance(each, ForLoop):
            yield from unrolled_bodies(each.body, machine)


def handovers(calls: Sequence[Call]) -> Iterator[tuple[Call, Call]]:
    """Each pass on vectors, after the last such pass that wrote its source."""
    writers: dict[Space, Call] = {}
    for call in (call for call in calls if call.routine.lanes.size > 1):
        if call.source in writers:
            yield writers[call.source], call
        writers[call.target] = call


def reads_backwards(call: Call) -> bool:
    """Whether it pairs k with n - k, from k = 1, so that its vectors straddle those of others."""
    return any(each.mode == "reversed" for each in call.routine.loads)


def writes_backwards(call: Call) -> bool:
    return any(each.mode == "reversed" for each in call.routine.stores)
