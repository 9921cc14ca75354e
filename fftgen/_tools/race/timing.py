"""One case of the race."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

import fftgen
from fftgen._api.arrays import Array
from fftgen._api.plans import BuiltInDesign, CompiledDesign, built_in_design
from fftgen._builtin.host import catalogue_for
from fftgen._builtin.requests import transform_request
from fftgen._generator.designs import Choice, design_of
from fftgen._ir.kind import FFT, IRFFT
from fftgen._ir.problem import Problem, Step
from fftgen._ir.target import Target
from fftgen._jit.plans.stopwatch import seconds
from fftgen._native import Kernel
from fftgen._tools.race import native, peers
from fftgen._tools.race.lineup import Lineup
from fftgen._tools.race.peers import FOURIER, Entrant, Peer, Task
from fftgen._tools.reference import random_input, reference

_ROUNDS = 15
_SHORT = 1024
_TOLERANCE = 100
"""The most error, in epsilons: loose enough for any library that computes the same transform."""


class Result(NamedTuple):
    """The seconds of a case. `peers` and `others`, which are further entrants, are by name."""

    label: str
    fftgen: float
    peers: dict[str, float]
    copy: float
    arithmetic: float
    others: dict[str, float]

    @property
    def fastest_peer(self) -> str | None:
        return min(self.peers, key=self.peers.__getitem__, default=None)

    def ratio_of(self, other: str | None = None) -> float:
        """The fastest peer's time over fftgen's, or over that of one of the others."""
        own = self.fftgen if other is None else self.others[other]
        return min(self.peers.values(), default=math.nan) / own

    @property
    def limit(self) -> float:
        return max(self.copy, self.arithmetic)


def label_of(problem: Problem) -> str:
    task = Task.of(problem, 1)
    shape = problem.output_shape if task.kind.half_input else problem.shape
    sizes = (f"{n}" if axis in task.axes else f"[{n}]" for axis, n in enumerate(shape))
    return f"{task.kind} {'×'.join(sizes)} {problem.precision}"


def unscaled(problem: Problem) -> Problem:
    """The problem with no scale. FFTW does not normalize, so by default nobody does."""
    return problem._replace(norm="forward" if problem.axes[0].kind.inverse else "backward")


def sample_input(problem: Problem) -> Array:
    """An aligned random input; for an inverse real transform, the spectrum of a real signal."""
    x = fftgen.empty(problem.shape, problem.input_dtype)
    task = Task.of(problem, 1)
    if task.kind == IRFFT:
        signal = np.random.default_rng(0).standard_normal(problem.output_shape)
        x[...] = np.fft.rfftn(signal, axes=task.axes)
    else:
        x[...] = random_input(problem)
    return x


def race(
    problem: Problem,
    choice: Choice | None,
    lineup: Lineup,
    *,
    others: Collection[tuple[str, Kernel]] = (),
    standalone: bool = False,
    time_limit: float = 4.0,
) -> Result:
    """Check every entrant's result, then time them all, starting no round after `time_limit`.

    Without a choice, fftgen's entrant is the kernel of a plain call.
    """
    task, x, label = Task.of(problem, lineup.workers), sample_input(problem), label_of(problem)
    y = fftgen.empty(problem.output_shape, problem.output_dtype)
    own, operations = _own_entry(task, choice, lineup.target, x, y, standalone)
    entries, expected = {"fftgen": own}, _expected(task, x)
    entries |= {name: native.as_plan(kernel, x, y) for name, kernel in others}
    for name, entry in entries.items():
        if fault := _fault(entry, expected):
            raise fftgen.FftgenError(f"{name} is {fault} on {label}")
    for peer in lineup.peers:
        if checked := _checked_entry(peer, task, x, y, expected):
            entries[peer.name] = checked
    del expected

    runs = [native.plain_copy(x, y), *(entry.run for entry in entries.values())]
    with np.errstate(all="ignore"):
        copy, *times = seconds(runs, _ROUNDS, deadline=time.perf_counter() + time_limit)
    named = dict(zip(entries, times, strict=True))
    arithmetic = operations / native.peak(lineup.target, problem.precision) / lineup.workers
    own_time, further = named.pop("fftgen"), {name: named.pop(name) for name, _ in others}
    return Result(label, own_time, named, copy, arithmetic, further)


def _own_entry(
    task: Task, choice: Choice | None, target: Target, x: Array, y: Array, standalone: bool
) -> tuple[Entrant, int]:
    """With its number of operations."""
    design: CompiledDesign | BuiltInDesign
    if choice:
        design = CompiledDesign(design_of(task.problem, target, choice))
        if standalone:
            return native.as_standalone(design.design, x, y), sum(design.flops())
    else:
        design = built_in_design(task.problem, catalogue_for(target, task.problem.precision))
    return native.as_plan(design.kernel(task.workers), x, y), sum(design.flops())


def floor_of(problem: Problem, target: Target, result: Result) -> float:
    """The seconds of its arithmetic at the rate of 1024 points, and of one copy of the array."""
    short = Problem((_SHORT,), (Step(FFT, 0, _SHORT),), problem.precision)
    kernel = transform_request(short).kernel(catalogue=catalogue_for(target, problem.precision))
    entry = native.as_plan(kernel, sample_input(short), fftgen.empty(_SHORT, short.output_dtype))
    (each,) = seconds([entry.run], _ROUNDS)
    numbers = math.prod(problem.shape) * problem.input_dtype.itemsize / short.input_dtype.itemsize
    levels = sum(math.log(step.length, _SHORT) for step in problem.axes)
    return result.copy + each * numbers / _SHORT * levels


def _checked_entry(peer: Peer, task: Task, x: Array, y: Array, expected: Array) -> Entrant | None:
    original = x.copy()
    entry = peer.enter(task, x, y)
    x[...] = original  # FFTW's planner overwrites it.
    if not entry:
        return None
    fault, overwrites = _fault(entry, expected), not np.array_equal(x, original)
    x[...] = original
    if fault:
        message = f"{peer.name} is {fault} on {label_of(task.problem)}, and stays out"
        warnings.warn(message, stacklevel=1)
        return None
    if overwrites:  # Inverse real transforms in n-D may, so they get an input of their own.
        private = fftgen.empty(x.shape, x.dtype)
        entry = peer.enter(task, private, y)
        private[...] = original
    return entry


def _expected(task: Task, x: Array) -> Array:
    """The right result. Double precision will do, and saves seconds on a large case."""
    if task.kind in FOURIER:
        wide = x.astype(np.result_type(x, np.float64), copy=False)
        result = peers.numpy_style(np.fft, task, wide).result()
    else:
        result = reference(task.problem, x)
    return result.astype(task.problem.output_dtype, copy=False)


def _fault(entry: Entrant, expected: Array) -> str | None:
    with np.errstate(all="ignore"):
        error, size = (np.sum(np.abs(a) ** 2) ** 0.5 for a in (entry.result() - expected, expected))
    close = error <= _TOLERANCE * np.finfo(expected.dtype).eps * size
    return None if close else f"off by {error / size:.1e}"
