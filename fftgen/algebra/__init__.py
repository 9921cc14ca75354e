"""The formula language, in which every algorithm of fftgen is written.

Only the names in `__all__` are public; the submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fftgen.algebra.diagonals import Diag, T
from fftgen.algebra.formula import Formula, I, block, dense, direct_sum, kron
from fftgen.algebra.indexing import L
from fftgen.algebra.transforms import DCT, DFT, DHT, DST

if TYPE_CHECKING:
    from fftgen.algebra.derivation import Decomposition
    from fftgen.algebra.models import SignalModel
    from fftgen.algebra.quotient import Element, PolynomialAlgebra

__all__ = [
    "DCT",
    "DFT",
    "DHT",
    "DST",
    "Decomposition",
    "Diag",
    "Element",
    "Formula",
    "I",
    "L",
    "PolynomialAlgebra",
    "SignalModel",
    "T",
    "block",
    "dense",
    "direct_sum",
    "kron",
]

# These need mpmath, which is slow to import, and the first FFT imports this package.
_LAZY = {
    "Decomposition": "derivation",
    "Element": "quotient",
    "PolynomialAlgebra": "quotient",
    "SignalModel": "models",
}

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
