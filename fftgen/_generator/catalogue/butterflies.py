"""The built-in passes of the DFT and of convolution.

Decimation in time starts with a `first` pass, which puts each butterfly's results where a lookup
table says. It goes on `in_place`, and leaves by a `last` pass, whose radix may be 1. The backward
transform is the same on data whose parts are exchanged, so that only its two ends differ, and it
needs no other tables.

A convolution runs the adjoints of those passes, which `split` the data, then one that `filter`s it
with a spectrum, and then decimation in time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from fftgen._generator.arithmetic.machine import Machine
from fftgen._generator.catalogue import radices
from fftgen._generator.lowering.builtin import (
    INNER,
    LINES,
    OUTER,
    Address,
    BuiltIn,
    Label,
    Touch,
    VectorizedAxis,
    built_in,
    lanes_of,
    multiply,
    run,
    vector,
    weigh,
    window,
)
from fftgen._generator.lowering.program import Lanes, Operation, natural_order
from fftgen.algebra.formulas.operators import Formula, Realified, dense
from fftgen.algebra.formulas.transforms import DFT, RealDFT
from fftgen.algebra.rules.unrolling import codelet

_ALL = LINES, OUTER, INNER


def _dft(radix: int, backward: bool = False) -> Formula:
    return Realified(codelet(DFT(radix)).conj() if backward else codelet(DFT(radix)))


def _values(radix: int, swapped: bool = False) -> Iterator[tuple[int, int, int]]:
    """Each element, with its leg and the part that it is in memory."""
    return ((part * radix + k, k, part ^ swapped) for k in range(radix) for part in (0, 1))


def _blocks(radix: int, cursor: int, width: int) -> list[Touch]:
    return [vector(e, Address(cursor, part * width, leg)) for e, leg, part in _values(radix)]


def _either_way_round(radix: int, cursor: int) -> list[Touch]:
    """The accesses where the caller places the imaginary parts, and so can exchange the parts."""
    return [vector(e, Address(cursor, 0, leg, part)) for e, leg, part in _values(radix)]


def _neighbours(radix: int, start: Address, width: int, swapped: bool = False) -> list[Touch]:
    values = _values(radix, swapped)
    return [vector(e, start._replace(offset=(2 * k + part) * width)) for e, k, part in values]


def _interleaved(radix: int, cursor: int, swapped: bool = False) -> list[Touch]:
    pairs = ((k, radix + k)[:: -1 if swapped else 1] for k in range(radix))
    return [run(pair, Address(cursor, leg=k)) for k, pair in enumerate(pairs)]


def _transposed(radix: int, start: Address, order: Lanes, swapped: bool = False) -> list[Touch]:
    """The accesses of a butterfly in each lane, whose values lie together in blocks."""
    width = order.width
    return [
        run(
            (part * radix + min(first, radix - width) + k for k in order.iterations()),
            start._replace(offset=2 * first + (part ^ swapped) * width),
            "strided",
        )
        for first in range(0, radix, width)
        for part in (0, 1)
    ]


def _twiddled(
    label: Label,
    lanes: Lanes,
    loads: list[Touch],
    stores: list[Touch],
    loops: tuple[int, ...] = _ALL,
    overlapping: dict[int, tuple[int, ...]] | None = None,
) -> BuiltIn:
    """A pass with twiddles before its butterfly or, if its job is to split, the adjoint of that.

    Its table has the cursor after those of the data. If it is factored, a second table follows.
    """
    axis, job, radix = label
    splits, table = job.startswith("split"), stores[0][1].cursor + 1
    pairs = [(k, radix + k) for k in range(1, radix)]
    twiddles: list[Operation] = [multiply(pairs, table, axis == "across", splits)]
    if job.endswith("_factored"):
        twiddles.append(multiply(pairs, table + 1, True, splits))
    steps = [_dft(radix, True), *twiddles] if splits else [*twiddles, _dft(radix)]
    return built_in(label, lanes, loads, steps, stores, loops=loops, overlapping=overlapping)


def _in_place(label: Label, lanes: Lanes) -> BuiltIn:
    own = _blocks(label.radix, 0, lanes.width)
    return _twiddled(label, lanes, own, own)


def across(machine: Machine) -> Iterator[BuiltIn]:
    """The passes across lines, from tile to tile."""
    lanes, width = lanes_of(machine), machine.lanes
    for r in (1, *radices.FIRST, *radices.primes(machine)):
        stores = [vector(e, Address(1, 2 * k * width, 0, p, (2, 0))) for e, k, p in _values(r)]
        loads = _either_way_round(r, 0)
        yield built_in(Label("across", "first", r), lanes, loads, [_dft(r)], stores)
    for r in radices.twiddled(machine) + radices.primes(machine):
        yield _in_place(Label("across", "in_place", r), lanes)
    for r in radices.TWIDDLED:  # Passes without vectors make the spectrum, in the same order.
        yield _in_place(Label("across", "split", r), lanes)
    for r in (1, *radices.twiddled(machine)):
        loads, stores = _blocks(r, 0, width), _either_way_round(r, 1)
        yield _twiddled(Label("across", "last", r), lanes, loads, stores)
    for r in radices.REAL_SPLITS:
        loads, half = [vector(k, Address(0, leg=k)) for k in range(r)], r // 2 + 1
        twiddles = multiply(((k, half + k) for k in range(1, half)), 2, broadcast=True)
        steps, stores = (codelet(RealDFT(r)), twiddles), _blocks(half, 1, width)
        yield built_in(Label("across", "real_split", r), lanes, loads, steps, stores)
    for r in radices.filtering(1):
        own = _neighbours(r, Address(0), width)
        yield from _middles("across", r, lanes, own)


def columns(machine: Machine) -> Iterator[BuiltIn]:
    """The passes between a tile and neighbouring complex columns, which take rows one by one."""
    lanes, width = lanes_of(machine), machine.lanes
    for backward, suffix in enumerate(("", "_backward")):
        for r in radices.FIRST:
            yield built_in(
                Label("across", f"first_columns{suffix}", r),
                lanes,
                _interleaved(r, 0),
                [weigh([range(2 * r)], 3), _dft(r, True)] if backward else [_dft(r)],
                _neighbours(r, Address(1, lookup=(2, 0)), width, bool(backward)),
                loops=(INNER, LINES),
                overlapping={LINES: (0,)},
            )
        for r in radices.twiddled(machine):
            label = Label("across", f"last_columns{suffix}", r)
            loads, stores = _blocks(r, 0, width), _interleaved(r, 1, bool(backward))
            yield _twiddled(label, lanes, loads, stores, (INNER, LINES), {LINES: (1,)})


def along(machine: Machine) -> Iterator[BuiltIn]:
    lanes, width = lanes_of(machine), machine.lanes
    interleaved = Lanes(natural_order(width // 2), interleaved=True)
    for r in radices.transposing(width) + radices.ragged(machine):
        for suffix in ("", "_scaled", "_backward")[r not in radices.transposing(width) :]:
            backward = suffix == "_backward"
            steps = [weigh([range(2 * r)], 3)] * bool(suffix) + [_dft(r, backward)]
            yield (one := _first(f"first{suffix}", r, interleaved, steps, lanes, backward))
            if suffix and r in (8, 16, 32) and machine.has_streaming_stores:
                yield one._replace(
                    label=Label("along", f"first{suffix}_streaming", r), cached=one.label
                )
    for r in radices.transposing(width):
        steps = [window(((k, r + k) for k in range(r)), 3), _dft(r)]
        yield _first("first_windowed", r, interleaved, steps, lanes, windows=(3,))
    for r in (1, *radices.twiddled(machine)):
        yield from _twiddled_along(r, lanes, "")
    for r in radices.factored(machine):
        yield from _twiddled_along(r, lanes, "_factored")
    for r in radices.primes(machine):
        yield _in_place(Label("along", "in_place", r), lanes)
    for r, kept in radices.halving(width).items():
        yield built_in(
            Label("along", "real_first", r),
            Lanes(natural_order(width)),
            [run([k], Address(0, leg=k)) for k in range(r)],
            [codelet(RealDFT(r)), _continued(r, kept)],
            _transposed(kept, Address(1, lookup=(2, 0)), lanes),
            overlapping={INNER: (0, 2)},
        )
    for r in radices.filtering(width):
        yield from _middles("along", r, lanes, _transposed(r, Address(0), lanes))


def first_on_parts(radix: int, machine: Machine) -> BuiltIn:
    """A first pass along one line, for arithmetic that cannot have both parts in one vector."""
    natural = Lanes(natural_order(machine.lanes))
    return _first("first", radix, natural, [_dft(radix)], lanes_of(machine))


def _first(
    job: str,
    radix: int,
    own: Lanes,
    steps: Sequence[Operation],
    later: Lanes,
    swapped: bool = False,
    windows: tuple[int, ...] = (),
) -> BuiltIn:
    """A first pass along one line, from its `own` lanes to those of the `later` passes."""
    loads, stores = (
        _interleaved(radix, 0),
        _transposed(radix, Address(1, lookup=(2, 0)), later, swapped),
    )
    label, overlapping = Label("along", job, radix), {INNER: (0, 2, *windows)}
    one = built_in(label, own, loads, steps, stores, overlapping=overlapping)
    return one._replace(windows=windows)


def _twiddled_along(radix: int, lanes: Lanes, suffix: str) -> Iterator[BuiltIn]:
    """The later passes along a line, whose jobs end in the suffix."""

    def label(job: str) -> Label:
        return Label("along", job + suffix, radix)

    for job, swapped in (("last", False), ("last_backward", True)):
        loads, stores = _blocks(radix, 0, lanes.width), _interleaved(radix, 1, swapped)
        yield _twiddled(label(job), lanes, loads, stores, overlapping={INNER: (1,)})
    if radix > 1:
        yield _in_place(label("in_place"), lanes)
        yield _in_place(label("split"), lanes)
        loads, stores = _interleaved(radix, 0), _blocks(radix, 1, lanes.width)
        yield _twiddled(label("split_first"), lanes, loads, stores)


def _continued(radix: int, kept: int) -> Formula:
    """The matrix from the lower half of a real signal's spectrum to its first `kept` entries."""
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


def _middles(axis: VectorizedAxis, radix: int, lanes: Lanes, own: list[Touch]) -> Iterator[BuiltIn]:
    """A convolution's middle passes. `spectrum` stops half-way, and stores `filter`'s table."""
    pairs = [(k, radix + k) for k in range(radix)]
    table = _neighbours(radix, Address(1), lanes.width)
    yield built_in(Label(axis, "spectrum", radix), lanes, own, [_dft(radix, True)], table)
    for suffix in ("", "_adjoint"):
        response = multiply(pairs, 1, axis == "across", bool(suffix))
        operations: list[Operation] = [_dft(radix, True), response, _dft(radix)]
        yield built_in(Label(axis, f"filter{suffix}", radix), lanes, own, operations, own)
