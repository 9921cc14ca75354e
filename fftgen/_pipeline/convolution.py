"""The design of a convolution."""

from __future__ import annotations

import math

from fftgen._model.problem import COMPLEX_DTYPES, REAL_DTYPES, Precision
from fftgen._model.sweep import StridedArray, contiguous
from fftgen._model.target import Target
from fftgen._pipeline.design import Design, Operand
from fftgen.algebra.formulas.diagonals import Response
from fftgen.algebra.formulas.operators import I, kron
from fftgen.lowering.schedule import lower
from fftgen.planner import convolution, sweeps
from fftgen.planner.convolution import Filtering, Method
from fftgen.planner.steps import AxisFormula


def convolution_design(
    filtering: Filtering, method: Method, response: Response, target: Target, precision: Precision
) -> Design:
    shape, axis, is_complex = filtering.shape, filtering.axis, not filtering.real
    machine = target.machine(precision)
    formula = convolution.formula_for(filtering, method, response)
    result = (*shape[:axis], filtering.outputs, *shape[axis + 1 :])
    sweep = sweeps.sweep(
        AxisFormula(formula, is_complex, axis, method.tree.parameter),
        StridedArray("input", shape, contiguous(shape, is_complex), is_complex),
        StridedArray("output", result, contiguous(result, is_complex), is_complex),
        machine,
    )
    program = lower([sweep], machine)
    dtype = (COMPLEX_DTYPES if is_complex else REAL_DTYPES)[precision]
    return Design(
        kron(I(math.prod(shape[:axis])), formula, I(math.prod(shape[axis + 1 :]))),
        # A block's window reaches back into what the block before it has written.
        program._replace(in_place=program.in_place and not method.hop),
        target,
        precision,
        Operand(shape, dtype),
        Operand(result, dtype),
    )
