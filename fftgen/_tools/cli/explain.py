"""`fftgen explain`: the algebra, the passes and the candidates behind the plan that runs."""

from __future__ import annotations

import argparse
import io
import sys

from fftgen._tools.cli.modular import add_modular_options, is_modular, modular_subject
from fftgen._tools.cli.options import (
    add_frame_options,
    add_problem_options,
    framing_from,
    problem_from,
)
from fftgen._tools.cli.subject import PLAIN, catalogue_of, subject_of, target_from, title_of
from fftgen._tools.explanation.account import explain, explain_modular
from fftgen._tools.explanation.formats import FORMATS
from fftgen._tools.explanation.plain import explain_plain


def configure(parser: argparse.ArgumentParser) -> None:
    add_problem_options(parser)
    add_frame_options(parser)
    add_modular_options(parser)
    parser.add_argument("--plain", action="store_true", help="what a plain call runs, not a plan")
    parser.add_argument("--format", choices=FORMATS, default="text", help="default: text")


def run(options: argparse.Namespace) -> int:
    if is_modular(options):
        own = modular_subject(options, target_from(options))
        title = f"{own.title}, for {own.design.target.name}"
        forced = options.radices is not None
        explanation = explain_modular(title, options.kind, own.twin, own.choice, own.design, forced)
    elif options.plain:
        framing = framing_from(options)
        problem, catalogue = problem_from(options, options.size), catalogue_of(options)
        title = title_of(options, problem, catalogue.target) + PLAIN
        explanation = explain_plain(title, problem, catalogue, framing)
    else:
        framing = framing_from(options)
        problem, target, choice = subject_of(options)
        title, forced = title_of(options, problem, target), options.radices is not None
        explanation = explain(title, problem, target, choice, framing, forced=forced)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Few other encodings have ⊗ and ⊕.
    sys.stdout.write(FORMATS[options.format](explanation))
    return 0
