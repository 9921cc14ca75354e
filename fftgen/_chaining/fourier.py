"""The complex DFT, by decimation in time.

Between its first pass and its last, the backward transform has the parts of its data exchanged.
"""

from __future__ import annotations

from math import prod

from fftgen._chaining import transport
from fftgen._chaining.chainer import CODELET, Chainer, Lines, fixed
from fftgen._chaining.choosing import across_breakdown, along_breakdown
from fftgen._chaining.code import RuleTree
from fftgen._chaining.prime import bluestein, rader
from fftgen._chaining.tables import fill_reversal, fill_roots
from fftgen._chaining.twiddled import EXPONENTS, combine, exceeds_l1, padded, twiddled
from fftgen._model.repertoire import FIRST, PRIMES
from fftgen.runtime._native import ABSOLUTE, BLOCK, INPUT, LOCAL, OPERAND, OUTPUT, TABLE

_LOOKUP = 8


def dft(chain: Chainer, n: int, source: Lines, target: Lines, backward: bool) -> RuleTree:
    if chain.width == 1:
        return _across(chain, n, source, target, backward)
    _, rule, first, later = along_breakdown(n, chain.width, chain.unit)
    if rule == "scalar":
        narrow = chain.narrow()
        narrow.overwrites = chain.overwrites
        return _across(narrow, n, source, target, backward)
    if rule == "bluestein":
        return bluestein(chain, n, first, source, target, backward)
    if rule == "rader":
        return rader(chain, n, source, target, backward)

    point, columns, pitch = 2 * chain.unit, n // first, padded(first, chain.width)
    work = (
        chain.workspace(2 * n, source, target)
        if pitch == first
        else chain.buffer(2 * pitch * columns)
    )
    places = chain.code.table(fill_reversal, later, pitch * point)
    if rule == "four_step":
        tree = _columns_to_rows(chain, first, columns, source, work, places, backward)
    else:
        tree, divisor = CODELET, chain.take_divisor()
        cursors = [
            source.cursor(0, point, columns * point),
            work.cursor(0, 0),
            fixed(places, _LOOKUP),
        ]
        suffix = "_backward" if backward else "_scaled" * (divisor != 1)
        if suffix:
            cursors.append(chain.factors((1, divisor)))
        elif chain.has_window:
            suffix = "_windowed"
            cursors.append(Lines(OPERAND, 0, 0).cursor(0, point, columns * point))
        chain.call(f"first{first}{suffix}", 1, columns, *cursors, ahead=chain.ahead[0])
    combine(chain, work, first, later[:-1], later[-1])
    name = "last_backward" if backward else "last"
    twiddled(
        chain, name, later[-1], first, columns // later[-1], 1, work, target, ahead=chain.ahead[1]
    )
    return in_time(tree, later)


def in_time(tree: RuleTree, radices: tuple[int, ...]) -> RuleTree:
    for radix in radices:
        tree = "decimation_in_time", radix, (CODELET, tree)
    return tree


def _columns_to_rows(
    chain: Chainer, n: int, columns: int, source: Lines, work: Lines, places: int, backward: bool
) -> RuleTree:
    """The first step of the four-step form: a DFT of each column, which becomes a row of `work`."""
    code, width, size = chain.code, chain.width, chain.unit
    strip = transport.strip_width(code.kit, 2 * n, columns, True)
    starts = []
    bindings = [(INPUT, source.register, source.offset), (BLOCK, work.register, work.offset)]
    if chain.scratch == LOCAL:
        starts.append(
            code.loop(0, (*bindings[0], source.pitch), (*bindings[1], work.pitch), width=1)
        )
        bindings = [(INPUT, INPUT, 0), (BLOCK, BLOCK, 0)]
    starts.append(
        code.loop(
            columns,
            (*bindings[0], 2 * size),
            (OUTPUT, *bindings[1][1:], 0),
            (TABLE, ABSOLUTE, places, _LOOKUP),
            width=strip,
            least=width,
        )
    )
    across = Chainer(code, "across", strip + width, LOCAL, chain.top * (chain.scratch == LOCAL))
    if transport.distance(code.kit, 2 * size * n * columns) == 2:
        across.reach = 2 * size * strip
    across.divisor, tile = chain.take_divisor(), across.buffer(2 * n)
    tree = _across(
        across, n, Lines(INPUT, 0, 2 * size, 2 * size * columns), tile, backward, backward
    )
    unit = across.unit
    rows, lookup = (OUTPUT, 0, 0, unit, 2 * size, 0, 0), (TABLE, 0, _LOOKUP, 0, 0, 0, 0)
    across.call("turn", 2, n, tile.cursor(0, 2 * unit, outer=unit), rows, lookup)
    code.end(*starts)
    return tree


def _across(
    chain: Chainer, n: int, source: Lines, target: Lines, backward: bool, swapped: bool = False
) -> RuleTree:
    """Either end may be columns. If `swapped`, the parts of the result are left exchanged."""
    _, rule, first, later = across_breakdown(n)
    unit, point, rows = chain.unit, 2 * chain.unit, prod(later)
    is_pass = rule == "radices" and (first in FIRST or first in PRIMES)
    # A backward pass from columns leaves the parts exchanged, and a forward one does not scale.
    suits = (later or target.row or swapped) if backward else chain.divisor == 1
    if source.row and not (is_pass and first in FIRST and suits):
        source = transport.enter_columns(chain, source, n)
    work = chain.workspace(2 * n, source, target) if later or target.row else target
    is_swapped = backward if later else swapped
    if is_pass:
        tree, places = (
            CODELET,
            fixed(chain.code.table(fill_reversal, later, first * point), _LOOKUP),
        )
        if source.row:
            is_swapped = backward
            ahead = transport.lookahead(chain, source, n)
            cursors = [
                source.cursor(0, source.row, rows * source.row, ahead),
                work.cursor(0, 0),
                places,
            ]
            if backward:
                cursors.append(chain.factors((1, chain.take_divisor())))
            chain.call(f"first{first}_columns{'_backward' * backward}", 1, rows, *cursors)
        else:
            exchange = is_swapped != backward
            taken = source.cursor(backward * unit, point, rows * point, -unit if backward else unit)
            given = work.cursor(exchange * unit, 0, 0, -unit if exchange else unit)
            chain.call(f"first{first}", 1, rows, taken, given, places, ahead=chain.ahead[0])
    else:
        tree = _leaves(chain, n // rows, later, source, work, backward)
        if is_swapped:
            chain.each("swap", n, (work, 0, 2), (work, 0, 2))
    if not later:
        if target.row:
            transport.leave_columns(chain, work, target, n, is_swapped)
        return tree

    radix = later[-1]
    _combine_by_vectors(chain, work, n, first, later)
    if target.row:
        points, entry = n // radix, (radix - 1) * 2 * chain.code.kit.size
        table = chain.code.table(fill_roots, n, EXPONENTS[radix], points, (0,))
        chain.call(
            f"last{radix}_columns{'_backward' * backward}",
            1,
            points,
            work.cursor(0, point, points * point),
            target.cursor(
                0, target.row, points * target.row, transport.lookahead(chain, target, n)
            ),
            fixed(table, entry),
        )
    elif work == target and backward == swapped:
        twiddled(chain, "in_place", radix, first, rows // radix, 1, work, ahead=chain.ahead[1])
    else:
        twiddled(
            chain,
            "last",
            radix,
            first,
            rows // radix,
            1,
            work,
            target,
            backward != swapped,
            ahead=chain.ahead[1],
        )
    return in_time(tree, later)


def _combine_by_vectors(
    chain: Chainer, work: Lines, n: int, first: int, later: tuple[int, ...]
) -> None:
    """All but the last of the later passes. In a large tile, one vector of lines at a time."""
    code, lanes = chain.code, chain.unit // chain.code.kit.size
    if len(later) > 2 and chain.lines > 2 * lanes and exceeds_l1(chain, n * chain.lines // lanes):
        start = code.loop(0, (BLOCK, work.register, work.offset, work.pitch), width=lanes)
        combine(chain, Lines(BLOCK, 0, work.pitch), first, later[:-1], later[-1])
        code.end(start)
    else:
        combine(chain, work, first, later[:-1], later[-1])


def _leaves(
    chain: Chainer, n: int, later: tuple[int, ...], source: Lines, work: Lines, backward: bool
) -> RuleTree:
    """A first step that is no pass, for each of the subsequences that the radices leave."""
    if n == 1:
        chain.each("weigh", 1, (source, 0, 2), (work, 0, 2), weights=((1, 1), (1, 1)))
        return CODELET
    code, point = chain.code, 2 * chain.unit
    starts, stride, rows = [], 1, prod(later)
    for radix in reversed(later):
        rows //= radix
        bindings = (
            (INPUT, source.register, source.offset, stride * point),
            (OUTPUT, work.register, work.offset, rows * n * point),
        )
        starts.append(code.loop(radix, *bindings))
        source, work = Lines(INPUT, 0, source.pitch), Lines(OUTPUT, 0, work.pitch)
        stride *= radix
    inner = chain
    if later:  # Threads may share these loops.
        inner = Chainer(code, chain.way, chain.lines, LOCAL, chain.top * (chain.scratch == LOCAL))
    _, rule, length, _ = across_breakdown(n)
    if rule == "rader":
        tree = rader(inner, n, source, work, backward, stride)
    else:
        tree = bluestein(inner, n, length, source, work, backward, stride=stride)
    code.end(*starts)
    return tree
