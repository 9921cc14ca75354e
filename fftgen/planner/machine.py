"""What the planner and the lowering need to know of the hardware, for one precision."""

from __future__ import annotations

from typing import NamedTuple

CACHE_LINE = 64
PAGE = 4096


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
    def table_limit(self) -> int:
        """The bytes from which a twiddle table is kept as two factors."""
        return self.l2 // 4
