"""The formula language, in which every algorithm of fftgen is written.

Only the names in `__all__` are public; the submodules are not.
"""

from fftgen.algebra.diagonals import Diag, T
from fftgen.algebra.formula import Formula, I, block, dense, direct_sum, kron
from fftgen.algebra.indexing import L
from fftgen.algebra.transforms import DCT, DFT, DHT, DST

__all__ = [
    "DCT",
    "DFT",
    "DHT",
    "DST",
    "Diag",
    "Formula",
    "I",
    "L",
    "T",
    "block",
    "dense",
    "direct_sum",
    "kron",
]
