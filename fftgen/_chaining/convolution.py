"""Convolution: each block is transformed, multiplied by a spectrum and transformed back.

A block's sweeps meet in scratch. The filter is the kernel's operand.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import NamedTuple

from fftgen._chaining.blocks import Reach, Stretch, block_sizes, reach_of
from fftgen._chaining.chainer import Chainer, Lines, whole_and_rest
from fftgen._chaining.code import ArrayFormat, Code
from fftgen._chaining.kit import Kit
from fftgen._chaining.problems import Chained, c_strides
from fftgen._chaining.sweeps import Room, Subarray, sweep
from fftgen._chaining.transport import distance
from fftgen._model.convolution import Convolution
from fftgen._model.kind import FFT, IFFT, IRFFT, RFFT
from fftgen._model.machine import CACHE_LINE
from fftgen._model.problem import COMPLEX_DTYPES, Step
from fftgen.runtime._native import ABSOLUTE, INPUT, LOCAL, OPERAND, OUTPUT, WORK

_SHORT_BLOCK = 128


class Blocking(NamedTuple):
    """`sizes` has a block's length on each convolved axis. The last of them is contiguous in it.

    `taps` is the shape of the filter, once it is folded or repeated as the `reaches` say.
    """

    convolution: Convolution
    reaches: dict[int, Reach]
    sizes: dict[int, int]
    taps: tuple[int, ...]

    @property
    def is_used_once(self) -> bool:
        """Whether there are many filters, each for one block. The kernel then takes their taps."""
        batch = [k for k in range(len(self.taps)) if k not in self.sizes]
        stretches = [self.reaches[axis].stretches(size) for axis, size in self.sizes.items()]
        return (
            all(self.taps[k] == self.convolution.shape[k] for k in batch)
            and any(self.taps[k] > 1 for k in batch)
            and all(len(each) == each[0].repeats == 1 for each in stretches)
        )

    def spectra(self, batch: Sequence[int], item: int) -> tuple[list[int], list[int]]:
        """The shape and the strides of the spectra of a batch of blocks, one after another."""
        shape, order = list(batch), [k for k in range(len(batch)) if k not in self.sizes]
        for axis, size in self.sizes.items():
            shape[axis] = size
            order.append(axis)
        if self.convolution.real:
            shape[order[-1]] = shape[order[-1]] // 2 + 1
        strides = dict(zip(order, c_strides([shape[k] for k in order], item)))
        return shape, [strides[k] for k in range(len(shape))]


def blocking_of(convolution: Convolution, kit: Kit) -> Blocking:
    shape, taps, axes, _, real, _, strides = convolution
    steps = strides or c_strides(shape, 1)
    order = sorted(axes, key=lambda axis: (shape[axis] > 1, -abs(steps[axis])))
    reaches = {axis: reach_of(convolution, axis) for axis in order}
    uses = prod(n // count for k, (n, count) in enumerate(zip(shape, taps)) if k not in axes)
    sizes = block_sizes(kit, [*reaches.values()], real, uses)
    taps = tuple(reaches[k].taps if k in axes else count for k, count in enumerate(taps))
    return Blocking(convolution, reaches, dict(zip(order, sizes)), taps)


def chained_spectrum(blocking: Blocking, kit: Kit) -> Chained:
    """From the filter to the operand, for a convolution that does not take the taps themselves."""
    convolution, code = blocking.convolution._replace(precision=kit.precision), Code(kit)
    shape, strides = blocking.spectra(blocking.taps, 2 * kit.size)
    source = _dense(blocking.taps, convolution)
    taps = Subarray(INPUT, *source[:2], 2 - convolution.real)
    _forward(code, blocking, taps, Subarray(OUTPUT, shape, strides, 2), (WORK, 0), scaled=True)
    return Chained(code, (), source, (tuple(shape), tuple(strides), COMPLEX_DTYPES[kit.precision]))


def chained_convolution(blocking: Blocking, kit: Kit, spectrum: int = 0) -> Chained:
    """With the address of a `spectrum`, the kernel takes no operand."""
    convolution, code = blocking.convolution, Code(kit)
    shape, parts, item = convolution.shape, 2 - convolution.real, 2 * kit.size
    source, result = _dense(shape, convolution), _dense(convolution.output_shape, convolution)
    if convolution.strides:
        source = shape, tuple(kit.size * k for k in convolution.strides), source[2]
    takes_taps = blocking.is_used_once and not spectrum
    if takes_taps:
        filters = Subarray(OPERAND, *_dense(blocking.taps, convolution)[:2], parts)
    else:
        filters = Subarray(OPERAND, *blocking.spectra(blocking.taps, item), 2)
    code.in_place = False
    code.operand_bytes = 0 if spectrum else prod(filters.shape) * filters.parts * kit.size
    # Only the batch moves the filter.
    moves = [
        stride * (count > 1 and k not in blocking.sizes)
        for k, (count, stride) in enumerate(zip(filters.shape, filters.strides))
    ]
    far = distance(kit, prod(result[0]) * result[2].itemsize)
    stretches = _stretches(blocking, kit, source[1])
    outside = [code.frame((OPERAND, ABSOLUTE, spectrum, 0))] if spectrum else []
    for chosen in product(*stretches):
        starts = [
            code.loop(
                each.repeats,
                *((k, k, 0, each.given * step) for k, step in zip((INPUT, OUTPUT, OPERAND), steps)),
            )
            for each, *steps in zip(chosen, source[1], result[1], moves)
            if each.repeats > 1
        ]
        first, taken, skips, places, given, _ = zip(*chosen)
        signal = Subarray(INPUT, taken, source[1], parts, _offset(first, source[1]), far)
        output = Subarray(OUTPUT, given, result[1], parts, _offset(places, result[1]), far)
        own = filters._replace(offset=_offset(first, moves))
        room = LOCAL if starts else WORK, 0
        _block(code, blocking, signal, own, output, skips, room, takes_taps)
        code.end(*starts)
    code.end(*outside)
    return Chained(code, (), source, result)


def _dense(shape: tuple[int, ...], convolution: Convolution) -> ArrayFormat:
    return shape, c_strides(shape, convolution.dtype.itemsize), convolution.dtype


def _offset(index: Sequence[int], strides: Sequence[int]) -> int:
    return sum(k * stride for k, stride in zip(index, strides))


def _stretches(blocking: Blocking, kit: Kit, strides: Sequence[int]) -> list[list[Stretch]]:
    """For every axis. Of one batch axis, as many lines go together as the cache has room for."""
    shape, sizes = blocking.convolution.shape, blocking.sizes
    batch = [k for k, n in enumerate(shape) if k not in sizes and n > 1]
    inner = min(batch, key=lambda k: abs(strides[k]) or 1 << 62, default=-1)
    block = prod(sizes.values()) * blocking.convolution.dtype.itemsize
    together = kit.machine.l2 // 16 // block
    if batch and 0 < abs(strides[inner]) < min(abs(strides[k]) for k in sizes):
        together = max(together, CACHE_LINE // kit.size)
    together = max(1, together - together % kit.lanes if together > kit.lanes else together)
    found = []
    for axis, n in enumerate(shape):
        if axis in sizes:
            found.append(blocking.reaches[axis].stretches(sizes[axis]))
            continue
        each = min(n, together) if axis == inner else 1
        repeats, rest = divmod(n, each)
        last = [Stretch(n - rest, rest, 0, n - rest, rest)] * bool(rest)
        found.append([Stretch(0, each, 0, 0, each, repeats), *last])
    return found


def _block(
    code: Code,
    blocking: Blocking,
    signal: Subarray,
    filters: Subarray,
    output: Subarray,
    skips: Sequence[int],
    room: Room,
    takes_taps: bool,
) -> None:
    (space, top), item = room, 2 * code.kit.size
    shape, strides = blocking.spectra(signal.shape, item)
    points = prod(shape[axis] for axis in blocking.sizes)
    lines = prod(shape) // points  # At most one batch axis has several.
    if takes_taps and lines >= code.kit.lanes and points <= _SHORT_BLOCK:
        # Vectors run across such lines, which as columns need no transposition between sweeps.
        strides = [step * lines if k in blocking.sizes else item for k, step in enumerate(strides)]
    size = -(-prod(shape) * item // CACHE_LINE) * CACHE_LINE + 5 * CACHE_LINE
    block = Subarray(space, shape, strides, 2, top)
    room = space, top + size * (1 + takes_taps)
    code.scratch[space] = max(code.scratch[space], room[1])
    if takes_taps:
        own = [
            t if k in blocking.sizes else n for k, (n, t) in enumerate(zip(shape, filters.shape))
        ]
        taps, filters = filters._replace(shape=own), block._replace(offset=top + size)
        _forward(code, blocking, taps, filters, room, scaled=True)
    _forward(code, blocking, signal, block, room, scaled=False)

    steps = (
        step
        for k, (n, count, step) in enumerate(zip(shape, filters.shape, filters.strides))
        if k not in blocking.sizes and n > 1 and count > 1
    )
    pitch = points * item if takes_taps else next(steps, 0)
    _multiply(code, lines, points, Lines(space, top, points * item), Lines(*filters[::4], pitch))

    *others, last = blocking.sizes
    for axis in others:
        sweep(code, Step(IFFT, axis, shape[axis]), block, block, 1, False, room)
        kept = [*block.shape[:axis], output.shape[axis], *block.shape[axis + 1 :]]
        block = block._replace(shape=kept, offset=block.offset + skips[axis] * strides[axis])
    kind = IRFFT if blocking.convolution.real else IFFT
    sweep(code, Step(kind, last, blocking.sizes[last]), block, output, 1, False, room, skips[last])


def _forward(
    code: Code, blocking: Blocking, source: Subarray, spectra: Subarray, room: Room, scaled: bool
) -> None:
    """Each sweep leaves out the lines that are nothing but padding."""
    kind = RFFT if blocking.convolution.real else FFT
    divisor = prod(blocking.sizes.values()) ** 2 if scaled else 1
    for axis, size in reversed(blocking.sizes.items()):
        shape = [*source.shape[:axis], spectra.shape[axis], *source.shape[axis + 1 :]]
        target = spectra._replace(shape=shape)
        sweep(code, Step(kind, axis, size), source, target, divisor, True, room)
        source, kind, divisor = target, FFT, 1


def _multiply(code: Code, lines: int, points: int, blocks: Lines, spectra: Lines) -> None:
    chain, item = Chainer(code, "along"), 2 * code.kit.size
    if blocks.pitch == spectra.pitch:
        lines, points = 1, lines * points
    for start, stop in whole_and_rest(points, chain.width):
        own, other = (a.cursor(start * item, item, outer=a.pitch) for a in (blocks, spectra))
        chain.fitting(stop - start).call("product", lines, stop - start, own, other, own)
