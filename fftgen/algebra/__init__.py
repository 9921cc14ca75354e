"""The formula language, in which every algorithm of fftgen is written.

Only the names in `__all__` are public; the submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fftgen._pickles import publish as _publish
from fftgen.algebra.formulas.diagonals import Diag, T
from fftgen.algebra.formulas.indexing import L
from fftgen.algebra.formulas.operators import Formula, I, block, dense, direct_sum, kron
from fftgen.algebra.formulas.transforms import DCT, DFT, DHT, DST
from fftgen.algebra.formulas.transforms import Transform as _Transform

if TYPE_CHECKING:
    from fftgen.algebra.polynomial.models import SignalModel
    from fftgen.algebra.polynomial.quotient import Decomposition, Element, PolynomialAlgebra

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

_publish(__name__, map(globals().get, __all__))


def _model(transform: _Transform) -> "SignalModel":
    from fftgen.algebra.polynomial.models import model

    return model(transform)


# Polynomial algebras are built on the formula language, which thus cannot import them.
_Transform._model = _model

# These need mpmath, which is slow to import, and the first FFT imports this package.
_LAZY = {
    "Decomposition": "quotient",
    "Element": "quotient",
    "PolynomialAlgebra": "quotient",
    "SignalModel": "models",
}

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.polynomial.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
