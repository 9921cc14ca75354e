"""The instruction sets. A new one is a new row here."""

from __future__ import annotations

from typing import NamedTuple

from fftgen._model.machine import Machine
from fftgen._model.problem import REAL_DTYPES, Precision


class Target(NamedTuple):
    """`features` are what the processor must have, and `attribute` tells the compiler so.

    `l1` and `l2` are typical, and serve where the code is not for this machine.
    """

    name: str
    vector_bytes: int
    registers: int
    fused: bool
    features: frozenset[str]
    attribute: str = ""
    l1: int = 32 << 10
    l2: int = 512 << 10

    def machine(self, precision: Precision) -> Machine:
        size = REAL_DTYPES[precision].itemsize
        if precision == "extended":
            return Machine(size, 1, 8, False, self.l1, self.l2)
        lanes = max(1, self.vector_bytes // size)
        return Machine(size, lanes, self.registers, self.fused, self.l1, self.l2)


TARGETS = {
    target.name: target
    for target in (
        Target(
            "avx512",
            64,
            32,
            True,
            frozenset({"avx512f", "avx512dq", "avx512vl", "fma"}),
            "avx512f,avx512dq,avx512vl,fma",
            l2=1 << 20,
        ),
        Target("avx2", 32, 16, True, frozenset({"avx2", "fma"}), "avx2,fma"),
        Target("sse2", 16, 16, False, frozenset({"sse2"}), "sse2"),
        Target("neon", 16, 32, True, frozenset({"neon"})),
        Target("scalar", 0, 16, False, frozenset()),
    )
}
"""The best first."""
