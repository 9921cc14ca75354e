"""The cost model: the time of a rule tree, as a weighted count of what its passes do."""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import NamedTuple

from fftgen._model.machine import CACHE_LINE, PAGE, Machine
from fftgen.algebra.formulas.integers import prime_factors
from fftgen.algebra.formulas.transforms import DFT, RealDFT, Transform, Trigonometric
from fftgen.planner.tree import Tree


class Weights(NamedTuple):
    """Nanoseconds for each thing that is counted. bench/calibrate.py fits them to measurements."""

    call: float
    turn: float
    # For each instruction; `wide` is added in proportion to the share of a register that it fills.
    operation: float
    wide: float
    access: float
    twiddle: float
    spill: float
    shuffle: float
    piece: float
    unaligned: float
    lookup: float
    # For each cache line that lies beyond L1, beyond L2 and beyond the last level.
    l2_line: float
    l3_line: float
    memory_line: float
    l2_table_line: float
    l3_table_line: float
    # For each jump to another place in such a buffer.
    l2_jump: float
    l3_jump: float
    # For each line, and each doubling of the legs beyond eight: the prefetcher loses track, and
    # legs that are whole pages apart share a cache set.
    l2_legs: float
    l3_legs: float
    l2_conflict: float
    l3_conflict: float
    # For each line of a far strip that L2 cannot hold beside the strips that are fetched ahead.
    crowding: float


# Fitted on a Zen 4 core with AVX-512 and gcc 12. Shared passes were timed on unaligned input.
SPECIALIZED_WEIGHTS = Weights(
    call=0.54,
    turn=1.3,
    operation=0.099,
    wide=0.41,
    access=0.036,
    twiddle=0.021,
    spill=0.27,
    shuffle=0.099,
    piece=0.013,
    unaligned=0.24,
    lookup=1.5,
    l2_line=0.061,
    l3_line=0.33,
    memory_line=3.0,
    l2_table_line=0.06,
    l3_table_line=0.19,
    l2_jump=0.35,
    l3_jump=0.64,
    l2_legs=0.044,
    l3_legs=0.19,
    l2_conflict=0.059,
    l3_conflict=0.61,
    crowding=1.3,
)
SHARED_WEIGHTS = Weights(
    call=23.0,
    turn=2.2,
    operation=0.015,
    wide=0.42,
    access=0.52,
    twiddle=0.094,
    spill=0.38,
    shuffle=0.033,
    piece=0.046,
    unaligned=0.22,
    lookup=9.7,
    l2_line=0.02,
    l3_line=0.31,
    memory_line=5.8,
    l2_table_line=0.065,
    l3_table_line=0.17,
    l2_jump=0.22,
    l3_jump=1.3,
    l2_legs=0.016,
    l3_legs=0.036,
    l2_conflict=0.024,
    l3_conflict=0.13,
    crowding=0.69,
)


class Site(NamedTuple):
    """Where a transform runs: on `lines` neighbouring lines at once, and `repeats` times over.

    `source`, `target` and `between` are the bytes in use where it reads, where it writes and
    between its own passes, which decides the level of the cache. `run` is the bytes that are
    contiguous in source and target, if the lines are a strip of something wider.
    """

    lines: int
    repeats: float
    source: int
    target: int
    between: int
    run: int = 0


@cache
def additions(n: int) -> int:
    """About the number of instructions in a DFT codelet, when products fuse into additions."""
    primes = prime_factors(n)
    if len(primes) <= 1:
        return 4 if n == 2 else (n - 1) * (n + 3)
    k: int = primes[0] ** primes.count(primes[0])
    if k == n:
        k = 4 if n % 8 == 0 else primes[0]
    twiddles = 0 if n == 4 or math.gcd(k, n // k) == 1 else 2 * (k - 1) * (n // k - 1)
    return k * additions(n // k) + n // k * additions(k) + twiddles


class Model(NamedTuple):
    machine: Machine
    weights: Weights

    def footprint(self, points: float) -> int:
        return int(2 * points * self.machine.scalar_bytes)

    def time(self, transform: Transform, tree: Tree, site: Site) -> float:
        """The estimated nanoseconds."""
        if isinstance(transform, DFT) and tree.rule not in ("conjugate", "half_shift"):
            return self._dft(transform.n, tree, site)
        return self._other(transform, tree, site)

    def tiled(self, points: float, width: int, site: Site) -> Site:
        width = min(width, site.lines)
        run = self.footprint(width) if width < site.lines else site.run
        repeats = site.repeats * site.lines / width
        return site._replace(
            lines=width, repeats=repeats, between=self.footprint(2 * points * width), run=run
        )

    def _dft(self, n: int, tree: Tree, site: Site) -> float:
        rule, k, children = tree
        if rule == "codelet":
            return self.one_pass(n, 1, site)
        if rule == "tile":
            inside = self.tiled(n, k, site)
            return self._dft(n, children[0], inside) + inside.repeats * self.weights.call
        inner = site._replace(source=site.between, target=site.between, run=0)
        first, last = site._replace(target=site.between), site._replace(source=site.between)
        if rule == "copy":
            rows = last._replace(run=self.footprint(n))
            copy = self.one_pass(1, n, rows, twiddles=1, transposes=True)
            return self._dft(n, children[0], first) + copy
        if rule in ("rader", "bluestein"):
            moves = self.one_pass(1, n, first, twiddles=1) + self.one_pass(1, n, last, twiddles=1)
            if rule == "rader":
                moves += self._lookups(n, site) + 8 * self.weights.call
            size = site.between * k // n
            convolution = inner._replace(source=size, target=size, between=size)
            return moves + 2 * self._dft(k, children[0], convolution)
        m = n // k
        if children[0].rule == "codelet":
            head = self.one_pass(
                k, m, first, twiddles=1, transposes=rule == "four_step" and site.lines == 1
            )
        else:
            head = self._dft(k, children[0], first._replace(lines=m * site.lines))
        if rule == "four_step":
            return head + self._dft(m, children[1], last._replace(lines=k * site.lines))
        return head + self._dft(m, children[1], last._replace(repeats=k * site.repeats))

    def _other(self, transform: Transform, tree: Tree, site: Site) -> float:
        """A transform that wraps a smaller one in passes which do little arithmetic."""
        n, (rule, k, children) = transform.n, tree
        if rule == "codelet":
            share = (
                1 if isinstance(transform, DFT) else 0.5 if isinstance(transform, RealDFT) else 0.8
            )
            doubled = isinstance(transform, Trigonometric) and transform.type == 1
            return self.one_pass(n, 1, site) * share * (1 + doubled)
        if rule == "tile":
            return self.time(transform, children[0], self.tiled(n / 2, k, site))
        smaller = _children(transform, rule, k)
        inner, last = site._replace(target=site.between), site._replace(source=site.between)
        if rule == "real_odd":
            rows, m = k // 2 + 1, n // k
            head = self.one_pass(k, m, inner, twiddles=1, transposes=site.lines == 1) * rows / k
            inner = inner._replace(lines=rows * site.lines, source=site.between, run=0)
            rest = self._dft(m, children[1], inner)
            return head + rest + self.one_pass(1, m, last._replace(lines=rows * site.lines))
        wrapper = self.one_pass(2, max(1, n // 4), last, twiddles=1) * (rule != "conjugate")
        twice = 1 + (rule in ("real_bluestein", "hartley_rader"))
        if rule == "hartley_rader":
            wrapper += self._lookups(n, site)
        return wrapper + twice * self.time(smaller[0], children[0], inner)

    def _lookups(self, n: int, site: Site) -> float:
        """Rader's two permutations."""
        return 2 * n * site.repeats * -(-site.lines // self.machine.lanes) * self.weights.lookup

    def one_pass(
        self, radix: int, count: int, site: Site, twiddles: int = 0, transposes: bool = False
    ) -> float:
        """`count` butterflies on each line. Lanes run along the lines, if there are several."""
        machine, weights = self.machine, self.weights
        along, others = (site.lines, count) if site.lines > 1 else (count, 1)
        lanes = min(machine.lanes, 1 << along.bit_length() - 1)
        lanes = lanes if lanes >= machine.min_lanes else 1
        size = self.footprint(site.repeats * site.lines * radix * count)
        time = weights.call + self._traffic(radix, count, size, site)
        if twiddles and (site.lines == 1 or transposes):
            # Each point has a twiddle of its own. A large table is kept as two small factors.
            table = self.footprint(radix * count) if site.lines == 1 else size
            if table > machine.table_limit:
                twiddles *= 2
            else:
                beyond_l1, beyond_l2, _ = _misses(machine, 3 * table)
                line = beyond_l1 * weights.l2_table_line + beyond_l2 * weights.l3_table_line
                time = time + size / CACHE_LINE * line

        ports, tabled, width = 2 * radix, twiddles * max(1, radix - 1), lanes / machine.lanes
        each = (weights.operation + weights.wide * width) * (additions(radix) + 4 * tabled)
        each += weights.turn + weights.access * 2 * ports + weights.twiddle * 2 * tabled
        each += weights.spill * max(0, ports + 4 - machine.registers) * math.log2(radix) * width
        if along % lanes or (transposes and radix % lanes and radix > 1):
            each += weights.unaligned * ports * lanes * machine.scalar_bytes / CACHE_LINE
        if transposes and lanes > 1:
            chunk = min(lanes, 1 << radix.bit_length() - 1) if radix > 1 else lanes
            moved = 2 * chunk * -(-radix // chunk) if radix > 1 else 2
            each += weights.shuffle * moved * math.log2(chunk) * width
            each += weights.piece * moved * (lanes // chunk - 1)
        return time + each * site.repeats * others * -(-along // lanes)

    def _traffic(self, radix: int, count: int, size: int, site: Site) -> float:
        """The time to bring a pass's `size` bytes from the outer caches, and back."""
        weights, time = self.weights, 0.0
        legs = max(0.0, math.log2(radix) - 3)
        for footprint in (site.source, site.target):
            beyond_l1, beyond_l2, beyond_l3 = _misses(self.machine, footprint)
            if not beyond_l1:
                continue
            is_strip = bool(site.run) and footprint != site.between
            jumps = CACHE_LINE / (site.run if is_strip else self.footprint(count * site.lines))
            conflicts = legs * (self.footprint(count * site.lines) % PAGE == 0)
            l2 = weights.l2_line + jumps * weights.l2_jump
            l2 += legs * weights.l2_legs + conflicts * weights.l2_conflict
            l3 = weights.l3_line + jumps * weights.l3_jump
            l3 += legs * weights.l3_legs + conflicts * weights.l3_conflict
            if is_strip:
                l3 += _misses(self.machine, 2 * site.between)[1] * weights.crowding
            time += beyond_l1 * l2 + beyond_l2 * l3 + beyond_l3 * weights.memory_line
        return time * size / CACHE_LINE


@lru_cache(maxsize=4096)
def _misses(machine: Machine, footprint: int) -> tuple[float, ...]:
    """The share of accesses that miss each cache: none at half its size, and all at twice."""
    sizes = machine.l1, machine.l2, machine.last_level
    return tuple(min(1.0, math.log2(max(1.0, 2 * footprint / size)) / 2) for size in sizes)


@lru_cache(maxsize=1024)
def _children(transform: Transform, rule: str, parameter: int) -> list[Transform]:
    from fftgen.algebra.rules import RULES

    if rule == "hartley_rader":
        return [RealDFT(parameter)]
    return RULES[rule].children(transform, parameter)
