"""What the planner and the lowering need to know of the hardware, for one precision."""

from __future__ import annotations

import math
from typing import NamedTuple

CACHE_LINE = 64
PAGE = 4096
_L2_WAYS = 8


class Machine(NamedTuple):
    """`lanes` scalars fill a vector register. `l1` and `l2` are bytes of data cache for a core."""

    scalar_bytes: int
    lanes: int
    registers: int
    fused: bool
    l1: int
    l2: int

    @property
    def min_lanes(self) -> int:
        """The lanes of the narrowest vector, which has 128 bits."""
        return min(self.lanes, max(1, 16 // self.scalar_bytes))

    @property
    def near(self) -> int:
        """The bytes up to which the processor's own prefetcher keeps up with the passes."""
        return 3 * self.l2

    @property
    def last_level(self) -> int:
        """The bytes of the shared cache that one core can count on."""
        return 16 * self.l2

    def crowds_l2(self, rows: int, stride: int) -> bool:
        """Whether rows that lie `stride` scalars apart share too few sets to stay in the cache."""
        way = self.l2 // _L2_WAYS
        return rows > _L2_WAYS * way // math.gcd(way, stride * self.scalar_bytes)

    def rows_per_call(self, scalars: int) -> int:
        """Short rows go several to a call of a pass, which then costs each of them less."""
        return max(1, self.l1 // 4 // (scalars * self.scalar_bytes))

    @property
    def table_limit(self) -> int:
        """The bytes from which a twiddle table is kept as two factors."""
        return self.l2 // 2

    @property
    def settle_limit(self) -> int:
        """The bytes from which passes work within the output. Below, padded scratch is quicker."""
        return self.l2 // 3
