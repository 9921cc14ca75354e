"""The bound and the signal-to-noise ratio of a kernel in block floating point."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from fftgen._generator.arithmetic.fixed import FIXED_POINTS
from fftgen._generator.designs import Design
from fftgen._ir.problem import Problem
from fftgen._ir.windows import Framing
from fftgen._tools.planned import Planned
from fftgen._tools.reference import reference, relative_error
from fftgen.algebra.formulas.rings import Array

_LEVELS = {1.0: "full scale", 1 / 64: "1/64 of it"}
"""The peaks of the inputs on which a kernel is checked."""

_SAMPLES = 4096
"""The samples of a measurement, which then varies by less than a decibel."""
_MARGIN = 9
"""The decibels by which a kernel may miss its estimate. That takes each scan to waste half a bit,
where it can waste a whole one, and noise to peak at 3.5 deviations, where a long one reaches 5."""


def bound_of(design: Design) -> str:
    scaling, most = design.program.scaling, FIXED_POINTS[design.target.arithmetic].most
    assert scaling
    if not scaling.scans:
        return "no value is computed, so none can overflow"
    return f"for any input, every value that it computes is within ±{scaling.peak}, of ±{most}"


def decibels(error: float) -> float:
    """The signal-to-noise ratio that a relative error stands for."""
    return -20 * math.log10(error) if error else math.inf


def least_decibels(design: Design) -> float:
    """The ratio that rounding alone does not take a kernel below, on noise."""
    assert design.program.scaling
    last_bit = 1 / np.iinfo(design.arithmetic.scalar.dtype).max
    return decibels(math.sqrt(design.program.scaling.noise) + last_bit) - _MARGIN


def error_on(
    kernel: Callable[[Array], tuple[Array, int]],
    inputs: Array,
    problem: Problem,
    framing: Framing | None,
) -> float:
    """The relative L2 error over several inputs, against the transform in long double."""
    results = [np.ldexp(y.astype(np.longdouble), exponent) for y, exponent in map(kernel, inputs)]
    numbers = inputs @ [1, 1j] if problem.source.is_complex else inputs
    expected = np.array([reference(problem, x, framing) for x in numbers])
    return relative_error(np.array(results) @ [1, 1j] if results[0].ndim > 1 else results, expected)


def measured(
    kernel: Callable[[Array], tuple[Array, int]], planned: Planned, seed: int = 0
) -> tuple[bool, str]:
    """Whether rounding explains the errors on frames of Gaussian noise, and the words for them."""
    shape, dtype = planned.design.integer_arrays[0]
    frames = np.random.default_rng(seed).standard_normal((-(-_SAMPLES // shape[0]), *shape))
    ratios = {}
    for level, name in _LEVELS.items():
        inputs = np.rint([x / np.abs(x).max() * level * np.iinfo(dtype).max for x in frames])
        error = error_on(kernel, inputs.astype(dtype), planned.problem, planned.framing)
        ratios[name] = decibels(error)
    each = (f"{ratio:.0f} dB at {name}" for name, ratio in ratios.items())
    text = f"signal to noise {' and '.join(each)}, on Gaussian noise"
    return min(ratios.values()) >= least_decibels(planned.design), text
