"""`fftgen verify`: an exact check of the lowered program, then the compiled kernel's error."""

from __future__ import annotations

import argparse
import math
import textwrap

import numpy as np

from fftgen._model.problem import Problem
from fftgen._pipeline.design import Design, design_of
from fftgen._pipeline.host import missing_features
from fftgen._pipeline.linking import link
from fftgen._tools.cli.options import add_problem_options
from fftgen._tools.cli.subject import subject_of, title_of
from fftgen._tools.reference import random_input, reference, relative_error
from fftgen._tools.verification.exactness import check

_ESTABLISHED = (
    "The lowered program (its codelets, shuffles, index maps and tables) computes the transform "
    "for every input, if its arithmetic is exact, and stays within its buffers. A wrong program "
    "passes only by a lucky draw of the prime or the input."
)
_NOT_ESTABLISHED = (
    "That the C text, the compiler and the executor are faithful to that program; that threads do "
    "not race; a bound on the rounding error."
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_problem_options(parser)
    parser.add_argument("--seed", type=int, help="repeat a draw of the prime and the inputs")
    parser.add_argument("--no-compile", action="store_true", help="make only the exact check")


def run(options: argparse.Namespace) -> int:
    problem, target, choice = subject_of(options)
    design = design_of(problem, target, choice)
    print(title_of(options, problem, target))
    _say("plan", "; ".join(map(str, choice.trees)))
    verdict = check(problem, design, options.seed)
    _say("prime", str(verdict.prime))
    if verdict.failure:
        _say("exact check", f"FAILED: {verdict.failure}")
        return 1
    ways = ", out of place and in place" * verdict.in_place
    _say("exact check", f"passed: all {verdict.scalars} output scalars equal the definition{ways}")

    if options.no_compile:
        _say("compiled kernel", "not run, as asked")
    elif missing := missing_features(target):
        _say("compiled kernel", f"not run: this CPU lacks {', '.join(missing)}")
    elif not _report_error(problem, design, abs(options.seed or 0)):
        return 1
    _say("established", _ESTABLISHED)
    _say("not established", _NOT_ESTABLISHED)
    return 0


def _report_error(problem: Problem, design: Design, seed: int) -> bool:
    """Whether the error is small enough to be rounding."""
    x = random_input(problem, seed)
    error = relative_error(link(design, specialized=True).kernel(1)(x), reference(problem, x))
    epsilons = error / float(np.finfo(problem.output_dtype).eps)
    # The worst case for an FFT grows as log n. Random inputs stay far below it.
    limit = 4 * math.log2(math.prod(2 * step.length for step in problem.axes))
    outcome = "passed" if epsilons <= limit else f"FAILED: above the limit of {limit:.0f} eps"
    _say(
        "compiled kernel",
        f"{outcome}: relative L2 error {error:.1e} ({epsilons:.2f} eps) on one random input, "
        "against numpy.fft in long double",
    )
    return epsilons <= limit


def _say(label: str, text: str) -> None:
    lines = textwrap.fill(text, 100, initial_indent=f"  {label:<17}", subsequent_indent=" " * 19)
    print(lines, flush=True)
