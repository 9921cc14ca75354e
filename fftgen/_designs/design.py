"""A kernel on paper: everything about it short of compiling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fftgen._model.machine import Machine
from fftgen._model.numbers import Precision
from fftgen._model.problem import Problem
from fftgen._model.sweep import contiguous
from fftgen._model.target import Target
from fftgen.algebra.formulas.fields import PrimeField
from fftgen.algebra.formulas.operators import Formula
from fftgen.lowering.program import Program
from fftgen.lowering.schedule import lower
from fftgen.planner.steps import AxisFormula, axis_formulas, whole_formula
from fftgen.planner.sweeps import sweeps_of
from fftgen.planner.tree import Tree, with_few_products


class Operand(NamedTuple):
    """The array that a kernel takes or gives. Strides count real scalars; None is C order."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    strides: tuple[int, ...] | None = None

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def in_bytes(self) -> tuple[tuple[int, ...], tuple[int, ...], np.dtype[Any]]:
        is_complex = self.dtype.kind == "c"
        scalar = self.dtype.itemsize // (1 + is_complex)
        strides = self.strides or contiguous(self.shape, is_complex)
        return self.shape, tuple(scalar * stride for stride in strides), self.dtype


class Choice(NamedTuple):
    """What the planner or the tuner decided: a tree for each axis, and the widest vector."""

    trees: tuple[Tree, ...]
    vector_bytes: int

    def with_few_products(self) -> Choice:
        return self._replace(trees=tuple(map(with_few_products, self.trees)))


class Design(NamedTuple):
    """`formula` maps the input to the output, both flattened in C order.

    Where a complex input gives a real output, that output is the real part of the product.
    With a `field`, the formula is evaluated in that, and the program takes and gives its residues.
    """

    formula: Formula
    program: Program
    target: Target
    precision: Precision
    source: Operand
    result: Operand
    field: PrimeField | None = None

    @property
    def machine(self) -> Machine:
        return self.target.machine(self.precision)


def design_of(problem: Problem, target: Target, choice: Choice) -> Design:
    target = target._replace(vector_bytes=min(target.vector_bytes, choice.vector_bytes))
    return design_of_lines(problem, target, axis_formulas(problem, choice.trees))


def design_of_lines(problem: Problem, target: Target, lines: Sequence[AxisFormula]) -> Design:
    machine = target.machine(problem.precision)
    return Design(
        whole_formula(problem, lines),
        lower(sweeps_of(problem, lines, machine), machine),
        target,
        problem.precision,
        Operand(problem.shape, problem.input_dtype, problem.input_strides),
        Operand(problem.output_shape, problem.output_dtype, problem.output_strides),
    )
