"""Put the stages of a formula into buffers and loops."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from fftgen.algebra.convolution import Response
from fftgen.algebra.diagonals import Chirp, Phase
from fftgen.algebra.indexing import Permutation
from fftgen.lowering import buffers, tables
from fftgen.lowering.binding import bind
from fftgen.lowering.factoring import factor_twiddles, strip_mine
from fftgen.lowering.folding import Context
from fftgen.lowering.index import Loop
from fftgen.lowering.passes import Chain, Group, Pass, Stage, restrict, vector_size
from fftgen.lowering.program import Node, Program, Repeat, Space
from fftgen.lowering.stages import chain_of
from fftgen.lowering.vectorize import choose, merge_loops
from fftgen.planner.machine import CACHE_LINE, Machine
from fftgen.planner.sweeps import Sweep, View


class _Buffer(NamedTuple):
    space: Space
    start: int


def lower(sweeps: Sequence[Sweep], machine: Machine) -> Program:
    """The program that runs the sweeps in order."""
    scheduler = _Scheduler(machine)
    nodes: list[Node] = []
    reserved = max(
        (
            buffers.span(s.target.layout) + s.target.start
            for s in sweeps
            if s.target.memory == "work"
        ),
        default=0,
    )
    scheduler.peak[Space.WORK] = scheduler.top[Space.WORK] = scheduler.aligned(reserved)
    in_place = True
    for sweep in sweeps:
        stages = list(chain_of(sweep.formula, Context()))
        stages[0] = buffers.addressed(stages[0], "reads", sweep.source.layout, sweep.source.start)
        stages[-1] = buffers.addressed(
            stages[-1], "writes", sweep.target.layout, sweep.target.start
        )
        spare = _spare_output(sweep, machine) if len(stages) > 2 else 0
        if sweep is sweeps[0]:
            in_place = not spare and (len(stages) > 1 or _keeps_lines(sweep, stages[0], machine))
        ends = _buffer(sweep.source), _buffer(sweep.target)
        nodes += scheduler.chain(tuple(stages), *ends, (), spare)
    work, local = scheduler.peak[Space.WORK], scheduler.peak[Space.LOCAL]
    return Program(tuple(nodes), scheduler.tables, scheduler.lookups, work, local, in_place)


def _buffer(view: View) -> _Buffer:
    return _Buffer(Space[view.memory.upper()], view.start)


def _spare_output(sweep: Sweep, machine: Machine) -> int:
    """The scalars of the output that may serve as a buffer, where memory is worth saving."""
    if sweep.target.memory != "output" or sweep.source.memory == "output":
        return 0
    size = 1
    for extent, stride in sorted(sweep.target.layout, key=lambda digit: digit[1]):
        if extent > 1 and stride != size:
            return 0
        size *= extent
    return size if size * machine.scalar_bytes > machine.l2 * 8 else 0


def _keeps_lines(sweep: Sweep, stage: Stage, machine: Machine) -> bool:
    """Whether a sweep of one stage is done with each line's input before it writes there."""
    if sweep.source.layout != sweep.target.layout:
        return False
    if isinstance(stage, Group):
        return all(len(c) > 1 or _keeps_lines(sweep, c[0], machine) for c in stage.chains)
    overlaps = choose(merge_loops(stage), machine.lanes, machine.min_lanes).misfit()
    return buffers.overwrites_safely(stage) and not overlaps


class _Scheduler:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.tables: dict[int, tables.Table] = {}
        self.lookups: dict[int, tables.Table] = {}
        self.top = {Space.WORK: 0, Space.LOCAL: 0}
        self.peak = dict(self.top)

    def aligned(self, size: int) -> int:
        line = max(1, CACHE_LINE // self.machine.scalar_bytes)
        return -(-size // line) * line

    def store(self, table: tables.Table) -> int:
        shelf = self.lookups if isinstance(table.source, Permutation) else self.tables
        if isinstance(table.source, Phase | Chirp | Response):
            for place, other in shelf.items():
                if other[1:] == table[1:] and other.source == table.source:
                    return place
        place = self.aligned(tables.extent(shelf))
        shelf[place] = table
        return place

    def chain(
        self,
        chain: Chain,
        source: _Buffer,
        target: _Buffer,
        around: tuple[Loop, ...],
        spare: int = 0,
    ) -> list[Node]:
        """The ends of the chain have their addresses; what lies between gets them here."""
        stages = list(chain)
        space = Space.LOCAL if around else Space.WORK
        bottom = self.top[space]
        # Each run of ends shares a buffer, as the stages within it work in place.
        runs: list[list[buffers.End]] = []
        for number in range(len(stages) - 1):
            ends: list[buffers.End] = [(number, "writes"), (number + 1, "reads")]
            if number and self.works_in_place(stages[number]):
                runs[-1] += ends
            else:
                runs.append(ends)
        places = {}
        # Two buffers take turns. The first has room for all of its turns before the second starts.
        for parity in (0, 1):
            start = self.top[space]
            for ends in runs[::-1][parity::2]:
                size = max(vector_size(stages[number], side) for number, side in ends)
                if parity and size <= spare:
                    buffer = _Buffer(Space.OUTPUT, 0)
                    for number, side in ends:
                        stages[number] = buffers.addressed(stages[number], side, ((size, 1),))
                else:
                    buffer = _Buffer(space, start)
                    size = buffers.lay_out(stages, ends, start, self.machine)
                    self.top[space] = max(self.top[space], start + self.aligned(size))
                places |= dict.fromkeys(ends, buffer)
        self.peak[space] = max(self.peak[space], self.top[space])
        nodes = []
        for number, stage in enumerate(stages):
            here = places.get((number, "reads"), source), places.get((number, "writes"), target)
            nodes += self.stage(stage, *here, around)
        self.top[space] = bottom
        return nodes

    def works_in_place(self, stage: Stage) -> bool:
        """Safe, and with no loss: an overlapping last vector needs its input intact."""
        if not buffers.overwrites_safely(stage):
            return False
        if isinstance(stage, Group):
            return all(len(chain) > 1 or self.works_in_place(chain[0]) for chain in stage.chains)
        machine = self.machine
        return (
            not stage.operations
            or not choose(merge_loops(stage), machine.lanes, machine.min_lanes).misfit()
        )

    def stage(
        self, stage: Stage, source: _Buffer, target: _Buffer, around: tuple[Loop, ...]
    ) -> list[Node]:
        if isinstance(stage, Pass):
            return self.one_pass(merge_loops(stage), source, target, around)
        inside = (*around, *stage.loops)
        nodes = [
            node for chain in stage.chains for node in self.chain(chain, source, target, inside)
        ]
        for loop in reversed(stage.loops):
            nodes = [Repeat(loop.count, tuple(nodes))] if nodes else []
        return nodes

    def one_pass(
        self, one: Pass, source: _Buffer, target: _Buffer, around: tuple[Loop, ...]
    ) -> list[Node]:
        machine = self.machine
        if not one.writes or (source == target and not one.operations and one.reads == one.writes):
            return []
        scalars = one.inputs
        for loop in one.loops:
            scalars *= loop.count
        if (
            not around
            and scalars * machine.scalar_bytes > machine.table_limit
            and (pieces := strip_mine(one))
        ):
            return self.stage(pieces, source, target, around)
        how = choose(one, machine.lanes, machine.min_lanes)
        if source == target and (misfit := how.misfit()):
            loop, rest = misfit
            parts = (0, loop.count - rest), (loop.count - rest, rest)
            return [
                n
                for p in parts
                for n in self.one_pass(restrict(one, loop, *p), source, target, around)
            ]
        one = factor_twiddles(one, around, machine)
        return [bind(one, how, around, (source.space, target.space), self.store)]
