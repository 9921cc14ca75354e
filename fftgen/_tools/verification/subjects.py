"""The sorts of kernel that can be verified, each with its exact and its rounded check."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fftgen._building.web import node
from fftgen._builtin.blocking import blocking_of, spectrum_of
from fftgen._builtin.chains import Draft, draft_of
from fftgen._builtin.host import Catalogue
from fftgen._builtin.requests import convolution_request
from fftgen._generator.designs import Design, formula_design
from fftgen._generator.planner.tree import Tree
from fftgen._ir.convolution import Convolution
from fftgen._ir.numbers import COMPLEX_DTYPES, Precision
from fftgen._ir.problem import MAX_LENGTH, Problem
from fftgen._ir.target import Target
from fftgen._ir.windows import Framing
from fftgen._jit.plans.convolution import chosen_method, design_with_filter
from fftgen._jit.plans.linking import link
from fftgen._jit.standalone import building
from fftgen._native import Kernel
from fftgen._tools.planned import Planned
from fftgen._tools.reference import noise, random_input, reference, relative_error
from fftgen._tools.verification import fixed_point
from fftgen._tools.verification.convolution import (
    check_convolution,
    check_plain_convolution,
    in_mode,
)
from fftgen._tools.verification.exactness import (
    MAX_TRANSFORM,
    Verdict,
    check,
    check_formula,
    check_frame,
    check_modular,
    plain_request,
    residues_measured,
    transforms_in,
)
from fftgen.algebra.formulas.operators import Formula, Product, text
from fftgen.algebra.formulas.rings import Array, Floats

Finding = tuple[bool, str]
"""Whether a compiled kernel's results are right but for rounding, and the words for them."""


class Subject(NamedTuple):
    """A kernel to verify. `check` and `measure` take a seed; only `measure` may need a compiler."""

    plan: str
    check: Callable[[int | None], Verdict]
    measure: Callable[[int], Finding]


def of_transform(planned: Planned) -> Subject:
    _, problem, framing, target, choice, design, modular = planned

    def of_residues(seed: int) -> Finding:
        is_web = target.architecture == "wasm"
        kernel = node.kernel_of(design) if is_web else building.loaded(design).kernel()
        return residues_measured(kernel, planned, seed)

    def of_fixed_point(seed: int) -> Finding:
        return fixed_point.measured(building.loaded(design).with_exponent, planned, seed)

    if modular:
        return Subject(str(choice.trees[0]), partial(check_modular, modular, design), of_residues)
    subject = _of_trees(problem, framing, choice.trees, design, partial(_compiled, design))
    return subject._replace(measure=of_fixed_point) if design.program.scaling else subject


def of_plain_transform(problem: Problem, framing: Framing | None, catalogue: Catalogue) -> Subject:
    request = plain_request(problem, framing)
    draft = draft_of(request, catalogue)

    def kernel() -> Callable[[Array], Array]:
        window = framing.values(problem.shape[-1]).astype(problem.input_dtype) if framing else None
        run = request.kernel(1, window, catalogue)
        return lambda x: run(x.reshape(run.input_shape)).reshape(problem.output_shape)

    return _of_trees(problem, framing, draft.chain.trees, draft, kernel)


def _of_trees(
    problem: Problem,
    framing: Framing | None,
    trees: Sequence[Tree],
    design: Design | Draft,
    kernel: Callable[[], Callable[[Array], Array]],
) -> Subject:
    def measure(seed: int) -> Finding:
        x, limit = random_input(problem, seed), _limit(*(step.length for step in problem.axes))
        return _compared(x, kernel()(x), reference(problem, x, framing), limit)

    exact = partial(check_frame, problem, framing) if framing else partial(check, problem)
    return Subject("; ".join(map(str, trees)), partial(exact, design), measure)


def of_convolution(convolution: Convolution, target: Target) -> Subject:
    """A compiled convolution, whose one filter runs along the last axis."""
    method = chosen_method(convolution, target)

    def kernel(taps: Array) -> Callable[[Array], Array]:
        return _compiled(design_with_filter(convolution, method, taps, target))

    blocks = f"blocks of {method.size} that give {method.hop} outputs each"
    return Subject(
        f"{blocks if method.hop else f'one product of {method.size}'}; {method.tree}",
        partial(check_convolution, convolution, method, target),
        partial(_convolution_measured, convolution, method.size, kernel),
    )


def of_plain_convolution(convolution: Convolution, catalogue: Catalogue) -> Subject:
    request = convolution_request(convolution, True)
    blocking = blocking_of(request, catalogue)
    ((axis, size),) = blocking.sizes.items()

    def kernel(taps: Array) -> Kernel:
        spectrum = spectrum_of(convolution, blocking, taps.reshape(convolution.taps))
        return request.kernel(1, spectrum, catalogue)

    blocks = sum(each.repeats for each in blocking.segments[axis])
    return Subject(
        f"{blocks} blocks of {size}" if blocks > 1 else f"one product of {size}",
        partial(check_plain_convolution, convolution, catalogue),
        partial(_convolution_measured, convolution, size, kernel),
    )


def _convolution_measured(
    convolution: Convolution,
    size: int,
    kernel: Callable[[Array], Callable[[Array], Array]],
    seed: int,
) -> Finding:
    random, n, dtype = np.random.default_rng(seed), convolution.shape[-1], convolution.dtype
    x, taps = (noise(random, shape, dtype) for shape in (convolution.shape, convolution.taps[-1:]))
    a, b = (np.fft.fft(each.astype(np.clongdouble), n + len(taps) - 1) for each in (x, taps))
    full = np.fft.ifft(a * b)
    expected = in_mode(full, n, convolution.mode)
    # Where a mode keeps few outputs they can be small by chance, while their errors are not.
    smallness = math.sqrt(np.mean(np.abs(full) ** 2) / np.mean(np.abs(expected) ** 2))
    return _compared(x, kernel(taps)(x), expected, _limit(size, size) * max(1, smallness))


def of_formula(
    formula: Formula, standard: Formula, target: Target, precision: Precision
) -> Subject:
    """A compiled formula, which is compared with the matrix of the `standard`."""
    if formula.shape != standard.shape:
        raise ValueError(
            f"a {formula.rows}×{formula.cols} matrix cannot equal {standard}, which is "
            f"{standard.rows}×{standard.cols}"
        )
    if max(formula.shape) > MAX_LENGTH:
        raise ValueError(f"size {max(formula.shape)} is above the limit of 2**28 = {MAX_LENGTH}")
    for transform in transforms_in(standard):
        if transform.n > MAX_TRANSFORM:
            raise ValueError(
                f"{transform} is too long to check by its entries (at most {MAX_TRANSFORM} "
                "points); --size and --kind verify a transform of any length"
            )
    design = formula_design(formula, target, precision)
    name = "the formula" if standard is formula else str(standard)

    def measure(seed: int) -> Finding:
        x = noise(np.random.default_rng(seed), (formula.cols,), COMPLEX_DTYPES[precision])
        expected = standard._apply(x.astype(np.clongdouble)[:, None], Floats())[:, 0]
        factors = formula.factors if isinstance(formula, Product) else (formula,)
        limit = _limit(*(max(factor.shape) for factor in factors))
        return _compared(x, _compiled(design)(x), expected, limit, name)

    return Subject(text(design.formula), partial(check_formula, standard, design), measure)


def _compiled(design: Design) -> Callable[[Array], Array]:
    if design.target.is_dsp:  # Only a standalone kernel has the model of its instructions.
        return building.loaded(design).kernel()
    return node.kernel_of(design) if design.target.architecture == "wasm" else link(design)


def _compared(x: Array, y: Array, expected: Array, limit: float, by: str = "numpy.fft") -> Finding:
    """Hold the result `y` to a limit, which counts epsilons of the input `x`."""
    error = relative_error(y, expected)
    epsilons = error / float(np.finfo(x.dtype).eps)
    is_sound = epsilons <= limit
    words = "" if is_sound else f"above the limit of {limit:.0f} eps: "
    words += f"relative L2 error {error:.1e} ({epsilons:.2f} eps) on one random input"
    return is_sound, f"{words}, against {by} in long double"


def _limit(*lengths: int) -> float:
    """The epsilons that rounding can explain. An FFT's worst case grows as log n."""
    return sum(4 * math.log2(2 * length) for length in lengths)
