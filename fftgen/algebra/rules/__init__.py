"""The identities that break a transform into smaller ones, by name."""

from fftgen.algebra.rules import chebyshev, fourier, mirrored, prime, real, trigonometric, winograd
from fftgen.algebra.rules.rule import RULES, Expand, Rule, Use

__all__ = [
    "RULES",
    "Expand",
    "Rule",
    "Use",
    "chebyshev",
    "fourier",
    "mirrored",
    "prime",
    "real",
    "trigonometric",
    "winograd",
]
