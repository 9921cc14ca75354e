"""The accuracy that fftgen promises, and how a result is held to it."""

import math

import numpy as np

from fftgen._api.arguments import problem_of
from fftgen._tools.reference import random_input, reference, relative_error
from fftgen.algebra.formulas.integers import prime_factors


def bound(problem):
    """In epsilons. The other kinds may be off by 1.5 times as much as the complex DFT."""
    points = math.prod(step.length for step in problem.axes)
    factor = 1 if all(step.kind.name in ("fft", "ifft") for step in problem.axes) else 1.5
    if points < 64:
        return 2 * factor
    smooth = all(max(prime_factors(step.period), default=1) <= 13 for step in problem.axes)
    return factor * (0.6 if smooth else 1.0) * math.sqrt(math.log2(points))


def assert_accurate(transform, shape, dtype="complex128", kind="fft", axes=-1, norm=None):
    problem = problem_of(shape, dtype, kind, axes, norm)
    x = random_input(problem)
    result = transform(x)
    assert (result.shape, result.dtype) == (problem.output_shape, problem.output_dtype)
    error = relative_error(result, reference(problem, x)) / np.finfo(x.dtype).eps
    assert error <= bound(problem), f"{kind} of {shape} in {dtype}"
