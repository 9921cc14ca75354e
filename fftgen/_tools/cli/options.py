"""The options that say which transform a command is about."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager

from fftgen._api.arguments import problem_of
from fftgen._model.kind import KINDS
from fftgen._model.problem import Problem
from fftgen._model.target import TARGETS

_DTYPES = ("complex128", "complex64", "float64", "float32", "longdouble", "clongdouble")


class WrongCall(Exception):
    """The options ask for something that cannot be."""


@contextmanager
def blaming_the_call() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise WrongCall(error) from None


def _count(text: str) -> int:
    if not re.fullmatch(r"0*[1-9][0-9]{0,18}", text):
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, not {text!r}")
    return int(text)


def _counts(text: str, separators: str, example: str) -> tuple[int, ...]:
    try:
        return tuple(_count(part.strip()) for part in re.split(separators, text))
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(
            f"expected whole numbers of at least 1, such as {example}, not {text!r}"
        ) from None


def _size(text: str) -> tuple[int, ...]:
    return _counts(text, "[xX×]", "1024 or 512x512")


def _radices(text: str) -> tuple[int, ...]:
    return _counts(text, ",", "8,8,16")


def add_problem_options(
    parser: argparse.ArgumentParser, *, several_sizes: bool = False, effort: str = "estimate"
) -> None:
    add = parser.add_argument
    sizes = "+" if several_sizes else None
    add("--size", type=_size, required=True, nargs=sizes, help="1024, or 512x512 for 2-D")
    add("--kind", choices=KINDS, default="fft", metavar="KIND", help=", ".join(KINDS))
    add("--dtype", choices=_DTYPES, default="complex128", help="the precision")
    add("--norm", choices=("backward", "ortho", "forward"), help="the scaling, as in NumPy")
    add("--batch", type=_count, help="transforms in one call, one after another in memory")
    add("--radices", type=_radices, help="the radix of each pass, such as 8,8,16")
    add("--effort", choices=("estimate", "measure"), default=effort, help=f"default: {effort}")
    add("--target", choices=("native", *TARGETS), default="native", help="the instruction set")


def problem_from(options: argparse.Namespace, size: tuple[int, ...]) -> Problem:
    shape = size if options.batch is None else (options.batch, *size)
    with blaming_the_call():
        return problem_of(shape, options.dtype, options.kind, range(-len(size), 0), options.norm)
