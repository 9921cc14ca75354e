"""`fftgen verify`: an exact check of the lowered program, then the compiled kernel's error."""

from __future__ import annotations

import argparse
import textwrap
from typing import Any, get_args

from fftgen._api.arguments import array_shape
from fftgen._api.convolution import convolution_of
from fftgen._building.web import node
from fftgen._builtin.host import missing_features
from fftgen._ir.convolution import Mode
from fftgen._ir.numbers import precision_of
from fftgen._ir.target import Target
from fftgen._tools.cli import WrongCall, blaming_the_call
from fftgen._tools.cli.options import add_kernel_options, framing_from, problem_from, refuse
from fftgen._tools.cli.subject import (
    catalogue_of,
    is_plain,
    on_the_passes,
    planned_from,
    refuse_options_of_other_kinds,
    target_from,
    title_of,
)
from fftgen._tools.verification import subjects
from fftgen._tools.verification.fixed_point import bound_of
from fftgen._tools.verification.parsing import parse_formula
from fftgen._tools.verification.subjects import Subject

_ESTABLISHED = (
    "The lowered program (its codelets, shuffles, index maps and tables) computes {} "
    "for every input, if its arithmetic is exact, and stays within its buffers. A wrong program "
    "passes only by a lucky draw of the prime or the input."
)
_NOT_ESTABLISHED = (
    "That the C text, the compiler and the executor are faithful to that program; that threads do "
    "not race; a bound on the rounding error."
)
_NOT_OF_RESIDUES = (
    "That the C text and the compiler are faithful to that program; the generator's bounds, within "
    "which doubles are exact."
)
_NOT_OF_FIXED_POINT = (
    "That the C text and the compiler are faithful to that program; the bound, which is the "
    "generator's own proof; the signal-to-noise ratio of other inputs."
)
_ONLY_ITSELF = (
    "That the formula is the matrix that you mean. It was compared only with itself: add --equals, "
    "such as --equals 'DFT(32)'. "
)
_OF_TRANSFORMS = "kind few_products norm radices effort window output"
"""The options that mean nothing for a convolution or a formula."""


class _InPlaceOfSize(argparse.Action):
    """An option that stores its value, and lifts the demand for --size."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        setattr(namespace, self.dest, values)
        parser._option_string_actions["--size"].required = False


def configure(parser: argparse.ArgumentParser) -> None:
    add_kernel_options(parser)
    add = parser.add_argument
    add("--taps", type=int, metavar="N", help="check the convolution with a filter of N taps")
    add("--mode", choices=get_args(Mode), help="of the convolution; default: full")
    add("--formula", action=_InPlaceOfSize, help="in place of --size, such as 'kron(DFT(4), I(8))'")
    add("--equals", metavar="FORMULA", help="what the formula should be, such as 'DFT(32)'")
    add("--plain", action="store_true", help="check what a plain call runs, not what a plan does")
    add("--seed", type=int, help="repeat a draw of the prime and the inputs")
    add("--no-compile", action="store_true", help="make only the exact check")


def run(options: argparse.Namespace) -> int:
    target, what, standard = target_from(options), "the transform", "the definition"
    doubts, bound = _NOT_ESTABLISHED, ""
    if options.equals is not None and options.formula is None:
        raise WrongCall("--equals needs --formula")
    refuse_options_of_other_kinds(options)
    if options.formula is not None:
        what, title, subject = _formula(options, target)
        standard = f"those of {what}"
        doubts = _ONLY_ITSELF * (options.equals is None) + doubts
    elif options.taps is not None:
        what, (title, subject) = "the convolution with every filter", _convolution(options, target)
    elif options.mode:
        raise WrongCall("--mode is that of a convolution, which needs --taps")
    elif is_plain(options):
        problem, catalogue = problem_from(options, options.size), catalogue_of(options)
        title = on_the_passes(title_of(options, problem, catalogue.target), catalogue)
        subject = subjects.of_plain_transform(problem, framing_from(options), catalogue)
    else:
        planned = planned_from(options)
        title, subject = str(planned), subjects.of_transform(planned)
        if planned.modular:
            doubts = _NOT_OF_RESIDUES
        elif planned.design.program.scaling:
            doubts, bound = _NOT_OF_FIXED_POINT, bound_of(planned.design)
    print(title)
    _say("plan", subject.plan)
    verdict = subject.check(options.seed)
    _say("prime", str(verdict.prime))
    if verdict.failure:
        _say("exact check", f"FAILED: {verdict.failure.replace('the definition', standard)}")
        return 1
    ways = ", out of place and in place" * verdict.in_place
    _say("exact check", f"passed: all {verdict.scalars} output scalars equal {standard}{ways}")

    if bound:
        _say("bound", bound)
    if options.no_compile:
        _say("compiled kernel", "not run, as asked")
    elif obstacle := _obstacle(target):
        _say("compiled kernel", f"not run: {obstacle}")
    else:
        is_sound, text = subject.measure(abs(options.seed or 0))
        _say("compiled kernel", f"{'passed' if is_sound else 'FAILED'}: {text}")
        if not is_sound:
            return 1
    _say("established", _ESTABLISHED.format(what))
    _say("not established", doubts)
    return 0


def _obstacle(target: Target) -> str:
    """Why its code cannot run here, if it cannot."""
    if target.architecture == "wasm":
        return node.obstacle()
    missing = missing_features(target)
    return f"this CPU lacks {', '.join(missing)}" * bool(missing)


def _convolution(options: argparse.Namespace, target: Target) -> tuple[str, Subject]:
    refuse(options, "--taps", _OF_TRANSFORMS)
    if len(options.size) > 1:
        raise WrongCall("a convolution runs along one axis; give --size one length, and --batch")
    if options.taps < 1:
        raise WrongCall(f"--taps must be at least 1, not {options.taps}")
    with blaming_the_call():
        shape = array_shape((options.batch, *options.size) if options.batch else options.size)
        convolution = convolution_of(shape, (options.taps,), options.dtype, options.mode or "full")
    title = (
        f"{'real' if convolution.real else 'complex'} convolution of {shape[-1]} points with "
        f"{options.taps} taps, mode {convolution.mode}, "
        f"{f'batch of {options.batch}, ' if options.batch else ''}"
        f"{convolution.precision} precision"
    )
    if options.plain:
        catalogue = catalogue_of(options)
        subject = subjects.of_plain_convolution(convolution, catalogue)
        return on_the_passes(title, catalogue), subject
    return f"{title}, for {target.name}", subjects.of_convolution(convolution, target)


def _formula(options: argparse.Namespace, target: Target) -> tuple[str, str, Subject]:
    """What it is compared with, the title, and the subject."""
    refuse(options, "--formula", f"size batch taps mode {_OF_TRANSFORMS} plain")
    precision = precision_of(options.dtype)
    with blaming_the_call():
        formula = parse_formula(options.formula)
        standard = formula if options.equals is None else parse_formula(options.equals)
        subject = subjects.of_formula(formula, standard, target, precision)
    what = "the formula itself" if options.equals is None else str(standard)
    return what, f"{formula}, {precision} precision, for {target.name}", subject


def _say(label: str, text: str) -> None:
    lines = textwrap.fill(text, 100, initial_indent=f"  {label:<17}", subsequent_indent=" " * 19)
    print(lines, flush=True)
