"""One step of a problem, on the lines that a chainer takes at once."""

from __future__ import annotations

from fftgen._chaining import transport
from fftgen._chaining.chainer import ONE, Chainer, Lines
from fftgen._chaining.code import RuleTree
from fftgen._chaining.fourier import dft
from fftgen._chaining.real import (
    CONJUGATE,
    hartley,
    hermitian_dft,
    real_dft,
    real_moduli,
    whole_spectrum,
)
from fftgen._chaining.transport import Side
from fftgen._chaining.trigonometric import trigonometric
from fftgen._chaining.windowing import windowed
from fftgen._model.frames import Treatment
from fftgen._model.kind import Family
from fftgen._model.problem import Step
from fftgen.runtime._native import INPUT, OUTPUT


def inner_length(step: Step, real_input: bool) -> int:
    """That of the complex DFT which does most of the work."""
    (family, type, _), n = step.kind, step.length
    if family is Family.DFT and not (real_input and type == 1):
        return n
    if type == 1 and step.kind.trigonometric:
        return step.period // 2
    return n if n % 2 else n // 2


def transform_lines(chain: Chainer, step: Step, taken: Side, given: Side, skip: int) -> RuleTree:
    """From the frame's input to its output, which gets the results from `skip` on."""
    (family, type, inverse), n, size = step.kind, step.length, chain.code.kit.size
    array, result = Lines(INPUT, 0, taken.pitch), Lines(OUTPUT, 0, given.pitch)
    # The first and the last pass of a DFT can themselves read and write columns.
    fuses = chain.way == "across" and family is Family.DFT and type == 1 and taken.parts == 2
    if fuses and taken.is_columns(size) and taken.elements == n and taken.stride:
        source = Lines(INPUT, 0, taken.pitch, taken.stride)
    else:
        source = transport.enter(chain, array, taken, step.input_length)
    if fuses and given.is_columns(size) and given.elements == n and given.stride:
        return dft(chain, n, source, Lines(OUTPUT, 0, given.pitch, given.stride), inverse)

    if taken.parts == 1 and step.kind.half_input:
        given_bins, source = source, chain.buffer(2 * step.input_length)
        chain.each("embed", step.input_length, (given_bins, 0, 1), (source, 0, 2), weights=(ONE,))
    target = transport.destination(chain, result, given, step.output_length)
    if family is Family.DFT:
        if type > 1:
            tree = _half_shift(chain, step, taken.parts, source, target)
        else:
            tree = (dft if taken.parts == 2 else whole_spectrum)(chain, n, source, target, inverse)
    elif family is Family.REAL:
        tree = (hermitian_dft if inverse else real_dft)(chain, n, source, target)
    elif family is Family.HERMITIAN:
        half, bins = chain.buffer(n + 2), n // 2 + 1
        if inverse:
            tree = real_dft(chain, n, source, half)
            chain.each("weigh", bins, (half, 0, 2), (target, 0, 2), weights=CONJUGATE)
        else:
            chain.each("weigh", bins, (source, 0, 2), (half, 0, 2), weights=CONJUGATE)
            tree = hermitian_dft(chain, n, half, target)
    elif family is Family.HARTLEY:
        tree = hartley(chain, n, source, target)
    else:
        type, sine = step.kind.matrix_type, family is Family.SINE
        tree = trigonometric(chain, n, type, sine, step.orthogonalize, source, target)
    chain.finish(target, step.output_length * given.parts)
    transport.leave(chain, target, result, given, skip)
    return tree


def transform_frames(
    chain: Chainer, step: Step, taken: Side, given: Side, treatment: Treatment
) -> RuleTree:
    """As `transform_lines`, for a forward DFT under a window."""
    (output, centred), n, bins = treatment, step.length, step.output_length
    source = windowed(chain, Lines(INPUT, 0, taken.pitch), taken, n, centred)
    result = Lines(OUTPUT, 0, given.pitch)
    target = transport.destination(chain, result, given, bins)
    if output != "complex" and taken.parts == 1 and n % 2 == 0:
        tree = real_moduli(chain, n, output, source, target)
    else:
        z = target if output == "complex" else chain.buffer(2 * bins)
        tree = (
            real_dft(chain, n, source, z) if taken.parts == 1 else dft(chain, n, source, z, False)
        )
        if z is not target:
            chain.each(output, bins, (z, 0, 2), (target, 0, 1))
    transport.leave(chain, target, result, given)
    return tree


def _half_shift(chain: Chainer, step: Step, parts: int, source: Lines, target: Lines) -> RuleTree:
    n, type, sign = step.length, step.kind.matrix_type, -1 if step.kind.inverse else 1
    if type >= 3 or parts == 1:
        x, roots = chain.buffer(2 * n), (2 * n, ((0, sign * (type >= 3)),), 1)
        name, weights = ("spread", "twist")[parts - 1], ((1, chain.take_divisor()),)
        chain.each(name, n, (source, 0, parts), (x, 0, 2), roots=roots, weights=weights)
        source = x
    z = target if type == 3 else chain.buffer(2 * n)
    tree = dft(chain, n, source, z, step.kind.inverse)
    if type != 3:
        roots = 4 * n, ((sign * (type // 4), 2 * sign),), 1
        chain.each("twist", n, (z, 0, 2), (target, 0, 2), roots=roots, weights=(ONE,))
    return "half_shift", 0, (tree,)
