"""The built-in passes of the DFT and of convolution.

Decimation in time starts with a `first` pass, which puts each butterfly's results where a lookup
table says. It goes on `in_place`, and leaves by a `last` pass. The backward transform is the same
on data whose parts are exchanged, so that only its two ends differ, and it needs no other tables.

A convolution runs the adjoints of those passes, which `split` the data, then one that `filter`s it
with a spectrum, and then decimation in time.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from fftgen._builtin.catalogue.accesses import (
    Touch,
    built_in,
    lanes_of,
    multiply,
    run,
    vector,
    weigh,
    window,
)
from fftgen._model import repertoire
from fftgen._model.lanes import Lanes, natural_order
from fftgen._model.machine import Machine
from fftgen.algebra.formulas.operators import Formula, Realified, dense
from fftgen.algebra.formulas.transforms import DFT, RealDFT
from fftgen.algebra.rules.unrolling import codelet
from fftgen.lowering.builtin import INNER, LINES, OUTER, Address, BuiltIn
from fftgen.lowering.program import Operation, Twiddle

_ALL = LINES, OUTER, INNER


def _dft(radix: int, backward: bool = False) -> Formula:
    return Realified(codelet(DFT(radix)).conj() if backward else codelet(DFT(radix)))


def _twiddles(radix: int, cursor: int, broadcast: bool, conjugate: bool = False) -> Twiddle:
    return multiply(((k, radix + k) for k in range(1, radix)), cursor, broadcast, conjugate)


def _values(radix: int, swapped: bool = False) -> Iterator[tuple[int, int, int]]:
    """Each element, with its leg and the part that it is in memory."""
    return ((part * radix + k, k, part ^ swapped) for k in range(radix) for part in (0, 1))


def _blocks(radix: int, cursor: int, width: int) -> list[Touch]:
    return [vector(e, Address(cursor, part * width, leg)) for e, leg, part in _values(radix)]


def _either_way_round(radix: int, cursor: int) -> list[Touch]:
    """The caller says where the imaginary parts are, and so can exchange the parts."""
    return [vector(e, Address(cursor, 0, leg, part)) for e, leg, part in _values(radix)]


def _neighbours(radix: int, start: Address, width: int, swapped: bool = False) -> list[Touch]:
    values = _values(radix, swapped)
    return [vector(e, start._replace(offset=(2 * k + part) * width)) for e, k, part in values]


def _interleaved(radix: int, cursor: int, swapped: bool = False) -> list[Touch]:
    pairs = ((k, radix + k)[:: -1 if swapped else 1] for k in range(radix))
    return [run(pair, Address(cursor, leg=k)) for k, pair in enumerate(pairs)]


def _transposed(radix: int, start: Address, order: Lanes, swapped: bool = False) -> list[Touch]:
    """Each lane has a butterfly, whose values lie together in blocks."""
    width = order.width
    return [
        run(
            (part * radix + first + k for k in order.iterations()),
            start._replace(offset=2 * first + (part ^ swapped) * width),
            "strided",
        )
        for first in range(0, radix, width)
        for part in (0, 1)
    ]


def across(machine: Machine) -> Iterator[BuiltIn]:
    """From tile to tile."""
    lanes, width = lanes_of(machine), machine.lanes
    for r in repertoire.FIRST + repertoire.PRIMES:
        stores = [vector(e, Address(1, 2 * k * width, 0, p, (2, 0))) for e, k, p in _values(r)]
        yield built_in(f"across_first{r}", lanes, _either_way_round(r, 0), [_dft(r)], stores)
    for r in repertoire.TWIDDLED:
        own = _blocks(r, 0, width)
        for name, operations, stores in (
            ("in_place", (_twiddles(r, 1, True), _dft(r)), own),
            ("split", (_dft(r, True), _twiddles(r, 1, True, True)), own),
            ("last", (_twiddles(r, 2, True), _dft(r)), _either_way_round(r, 1)),
        ):
            yield built_in(f"across_{name}{r}", lanes, own, operations, stores, loops=_ALL)
    for r in repertoire.REAL_SPLITS:
        loads, half = [vector(k, Address(0, leg=k)) for k in range(r)], r // 2 + 1
        steps = codelet(RealDFT(r)), _twiddles(half, 2, True)
        yield built_in(f"across_real_split{r}", lanes, loads, steps, _blocks(half, 1, width))
    for r in repertoire.filtering(1):
        own = _neighbours(r, Address(0), width)
        yield from _middles("across", r, lanes, own)


def columns(machine: Machine) -> Iterator[BuiltIn]:
    """Between a tile and neighbouring columns of complex numbers. A strip's rows go one by one."""
    lanes, width = lanes_of(machine), machine.lanes
    for backward, suffix in enumerate(("", "_backward")):
        for r in repertoire.FIRST:
            yield built_in(
                f"across_first{r}_columns{suffix}",
                lanes,
                _interleaved(r, 0),
                [weigh([range(2 * r)], 3), _dft(r, True)] if backward else [_dft(r)],
                _neighbours(r, Address(1, lookup=(2, 0)), width, bool(backward)),
                loops=(INNER, LINES),
                overlapping={LINES: (0,)},
                ahead=(0,),
            )
        for r in repertoire.TWIDDLED:
            yield built_in(
                f"across_last{r}_columns{suffix}",
                lanes,
                _blocks(r, 0, width),
                [_twiddles(r, 2, True), _dft(r)],
                _interleaved(r, 1, bool(backward)),
                loops=(INNER, LINES),
                overlapping={LINES: (1,)},
                ahead=(1,),
            )


def along(machine: Machine) -> Iterator[BuiltIn]:
    lanes, width = lanes_of(machine), machine.lanes
    for r in repertoire.transposing(width):
        for suffix in ("", "_scaled", "_backward"):
            backward = suffix == "_backward"
            yield built_in(
                f"along_first{r}{suffix}",
                Lanes(natural_order(width // 2), interleaved=True),
                _interleaved(r, 0),
                [weigh([range(2 * r)], 3)] * bool(suffix) + [_dft(r, backward)],
                _transposed(r, Address(1, lookup=(2, 0)), lanes, backward),
                overlapping={INNER: (0, 2)},
            )
        yield built_in(
            f"along_first{r}_windowed",
            Lanes(natural_order(width // 2), interleaved=True),
            _interleaved(r, 0),
            [window(((k, r + k) for k in range(r)), 3), _dft(r)],
            _transposed(r, Address(1, lookup=(2, 0)), lanes),
            overlapping={INNER: (0, 2, 3)},
        )._replace(windows=(3,))
    for r, suffix in product(repertoire.TWIDDLED, ("", "_factored")):
        if suffix and r not in repertoire.FACTORED:
            continue
        own = _blocks(r, 0, width)
        for name, loads, stores in (
            ("in_place", own, own),
            ("last", own, _interleaved(r, 1)),
            ("last_backward", own, _interleaved(r, 1, swapped=True)),
            ("split", own, own),
            ("split_first", _interleaved(r, 0), _blocks(r, 1, width)),
        ):
            splits, table = name.startswith("split"), 1 if loads is stores else 2
            twiddles: list[Operation] = [_twiddles(r, table, False, splits)]
            twiddles += [_twiddles(r, table + 1, True, splits)] * bool(suffix)
            yield built_in(
                f"along_{name}{r}{suffix}",
                lanes,
                loads,
                [_dft(r, True), *twiddles] if splits else [*twiddles, _dft(r)],
                stores,
                loops=_ALL,
                overlapping={INNER: (1,) * name.startswith("last")},
            )
    for r in repertoire.PRIMES:
        own, arithmetic = _blocks(r, 0, width), (_twiddles(r, 1, False), _dft(r))
        yield built_in(f"along_in_place{r}", lanes, own, arithmetic, own, loops=_ALL)
    for r, kept in repertoire.halving(width).items():
        yield built_in(
            f"along_real_first{r}",
            Lanes(natural_order(width)),
            [run([k], Address(0, leg=k)) for k in range(r)],
            [codelet(RealDFT(r)), _continued(r, kept)],
            _transposed(kept, Address(1, lookup=(2, 0)), lanes),
            overlapping={INNER: (0, 2)},
        )
    for r in repertoire.filtering(width):
        yield from _middles("along", r, lanes, _transposed(r, Address(0), lanes))


def _continued(radix: int, kept: int) -> Formula:
    """From the lower half of a real signal's spectrum to so many of its first entries."""
    half = radix // 2 + 1
    rows = [
        [
            (column == part * half + min(k, radix - k)) * (-1 if part and k >= half else 1)
            for column in range(2 * half)
        ]
        for part in (0, 1)
        for k in range(kept)
    ]
    return dense(rows)


def _middles(way: str, radix: int, lanes: Lanes, own: list[Touch]) -> Iterator[BuiltIn]:
    """`spectrum` stops half-way, and stores what `filter` takes as its table."""
    pairs = [(k, radix + k) for k in range(radix)]
    table = _neighbours(radix, Address(1), lanes.width)
    yield built_in(f"{way}_spectrum{radix}", lanes, own, [_dft(radix, True)], table)
    for suffix in ("", "_adjoint"):
        response = multiply(pairs, 1, way == "across", bool(suffix))
        operations: list[Operation] = [_dft(radix, True), response, _dft(radix)]
        yield built_in(f"{way}_filter{radix}{suffix}", lanes, own, operations, own)
