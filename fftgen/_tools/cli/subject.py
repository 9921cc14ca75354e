"""The kernel that a command is about: a plan's, a plain call's or a number-theoretic one."""

from __future__ import annotations

import argparse

from fftgen import _native
from fftgen._builtin.host import Catalogue, catalogue_for, host_target, missing_features
from fftgen._generator.designs import complex_twin, design_of, modular_design
from fftgen._ir.modular import modular_transform
from fftgen._ir.numbers import precision_of
from fftgen._ir.problem import MAX_LENGTH, Problem
from fftgen._ir.target import KERNEL_TARGETS, Target
from fftgen._jit.plans.choices import choose, prefers_the_passes
from fftgen._tools.cli import WrongCall, blaming_the_call, firmware
from fftgen._tools.cli.options import MODULAR_KINDS, as_asked, framing_from, problem_from, refuse
from fftgen._tools.planned import Planned

_OF_FLOATS = "dtype norm effort window output tables plain taps mode formula"
"""The options that mean nothing for residues."""


def refuse_options_of_other_kinds(options: argparse.Namespace) -> None:
    if options.kind in MODULAR_KINDS:
        refuse(options, f"--kind {options.kind}", _OF_FLOATS)
    else:
        refuse(options, f"--kind {options.kind}; add --kind ntt", "modulus root negacyclic")


def target_from(options: argparse.Namespace) -> Target:
    target = host_target() if options.target == "native" else KERNEL_TARGETS[options.target]
    return firmware.fitted(options, target)


def planned_from(options: argparse.Namespace) -> Planned:
    """What `fftgen.plan` compiles on this machine."""
    target = target_from(options)
    if options.kind in MODULAR_KINDS:
        return modular_from(options, target)
    framing, problem = framing_from(options), problem_from(options, options.size)
    if options.effort == "measure" and missing_features(target):
        raise WrongCall(f"cannot measure for {target.name}, which this CPU does not run")
    with blaming_the_call():
        choice = as_asked(options, choose(problem, target, options.effort, options.radices))
    design = design_of(problem, target, choice, framing)
    return Planned(title_of(options, problem, target), problem, framing, target, choice, design)


def is_plain(options: argparse.Namespace) -> bool:
    """Whether a transform is on the built-in passes: by --plain, or as `fftgen.plan` has it."""
    if options.plain or options.target != "native" or options.kind in MODULAR_KINDS:
        return bool(options.plain)
    target = target_from(options)
    if options.radices or options.few_products or framing_from(options) or target.arithmetic:
        return False
    problem = problem_from(options, options.size)
    with blaming_the_call():
        return prefers_the_passes(problem, target, options.effort)


def catalogue_of(options: argparse.Namespace) -> Catalogue:
    """The built-in passes that the command is about."""
    if options.plain:
        refuse(options, "--plain", "radices effort few_products")
    target = target_from(options)
    if options.target != "native" and (
        options.target not in _native.built_targets() or missing_features(target)
    ):
        raise WrongCall(f"this installation runs no built-in passes for {options.target}")
    if framing_from(options) and options.norm:
        raise WrongCall("--norm does not go with --plain and a frame, as `stft` has none")
    return catalogue_for(host_target(options.target), precision_of(options.dtype))


def on_the_passes(title: str, catalogue: Catalogue) -> str:
    return f"{title}, for {catalogue.target.name}, on the built-in passes"


def title_of(options: argparse.Namespace, problem: Problem, target: Target) -> str:
    details = [f"{options.kind} of {'×'.join(map(str, options.size))} points"]
    if options.batch:
        details.append(f"batch of {options.batch}")
    if options.norm:
        details.append(f"norm {options.norm}")
    if framing := framing_from(options):
        details.append(str(framing))
    return ", ".join([*details, numbers_of(problem, target)])


def numbers_of(problem: Problem, target: Target) -> str:
    if target.arithmetic:
        return f"{target.arithmetic.upper()} in block floating point"
    return f"{problem.precision} precision"


def modular_from(options: argparse.Namespace, target: Target) -> Planned:
    if options.modulus is None:
        raise WrongCall(f"--kind {options.kind} needs a prime, such as --modulus 998244353")
    if len(options.size) > 1:
        raise WrongCall(f"an {options.kind} runs along one axis; give --size one length")
    (n,), batch = options.size, (options.batch,) if options.batch else ()
    if n * (options.batch or 1) > MAX_LENGTH:
        raise WrongCall(f"an {options.kind} has at most 2**28 = {MAX_LENGTH} points in all")
    if options.modulus == 2:
        raise WrongCall("the modulus of a kernel must be an odd prime")
    with blaming_the_call():
        inverse = options.kind == "intt"
        transform = modular_transform(n, options.modulus, options.root, options.negacyclic, inverse)
        twin = complex_twin(transform, batch)
        choice, design = modular_design(transform, twin, target, options.radices)
    title = f"{'negacyclic ' * options.negacyclic}{options.kind} of {n} points"
    title += f", a batch of {options.batch}" * bool(batch)
    title += f", modulo {transform.modulus}, with the root {transform.root}"
    return Planned(title, twin, None, target, choice, design, transform)
