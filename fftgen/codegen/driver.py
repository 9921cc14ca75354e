"""A program's loops and calls as C, with all their numbers compiled in."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fftgen._model.machine import Machine
from fftgen._model.numbers import Precision
from fftgen._model.target import Target
from fftgen.codegen.expressions import linear
from fftgen.codegen.render import render_with_passes
from fftgen.codegen.routines import Function, name_of, specialized_function
from fftgen.lowering.program import Call, Program, Repeat, Space, Statement, calls
from fftgen.lowering.registers import (
    handovers,
    reads_backwards,
    stays_in_registers,
    writes_backwards,
)

POINTERS = {Space.INPUT: "in", Space.OUTPUT: "out", Space.WORK: "shared", Space.LOCAL: "local"}

_MAX_STACK_BYTES = 9 << 10
"""The most scratch that a kernel keeps on the stack, which a thread may have little of."""


class ForLoop(NamedTuple):
    depth: int
    iterations: int
    body: tuple[ForLoop | Invocation, ...]


class Invocation(NamedTuple):
    function: str
    arguments: tuple[str, ...]


Steps = tuple[ForLoop | Invocation, ...]


class Driver(NamedTuple):
    """The specialized passes, and for each statement of the program the step that runs it.

    `stack` has the scalars of each scratch array that is a local variable, by its name. The
    `unrolled` passes hand their values on in registers.
    """

    functions: list[Function]
    steps: Steps
    stack: dict[str, int]
    unrolled: set[str]

    @property
    def unrolls(self) -> bool:
        """Whether any loop is to be unrolled."""
        return any(each.counters for each in self.functions if each.name in self.unrolled)


def stack_spaces(program: Program, machine: Machine, is_serial: bool) -> dict[Space, int]:
    """The scratch that fits the stack. A processor without vectors is taken to have no room."""
    sizes = {Space.LOCAL: program.local} | ({Space.WORK: program.work} if is_serial else {})
    limit = _MAX_STACK_BYTES if machine.lanes > 1 else 0
    fits = sum(sizes.values()) * machine.scalar_bytes <= limit
    return {space: size for space, size in sizes.items() if size and fits}


def _loader(writer: Call, reader: Call, stack: dict[Space, int]) -> str:
    """The macro for loads that straddle two stores. Scratch on the stack is whole vectors."""
    if writes_backwards(writer):
        return "KEPT"
    return "SHIFTED" if reads_backwards(reader) and reader.source in stack else ""


def driver_of(body: Sequence[Statement], stack: dict[Space, int], machine: Machine) -> Driver:
    alike: dict[tuple[object, ...], list[Call]] = {}
    for call, _ in calls(body):
        alike.setdefault(_key(call), []).append(call)
    functions = {}
    for number, (key, (first, *others)) in enumerate(alike.items(), 1):
        moving = {
            cursor
            for call in (first, *others)
            for cursor, (start, *steps) in enumerate(call.origins)
            if any(steps) or start != first.origins[cursor][0]
        }
        functions[key] = specialized_function(
            name_of(first.routine, number), first, machine, moving
        )
    prefetches = any(function.fetches for function in functions.values())
    unrolled: set[str] = set()

    def steps(statements: Sequence[Statement], depth: int) -> Iterator[ForLoop | Invocation]:
        if stays_in_registers(statements, machine):
            unrolled.update(functions[_key(call)].name for call, _ in calls(statements))
            for writer, reader in handovers([call for call, _ in calls(statements)]):
                if loader := _loader(writer, reader, stack):
                    functions[_key(reader)] = functions[_key(reader)].on_registers(loader)
        for each in statements:
            if isinstance(each, Repeat):
                aims = _aims(each, depth) if prefetches else ()
                yield ForLoop(depth, each.iterations, (*aims, *steps(each.body, depth + 1)))
            else:
                yield _invocation(each, functions[_key(each)])

    used = {space for call, _ in calls(body) for space in (call.source, call.target)}
    arrays = {POINTERS[space]: size for space, size in stack.items() if space in used}
    outermost = tuple(steps(body, 0))
    return Driver([*functions.values()], outermost, arrays, unrolled)


def _key(call: Call) -> tuple[object, ...]:
    return call.routine, call.arguments, call.fetches


def _origin(numbers: tuple[int, ...]) -> str:
    return linear([(numbers[0], 1), *((step, f"k{k}") for k, step in enumerate(numbers[1:]))])


def _invocation(call: Call, function: Function) -> Invocation:
    values = {f"o{k}": _origin(origin) for k, origin in enumerate(call.origins)}
    values |= {"in": POINTERS[call.source], "out": POINTERS[call.target]}
    return Invocation(function.name, tuple(values.get(name, name) for name in function.parameters))


def _aims(loop: Repeat, depth: int) -> Iterator[Invocation]:
    for number, region in enumerate(loop.ahead):
        wrap = f" + (k{depth} < {loop.iterations - region.lead} ? 0 : {region.wrap})"
        start = _origin(region.origin) + wrap * bool(region.wrap)
        sizes = region.gap, region.run, region.stride, region.rows, region.pace
        yield Invocation(
            "aim", (f"&ahead[{number}]", POINTERS[region.space], start, *map(str, sizes))
        )


class CompiledStage(NamedTuple):
    """Perfectly nested loops, taken as one: each has its count and the period of its index."""

    counts: tuple[tuple[int, int], ...]
    steps: Steps


def nested_counts(statement: Statement) -> list[int]:
    """The counts of the loops whose iterations threads may share, outermost first."""
    counts = []
    while isinstance(statement, Repeat):
        counts.append(statement.iterations)
        if len(statement.body) > 1 or statement.ahead:
            break
        (statement,) = statement.body
    return counts


def stages_source(program: Program, target: Target, precision: Precision, is_serial: bool) -> str:
    """One function for the whole program if it `is_serial`, else one for each statement."""
    machine = target.machine(precision)
    driver = driver_of(program.body, stack_spaces(program, machine, is_serial), machine)
    stages = []
    for statement, step in zip(program.body, driver.steps, strict=True):
        counts = nested_counts(statement)
        inside: Steps = (step,)
        for _ in counts:
            assert isinstance(inside[0], ForLoop)
            inside = inside[0].body
        periods = (math.prod(counts[k + 1 :]) for k in range(len(counts)))
        stages.append(CompiledStage(tuple(zip(counts, periods)), inside))
    return render_with_passes(
        "stages.c.j2",
        driver.functions,
        target,
        precision,
        driver=driver,
        unrolls=driver.unrolls,
        stages=[CompiledStage((), driver.steps)] if is_serial else stages,
    )
