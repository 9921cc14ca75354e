"""The executor's code, read back as loops around entries of the catalogue."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fftgen._builtin.catalogue.entries import entries
from fftgen._chaining.code import Binding, Code
from fftgen._model.machine import Machine
from fftgen.lowering.builtin import INNER, LINES, OUTER, BuiltIn
from fftgen.runtime._native import CALL, FRAME


class PassCall(NamedTuple):
    """The fields are those of core/executor.h."""

    one: BuiltIn
    machine: Machine
    outer: int
    inner: int
    cursors: list[Sequence[int]]

    def counts(self, lines: int) -> dict[int, int]:
        """Of each of the loops that the pass has."""
        return {k: {LINES: lines, OUTER: self.outer, INNER: self.inner}[k] for k in self.one.loops}


class PassLoop(NamedTuple):
    is_frame: bool
    positions: int
    width: int
    least: int
    bindings: list[Binding]
    body: list[PassCall | PassLoop]


def read(code: Code) -> list[PassCall | PassLoop]:
    kit, passes = code.kit, {}
    for table, target in ((kit.scalar, kit.target.narrow), (kit.vector, kit.target)):
        machine = target.machine(kit.precision)
        for name, address in [*table.items()]:
            passes[address] = entries(machine)[name], machine

    def nodes(words: Sequence[int]) -> Iterator[PassCall | PassLoop]:
        start = 0
        while start < len(words):
            kind, length = words[start : start + 2]
            fields, start = words[start + 2 : start + length], start + length
            if kind == CALL:
                cursors = [fields[k : k + 7] for k in range(5, len(fields), 7)]
                yield PassCall(*passes[fields[0]], fields[1], fields[2], cursors)
            else:
                count, width, least, bound = fields[:4]
                bindings = [*zip(*(fields[4 + k :: 4][:bound] for k in range(4)))]
                body = [*nodes(fields[4 + 4 * bound :])]
                yield PassLoop(kind == FRAME, count, width, least, bindings, body)

    return [*nodes(code.words)]


def tally(
    nodes: Sequence[PassCall | PassLoop], lines: int = 1, repeats: int = 1
) -> Iterator[tuple[PassCall, int]]:
    """Each call, with the positions that its loops cover in all."""
    for node in nodes:
        if isinstance(node, PassCall):
            positions = repeats
            for count in node.counts(lines).values():
                positions *= count
            yield node, positions
        elif node.width:
            yield from tally(node.body, node.positions or lines, repeats)
        else:
            yield from tally(node.body, lines, repeats * node.positions)
