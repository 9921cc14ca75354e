"""Cyclic convolution: decimation in frequency, a product with a spectrum, and the way back.

A spectrum is in the order that the first half leaves, and the same passes make it.
"""

from __future__ import annotations

from math import prod
from typing import NamedTuple

from fftgen._chaining.chainer import CODELET, Chainer, Lines
from fftgen._chaining.choosing import convolution_breakdown
from fftgen._chaining.code import Code, RuleTree
from fftgen._chaining.twiddled import exceeds_l1, twiddled
from fftgen.runtime._native import ABSOLUTE, BLOCK, TABLE


class Middle(NamedTuple):
    """The pass between the two halves. Without a `spectrum`, there is no second half."""

    name: str
    radix: int
    spectrum: Lines | None


def circulant(
    chain: Chainer,
    length: int,
    work: Lines,
    spectrum: int = 0,
    adjoint: bool = False,
    sums: Lines | None = None,
) -> RuleTree:
    """Convolve `work` in place with the spectrum at an address or, with none, turn it into one.

    Frequency 0 of the input goes to the first lane of `sums`, which lies where `work` does.
    """
    code = chain.code
    start = code.frame((BLOCK, work.register, work.offset, 0), (TABLE, ABSOLUTE, spectrum, 0))
    if sums:
        sums = Lines(BLOCK, sums.offset - work.offset, sums.pitch)
    job = ("filter{}_adjoint" if adjoint else "filter{}") if spectrum else ""
    tree = code.piece(_circulant, chain.way, length, work.pitch, job, sums)
    code.end(start)
    return tree


def _circulant(
    code: Code, way: str, length: int, pitch: int, job: str, sums: Lines | None
) -> RuleTree:
    chain, work = Chainer(code, way), Lines(BLOCK, 0, pitch)
    found = convolution_breakdown(length, chain.width)
    assert found
    _, _, radix, later = found
    middle = Middle((job or "spectrum{}").format(radix), radix, Lines(TABLE, 0, 0) if job else None)
    if chain.width > 1:
        rows = length // radix // later[-1]
        twiddled(chain, "split_first", later[-1], radix, rows, 1, work, work)
        _blocks(chain, work, middle, later[:-1], later[-1], sums)
        if job:
            twiddled(chain, "last", later[-1], radix, rows, 1, work, work)
    else:
        _blocks(chain, work, middle, later, 1, sums)
    tree = CODELET
    for each in later:
        tree = "decimation_in_frequency", each, (CODELET, tree)
    return tree


def _blocks(
    chain: Chainer,
    work: Lines,
    middle: Middle,
    radices: tuple[int, ...],
    blocks: int,
    sums: Lines | None,
) -> None:
    name, radix, spectrum = middle
    code, point = chain.code, 2 * chain.unit
    entry, rows = 2 * code.kit.size, prod(radices)
    if not radices:
        own = work.cursor(0, radix * point, radix * point)
        if sums:
            chain.call(f"spectrum{radix}", 1, chain.width, own, sums.cursor(0, 0))
        chain.call(name, 1, blocks, own, spectrum.cursor(0, radix * entry) if spectrum else own)
    elif blocks > 1 and rows % chain.width == 0 and exceeds_l1(chain, blocks * rows * radix):
        points, done = rows * radix, 0
        if sums:
            _blocks(chain, work, middle, radices, 1, sums)
            done = 1
        bindings = [(BLOCK, work.register, work.offset + done * points * point, points * point)]
        if spectrum:
            step = points * entry
            bindings.append((TABLE, spectrum.register, spectrum.offset + done * step, step))
            middle = Middle(name, radix, Lines(TABLE, 0, spectrum.pitch))
        start = code.loop(blocks - done, *bindings)
        _blocks(chain, Lines(BLOCK, 0, work.pitch), middle, radices, 1, None)
        code.end(start)
    else:
        last = radices[-1]
        twiddled(chain, "split", last, radix, rows // last, blocks, work)
        _blocks(chain, work, middle, radices[:-1], blocks * last, sums)
        if spectrum:
            twiddled(chain, "in_place", last, radix, rows // last, blocks, work)
