"""The formulas of what was chained from built-in passes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fftgen._builtin.host import quick
from fftgen._chaining.code import RuleTree
from fftgen._chaining.convolution import Blocking
from fftgen._compiled.design import whole_formula
from fftgen._compiled.framing import framed
from fftgen._model.frames import Frames
from fftgen._model.kind import FFT, RFFT, Family
from fftgen._model.problem import Problem, Step
from fftgen.algebra.formulas.diagonals import Response
from fftgen.algebra.formulas.indexing import window
from fftgen.algebra.formulas.operators import Formula, I, block, kron
from fftgen.algebra.formulas.rings import Array
from fftgen.algebra.formulas.transforms import DFT
from fftgen.planner.steps import axis_formulas
from fftgen.planner.tree import from_lists, node


def transform_formula(problem: Problem, trees: Sequence[RuleTree]) -> Formula:
    planned = [*filter(None, map(from_lists, trees))]
    for k, (step, (_, width, (tree,))) in enumerate(zip(problem.axes, planned)):
        if step.kind.family is Family.DFT and step.kind.inverse:
            planned[k] = node("tile", width, node("conjugate", 0, tree))
    return whole_formula(problem, axis_formulas(problem, planned))


def frame_formula(frames: Frames, window: Array) -> Formula:
    problem = Problem((frames.length,), (Step(RFFT, 0, frames.length),), frames.precision)
    (line,) = axis_formulas(problem, [*filter(None, map(from_lists, quick(problem).trees))])
    return framed(line.formula, window, frames.treatment.output)


def convolution_formula(blocking: Blocking, taps: Array) -> Formula:
    """Blocks, their DFTs, the spectrum, and the way back. Real data uses half of each spectrum."""
    steps = tuple(Step(FFT, axis, size) for axis, size in blocking.sizes.items())
    problem = Problem(taps.shape, steps, "extended", "forward")
    spectrum = quick(problem).kernel()(np.ascontiguousarray(taps, np.clongdouble))
    forward: list[Formula] = [I(n) for n in blocking.convolution.shape]
    backward = list(forward)
    for axis, size in blocking.sizes.items():
        reach, taken, given = blocking.reaches[axis], [], []
        for start, count, skip, place, kept, repeats in reach.stretches(size):
            for shift in range(0, kept * repeats, kept):
                taken.append([window(size, count) @ window(count, reach.inputs, start + shift)])
                given.append(window(kept, reach.count, place + shift).T @ window(kept, size, skip))
        forward[axis] = kron(I(len(taken)), DFT(size)) @ block(taken)
        backward[axis] = block([given]) @ kron(I(len(taken)), DFT(size).conj())
        spectrum = np.concatenate([spectrum] * len(taken), axis)
    spectrum = np.broadcast_to(spectrum, [each.rows for each in forward])
    return kron(*backward) @ Response(spectrum.ravel()) @ kron(*forward)
