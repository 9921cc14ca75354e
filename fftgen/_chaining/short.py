"""Batches of transforms that are so short that one pass does them, from array to array."""

from __future__ import annotations

from fftgen._chaining.chainer import Chainer, Lines
from fftgen._chaining.code import Code
from fftgen._chaining.transport import Side
from fftgen._model.kind import Family
from fftgen._model.problem import Step
from fftgen._model.repertoire import COSINES, WHOLE
from fftgen.runtime._native import INPUT, OUTPUT


def short_pass(step: Step, taken: Side, given: Side, size: int) -> str:
    """The name of the pass, if there is one for this step and these layouts."""
    (family, type, inverse), n = step.kind, step.length
    if not taken.elements == given.elements == n or taken.parts != given.parts:
        return ""
    if family is Family.DFT and type == 1 and n in WHOLE:
        name = "ifft" if inverse else "fft"
    elif family is Family.COSINE and type in (2, 3) and n in COSINES:
        name = f"dct{step.kind.matrix_type}"
    else:
        return ""
    if taken.is_contiguous(size) and given.is_contiguous(size):
        return f"rows_{name}_{n}"
    return f"columns_{name}_{n}" if taken.is_columns(size) and given.is_columns(size) else ""


def transform_short(
    code: Code,
    name: str,
    step: Step,
    sides: tuple[Side, Side],
    lines: int,
    outer: tuple[int, int, int],
    divisor: int,
) -> None:
    """From the frame's input to its output. `outer` is a further count, with its two strides."""
    chain, (count, *strides) = Chainer(code, "along"), outer
    cursors = [
        Lines(register, 0, 0).cursor(
            0, side.pitch, side.pitch if name[0] == "r" else side.stride, 0, stride
        )
        for register, side, stride in zip((INPUT, OUTPUT), sides, strides)
    ]
    weights = [(1, divisor)] * (1 + step.kind.trigonometric)
    if step.orthogonalize and step.kind.trigonometric:
        weights[0] = (1, 2 * divisor) if step.kind.matrix_type == 2 else (2, divisor)
    chain.call(name, count, lines, *cursors, chain.factors(*weights))
