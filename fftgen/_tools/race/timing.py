"""One case of the race."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import fftgen
from fftgen._api.arrays import Array
from fftgen._model.kind import IRFFT
from fftgen._model.problem import Problem
from fftgen._model.target import Target
from fftgen._pipeline.design import Choice, design_of
from fftgen._pipeline.linking import link
from fftgen._pipeline.stopwatch import run, seconds
from fftgen._tools.race import limits, peers
from fftgen._tools.reference import random_input, reference, relative_error
from fftgen.lowering.codelets.flops import flops

_ROUNDS = 15
_SECONDS = 4.0
_TOLERANCE = 100
"""In epsilons: loose enough for any library that computes the same transform."""


class Result(NamedTuple):
    """Times are in seconds. `peers` and `others` are by name; `others` are further entrants."""

    label: str
    fftgen: float
    peers: dict[str, float]
    copy: float
    arithmetic: float
    others: dict[str, float]

    @property
    def fastest_peer(self) -> str | None:
        return min(self.peers, key=self.peers.__getitem__, default=None)

    @property
    def ratio(self) -> float:
        """The fastest peer's time over fftgen's."""
        return min(self.peers.values(), default=math.nan) / self.fftgen

    @property
    def limit(self) -> float:
        return max(self.copy, self.arithmetic)


def label_of(problem: Problem) -> str:
    task = peers.Task.of(problem, 1)
    shape = problem.output_shape if task.kind.half_input else problem.shape
    sizes = (f"{n}" if axis in task.axes else f"[{n}]" for axis, n in enumerate(shape))
    return f"{task.kind} {'×'.join(sizes)} {problem.precision}"


def unscaled(problem: Problem) -> Problem:
    """FFTW does not normalize, so by default nobody does."""
    return replace(problem, norm="forward" if problem.axes[0].kind.inverse else "backward")


def sample_input(problem: Problem) -> Array:
    """Aligned and random; for an inverse real transform, the spectrum of a real signal."""
    x = fftgen.empty(problem.shape, problem.input_dtype)
    task = peers.Task.of(problem, 1)
    if task.kind == IRFFT:
        signal = np.random.default_rng(0).standard_normal(problem.output_shape)
        x[...] = np.fft.rfftn(signal, axes=task.axes)
    else:
        x[...] = random_input(problem)
    return x


def race(
    problem: Problem,
    target: Target,
    choice: Choice,
    workers: int = 1,
    others: Collection[tuple[str, Callable[..., Array]]] = (),
    only: Collection[str] | None = None,
) -> Result:
    """Check every entrant's result, then time them all. `only` names the peers that may enter."""
    task, x = peers.Task.of(problem, workers), sample_input(problem)
    y = fftgen.empty(problem.output_shape, problem.output_dtype)
    design = design_of(problem, target, choice)
    kernel = link(design, specialized=True).kernel(workers)
    entries = {"fftgen": peers.Entry(run(kernel, x, out=y))}
    entries |= {name: peers.Entry(run(other, x, out=y)) for name, other in others}
    original, expected = x.copy(), reference(problem, x)
    for peer, module in peers.installed(workers).items():
        if (only is None or peer.name in only) and (entry := peer.enter(module, task, x, y)):
            entries[peer.name] = entry
    for name, entry in list(entries.items()):
        error = relative_error(peers.result_of(entry), expected)
        if not error < _TOLERANCE * np.finfo(x.dtype).eps:
            raise fftgen.FftgenError(f"{name} is off by {error:.1e} on {label_of(problem)}")
        if not np.array_equal(x, original):  # FFTW's inverse real transform in n-D does that.
            x[...] = original
            own = sample_input(problem)
            (peer, module), *_ = (p for p in peers.installed(workers).items() if p[0].name == name)
            entries[name] = peer.enter(module, task, own, y) or entry
    del original, expected

    runs = [limits.plain_copy(x, y), *(entry.run for entry in entries.values())]
    with np.errstate(all="ignore"):
        copy, *times = seconds(runs, _ROUNDS, deadline=time.perf_counter() + _SECONDS)
    named = dict(zip(entries, times, strict=True))
    operations = sum(flops(design.program, design.machine))
    arithmetic = operations / limits.peak(target, problem.precision) / workers
    own_time, further = named.pop("fftgen"), {name: named.pop(name) for name, _ in others}
    return Result(label_of(problem), own_time, named, copy, arithmetic, further)
