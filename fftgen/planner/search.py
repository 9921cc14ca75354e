"""The search over rule trees. It is deterministic: the same question gets the same answer."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from fftgen._model.machine import Machine
from fftgen.algebra.formulas.integers import is_prime, prime_factors, proper_divisors
from fftgen.algebra.formulas.transforms import DFT, DHT, RealDFT, Transform
from fftgen.algebra.rules import RULES
from fftgen.planner.cost import Model, Site
from fftgen.planner.tree import CODELET, Tree, node, reduction

SHARED_RADICES = (2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 20, 25, 32)
"""Few, so that a length that was never seen finds its passes compiled."""

_SHARED_PADDING_RADICES = (2, 3, 4, 5, 8, 10, 12, 16)
"""Fewer still where the length is ours to choose, as a convolution's passes are slow to compile."""

SPECIALIZED_RADICES = (*range(2, 33), 35, 36, 37, 40, 41, 43, 47, 48, 64)
MAX_RADIX = max(SPECIALIZED_RADICES)


class Candidate(NamedTuple):
    time: float
    tree: Tree


class Search(NamedTuple):
    """Each subproblem keeps its `breadth` best trees."""

    model: Model
    radices: tuple[int, ...]
    breadth: int = 2

    @property
    def machine(self) -> Machine:
        return self.model.machine

    def ranked(self, transform: Transform, site: Site) -> tuple[Candidate, ...]:
        """The trees for a transform, the quickest first."""
        return _ranked(self, transform, site)

    def best(self, transform: Transform, site: Site) -> list[Tree]:
        return [tree for _, tree in self.ranked(transform, site)[: self.breadth]]

    def is_smooth(self, n: int) -> bool:
        return all(prime in self.radices for prime in prime_factors(n))

    def trees(self, transform: Transform, site: Site) -> Iterator[Tree]:
        n = transform.n
        if n == 1 or (n in self.radices and (n <= 32 or isinstance(transform, DFT))):
            yield CODELET
            if n <= 8:
                return
        if isinstance(transform, RealDFT):
            yield from self._real(n, site)
        elif transform == DFT(n):
            yield from self._complex(n, site)
        elif isinstance(transform, DHT) and n > 2 and is_prime(n) and not self.is_smooth(n):
            yield from self._hartley_rader(n, site)
        else:
            rule = reduction(transform)
            # Where a rule has the choice, many lines let it fold its reordering into a neighbour.
            parameter = RULES[rule].parameters(transform)[-(site.lines > 1)]
            yield from self._wrapped(rule, parameter, transform, site)

    def _wrapped(
        self, rule: str, parameter: int, transform: Transform, site: Site
    ) -> Iterator[Tree]:
        (child,) = RULES[rule].children(transform, parameter)
        return (
            node(rule, parameter, tree) for _, tree in self.ranked(child, site)[: 8 * self.breadth]
        )

    def _convolved(self, rule: str, child: Transform, n: int, site: Site) -> Iterator[Tree]:
        size = site.between * child.n // n
        inside = Site(site.lines, 1, size, size, size)
        return (node(rule, child.n, tree) for tree in self.best(child, inside))

    def _padded(self, rule: str, least: int, n: int, site: Site) -> Iterator[Tree]:
        shared = self.radices == SHARED_RADICES
        search = self._replace(radices=_SHARED_PADDING_RADICES) if shared else self
        for length in search.padded_lengths(least):
            yield from search._convolved(rule, DFT(length), n, site)

    def _complex(self, n: int, site: Site) -> Iterator[Tree]:
        if self.is_smooth(n):
            if site.lines > 1:
                yield from (self.chain(r, site.lines) for r in self.factorizations(n) if len(r) > 1)
            else:
                yield from self._one_line(n)
            return
        if is_prime(n) and self.is_smooth(n - 1):
            yield from self._convolved("rader", DFT(n - 1), n, site)
        yield from self._padded("bluestein", 2 * n - 1, n, site)

    def _real(self, n: int, site: Site) -> Iterator[Tree]:
        if n % 2 == 0:
            yield from self._wrapped("real_even", 0, RealDFT(n), site)
        elif self.is_smooth(n) and not (n > 32 and is_prime(n)):
            for k in (k for k in self.radices if k < n and n % k == 0):
                lines = (k // 2 + 1) * site.lines
                for rest in self.factorizations(n // k)[: self.breadth]:
                    yield node("real_odd", k, CODELET, self.chain(rest, lines))
        else:
            if is_prime(n):
                yield from (node("real_by_hartley", 0, t) for t in self._hartley_rader(n, site))
            yield from self._padded("real_bluestein", n + n // 2, n, site)

    def _hartley_rader(self, n: int, site: Site) -> Iterator[Tree]:
        lengths = [n - 1] if self.is_smooth(n - 1) else [2 * m for m in self.padded_lengths(n - 1)]
        for length in lengths:
            yield from self._convolved("hartley_rader", RealDFT(length), n, site)

    def _one_line(self, n: int) -> Iterator[Tree]:
        """The first step turns the one line into many, and vectors run along those."""
        machine, model = self.machine, self.model
        if model.footprint(n) <= 4 * machine.l2:
            for k in self.radices:
                if (
                    k < n
                    and n % k == 0
                    and (2 * k > machine.lanes or n < 4 * machine.lanes**2 or is_prime(k))
                ):
                    for rest in self.factorizations(n // k)[: 2 * self.breadth]:
                        yield from self.after_codelet(k, rest)
        if model.footprint(n) >= machine.l1:
            balanced = sorted(proper_divisors(n), key=lambda k: abs(math.log(k * k / n)))
            for k in balanced[: 1 + 2 * self.breadth]:
                yield from self._two_sweeps(k, n // k)

    def _two_sweeps(self, k: int, m: int) -> Iterator[Tree]:
        """Strips of the columns and then of the rows of a k×m matrix, each strip in the cache."""
        for width in self.strip_widths(min(k, m)):
            first, second = (min(width, self.strip_widths(n)[-1]) for n in (k, m))
            pairs = product(*(self.factorizations(n)[: max(1, self.breadth // 2)] for n in (k, m)))
            for down, across in pairs:
                columns = node("tile", first, node("copy", 0, self.chain(down, first)))
                yield node(
                    "four_step", k, columns, node("tile", second, self.chain(across, second))
                )

    def after_codelet(self, k: int, rest: Sequence[int]) -> Iterator[Tree]:
        lanes = self.machine.lanes
        yield node("four_step", k, CODELET, self.chain(rest, k))
        for width in (lanes, 2 * lanes):
            if len(rest) > 1 and k >= 2 * width and lanes > 1 and k % width == 0:
                yield node("four_step", k, CODELET, node("tile", width, self.chain(rest, width)))

    def strip_widths(self, n: int) -> list[int]:
        """Whole vectors and cache lines, and not so many that a strip of n rows leaves L2."""
        machine = self.machine
        narrowest = max(machine.lanes, 32 // machine.scalar_bytes)
        widths = (narrowest << shift for shift in range(4))
        return [
            w for w in widths if w == narrowest or self.model.footprint(n * w) <= machine.l2 // 2
        ]

    def chain(self, radices: Sequence[int], lines: int) -> Tree:
        """Passes of these radices over several lines."""
        if len(radices) <= 1:
            return CODELET
        k, *rest = radices
        if lines % self.machine.lanes:
            # Stockham: each pass multiplies the lines, so that less of each vector is wasted.
            return node("four_step", k, CODELET, self.chain(rest, k * lines))
        # In place, and depth first until a block fits L1.
        tail = self.chain(rest, lines)
        if (
            len(rest) > 1
            and self.model.footprint(math.prod(radices) * lines) > self.machine.l1 // 2
        ):
            tail = node("tile", lines, tail)
        return node("decimation_in_frequency", k, CODELET, tail)

    def factorizations(self, n: int) -> tuple[tuple[int, ...], ...]:
        """The best ways to write n as a product of radices, by their arithmetic alone."""
        return tuple(radices for _, radices in _factorizations(self, n))

    def padded_lengths(self, least: int) -> list[int]:
        """Promising lengths for a convolution: multiples of the lanes, with small factors."""
        unit = max(self.machine.lanes, 4) if least > 32 else 2
        odds = filter(self.is_smooth, (1, 3, 5, 7, 9, 15, 21, 25, 27, 35, 45, 63, 75, 81))
        lengths = [odd * unit << (-(-least // (odd * unit)) - 1).bit_length() for odd in odds]

        def arithmetic(length: int) -> float:
            return length * (_factorizations(self, length // unit)[0][0] + _pass_times(self)[unit])

        return sorted(lengths, key=arithmetic)[: self.breadth]


@lru_cache(maxsize=1024)
def _ranked(search: Search, transform: Transform, site: Site) -> tuple[Candidate, ...]:
    model = search.model
    trees = dict.fromkeys(search.trees(transform, site))
    return tuple(sorted(Candidate(model.time(transform, tree, site), tree) for tree in trees))


@lru_cache(maxsize=16)
def _pass_times(search: Search) -> dict[int, float]:
    """For each radix, the time of a pass for each point."""
    site = Site(search.machine.lanes, 1000, 0, 0, 0)
    return {k: search.model.one_pass(k, 1, site, twiddles=1) / k for k in search.radices}


@lru_cache(maxsize=1 << 14)
def _factorizations(search: Search, n: int) -> tuple[tuple[float, tuple[int, ...]], ...]:
    if n == 1:
        return ((0.0, ()),)
    times = _pass_times(search)
    # The greatest radix goes last, where there are no twiddles.
    found = {
        tuple(sorted((k, *rest)))
        for k in search.radices
        if n % k == 0
        for _, rest in _factorizations(search, n // k)
    }
    return tuple(
        sorted((sum(times[k] for k in each), each) for each in found)[: 2 * search.breadth]
    )
