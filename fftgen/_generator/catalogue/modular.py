"""The built-in passes on residues.

The butterflies are those of the complex DFT. In a prime field, the two parts of a complex number
are two residues, and a transform of N such pairs is two: one with the root w², and one with w⁻².
So a line of 2N integers is first folded by s^2N - 1 = (s^N - 1)(s^N + 1), with w⁻ʲ as the twiddles
of the second summand.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from math import lcm

import numpy as np

from fftgen._generator.arithmetic.graph import Opcode
from fftgen._generator.arithmetic.interface import Bounds
from fftgen._generator.arithmetic.machine import Machine, machine_of
from fftgen._generator.arithmetic.reductions import HALF
from fftgen._generator.arithmetic.residues import Residues
from fftgen._generator.catalogue import butterflies, radices
from fftgen._generator.catalogue.pointwise import Pointwise, down, entry, pointwise, times, up
from fftgen._generator.lowering.builtin import BuiltIn, VectorizedAxis, weigh
from fftgen._generator.lowering.codelets.building import codelet
from fftgen._generator.lowering.program import Operation
from fftgen._ir.target import TARGETS
from fftgen.algebra.formulas.exact import Exact
from fftgen.algebra.formulas.integers import is_prime
from fftgen.algebra.formulas.operators import Formula, dense
from fftgen.algebra.formulas.rings import Array
from fftgen.algebra.formulas.tags import Codelet
from fftgen.algebra.formulas.transforms import DFT
from fftgen.algebra.rules.unrolling import codelet as unrolled

_SMALL, _LARGE = Fraction(1), Residues.usual_bounds.stored
_BOUNDS = {
    **dict.fromkeys(("fold", "fold_short", "split", "split_first"), Bounds(_SMALL, _SMALL)),
    **dict.fromkeys(("first", "filter"), Bounds(_SMALL, _LARGE)),
    **dict.fromkeys(
        ("in_place", "last", "unfold", "zip", "pick", "twist_integers"), Residues.usual_bounds
    ),
    "spectrum": Bounds(_SMALL, HALF),
    "zero": Residues.usual_bounds,
}
"""The bounds of each job. On the way to a spectrum, products come after the sums, and leave small
residues."""


def _ends() -> Iterator[tuple[str, Pointwise]]:
    """The passes between integers and pairs. Beside a zero, a value takes one of two twiddles."""
    one, two, pair = [up(0)], [up(0), up(1)], [up(0, 1)]
    enter, leave = Opcode.ENTER, Opcode.LEAVE
    yield "fold", Pointwise(two, [enter, dense([[1, 1], [1, -1], [0, 0]]), times((2, 1))], pair)
    yield "fold_short", Pointwise(one, [enter, dense([[1], [1], [0]]), times((2, 1))], pair)
    back: list[Operation] = [dense([[1, 0], [0, 1], [0, 0]]), times((1, 2))]
    back += [dense([[1, 1, 0], [1, -1, 0]]), weigh([[0, 1]], 1), leave]
    yield "unfold", Pointwise(pair, back, two)
    # The second parts are the odd frequencies, from the last to the first.
    yield "zip", Pointwise([up(0, 2), down(3, 1)], [weigh([[0, 1]], 0), leave], pair)
    yield "pick", Pointwise(pair, [weigh([[0]], 0), leave], one)
    yield "twist_integers", Pointwise(one, [enter, dense([[1], [0]]), times((0, 1)), leave], one)


def _sparing(formula: Formula) -> Formula:
    if isinstance(formula, Codelet) and isinstance(formula.name, DFT):
        return unrolled(formula.name, True)
    return formula._map(_sparing)


def modular(machine: Machine) -> Iterator[BuiltIn]:
    axis: VectorizedAxis = "along" if machine.lanes > 1 else "across"
    family = butterflies.along if axis == "along" else butterflies.across
    found = {each.label: each for each in (*family(machine), *pointwise(machine))}
    for one in (*found.values(), *(entry(*each, axis, machine) for each in _ends())):
        own_axis, job, radix = one.label
        if own_axis == axis and job in _BOUNDS and radix in radices.MODULAR:
            if one.routine.lanes.interleaved:
                one = butterflies.first_on_parts(radix, machine)
            steps = tuple(
                _sparing(step) if isinstance(step, Formula) else step
                for step in one.routine.operations
            )
            yield one._replace(routine=one.routine._replace(operations=steps, bounds=_BOUNDS[job]))


@cache
def constants() -> list[Exact]:
    """The constants of all the passes, up to their signs."""
    machine, found = machine_of(TARGETS["scalar"].for_residues, "double"), []
    for one in modular(machine):
        for opcode, _, detail in codelet(one.routine, machine):
            if opcode is Opcode.CONSTANT and detail not in found and -detail not in found:
                found.append(detail)
    return found


def as_polynomial(constant: Exact) -> tuple[int, list[int]]:
    """A denominator, and the numerators of the powers of a root whose order is their number."""
    fractions = _expanded(constant)
    if is_prime(len(fractions)):  # The roots add up to 0. A rational must not depend on any.
        fractions = fractions - fractions[-1]
    denominator = lcm(*(Fraction(each).denominator for each in fractions))
    return denominator, [int(each * denominator) for each in fractions]


def _expanded(constant: Exact) -> Array:
    match constant.operation, constant.operands:
        case "rational", (number,):
            return np.array([number], object)
        case "root", (order, k):
            return np.array([int(j == k) for j in range(order)], object)
        case "conj", (operand,):
            return np.roll(_expanded(operand)[::-1], 1)
    parts = [*map(_expanded, constant.operands)]
    a, b = spread = np.zeros((2, lcm(*map(len, parts))), object)
    for row, part in zip(spread, parts, strict=True):
        row[:: len(row) // len(part)] = part
    if constant.operation == "add":
        return np.asarray(a + b)
    return np.asarray(sum(factor * np.roll(b, k) for k, factor in enumerate(a)))
