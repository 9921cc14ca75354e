"""The built-in passes that are the whole transform of one short line, with its length compiled in.

Loops with counts and strides in registers would cost such a line more than its arithmetic does. So
these take the road of compiled plans, once, when the package is built.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from fftgen._designs.design import Choice, Design, design_of
from fftgen._designs.planning import candidates, price_of
from fftgen._model.kind import FFT, KINDS
from fftgen._model.numbers import Precision
from fftgen._model.problem import Problem, Step
from fftgen._model.target import TARGETS, Target
from fftgen.codegen.standalone import Description, files_of
from fftgen.lowering.builtin import Label
from fftgen.planner.tree import Tree, node

_SHORT = *range(2, 17), 20, 24, 32, 36, 40, 48, 60, 64
"""All up to 16, and then the multiples of 4 without a prime factor above 5."""
_LONG = 128, 256, 512
_REAL = 16, 32, 64, 128, 256, 512
"""Beyond these, a kernel's scratch no longer fits the stack, and its gain is a few percent."""

_EIGHTFOLD = 8
"""A radix is at most 64, so that of a long or a real line counts so many points."""

JOBS = {
    "whole_fft": ("fft", 1, _SHORT),
    "whole_ifft": ("ifft", 1, _SHORT),
    "whole_long_fft": ("fft", _EIGHTFOLD, _LONG),
    "whole_long_ifft": ("ifft", _EIGHTFOLD, _LONG),
    "whole_rfft": ("rfft", _EIGHTFOLD, _REAL),
    "whole_irfft": ("irfft", _EIGHTFOLD, _REAL),
}

_PRICED = 6
"""The trees that are lowered for each length. More would slow the build, and rarely win."""


class Whole(NamedTuple):
    """`tree` is that of the forward DFT, also where the design runs its conjugate."""

    tree: Tree
    design: Design

    @property
    def cost(self) -> float:
        return price_of(self.design)


def groups(target: Target) -> list[list[Label]]:
    """The labels, by length. Only targets with multiply-adds have any: the others are fallbacks."""
    found: dict[int, list[Label]] = {}
    for job, (_, unit, lengths) in JOBS.items() if target.fused else ():
        for n in lengths:
            found.setdefault(n, []).append(Label("along", job, n // unit))
    return [found[n] for n in sorted(found)]


@cache
def whole(label: Label, target: str, precision: Precision) -> Whole:
    name, unit, _ = JOBS[label.job]
    kind, n, own = KINDS[name], label.radix * unit, TARGETS[target]
    step = Step(kind, 0, n)
    problem = Problem(
        (step.input_length,), (step,), precision, "forward" if kind.inverse else "backward"
    )
    planned = Problem((n,), (Step(FFT, 0, n),), precision) if name == "ifft" else problem
    (ranked,) = candidates(planned, own, count=_PRICED)
    for _, (_, width, (tree,)) in ranked:
        root = node("tile", width, node("conjugate", 0, tree) if name == "ifft" else tree)
        design = design_of(problem, own, Choice((root,), own.vector_bytes))
        if design.program.may_overwrite:
            return Whole(tree, design)
    raise AssertionError(f"no tree of {label} runs in place")


def source_of_whole(label: Label, target: Target, precision: Precision) -> str:
    design, name = (
        whole(label, target.name, precision).design,
        f"{target.prefix(precision)}_{label}",
    )
    points = max(design.source.shape + design.result.shape)
    about = Description(
        name, "a built-in pass", design.formula, "", "", points, "install fftgen.", 0
    )
    files = files_of(about, design.program, design.target, precision, "constant")
    assert not files.work_bytes, label
    return files.source
