"""What is done to a frame before its transform. The window is the kernel's operand."""

from __future__ import annotations

from fftgen._chaining import transport
from fftgen._chaining.chainer import Chainer, Lines, Scalars
from fftgen._chaining.choosing import along_breakdown
from fftgen._chaining.transport import Side
from fftgen.runtime._native import OPERAND


def windowed(chain: Chainer, array: Lines, side: Side, length: int, centred: bool) -> Lines:
    """The frames, padded to the length. The first pass of their transform may apply the window."""
    source, parts = transport.enter(chain, array, side, side.elements), side.parts
    if (
        not centred
        and (side.elements, parts, length % 2) == (length, 1, 0)
        and chain.width > 1
        and along_breakdown(length // 2, chain.width, chain.unit).rule == "radices"
    ):
        chain.has_window = True
        return source
    count, frames = side.elements * parts, chain.buffer(length * parts)
    if not centred:
        _apply(chain, "window", count, (source, 0, 1), (frames, 0, 1))
    else:
        own = chain.fitting(count)
        sums, means = (
            total(chain, source, side.elements, parts),
            chain.buffer(max(parts, own.width)),
        )
        chain.narrow().each(
            ("scale", "weigh")[parts - 1],
            max(1, own.width // parts),
            (sums, 0, 0),
            (means, 0, parts),
            weights=((1, side.elements**2),) * parts,
        )
        # A vector holds the mean over and over. Without one, each part of a number has its turn.
        step = parts if own.width == 1 else 1
        for part in range(step):
            data = (source, part, step), (means, part, 0), (frames, part, step)
            _apply(chain, "window_difference", count // step, *data)
    chain.zero(frames, count, length * parts)
    return frames


def _apply(chain: Chainer, name: str, count: int, *data: Scalars) -> None:
    """The window moves as the first of the data does."""
    own, size = chain.fitting(count), chain.code.kit.size
    cursors = [lines.cursor(first * own.unit, step * own.unit) for lines, first, step in data]
    _, first, step = data[0]
    own.call(name, 1, count, *cursors, Lines(OPERAND, 0, 0).cursor(first * size, step * size))


def total(
    chain: Chainer, source: Lines, count: int, size: int, target: Lines | None = None
) -> Lines:
    """The sum of so many items of `size` scalars. It is taken as a tree, which rounds little."""
    if count == 1 and target:
        chain.copy(size, source, 0, target, 0)
    while count > 1:
        name, terms = ("add_four", 4) if count >= 4 else ("add", 2)
        sums, rest = divmod(count, terms)
        count, run = sums + rest, sums * size
        result = target if target and count == 1 else chain.buffer(count * size)
        chain.each(name, run, *((source, k * run, 1) for k in range(terms)), (result, 0, 1))
        chain.copy(rest * size, source, terms * run, result, run)
        source = result
    return source
