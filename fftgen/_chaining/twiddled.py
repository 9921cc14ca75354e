"""The passes with twiddles, and their order: depth first, a block of the cache at a time.

They work on rows of `run` points. Along a line, a row takes whole vectors in its buffer, of which
the last overlaps the one before.
"""

from __future__ import annotations

from math import prod

from fftgen._chaining.chainer import Chainer, Lines, fixed
from fftgen._chaining.tables import Roots
from fftgen._model.repertoire import FACTORED, TWIDDLED
from fftgen.runtime._native import BLOCK

EXPONENTS = {radix: tuple((0, leg) for leg in range(1, radix)) for radix in TWIDDLED}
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
) -> None:
    """A pass over blocks in `work`, whose legs are so many rows each. `end` is the other array."""
    code, width, point = chain.code, chain.width, 2 * chain.unit
    points, entry = run * rows, (radix - 1) * 2 * code.kit.size
    is_large = width > 1 and points * entry > code.kit.machine.table_limit
    is_factored = is_large and blocks == 1 and radix in FACTORED
    if run % width == 0:
        run = _fine_part(points, width) if is_factored else points
        rows = points // run
    pitch = padded(run, width)
    leg = rows * pitch * point
    exponents = EXPONENTS[radix]
    address = code.table(
        Roots(radix * points, exponents, 1 if is_factored else rows, run, chain.order)
    )
    if blocks > 1:
        own = work.cursor(0, point, leg, 0, radix * leg)
        chain.call(f"{name}{radix}", blocks, rows * pitch, own, fixed(address, entry))
        return
    cursors = [work.cursor(0, point, leg, 0, pitch * point)]
    if end:
        part = -chain.unit if swap else chain.unit
        other = end.cursor(swap * chain.unit, point, points * point, part, run * point)
        cursors.insert(name.startswith("last"), other)
    if is_factored:
        steps = tuple((0, leg * run) for _, leg in exponents)
        coarse = code.table(Roots(radix * points, steps, 1, rows, (0,)))
        cursors += fixed(address, entry), fixed(coarse, 0, entry)
        chain.call(f"{name}{radix}_factored", rows, run, *cursors)
    else:
        chain.call(f"{name}{radix}", rows, run, *cursors, fixed(address, entry, pitch * entry))


def _fine_part(points: int, width: int) -> int:
    fine = width
    for prime in (2, 3, 5, 7, 11, 13):
        while points % (fine * prime) == 0 and fine * prime <= _FINE_POINTS:
            fine *= prime
    return fine


def exceeds_l1(chain: Chainer, points: int) -> bool:
    return 2 * chain.unit * points > chain.code.kit.machine.l1 // 2


def combine(chain: Chainer, work: Lines, run: int, radices: tuple[int, ...], blocks: int) -> None:
    """Decimation in time in place, on so many blocks of the product of `run` and the radices."""
    if not radices:
        return
    rows = prod(radices)
    points = padded(run, chain.width) * rows
    if (
        blocks > 1
        and exceeds_l1(chain, blocks * points)
        and (len(radices) > 1 or exceeds_l1(chain, points))
    ):
        start = chain.code.loop(
            blocks, (BLOCK, work.register, work.offset, 2 * chain.unit * points)
        )
        combine(chain, Lines(BLOCK, 0, work.pitch), run, radices, 1)
        chain.code.end(start)
    else:
        combine(chain, work, run, radices[:-1], blocks * radices[-1])
        twiddled(chain, "in_place", radices[-1], run, rows // radices[-1], blocks, work)
