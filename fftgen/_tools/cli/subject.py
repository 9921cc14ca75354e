"""The kernel that `explain` and `verify` are about: the one that a plan would run."""

from __future__ import annotations

import argparse

from fftgen._builtin.host import host_target, missing_features
from fftgen._compiled.design import Choice
from fftgen._compiled.effort import choose
from fftgen._model.problem import Problem
from fftgen._model.target import TARGETS, Target
from fftgen._tools.cli.errors import WrongCall, blaming_the_call
from fftgen._tools.cli.options import framing_from, problem_from


def subject_of(options: argparse.Namespace) -> tuple[Problem, Target, Choice]:
    problem = problem_from(options, options.size)
    target = host_target() if options.target == "native" else TARGETS[options.target]
    if options.effort == "measure" and missing_features(target):
        raise WrongCall(f"cannot measure for {target.name}, which this CPU does not run")
    with blaming_the_call():
        return problem, target, choose(problem, target, options.effort, options.radices)


def title_of(options: argparse.Namespace, problem: Problem, target: Target) -> str:
    details = [f"{options.kind} of {'×'.join(map(str, options.size))} points"]
    if options.batch:
        details.append(f"batch of {options.batch}")
    if options.norm:
        details.append(f"norm {options.norm}")
    if framing := framing_from(options):
        details.append(str(framing))
    return ", ".join([*details, f"{problem.precision} precision", f"for {target.name}"])
