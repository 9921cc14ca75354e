"""A kernel on paper: everything about it short of compiling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fftgen._problem import Precision, Problem
from fftgen.algebra.exact import root
from fftgen.algebra.formula import Formula, I, compose, dense, kron
from fftgen.codegen.targets import TARGETS, Target
from fftgen.lowering.program import Program
from fftgen.lowering.schedule import lower
from fftgen.planner.choice import candidates, forced
from fftgen.planner.cost import SHARED_WEIGHTS, SPECIALIZED_WEIGHTS, Model
from fftgen.planner.machine import Machine
from fftgen.planner.search import SHARED_RADICES, SPECIALIZED_RADICES, Search
from fftgen.planner.sweeps import contiguous, lines_of, shapes, sweeps_of, transform_of
from fftgen.planner.tree import Tree, from_json
from fftgen.planner.validity import is_valid
from fftgen.runtime import records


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


class Design(NamedTuple):
    """`formula` maps the input to the output, both flattened in C order.

    Where a complex input gives a real output, that output is the real part of the product.
    """

    formula: Formula
    program: Program
    target: Target
    precision: Precision
    source: Operand
    result: Operand

    @property
    def machine(self) -> Machine:
        return self.target.machine(self.precision)


def search_for(
    target: Target, precision: Precision, *, specialized: bool = True, breadth: int = 2
) -> Search:
    machine = target.machine(precision)
    if specialized:
        return Search(Model(machine, SPECIALIZED_WEIGHTS), SPECIALIZED_RADICES, breadth)
    return Search(Model(machine, SHARED_WEIGHTS), SHARED_RADICES, breadth)


def estimated(
    problem: Problem,
    target: Target,
    radices: Sequence[int] | None = None,
    *,
    specialized: bool = True,
) -> Choice:
    """The cost model's choice, or the one that `radices` forces."""
    search = search_for(target, problem.precision, specialized=specialized)
    if radices is not None:
        return Choice(tuple(forced(problem, radices, search)), target.vector_bytes)
    return Choice(
        tuple(ranked[0].tree for ranked in candidates(problem, search)), target.vector_bytes
    )


def remembered(problem: Problem, target: Target) -> Choice | None:
    """The winner of an earlier measurement on this processor, if this version can run it."""
    record = records.lookup(problem.record_key(target.name))
    if record is None:
        return None
    try:
        choice = Choice(tuple(map(from_json, record["trees"])), int(record["vector_bytes"]))
        if not _is_valid(problem, choice):
            return None
        # Not every true factorization can be lowered, and only trying tells.
        design_of(problem, target, choice)
    except Exception:  # another version may have stored anything, and the estimate always serves
        return None
    return choice


def _is_valid(problem: Problem, choice: Choice) -> bool:
    return choice.vector_bytes in {target.vector_bytes for target in TARGETS.values()} and all(
        tree.rule == "tile" and is_valid(transform_of(step), tree)
        for step, tree in zip(problem.axes, choice.trees, strict=True)
    )


def remember(problem: Problem, target: Target, choice: Choice) -> None:
    records.store(problem.record_key(target.name), choice._asdict())


def design_of(problem: Problem, target: Target, choice: Choice) -> Design:
    target = target._replace(vector_bytes=min(target.vector_bytes, choice.vector_bytes))
    machine = target.machine(problem.precision)
    lines = lines_of(problem, choice.trees)
    factors = []
    for step, line, shape in zip(problem.axes, lines, shapes(problem), strict=False):
        formula = line.formula
        if step.complex_output and not line.complex:
            formula = kron(dense([[1, root(4, -1)]]), I(step.output_length)) @ formula
        if step.complex_input and not line.complex:
            formula = formula @ kron(dense([[1], [root(4, 1)]]), I(formula.cols // 2))
        before, after = math.prod(shape[: step.axis]), math.prod(shape[step.axis + 1 :])
        factors.append(kron(I(before), formula, I(after)))
    return Design(
        compose(*reversed(factors)),
        lower(sweeps_of(problem, lines, machine), machine),
        target,
        problem.precision,
        Operand(problem.shape, problem.input_dtype, problem.input_strides),
        Operand(problem.output_shape, problem.output_dtype, problem.output_strides),
    )
