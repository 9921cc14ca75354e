"""Short-time transforms. A signal's frames are lines that overlap, and the window is the operand.

Signals are [..., sample], and spectra [..., frame, bin].
"""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

from fftgen._chaining.chainer import Chainer, Lines, whole_and_rest
from fftgen._chaining.code import ArrayFormat, Code
from fftgen._chaining.kit import Kit
from fftgen._chaining.problems import Chained
from fftgen._chaining.sweeps import Subarray, sweep
from fftgen._chaining.transport import distance
from fftgen._chaining.windowing import total
from fftgen._model.frames import Frames
from fftgen._model.kind import FFT, IRFFT, RFFT
from fftgen._model.machine import CACHE_LINE
from fftgen._model.problem import Step
from fftgen.runtime._native import INPUT, LOCAL, OPERAND, OUTPUT, WORK

_SHARED_FRAMES = 32
"""About as many go to a thread at once when they are added up."""


def chained_analysis(
    frames: Frames, kit: Kit, signal: ArrayFormat, spectra: ArrayFormat
) -> Chained:
    code, (shape, strides, dtype) = _code(frames, kit), spectra
    far = distance(kit, prod(shape) * dtype.itemsize)
    source = _framed(frames, signal[1], shape[:-1], far)
    target = Subarray(OUTPUT, shape, strides, dtype.itemsize // kit.size, 0, far)
    step = Step(RFFT if frames.real else FFT, len(shape) - 1, frames.length)
    tree = sweep(code, step, source, target, 1, False, (WORK, 0), 0, frames.treatment)
    return Chained(code, (tree,), signal, spectra)


def frames_per_sum(frames: Frames, kit: Kit) -> int:
    """So many that the sums are few beside the signal, and so few that rounding stays small."""
    return max(16, _together(frames, kit))


def _together(frames: Frames, kit: Kit) -> int:
    """As many frames as have room for their powers in the cache."""
    fitting = kit.machine.l2 // 8 // (frames.bins * kit.size)
    return max(count for count in (1, 4, 16, 64) if count <= max(1, fitting))


def chained_sums(frames: Frames, kit: Kit, signal: ArrayFormat, sums: ArrayFormat) -> Chained:
    """Each row of the result is the sum of the powers of equally many frames. It is contiguous."""
    code, (shape, strides, _), bins = _code(frames, kit), sums, frames.bins
    count, hop = frames.within(signal[0][-1]) // shape[-2], frames.hop * signal[1][-1]
    far, result = distance(kit, prod(signal[0]) * signal[2].itemsize), Lines(OUTPUT, 0, 0)

    def add_up(count: int, is_first: bool) -> None:
        source, row = _framed(frames, signal[1][-1:], (count,), far), bins * kit.size
        target, room = (
            Subarray(LOCAL, (count, bins), (row, kit.size), 1),
            _reserve(code, count * row),
        )
        step = Step(RFFT if frames.real else FFT, 1, frames.length)
        sweep(code, step, source, target, 1, False, room, 0, frames.treatment)
        chain = Chainer(code, "along", 1, *room)
        found = total(chain, Lines(LOCAL, 0, 0), count, bins, result if is_first else None)
        for start, stop in () if is_first else whole_and_rest(bins, chain.width):
            chain.each("add", stop - start, (found, start, 1), *[(result, start, 1)] * 2)

    starts = _over(code, shape[:-1], (*signal[1][:-1], count * hop), strides)
    together = _together(frames, kit)
    rounds, first = divmod(count - 1, together)
    add_up(first + 1, True)
    if rounds:
        starts.append(code.loop(rounds, (INPUT, INPUT, (first + 1) * hop, together * hop)))
        add_up(together, False)
    code.end(*starts)
    return Chained(code, (), signal, sums)


def chained_synthesis(
    frames: Frames, kit: Kit, spectra: ArrayFormat, signal: ArrayFormat
) -> Chained:
    """Adds each frame's unscaled inverse, times the window, to a signal of contiguous samples.

    Frames overlap, so threads share first the even groups of them, and then the odd ones.
    """
    code, (shape, strides, dtype), n = _code(frames, kit), spectra, frames.length
    far = distance(kit, prod(shape) * dtype.itemsize)
    is_columns = shape[-1] > 1 and strides[-1] != dtype.itemsize
    together = (
        4 * kit.lanes if is_columns else max(kit.machine.rows_per_call(n), kit.lanes * (n < 128))
    )
    rounds = -(-max(_SHARED_FRAMES, -(-n // frames.hop)) // together)
    group, hop = rounds * together, frames.hop * kit.size
    groups, rest = divmod(shape[-2], group)
    for first, repeats, times, count in (
        (0, (groups + 1) // 2, rounds, together),
        (group, groups // 2, rounds, together),
        (groups * group, 1, rest // together, together),
        (shape[-2] - rest % together, 1, 1, rest % together),
    ):
        if not repeats * times * count:
            continue
        steps = (*strides[:-2], 2 * group * strides[-2]), (*signal[1][:-1], 2 * group * hop)
        starts = _over(code, (*shape[:-2], repeats), *steps)
        # The frame keeps threads from sharing the loop inside it.
        starts += [
            code.frame((INPUT, INPUT, first * strides[-2], 0), (OUTPUT, OUTPUT, first * hop, 0))
        ]
        starts += _over(code, (times,), (count * strides[-2],), (count * hop,))
        source = Subarray(INPUT, (count, shape[-1]), strides[-2:], 2, 0, far)
        _overlap_add(code, frames, source)
        code.end(*starts)
    return Chained(code, (), spectra, signal)


def _overlap_add(code: Code, frames: Frames, source: Subarray) -> None:
    n, count, size = frames.length, source.shape[0], code.kit.size
    row = -(-n * size // CACHE_LINE) * CACHE_LINE
    target = Subarray(LOCAL, (count, n), (row, size), 1)
    sweep(code, Step(IRFFT, 1, n), source, target, 1, True, _reserve(code, count * row))
    chain = Chainer(code, "along")
    for start, stop in whole_and_rest(n, chain.width):
        own, signal, window = (
            Lines(register, 0, 0).cursor(start * size, size, outer=step)
            for register, step in ((LOCAL, row), (OUTPUT, frames.hop * size), (OPERAND, 0))
        )
        chain.fitting(stop - start).call(
            "window_sum", count, stop - start, own, signal, signal, window
        )


def _code(frames: Frames, kit: Kit) -> Code:
    code = Code(kit)
    code.in_place, code.operand_bytes = False, frames.taken * frames.signal_dtype.itemsize
    return code


def _framed(frames: Frames, strides: Sequence[int], batch: Sequence[int], far: int) -> Subarray:
    """The index map from a signal to its frames."""
    *channels, step = strides
    strides = *channels, frames.hop * step, step
    return Subarray(INPUT, (*batch, frames.taken), strides, 2 - frames.real, 0, far)


def _over(
    code: Code, counts: Sequence[int], taken: Sequence[int], given: Sequence[int]
) -> list[int]:
    """Begin a loop for each count, with these steps in the input and in the output."""
    return [
        code.loop(count, (INPUT, INPUT, 0, a), (OUTPUT, OUTPUT, 0, b))
        for k, (count, a, b) in enumerate(zip(counts, taken, given), 1)
        if count > 1 or k == len(counts)
    ]


def _reserve(code: Code, nbytes: int) -> tuple[int, int]:
    """The start of a thread's scratch, for a group of frames. Returns where the rest begins."""
    top = (-(-nbytes // CACHE_LINE) + 5) * CACHE_LINE
    code.scratch[LOCAL] = max(code.scratch[LOCAL], top)
    return LOCAL, top
