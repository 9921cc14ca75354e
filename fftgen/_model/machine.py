"""What the planner and the lowering need to know of the hardware, for one precision."""

from __future__ import annotations

import math
from typing import NamedTuple

CACHE_LINE = 64
PAGE = 4096
BLOCK = 16
"""The bytes of a vector within which shuffles are cheap, on every instruction set."""
L1_WAYS = _L2_WAYS = 8
"""The fewest among current processors."""


class Shuffles(NamedTuple):
    """What it costs to move data between lanes, where a shuffle within 128-bit blocks costs 1.

    `blocks` takes whole blocks from two vectors. `anywhere` permutes the lanes of one vector at
    will, or of two if `two_sources`. A vector that is loaded or stored in pieces pays for each
    piece but the first.
    """

    blocks: float = 1.0
    anywhere: float = 1.0
    two_sources: bool = False
    loaded_piece: float = 1.0
    stored_piece: float = 2.5


class Machine(NamedTuple):
    """`lanes` scalars fill a vector register. The caches are in bytes, as one core sees them.

    With `memory_operands`, arithmetic can read memory. A `frugal` machine has so little memory
    that doing without scratch is worth some time. On a `modular` one, the scalars are whole numbers
    that stand for their residues, and every product is reduced.
    """

    scalar_bytes: int
    lanes: int
    registers: int
    fused: bool
    memory_operands: bool
    shuffles: Shuffles
    l1: int
    l2: int
    l3: int
    frugal: bool
    modular: bool = False

    @property
    def block(self) -> int:
        """The lanes of a block, which is also the narrowest vector."""
        return min(self.lanes, max(1, BLOCK // self.scalar_bytes))

    @property
    def near(self) -> int:
        """The bytes up to which the processor's own prefetcher keeps up with the passes."""
        return 3 * self.l2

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
        return 2 * self.l2

    @property
    def scratch_limit(self) -> int:
        """The bytes from which it pays to work within the output even with ragged vectors."""
        return self.l2 // 3
