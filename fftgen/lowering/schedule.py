"""Put the stages of a formula into buffers and loops."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from fftgen._model.machine import CACHE_LINE, Machine
from fftgen._model.sweep import Sweep, View
from fftgen.algebra.formulas.diagonals import Chirp, Phase, Response
from fftgen.algebra.formulas.indexing import Permutation
from fftgen.algebra.formulas.tags import without_inner_tiles
from fftgen.lowering import buffers, tables
from fftgen.lowering.binding import bind
from fftgen.lowering.factoring import factor_twiddles, strip_mine
from fftgen.lowering.folding import Context
from fftgen.lowering.index import Loop, NotAffine
from fftgen.lowering.passes import Chain, Group, Pass, Side, Stage, restrict, vector_size
from fftgen.lowering.prefetch import with_prefetching
from fftgen.lowering.program import Node, Program, Repeat, Space
from fftgen.lowering.stages import chain_of
from fftgen.lowering.vectorize import choose, merge_loops


class _Buffer(NamedTuple):
    space: Space
    start: int


def lower(sweeps: Sequence[Sweep], machine: Machine) -> Program:
    """The program that runs the sweeps in order, or by slabs where they have the same ones."""
    scheduler = _Scheduler(machine)
    views = [sweep.target for sweep in sweeps if sweep.target.memory == "work"]
    reserved = max((v.start + buffers.span((v.slabs, *v.layout)) for v in views), default=0)
    scheduler.peak[Space.WORK] = scheduler.top[Space.WORK] = scheduler.aligned(reserved)
    nodes: list[Node] = []
    in_place = []
    for count, run in groupby(sweeps, lambda sweep: sweep.source.slabs[0]):
        around = (Loop(count),) if count > 1 else ()
        body: list[Node] = []
        for sweep in run:
            try:
                stages = _stages(sweep, around, machine)
            except NotAffine:  # Inner strips straddle the lines of a ragged outer one.
                simpler = sweep._replace(formula=without_inner_tiles(sweep.formula))
                stages = _stages(simpler, around, machine)
            source, target = _buffer(sweep.source), _buffer(sweep.target)
            head, tail = (stages, []) if around else scheduler.settle(stages, sweep)
            spare = _spare_output(sweep, machine) if len(head) > 2 and not around else 0
            consumed = len(head) > 1 and not around
            in_place.append(not spare and (consumed or _keeps_lines(sweep, head[0], machine)))
            body += scheduler.chain(tuple(head), source, target, around, spare)
            for stage in tail:
                body += scheduler.stage(stage, target, target, around)
        nodes += [Repeat(count, tuple(body))] if around else body
    work, local = scheduler.peak[Space.WORK], scheduler.peak[Space.LOCAL]
    return Program(
        with_prefetching(nodes, machine),
        scheduler.tables,
        scheduler.lookups,
        work,
        local,
        in_place[0],
    )


def _stages(sweep: Sweep, around: tuple[Loop, ...], machine: Machine) -> list[Stage]:
    stages = list(chain_of(sweep.formula, Context(lanes=machine.lanes)))
    stages[0] = _at(stages[0], "reads", sweep.source, around)
    stages[-1] = _at(stages[-1], "writes", sweep.target, around)
    return stages


def _at(stage: Stage, side: Side, view: View, around: tuple[Loop, ...] = ()) -> Stage:
    steps = {loop: view.slabs[1] for loop in around if view.slabs[1]}
    return buffers.addressed(stage, side, view.layout, view.start, steps)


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
    same = sweep.source._replace(memory=sweep.target.memory) == sweep.target
    return same and _works_in_place(stage, machine)


def _works_in_place(stage: Stage, machine: Machine) -> bool:
    """Safe, and with no loss: an overlapping last vector needs its input intact."""
    if not buffers.overwrites_safely(stage):
        return False
    if isinstance(stage, Group):
        return all(len(chain) > 1 or _works_in_place(chain[0], machine) for chain in stage.chains)
    misfit = choose(merge_loops(stage), machine.lanes, machine.min_lanes).misfit()
    return not (stage.operations and misfit)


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
        tables_of_kind = self.lookups if isinstance(table.source, Permutation) else self.tables
        if isinstance(table.source, Phase | Chirp | Response):
            for place, other in tables_of_kind.items():
                if other[1:] == table[1:] and other.source == table.source:
                    return place
        place = self.aligned(tables.extent(tables_of_kind))
        tables_of_kind[place] = table
        return place

    def settle(self, stages: list[Stage], sweep: Sweep) -> tuple[list[Stage], list[Stage]]:
        """Split off the last stages that can work within the target, where that spares cache."""
        head, view = list(stages), sweep.target
        tail: list[Stage] = []
        if len(view.layout) != 3 or sweep.source.memory == view.memory:
            return head, tail
        (parts, _), (points, stride), (lines, _) = view.layout
        while len(head) > 1 and lines == 1:
            size = vector_size(head[-1], "reads")
            if size % parts or size * self.machine.scalar_bytes <= self.machine.settle_limit:
                break
            if size > parts * points or (isinstance(head[-2], Pass) and head[-2].lookup):
                break
            inside = view._replace(layout=((parts, 1), (size // parts, stride)))
            try:
                before, last = _at(head[-2], "writes", inside), _at(head[-1], "reads", inside)
            except NotAffine:
                break
            end = view.start + buffers.span(inside.layout) if stride > 0 else math.inf
            if isinstance(last, Pass) or not buffers.overwrites_safely(last, end):
                break
            head[-2:] = [before]
            tail.insert(0, last)
        return head, tail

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
            if number and _works_in_place(stages[number], self.machine):
                runs[-1] += ends
            else:
                runs.append(ends)
        places: dict[buffers.End, _Buffer] = {}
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
        one = factor_twiddles(one, how, around, machine)
        return [bind(one, how, around, (source.space, target.space), self.store)]
