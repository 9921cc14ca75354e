"""A number-theoretic transform on paper: the tree of the complex DFT, lowered on residues."""

from __future__ import annotations

import numpy as np

from fftgen._designs.design import Choice, Design, Operand
from fftgen._model.kind import KINDS
from fftgen._model.modular import ModularTransform
from fftgen._model.problem import Problem, Step
from fftgen._model.sweep import StridedArray, contiguous
from fftgen._model.target import Target
from fftgen.algebra.formulas.diagonals import Scale
from fftgen.algebra.formulas.exact import exact
from fftgen.algebra.formulas.integers import prime_factors
from fftgen.algebra.formulas.operators import I, kron
from fftgen.algebra.rules import RULES, Use
from fftgen.lowering.schedule import lower
from fftgen.planner.steps import axis_formulas
from fftgen.planner.sweeps import sweep
from fftgen.planner.tree import Tree


def complex_twin(transform: ModularTransform, batch: tuple[int, ...]) -> Problem:
    """The forward transform that has the same formula, but for the scale."""
    kind = KINDS[("dft2" if transform.inverse else "dft3") if transform.negacyclic else "fft"]
    return Problem(
        (*batch, transform.length), (Step(kind, len(batch), transform.length),), "double"
    )


def modular_design(
    transform: ModularTransform, twin: Problem, target: Target, choice: Choice
) -> Design:
    if _convolves(choice.trees[0]):
        raise ValueError(
            f"the length has the prime factor {prime_factors(transform.length)[-1]}, which is too "
            "large for a codelet. Choose a length with smaller factors, or use fftgen.ntt."
        )
    (line,), n, target = axis_formulas(twin, choice.trees), transform.length, target.for_residues
    if transform.inverse and n > 1:
        line = line._replace(formula=kron(Scale((exact(n).inverse(),)), I(n)) @ line.formula)
    machine, strides = target.machine("double"), contiguous(twin.shape, False)
    source = StridedArray("input", twin.shape, strides, False)
    whole = sweep(line._replace(complex=False), source, source._replace(memory="output"), machine)
    formula = kron(I(twin.shape[0] if len(twin.shape) > 1 else 1), line.formula)
    operand = Operand(twin.shape, np.dtype(np.int64))
    program = lower([whole], machine)
    return Design(formula, program, target, "double", operand, operand, transform.field)


def _convolves(tree: Tree) -> bool:
    """Those rules need roots of other orders."""
    is_awkward = tree.rule in RULES and RULES[tree.rule].use is Use.AWKWARD
    return is_awkward or any(map(_convolves, tree.children))
