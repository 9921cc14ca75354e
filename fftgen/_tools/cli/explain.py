"""`fftgen explain`: the algebra, the passes and the candidates behind the plan that runs."""

from __future__ import annotations

import argparse
import io
import sys

from fftgen._tools.cli import subject
from fftgen._tools.cli.options import add_kernel_options, framing_from, problem_from
from fftgen._tools.explanation.account import Explanation, explain, explain_plain
from fftgen._tools.explanation.formats import FORMATS


def configure(parser: argparse.ArgumentParser) -> None:
    add_kernel_options(parser)
    parser.add_argument("--plain", action="store_true", help="what a plain call runs, not a plan")
    parser.add_argument("--format", choices=FORMATS, default="text", help="default: text")


def run(options: argparse.Namespace) -> int:
    explanation = _explanation(options)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Few other encodings have ⊗ and ⊕.
    sys.stdout.write(FORMATS[options.format](explanation))
    return 0


def _explanation(options: argparse.Namespace) -> Explanation:
    subject.refuse_options_of_other_kinds(options)
    if not subject.is_plain(options):
        return explain(subject.planned_from(options), forced=options.radices is not None)
    problem, catalogue = problem_from(options, options.size), subject.catalogue_of(options)
    title = subject.on_the_passes(subject.title_of(options, problem, catalogue.target), catalogue)
    return explain_plain(title, problem, catalogue, framing_from(options))
