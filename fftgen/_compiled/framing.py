"""The design of one frame's kernel: a window, a real DFT, and the moduli of its bins."""

from __future__ import annotations

import math
from typing import NamedTuple

from fftgen._designs.design import Choice, Design, Operand, design_of
from fftgen._model.frames import Output
from fftgen._model.problem import Problem
from fftgen._model.sweep import StridedArray, contiguous
from fftgen._model.target import Target
from fftgen._model.windows import named_window
from fftgen.algebra.formulas.operators import I, kron
from fftgen.algebra.formulas.rings import Array
from fftgen.lowering.schedule import lower
from fftgen.planner.steps import axis_formulas, framed
from fftgen.planner.sweeps import sweep


class Framing(NamedTuple):
    """The name of a window, if there is one, and what becomes of each bin."""

    window: str | None
    output: Output

    def values(self, length: int) -> Array:
        values = named_window(self.window or "boxcar", length)
        assert values is not None
        return values

    def __str__(self) -> str:
        parts = [f"{self.window} window"] * bool(self.window)
        return ", ".join(parts + [self.output] * (self.output != "complex"))


def _frame_design(problem: Problem, framing: Framing, target: Target, choice: Choice) -> Design:
    """The problem is an rfft along the last axis."""
    target = target._replace(vector_bytes=min(target.vector_bytes, choice.vector_bytes))
    machine, (line,) = target.machine(problem.precision), axis_formulas(problem, choice.trees)
    window = framing.values(problem.shape[-1]) if framing.window else None
    line = line._replace(formula=framed(line.formula, window, framing.output))
    shape, result, is_complex = problem.shape, problem.output_shape, framing.output == "complex"
    arrays = (
        StridedArray("input", shape, contiguous(shape, False), False),
        StridedArray("output", result, contiguous(result, is_complex), is_complex),
    )
    return Design(
        kron(I(math.prod(shape[:-1])), line.formula),
        lower([sweep(line, *arrays, machine)], machine),
        target,
        problem.precision,
        Operand(shape, problem.input_dtype),
        Operand(result, problem.output_dtype if is_complex else problem.input_dtype),
    )


def design_for(problem: Problem, framing: Framing | None, target: Target, choice: Choice) -> Design:
    if framing:
        return _frame_design(problem, framing, target, choice)
    return design_of(problem, target, choice)
