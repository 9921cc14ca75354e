"""The spectra of the filters with which Rader's and Bluestein's algorithms convolve."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from fftgen.algebra.formulas import integers
from fftgen.algebra.formulas.diagonals import Chirp, Diagonal
from fftgen.algebra.formulas.exact import ONE, ZERO, Exact, exact
from fftgen.algebra.formulas.notation import Style
from fftgen.algebra.formulas.operators import Formula
from fftgen.algebra.formulas.rings import Array, Ring


@dataclass(frozen=True)
class Spectrum(Diagonal):
    """The frequency response of a filter of `length` taps, over `length`."""

    length: int
    conjugated: bool = field(default=False, kw_only=True)

    @property
    def size(self) -> int:
        return self.length

    def conj(self) -> Formula:
        return replace(self, conjugated=not self.conjugated)

    def _taps(self, ring: Ring) -> Array:
        raise NotImplementedError

    def _response(self, ring: Ring) -> Array:
        response: Array = ring.dft(self._taps(ring)) * ring.number(exact(Fraction(1, self.length)))
        return response

    def _entries(self, positions: Array, ring: Ring) -> Array:
        entries: Array = self._response(ring)[positions]
        return entries.conj() if self.conjugated else entries

    def _wrapped(self, ahead: Array, behind: Array, ring: Ring) -> Array:
        """Taps at the lags 0, 1, … and …, -2, -1, with zeros between them."""
        gap = np.full(self.length - len(ahead) - len(behind), ring.number(ZERO), ahead.dtype)
        return np.concatenate([ahead, gap, behind])

    def _written(self, style: Style, top: bool = False) -> str:
        return style.atom("Spectrum", self.size, conjugated=self.conjugated)


@dataclass(frozen=True)
class ChirpSpectrum(Spectrum):
    """Bluestein's filter w_2n^(-j²), for the lags -n < j < outputs."""

    n: int
    outputs: int

    def _taps(self, ring: Ring) -> Array:
        chirp = Chirp(self.n, self.n, -1)._entries(np.arange(self.n), ring)
        return self._wrapped(chirp[: self.outputs], chirp[:0:-1], ring)


@dataclass(frozen=True)
class RaderSpectrum(Spectrum):
    """Rader's filter w_p^(g^-j), repeated at the negative lags if `length` leaves room.

    With `hartley`, the filter is cos + sin and the response is the weighted half that a real
    transform needs. Entry 0 is 1: the rule treats that frequency apart, using `mean`.
    """

    prime: int
    hartley: bool

    @property
    def size(self) -> int:
        return self.length // 2 + 1 if self.hartley else self.length

    @property
    def mean(self) -> Exact:
        """The roots other than 1 sum to -1."""
        return exact(Fraction(-1 if self.length == self.prime - 1 else -2, self.length))

    def _taps(self, ring: Ring) -> Array:
        generator = pow(integers.primitive_root(self.prime), -1, self.prime)
        taps = ring.root(self.prime, integers.powers(generator, self.prime))
        if self.hartley:
            taps = ring.real(taps) - ring.imag(taps)
        return taps if self.length == len(taps) else self._wrapped(taps, taps, ring)

    def _response(self, ring: Ring) -> Array:
        response = super()._response(ring)[: self.size]
        if self.hartley:
            response[1:-1] *= ring.number(exact(2))
        response[0] = ring.number(ONE)
        return response
