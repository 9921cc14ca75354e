"""The C text of built-in passes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from fftgen._generator.arithmetic.machine import Machine, machine_of
from fftgen._generator.codegen.render import render_with_passes
from fftgen._generator.codegen.routines import Function, function_of
from fftgen._generator.lowering.builtin import SUMS, Address, BuiltIn
from fftgen._generator.lowering.program import Twiddle
from fftgen._ir.numbers import Precision
from fftgen._ir.target import Target
from fftgen.algebra.formulas.exact import Exact

_GROUP = 4
"""The legs to a pointer. x86 adds 1, 2 or, from a second register, 3 strides for nothing."""
_PREFETCHING = 4
"""The least vectors of a step that takes part in prefetching. A shorter one would be slowed."""


class Callee(NamedTuple):
    """What the template needs beside the straight-line code. `strided` cursors have legs.

    `pointers` has the value of each variable that stands at a group of legs. `pace` is the bytes
    that an iteration counts for prefetching. `cached` is the name of the twin. A summation has
    `stages`, and `sums`.
    """

    function: Function
    built_in: BuiltIn
    cursors: tuple[int, ...]
    strided: tuple[int, ...]
    tripled: tuple[int, ...]
    parted: tuple[int, ...]
    pointers: dict[str, str]
    pace: int
    cached: str | None
    stages: tuple[Callee, ...]
    sums: tuple[str, ...]


def source_of_passes(
    passes: Sequence[BuiltIn],
    target: Target,
    precision: Precision,
    constants: Sequence[Exact] = (),
) -> str:
    """One file of passes. Beside those of a target with vectors, some may be of its narrow form.

    Given `constants`, the passes find theirs in that order in the `struct field` of their call.
    """

    def looked_up(constant: Exact) -> str:
        sign, own = ("", constant) if constant in constants else ("-", -constant)
        return f"{sign}field->constants[{constants.index(own)}]"

    forms = [target if each.routine.lanes.size > 1 else target.narrow for each in passes]
    callees = [
        _callee(each, form.prefix(precision), machine_of(form, precision))
        for each, form in zip(passes, forms, strict=True)
    ]
    functions = [each.function for callee in callees for each in (callee, *callee.stages)]
    arithmetic = machine_of(target, precision).arithmetic
    context = {"callees": callees, "literal": looked_up if constants else arithmetic.literal}
    return render_with_passes("builtin.c.j2", functions, target, arithmetic, **context)


def _callee(one: BuiltIn, prefix: str, machine: Machine) -> Callee:
    used: list[Address] = []
    sums: dict[int, str] = {}

    def scalar(address: Address) -> str:
        if address.cursor == SUMS:
            return sums.setdefault(address.offset, f"sum{address.offset // one.routine.lanes.size}")
        used.append(address)
        return f"{'BEFORE' if address.offset < 0 else 'AT'}({_leg(address)})[{address.offset}]"

    places = (lambda *entry: scalar(one.entry(*entry))), lambda piece: scalar(one.address(piece))
    function = function_of(f"{prefix}_{one.label}", one.routine, machine, *places)
    cursors = {each.cursor for each in used} | {each.lookup[0] for each in used if each.lookup}
    groups = {
        (each.cursor, part, group)
        for each in used
        for part in range(each.part + 1)
        for group in range(each.leg // _GROUP + 1)
    }
    is_long = one.routine.scalars >= _PREFETCHING * machine.lanes and not one.is_brief
    # A pass that at most scales what it moves has no arithmetic to hide a prefetch behind.
    computes = any(not (isinstance(step, Twiddle) and step.real) for step in one.routine.operations)
    return Callee(
        function,
        one,
        tuple(sorted(cursors)),
        tuple(sorted({each.cursor for each in used if each.leg})),
        tuple(sorted({each.cursor for each in used if each.leg % _GROUP == 3})),
        tuple(sorted({each.cursor for each in used if each.part})),
        {_name(*group): _pointer(*group) for group in sorted(groups) if any(group[1:])},
        one.routine.scalars * machine.scalar_bytes * (machine.prefetches and is_long and computes),
        one.cached and f"{prefix}_{one.cached}",
        tuple(
            _callee(each._replace(is_brief=True), prefix, machine) for each in one.summation.stages
        )
        if one.summation
        else (),
        tuple(sums[offset] for offset in sorted(sums)),
    )


def _name(cursor: int, part: int, group: int) -> str:
    return f"p{cursor}{'i' * part}{f'_{group}' * bool(group)}"


def _pointer(cursor: int, part: int, group: int) -> str:
    if group:
        return f"{_name(cursor, part, group - 1)} + {_GROUP} * leg{cursor}"
    return f"{_name(cursor, 0, 0)} + part{cursor}"


def _leg(address: Address) -> str:
    cursor, (group, leg) = address.cursor, divmod(address.leg, _GROUP)
    pointer = _name(cursor, address.part, group)
    if address.lookup:
        assert not address.leg
        place = "LOOKUP(p{}, {})".format(*address.lookup)
        return f"PLACE({pointer}, {place}{f' * {address.unit}' * (address.unit > 1)})"
    times, stride = (1, "triple") if leg == 3 else (leg, "leg")
    return f"LEG({pointer}, {times}, {stride}{cursor})" if leg else pointer
