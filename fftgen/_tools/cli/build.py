"""`fftgen build`: write a kernel as C, compile it, check it and say how to call it."""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np

import fftgen
from fftgen._api.arrays import Array
from fftgen._building.web import kernels, modules, node
from fftgen._builtin.host import host_target, missing_features
from fftgen._generator.codegen.standalone import Files, Tables
from fftgen._generator.designs import Design, design_of, estimated
from fftgen._generator.lowering.codelets.flops import flops
from fftgen._ir.problem import Problem
from fftgen._ir.target import KERNEL_TARGETS, Target
from fftgen._ir.windows import Framing
from fftgen._jit.compiler import find_compiler
from fftgen._jit.files import write_all
from fftgen._jit.plans.choices import choose
from fftgen._jit.plans.stopwatch import Run, duration, seconds
from fftgen._jit.standalone import building, loading
from fftgen._tools.cli import WrongCall, blaming_the_call, firmware
from fftgen._tools.cli.names import default_name, kernel_name, modular_name
from fftgen._tools.cli.options import (
    MODULAR_KINDS,
    add_kernel_options,
    as_asked,
    framing_from,
    problem_from,
)
from fftgen._tools.cli.subject import modular_from, numbers_of, refuse_options_of_other_kinds
from fftgen._tools.planned import Planned
from fftgen._tools.reference import random_input, reference, relative_error
from fftgen._tools.verification import fixed_point
from fftgen._tools.verification.exactness import residues_measured

_TOLERANCE = 4
"""The most error, in eps·sqrt(log2 N). Sound kernels stay near 0.5; a wrong one is far off."""
_TIMING_SECONDS = 0.5
_TABLES_HELP = (
    "constant (for flash), or computed by the init function; auto: constant for scalar and helium, "
    "and else up to 4096 points"
)
_Kernel = Callable[[Array], Array]


def configure(parser: argparse.ArgumentParser) -> None:
    add_kernel_options(parser)
    add = parser.add_argument
    add("--name", type=kernel_name, help="of the function and the files; default: fft_1024_c128")
    add("-o", "--out", type=Path, default=Path("generated"), help="the folder; default: generated")
    add("--tables", type=str.lower, choices=get_args(Tables), default="auto", help=_TABLES_HELP)
    add("--no-compile", action="store_true", help="write only the .c and the .h file")


def run(options: argparse.Namespace) -> int:
    refuse_options_of_other_kinds(options)
    is_web = _is_for_the_web(options)
    if options.kind in MODULAR_KINDS:
        planned, usual = modular_from(options, _target(options)), modular_name(options)
        source = _claim(options, usual)
    else:
        problem, framing = problem_from(options, options.size), framing_from(options)
        usual = default_name(options, problem)
        if is_web:
            with blaming_the_call():
                kernels.require_fit(problem.source, problem.result)
        source, planned = _claim(options, usual), _planned(options, problem, framing)
    name, origin = source.stem, _command(options, planned, usual)
    design, title = planned.design, planned.title
    if not options.no_compile:  # before the tables of a large kernel are computed in vain
        (modules.WASM32.compiler if is_web else find_compiler)()
    with blaming_the_call():
        files = building.standalone(design, name, title, origin, max(options.size), options.tables)
    contents = {source: files.source.encode(), source.with_suffix(".h"): files.header.encode()}
    if is_web:
        contents |= kernels.contents_of(source, design, files)
    elif not options.no_compile:
        contents[loading.module_path(source)] = _module(options, design, name, files)
    is_changed = source.exists() and source.read_bytes() != contents[source]
    write_all(contents)
    if is_changed and not is_web:  # JavaScript could not tell that they are of another kernel.
        for stale in filter(modules.is_ours, kernels.paths_of(source)):
            stale.unlink()

    print(f"{name}: {title}, for {_target_name(options, design)}")
    _say("factorization", str(design.formula))
    _say("operations", str(flops(design.program, design.machine)))
    _say("memory", _memory(files))
    if design.program.scaling:
        _say("bound", fixed_point.bound_of(design))
    _say("files", *map(str, contents))
    if is_web:
        if obstacle := node.obstacle():
            _say("check", f"not run: {obstacle}")
        else:
            _check(options, planned, source)
        usage = f'import load from "./{name}.mjs";', "const k = await load(), y = k(x);"
        _say("from JS", *usage)
    elif not options.no_compile:
        _check(options, planned, source)
        _say("from Python", f"p = fftgen.load({str(source)!r})", _python_usage(design))
    _say("from C", *_c_usage(name, files, design))
    return 0


def _is_for_the_web(options: argparse.Namespace) -> bool:
    return options.target == "wasm" and not options.no_compile


def _target_name(options: argparse.Namespace, design: Design) -> str:
    """A target without multiply-adds leaves residues to `scalar`, but wasm has files of its own."""
    return "wasm" if options.target == "wasm" else design.target.name


def _claim(options: argparse.Namespace, usual: str) -> Path:
    """The path of the source, if the files may be written."""
    source: Path = options.out / f"{options.name or usual}.c"
    if options.out.exists() and not options.out.is_dir():
        raise WrongCall(f"--out must be a folder, and {options.out} is not")
    is_web = _is_for_the_web(options)
    building.require_ours(source, with_module=not (options.no_compile or is_web))
    if is_web:
        modules.require_ours(kernels.paths_of(source))
    return source


def _module(options: argparse.Namespace, design: Design, name: str, files: Files) -> bytes:
    try:
        return building.compile_module(design, name, files)
    except fftgen.CompilerError:
        if not options.name:
            raise
    # If it compiles under another name, a header or cffi's binding has a use for this one.
    plain = building.standalone(design, "fftgen_kernel", "", "", max(options.size), options.tables)
    building.compile_module(design, "fftgen_kernel", plain)
    raise WrongCall(
        f"--name {name} is taken by C's or Python's headers, or by cffi; choose another"
    )


def _target(options: argparse.Namespace, measures: bool = False) -> Target:
    name = host_target().name if options.target == "native" else options.target
    target = firmware.fitted(options, KERNEL_TARGETS[name])
    runs_here = not (options.no_compile or _is_for_the_web(options))
    if (missing := missing_features(target)) and (measures or runs_here):
        advice = "leave out --effort measure" if measures else "add --no-compile to get the C only"
        lacks = ", ".join(missing)
        raise WrongCall(f"{target.name} cannot run here, as the CPU lacks {lacks}: {advice}")
    return target


def _planned(options: argparse.Namespace, problem: Problem, framing: Framing | None) -> Planned:
    """The plan. Unless it is measured, it depends on nothing of this machine."""
    measures = options.effort == "measure" and options.radices is None
    target = _target(options, measures)
    if measures:
        host = host_target()
        target = target._replace(l1=host.l1, l2=host.l2, l3=host.l3)
        choice = choose(problem, target, "measure")
    else:
        with blaming_the_call():
            choice = estimated(problem, target, options.radices)
    choice = as_asked(options, choice)
    design = design_of(problem, target, choice, framing)
    title = f"{options.kind} of {'x'.join(map(str, options.size))} points"
    title += f", a batch of {options.batch}" * bool(options.batch)
    title += f", {numbers_of(problem, target)}, norm {problem.norm}"
    title += f", {framing}" * bool(framing)
    return Planned(title, problem, framing, target, choice, design)


def _command(options: argparse.Namespace, planned: Planned, usual: str) -> str:
    """The options that determine the bytes, and no others."""
    design = planned.design
    dtype = options.dtype if design.program.scaling else planned.problem.input_dtype.type.__name__
    settings = {
        "size": "x".join(map(str, options.size)),
        "kind": options.kind,
        "dtype": not planned.modular and dtype,
        "modulus": options.modulus,
        "root": options.root,
        "norm": options.norm != "backward" and options.norm,
        "batch": options.batch,
        "radices": options.radices and ",".join(map(str, options.radices)),
        "effort": options.effort != "estimate" and options.effort,
        "target": _target_name(options, design),
        "window": options.window,
        "output": options.output != "complex" and options.output,
        "tables": options.tables != "auto" and options.tables,
        "name": options.name != usual and options.name,
    }
    words = (f"--{key} {value}" for key, value in settings.items() if value)
    flags = " --negacyclic" * options.negacyclic + " --few-products" * options.few_products
    return f"fftgen build {' '.join(words)}{flags}"


def _check(options: argparse.Namespace, planned: Planned, source: Path) -> None:
    """Run the kernel that was written. Time it if it is right, and else delete its module."""
    design, is_web = planned.design, _is_for_the_web(options)
    kernel: Any = partial(node.call, source, design) if is_web else fftgen.load(source)
    if planned.modular:
        label, (is_sound, text) = "check", residues_measured(kernel, planned)
    else:
        measured = fixed_point.measured if design.program.scaling else _floats_measured
        label, (is_sound, text) = "error", measured(kernel, planned)
    _say(label, text)
    if not is_sound:
        (kernels.paths_of(source)[0] if is_web else loading.module_path(source)).unlink()
        advice = "compiler in FFTGEN_CC, without options such as -ffast-math"
        raise fftgen.FftgenError(
            "the compiled kernel gives wrong results, so its module was deleted. Try another "
            f"{'version of ziglang' if is_web else advice}."
        )
    # The time of a model, or of a start of node, says nothing.
    if not (is_web or design.target.is_dsp or design.program.scaling):
        _say("time", _time(kernel, options.kind, planned))


def _floats_measured(kernel: _Kernel, planned: Planned) -> tuple[bool, str]:
    x = random_input(planned.problem)
    error = relative_error(kernel(x), reference(planned.problem, x, planned.framing))
    eps = float(np.finfo(x.dtype).eps)
    points = math.prod(step.length for step in planned.problem.axes)
    is_sound = error <= _TOLERANCE * eps * math.sqrt(math.log2(4 * points))
    return is_sound, f"{error:.2g} ({error / eps:.2f} eps), relative to a long double reference"


def _time(kernel: _Kernel, kind: str, planned: Planned) -> str:
    ends = planned.design.source, planned.design.result
    x, y = (fftgen.empty(end.shape, end.dtype) for end in ends)
    if planned.modular:
        x[...] = np.random.default_rng(0).integers(planned.modular.modulus, size=x.shape)
        return duration(_nanoseconds(Run(kernel, (x, y)))[0])
    x[...] = random_input(planned.problem)
    label, peer = _peer(kind, planned.problem, x)
    label += " alone" * bool(planned.framing)
    ours, theirs = _nanoseconds(Run(kernel, (x, y)), peer)
    return f"{duration(ours)}; {label} takes {duration(theirs)} ({theirs / ours:.1f}x)"


def _peer(kind: str, problem: Problem, x: Array) -> tuple[str, Run]:
    """NumPy's function for the problem, or the nearest that it has."""
    axes, lengths = zip(*sorted((step.axis, step.length) for step in problem.axes), strict=True)
    name = kind
    if not hasattr(np.fft, kind + "n" * (len(axes) > 1)):
        name = "fft" if problem.output_dtype.kind == x.dtype.kind == "c" else "rfft"
        name = "irfft" if kind == "hfft" else name
    note = "" if name == kind else " of the same size"
    if len(axes) == 1:
        return f"numpy.fft.{name}{note}", Run(getattr(np.fft, name), (x, lengths[0]))
    return f"numpy.fft.{name}n{note}", Run(getattr(np.fft, f"{name}n"), (x, lengths, axes))


def _nanoseconds(*runs: Run) -> list[float]:
    deadline = time.perf_counter() + _TIMING_SECONDS
    return [1e9 * each for each in seconds(runs, rounds=15, deadline=deadline)]


def _memory(files: Files) -> str:
    return (
        f"{files.constant_bytes} bytes of constant tables, {files.ram_bytes} of static RAM, "
        f"{files.work_bytes} of scratch"
    )


def _python_usage(design: Design) -> str:
    if design.program.scaling:
        shape, dtype = design.integer_arrays[0]
        return f"y, exponent = p(x)  # x: {dtype}{list(shape)}"
    return f"y = p(x)  # x: {design.source.dtype}{list(design.source.shape)}"


def _c_usage(name: str, files: Files, design: Design) -> list[str]:
    result = "int exponent = " * design.arithmetic.is_scaled
    return [
        f'#include "{name}.h"',
        f"{name}_init();  /* once{'; link with -lm' * files.needs_libm} */",
        f"{result}{name}(in, out, work);  /* work: {name.upper()}_WORK_BYTES bytes */",
    ]


def _say(label: str, *lines: str) -> None:
    for number, line in enumerate(lines):
        print(f"  {'' if number else label:15}{line}")
