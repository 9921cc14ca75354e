"""The C text of built-in passes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from fftgen._model.machine import Machine
from fftgen._model.numbers import Precision
from fftgen._model.target import Target
from fftgen.algebra.formulas.exact import Exact
from fftgen.codegen.render import render_with_passes
from fftgen.codegen.routines import Function, held_loads, summary
from fftgen.codegen.scalars import SCALARS
from fftgen.lowering.builtin import Address, BuiltIn
from fftgen.lowering.codelets.building import codelet
from fftgen.lowering.codelets.instructions import Instruction, Opcode

_GROUP = 4
"""Legs that share a pointer. x86 adds 1, 2 or, from a second register, 3 strides for nothing."""
_COUNTS = ("lines", "call->outer", "call->inner")


class Level(NamedTuple):
    """A loop of a pass, with the cursors whose last step may be a shorter one."""

    number: int
    positions: str
    width: int
    overlapping: tuple[int, ...]


class Pointer(NamedTuple):
    """A variable of the body, at one group of legs of a cursor."""

    name: str
    value: str


class Callee(NamedTuple):
    """What the template needs beside the straight-line code. `strided` cursors have legs.

    `pace` is the bytes that an iteration prefetches from the call's own address.
    """

    function: Function
    levels: tuple[Level, ...]
    cursors: tuple[int, ...]
    strided: tuple[int, ...]
    tripled: tuple[int, ...]
    parted: tuple[int, ...]
    pointers: tuple[Pointer, ...]
    prefetched: dict[int, tuple[str, ...]]
    pace: int


def source_of_passes(
    passes: Sequence[BuiltIn],
    target: Target,
    precision: Precision,
    constants: Sequence[Exact] = (),
) -> str:
    """Beside the passes of a target with vectors, there may be some of its narrow form.

    Modular passes find their `constants` in a `struct field`, to which their first cursor points.
    """

    def residue(constant: Exact) -> str:
        sign, own = ("", constant) if constant in constants else ("-", -constant)
        return f"{sign}field->constants[{constants.index(own)}]"

    forms = [target if each.routine.lanes.size > 1 else target.narrow for each in passes]
    callees = [
        _callee(each, form.prefix(precision), form.machine(precision))
        for each, form in zip(passes, forms, strict=True)
    ]
    functions = [callee.function for callee in callees]
    scalar = SCALARS[precision]._replace(residue=residue if target.modular else None)
    context = {"callees": callees, "scalar": scalar}
    return render_with_passes("builtin.c.j2", functions, target, precision, **context)


def _callee(one: BuiltIn, prefix: str, machine: Machine) -> Callee:
    routine, code = one.routine, codelet(one.routine, machine)
    used: list[Address] = []

    def located(instruction: Instruction) -> Instruction:
        opcode, _, detail = instruction
        if opcode is Opcode.TABLE:
            cursor, slot, broadcast = detail
            lanes = 1 if broadcast else routine.lanes.size
            used.append(one.entry(cursor, slot, lanes))
            detail = _scalar(used[-1]), lanes == 1
        elif opcode in (Opcode.LOAD, Opcode.STORE):
            addresses = [*map(one.address, detail.starts)]
            used.extend(addresses)
            detail = detail.size, [*map(_scalar, addresses)]
        return instruction._replace(detail=detail)

    function = Function(
        name=f"{prefix}_{one.label}",
        summary=summary(routine),
        width=routine.lanes.width,
        lanes=routine.lanes.size,
        code=tuple(map(located, code)),
        held=held_loads(code, routine.lanes.size, machine),
    )
    cursors = {each.cursor for each in used} | {each.lookup[0] for each in used if each.lookup}
    groups = {
        (each.cursor, part, group)
        for each in used
        for part in range(each.part + 1)
        for group in range(each.leg // _GROUP + 1)
    }
    return Callee(
        function,
        tuple(Level(k, _COUNTS[k], routine.widths[k], one.overlapping[k]) for k in one.loops),
        tuple(sorted(cursors)),
        tuple(sorted({each.cursor for each in used if each.leg})),
        tuple(sorted({each.cursor for each in used if each.leg % _GROUP == 3})),
        tuple(sorted({each.cursor for each in used if each.part} | {*one.ahead})),
        tuple(_pointer(*group) for group in sorted(groups) if any(group[1:])),
        {
            c: tuple(dict.fromkeys(_leg(each) for each in used if each.cursor == c))
            for c in one.ahead
        },
        one.fetches * routine.scalars * machine.scalar_bytes,
    )


def _name(cursor: int, part: int, group: int) -> str:
    return f"p{cursor}{'i' * part}{f'_{group}' * bool(group)}"


def _pointer(cursor: int, part: int, group: int) -> Pointer:
    if group:
        value = f"{_name(cursor, part, group - 1)} + {_GROUP} * leg{cursor}"
    else:
        value = f"{_name(cursor, 0, 0)} + part{cursor}"
    return Pointer(_name(cursor, part, group), value)


def _leg(address: Address) -> str:
    cursor, (group, leg) = address.cursor, divmod(address.leg, _GROUP)
    pointer = _name(cursor, address.part, group)
    if address.lookup:
        assert not address.leg
        place = "LOOKUP(p{}, {})".format(*address.lookup)
        return f"PLACE({pointer}, {place}{f' * {address.unit}' * (address.unit > 1)})"
    times, stride = (1, "triple") if leg == 3 else (leg, "leg")
    return f"LEG({pointer}, {times}, {stride}{cursor})" if leg else pointer


def _scalar(address: Address) -> str:
    return f"{'BEFORE' if address.offset < 0 else 'AT'}({_leg(address)})[{address.offset}]"
