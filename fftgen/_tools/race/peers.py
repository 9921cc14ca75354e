"""How each library is called at its best: a reused plan, and a given output if it takes one."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from fftgen._api.arrays import Array
from fftgen._model.kind import FFT, IFFT, IRFFT, RFFT, Family, Kind
from fftgen._model.problem import Problem
from fftgen._pipeline.stopwatch import Run, run


class Task(NamedTuple):
    """A problem in the terms that the libraries share. `axes` end with the one that is halved."""

    problem: Problem
    kind: Kind
    axes: tuple[int, ...]
    lengths: tuple[int, ...]
    workers: int

    @classmethod
    def of(cls, problem: Problem, workers: int) -> Task:
        steps = sorted(problem.axes, key=lambda step: (step.kind not in _COMPLEX, step.axis))
        axes, lengths = zip(*((step.axis, step.length) for step in steps), strict=True)
        return cls(problem, steps[-1].kind, axes, lengths, workers)


class Entry(NamedTuple):
    """The call leaves its result in `output`, or else returns it; `scale` is yet to be applied."""

    run: Run
    output: Array | None = None
    scale: float = 1.0


_COMPLEX = (FFT, IFFT)
_FOURIER = (*_COMPLEX, RFFT, IRFFT)


def numpy_style(module: Any, task: Task, x: Array, **keywords: Any) -> Entry:
    """A call with the names and arguments of numpy.fft, or of scipy.fft for the cosine and sine."""
    name, keywords["norm"] = task.kind.name, task.problem.norm
    if task.kind.trigonometric:
        name, keywords["type"] = "i" * task.kind.inverse + task.kind.family.value, task.kind.type
    if len(task.axes) > 1:
        name, keywords["axes"] = name + "n", task.axes
    else:
        keywords["axis"] = task.axes[0]
    if task.kind == IRFFT:
        keywords |= {"s": task.lengths} if len(task.axes) > 1 else {"n": task.lengths[0]}
    defaults = {"axis": x.ndim - 1, "norm": "backward"}
    needed = {key: value for key, value in keywords.items() if value != defaults.get(key)}
    return Entry(run(getattr(module, name), x, **needed))


def _with_out(module: ModuleType, task: Task, x: Array, y: Array) -> Entry | None:
    if task.kind not in _FOURIER:
        return None
    call = numpy_style(module, task, x).run
    return Entry(call._replace(keywords=(*call.keywords, ("out", y))))


def _scipy(module: ModuleType, task: Task, x: Array, _: Array) -> Entry | None:
    if task.kind not in _FOURIER and not task.kind.trigonometric:
        return None
    return numpy_style(module, task, x, **({"workers": task.workers} if task.workers > 1 else {}))


def _fftw(module: ModuleType, task: Task, x: Array, y: Array) -> Entry | None:
    direction: str | list[str]
    if task.kind.trigonometric:
        name, type = task.kind.family.value, task.kind.matrix_type
        symmetry = f"FFTW_R{'E' if name == 'dct' else 'O'}DFT{('00', '10', '01', '11')[type - 1]}"
        direction = [symmetry] * len(task.axes)
    elif task.kind in _FOURIER:
        direction = "FFTW_BACKWARD" if task.kind.inverse else "FFTW_FORWARD"
    else:
        return None
    if task.kind.trigonometric and task.problem.norm == "ortho":
        return None
    original = x.copy()  # Planning overwrites the input.
    plan = module.FFTW(x, y, task.axes, direction, ("FFTW_MEASURE",), task.workers)
    x[...] = original
    return Entry(run(plan.execute), y, math.sqrt(task.problem.squared_scale))


def _ducc(module: ModuleType, task: Task, x: Array, y: Array) -> Entry | None:
    forward, norm = not task.kind.inverse, task.problem.norm
    scaling = 1 if norm == "ortho" else 2 * ((norm == "forward") == forward)
    rest = scaling, y, task.workers
    if task.kind.trigonometric:
        name, type = task.kind.family.value, task.kind.matrix_type
        return Entry(run(getattr(module, name), x, type, task.axes, *rest))
    if task.kind == IRFFT:
        return Entry(run(module.c2r, x, task.axes, task.lengths[-1], forward, *rest))
    if task.kind.family is Family.HARTLEY:
        return Entry(run(module.separable_fht, x, task.axes, *rest))
    if task.kind in _FOURIER:
        function = module.r2c if task.kind == RFFT else module.c2c
        return Entry(run(function, x, task.axes, forward, *rest))
    return None


def _mkl(module: ModuleType, task: Task, x: Array, y: Array) -> Entry | None:
    return None if task.problem.precision == "extended" else _with_out(module, task, x, y)


class Peer(NamedTuple):
    name: str
    distribution: str
    module: str
    enter: Callable[[ModuleType, Task, Array, Array], Entry | None]

    def version(self) -> str:
        return metadata.version(self.distribution)


# FFTW comes before MKL, which exports the same symbols and would otherwise answer for it.
_PEERS = (
    Peer("numpy.fft", "numpy", "numpy.fft", _with_out),
    Peer("scipy.fft", "scipy", "scipy.fft", _scipy),
    Peer("pyFFTW", "pyfftw", "pyfftw", _fftw),
    Peer("ducc0", "ducc0", "ducc0.fft", _ducc),
    Peer("mkl_fft", "mkl_fft", "mkl_fft", _mkl),
)


@cache
def installed(workers: int) -> dict[Peer, ModuleType]:
    """MKL reads its number of threads once, so one process races with one number."""
    os.environ["MKL_NUM_THREADS"] = str(workers)
    found = {}
    for peer in _PEERS:
        with suppress(ImportError):
            found[peer] = import_module(peer.module)
    return found


def result_of(entry: Entry) -> Array:
    returned = entry.run()
    return np.asarray((returned if entry.output is None else entry.output) * entry.scale)
