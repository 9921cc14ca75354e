"""A program's loops and calls as C, for kernels that do without the executor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from fftgen._model.machine import Machine
from fftgen._model.problem import Precision
from fftgen._model.target import Target
from fftgen.codegen.render import render_with_passes
from fftgen.codegen.routines import Function, function_of
from fftgen.lowering.program import Arguments, Node, Program, Region, Repeat, Routine, Space, calls

POINTERS = {Space.INPUT: "in", Space.OUTPUT: "out", Space.WORK: "shared", Space.LOCAL: "local"}


class ForLoop(NamedTuple):
    turns: int
    body: tuple[ForLoop | Invocation, ...]
    ahead: tuple[Region, ...]


class Invocation(NamedTuple):
    function: str
    source: str
    target: str
    origins: tuple[tuple[int, ...], ...]


class Driver(NamedTuple):
    """The specialized passes, the steps that call them, and the spaces that those touch."""

    functions: list[Function]
    steps: tuple[ForLoop | Invocation, ...]
    spaces: set[Space]


def driver_of(program: Program, machine: Machine) -> Driver:
    functions: dict[tuple[Routine, Arguments, bool], Function] = {}
    spaces: set[Space] = set()
    for call, _ in calls(program.nodes):
        spaces |= {call.source, call.target}
        if (key := (call.routine, call.arguments, call.fetches)) not in functions:
            functions[key] = function_of(f"pass_{len(functions) + 1}", call, machine, True)
    prefetches = any(function.fetches for function in functions.values())

    def steps(nodes: Sequence[Node]) -> tuple[ForLoop | Invocation, ...]:
        return tuple(
            ForLoop(node.turns, steps(node.body), node.ahead if prefetches else ())
            if isinstance(node, Repeat)
            else Invocation(
                functions[node.routine, node.arguments, node.fetches].name,
                POINTERS[node.source],
                POINTERS[node.target],
                node.origins,
            )
            for node in nodes
        )

    return Driver([*functions.values()], steps(program.nodes), spaces)


def joined_source(program: Program, target: Target, precision: Precision) -> str:
    """A small program as one pass. Its scratch is on the stack, or stays in registers."""
    functions, steps, spaces = driver_of(program, target.machine(precision))
    sizes = {Space.WORK: program.work, Space.LOCAL: program.local}
    scratch = {POINTERS[space]: size for space, size in sizes.items() if space in spaces}
    return render_with_passes(
        "joined.c.j2", functions, target, precision, steps=steps, scratch=scratch
    )
