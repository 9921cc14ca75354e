"""The identities that break a transform into smaller ones, by name."""

from fftgen.algebra.rules import fourier, prime, real, trigonometric
from fftgen.algebra.rules.rule import RULES, Expand, Rule

__all__ = ["RULES", "Expand", "Rule", "fourier", "prime", "real", "trigonometric"]
