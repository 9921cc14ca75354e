"""The design of a formula that a user composed."""

from __future__ import annotations

from fftgen._designs.design import Design, Operand
from fftgen._designs.planning import search_for
from fftgen._model.numbers import COMPLEX_DTYPES, Precision
from fftgen._model.sweep import Sweep, View
from fftgen._model.target import Target
from fftgen.algebra.formulas.operators import Formula, Realified
from fftgen.lowering.schedule import lower
from fftgen.planner.composed import expand


def formula_design(formula: Formula, target: Target, precision: Precision) -> Design:
    expanded = expand(formula, search_for(target, precision))
    source = View("input", ((2, 1), (formula.cols, 2)))
    result = View("output", ((2, 1), (formula.rows, 2)))
    program = lower([Sweep(Realified(expanded), source, result)], target.machine(precision))
    x, y = (Operand((n,), COMPLEX_DTYPES[precision]) for n in (formula.cols, formula.rows))
    return Design(expanded, program._replace(in_place=False), target, precision, x, y)
