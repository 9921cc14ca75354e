"""How a convolution is cut into blocks, each of which is one cyclic product (overlap-save)."""

from __future__ import annotations

from math import prod
from typing import NamedTuple

from fftgen._chaining.choosing import across_breakdown, awkward_part, line_cost
from fftgen._chaining.kit import Kit
from fftgen._model.convolution import Convolution

_ODD_PARTS = (1, 3, 5, 7, 9, 15, 25, 27, 45, 75)
_PRODUCT = 30
"""The product with the spectrum and the copies of a block, as `choosing` counts."""
_BLOCK = 2500
"""What a block costs whatever its size, in instructions."""


class Stretch(NamedTuple):
    """Along one axis: so many inputs are `taken` from `start` on, and padded with zeros.

    Of their product, so many results from `skip` on are `given` to the output, at `place`. Each
    of the `repeats` is `given` further on, in both arrays.
    """

    start: int
    taken: int
    skip: int
    place: int
    given: int
    repeats: int = 1


class Reach(NamedTuple):
    """Along one axis: the outputs are `count` entries of the full convolution, from `first` on."""

    inputs: int
    taps: int
    first: int
    count: int  # type: ignore[assignment]
    periodic: bool = False

    def stretches(self, size: int) -> list[Stretch]:
        n, taps, first, count, periodic = self
        if periodic:
            return [Stretch(0, n, 0, 0, n)]
        found, place, hop = [], 0, size - taps + 1
        while place < count:
            skip = min(first + place, taps - 1)
            start = first + place - skip
            taken = min(n - start, hop + skip)
            valid = taken if start + taken < n else min(size, taken + taps - 1)
            given, repeats = min(valid - skip, count - place), 1
            if taken == size and given == hop:
                repeats = min((n - start - size) // hop + 1, (count - place) // hop)
            found.append(Stretch(start, min(taken, skip + given), skip, place, given, repeats))
            place += given * repeats
        return found

    def sizes(self) -> list[int]:
        """Those worth considering. The first is enough for a single block."""
        n, taps, first, count, periodic = self
        if periodic:
            return [n]
        least = max(taps, n + taps - 1 - first, first + count)
        whole = sorted(odd << max(1, (-(-least // odd) - 1).bit_length()) for odd in _ODD_PARTS)
        cut = [odd << k for odd in (1, 3, 5) for k in range(3, least.bit_length())]
        limit = min(least, 64 * taps + 2048)
        return whole[:4] + [size for size in cut if 4 * taps <= 3 * size < 3 * limit]


def reach_of(convolution: Convolution, axis: int) -> Reach:
    """A cyclic filter that needs a padded product is repeated, from the lag 1 - n on."""
    n, taps, mode = convolution.shape[axis], convolution.taps[axis], convolution.mode
    if mode == "cyclic" and awkward_part(n) == 1:
        return Reach(n, min(n, taps), 0, n, True)
    if mode.endswith("cyclic"):
        return Reach(n, 2 * n - 1, n - 1, n)
    first = {"full": 0, "same": (taps - 1) // 2, "valid": min(n, taps) - 1}[mode]
    return Reach(n, taps, first, convolution.output_shape[axis])


def block_sizes(kit: Kit, reaches: list[Reach], real: bool, uses: int) -> list[int]:
    """The last axis is the contiguous one. Each filter serves so many signals."""
    machine = kit.machine

    def option(reach: Reach, size: int, is_last: bool) -> tuple[int, int, float]:
        blocks = sum(each.repeats for each in reach.stretches(size))
        if is_last:
            return size, blocks, line_cost(kit, size // 2 if real and size % 2 == 0 else size)
        return size, blocks, across_breakdown(size).cost + 4

    def total(chosen: list[tuple[int, int, float]]) -> float:
        sizes, blocks, costs = zip(*chosen)
        points = prod(sizes) / (1 + real)
        # A line has buffers and tables beside it, and a larger block only the filter's spectrum.
        held = 2 * kit.size * (2 * points + 4 * sizes[-1] / (1 + real))
        delay = 1 + 0.1 * (held > machine.l1) + 0.25 * (held > machine.l2)
        delay += 0.6 * (held > machine.l3)
        transform = points / kit.lanes * delay * (sum(costs) + _PRODUCT / 2) + _BLOCK / 2
        return float(transform * (2 * prod(blocks) + 1 / uses))

    options = [
        [option(reach, size, k == len(reaches)) for size in reach.sizes()]
        for k, reach in enumerate(reaches, 1)
    ]
    # One axis at a time, both from a single block and from the smallest ones.
    found = []
    for chosen in ([each[0] for each in options], [min(each) for each in options]):
        for k in [*range(len(options))] * min(3, len(options)):
            chosen = min(([*chosen[:k], each, *chosen[k + 1 :]] for each in options[k]), key=total)
        found.append(chosen)
    return [size for size, _, _ in min(found, key=total)]
