"""Convolution as a formula: multiplication in C[s]/(s^n ∓ 1), around a forward transform."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from fftgen.algebra.diagonals import Diagonal, ramp
from fftgen.algebra.formula import Formula, I, Patchwork, Realified, kron
from fftgen.algebra.indexing import Select, window
from fftgen.algebra.rings import Array, Ring
from fftgen.algebra.rules.prime import circulant
from fftgen.algebra.tags import Tile


@dataclass(frozen=True, eq=False)
class Response(Diagonal):
    """A filter's stored spectrum. One program serves all filters: only this table differs."""

    values: Any = field(repr=False)

    @property
    def size(self) -> int:
        return len(self.values)

    def conj(self) -> Formula:
        return replace(self, values=self.values.conj())

    def _entries(self, positions: Array, ring: Ring) -> Array:
        entries: Array = self.values[positions]
        return entries

    __eq__ = object.__eq__
    __hash__ = object.__hash__


def twist(n: int, turns: int) -> Formula:
    """s → θ·s with θ = exp(2πi/(turns·n)), which takes C[s]/(s^n - θ^n) to C[s]/(s^n - 1).

    Two turns give the negacyclic algebra. Four give C[s]/(s^n - i), which is the real negacyclic
    algebra of twice the length: its coordinates are just the real and the imaginary parts.
    """
    return I(n) if turns == 1 else ramp(turns * n, range(n)).conj().deferred()


def twisted_circulant(dft: Formula, response: Response, turns: int) -> Formula:
    return circulant(dft @ twist(dft.rows, turns), response)


def real_circulant(real_dft: Formula, response: Response) -> Formula:
    return circulant(real_dft, Realified(response))


def overlap_save(
    product: Formula, inputs: int, outputs: int, hop: int, lead: int, width: int
) -> Formula:
    """Each block gives `hop` outputs, from a window that starts `lead` samples before them.

    The blocks that reach past the signal's ends are apart, so that the others test no bounds.
    """
    size, blocks = product.rows, -(-outputs // hop)
    each = Tile(window(size, hop).T @ product, width)
    first = min(blocks, max(0, -(-lead // hop)))
    last = max(first, min(outputs // hop, (inputs + lead - size) // hop + 1))
    parts = []
    for start, stop in ((0, first), (first, last), (last, blocks)):
        if count := stop - start:
            windows = Select(inputs, (count, size), ((start * hop - lead, (hop, 1)),))
            parts.append(
                window(count * hop, outputs, start * hop).T @ kron(I(count), each) @ windows
            )
    return Patchwork(tuple(parts))
