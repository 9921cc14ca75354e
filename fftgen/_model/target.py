"""The instruction sets. A new one is a new row here."""

from __future__ import annotations

from typing import NamedTuple

from fftgen._model.machine import Machine, Shuffles
from fftgen._model.numbers import REAL_DTYPES, Precision

_EXTENDED_REGISTERS = 8
"""Those of the x87."""


class Target(NamedTuple):
    """`features` are what the processor must have, and `attribute` tells the compiler so.

    The caches are typical, and serve where the code is not for this machine. `half` names the
    target whose vectors are half as wide, and whose built-in passes serve what would waste lanes.
    A `modular` target computes in a prime field, in double precision.
    """

    name: str
    vector_bytes: int
    registers: int
    fused: bool
    features: frozenset[str]
    attribute: str = ""
    shuffles: Shuffles = Shuffles()
    memory_operands: bool = False
    l1: int = 32 << 10
    l2: int = 512 << 10
    l3: int = 16 << 20
    architecture: str = ""
    half: str = ""
    modular: bool = False

    @property
    def narrow(self) -> Target:
        """For what fills no vector. It keeps the multiply-adds, to round as a lane does."""
        if not self.fused:
            return TARGETS["scalar"]._replace(modular=self.modular)
        below = TARGETS.get(self.half)
        own = below.narrow if below and below.fused else self
        return own._replace(vector_bytes=0, modular=self.modular)

    @property
    def for_residues(self) -> Target:
        """Vectors of doubles need a fused multiply-add for the low half of a product."""
        own = self if self.fused else TARGETS["scalar"]
        return own._replace(modular=True, l1=self.l1, l2=self.l2, l3=self.l3)

    def prefix(self, precision: Precision) -> str:
        """Of the names of its built-in passes in C."""
        narrow = "narrow_" * (self.fused and not self.vector_bytes)
        return f"fftgen_{self.name}_{narrow}{'modular' if self.modular else precision}"

    def machine(self, precision: Precision) -> Machine:
        size = REAL_DTYPES[precision].itemsize
        caches = self.l1, self.l2, self.l3
        if precision == "extended":
            return Machine(
                size, 1, _EXTENDED_REGISTERS, False, False, self.shuffles, *caches, False
            )
        lanes = max(1, self.vector_bytes // size)
        arithmetic = self.registers, self.fused, self.memory_operands
        frugal = not self.vector_bytes and not self.modular
        return Machine(size, lanes, *arithmetic, self.shuffles, *caches, frugal, self.modular)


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
            Shuffles(blocks=1.1, anywhere=1.3, two_sources=True, loaded_piece=1.2),
            architecture="x86",
            memory_operands=True,
            l2=1 << 20,
            half="avx2",
        ),
        Target(
            "avx2",
            32,
            16,
            True,
            frozenset({"avx2", "fma"}),
            "avx2,fma",
            Shuffles(blocks=1.4, anywhere=2.5),
            half="sse2",
            architecture="x86",
            memory_operands=True,
        ),
        Target(
            "sse2",
            16,
            16,
            False,
            frozenset({"sse2"}),
            "sse2",
            architecture="x86",
            memory_operands=True,
        ),
        Target("neon", 16, 32, True, frozenset({"neon"}), architecture="arm"),
        Target("scalar", 0, 16, False, frozenset()),
    )
}
"""The best first."""
