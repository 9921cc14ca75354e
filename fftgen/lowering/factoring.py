"""Cut long passes into pieces, and keep large twiddle tables as the product of two small ones."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fftgen.algebra.diagonals import Phase
from fftgen.lowering.index import Digit, Index, Loop
from fftgen.lowering.passes import Group, Multiply, Operation, Pass, restrict, substitute
from fftgen.planner.machine import Machine

_MIN_PIECE = 128
"""Turns of the loop in each piece: whole vectors, and enough of them to pay for a call."""


def strip_mine(one: Pass) -> Group | None:
    """The pass as a loop over pieces of its longest loop, which threads can share out."""
    loop = max(one.loops, key=lambda loop: loop.count, default=None)
    if loop is None or loop.count < 4 * _MIN_PIECE:
        return None
    piece = max(_MIN_PIECE, 1 << loop.count.bit_length() // 2)
    pieces, rest = divmod(loop.count, piece)
    pieces -= rest > 0
    outer, inner = Loop(pieces), Loop(piece)
    main = substitute(one, {loop: Index((0,), {outer: piece, inner: 1})})
    main = main._replace(loops=tuple(each for each in main.loops if each is not outer))
    chains = [(Group((outer,), ((main,),)),)]
    if rest:
        return Group((), (*chains, (restrict(one, loop, pieces * piece, piece + rest),)))
    return Group((), tuple(chains))


def factor_twiddles(one: Pass, around: Sequence[Loop], machine: Machine) -> Pass:
    """w^(i·(j + J)) = w^(i·j)·w^(i·J), where J is the part that the loops `around` give.

    A second multiplication is cheaper than a table that does not fit the cache.
    """

    def factors(operation: Operation) -> Iterator[Operation]:
        if isinstance(operation, Multiply) and len(operation.position) == 2:
            phase, (row, (column, extent)) = operation.diagonal, operation.position
            assert isinstance(phase, Phase)
            outer = {loop: step for loop, step in column.steps.items() if loop in around}
            inner = {loop: step for loop, step in column.steps.items() if loop not in around}
            turns = math.prod(loop.count for loop in {*row.index.steps, *column.steps})
            size = turns * len(operation.groups) * 2 * machine.scalar_bytes
            if outer and inner and min(column.steps.values()) > 0 and size > machine.table_limit:
                from_zero = range(0, extent * phase.column.step, phase.column.step)
                coarse = Digit(Index((0,) * len(column.offsets), outer), extent)
                yield operation._replace(
                    position=(row, Digit(Index(column.offsets, inner), extent))
                )
                yield operation._replace(
                    diagonal=replace(phase, column=from_zero), position=(row, coarse)
                )
                return
        yield operation

    return one._replace(operations=tuple(new for old in one.operations for new in factors(old)))
