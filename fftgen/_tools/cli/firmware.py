"""What `--dtype q15` and `q31` and `--target helium` allow."""

from __future__ import annotations

import argparse
from itertools import count

from fftgen._generator.arithmetic.fixed import FIXED_POINTS
from fftgen._ir.numbers import precision_of
from fftgen._ir.target import Target
from fftgen._tools.cli import WrongCall
from fftgen._tools.cli.options import refuse

KINDS = "fft", "ifft", "rfft", "irfft", "dct2", "idct2"
_PRODUCT_OF_PRIMES = 2 * 3 * 5 * 7


def fitted(options: argparse.Namespace, target: Target) -> Target:
    """The target with the arithmetic of --dtype. Raises WrongCall if no such kernel is built."""
    if options.dtype in FIXED_POINTS:
        _require_fixed_point(options, f"--dtype {options.dtype}")
        return target.for_fixed_point(options.dtype)
    if target.is_dsp:
        refuse(options, "--target helium, whose speed this machine cannot measure", "effort")
        if options.modulus is None and precision_of(options.dtype) != "single":
            raise WrongCall(
                "Helium has no vectors of doubles: give --dtype float32, q15 or q31, or else "
                "--target scalar"
            )
    return target


def _require_fixed_point(options: argparse.Namespace, flag: str) -> None:
    refuse(options, flag, "effort plain taps formula")
    if options.kind not in KINDS:
        raise WrongCall(f"{flag} serves --kind {', '.join(KINDS)}, and not {options.kind}")
    if len(options.size) > 1 or options.batch:
        raise WrongCall(
            f"{flag} transforms one line, which has one exponent: give --size one length and no "
            "--batch, and call the kernel for each line"
        )
    if options.target == "wasm":
        raise WrongCall(f"{flag} does not go with --target wasm; compile the C of --target scalar")
    if getattr(options, "tables", None) == "computed":
        raise WrongCall(f"{flag} has no floating point to compute tables with; leave out --tables")
    if not _has_small_factors(n := options.size[0]) and n <= 1 << 28:
        below, above = (next(filter(_has_small_factors, count(n, step))) for step in (-1, 1))
        raise WrongCall(
            f"{flag} needs a length with no prime factor above 7, which {n} is not. The nearest "
            f"are {below} and {above}"
        )


def _has_small_factors(n: int) -> bool:
    return pow(_PRODUCT_OF_PRIMES, n.bit_length(), n) == 0
