"""Compare what a program computes with what it should, with no tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

import numpy as np

from fftgen._api.definitions import definition_of
from fftgen._builtin.chains import Draft
from fftgen._builtin.requests import Request, analysis_request, transform_request
from fftgen._generator.designs import Design
from fftgen._ir.frames import Frames, Treatment
from fftgen._ir.modular import ModularTransform
from fftgen._ir.problem import Layout, Problem
from fftgen._ir.windows import Framing
from fftgen._tools.planned import Planned
from fftgen._tools.verification.definition import Pair, example
from fftgen._tools.verification.evaluation import ROOT_MARK, Fault, Memory, poisoned
from fftgen._tools.verification.field import Field, MissingRoot
from fftgen._tools.verification.interpreter import Interpreter
from fftgen.algebra.formulas.exact import exact
from fftgen.algebra.formulas.operators import Formula
from fftgen.algebra.formulas.rings import Array, PrimeField, each_of
from fftgen.algebra.formulas.transforms import Transform

MAX_TRANSFORM = 1024
"""The longest transform in a formula. It is applied as a dense matrix, which needs no rule."""

_BITS = 40
"""The bits of certainty. A wrong linear map agrees on one input in p at most, and gets 2^-40 in
all."""


class Verdict(NamedTuple):
    """A check's outcome. `failure` says what is wrong, or is None; `in_place` if that was tried."""

    prime: int
    scalars: int
    in_place: bool
    failure: str | None


class Trial(NamedTuple):
    """A design, with an input and the output that it must give, in one field.

    `before` is what the output holds at first, for a design that adds to it.
    """

    design: Design | Draft
    x: Pair
    y: Pair
    operands: Sequence[Array] = ()
    before: Pair | None = None


def check(problem: Problem, design: Design | Draft, seed: int | None = None) -> Verdict:
    """Compare the design's program with the definition of the problem's transform."""
    return check_trial(
        lambda field, random: Trial(design, *example(problem, field, random)),
        (4 * definition_of(step).period for step in problem.axes),
        seed,
    )


def check_trial(
    draw: Callable[[Field, Random], Trial], orders: Iterable[int], seed: int | None
) -> Verdict:
    """Run one random trial, in a random prime field with roots of at least these orders."""
    random, known = Random(seed), set(orders)
    while True:
        field = Field(known, random)
        try:
            return judge(draw(field, random), field)
        except MissingRoot as missing:
            # Which roots a program needs shows only as its constants are evaluated.
            known.add(missing.order)


def judge(trial: Trial, field: Field | PrimeField) -> Verdict:
    design = trial.design
    layouts, in_place = (design.source, design.result), design.source == design.result
    if isinstance(design, Draft):
        in_place &= design.chain.in_place
    else:
        in_place |= all(each == Layout.of(each.shape, each.dtype) for each in layouts)
        in_place &= design.program.may_overwrite
    reads, writes = map(_addresses, layouts)
    try:
        subject = design.chain if isinstance(design, Draft) else design
        interpreter = Interpreter(subject, field, trial.operands)
        failure = _run(interpreter, reads, writes, trial, field.prime, in_place=False)
        if in_place and not failure:
            failure = _run(interpreter, reads, writes, trial, field.prime, in_place=True)
            failure = failure and f"in place, {failure}"
    except Fault as fault:
        failure = str(fault)
    return Verdict(field.prime, writes.size, in_place, failure)


def _addresses(operand: Sequence[Any]) -> Array:
    """The address of each scalar, by [part][index…]. A fourth field is the parts' distance."""
    shape, strides, dtype, *apart = operand
    parts = 1 + (dtype.kind == "c")
    addresses = np.arange(parts) * (apart[0] * parts // dtype.itemsize if apart else 1)
    for length, stride in zip(shape, strides, strict=True):
        addresses = addresses[..., None] + np.arange(length) * (stride * parts // dtype.itemsize)
    return addresses


def _memory(name: str, addresses: Array) -> Memory:
    return Memory(name, poisoned(np.ptp(addresses) + 1), -int(addresses.min()))


def _run(
    interpreter: Interpreter, reads: Array, writes: Array, trial: Trial, prime: int, in_place: bool
) -> str | None:
    source = _memory("input", np.append(reads, writes) if in_place else reads)
    source.cells[source.locate(reads)] = np.array(trial.x[: len(reads)])
    result = source if in_place else _memory("output", writes)
    if trial.before:
        result.cells[result.locate(writes)] = np.array(trial.before[: len(writes)])
    interpreter.run(source, result)

    computed = result.cells[result.locate(writes)] * pow(2, _exponent(trial.design), prime)
    with np.errstate(invalid="ignore"):
        wrong = np.argwhere((computed - np.array(trial.y[: len(writes)])) % prime != 0)
    if not len(wrong):
        return None
    part, *index = map(int, wrong[0])
    which = f"the {('real', 'imaginary')[part]} part of " if len(writes) == 2 else ""
    poison = isinstance(computed[part, *index], float)
    return (
        f"{len(wrong)} of {writes.size} output scalars differ from the definition, such as "
        f"{which}out{index}{', which comes from memory that was never written' * poison}"
    )


def _exponent(design: Design | Draft) -> int:
    """The power of 2 by which a result in fixed point is short, as the interpreter computes it.

    That takes products for products of whole numbers, and a magnitude for its square.
    """
    if isinstance(design, Draft) or not (scaling := design.program.scaling):
        return 0
    bits = 8 * design.machine.scalar_bytes - 1
    exponent = scaling.exponent - bits * (scaling.output == "power")
    return exponent * (2 if scaling.output == "magnitude" else 1)


def check_formula(formula: Formula, design: Design, seed: int | None = None) -> Verdict:
    """Compare a compiled formula with that formula as it was written."""

    def draw(field: Field, random: Random) -> Trial:
        x = field.drawn(formula.cols, random), field.drawn(formula.cols, random)
        return Trial(design, x, _parts(formula._apply(field.joined(*x)[:, None], field)[:, 0]))

    # Most of the roots are known beforehand, and each that is not costs another attempt.
    periods = (getattr(each, "half_period", each.n) for each in transforms_in(formula))
    return check_trial(draw, {8 * period for period in periods}, seed)


def transforms_in(formula: Formula) -> list[Transform]:
    own = [formula] if isinstance(formula, Transform) else []
    return own + [each for child in formula._children() for each in transforms_in(child)]


def _parts(z: Array) -> Pair:
    return each_of(z, lambda each: each.re), each_of(z, lambda each: each.im)


def plain_request(problem: Problem, framing: Framing | None) -> Request:
    """A plain call or, with a `framing`, `stft` on a batch of frames that do not overlap."""
    if not framing:
        return transform_request(problem)
    n, count = problem.shape[-1], math.prod(problem.shape[:-1])
    return analysis_request(Frames(n, n, n, problem.precision, Treatment(framing.output)), count)


def check_frame(
    problem: Problem, framing: Framing, design: Design | Draft, seed: int | None = None
) -> Verdict:
    """Check a frame's kernel.

    Power is a quadratic function, so the input is random in every sample, and its spectrum is taken
    by plain passes of prime radix in the field.
    """
    n = problem.shape[-1]

    def draw(field: Field, random: Random) -> Trial:
        window = np.array([field.scalar(exact(w)) for w in framing.values(n)], object)
        x = field.drawn(math.prod(problem.shape), random).reshape(design.source.shape)
        frames = x.reshape(-1, n) * window * field.sqrt(Fraction(1, problem.squared_divisor))
        bins = [field.dft(field.joined(frame, 0 * frame))[: n // 2 + 1] for frame in frames]
        re, im = _parts(np.reshape(bins, design.result.shape))
        if framing.output != "complex":
            re = (re * re + im * im) * (ROOT_MARK if framing.output == "magnitude" else 1)
        return Trial(design, (x, 0 * x), (re, im), [window])

    return check_trial(draw, {4 * n}, seed)


def by_definition(transform: ModularTransform, x: Array) -> Array:
    """The transform of each row, in Python's integers and with no rule."""
    n, prime, _, negacyclic, inverse = transform
    field, rows = transform.field, x.astype(object).reshape(-1, n)
    twist = field.root(field.order, np.arange(n) * negacyclic)
    before, after = (1, twist * pow(n, -1, prime)) if inverse else (twist, 1)
    return np.array([field.dft(row * before) * after % prime for row in rows]).reshape(x.shape)


def check_modular(transform: ModularTransform, design: Design, seed: int | None) -> Verdict:
    """Check a number-theoretic transform, in its own field."""
    random = np.random.default_rng(None if seed is None else abs(seed))
    for _ in range(-(-_BITS // (transform.modulus.bit_length() - 1))):
        x = random.integers(transform.modulus, size=design.source.shape).astype(object)
        y = by_definition(transform, x)
        if (verdict := judge(Trial(design, (x, x), (y, y)), transform.field)).failure:
            break
    return verdict._replace(in_place=False)


def residues_measured(
    kernel: Callable[[Array], Array], planned: Planned, seed: int = 0
) -> tuple[bool, str]:
    """Run the kernel of a number-theoretic transform on integers of every size."""
    assert planned.modular
    x = np.random.default_rng(seed).integers(-(2**63), 2**63, planned.problem.shape)
    wrong = np.count_nonzero(kernel(x) != by_definition(planned.modular, x))
    outcome = f"{wrong} outputs differ from" if wrong else "all outputs equal"
    return not wrong, f"{outcome} those of Python's integers, on one random input"
