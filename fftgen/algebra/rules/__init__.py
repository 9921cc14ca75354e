"""The identities that break a transform into smaller ones, by name."""

from fftgen.algebra.rules import fourier, mirrored, prime, real, trigonometric
from fftgen.algebra.rules.rule import RULES, Expand, Rule, Use

__all__ = [
    "RULES",
    "Expand",
    "Rule",
    "Use",
    "fourier",
    "mirrored",
    "prime",
    "real",
    "trigonometric",
]
