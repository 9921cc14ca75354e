"""The passes with twiddles, and their order: depth first, a block of the cache at a time.

They work on rows of `run` points. Along a line, a row takes whole vectors in its buffer, of which
the last overlaps the one before.
"""

from __future__ import annotations

from math import prod

from fftgen._chaining.chainer import NOWHERE, Chainer, Lines, fixed
from fftgen._chaining.tables import fill_roots
from fftgen._model.repertoire import FACTORED, PRIMES, TWIDDLED
from fftgen.runtime._native import BLOCK

EXPONENTS = {radix: tuple((0, leg) for leg in range(1, radix)) for radix in TWIDDLED + PRIMES}
_FINE_POINTS = 256
"""The positions of the finer of two factors of a table, which then stays in L1."""


def padded(run: int, width: int) -> int:
    return -(-run // width) * width


def twiddled(
    chain: Chainer,
    name: str,
    radix: int,
    run: int,
    rows: int,
    blocks: int,
    work: Lines,
    end: Lines | None = None,
    swap: bool = False,
    period: int = 0,
    ahead: tuple[int, int] = NOWHERE,
) -> None:
    """A pass over blocks in `work`, whose legs are so many rows each. `end` is the other array.

    With a `period`, the rows are that long, and only their first `run` points are computed.
    """
    code, width, point = chain.code, chain.width, 2 * chain.unit
    points, entry = run * rows, (radix - 1) * 2 * code.kit.size
    order = radix * (period or run) * rows
    is_large = width > 1 and points * entry > code.kit.machine.table_limit
    is_factored = is_large and blocks == 1 and radix in FACTORED
    if run % width == 0 and not period:
        run = _fine_part(points, width) if is_factored else points
        rows = points // run
    pitch, period = -(-run // width) * width, period or run
    leg, exponents = rows * pitch * point, EXPONENTS[radix]
    address = code.table(
        fill_roots, order, exponents, run, chain.order, 1, 1 if is_factored else rows, period
    )
    name, twiddles = f"{name}{radix}", fixed(address, entry)
    if pitch == run and not is_factored:
        run = pitch = points
        rows = 1
    if blocks > 1:
        own = work.cursor(0, point, leg, 0, radix * leg)
        chain.call(name, blocks, rows * pitch, own, twiddles, ahead=ahead)
        return
    cursors = [work.cursor(0, point, leg, 0, pitch * point)]
    if end:
        part = -chain.unit if swap else chain.unit
        other = end.cursor(swap * chain.unit, point, points * point, part, run * point)
        cursors.insert(name.startswith("last"), other)
    if is_factored:
        steps = tuple((0, leg * period) for _, leg in exponents)
        coarse = fixed(code.table(fill_roots, order, steps, rows, (0,)), 0, entry)
        chain.call(f"{name}_factored", rows, run, *cursors, twiddles, coarse)
    else:
        chain.call(name, rows, run, *cursors, fixed(address, entry, pitch * entry), ahead=ahead)


def _fine_part(points: int, width: int) -> int:
    fine = width
    for prime in (2, 3, 5, 7, 11, 13):
        while points % (fine * prime) == 0 and fine * prime <= _FINE_POINTS:
            fine *= prime
    return fine


def exceeds_l1(chain: Chainer, points: int) -> bool:
    return 2 * chain.unit * points > chain.code.kit.machine.l1 // 2


def combine(
    chain: Chainer,
    work: Lines,
    run: int,
    radices: tuple[int, ...],
    blocks: int,
    period: int = 0,
    far: bool = False,
) -> None:
    """Decimation in time in place, on so many blocks of the product of `run` and the radices.

    If the data is `far`, the smallest blocks each prefetch the next.
    """
    if not radices:
        return
    rows = prod(radices)
    points = padded(run, chain.width) * rows
    size = 2 * chain.unit * points
    if (
        blocks > 1
        and exceeds_l1(chain, blocks * points)
        and (len(radices) > 1 or exceeds_l1(chain, points))
    ):
        start = chain.code.loop(blocks, (BLOCK, work.register, work.offset, size))
        far = far or blocks * size > chain.code.kit.machine.near
        combine(chain, Lines(BLOCK, 0, work.pitch), run, radices, 1, period, far)
        chain.code.end(start)
    else:
        radix = radices[-1]
        combine(chain, work, run, radices[:-1], blocks * radix, period, far)
        fetches = far and blocks == 1 and (len(radices) < 3 or not exceeds_l1(chain, points))
        ahead = (BLOCK, size) if fetches else NOWHERE
        twiddled(
            chain, "in_place", radix, run, rows // radix, blocks, work, None, False, period, ahead
        )
