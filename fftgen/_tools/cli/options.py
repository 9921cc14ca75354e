"""The options that say which transform a command is about."""

from __future__ import annotations

import argparse
import re
from functools import partial
from typing import get_args

from fftgen._api.arguments import problem_of
from fftgen._generator.arithmetic.fixed import FIXED_POINTS
from fftgen._generator.designs import Choice
from fftgen._ir.frames import Output
from fftgen._ir.kind import KINDS
from fftgen._ir.numbers import Norm
from fftgen._ir.problem import Problem
from fftgen._ir.target import KERNEL_TARGETS, TARGETS
from fftgen._ir.windows import NAMES, Framing
from fftgen._tools.cli import WrongCall, blaming_the_call

MODULAR_KINDS = "ntt", "intt"

_FEW_PRODUCTS = "unroll with Winograd's and Chebyshev's algorithms, which trade products for sums"
_DTYPES = {
    "complex128": "c128 c16 cdouble complex",
    "complex64": "c64 c8 csingle cfloat",
    "float64": "f64 f8 double",
    "float32": "f32 f4 single",
    "longdouble": "fld float128 extended",
    "clongdouble": "cld complex256",
}
"""The dtypes, with other spellings. "float" is none: it is single in C and double in Python."""
_USUAL_TYPES = {"dct": "dct2", "idct": "idct2", "dst": "dst2", "idst": "idst2", "dft": "fft"}
_USUAL_TYPES |= {"idft": "ifft", "dft1": "fft", "idft1": "ifft"}


def _count(text: str) -> int:
    number = r"[0-9]{1,19}(?:_[0-9]{1,19}){0,6}"
    match = re.fullmatch(rf"({number})(?:\^([0-9]{{1,2}}))?", text.replace("**", "^"))
    if not match or not 0 < (count := int(match[1]) ** int(match[2] or 1)) < 10**19:
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, not {text!r}")
    return int(count)


def _counts(text: str, separators: str, example: str) -> tuple[int, ...]:
    try:
        return tuple(_count(part.strip()) for part in re.split(separators, text.replace("**", "^")))
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(
            f"expected whole numbers of at least 1, such as {example}, not {text!r}"
        ) from None


def _size(text: str) -> tuple[int, ...]:
    if match := re.fullmatch(r"([0-9]{1,9})([kKmM])", text):
        count, power = int(match[1]), 1 + (match[2] in "mM")
        advice = f"write {count * 1024**power} or {count * 1000**power}"
    elif re.fullmatch(r"[0-9]+(, ?[0-9]+)+", text):
        parts = re.findall("[0-9]+", text)
        advice = f"write {'x'.join(parts)} for several axes"
        if re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", text):
            whole = f"write {''.join(parts)} for one length"
            advice = whole if any(p.startswith("0") for p in parts) else f"{advice}, or {whole}"
    else:
        return _counts(text, "[xX×*]", "1024, 2^10 or 512x512")
    raise argparse.ArgumentTypeError(f"{text!r} is ambiguous: {advice}")


def _kind(text: str) -> str:
    name = _USUAL_TYPES.get(text.lower(), text.lower())
    if name not in KINDS and (match := re.fullmatch(r"(i?[rh]?fft)[23n]|(i?d[cs]t)n", name)):
        raise argparse.ArgumentTypeError(
            f"--size gives the number of axes: write --kind {match[1] or match[2]} --size 512x512"
        )
    return name


def _dtype(text: str) -> str:
    name = text.lower().removeprefix("np.").removeprefix("numpy.")
    return next((each for each, others in _DTYPES.items() if name in others.split()), name)


def add_problem_options(parser: argparse.ArgumentParser, *, several_sizes: bool = False) -> None:
    """The options of a problem. `several_sizes` is for a race, in floating point and here."""
    add, kinds = parser.add_argument, [*KINDS, *MODULAR_KINDS * (not several_sizes)]
    add_word = partial(add, type=str.lower)
    sizes = "+" if several_sizes else None
    add("--size", type=_size, required=True, nargs=sizes, help="1024, or 512x512 for 2-D")
    add("--kind", type=_kind, choices=kinds, default="fft", metavar="KIND", help=", ".join(kinds))
    dtypes = [*_DTYPES, *([] if several_sizes else FIXED_POINTS)]
    add("--dtype", type=_dtype, choices=dtypes, default="complex128", help="the precision")
    add_word("--norm", choices=get_args(Norm), help="the scaling, as in NumPy")
    add("--batch", type=_count, help="transforms in one call, one after another in memory")
    radices = partial(_counts, separators=",", example="8,8,16")
    add("--radices", type=radices, help="the radix of each pass, such as 8,8,16")
    if not several_sizes:
        add("--few-products", action="store_true", help=_FEW_PRODUCTS)
    efforts = "estimate", "measure"
    add_word("--effort", choices=efforts, default="estimate", help="default: estimate")
    targets = "native", *(TARGETS if several_sizes else KERNEL_TARGETS)
    add_word("--target", choices=targets, default="native", help="the instruction set")


def refuse(options: argparse.Namespace, flag: str, names: str) -> None:
    """Raise WrongCall unless the options of these names have their defaults."""
    for name in names.split():
        if getattr(options, name, None) != options.parser.get_default(name):
            raise WrongCall(f"--{name.replace('_', '-')} does not go with {flag}")


def as_asked(options: argparse.Namespace, choice: Choice) -> Choice:
    return choice.with_few_products() if options.few_products else choice


def problem_from(options: argparse.Namespace, size: tuple[int, ...]) -> Problem:
    """The problem. One in fixed point has the same formulas and layouts as in single precision."""
    shape = size if options.batch is None else (options.batch, *size)
    dtype = "float32" if options.dtype in FIXED_POINTS else options.dtype
    with blaming_the_call():
        return problem_of(shape, dtype, options.kind, range(-len(size), 0), options.norm)


def add_kernel_options(parser: argparse.ArgumentParser) -> None:
    """The options of a problem, with those of a frame and of a number-theoretic transform."""
    add_problem_options(parser)
    parser.set_defaults(parser=parser)
    add, outputs = parser.add_argument, get_args(Output)
    add("--window", type=str.lower, choices=NAMES, help="multiply an rfft's input by this window")
    add("--output", type=str.lower, choices=outputs, default="complex", help="of an rfft's bins")
    add("--modulus", type=int, metavar="P", help="of an ntt or an intt: a prime below 2**50")
    add("--root", type=int, help="its root of unity; default: from the least primitive root")
    add("--negacyclic", action="store_true", help="make it the transform modulo s^n + 1")


def framing_from(options: argparse.Namespace) -> Framing | None:
    if not options.window and options.output == "complex":
        return None
    if options.kind != "rfft" or len(options.size) > 1:
        raise WrongCall("--window and --output need --kind rfft and a single length")
    return Framing(options.window, options.output)
