"""A program's loops and calls as C, with all their numbers compiled in."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from fftgen._generator.arithmetic.machine import Machine
from fftgen._generator.codegen.render import render_with_passes
from fftgen._generator.codegen.routines import Function, Specializer, linear, name_of
from fftgen._generator.lowering.program import (
    Call,
    ForLoop,
    Statement,
    calls,
    handovers,
    reads_backwards,
    unrolled_bodies,
    writes_backwards,
)
from fftgen._generator.lowering.schedule import Design
from fftgen._ir.sweep import Space

POINTERS = {Space.INPUT: "in", Space.OUTPUT: "out", Space.WORK: "shared", Space.LOCAL: "local"}

_MAX_STACK_BYTES = 9 << 10
"""The most scratch that a kernel keeps on the stack, which a thread may have little of."""


class Driver(NamedTuple):
    """The specialized passes of a program, each under what its calls have in common.

    `stack` has the scalars of each scratch array that is a local variable, by its name. The
    `unrolled` passes hand their values on in registers. If each table is an array of its own,
    `tables` has their names, by the letter of their kind and their place.
    """

    passes: dict[tuple[object, ...], Function]
    stack: dict[str, int]
    unrolled: set[str]
    tables: Mapping[tuple[str, int], str]

    @property
    def functions(self) -> list[Function]:
        return [*self.passes.values()]

    def render(self, template: str, design: Design, **context: Any) -> str:
        unrolls = any(each.counters for each in self.functions if each.name in self.unrolled)
        context |= {"driver": self, "unrolls": unrolls}
        return render_with_passes(
            template, self.functions, design.target, design.arithmetic, **context
        )

    def invocation(self, call: Call) -> tuple[str, list[str]]:
        """The name of a call's function, and its arguments."""
        function = self.passes[_key(call)]
        values = {f"o{k}": _origin(origin) for k, origin in enumerate(call.origins)}
        values |= {"in": POINTERS[call.source], "out": POINTERS[call.target]}
        for k, (place, *steps) in enumerate(call.origins):
            for kind in "wl":
                if name := self.tables.get((kind, place)):
                    values[f"{kind}{k}"] = f"{name} + {_origin((0, *steps))}".removesuffix(" + 0")
        return function.name, [values.get(name, name) for name in function.parameters]

    def aims(self, loop: ForLoop, depth: int) -> Iterator[tuple[object, ...]]:
        """The arguments of `aim` for each region that an iteration of the loop prefetches."""
        for number, region in enumerate(loop.ahead):
            wrap = f" + (k{depth} < {loop.iterations - region.lead} ? 0 : {region.wrap})"
            start = _origin(region.origin) + wrap * bool(region.wrap)
            sizes = region.gap, region.run, region.stride, region.rows, region.pace
            yield f"&ahead[{number}]", POINTERS[region.space], start, *sizes


def stack_spaces(design: Design, is_serial: bool) -> dict[Space, int]:
    """The scratch that fits the stack. A small processor is taken to have no room."""
    program, machine = design.program, design.machine
    sizes = {Space.LOCAL: program.local} | ({Space.WORK: program.work} if is_serial else {})
    limit = _MAX_STACK_BYTES if machine.is_large else 0
    fits = sum(sizes.values()) * machine.scalar_bytes <= limit
    return {space: size for space, size in sizes.items() if size and fits}


def _loader(writer: Call, reader: Call, stack: dict[Space, int]) -> str:
    """The macro for loads that straddle two stores. Scratch on the stack is whole vectors."""
    if writes_backwards(writer):
        return "KEPT"
    return "SHIFTED" if reads_backwards(reader) and reader.source in stack else ""


def driver_of(
    body: Sequence[Statement],
    stack: dict[Space, int],
    machine: Machine,
    tables: Mapping[tuple[str, int], str],
) -> Driver:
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
        specializer = Specializer(first, moving, bool(tables))
        functions[key] = specializer.function(name_of(first.routine, number), machine)
    unrolled: set[str] = set()
    for small in unrolled_bodies(body, machine):
        unrolled.update(functions[_key(call)].name for call in small)
        for writer, reader in handovers(small):
            if loader := _loader(writer, reader, stack):
                functions[_key(reader)] = functions[_key(reader)].on_registers(loader)
    used = {space for call, _ in calls(body) for space in (call.source, call.target)}
    arrays = {POINTERS[space]: size for space, size in stack.items() if space in used}
    return Driver(functions, arrays, unrolled, tables)


def _key(call: Call) -> tuple[object, ...]:
    return call.routine, call.arguments, call.fetches


def _origin(numbers: tuple[int, ...]) -> str:
    return linear([(1, numbers[0]), *((step, f"k{k}") for k, step in enumerate(numbers[1:]))])


def shared_loops(statement: Statement) -> list[ForLoop]:
    """The perfectly nested loops whose iterations threads may share, outermost first."""
    loops = []
    while isinstance(statement, ForLoop):
        loops.append(statement)
        if len(statement.body) > 1 or statement.ahead:
            break
        (statement,) = statement.body
    return loops


def _stage(statement: Statement) -> tuple[list[tuple[int, int]], ForLoop]:
    """The count of each shared loop with the period of its index, and the innermost of them."""
    loops = shared_loops(statement)
    counts = [loop.iterations for loop in loops]
    periods = (math.prod(counts[k + 1 :]) for k in range(len(counts)))
    return [*zip(counts, periods)], loops[-1] if loops else ForLoop(1, (statement,))


def stages_source(design: Design, is_serial: bool) -> str:
    """A plan's C: one function for the program if it `is_serial`, else one for each statement."""
    body = design.program.body
    driver = driver_of(body, stack_spaces(design, is_serial), design.machine, {})
    stages = [((), ForLoop(1, body))] if is_serial else [*map(_stage, body)]
    return driver.render("stages.c.j2", design, stages=stages)
